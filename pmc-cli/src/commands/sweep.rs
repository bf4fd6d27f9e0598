//! `pmc sweep`.

use pmc_codegen::Error;
use pmc_codegen::internal::{Names, write};
use pmc_core::plan::{Family, ParamSpec, Plan, Setting};
use pmc_core::request::Role;
use pmc_core::runtime::number::verdict::Verdict;

use super::title;
use crate::pictures::{self, Axis, Scale, Series, Varied};
use crate::{args, terminal};

const MAX_POINTS: usize = 4_000_000;

pub fn run(args: args::Sweep) -> Result<String, Error> {
    let is_verbose = args.inputs.verbose;
    let mut job = args.inputs.job();
    job.inputs.extend(args::option_inputs(Role::Point, "--at", args.at));
    job.inputs.extend(args::option_inputs(Role::Axes, "--vary", args.vary));
    job.options.policies = args.svg.is_some();
    job.options.limits.settings = args.max_settings;
    for file in [&args.csv, &args.svg].into_iter().flatten() {
        job.refuse_to_overwrite(file)?;
    }
    let [csv, svg] = [&args.csv, &args.svg].map(|file| std::path::absolute(file.as_ref()?).ok());
    if csv.is_some() && csv == svg {
        return Err(Error::plain(
            "the table and the plot would be the same file",
            "give them different names",
        ));
    }
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let axes = axes(plan, &solved.family, args.steps, args.log)?;
    let is_varied = |param: usize| plan.param_specs[param].axis.is_some();
    for plan in solved.plans() {
        for answer in &plan.properties {
            plan.require_values(answer, is_varied).map_err(|missing| solved.error(&missing))?;
        }
    }

    let point: Vec<f64> =
        plan.param_specs.iter().map(|spec| spec.value.unwrap_or(f64::NAN)).collect();
    let bar = terminal::progress_bar("sweeping", plan.properties.len() * pictures::count(&axes));
    let series = |(property, answer)| {
        let samplers: Vec<_> = solved.plans().map(|plan| plan.sampler(property)).collect();
        Series::take(title(answer), &samplers, &axes, &point, &bar)
    };
    let series: Vec<Series> = plan.properties.iter().enumerate().map(series).collect();
    if series[0].samples.iter().all(Option::is_none) {
        return Err(Error::plain(
            "no point of the sweep is valid",
            "`pmc check` at one of them names the condition that it breaks",
        ));
    }

    let table = || pictures::csv(&axes, &Names::new(plan).properties, &series);
    if let Some(file) = &args.csv {
        write(file, &table())?;
    }
    if let Some(file) = &args.svg {
        write(file, &pictures::svg(&axes, &series)?)?;
    }
    Ok(if args.csv.is_none() && args.svg.is_none() {
        table()
    } else {
        series.iter().map(summary).collect()
    })
}

/// One axis, before its points are made.
struct AxisRequest<'a> {
    /// The position of the axis among those of `--vary`.
    place: usize,
    name: &'a str,
    varied: Varied,
    ends: [f64; 2],
    /// The distance between its values if they are listed, or `None` if a range is sampled.
    step: Option<f64>,
}

/// The settings and parameters that `--vary` names, in its order.
fn requests<'a>(plan: &'a Plan, family: &'a Family) -> Vec<AxisRequest<'a>> {
    let mut stride = family.cases();
    let of_setting = |setting: &'a Setting| {
        let param = plan.params.iter().position(|name| *name == setting.name);
        stride /= if setting.is_loop { 1 } else { setting.count };
        let varied = param.map_or(Varied::Plan(stride), Varied::Param);
        let ends = [setting.first, setting.last()];
        Some(AxisRequest {
            place: setting.axis?,
            name: &setting.name,
            varied,
            ends: ends.map(|end| end as f64),
            step: Some(setting.step as f64),
        })
    };
    let of_param = |(param, (name, spec)): (usize, (&'a String, &ParamSpec))| {
        Some(AxisRequest {
            place: spec.axis?,
            name,
            varied: Varied::Param(param),
            ends: spec.range?,
            step: spec.step,
        })
    };
    let params = plan.params.iter().zip(&plan.param_specs).enumerate().filter_map(of_param);
    // A step bound is both a setting and a parameter. The sort is stable, so it is kept as a
    // setting.
    let mut requests: Vec<AxisRequest> =
        family.settings.iter().filter_map(of_setting).chain(params).collect();
    requests.sort_by_key(|request| request.place);
    requests.dedup_by_key(|request| request.place);
    requests
}

/// Checks the requested axes, and makes their points.
fn axes(
    plan: &Plan,
    family: &Family,
    steps: Option<u32>,
    is_log: bool,
) -> Result<Vec<Axis>, Error> {
    let requests = requests(plan, family);
    if requests.len() > 2 || requests.is_empty() {
        return Err(Error::plain(
            format!("a sweep varies one or two parameters, not {}", requests.len()),
            "give the others a value with `--at`",
        ));
    }
    let sampled = requests.iter().filter(|request| request.step.is_none()).count();
    let usual = steps.map_or(if sampled == 2 { 50 } else { 100 }, |steps| steps as usize);
    // The last value is kept where only rounding puts it past the end.
    let steps = |&AxisRequest { ends: [low, high], step, .. }: &AxisRequest| {
        step.map_or(usual, |step| ((high - low) / step * (1.0 + 1e-12)) as usize)
    };
    if let Some(AxisRequest { name, .. }) =
        requests.iter().find(|request| request.step.is_some_and(|step| step <= 0.0))
    {
        return Err(Error::plain(
            format!("the step of `{name}` is not above 0"),
            "write first:step:last",
        ));
    } else if requests.iter().map(|request| steps(request) as f64 + 1.0).product::<f64>()
        > MAX_POINTS as f64
    {
        return Err(Error::plain(
            format!("a sweep has at most {MAX_POINTS} points"),
            "ask for fewer `--steps`",
        ));
    }
    let axis =
        |request @ &AxisRequest { name, varied, ends: [low, high], step, .. }: &AxisRequest| {
            let last = step.map_or(high, |step| {
                pictures::rounded(low + step * steps(request) as f64, 14).min(high)
            });
            let is_log = is_log && step.is_none();
            if low >= last || !(high - low).is_finite() {
                Err(Error::plain(
                    format!("`{name}` cannot be varied from {low:?} to {last:?}"),
                    "give two different ends of an ordinary size",
                ))
            } else if is_log && low <= 0.0 {
                Err(Error::plain(
                    format!("`{name}` starts at {low}, which has no logarithm"),
                    "start above 0, or leave out `--log`",
                ))
            } else {
                Ok(Axis {
                    varied,
                    is_listed: step.is_some(),
                    ..Axis::new(0, name, Scale { low, high: last, is_log }, steps(request))
                })
            }
        };
    requests.iter().map(axis).collect()
}

/// A line with the range of a property's values, and how many points hold or are undecided.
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
