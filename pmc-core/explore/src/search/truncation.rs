//! Dynamic truncation: explores only where the probability goes, within the time, the jumps or the
//! reward that matter. The idea of a cut with a measured loss is that of Zhang, Hermanns, Hahn and
//! Wachter.
//!
//! This file says how mass moves under each kind of bound, and `flow.rs` moves it. Both only choose
//! the states. What is lost at the unexplored states is measured by `operators::loss`.

use pmc_base::diagnostic::Result;
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_model::{Clock, Expr, HorizonSegment, Time};

use super::Explorer;
use super::flow::{Flow, FlowEnd, Masses, StepRule};
use crate::{Stop, Symbolic};

/// The values tried for the free parameter of Chernoff's bound on a reward, each times the reward
/// bound. The best value is about the number of extra jumps that a rare path makes.
const TILTS: [f64; 5] = [0.0, 4.0, 16.0, 64.0, 256.0];

/// The settings of a truncated search.
#[derive(Clone, Debug)]
pub struct Truncation {
    /// The points at which mass is simulated. The explored states suffice for each of them.
    pub points: Vec<Vec<Scalar>>,
    /// Less mass than this is dropped.
    pub threshold: f64,
    /// The simulation ends after about this many times the number of steps that it took to find the
    /// latest new state.
    pub idle_steps: u64,
    /// A further limit on the states. Unlike the limit in `Extent`, it does not lower the limit on
    /// work.
    pub max_states: usize,
    /// The reward structures that get an estimate beyond the cut, even if a bound is known.
    pub estimated: Vec<usize>,
}

/// Expands the states that matter to the properties at each point. Returns the limit that stopped
/// the search, or `None` if it finished.
pub(super) fn follow_mass(
    explorer: &mut Explorer,
    truncation: &Truncation,
) -> Result<Option<Stop>> {
    let model = explorer.model;
    let start: Masses = StateId::below(explorer.space.initial).map(|state| (state, 1.0)).collect();
    for point in &truncation.points {
        let circuit = &mut *explorer.weigher.circuit;
        let point: Vec<Number> =
            point.iter().map(|value| circuit.constant(value.clone())).collect();
        let mut value = |end: &Expr| {
            let number =
                Symbolic { circuit, params: &point, state: &[], answers: &[] }.number(end)?;
            // A bound that is too close to call only leaves the cut early, and the loss shows that.
            Ok(circuit.value(number).map_or(0.0, Scalar::to_f64))
        };
        let formulas = model.properties.iter().map(|property| &property.formula);
        let mut segments = model.horizon(formulas, &mut value)?;
        // Even a formula without an operator has the commands of its initial states checked.
        if segments.is_empty() {
            segments.push(HorizonSegment { clock: Clock::Time, amount: 0.0, then: Vec::new() });
        }
        let mut flow = Flow::new(explorer, truncation, point);
        if let Some(stop) = follow(&mut flow, model.kind.time(), &segments, &start)? {
            return Ok(Some(stop));
        }
    }
    Ok(None)
}

/// Simulates each segment from `start`, and then the segments nested in it from the states that it
/// visited. Returns the limit that stopped the search, if any.
fn follow(
    flow: &mut Flow,
    time: Time,
    segments: &[HorizonSegment],
    start: &Masses,
) -> Result<Option<Stop>> {
    for &HorizonSegment { clock, amount, ref then } in segments {
        let within_steps = |step: u64| f64::from(step as f64 <= amount);
        let end = match (clock, time) {
            (Clock::Time, Time::Continuous) => in_time(flow, start, amount)?,
            (Clock::Time, Time::Discrete) => {
                let step_rule = |exit: f64, _| Some(StepRule { totals: [1.0], stay: 1.0 - exit });
                flow.run(start, [1.0], None, within_steps, step_rule)?
            }
            (Clock::Jumps, _) => {
                let step_rule = |exit, _| Some(StepRule { totals: [exit], stay: 0.0 });
                flow.run(start, [1.0], None, within_steps, step_rule)?
            }
            (Clock::Reward(structure), _) => on_reward(flow, time, start, structure, amount)?,
        };
        let stop = match end {
            FlowEnd::Done(visited) => follow(flow, time, then, &visited)?,
            FlowEnd::RateExceeded(_) => Some(Stop::Work),
            FlowEnd::AtLimit(stop) => Some(stop),
        };
        if stop.is_some() {
            return Ok(stop);
        }
    }
    Ok(None)
}

/// Simulates up to the time `horizon` by uniformisation. It restarts at a higher rate whenever a
/// state needs one, as long as the limit on work allows.
fn in_time(flow: &mut Flow, start: &Masses, horizon: f64) -> Result<FlowEnd> {
    let mut rate = f64::MIN_POSITIVE;
    loop {
        let chance = |step: u64| chance_of_more(step as f64, rate * horizon);
        let step_rule =
            |exit: f64, _| (exit <= rate).then_some(StepRule { totals: [rate], stay: rate - exit });
        match flow.run(start, [1.0], None, chance, step_rule)? {
            // The factor leaves room to spare, so that restarts are rare.
            FlowEnd::RateExceeded(exit) if flow.affords(exit * horizon) => rate = 1.4 * exit,
            end => return Ok(end),
        }
    }
}

/// Simulates until `max_reward` is earned. It goes jump by jump, since a state without a reward
/// uses up none of the bound.
///
/// By Chernoff's bound, the probability that the reward R is at most y is at most the mean of exp(s
/// (y - R)), for each s ≥ 0. Each lane carries that mean for one s.
fn on_reward(
    flow: &mut Flow,
    time: Time,
    start: &Masses,
    structure: usize,
    max_reward: f64,
) -> Result<FlowEnd> {
    let step_rule = |exit: f64, reward: f64| {
        // The mean of exp(-s R) for one stay is exit / total: it is exponential, or geometric.
        let total = |tilt: f64| match time {
            _ if tilt == 0.0 || reward == 0.0 => exit,
            Time::Continuous => exit + tilt * reward / max_reward.max(0.0),
            Time::Discrete => exit + (tilt * reward / max_reward.max(0.0)).exp_m1(),
        };
        Some(StepRule { totals: TILTS.map(total), stay: 0.0 })
    };
    flow.run(start, TILTS.map(f64::exp), Some(structure), |_| 1.0, step_rule)
}

/// Chernoff's bound on the chance that a Poisson clock ticks more than `ticks` times.
fn chance_of_more(ticks: f64, expected: f64) -> f64 {
    let more = ticks + 1.0;
    if more <= expected { 1.0 } else { (more - expected + more * (expected / more).ln()).exp() }
}
