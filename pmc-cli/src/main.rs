//! The `pmc` command.

mod args;
mod commands;
mod pictures;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use pmc_codegen::Error;

// The exit statuses.
const VIOLATED: u8 = 1;
const BAD_INPUT: u8 = 2;
const UNKNOWN: u8 = 3;

fn main() -> ExitCode {
    let output = parse().and_then(commands::run);
    match output.and_then(|output| terminal::print(&output.text).map(|()| output)) {
        Ok(output) if output.is_violated => VIOLATED.into(),
        Ok(output) if output.is_unknown => UNKNOWN.into(),
        Ok(_) => ExitCode::SUCCESS,
        Err(error) => {
            error.messages().iter().for_each(terminal::tell);
            BAD_INPUT.into()
        }
    }
}

/// Parses the command line, with a hint if it fails and contains one of PRISM's switches.
fn parse() -> Result<args::Command, Error> {
    args::Cli::try_parse().map(|cli| cli.command).map_err(|error| {
        let mut words = std::env::args_os().filter_map(|word| word.into_string().ok());
        let prism_hint = words.find_map(|word| {
            Some(Error::plain(
                format!("`{word}` is one of PRISM's switches"),
                format!("use `{}`", args::instead_of(&word)?),
            ))
        });
        prism_hint.unwrap_or_else(|| error.exit())
    })
}
