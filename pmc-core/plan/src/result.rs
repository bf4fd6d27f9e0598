//! What can be said of a property whose parameters all have values, and when that is too little.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::{Flag, Help};
use pmc_base::lean::*;
use pmc_base::request::Options;
use pmc_base::scalar::Scalar;
use pmc_circuit::Node;
use pmc_runtime::interval::Interval;

use super::{Answer, Plan, Truncated};

/// A value whose enclosure is wider than these, relative to it, gets a warning, or is not reported.
const MAX_SILENT_ERROR: f64 = 1e-6;
const MAX_ERROR: f64 = 0.25;

#[derive(Debug)]
pub struct CheckResult<'a> {
    pub holds: Option<bool>,
    pub number: Option<&'a Scalar>,
    /// Set if the number is not exact, and its error is known.
    pub bounds: Option<Interval>,
    pub warning: Option<Box<Diagnostic>>,
}

impl Plan {
    pub fn result(&self, answer: &Answer, options: &Options) -> Result<CheckResult<'_>> {
        let (circuit, outcome) = (&self.circuit, answer.initial);
        let refuse =
            |message: &str, help: Help| Err(Diagnostic::new(answer.span, message).help(help));
        let Some(result) =
            outcome.truth.or(outcome.value).filter(|&result| circuit.is_constant(result))
        else {
            self.require_values(answer, |_| false)?;
            return match self.truncated {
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
        let is_within =
            |error: f64, number: &Scalar| is_within(error, number) || self.is_as_promised(number);
        let (holds, mut number) = (
            outcome.truth.map(|_| result == Node::ONE),
            outcome.value.and_then(|value| circuit.value(value)),
        );
        let mut warning = None;
        if holds.is_some() {
            number = number.filter(|number| {
                is_within(MAX_ERROR, number) && (!options.exact || is_exact(number))
            });
        } else if let Some(number) = number {
            let Interval { low, high } = number.interval();
            if number.is_nan() {
                return refuse(
                    "this has no value",
                    "it divides 0 by 0, subtracts infinities, or filters no state".into(),
                );
            } else if options.exact && !is_exact(number) {
                return refuse(
                    "this has no exact value within reach",
                    help![
                        "it is irrational, or a fraction of millions of digits; leave out ",
                        Flag::Exact
                    ],
                );
            } else if !is_within(MAX_ERROR, number) {
                return refuse(
                    &format!("rounding leaves this anywhere from {low:e} to {high:e}"),
                    help!["try ", Flag::Exact],
                );
            } else if !is_within(
                MAX_SILENT_ERROR.max(2.0 * options.accuracy.unwrap_or(0.0)),
                number,
            ) {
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

    /// Generated code has the middle of a constant's enclosure for its value. Where that has no digits,
    /// this is an error, or a warning if the enclosure is still short or the verdict is sure.
    pub fn doubt(&self, answer: &Answer) -> Result<Option<Box<Diagnostic>>> {
        let is_wide = |number: &&Scalar| {
            !(number.is_nan() || is_within(MAX_ERROR, number) || self.is_as_promised(number))
        };
        let value = answer.initial.value.and_then(|value| self.circuit.value(value));
        let Some(Interval { low, high }) = value.filter(is_wide).map(Scalar::interval) else {
            return Ok(None);
        };
        let doubt = Diagnostic::new(
            answer.span,
            format!("rounding leaves this anywhere from {low:e} to {high:e}"),
        )
        .help("write it without a difference of nearly equal results, or shorten its bounds");
        let is_decided = answer.initial.truth.is_some_and(|truth| self.circuit.is_constant(truth));
        if is_decided || high - low <= MAX_SILENT_ERROR { Ok(Some(doubt)) } else { Err(doubt) }
    }

    /// An error if the answer depends on a parameter that is not to stay open.
    pub fn require_values(
        &self,
        answer: &Answer,
        stays_open: impl Fn(usize) -> bool,
    ) -> Result<()> {
        let open = self
            .circuit
            .params_of(&answer.initial.nodes())
            .into_iter()
            .filter(|&param| !stays_open(param));
        let missing: Vec<&str> = open.map_vec(|param| self.params[param].as_str());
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
            Flag::At.name(settings.to_string()),
            ", or keep them open with `pmc formula` or `pmc compile`"
        ]))
    }

    /// A reward that nothing limits beyond a cut, which has had its own warning, or a number
    /// whose absolute error is all that was promised.
    fn is_as_promised(&self, number: &Scalar) -> bool {
        let (bounds, is_cut) = (number.interval(), self.truncated.is_some());
        let allowed = if is_cut { Truncated::NEGLIGIBLE } else { self.absolute_accuracy };
        (is_cut && number.is_finite() && bounds.high == f64::INFINITY)
            || bounds.high - bounds.low <= 3.0 * allowed
    }
}

fn is_exact(number: &Scalar) -> bool {
    number.exact().is_some() || number.is_infinite()
}

fn is_within(error: f64, number: &Scalar) -> bool {
    let bounds = number.interval();
    // The floats around a number can be far apart where it is past their range.
    is_exact(number)
        || (number.has_relative_error() && number.uncertainty() <= error)
        || bounds.high - bounds.low <= error * bounds.low.abs() + 1e-270
}
