//! What is lost where a chain is cut off.

use pmc_base::diagnostic::{Diagnostic, Span};
use pmc_circuit::Number;
use pmc_explore::Stop;

/// The effect of truncation on a plan.
#[derive(Debug)]
pub struct Truncated {
    pub losses: Vec<Loss>,
    /// The limit that ended the search for states, if one did.
    pub stopped_by: Option<Stop>,
}

impl Truncated {
    /// At the limit on states, this absolute error will do for a value that may be 0.
    pub const NEGLIGIBLE: f64 = 1e-30;

    /// A warning for each reward whose error beyond the cut has no bound.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let mut spans: Vec<Span> = self
            .losses
            .iter()
            .filter(|loss| !loss.is_guaranteed && loss.error != Number::ZERO)
            .map(|loss| loss.span)
            .collect();
        spans.dedup();
        let warning = |span| {
            Diagnostic::new(span, "the chain is cut off, and nothing limits this reward beyond the cut")
                .help("it has no value, and can only be shown to be above a threshold; bound the variables or the reward")
        };
        spans.into_iter().map(|span| *warning(span)).collect()
    }
}

/// A value computed on a truncated chain, and how far the cut can have moved it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    pub value: Number,
    /// The absolute error: the probability of the lost paths times the most that one can be worth.
    pub error: Number,
    /// False for a reward that has no known limit beyond the cut. Only the lower bound is then sure.
    pub is_guaranteed: bool,
    /// Set if the bound on a reward beyond the cut can be replaced by an estimate.
    pub fallback: Option<Fallback>,
    /// Whether `value` is 1 minus the probability that the property asks for.
    pub is_complement: bool,
    pub span: Span,
}

/// An estimate that can replace the proved bound on a reward beyond the cut, if no cut is deep
/// enough to make the error under that bound small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fallback {
    /// The index of the reward structure.
    pub structure: usize,
    /// The proved bound on the value of a path that is lost at the cut. `Loss::error` is this bound
    /// times the probability of losing a path.
    pub value_bound: Number,
    /// What `Loss::error` becomes if the estimate replaces the bound.
    pub error: Number,
}
