//! `pmc report`.

use indicatif::ProgressBar;
use pmc_codegen::Error;
use pmc_codegen::internal::{Names, printable, write};
use pmc_core::Condition;
use pmc_core::plan::{Influence, Plan, Sampler};
use pmc_core::request::Role;
use pmc_templates::report::{Effect, Page, Parameter, Section};

use super::formula::describe;
use crate::pictures::{self, Axis, Scale, Series, short};
use crate::{args, terminal};

/// The most conditions, and the most parameters' effects, that a section lists.
const MAX_LISTED: usize = 12;
const MAX_FORMULA_LENGTH: usize = 3_000;
/// The operations that one plot may take.
const PLOT_WORK: u64 = 100_000_000;
/// A guess at the number of steps of a loop that has no bound.
const LOOP_STEPS: u64 = 300;

pub fn run(args: args::Report) -> Result<String, Error> {
    let is_verbose = args.inputs.verbose;
    let mut job = args.inputs.job();
    job.inputs.extend(args::option_inputs(Role::Point, "--at", args.at));
    job.options.for_report = true;
    job.options.long_formulas = true;
    job.options.policies = true;
    job.refuse_to_overwrite(&args.output)?;
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let point = plan.typical_point().ok_or_else(|| {
        Error::plain(
            "no valid point was found to start the plots from",
            "give every parameter a value, with `--at`",
        )
    })?;

    let bar = terminal::progress_bar("plotting", plan.properties.len());
    let section = |(property, name): (usize, &String)| {
        section(plan, property, name, &point).inspect(|_| bar.inc(1))
    };
    let page = Page {
        model: printable(&job.model_name()),
        version: env!("CARGO_PKG_VERSION"),
        states: plan.size.states,
        transitions: plan.size.transitions,
        is_cut_off: plan.truncated.is_some(),
        warnings: solved.warnings().iter().map(|warning| warning.one_line()).collect(),
        chain: plan.diagram.as_ref().map(pictures::chain),
        parameters: point
            .iter()
            .enumerate()
            .map(|(param, &value)| parameter(plan, param, value))
            .collect(),
        sections: Names::new(plan)
            .properties
            .iter()
            .enumerate()
            .map(section)
            .collect::<Result<_, _>>()?,
    };
    write(
        &args.output,
        &page.html().map_err(|error| Error::bug("cannot fill in the page", error))?,
    )?;
    Ok(String::new())
}

fn parameter(plan: &Plan, param: usize, value: f64) -> Parameter {
    let spec = plan.param_specs[param];
    let [low, high] = plan.range_to_show(param);
    Parameter {
        name: plan.params[param].clone(),
        value: if spec.value.is_some() { pictures::exact(value) } else { short(value) },
        is_value_given: spec.value.is_some(),
        range: format!("{} to {}", short(low), short(high)),
        is_range_given: spec.range.is_some(),
    }
}

/// The section of one property. Its plots vary the parameters that have the most influence at
/// `point`.
fn section(plan: &Plan, property: usize, name: &str, point: &[f64]) -> Result<Section, Error> {
    let answer = &plan.properties[property];
    let sampler = plan.sampler(property);
    let sample = sampler.at(point);
    let params = plan.circuit.params_of(&answer.initial.nodes());
    let influences = plan.influences(&sampler, &params, point);
    let mut ranked: Vec<usize> = influences.iter().map(|influence| influence.param).collect();
    ranked.extend(
        params.iter().filter(|param| influences.iter().all(|influence| influence.param != **param)),
    );

    let mut formula = describe(plan, answer);
    if formula[0].len() > MAX_FORMULA_LENGTH {
        formula = vec![format!(
            "the closed form has {} characters; `pmc formula` prints it",
            formula[0].len()
        )];
    }
    let cost = plan.circuit.cost_of(&answer.initial.nodes()[..1]);
    let steps = cost.each_step.map_or(0, |(each, _)| each.saturating_mul(LOOP_STEPS));
    let work = cost.operations.saturating_add(steps);
    let value = sample.and_then(|sample| sample.value);
    let largest = influences.first().map_or(0.0, |influence| influence.change.abs());
    Ok(Section {
        name: printable(name),
        text: printable(&answer.text),
        value: value.map(short),
        verdict: sample.and_then(|sample| sample.verdict).map(pictures::word),
        formula,
        conditions: conditions(plan, &params),
        cost: cost.to_string(),
        leader: influences
            .first()
            .filter(|_| largest > 0.0)
            .map(|influence| plan.params[influence.param].clone()),
        effects: influences
            .iter()
            .take(MAX_LISTED)
            .map(|influence| effect(plan, influence, value.unwrap_or(f64::NAN), largest))
            .collect(),
        plots: plots(plan, &sampler, &ranked, point, work)?,
    })
}

/// The conditions for validity that mention any of `params`.
fn conditions(plan: &Plan, params: &[usize]) -> Vec<String> {
    let concerns = |condition: &&Condition| {
        plan.circuit.params_of(&[condition.number]).iter().any(|param| params.contains(param))
    };
    let all: Vec<&Condition> = plan.conditions.iter().filter(concerns).collect();
    let listed = all
        .iter()
        .take(MAX_LISTED)
        .map(|condition| condition.describe(&plan.circuit, &plan.params));
    listed
        .chain((all.len() > MAX_LISTED).then(|| format!("and {} more", all.len() - MAX_LISTED)))
        .collect()
}

/// A row of the table of influences. `value` is the property's value, and `largest` the size of the
/// largest change.
fn effect(
    plan: &Plan,
    &Influence { param, moved, change }: &Influence,
    value: f64,
    largest: f64,
) -> Effect {
    let relative = Some(100.0 * change / value.abs()).filter(|relative| relative.is_finite());
    Effect {
        name: plan.params[param].clone(),
        moved: short(moved),
        change: short(change),
        relative: relative
            .map(|relative| {
                format!(
                    "{}{}%",
                    if relative > 0.0 { "+" } else { "" },
                    short(pictures::rounded(relative, 3))
                )
            })
            .unwrap_or_default(),
        share: if change.abs() == largest && largest > 0.0 {
            100
        } else {
            (100.0 * change.abs() / largest) as u8
        },
    }
}

/// A plot over the first parameter of `ranked` that has a finite range, and a plot over the first
/// two if that is affordable. `work` is the number of operations for one point.
fn plots(
    plan: &Plan,
    sampler: &Sampler,
    ranked: &[usize],
    point: &[f64],
    work: u64,
) -> Result<Vec<String>, Error> {
    let points = (PLOT_WORK / work.max(1)) as usize;
    let scales = ranked
        .iter()
        .map(|&param| (param, plan.range_to_show(param)))
        .filter(|(_, [low, high])| low < high && (high - low).is_finite());
    let scales: Vec<(usize, [f64; 2])> = scales.take(2).collect();
    let plot = |(count, steps): (usize, usize)| {
        let axis = |&(param, [low, high]): &(usize, [f64; 2])| {
            Axis::new(param, &plan.params[param], Scale { low, high, is_log: false }, steps)
        };
        let axes: Vec<Axis> = scales[..count].iter().map(axis).collect();
        pictures::svg(
            &axes,
            &[Series::take(
                String::new(),
                std::slice::from_ref(sampler),
                &axes,
                point,
                &ProgressBar::hidden(),
            )],
        )
    };
    let sizes = [(1, points.clamp(10, 200)), (2, points.isqrt().min(60))];
    sizes
        .into_iter()
        .filter(|&(count, steps)| count <= scales.len() && steps >= 10 * count)
        .map(plot)
        .collect()
}
