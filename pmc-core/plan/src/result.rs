//! Turns the answer to a property whose parameters all have values into a result to show, or into
//! an error if it is not known closely enough.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::{Flag, Help};
use pmc_base::request::Options;
use pmc_base::scalar::Scalar;
use pmc_circuit::Node;
use pmc_runtime::number::interval::Interval;

use super::{Answer, Plan};

/// A number whose enclosure is wider than this, relative to it, gets a warning.
const MAX_SILENT_WIDTH: f64 = 1e-6;
/// Past this relative width, or twice the accuracy that was asked for, an enclosure gives no number.
const MAX_WIDTH: f64 = 0.02;
/// An enclosure that is no wider than this gives a number, however small that is.
const NEGLIGIBLE_WIDTH: f64 = 1e-270;

/// The result of a property at one point.
#[derive(Debug)]
pub struct CheckResult<'a> {
    /// The verdict. `None` for a query.
    pub holds: Option<bool>,
    /// The value. `None` for a Boolean property, and for a requirement whose value is not known
    /// closely enough.
    pub number: Option<&'a Scalar>,
    /// An enclosure of the value, if the value is not exact and its error is known.
    pub bounds: Option<Interval>,
    pub warning: Option<Box<Diagnostic>>,
}

/// Whether a constant is known closely enough to stand as one number.
pub fn has_digits(number: &Scalar, accuracy: f64) -> bool {
    !number.is_nan() && is_within(MAX_WIDTH.max(2.0 * accuracy), number)
}

impl Plan {
    /// The result of `answer`. Fails if it still depends on a parameter, has no value, or is too
    /// uncertain to state.
    pub fn result(&self, answer: &Answer, options: &Options) -> Result<CheckResult<'_>> {
        let circuit = &self.circuit;
        let outcome = answer.enclosed;
        let refuse =
            |message: &str, help: Help| Err(Diagnostic::new(answer.span, message).help(help));
        let Some(result) =
            outcome.truth.or(outcome.value).filter(|&result| circuit.is_constant(result))
        else {
            self.require_values(answer, |_| false)?;
            return match self.truncated {
                _ if self.rests_on_nan(answer) => Err(without_value(answer)),
                Some(_) => refuse(
                    "the chain is cut off, and what lies beyond the cut could decide this",
                    "ask for the value with `=?`, or bound the variables; a reward with no known limit can only be shown to be above a threshold".into(),
                ),
                None => refuse(
                    "two values here are too close to compare, and cannot be computed exactly",
                    "ask for the value with `=?`, or move the bound".into(),
                ),
            };
        };
        let holds = outcome.truth.map(|_| result == Node::ONE);
        let mut number = outcome.value.and_then(|value| circuit.value(value));
        let mut warning = None;
        if holds.is_some() {
            number = number.filter(|number| {
                has_digits(number, self.accuracy) && (!options.exact || is_exact(number))
            });
        } else if let Some(number) = number {
            if number.is_nan() {
                return Err(without_value(answer));
            } else if options.exact && !is_exact(number) {
                return refuse(
                    "this has no exact value within reach",
                    help![
                        "it is irrational, or a fraction of millions of digits; leave out ",
                        Flag::Exact
                    ],
                );
            } else if !has_digits(number, self.accuracy) {
                return Err(self.too_wide(answer, number, help!["try ", Flag::Exact]));
            } else if !is_within(MAX_SILENT_WIDTH.max(2.0 * self.accuracy), number) {
                let Interval { low, high } = number.interval();
                let message = format!("this is only known to be from {low:e} to {high:e}");
                warning = Some(
                    Diagnostic::new(answer.span, message)
                        .help("the bound on its rounding is that wide"),
                );
            }
        }
        let bounds = number
            .filter(|number| !is_exact(number) && !answer.is_approximate)
            .map(Scalar::interval);
        Ok(CheckResult { holds, number, bounds, warning })
    }

    /// Reports a constant value that is too uncertain to stand as one number, for which generated
    /// code has NaN.
    ///
    /// That is an error, or only a warning if the verdict is certain or the enclosure is narrow in
    /// absolute terms. Returns `Ok(None)` for any other value.
    pub fn doubt(&self, answer: &Answer) -> Result<Option<Box<Diagnostic>>> {
        let is_wide = |number: &&Scalar| !number.is_nan() && !has_digits(number, self.accuracy);
        let value = answer.enclosed.value.and_then(|value| self.circuit.value(value));
        let Some(number) = value.filter(is_wide) else { return Ok(None) };
        let remedy = "write it without a difference of nearly equal results, or shorten its bounds";
        let doubt = self.too_wide(answer, number, remedy.into());
        let is_decided = answer.enclosed.truth.is_some_and(|truth| self.circuit.is_constant(truth));
        let Interval { low, high } = number.interval();
        if is_decided || high - low <= MAX_SILENT_WIDTH { Ok(Some(doubt)) } else { Err(doubt) }
    }

    /// A diagnostic that gives the enclosure of a number that fails `has_digits`. `remedy` is the
    /// advice for the case that rounding is the cause.
    fn too_wide(&self, answer: &Answer, number: &Scalar, remedy: Help) -> Box<Diagnostic> {
        let Interval { low, high } = number.interval();
        match self.truncated {
            Some(_) if high == f64::INFINITY => {
                let message =
                    format!("the chain is cut off, and this is only known to be at least {low:e}");
                Diagnostic::new(answer.span, message).help(
                    "nothing limits the reward beyond the cut; bound the variables or the reward",
                )
            }
            _ => {
                let message = format!("this is only known to be from {low:e} to {high:e}");
                Diagnostic::new(answer.span, message).help(remedy)
            }
        }
    }

    fn rests_on_nan(&self, answer: &Answer) -> bool {
        let cone = self.circuit.cone(&answer.enclosed.nodes());
        cone.into_iter().any(|node| self.circuit.value(node).is_some_and(Scalar::is_nan))
    }

    /// Fails if the answer depends on a parameter that `stays_open` does not accept.
    pub fn require_values(
        &self,
        answer: &Answer,
        stays_open: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let open = self
            .circuit
            .params_of(&answer.enclosed.nodes())
            .into_iter()
            .filter(|&param| !stays_open(param));
        let missing: Vec<&str> = open.map(|param| self.params[param].as_str()).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let (names, settings) = match missing[..] {
            [first, second, _, _, _, _, _, ..] => {
                (format!("{first}, {second} and {} more", missing.len() - 2), "@FILE".to_owned())
            }
            _ => (missing.join(", "), missing.join("=...,") + "=..."),
        };
        Err(Diagnostic::new(
            answer.span,
            format!("this depends on parameters that have no value: {names}"),
        )
        .help(help![
            "add ",
            Flag::At.name(settings),
            ", or keep them open with `pmc formula` or `pmc compile`"
        ]))
    }
}

fn without_value(answer: &Answer) -> Box<Diagnostic> {
    Diagnostic::new(answer.span, "this has no value").help(
        "it divides 0 by 0, subtracts infinities, filters no state, or has a condition of probability 0",
    )
}

fn is_exact(number: &Scalar) -> bool {
    number.exact().is_some() || number.is_infinite()
}

/// Whether `number` is known to within the relative `error`.
fn is_within(error: f64, number: &Scalar) -> bool {
    let bounds = number.interval();
    // The floats around a number can be far apart where it is past their range.
    is_exact(number)
        || (number.has_relative_error() && number.uncertainty() <= error)
        || bounds.high - bounds.low <= error * bounds.low.abs() + NEGLIGIBLE_WIDTH
}
