//! Runs the stages for a request: the front end, and then the planner on its model.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pmc_base::diagnostic::{Diagnostic, Result, Source, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::parallel::join;
use pmc_base::progress::Progress;
use pmc_base::request::{Options, Request};
use pmc_base::scalar::Float;
use pmc_model::input;
use pmc_model::{Model, ModelType};
use pmc_plan::Plan;

use crate::solve::strategy::extent::whole_or_truncated;

/// What stays the same through all attempts at a plan.
pub(super) struct Planner<'a> {
    pub model: &'a Model,
    pub options: Options,
    /// The relative accuracy that the options ask for, or the default for the model.
    pub accuracy: f64,
    pub sources: &'a [Source],
    pub progress: &'a Progress,
}

/// Solves every property. This is pure: the same request always gives the same plan.
pub fn plan(request: &Request, progress: &Progress) -> Result<Plan> {
    with_model(request, |model, warnings| {
        let options = request.options;
        let sources = request.sources();
        let accuracy = accuracy(options, model)?;
        let planner = Planner { model, options, accuracy, sources, progress };
        let mut plan = whole_or_truncated(&planner, model, &options)?;
        plan.warnings.splice(..0, warnings);
        Ok(plan)
    })
}

/// Parses and checks the text of a request, without solving anything.
pub fn validate(request: &Request) -> Result<()> {
    with_model(request, |_, _| Ok(()))
}

/// Reads the model, and calls `work` with it and with the warnings about its text. The syntax trees
/// are built, used and dropped on a stack that is deep enough for their recursion.
pub(super) fn with_model<T: Send>(
    request: &Request,
    work: impl Fn(&Model, Vec<Diagnostic>) -> Result<T> + Sync,
) -> Result<T> {
    on_deep_stack(request, || {
        let mut warnings = Vec::new();
        work(&input::read(request, &mut warnings)?, warnings)
    })
}

/// Runs `work` with the stack size that the request's limits call for, and turns a panic into an
/// error.
pub(super) fn on_deep_stack<T: Send>(
    request: &Request,
    work: impl Fn() -> Result<T> + Send + Sync + Copy,
) -> Result<T> {
    let bytes = request.options.limits.stack_bytes();
    join(bytes, || reporting_panics(work), || ()).0.unwrap_or_else(|| {
        Err(Diagnostic::new(
            Span::START,
            format!("the system refuses a stack of {} MiB", bytes >> 20),
        )
        .help(help!["lower the limit with ", Flag::MaxDepth]))
    })
}

/// Reports a panic, which means a broken invariant, to the user as an internal error. Catching it
/// is safe because nothing that `work` has changed outlives the call.
fn reporting_panics<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let cause = |panic: Box<dyn Any + Send>| match panic.downcast::<String>() {
        Ok(text) => *text,
        Err(panic) => panic.downcast::<&str>().map_or("no cause", |text| *text).to_owned(),
    };
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(Diagnostic::internal(Span::START, &cause(panic))))
}

/// The relative accuracy to solve for. Refuses one that the float type cannot give.
fn accuracy(options: Options, model: &Model) -> Result<f64> {
    // A loop rounds at least this much, so it could never be more accurate.
    let float = options.float;
    let least = 16.0 * options.float.rounding();
    match options.accuracy {
        None if model.kind == ModelType::Ma => Ok(if float == Float::F32 { 1e-4 } else { 1e-6 }),
        None => Ok(if float == Float::F32 { 1e-5 } else { 1e-8 }),
        Some(accuracy) if (least..=0.1).contains(&accuracy) => Ok(accuracy),
        Some(accuracy) => {
            let message = format!("an accuracy of {accuracy:e} cannot be given in {float}");
            // One digit is shown, which must not round below the limit.
            let range = format!(" from {:.0e} to 0.1", 1.04 * least);
            Err(Diagnostic::new(model.span, message).help(help![
                "choose an ",
                Flag::Accuracy,
                range
            ]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::reporting_panics;

    #[test]
    fn a_broken_invariant_is_an_internal_error() {
        let row = 7;
        let error = reporting_panics::<()>(|| unreachable!("row {row} is empty")).unwrap_err();
        assert!(
            error.message.starts_with("internal error")
                && error.message.ends_with("row 7 is empty")
        );
    }
}
