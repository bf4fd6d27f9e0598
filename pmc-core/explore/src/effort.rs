//! The limit on the work of evaluating expressions in every state.

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;

/// Fails with an error at `span` if `effort` is more than the limits allow.
pub fn check_effort(effort: u64, limits: &Limits, span: Span) -> Result<()> {
    if effort <= limits.effort() {
        return Ok(());
    }
    Err(Diagnostic::new(
        span,
        "evaluating this in every state takes more work than the limit on states allows",
    )
    .help(help![
        "shorten the expressions, narrow the variables, or raise the limit with ",
        Flag::MaxStates
    ]))
}
