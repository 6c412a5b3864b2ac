//! The command line.

mod fit;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Fit one model to one file, with no settings or database
    Fit(fit::Arguments),
}

/// Runs the command named by the process's arguments.
pub fn run() -> ExitCode {
    let Command::Fit(arguments) = Cli::parse().command;
    fit::run(arguments).map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
