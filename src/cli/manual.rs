//! Man pages and shell completions, for packages.

use std::path::Path;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;

pub fn write(mut command: Command, folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut command, "outbreakd", folder)?;
    }
    Ok(clap_mangen::generate_to(command, folder)?)
}
