//! Man pages and shell completions, for packages.

use std::path::Path;

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

pub fn write(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut super::Cli::command(), "outbreakd", folder)?;
    }
    Ok(clap_mangen::generate_to(super::Cli::command(), folder)?)
}
