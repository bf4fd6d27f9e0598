//! The chance of the paths that a truncated chain cannot follow (Zhang, Hermanns, Hahn and Wachter).
//!
//! A state of the frontier has no edges, so a value comes out as if paths ended there. That is wrong
//! by at most the chance of getting there while it matters, times the most that is at stake.

use super::until::{Bound, Until, within};
use super::{DoubleBound, Duration, Horizon, Objective, Paths, Question, TimeInterval};
use crate::circuit::{Number, Truth};
use crate::explicit::Explicit;
use crate::graph::StateId;
use crate::solve::Budget;
use crate::solve::{Result, Solver, Tuning};

/// A bound needs few digits.
const ACCURACY: f64 = 0.01;

/// `doubts` says in which states the cut leaves an operand of the objective open. Those count as cut too.
pub fn lost(
    solver: &mut Solver,
    chain: &Explicit,
    objective: &Objective,
    (frontier, doubts): (&[bool], &[Truth]),
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let circuit = &mut *solver.circuit;
    if let Objective::Probability(Paths::Next(_)) = objective {
        let is_lost = |&state: &StateId| {
            let next = chain.edges_from(state).iter().map(|&(target, _)| doubts[target]);
            next.fold(Truth::of(frontier[state]), |any, doubt| circuit.or(any, doubt)).number()
        };
        return Ok(wanted.iter().map(is_lost).collect());
    }
    let Some((matters, end)) = reach(objective) else { return Ok(vec![Number::ONE; wanted.len()]) };
    let matters_if = |state: StateId, is_cut: bool| match frontier[state] == is_cut {
        true => matters.map_or(Truth::TRUE, |matters| matters[state]),
        false => Truth::FALSE,
    };
    let goes_on: Vec<Truth> = chain
        .states()
        .map(|state| circuit.select_truth(doubts[state], Truth::FALSE, matters_if(state, false)))
        .collect();
    let until = Until {
        succeeds: chain
            .states()
            .map(|state| circuit.or(doubts[state], matters_if(state, true)))
            .collect(),
        fails: vec![Truth::FALSE; frontier.len()],
        stays: goes_on.clone(),
        goes_on,
        negated: false,
        on_leaving: Truth::FALSE,
    };
    let bound = match end {
        Duration::Steps(count) => Bound::Steps(0, Some(count)),
        Duration::Time(end) => {
            Bound::Time(TimeInterval::new(circuit, Number::ZERO, Some(end), [false; 2]))
        }
    };
    let rough =
        &mut Solver::new(circuit, Tuning { accuracy: ACCURACY, ..solver.tuning }, Budget::NONE);
    rough.progress = solver.progress.clone();
    within(rough, chain, &until, &bound, Question::Probability, wanted)
}

/// The states from which it matters how a path goes on, unless it always does, and for how long.
/// None if there is no end to that.
fn reach(objective: &Objective) -> Option<(Option<&[Truth]>, Duration)> {
    match objective {
        Objective::Probability(Paths::Until(until, bound)) => {
            let (may_wait, end) = match bound {
                Bound::Steps(wait, end) => (*wait > 0, Duration::Steps((*end)?)),
                Bound::Time(time) | Bound::Both(DoubleBound { time, .. }) => {
                    (time.may_wait(), Duration::Time(time.end?))
                }
                Bound::Reward(..) => return None,
            };
            Some((Some(if may_wait { &until.stays } else { &until.goes_on }), end))
        }
        Objective::Reward(_, Horizon::Cumulative(end) | Horizon::Instant(end)) => {
            Some((None, *end))
        }
        _ => None,
    }
}
