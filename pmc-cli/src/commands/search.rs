//! What `pmc prove` and `pmc optimise` share.

use pmc_codegen::Error;
use pmc_codegen::internal::{Job, Solved};
use pmc_core::Limits;
use pmc_core::plan::Plan;
use pmc_core::request::Role;
use pmc_prove::Effort;
use serde_json::Value;

use crate::{args, terminal};

#[derive(clap::Args)]
pub struct Search {
    #[command(flatten)]
    inputs: args::Inputs,
    /// The values of the parameters that have no range, or @FILE
    #[arg(long, value_name = "y=0.1,z=0.2")]
    at: Vec<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    /// Operations on intervals for one search; it then stops with what it knows
    #[arg(long, value_name = "N", default_value_t = Limits::DEFAULT.work, help_heading = "Limits")]
    max_work: u64,
}

impl Search {
    /// Also whether it is verbose.
    pub fn job(self) -> (Job, bool) {
        let is_verbose = self.inputs.verbose;
        let mut job = self.inputs.job();
        job.inputs.extend(args::settings(Role::Point, "--at", self.at));
        job.options.limits.work = self.max_work;
        (job, is_verbose)
    }
}

/// Runs a search, and shows its progress.
pub fn watched<T>(
    (job, solved): (&Job, &Solved),
    (task, is_verbose): (&'static str, bool),
    search: impl FnOnce(&Effort) -> pmc_core::diagnostic::Result<T>,
) -> Result<T, Error> {
    let bar = terminal::progress_bar(task, 1);
    let found = search(&Effort {
        max_work: job.options.limits.work,
        progress: terminal::follow(&bar, false),
    });
    if is_verbose {
        let elapsed = bar.elapsed();
        bar.suspend(|| terminal::log(elapsed, &format!("spent on {task}")));
    }
    found.map_err(|diagnostic| solved.error(&diagnostic))
}

pub fn by_name<T: Copy + Into<Value>>(plan: &Plan, entries: &[(usize, T)]) -> Value {
    entries.iter().map(|&(param, entry)| (plan.params[param].clone(), entry)).collect()
}
