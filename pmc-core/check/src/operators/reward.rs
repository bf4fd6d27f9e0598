//! Expected rewards on a chain (Filieri and Tamburrelli), and the long run.

use pmc_base::graph::StateId;
use pmc_circuit::{Mass, Number, Truth};
use pmc_explore::Earnings;
use pmc_explore::explicit::Explicit;

use crate::solve::{
    Column, Count, Goal, REWARD, Result, START, Solver, System, TIME, YES, absorb, after_steps,
    transient,
};

/// The part of a path over which a reward is accumulated.
pub enum Horizon {
    /// Until one of these states is reached.
    Target(Vec<Truth>),
    /// From the start, for the given duration.
    Cumulative(Duration),
    /// After waiting for the first duration, for the length of the second.
    Between(Duration, Duration),
    /// Only the state reward at the end of the duration counts.
    Instant(Duration),
    Total,
    /// The long-run average for each step or unit of time.
    LongRun,
}

/// A number of steps in discrete time, or a length of continuous time.
#[derive(Clone, Copy)]
pub enum Duration {
    Steps(Count),
    Time(Number),
}

/// The expected reward over `horizon`, from each wanted state.
pub fn expected(
    solver: &mut Solver,
    chain: &Explicit,
    earnings: &Earnings<Mass>,
    horizon: &Horizon,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let total = |state: StateId| earnings.total[chain.only_choice(state)];
    match horizon {
        Horizon::Target(reached) => {
            let circuit = &mut *solver.circuit;
            let open: Vec<Truth> = reached.iter().map(|&reached| circuit.not(reached)).collect();
            let earned: Vec<Mass> =
                chain.states().map(|state| circuit.product(open[state], total(state))).collect();
            let payoffs = |state: StateId| [(YES, reached[state].mass()), (REWARD, earned[state])];
            let system = System::of_chain(circuit, chain, wanted, |state| open[state], payoffs);
            absorb(solver, system, Goal::ReachabilityReward)
        }
        Horizon::Cumulative(end) => {
            after(solver, chain, *end, |state| (REWARD, total(state)), wanted)
        }
        Horizon::Between(wait, length) => {
            let all: Vec<StateId> = chain.states().collect();
            let values = after(solver, chain, *length, |state| (REWARD, total(state)), &all)?;
            let starts: Vec<Mass> =
                values.into_iter().map(|value| solver.circuit.mass(value)).collect();
            after(solver, chain, *wait, |state| (START, starts[state]), wanted)
        }
        Horizon::Instant(end) => {
            after(solver, chain, *end, |state| (START, earnings.state[state]), wanted)
        }
        Horizon::Total => forever(solver, chain, total, Goal::TotalReward, wanted),
        Horizon::LongRun => {
            forever(solver, chain, total, Goal::LongRun { is_probability: false }, wanted)
        }
    }
}

/// The long-run probability of being in a state where `holds` is true.
pub fn steady(
    solver: &mut Solver,
    chain: &Explicit,
    holds: &[Truth],
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    forever(
        solver,
        chain,
        |state| holds[state].mass(),
        Goal::LongRun { is_probability: true },
        wanted,
    )
}

/// The expected payoff within a duration. A `REWARD` payoff accumulates along the way, and a
/// `START` payoff counts only in the last state.
fn after(
    solver: &mut Solver,
    chain: &Explicit,
    end: Duration,
    payoff: impl Fn(StateId) -> (Column, Mass),
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let system =
        System::of_chain(solver.circuit, chain, wanted, |_| Truth::TRUE, |state| [payoff(state)]);
    match end {
        Duration::Steps(count) => after_steps(solver, &system, count, false),
        Duration::Time(end) => {
            let duration = solver.circuit.mass(end);
            let masses = transient(solver, &system, duration)?;
            Ok(masses.into_iter().map(|mass| solver.circuit.number(mass, false)).collect())
        }
    }
}

/// The total or the long-run average of `reward` over an infinite path, as `goal` says.
fn forever(
    solver: &mut Solver,
    chain: &Explicit,
    reward: impl Fn(StateId) -> Mass,
    goal: Goal,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let payoffs = |state| [(REWARD, reward(state)), (TIME, Mass::ONE)];
    let system = System::of_chain(solver.circuit, chain, wanted, |_| Truth::TRUE, payoffs);
    absorb(solver, system, goal)
}
