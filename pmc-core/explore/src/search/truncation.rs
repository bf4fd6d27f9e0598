//! Dynamic truncation: explores only where the probability goes, within the time, the jumps or the
//! reward that matter. The idea of a cut with a measured loss is that of Zhang, Hermanns, Hahn and Wachter.
//!
//! This says how mass moves on each clock, and `flow` moves it. That only chooses the states.
//! What is lost at the others is measured by `operators::loss`.

use pmc_base::diagnostic::Result;
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_model::{Clock, Expr, HorizonSegment, Time};

use super::Explorer;
use super::flow::{End, Flow, Masses, Pace};
use crate::{Stop, Symbolic};

/// For Chernoff's bound on a reward: its free parameter times the amount that may be earned. The best
/// one is about the number of jumps that a rare path makes beyond the usual.
const TILTS: [f64; 5] = [0.0, 4.0, 16.0, 64.0, 256.0];

#[derive(Clone, Debug)]
pub struct Truncation {
    /// Values of the parameters. The states are enough for each of these points.
    pub points: Vec<Vec<Scalar>>,
    /// Less mass than this is dropped.
    pub threshold: f64,
    /// How many steps without a new state end the search, for each that led to the last.
    pub idle_steps: u64,
    /// It also stops past so many states. Unlike the limit of the extent, this leaves that on work alone.
    pub max_states: usize,
    /// The reward structures that get an estimate beyond the cut, even if a bound is known.
    pub estimated: Vec<usize>,
}

/// Gives the limit that stopped it, if one did.
pub(super) fn follow_mass(
    explorer: &mut Explorer,
    truncation: &Truncation,
) -> Result<Option<Stop>> {
    let model = explorer.model;
    let start: Masses =
        StateId::below(explorer.found.initial).map(|state| (state, 1.0)).collect::<Vec<_>>();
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
        let mut legs = model.horizon(formulas, &mut value)?;
        // Even a formula without an operator has the commands of its initial states checked.
        legs.extend(legs.is_empty().then(|| HorizonSegment {
            clock: Clock::Time,
            amount: 0.0,
            then: Vec::new(),
        }));
        let mut flow = Flow::new(explorer, truncation, point);
        if let Some(stop) = follow(&mut flow, model.kind.time(), &legs, &start)? {
            return Ok(Some(stop));
        }
    }
    Ok(None)
}

fn follow(
    flow: &mut Flow,
    time: Time,
    legs: &[HorizonSegment],
    start: &Masses,
) -> Result<Option<Stop>> {
    for &HorizonSegment { clock, amount, ref then } in legs {
        let within_steps = |step: u64| f64::from(step as f64 <= amount);
        let end = match (clock, time) {
            (Clock::Time, Time::Continuous) => in_time(flow, start, amount)?,
            (Clock::Time, Time::Discrete) => {
                let pace = |exit: f64, _| Some(Pace { totals: [1.0], stay: 1.0 - exit });
                flow.run(start, [1.0], None, within_steps, pace)?
            }
            (Clock::Jumps, _) => {
                let pace = |exit, _| Some(Pace { totals: [exit], stay: 0.0 });
                flow.run(start, [1.0], None, within_steps, pace)?
            }
            (Clock::Reward(structure), _) => on_reward(flow, time, start, structure, amount)?,
        };
        let stop = match end {
            End::Done(visited) => follow(flow, time, then, &visited)?,
            End::Faster(_) => Some(Stop::Work),
            End::AtLimit(stop) => Some(stop),
        };
        if stop.is_some() {
            return Ok(stop);
        }
    }
    Ok(None)
}

/// By uniformisation, with a faster clock for as long as a state needs one and the work allows it.
fn in_time(flow: &mut Flow, start: &Masses, horizon: f64) -> Result<End> {
    let mut rate = f64::MIN_POSITIVE;
    loop {
        let chance = |step: u64| chance_of_more(step as f64, rate * horizon);
        let pace =
            |exit: f64, _| (exit <= rate).then_some(Pace { totals: [rate], stay: rate - exit });
        match flow.run(start, [1.0], None, chance, pace)? {
            // With room to spare, so that it seldom starts again.
            End::Faster(exit) if flow.affords(exit * horizon) => rate = 1.4 * exit,
            end => return Ok(end),
        }
    }
}

/// Jump by jump, since a state without a reward takes no time on this clock. The chance of a path with
/// a reward R of at most y is below the mean of exp(s (y - R)) for each s, and each lane carries one.
fn on_reward(
    flow: &mut Flow,
    time: Time,
    start: &Masses,
    structure: usize,
    most: f64,
) -> Result<End> {
    let pace = |exit: f64, reward: f64| {
        // The mean of exp(-s R) for one stay is exit / total: it is exponential, or geometric.
        let total = |tilt: f64| match time {
            _ if tilt == 0.0 || reward == 0.0 => exit,
            Time::Continuous => exit + tilt * reward / most.max(0.0),
            Time::Discrete => exit + (tilt * reward / most.max(0.0)).exp_m1(),
        };
        Some(Pace { totals: TILTS.map(total), stay: 0.0 })
    };
    flow.run(start, TILTS.map(f64::exp), Some(structure), |_| 1.0, pace)
}

/// Chernoff's bound on the chance that a Poisson clock ticks more than `ticks` times.
fn chance_of_more(ticks: f64, expected: f64) -> f64 {
    let more = ticks + 1.0;
    if more <= expected { 1.0 } else { (more - expected + more * (expected / more).ln()).exp() }
}
