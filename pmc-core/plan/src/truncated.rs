//! What is lost where a chain is cut off.

use pmc_base::diagnostic::{Diagnostic, Span};
use pmc_circuit::Number;
use pmc_explore::Stop;

#[derive(Debug)]
pub struct Truncated {
    pub losses: Vec<Loss>,
    pub stopped_by: Option<Stop>,
}

impl Truncated {
    /// At the limit on states, this absolute error will do for a value that may be 0.
    pub const NEGLIGIBLE: f64 = 1e-30;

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

/// A number, and how far the cut can have moved it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Loss {
    pub value: Number,
    pub error: Number,
    /// False for a reward that has no known limit beyond the cut. Only the lower bound is then sure.
    pub is_guaranteed: bool,
    pub fallback: Option<Fallback>,
    pub is_complement: bool,
    pub span: Span,
}

/// The estimate that can take the place of a bound on a reward, if no cut is deep enough for that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fallback {
    pub structure: usize,
    /// What a lost path can be worth by the bound.
    pub stake: Number,
    /// The error by the estimate.
    pub error: Number,
}
