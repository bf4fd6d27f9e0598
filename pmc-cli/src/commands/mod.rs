//! The subcommands, one to a file. Start at [`run`]; `check` is the simplest to follow.
//!
//! Each builds a job from its arguments, solves it, and returns the text for stdout.

mod check;
mod compile;
mod counterexample;
mod formula;
mod optimise;
mod prove;
mod report;
mod search;
mod sweep;

use clap::CommandFactory;
use pmc_codegen::Error;
use pmc_codegen::internal::{Job, Solved, printable};
use pmc_core::plan::Answer;

use crate::args::{Cli, Command};
use crate::terminal;

/// What a subcommand has to say.
pub struct Output {
    pub text: String,
    pub is_violated: bool,
    /// Whether a proof or a search has stopped without a conclusion.
    pub is_unknown: bool,
}

impl From<String> for Output {
    fn from(text: String) -> Self {
        Self { text, is_violated: false, is_unknown: false }
    }
}

pub fn run(command: Command) -> Result<Output, Error> {
    Ok(match command {
        Command::Check(args) => check::run(args)?,
        Command::Compile(args) => compile::run(args)?.into(),
        Command::Formula(args) => formula::run(args)?.into(),
        Command::Sweep(args) => sweep::run(args)?.into(),
        Command::Prove(args) => prove::run(args)?,
        Command::Optimise(args) => optimise::run(args)?,
        Command::Report(args) => report::run(args)?.into(),
        Command::Completions { shell } => {
            // The generator would panic on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pmc", &mut script);
            String::from_utf8_lossy(&script).into_owned().into()
        }
    })
}

/// Solves a job while showing its progress, and then prints its warnings.
fn solve(job: &Job, is_verbose: bool) -> Result<Solved, Error> {
    let bar = terminal::progress_bar("reading", 1);
    let solved = Job { progress: terminal::follow(&bar, is_verbose), ..job.clone() }.solve()?;
    if is_verbose {
        let elapsed = bar.elapsed();
        bar.suspend(|| terminal::log(elapsed, "solved"));
    }
    drop(bar);
    solved.warnings().iter().for_each(terminal::tell);
    Ok(solved)
}

/// A property as written in its file, with its name if it has one.
fn title(answer: &Answer) -> String {
    let name = answer.name.as_ref().map(|name| format!("\"{name}\": "));
    printable(&(name.unwrap_or_default() + &answer.text))
}
