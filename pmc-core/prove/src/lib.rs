//! Statements about all points of the ranges: that a requirement holds, or that a point is the
//! best.
//!
//! Both are branch and bound over boxes, called *cells*, on the circuit of a plan. Floats only
//! suggest where to look: each verdict rests on enclosures or on exact fractions. `docs/proofs.md`
//! has the method. Read `proof` first, then `search`, which encloses the requirements on one cell.

// Enclosures of a circuit over a box.
mod case_split;
mod factored;
mod form;
mod program;
mod run;
mod sloped;

// Single points.
mod decimal;
mod exact;
mod points;

// What the searches share.
mod logic;
mod region;
mod search;
mod split;
mod work;

#[cfg(feature = "command")]
mod map;
#[cfg(feature = "command")]
mod optimum;
mod proof;

#[cfg(test)]
mod tests;

#[cfg(feature = "command")]
pub use map::{Colour, Map, map};
#[cfg(feature = "command")]
pub use optimum::{Goal, Optimum, optimise};
use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::progress::Progress;
use pmc_plan::{Answer, Outcome, Plan};
pub use proof::{Proof, Rest, prove};

/// The parameters that have a range and no value, each with a number.
pub type Point = Vec<(usize, f64)>;

/// The budget of a search, and where it reports its progress.
#[derive(Clone, Debug)]
pub struct Effort {
    /// The most work of one search, in operations on an interval or on one of its slopes.
    pub max_work: u64,
    pub progress: Progress,
}

/// The properties that can be proved. It is an error if there are none.
pub fn requirements(plan: &Plan) -> Result<Vec<&Answer>> {
    let requirements: Vec<&Answer> =
        plan.properties.iter().filter(|answer| answer.is_requirement()).collect();
    if requirements.is_empty() {
        let span = plan.properties.first().map_or(Span::START, |answer| answer.span);
        return Err(Diagnostic::new(span, "there is no requirement to prove")
            .help("give a property a bound in place of `=?`, as in `P<=0.001 [ F fail ]`"));
    }
    Ok(requirements)
}

/// A point as text, in the form that `--at` takes.
pub fn describe(plan: &Plan, point: &[(usize, f64)]) -> String {
    let each = point.iter().map(|&(param, x)| format!("{}={}", plan.params[param], number(x)));
    each.collect::<Vec<_>>().join(",")
}

/// The shortest decimal that gives the float.
fn number(x: f64) -> String {
    if x == 0.0 || (1e-4..1e9).contains(&x.abs()) { x.to_string() } else { format!("{x:e}") }
}

impl Proof {
    /// The verdict, in words that can follow the property or "this requirement is".
    pub fn describe(&self, plan: &Plan) -> String {
        match self {
            Self::Holds => "holds at every valid point of the ranges".to_owned(),
            Self::Violated { witness, value } => {
                let at = (!witness.is_empty()).then(|| format!(" at {}", describe(plan, witness)));
                let value = value
                    .filter(|value| !value.is_nan())
                    .map(|value| format!(" (the value is {})", number(value)));
                format!("violated{}{}", at.unwrap_or_default(), value.unwrap_or_default())
            }
            Self::Unknown(Rest { within, .. }) if within.is_empty() => "unknown".to_owned(),
            Self::Unknown(Rest { within, share, .. }) => {
                let side = |&(param, [low, high]): &(usize, [f64; 2])| {
                    format!("{}={}..{}", plan.params[param], number(low), number(high))
                };
                let within = within.iter().map(side).collect::<Vec<_>>().join(",");
                let percent = number(decimal::rounded(100.0 * share, 2));
                format!(
                    "unknown on {percent}% of the ranges; what is left to decide is within {within}"
                )
            }
        }
    }

    /// The error to report for `answer`, or `None` if the requirement holds.
    pub fn failure(&self, plan: &Plan, answer: &Answer) -> Option<Box<Diagnostic>> {
        let help = match self {
            Self::Holds => return None,
            Self::Violated { .. } => help!["narrow a ", Flag::Range, ", or weaken the requirement"],
            Self::Unknown(rest) => advice(rest.is_spent),
        };
        Some(
            Diagnostic::new(answer.span, format!("this requirement is {}", self.describe(plan)))
                .help(help),
        )
    }
}

/// What to do about a search that has not finished.
pub fn advice(is_spent: bool) -> help::Help {
    if is_spent {
        help!["the budget is spent; raise it with ", Flag::MaxWork, ", or narrow a ", Flag::Range]
    } else {
        help![
            "smaller boxes would tell no more; the value may touch its bound or jump there, or need a better ",
            Flag::Accuracy
        ]
    }
}

/// The nodes of an answer that a search may enclose. It is an error if the answer comes from a
/// method without an error bound.
fn guaranteed(answer: &Answer) -> Result<Outcome> {
    if answer.is_approximate {
        return Err(Diagnostic::new(answer.span, "a proof needs a method with a guarantee")
            .help(help!["leave ", Flag::RewardMethod, " at its default"]));
    }
    Ok(answer.enclosed)
}
