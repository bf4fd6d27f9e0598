//! What `pmc prove` and `pmc optimise` share.

use pmc_codegen::Error;
use pmc_codegen::internal::{Job, Solved};
use pmc_core::plan::Plan;
use pmc_prove::Effort;
use serde_json::Value;

use crate::terminal;

/// Runs a search, and shows its progress.
pub fn watched<T>(
    (job, solved): (&Job, &Solved),
    (task, is_verbose): (&'static str, bool),
    search: impl FnOnce(&Effort) -> pmc_core::diagnostic::Result<T>,
) -> Result<T, Error> {
    let bar = terminal::progress_bar(task, 1);
    let result = search(&Effort {
        max_work: job.options.limits.work,
        progress: terminal::follow(&bar, false),
    });
    if is_verbose {
        let elapsed = bar.elapsed();
        bar.suspend(|| terminal::log(elapsed, &format!("spent on {task}")));
    }
    result.map_err(|diagnostic| solved.error(&diagnostic))
}

/// A JSON object with an entry for each parameter, under the parameter's name.
pub fn by_name<T: Copy + Into<Value>>(plan: &Plan, entries: &[(usize, T)]) -> Value {
    entries.iter().map(|&(param, entry)| (plan.params[param].clone(), entry)).collect()
}
