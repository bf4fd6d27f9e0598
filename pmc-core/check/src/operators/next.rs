//! The next state of a chain: after one step, or after a jump that comes within an interval of time.

use pmc_base::graph::{ChoiceId, StateId};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;

use super::reward_bound::{by_rate, earning};
use super::timed::{TimeInterval, probabilities};
use crate::solve::{
    Column, Goal, NO, REWARD, Result, START, Solver, Sums, System, YES, absorb, after_steps,
    transient,
};

/// The probability that the first step leads to one of `targets`.
pub fn step(
    solver: &mut Solver,
    chain: &Explicit,
    targets: &[Truth],
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let payoffs = |state: StateId| [(START, targets[state].mass())];
    let system = System::of_chain(solver.circuit, chain, wanted, |_| Truth::TRUE, payoffs);
    after_steps(solver, &system, 1, true)
}

/// The total rate of a state's jumps to targets (`hit`), to other states (`miss`), and to any
/// state.
#[derive(Clone, Copy)]
struct JumpRates {
    hit: Mass,
    miss: Mass,
    all: Mass,
}

/// The probability that the first jump comes within `interval` and leads to one of `targets`, or
/// the complement if `negated` is set. A self-loop counts as a jump.
pub fn jump(
    solver: &mut Solver,
    chain: &Explicit,
    targets: &[Truth],
    interval: TimeInterval,
    negated: bool,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let circuit = &mut *solver.circuit;
    let chain = chain.without_deadlocks(circuit);
    let mut total = |state: StateId, counts: fn(&mut Circuit, Truth) -> Truth| {
        let term = |&(target, rate): &(StateId, Mass)| {
            let counts = counts(circuit, targets[target]);
            circuit.product(counts, rate)
        };
        let terms: Vec<Mass> = chain.edges_from(state).iter().map(term).collect();
        circuit.total_mass(&terms)
    };
    let of_state = |&state: &StateId| JumpRates {
        hit: total(state, |_, is_target| is_target),
        miss: total(state, Circuit::not),
        all: total(state, |_, _| Truth::TRUE),
    };
    let jumps: Vec<JumpRates> = wanted.iter().map(of_state).collect();
    let at_opening = match interval.length {
        None => {
            let system =
                isolated_states(circuit, &jumps, |_, jumps| [(YES, jumps.hit), (NO, jumps.miss)]);
            let values = absorb(solver, system, if negated { Goal::Miss } else { Goal::Reach })?;
            values.into_iter().map(|value| solver.circuit.mass(value)).collect::<Vec<_>>()
        }
        Some(length) => {
            let system = isolated_states(circuit, &jumps, |_, JumpRates { hit, miss, all }| {
                [
                    (REWARD, if negated { miss } else { hit }),
                    (NO, all),
                    (START, Truth::of(negated).mass()),
                ]
            });
            transient(solver, &system, length)?
        }
    };
    // A jump during the wait is too early.
    let system = isolated_states(solver.circuit, &jumps, |state, JumpRates { all, .. }| {
        [(REWARD, if negated { all } else { Mass::ZERO }), (NO, all), (START, at_opening[state])]
    });
    let masses = transient(solver, &system, interval.wait)?;
    Ok(probabilities(solver.circuit, masses))
}

/// Like [`jump`], with an interval for the reward too. A state earns at one rate until it jumps, so
/// the reward interval translates into an interval of time.
pub fn rewarded_jump(
    solver: &mut Solver,
    chain: &Explicit,
    targets: &[Truth],
    ([time, reward], rates): ([TimeInterval; 2], &[Number]),
    negated: bool,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    by_rate(rates, wanted, |rate, states| {
        let circuit = &mut *solver.circuit;
        let (earns, pace) = earning(circuit, rate);
        let start = circuit.div(reward.start, pace);
        let start = circuit.max(start, time.start);
        let end = reward.end.map(|end| circuit.div(end, pace));
        let end = end.into_iter().chain(time.end).reduce(|a, b| circuit.min(a, b));
        let end = end.map(|end| circuit.max(end, start));
        let both = TimeInterval::new(circuit, start, end, [false; 2]);
        let excludes_zero = circuit.or(reward.waits, reward.is_empty);
        let if_earning = jump(solver, chain, targets, both, negated, states)?;
        let if_free = jump(solver, chain, targets, time, negated, states)?;
        let either = |(if_earning, if_free): (Number, Number)| {
            let if_free =
                solver.circuit.select(excludes_zero, Truth::of(negated).number(), if_free);
            solver.circuit.select(earns, if_earning, if_free)
        };
        Ok(if_earning.into_iter().zip(if_free).map(either).collect())
    })
}

/// The value of [`jump`] for each choice of the wanted states of a Markov automaton, in order. An
/// action counts as a jump at time 0.
pub fn by_choice(
    solver: &mut Solver,
    model: &Explicit,
    targets: &[Truth],
    interval: TimeInterval,
    negated: bool,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    // Each choice is a state of its own, after those of the model. A delay without a rate loops back.
    let choices: Vec<(StateId, ChoiceId)> = wanted
        .iter()
        .flat_map(|&state| model.choices(state).map(move |choice| (state, choice)))
        .collect();
    let rows = model
        .states()
        .map(|_| &[][..])
        .chain(choices.iter().map(|&(_, choice)| model.edges(choice)));
    let chain = Explicit::new(model.time, 0, None, rows.map(|row| row.iter().copied()).collect());
    let targets: Vec<Truth> =
        targets.iter().copied().chain(choices.iter().map(|&(state, _)| targets[state])).collect();
    let choice_states: Vec<StateId> = chain.states().skip(model.state_count()).collect();
    let circuit = &mut *solver.circuit;
    let any_time = TimeInterval::up_to(circuit, None);
    let is_late = circuit.or(interval.waits, interval.is_empty);
    let delays = jump(solver, &chain, &targets, interval, negated, &choice_states)?;
    let actions = jump(solver, &chain, &targets, any_time, negated, &choice_states)?;
    let value = |(&(_, choice), (delay, action))| {
        if model.is_action(choice) {
            solver.circuit.select(is_late, Truth::of(negated).number(), action)
        } else {
            delay
        }
    };
    Ok(choices.iter().zip(delays.into_iter().zip(actions)).map(value).collect())
}

/// A system with one state for each entry of `jumps` and no edges between them: every jump is an
/// exit.
fn isolated_states<const N: usize>(
    circuit: &mut Circuit,
    jumps: &[JumpRates],
    row: impl Fn(StateId, JumpRates) -> [(Column, Mass); N],
) -> System {
    System::reachable(
        circuit,
        jumps.len(),
        StateId::below(jumps.len()),
        Sums::Any,
        |_, state, entries| {
            entries.extend(row(state, jumps[state]));
        },
    )
}
