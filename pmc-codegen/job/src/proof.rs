//! Makes a build depend on a proof of its requirements.

use std::ops::ControlFlow;
use std::time::Instant;

use pmc_core::diagnostic::{Diagnostic, Result, Span};
use pmc_core::plan::{Family, Plan};
use pmc_core::progress::Progress;
use pmc_core::request::Request;
use pmc_prove::{self as prove, Effort};

/// Proves every requirement over the declared ranges. Fails with an error for each unproved one, in
/// the first combination of settings that has any. `max_seconds` counts from this call.
pub fn require(
    request: &Request,
    plan: &Plan,
    family: &Family,
    max_seconds: Option<u32>,
) -> Result<()> {
    let start = Instant::now();
    let is_late =
        move || max_seconds.is_some_and(|limit| start.elapsed().as_secs() >= limit.into());
    let progress =
        Progress::new(
            move |_| {
                if is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            },
        );
    let effort = Effort { max_work: request.options.limits.work, progress };
    let proved = if family.settings.iter().any(|setting| setting.is_loop) {
        // A proof bisects real intervals, not integers, so each step bound needs a plan of its own.
        let mut request = request.clone();
        request.options.lists_step_bounds = true;
        pmc_core::family(&request, &effort.progress)
            .and_then(|(plan, family)| prove_all(&plan, &family, &effort))
    } else {
        prove_all(plan, family, &effort)
    };
    match (proved, max_seconds) {
        (Err(_), Some(seconds)) if is_late() => Err(Diagnostic::new(Span::START, format!("proving this takes more than the limit of {seconds} s"))
            .help("set `opt-level = 2` under `[profile.dev.build-override]` in Cargo.toml, use build.rs, or raise the limit with `max_seconds`")),
        (proved, _) => proved,
    }
}

fn prove_all(first: &Plan, family: &Family, effort: &Effort) -> Result<()> {
    for (case, plan) in std::iter::once(first).chain(&family.others).enumerate() {
        let mut failures = Vec::new();
        for answer in prove::requirements(plan)? {
            let proof =
                prove::prove(plan, answer, effort).map_err(|error| family.blame(case, error))?;
            failures
                .extend(proof.failure(plan, answer).map(|failure| *family.blame(case, failure)));
        }
        if !failures.is_empty() {
            let first = failures.remove(0);
            return Err(Box::new(Diagnostic { others: failures, ..first }));
        }
    }
    Ok(())
}
