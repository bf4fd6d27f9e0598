//! `pmc check`.

use clap::builder::styling::AnsiColor;
use pmc_codegen::Error;
use pmc_codegen::internal::{Names, write};
use pmc_core::plan::{Answer, CheckResult};
use pmc_core::request::Role;
use pmc_core::scalar::Scalar;
use serde_json::{Value, json};

use super::{Output, counterexample, title};
use crate::{args, pictures, terminal};

pub fn run(args: args::Check) -> Result<Output, Error> {
    if args.fair {
        return Err(Error::plain(
            "fairness is not supported",
            "every scheduler counts; make the fair choice a probabilistic one",
        ));
    }
    let is_verbose = args.inputs.verbose;
    let mut job = args.inputs.job();
    job.inputs.extend(args::option_inputs(Role::Point, "--at", args.at));
    job.options.exact = args.exact;
    job.options.policies = args.policy.is_some();
    job.options.counterexamples = true;
    if let Some(file) = &args.policy {
        job.refuse_to_overwrite(file)?;
    }
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let results = plan.properties.iter().map(|answer| plan.result(answer, &job.options));
    let results: Vec<CheckResult> =
        results.collect::<Result<_, _>>().map_err(|diagnostic| solved.error(&diagnostic))?;
    for warning in results.iter().flat_map(|result| &result.warning) {
        terminal::tell(&solved.warning(warning));
    }

    if let Some(file) = &args.policy {
        write(file, &pictures::policy(plan)?)?;
    }

    let size = plan.size;
    let is_cut = plan.truncated.is_some();
    let text = if args.json {
        let names = Names::new(plan).properties;
        let results: Vec<Value> = names
            .iter()
            .zip(plan.properties.iter().zip(&results))
            .map(|(name, (answer, result))| json(answer, result, name, args.exact))
            .collect();
        format!(
            "{}\n",
            json!({ "results": results, "truncated": is_cut, "states": size.states, "transitions": size.transitions })
        )
    } else {
        let line = |(answer, result): (&Answer, &CheckResult)| {
            format!(
                "{}: {}\n{}",
                title(answer),
                text(result, args.exact),
                answer.counterexample.as_ref().map(counterexample::text).unwrap_or_default()
            )
        };
        let cut = is_cut.then(|| format!("The chain was cut off at {} states.\n", size.states));
        plan.properties.iter().zip(&results).map(line).chain(cut).collect()
    };
    let is_violated = results.iter().any(|result| result.holds == Some(false));
    Ok(Output { is_violated, ..text.into() })
}

fn text(result: &CheckResult, exact: bool) -> String {
    let number = result.number.map(|number| match number.exact().filter(|_| exact) {
        Some(fraction) => fraction.to_string(),
        None => format!("{:?}", number.to_f64()).trim_end_matches(".0").to_owned(),
    });
    let number = number.map(|number| number + &error_suffix(result).unwrap_or_default());
    let verdict = result.holds.map(|holds| {
        let style = if holds { AnsiColor::Green } else { AnsiColor::Red }.on_default().bold();
        format!("{style}{holds}{style:#}")
    });
    match (verdict, number) {
        (Some(verdict), Some(number)) => format!("{verdict} (the value is {number})"),
        (verdict, number) => verdict.or(number).unwrap_or_default(),
    }
}

/// The text ` ± ...` for how far the number may be off, or `None` if that is only its last few
/// digits.
fn error_suffix(result: &CheckResult) -> Option<String> {
    const SILENT_WIDTH: f64 = 1e-12;
    let bounds = result.bounds?;
    let width = bounds.high - bounds.low;
    // Half of the width, rounded up to two digits.
    (width > SILENT_WIDTH * bounds.size()).then(|| format!(" ± {:.1e}", 0.525 * width))
}

fn json(answer: &Answer, result: &CheckResult, name: &str, exact: bool) -> Value {
    let float = |x: f64| if x.is_finite() { json!(x) } else { json!(x.to_string()) };
    let number = result.number.map(|number| float(number.to_f64()));
    let mut object = json!({ "name": name, "value": result.holds.map(Value::from).or(number) });
    if let Some(bounds) = result.bounds {
        object["bounds"] = json!([float(bounds.low), float(bounds.high)]);
    }
    if let Some(fraction) = result.number.and_then(Scalar::exact).filter(|_| exact) {
        object["exact"] = fraction.to_string().into();
    }
    if let Some(path) = &answer.counterexample {
        object["counterexample"] = counterexample::json(path);
    }
    object
}
