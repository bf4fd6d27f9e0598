//! Until with a bound on both time and a reward, as the joint distribution of the state and the reward
//! in a chain whose decided states are absorbing and earn nothing (Baier, Haverkort, Hermanns and Katoen).

use std::collections::BTreeMap;

use pmc_base::graph::StateId;
use pmc_base::request::RewardMethod;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Relation;
use rustc_hash::FxHashMap;

use super::timed::{TimeInterval, probabilities, timed_until};
use super::until::{Question, Until};
use crate::solve::strategy::reward::within_bounds;
use crate::solve::{BEYOND, Column, Levels, Result, START, Solver, System, TIME};

/// An interval of time and an interval of reward, which a path must meet at the same moment.
pub struct DoubleBound {
    pub time: TimeInterval,
    pub reward: TimeInterval,
    /// What each state earns in a unit of time.
    pub rates: Vec<Number>,
}

impl DoubleBound {
    /// Whether the reward interval starts at 0, and the time interval starts at 0 or is one
    /// instant.
    pub fn is_plain(&self) -> bool {
        let is_instant = self.time.length == Some(Mass::ZERO) && !self.reward.is_open[1];
        !self.reward.may_wait() && (is_instant || !self.time.may_wait())
    }
}

/// Until within both intervals, where one of them is trivial or the bound is plain. Returns `None`
/// for any other window, which opens late and needs the method of `opening.rs`.
pub(super) fn doubly_bounded(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    bound: &DoubleBound,
    question: Question,
    wanted: &[StateId],
) -> Option<Result<Vec<Number>>> {
    let DoubleBound { time, reward, ref rates } = *bound;
    Some(match (time.end, reward.end) {
        (_, None) if !reward.may_wait() => {
            timed_until(solver, chain, until, (time, None), question, wanted)
        }
        (None, _) if !time.may_wait() => {
            let clock: Vec<Mass> = rates.iter().map(|&rate| solver.circuit.mass(rate)).collect();
            timed_until(solver, chain, until, (reward, Some(&clock)), question, wanted)
        }
        (Some(duration), Some(most)) if bound.is_plain() => {
            from_start(solver, chain, until, bound, [duration, most], wanted)
        }
        _ => return None,
    })
}

/// Until within a plain bound, whose time ends at `duration` and whose reward ends at `most`.
fn from_start(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    bound: &DoubleBound,
    [duration, most]: [Number; 2],
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let DoubleBound { time, reward, ref rates } = *bound;
    let circuit = &mut *solver.circuit;
    let is_instant = time.length == Some(Mass::ZERO);
    let successes: Vec<Truth> = if is_instant {
        let at_once = circuit.not(time.waits);
        let succeeds = |(&left, &right): (&Truth, &Truth)| {
            let stays = circuit.or(left, at_once);
            circuit.and(stays, right)
        };
        until.stays.iter().zip(&until.succeeds).map(succeeds).collect()
    } else {
        until.succeeds.clone()
    };
    let moving = if is_instant { &until.stays } else { &until.goes_on };
    let method = solver.tuning.reward_method;
    let mut levels = Levels::default();
    let entry = |state: StateId| {
        let rate = circuit.select(moving[state], rates[state], Number::ZERO);
        match method {
            RewardMethod::Sericola => levels.entry(circuit, rate),
            _ => (TIME, circuit.mass(rate)),
        }
    };
    let earning: Vec<(Column, Mass)> = chain.states().map(entry).collect();
    let ends = until.ends(circuit, &successes);
    let if_beyond = Truth::of(until.negated);
    let payoffs =
        |state: StateId| [(START, ends[state]), (BEYOND, if_beyond.mass()), earning[state]];
    let system = System::of_chain(circuit, chain, wanted, |state| moving[state], payoffs);
    let masses = within_bounds(solver, system, &levels, duration, most)?;
    let circuit = &mut *solver.circuit;
    let is_empty = circuit.or(time.is_empty, reward.is_empty);
    let values = probabilities(circuit, masses);
    Ok(values
        .into_iter()
        .map(|value| circuit.select(is_empty, if_beyond.number(), value))
        .collect())
}

/// Returns whether a reward rate is positive, and a safe divisor: the rate if it is positive,
/// otherwise 1.
pub(super) fn earning(circuit: &mut Circuit, rate: Number) -> (Truth, Number) {
    let earns = circuit.relate(Relation::Greater, rate, Number::ZERO);
    (earns, circuit.select(earns, rate, Number::ONE))
}

/// Groups the wanted states by their reward rate, calls `values` once for each group, and returns
/// the results in the order of `wanted`.
pub(super) fn by_rate<T: Copy>(
    rates: &[Number],
    wanted: &[StateId],
    mut values: impl FnMut(Number, &[StateId]) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    let mut groups = BTreeMap::<Number, Vec<StateId>>::new();
    let mut by_state = FxHashMap::default();
    for &state in wanted {
        groups.entry(rates[state]).or_default().push(state);
    }
    for (rate, states) in groups {
        by_state.extend(states.iter().copied().zip(values(rate, &states)?));
    }
    Ok(wanted.iter().map(|state| by_state[state]).collect())
}
