//! The probability of the paths that a truncated chain cannot follow (Zhang, Hermanns, Hahn and
//! Wachter).
//!
//! A state of the frontier has no edges, so a value comes out as if paths ended there. Its error is
//! at most the probability of reaching the frontier while the outcome is still open, times a bound
//! on the value of a path.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Time;

use super::bound::{Bound, within};
use super::counter::{Counted, RewardWindow};
use super::objective::{Objective, Paths};
use super::reward::{Duration, Horizon};
use super::timed::TimeInterval;
use super::until::{Question, Until};
use crate::solve::{Budget, Result, Solver, Tuning};

/// The loss only bounds an error, so it needs few digits.
const ACCURACY: f64 = 0.01;

/// The probability, from each wanted state, of reaching the cut while the objective is still
/// undecided.
///
/// `doubts` marks the states in which the cut leaves an operand undecided, and those count as cut
/// too. `window` is the objective's bound on a reward in discrete time, if it has one.
pub fn lost(
    solver: &mut Solver,
    chain: &Explicit,
    (objective, window): (&Objective, Option<&RewardWindow>),
    (frontier, doubts): (&[bool], &[Truth]),
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let circuit = &mut *solver.circuit;
    // `matters` marks the states in which the rest of a path affects the value (`None` means all
    // states), and `bound` says for how long it does.
    let (matters, bound) = match objective {
        Objective::Probability(Paths::Next(_) | Paths::TimedNext { .. }) => {
            return Ok(in_one_jump(circuit, chain, frontier, doubts, wanted));
        }
        Objective::Probability(Paths::Until(until, bound)) => {
            let may_wait = may_wait(bound) || window.is_some_and(|window| window.least > 0);
            (Some(if may_wait { &until.stays } else { &until.goes_on }), from_zero(circuit, bound))
        }
        Objective::Reward(_, Horizon::Cumulative(end) | Horizon::Instant(end)) => match *end {
            Duration::Steps(count) => (None, Bound::Steps(0, Some(count))),
            Duration::Time(end) => (None, Bound::Time(TimeInterval::up_to(circuit, Some(end)))),
        },
        _ => return Ok(vec![Number::ONE; wanted.len()]),
    };
    let matters_if = |state: StateId, is_cut: bool| {
        if frontier[state] == is_cut {
            matters.map_or(Truth::TRUE, |matters| matters[state])
        } else {
            Truth::FALSE
        }
    };
    let goes_on: Vec<Truth> = chain
        .states()
        .map(|state| circuit.select_truth(doubts[state], Truth::FALSE, matters_if(state, false)))
        .collect();
    let succeeds: Vec<_> =
        chain.states().map(|state| circuit.or(doubts[state], matters_if(state, true))).collect();
    let until = Until::new(circuit, goes_on, succeeds, None, false);
    let rough =
        &mut Solver::new(circuit, Tuning { accuracy: ACCURACY, ..solver.tuning }, Budget::NONE);
    rough.progress = solver.progress.clone();
    match (window, &bound) {
        (Some(RewardWindow { costs, most, .. }), Bound::Steps(_, None)) => {
            let window = RewardWindow { costs: costs.clone(), least: 0, most: *most };
            Counted::new(rough, chain, &until, (0, None), &window, wanted)?.probability(rough, None)
        }
        _ => within(rough, chain, &until, &bound, Question::Probability, wanted),
    }
}

/// The probability that the next state is in doubt, whenever the jump comes. It is 1 at the
/// frontier.
fn in_one_jump(
    circuit: &mut Circuit,
    chain: &Explicit,
    frontier: &[bool],
    doubts: &[Truth],
    wanted: &[StateId],
) -> Vec<Number> {
    let looped = (chain.time == Time::Continuous).then(|| chain.without_deadlocks(circuit));
    let lost = |&state: &StateId| {
        let edges = looped.as_ref().unwrap_or(chain).edges_from(state);
        let (doubtful, all): (Vec<Mass>, Vec<Mass>) =
            edges.iter().map(|&(next, rate)| (circuit.product(doubts[next], rate), rate)).unzip();
        match circuit.total_mass(&doubtful) {
            _ if frontier[state] => Number::ONE,
            Mass::ZERO => Number::ZERO,
            doubtful => {
                let all = circuit.total_mass(&all);
                let share = circuit.share(doubtful, all);
                circuit.number(share, true)
            }
        }
    };
    wanted.iter().map(lost).collect()
}

/// Whether a path may have to go on from a state that satisfies the right operand.
fn may_wait(bound: &Bound) -> bool {
    match bound {
        Bound::Steps(wait, _) => *wait > 0,
        Bound::Time(interval) | Bound::Reward(interval, _) => interval.may_wait(),
        Bound::Both(both) => both.time.may_wait() || both.reward.may_wait(),
    }
}

/// A bound on one clock, which holds from the start for as long as `bound` can still be met.
fn from_zero(circuit: &mut Circuit, bound: &Bound) -> Bound {
    match bound {
        Bound::Steps(_, end) => Bound::Steps(0, *end),
        Bound::Time(time) => Bound::Time(TimeInterval::up_to(circuit, time.end)),
        Bound::Reward(reward, rates) => {
            Bound::Reward(TimeInterval::up_to(circuit, reward.end), rates.clone())
        }
        Bound::Both(both) if both.time.end.is_some() => {
            Bound::Time(TimeInterval::up_to(circuit, both.time.end))
        }
        Bound::Both(both) => {
            let rates: Vec<_> = both.rates.iter().map(|&rate| circuit.mass(rate)).collect();
            Bound::Reward(TimeInterval::up_to(circuit, both.reward.end), rates)
        }
    }
}
