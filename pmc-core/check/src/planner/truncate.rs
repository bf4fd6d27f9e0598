//! Decides whether a chain is built whole or cut off, and moves the cut until it is accurate enough.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_explore::{Extent, Stop, Truncation};
use pmc_model::Param;
use pmc_plan::{Answer, Loss, Plan, Truncated};

use super::assemble::Exactness;
use super::driver::Planner;

/// A chain with more states is cut off, if its properties allow that.
const WHOLE_STATES: u32 = 30_000;
/// An unbounded variable more likely means an infinite chain than a large one, so it gets this share
/// of the limit.
const UNBOUNDED_SHARE: u32 = 10;
/// A finite chain that could not be cut off well is built whole after all, within this share.
const SECOND_TRY_SHARE: u32 = 5;
/// The guarantee for a reward may take so many times the states that its estimate needs, or else so many
/// states. The work can grow much faster than they do.
const GUARANTEE_FACTOR: usize = 3;
const GUARANTEE_STATES: usize = 2_500;
const MAX_CORNERS: usize = 16;
/// A rate need not be greatest at a corner, so a cut is also tried at so many points inside the ranges.
const INNER_POINTS: usize = 12;
const FIRST_THRESHOLD: f64 = 1e-9;
const LAST_THRESHOLD: f64 = 1e-280;

impl Planner<'_> {
    pub(super) fn whole_or_truncated(&self) -> Result<Plan> {
        let model = self.model;
        let limit = self.options.limits.states;
        let unbounded = model.variables.iter().find(|variable| variable.is_unbounded);
        let obstacle = self.obstacle();
        let most = match (&obstacle, unbounded) {
            (None, _) => limit.min(WHOLE_STATES),
            (Some(_), Some(_)) => limit / UNBOUNDED_SHARE,
            (Some(_), None) => limit,
        };
        match (self.whole(most)?, obstacle, unbounded) {
            (Some(plan), ..) => Ok(plan),
            (None, None, Some(_)) => self.truncated(limit),
            (None, None, None) => self.finite(limit),
            (None, Some(obstacle), Some(variable)) => {
                let message = format!("`{}` is unbounded, the chain goes on past {most} states, and {}", variable.name, obstacle.message);
                let help = help![obstacle.help.unwrap_or_default(), "; if the chain is finite, raise ", Flag::MaxStates];
                Err(Diagnostic::new(obstacle.span, message).help(help))
            }
            (None, Some(_), None) => Err(Diagnostic::new(model.span, format!("the model has more than {limit} states, or too many transitions or variables for that limit"))
                .help(help!["narrow its variables, or raise the limit with ", Flag::MaxStates, "; for bounded properties with values or ranges for all parameters, only a part is built"])),
        }
    }

    /// A finite chain that is not small. A cut is used while it stays far ahead of the whole chain, or
    /// where it makes generated code smaller.
    fn finite(&self, limit: u32) -> Result<Plan> {
        let is_fixed =
            !self.options.for_report && self.model.params.iter().all(|param| param.value.is_some());
        let is_enough =
            |cut: &Result<Plan>| cut.as_ref().is_ok_and(|plan| !needs_whole_chain(plan));
        let cut = self.truncated(if is_fixed { limit.min(WHOLE_STATES) } else { limit });
        let is_at_limit =
            |plan: &Plan| plan.truncated.as_ref().is_some_and(|cut| cut.stopped_by.is_some());
        if is_enough(&cut) && !(is_fixed && cut.as_ref().is_ok_and(is_at_limit)) {
            return cut;
        }
        match self.whole(limit / SECOND_TRY_SHARE)? {
            Some(plan) => Ok(plan),
            None => {
                let cut =
                    if is_fixed && limit > WHOLE_STATES { self.truncated(limit) } else { cut };
                // The last resort is all that the limit allows.
                if is_enough(&cut) || !is_fixed { cut } else { self.whole(limit)?.map_or(cut, Ok) }
            }
        }
    }

    /// None if it has more than `most` states.
    fn whole(&self, most: u32) -> Result<Option<Plan>> {
        let exactness =
            if self.options.exact { Exactness::ON_REQUEST } else { Exactness::WHILE_CHEAP };
        match self.solve(exactness, &Extent::Whole(most))? {
            Some(plan) if plan.circuit.met_close_constants && !self.options.exact => {
                self.solve(Exactness::TO_DECIDE, &Extent::Whole(most))
            }
            plan => Ok(plan),
        }
    }

    /// Why the chain cannot be cut off.
    fn obstacle(&self) -> Option<Box<Diagnostic>> {
        let model = self.model;
        let has_extent = |param: &&Param| {
            param.value.is_some()
                || param
                    .range
                    .as_ref()
                    .is_some_and(|range| range.0.is_finite() && range.1.is_finite())
        };
        if let Some(span) = model.unbounded_operator() {
            Some(
                Diagnostic::new(span, "this needs all of it")
                    .help(r#"use only bounded operators, as in `F<=10`, without LTL, a condition, a filter or the label "deadlock""#),
            )
        } else if self.options.exact || self.options.by_state || model.kind.has_choices() {
            Some(
                Diagnostic::new(
                    model.span,
                    "an exact value, a function of the state and a model with choices need all of it",
                )
                .help("bound the variable"),
            )
        } else {
            let Param { name, span, .. } = model.params.iter().find(|param| !has_extent(param))?;
            Some(Diagnostic::new(*span, format!("where to cut it off depends on `{name}`")).help(
                help![
                    "give every parameter a range, as in ",
                    Flag::Range.range(name.to_string(), ["0.5", "2.5"]),
                    ", or a value"
                ],
            ))
        }
    }

    fn truncated(&self, limit: u32) -> Result<Plan> {
        let mut estimated = Vec::new();
        loop {
            match self.deepened(limit, estimated.clone())? {
                Attempt::Done(plan) => return Ok(*plan),
                Attempt::GivesUp(structure) => estimated.push(structure),
            }
        }
    }

    /// Moves the cut until it is accurate enough. The rewards of the `estimated` structures get no bound.
    fn deepened(&self, limit: u32, estimated: Vec<usize>) -> Result<Attempt> {
        let model = self.model;
        let target = self.accuracy;
        let mut truncation = Truncation {
            points: points(&model.params, self.options.for_report),
            threshold: FIRST_THRESHOLD,
            idle_steps: 4,
            max_states: usize::MAX,
            estimated,
        };
        // The chance of the cut must fall below the inverse of a stake, and still fit the float.
        let max_stake = 2_f64.powi(self.options.float.exponent_range() / 2);
        // The structure for whose sake `max_states` has been lowered.
        let mut on_trial = None;
        let mut inner = inner_points(&model.params, self.options.for_report);
        loop {
            let extent = Extent::Truncated(truncation.clone(), limit);
            let plan = match (self.solve(Exactness::IN_FLOATS, &extent), on_trial) {
                (Ok(Some(plan)), _) => plan,
                (_, Some(structure)) => return Ok(Attempt::GivesUp(structure)),
                (Err(error), None) => return Err(error),
                (Ok(None), None) => {
                    let message = "one state has too many successors for the limit";
                    return Err(Diagnostic::new(model.span, message)
                        .help(help!["raise it with ", Flag::MaxStates]));
                }
            };
            let losses = measured(&plan, &truncation.points);
            let too_high = |own: &Measured| own.structure().filter(|_| own.stake > max_stake);
            if let Some(structure) = losses.iter().find_map(too_high) {
                return Ok(Attempt::GivesUp(structure));
            }
            let inaccurate = losses.iter().filter(|own| own.error > (target * own.value).max(0.0));
            let Some(worst) =
                inaccurate.max_by(|a, b| (a.error / a.value).total_cmp(&(b.error / b.value)))
            else {
                let is_inaccurate = |point: &mut Vec<Scalar>| {
                    let losses = measured(&plan, std::slice::from_ref(point));
                    losses.iter().any(|measured| measured.error > target * measured.value)
                };
                let missed: Vec<_> = inner.extract_if(.., is_inaccurate).collect();
                if missed.is_empty() {
                    return Ok(Attempt::Done(plan.into()));
                }
                truncation.points.extend(missed);
                continue;
            };
            let stopped_by = plan.truncated.as_ref().and_then(|truncated| truncated.stopped_by);
            let is_decided = |answer: &Answer| {
                answer.enclosed.truth.is_some_and(|truth| plan.circuit.is_constant(truth))
            };
            let is_last = stopped_by.is_some() || truncation.threshold <= LAST_THRESHOLD;
            let is_enough =
                worst.error <= Truncated::NEGLIGIBLE || plan.properties.iter().all(is_decided);
            match (worst.structure().or(on_trial), stopped_by) {
                (Some(structure), _) if is_last && !is_enough => {
                    return Ok(Attempt::GivesUp(structure));
                }
                (_, Some(stop)) if !is_enough => return Err(worst.refusal(stop, plan.size.states)),
                _ if is_last => return Ok(Attempt::Done(plan.into())),
                _ => {}
            }
            if on_trial.is_none() && losses.iter().all(|own| own.estimate <= target * own.value) {
                truncation.max_states = (GUARANTEE_FACTOR * plan.size.states).max(GUARANTEE_STATES);
                on_trial = worst.structure();
            }
            // The loss falls about as the threshold does.
            let needed = if worst.value > worst.error {
                0.03 * target * worst.value / worst.error
            } else {
                0.0
            };
            truncation.threshold = (truncation.threshold
                * needed.clamp(truncation.threshold.min(1e-14), 0.01))
            .max(LAST_THRESHOLD);
            truncation.idle_steps = truncation.idle_steps.saturating_mul(8);
        }
    }
}

/// Whether the cut has left a requirement undecided, or could never show that it holds.
fn needs_whole_chain(plan: &Plan) -> bool {
    let is_estimated = plan
        .truncated
        .iter()
        .flat_map(|truncated| &truncated.losses)
        .any(|loss| !loss.is_guaranteed);
    let mut open = plan
        .properties
        .iter()
        .filter_map(|answer| answer.enclosed.truth)
        .filter(|&truth| !plan.circuit.is_constant(truth));
    open.any(|truth| is_estimated || plan.circuit.params_of(&[truth]).is_empty())
}

enum Attempt {
    Done(Box<Plan>),
    /// No cut within reach is deep enough for the bound on the rewards of this structure.
    GivesUp(usize),
}

/// A loss at one point.
struct Measured {
    loss: Loss,
    value: f64,
    error: f64,
    /// The stake and the error of its fallback. Without one, both are `error`.
    stake: f64,
    estimate: f64,
}

impl Measured {
    /// That of a reward whose bound can be given up.
    fn structure(&self) -> Option<usize> {
        self.loss.fallback.map(|fallback| fallback.structure)
    }

    fn refusal(&self, stop: Stop, states: usize) -> Box<Diagnostic> {
        let value = if self.loss.is_complement { 1.0 - self.value } else { self.value };
        let low = (value - self.error).max(0.0);
        let bounds = if self.loss.is_guaranteed {
            format!("from {low:e} to {:e}", value + self.error)
        } else {
            format!("at least {low:e}")
        };
        let limit = match stop {
            Stop::States => "the limit on states",
            Stop::Work => "the limit on steps along edges, which grows with that on states,",
        };
        let message = format!(
            "{limit} was reached at {states} states, when this was only known to be {bounds}"
        );
        Diagnostic::new(self.loss.span, message).help(help![
            "raise ",
            Flag::MaxStates,
            ", or ask for less ",
            Flag::Accuracy,
            "; a chain whose rates explode has no answer"
        ])
    }
}

/// Each loss at each of the valid ones of `points`.
fn measured(plan: &Plan, points: &[Vec<Scalar>]) -> Vec<Measured> {
    let (circuit, Some(Truncated { losses, .. })) = (&plan.circuit, &plan.truncated) else {
        return Vec::new();
    };
    let numbers: Vec<Number> = plan.conditions.iter().map(|condition| condition.number).collect();
    let is_valid = |point: &Vec<f64>| {
        let values = circuit.tape(&numbers).run(point);
        plan.conditions
            .iter()
            .zip(values)
            .all(|(condition, value)| condition.admits(&Scalar::from_float(value), circuit))
    };
    let parts = |&Loss { value, error, fallback, .. }: &Loss| match fallback {
        Some(fallback) => [value, error, fallback.stake, fallback.error],
        None => [value, error, error, error],
    };
    let roots: Vec<Number> = losses.iter().flat_map(parts).collect();
    let measure = |point: Vec<f64>| {
        let found: Vec<f64> = circuit.tape(&roots).run(&point);
        losses.iter().enumerate().map(move |(index, &loss)| {
            let [value, error, stake, estimate] = [0, 1, 2, 3].map(|part| found[4 * index + part]);
            let stake = if stake.is_nan() { f64::INFINITY } else { stake };
            Measured { loss, value, error, stake, estimate }
        })
    };
    let points = points.iter().map(|point| point.iter().map(Scalar::to_f64).collect::<Vec<_>>());
    points.filter(is_valid).flat_map(measure).collect()
}

/// The least and the greatest value of each parameter.
fn extents(params: &[Param], prefers_ranges: bool) -> Vec<[Scalar; 2]> {
    params
        .iter()
        .map(|param| match (&param.value, &param.range) {
            (Some((value, _)), range) if range.is_none() || !prefers_ranges => {
                [value.clone(), value.clone()]
            }
            (_, range) => range.clone().map_or([Scalar::ZERO, Scalar::ZERO], Into::into),
        })
        .collect::<Vec<_>>()
}

/// Points that fill the ranges evenly, by Weyl's sequence. None if every parameter has a value.
fn inner_points(params: &[Param], prefers_ranges: bool) -> Vec<Vec<Scalar>> {
    let ends = extents(params, prefers_ranges);
    let point = |number: usize| {
        ends.iter()
            .enumerate()
            .map(|(param, [low, high])| {
                // The square roots of these numbers are irrational, and mostly independent.
                let stride = ((4 * param + 2) as f64).sqrt();
                let share = (0.5 + number as f64 * stride).fract();
                let width = high.to_f64() - low.to_f64();
                if low == high {
                    low.clone()
                } else {
                    Scalar::from_float(low.to_f64() + share * width)
                }
            })
            .collect::<Vec<_>>()
    };
    let count = if ends.iter().any(|[low, high]| low != high) { INNER_POINTS } else { 0 };
    (1..=count).map(point).collect()
}

/// The centre of the ranges and their corners, or some of those if there are many.
fn points(params: &[Param], prefers_ranges: bool) -> Vec<Vec<Scalar>> {
    let ends = extents(params, prefers_ranges);
    let open: Vec<usize> =
        (0..ends.len()).filter(|&param| ends[param][0] != ends[param][1]).collect();
    let corner = |corner: usize| {
        // Past four parameters, each follows the parity of some bits, so that any two of 15 meet in every way.
        let mask =
            |rank: usize| if open.len() <= 4 { 1 << rank } else { rank % (MAX_CORNERS - 1) + 1 };
        let side = |param: usize| {
            open.binary_search(&param)
                .map_or(0, |rank| (corner & mask(rank)).count_ones() as usize % 2)
        };
        ends.iter().enumerate().map(|(param, ends)| ends[side(param)].clone()).collect::<Vec<_>>()
    };
    let centre = ends.iter().map(|[low, high]| {
        if low == high {
            low.clone()
        } else {
            Scalar::from_float(0.5 * (low.to_f64() + high.to_f64()))
        }
    });
    let corners = if open.is_empty() { 0 } else { 1 << open.len().min(4) };
    let highest =
        (open.len() > 4).then(|| ends.iter().map(|ends| ends[1].clone()).collect::<Vec<_>>());
    std::iter::once(centre.collect::<Vec<_>>())
        .chain((0..corners).map(corner))
        .chain(highest)
        .collect()
}
