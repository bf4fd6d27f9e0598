//! `pmc sweep`.

use pmc_codegen::Error;
use pmc_codegen::internal::{Names, write};
use pmc_core::plan::Plan;
use pmc_core::request::Role;
use pmc_core::runtime::verdict::Verdict;

use super::title;
use crate::pictures::{self, Axis, Scale, Series};
use crate::{args, terminal};

const MAX_POINTS: usize = 4_000_000;

pub fn run(args: args::Sweep) -> Result<String, Error> {
    let (is_verbose, mut job) = (args.inputs.verbose, args.inputs.job());
    job.inputs.extend(args::settings(Role::Point, "--at", args.at));
    job.inputs.extend(args::settings(Role::Axes, "--vary", args.vary));
    job.options.policies = args.svg.is_some();
    [&args.csv, &args.svg]
        .into_iter()
        .flatten()
        .try_for_each(|file| job.refuse_to_overwrite(file))?;
    let [csv, svg] = [&args.csv, &args.svg].map(|file| std::path::absolute(file.as_ref()?).ok());
    if csv.is_some() && csv == svg {
        return Err(Error::plain(
            "the table and the plot would be the same file",
            "give them different names",
        ));
    }
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let axes = axes(plan, args.steps, args.log)?;
    let is_varied = |param: usize| plan.settings[param].axis.is_some();
    plan.properties
        .iter()
        .try_for_each(|answer| plan.require_values(answer, is_varied))
        .map_err(|missing| solved.error(&missing))?;

    let point: Vec<f64> =
        plan.settings.iter().map(|setting| setting.value.unwrap_or(f64::NAN)).collect();
    let bar = terminal::progress_bar("sweeping", plan.properties.len() * pictures::count(&axes));
    let series = |(property, answer)| {
        Series::take(title(answer), &plan.sampler(property), &axes, &point, &bar)
    };
    let series: Vec<Series> = plan.properties.iter().enumerate().map(series).collect();
    if series[0].samples.iter().all(Option::is_none) {
        return Err(Error::plain(
            "no point of the sweep is valid",
            "`pmc check` at one of them names the condition that it breaks",
        ));
    }

    let table = || pictures::csv(&axes, &Names::new(plan).properties, &series);
    args.csv.iter().try_for_each(|file| write(file, &table()))?;
    args.svg.iter().try_for_each(|file| write(file, &pictures::svg(&axes, &series)?))?;
    Ok(if args.csv.is_none() && args.svg.is_none() {
        table()
    } else {
        series.iter().map(summary).collect()
    })
}

fn axes(plan: &Plan, steps: Option<u32>, is_log: bool) -> Result<Vec<Axis>, Error> {
    let varied = plan
        .settings
        .iter()
        .enumerate()
        .filter_map(|(param, setting)| Some((setting.axis?, param, setting.range?)));
    let mut varied: Vec<_> = varied.collect();
    varied.sort_by_key(|axis| axis.0);
    let steps = match (varied.len(), steps) {
        (1 | 2, Some(steps)) => steps as usize,
        (1, None) => 100,
        (2, None) => 50,
        (count, _) => {
            return Err(Error::plain(
                format!("a sweep varies one or two parameters, not {count}"),
                "give the others a value with `--at`",
            ));
        }
    };
    if (steps + 1).saturating_pow(varied.len() as u32) > MAX_POINTS {
        return Err(Error::plain(
            format!("a sweep has at most {MAX_POINTS} points"),
            "ask for fewer `--steps`",
        ));
    }
    let axis = |(_, param, [low, high]): (usize, usize, [f64; 2])| {
        let name = &plan.params[param];
        if low == high || !(high - low).is_finite() {
            Err(Error::plain(
                format!("`{name}` cannot be varied from {low:?} to {high:?}"),
                "give two different ends of an ordinary size",
            ))
        } else if is_log && low <= 0.0 {
            Err(Error::plain(
                format!("`{name}` starts at {low}, which has no logarithm"),
                "start above 0, or leave out `--log`",
            ))
        } else {
            Ok(Axis::new(param, name, Scale { low, high, is_log }, steps))
        }
    };
    varied.into_iter().map(axis).collect()
}

fn summary(series: &Series) -> String {
    let valid = || series.samples.iter().flatten();
    let holds = valid().filter(|sample| sample.verdict == Some(Verdict::Holds)).count();
    let verdicts = valid()
        .any(|sample| sample.verdict.is_some())
        .then(|| format!("holds at {holds} of {} valid points", valid().count()));
    let values = || valid().filter_map(|sample| sample.value).filter(|value| !value.is_nan());
    let range = values().reduce(f64::min).zip(values().reduce(f64::max));
    let range = range
        .map(|(low, high)| format!("from {} to {}", pictures::short(low), pictures::short(high)));
    let open = valid()
        .filter(|sample| {
            sample.verdict == Some(Verdict::TooClose) || sample.value.is_some_and(f64::is_nan)
        })
        .count();
    let parts: Vec<String> = range
        .into_iter()
        .chain(verdicts)
        .chain((open > 0).then(|| format!("undecided at {open}")))
        .collect();
    format!("{}: {}\n", series.title, parts.join("; "))
}
