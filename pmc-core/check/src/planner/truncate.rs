//! Builds a chain whole or truncated, and moves the cut outward until the answers are accurate
//! enough.
//!
//! The error of a cut is measured at sample points of the parameter ranges. Each round lowers the
//! probability threshold below which the search drops mass. If the proven bound on a reward
//! would need too deep a cut, the search starts again with an estimate in its place.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_explore::{Extent, Stop, Truncation};
use pmc_model::Param;
use pmc_plan::{Answer, Loss, Plan, Truncated};

use super::driver::Planner;
use crate::solve::strategy::budget::Exactness;
use crate::solve::strategy::extent::Builder;

/// A proven bound on a reward may use this many times the states that its estimate needs. The
/// factor is small because the work can grow much faster than the number of states.
const GUARANTEE_FACTOR: usize = 3;
/// A proven bound may always use this many states, however few its estimate needs.
const GUARANTEE_STATES: usize = 2_500;
const MAX_CORNERS: usize = 16;
/// A rate need not be greatest at a corner, so a cut is also tested at this many points inside the
/// ranges.
const INNER_POINTS: usize = 12;
/// The first cut drops any probability mass below this threshold.
const FIRST_THRESHOLD: f64 = 1e-9;
/// The lowest threshold that is tried.
const LAST_THRESHOLD: f64 = 1e-280;

impl Builder for Planner<'_> {
    fn whole(&self, max_states: u32, exactness: Exactness) -> Result<Option<Plan>> {
        self.solve(exactness, &Extent::Whole(max_states))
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
}

impl Planner<'_> {
    /// Moves the cut until it is accurate enough, with at most `limit` states. The reward
    /// structures in `estimated` get an estimate instead of a proven bound.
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
        // The probability of reaching the cut must fall below the inverse of a value bound, and
        // still fit the float.
        let max_value_bound = 2_f64.powi(self.options.float.exponent_range() / 2);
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
            let losses = sampled_losses(&plan, &truncation.points);
            let too_high = |sample: &SampledLoss| {
                sample.structure().filter(|_| sample.value_bound > max_value_bound)
            };
            if let Some(structure) = losses.iter().find_map(too_high) {
                return Ok(Attempt::GivesUp(structure));
            }
            let inaccurate =
                losses.iter().filter(|sample| sample.error > (target * sample.value).max(0.0));
            let Some(worst) =
                inaccurate.max_by(|a, b| (a.error / a.value).total_cmp(&(b.error / b.value)))
            else {
                let is_inaccurate = |point: &mut Vec<Scalar>| {
                    let losses = sampled_losses(&plan, std::slice::from_ref(point));
                    losses.iter().any(|sample| sample.error > target * sample.value)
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
            if on_trial.is_none()
                && losses.iter().all(|sample| sample.estimate <= target * sample.value)
            {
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

/// The outcome of moving the cut.
enum Attempt {
    Done(Box<Plan>),
    /// No cut within reach is deep enough for the bound on the rewards of this structure.
    GivesUp(usize),
}

/// A loss, evaluated at one point of the parameters.
struct SampledLoss {
    loss: Loss,
    value: f64,
    error: f64,
    /// The proven bound on the value of a lost path. Equals `error` if the loss has no fallback.
    value_bound: f64,
    /// The error if the estimate replaced the proven bound. Equals `error` if the loss has no
    /// fallback.
    estimate: f64,
}

impl SampledLoss {
    /// The reward structure, if its proven bound can be given up for an estimate.
    fn structure(&self) -> Option<usize> {
        self.loss.fallback.map(|fallback| fallback.structure)
    }

    /// The error for a cut that a limit stopped at `states` states, before it was accurate enough.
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

/// Evaluates each loss of the plan at each valid point among `points`.
fn sampled_losses(plan: &Plan, points: &[Vec<Scalar>]) -> Vec<SampledLoss> {
    let Some(Truncated { losses, .. }) = &plan.truncated else {
        return Vec::new();
    };
    let circuit = &plan.circuit;
    let numbers: Vec<Number> = plan.conditions.iter().map(|condition| condition.number).collect();
    let is_valid = |point: &Vec<f64>| {
        let values = circuit.tape(&numbers).run(point);
        plan.conditions
            .iter()
            .zip(values)
            .all(|(condition, value)| condition.admits(&Scalar::from_float(value), circuit))
    };
    let parts = |&Loss { value, error, fallback, .. }: &Loss| match fallback {
        Some(fallback) => [value, error, fallback.value_bound, fallback.error],
        None => [value, error, error, error],
    };
    let roots: Vec<Number> = losses.iter().flat_map(parts).collect();
    let measure = |point: Vec<f64>| {
        let values: Vec<f64> = circuit.tape(&roots).run(&point);
        losses.iter().enumerate().map(move |(index, &loss)| {
            let [value, error, value_bound, estimate] =
                [0, 1, 2, 3].map(|part| values[4 * index + part]);
            let value_bound = if value_bound.is_nan() { f64::INFINITY } else { value_bound };
            SampledLoss { loss, value, error, value_bound, estimate }
        })
    };
    let points = points.iter().map(|point| point.iter().map(Scalar::to_f64).collect::<Vec<_>>());
    points.filter(is_valid).flat_map(measure).collect()
}

/// The least and the greatest value of each parameter. For a parameter with both a value and a
/// range, `prefers_ranges` picks the range.
fn extents(params: &[Param], prefers_ranges: bool) -> Vec<[Scalar; 2]> {
    params
        .iter()
        .map(|param| match (&param.value, &param.range) {
            (Some((value, _)), range) if range.is_none() || !prefers_ranges => {
                [value.clone(), value.clone()]
            }
            (_, range) => range.clone().map_or([Scalar::ZERO, Scalar::ZERO], Into::into),
        })
        .collect()
}

/// Points that fill the ranges evenly, by Weyl's sequence. Empty if every parameter is fixed.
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
            .collect()
    };
    let count = if ends.iter().any(|[low, high]| low != high) { INNER_POINTS } else { 0 };
    (1..=count).map(point).collect()
}

/// The centre of the ranges and their corners. With more than four open parameters, only some
/// corners are taken.
fn points(params: &[Param], prefers_ranges: bool) -> Vec<Vec<Scalar>> {
    let ends = extents(params, prefers_ranges);
    let open: Vec<usize> =
        (0..ends.len()).filter(|&param| ends[param][0] != ends[param][1]).collect();
    let corner = |corner: usize| {
        // With more than four parameters, each takes its side from the parity of some bits of
        // `corner`. Any two of 15 parameters then meet in all four combinations.
        let mask =
            |rank: usize| if open.len() <= 4 { 1 << rank } else { rank % (MAX_CORNERS - 1) + 1 };
        let side = |param: usize| {
            open.binary_search(&param)
                .map_or(0, |rank| (corner & mask(rank)).count_ones() as usize % 2)
        };
        ends.iter().enumerate().map(|(param, ends)| ends[side(param)].clone()).collect()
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
