//! The `pmc` command.

mod args;
mod commands;
mod pictures;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

const VIOLATED: u8 = 1;
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    let output = commands::run(args::Cli::parse().command);
    match output.and_then(|output| terminal::print(&output.text).map(|()| output.is_violated)) {
        Ok(false) => ExitCode::SUCCESS,
        Ok(true) => VIOLATED.into(),
        Err(error) => {
            error.messages().iter().for_each(terminal::tell);
            BAD_INPUT.into()
        }
    }
}
