//! `pmc check`.

use clap::builder::styling::AnsiColor;
use pmc_codegen::Error;
use pmc_codegen::internal::{Names, Solved};
use pmc_core::circuit::Node;
use pmc_core::diagnostic::Diagnostic;
use pmc_core::plan::{Answer, Plan, Role, Truncated};
use pmc_core::scalar::Scalar;
use serde_json::{Value, json};

use super::{Output, title, without_values};
use crate::{args, terminal};

/// A value whose enclosure is wider than these, relative to it, gets a warning, or is not reported.
const MAX_SILENT_ERROR: f64 = 1e-6;
const MAX_ERROR: f64 = 0.25;

struct Finding<'a> {
    holds: Option<bool>,
    number: Option<&'a Scalar>,
    is_approximate: bool,
}

pub fn run(args: args::Check) -> Result<Output, Error> {
    let mut job = args.inputs.job();
    job.inputs.extend(args::settings(Role::Point, "--at", args.at));
    job.options.exact = args.exact;
    let solved = super::solve(&job)?;
    let plan = &solved.plan;
    let findings = plan.properties.iter().map(|answer| find(plan, answer, args.exact));
    let findings: Vec<Finding> =
        findings.collect::<Result<_, _>>().map_err(|diagnostic| solved.error(&diagnostic))?;

    warn_of_wide_bounds(
        &solved,
        &findings,
        MAX_SILENT_ERROR.max(2.0 * job.options.accuracy.unwrap_or(0.0)),
    );
    let text = if args.json {
        let names = Names::new(plan).properties;
        let results: Vec<Value> = names
            .iter()
            .zip(&findings)
            .map(|(name, finding)| finding.json(name, args.exact))
            .collect();
        format!(
            "{}\n",
            json!({ "results": results, "truncated": plan.truncated.is_some(), "states": plan.size.states, "transitions": plan.size.transitions })
        )
    } else {
        let line = |(answer, finding): (&Answer, &Finding)| {
            format!(
                "{}: {}\n",
                title(answer),
                finding.text(args.exact)
                    + &finding.error().filter(|_| plan.truncated.is_some()).unwrap_or_default()
            )
        };
        let cut = plan
            .truncated
            .as_ref()
            .map(|_| format!("The chain was cut off at {} states.\n", plan.size.states));
        plan.properties.iter().zip(&findings).map(line).chain(cut).collect()
    };
    Ok(Output { text, is_violated: findings.iter().any(|finding| finding.holds == Some(false)) })
}

fn warn_of_wide_bounds(solved: &Solved, findings: &[Finding], silent: f64) {
    let plan = &solved.plan;
    for (answer, finding) in
        plan.properties.iter().zip(findings).filter(|pair| pair.1.holds.is_none())
    {
        let wide = finding
            .number
            .filter(|number| !is_within(silent, number) && !is_as_promised(plan, number));
        if let Some(bounds) = wide.map(Scalar::interval) {
            let message =
                format!("this is only known to be from {:e} to {:e}", bounds.low, bounds.high);
            terminal::tell(
                &solved.warning(
                    &Diagnostic::new(answer.span, message)
                        .help("the bound on its rounding is that wide"),
                ),
            );
        }
    }
}

fn find<'a>(plan: &'a Plan, answer: &Answer, exact: bool) -> Result<Finding<'a>, Box<Diagnostic>> {
    let (circuit, is_approximate) = (&plan.circuit, answer.is_approximate);
    let refuse = |message: &str, help: &str| Err(Diagnostic::new(answer.span, message).help(help));
    let Some(result) =
        answer.initial.truth.or(answer.initial.value).filter(|&result| circuit.is_constant(result))
    else {
        let missing: Vec<&str> = circuit
            .params_of(&answer.initial.nodes())
            .into_iter()
            .map(|param| plan.params[param].as_str())
            .collect();
        return match missing.as_slice() {
            [] => refuse(
                "two values here are too close to compare, and cannot be computed exactly",
                "ask for the value with `=?`, or move the bound",
            ),
            _ => Err(without_values(answer, &missing)),
        };
    };
    let number = answer.initial.value.and_then(|value| circuit.value(value));
    if answer.initial.truth.is_some() {
        let number = number.filter(|number| {
            (is_within(MAX_ERROR, number) || is_as_promised(plan, number))
                && (!exact || is_exact(number))
        });
        return Ok(Finding { holds: Some(result == Node::ONE), number, is_approximate });
    }
    match number {
        Some(number) if number.interval().low.is_nan() => refuse(
            "this has no value",
            "it divides 0 by 0, subtracts infinities, or filters no state",
        ),
        Some(number) if exact && !is_exact(number) => refuse(
            "this has no exact value within reach",
            "it is irrational, or a fraction of millions of digits; leave out `--exact`",
        ),
        Some(number) if !is_within(MAX_ERROR, number) && !is_as_promised(plan, number) => {
            let bounds = number.interval();
            refuse(
                &format!(
                    "rounding leaves this anywhere from {:e} to {:e}",
                    bounds.low, bounds.high
                ),
                "try `--exact`",
            )
        }
        _ => Ok(Finding { holds: None, number, is_approximate }),
    }
}

fn is_exact(number: &Scalar) -> bool {
    number.exact().is_some()
        || number.interval().low == f64::INFINITY
        || number.interval().high == f64::NEG_INFINITY
}

/// A reward that nothing limits beyond a cut, which has had its own warning, or a number
/// whose absolute error is all that was promised.
fn is_as_promised(plan: &Plan, number: &Scalar) -> bool {
    let (bounds, is_cut) = (number.interval(), plan.truncated.is_some());
    let allowed = if is_cut { Truncated::NEGLIGIBLE } else { plan.absolute_accuracy };
    (is_cut && number.is_finite() && bounds.high == f64::INFINITY)
        || bounds.high - bounds.low <= 3.0 * allowed
}

fn is_within(error: f64, number: &Scalar) -> bool {
    let bounds = number.interval();
    is_exact(number) || bounds.high - bounds.low <= error * bounds.low.abs() + 1e-270
}

impl Finding<'_> {
    fn text(&self, exact: bool) -> String {
        let number = self.number.map(|number| match number.exact().filter(|_| exact) {
            Some(fraction) => fraction.to_string(),
            None => format!("{:?}", number.to_f64()).trim_end_matches(".0").to_owned(),
        });
        let verdict = self.holds.map(|holds| {
            let style = if holds { AnsiColor::Green } else { AnsiColor::Red }.on_default().bold();
            format!("{style}{holds}{style:#}")
        });
        match (verdict, number) {
            (Some(holds), Some(number)) => format!("{holds} (the value is {number})"),
            (Some(holds), None) => holds,
            (None, number) => number.unwrap_or_default(),
        }
    }

    fn error(&self) -> Option<String> {
        let bounds = self.number.filter(|number| !is_exact(number))?.interval();
        Some(if bounds.high.is_finite() {
            format!(" ± {:.1e}", 0.525 * (bounds.high - bounds.low))
        } else {
            " or more".into()
        })
    }

    fn json(&self, name: &str, exact: bool) -> Value {
        let float = |x: f64| if x.is_finite() { json!(x) } else { json!(x.to_string()) };
        let number = self.number.map(|number| float(number.to_f64()));
        let mut result = json!({ "name": name, "value": self.holds.map(Value::from).or(number) });
        if let Some(bounds) = self
            .number
            .filter(|number| !is_exact(number) && !self.is_approximate)
            .map(Scalar::interval)
        {
            result["bounds"] = json!([float(bounds.low), float(bounds.high)]);
        }
        if let Some(fraction) = self.number.and_then(Scalar::exact).filter(|_| exact) {
            result["exact"] = fraction.to_string().into();
        }
        result
    }
}
