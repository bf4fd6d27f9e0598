//! Until on a chain, as PCTL defines it (Hansson and Jonsson): without a bound, and within steps.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Time;

use crate::solve::{
    Count, Fixpoint, Goal, NO, REWARD, Result, START, Solver, System, YES, absorb, after_steps,
    fixpoint,
};

/// What is asked about a set of paths.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    Probability,
    /// The answer is positive exactly where a path exists, even one of probability 0.
    Existence,
}

/// The role of each state in `left U right`.
pub struct Until {
    /// The states that satisfy `right`.
    pub succeeds: Vec<Truth>,
    /// The states that satisfy neither operand.
    pub fails: Vec<Truth>,
    /// The states that satisfy `left` but not `right`, which leave the until undecided.
    pub goes_on: Vec<Truth>,
    /// Whether the paths that violate the until are measured, instead of those that satisfy it.
    pub negated: bool,
    /// The states in which a path must stay until the window opens.
    pub stays: Vec<Truth>,
    /// The value, after any negation, of a path that leaves `stays` before the window opens.
    pub on_leaving: Truth,
}

impl Until {
    /// Classifies the states. With an `invariant`, a path that leaves it before the window opens
    /// satisfies the until. Without an invariant, a path that leaves `left` that early violates the
    /// until.
    pub fn new(
        circuit: &mut Circuit,
        left: Vec<Truth>,
        right: Vec<Truth>,
        invariant: Option<Vec<Truth>>,
        negated: bool,
    ) -> Self {
        let split = |(&left, &right): (&Truth, &Truth)| {
            let stops = circuit.not(left);
            let open = circuit.not(right);
            (circuit.and(stops, open), circuit.and(left, open))
        };
        let (fails, goes_on) = left.iter().zip(&right).map(split).unzip();
        let on_leaving = Truth::of(negated != invariant.is_some());
        Self {
            succeeds: right,
            fails,
            goes_on,
            negated,
            stays: invariant.unwrap_or(left),
            on_leaving,
        }
    }

    /// The value of ending in each state, if a path that ends in one of `successes` satisfies the until.
    pub(super) fn ends(&self, circuit: &mut Circuit, successes: &[Truth]) -> Vec<Mass> {
        let end = |&succeeds: &Truth| if self.negated { circuit.not(succeeds) } else { succeeds };
        successes.iter().map(end).map(Mass::from).collect()
    }

    /// The value of being in each state when the window opens after a wait in continuous time.
    /// `values` holds the value of a path that starts in each state with the window already open.
    pub(super) fn on_opening(&self, circuit: &mut Circuit, values: &[Number]) -> Vec<Mass> {
        // A path that is in a state at the opening was there just before, too.
        let end = |(&stays, &value): (&Truth, &Number)| {
            let value = circuit.mass(value);
            let left = circuit.select_truth(stays, Truth::FALSE, self.on_leaving);
            let stayed = circuit.product(stays, value);
            circuit.sum(stayed, left)
        };
        self.stays.iter().zip(values).map(end).collect()
    }
}

/// Until within a window of steps. Computes the values at the step where the window opens, and from
/// them the values `wait` steps earlier.
pub(super) fn within_steps(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    (wait, end): (u64, Option<Count>),
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let at_opening = if wait == 0 { wanted.to_vec() } else { chain.states().collect() };
    let values = match end {
        Some(end) => {
            bounded(solver, chain, until, Count { most: end.most - wait, ..end }, &at_opening)?
        }
        None => unbounded(solver, chain, until, question, &at_opening)?,
    };
    if wait == 0 {
        return Ok(values);
    }
    let circuit = &mut *solver.circuit;
    let masses: Vec<Mass> = values.into_iter().map(|value| circuit.mass(value)).collect();
    let leaves: Vec<Truth> = until
        .stays
        .iter()
        .map(|&stays| circuit.select_truth(stays, Truth::FALSE, until.on_leaving))
        .collect();
    let payoffs = |state: StateId| [(REWARD, leaves[state].mass()), (START, masses[state])];
    let system = System::of_chain(circuit, chain, wanted, |state| until.stays[state], payoffs);
    after_steps(solver, &system, wait, true)
}

/// Until within the first `count` steps.
fn bounded(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    count: Count,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let decided = if until.negated { &until.fails } else { &until.succeeds };
    let first = until.ends(solver.circuit, &until.succeeds);
    let payoffs = |state: StateId| [(REWARD, decided[state].mass()), (START, first[state])];
    let system =
        System::of_chain(solver.circuit, chain, wanted, |state| until.goes_on[state], payoffs);
    after_steps(solver, &system, count, true)
}

/// Until without a bound, as absorption in the states that decide it.
pub(super) fn unbounded(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match (question, chain.time) {
        (Question::Probability, _) => {
            let exits = |state: StateId| {
                [(YES, until.succeeds[state].mass()), (NO, until.fails[state].mass())]
            };
            let system = System::of_chain(
                solver.circuit,
                chain,
                wanted,
                |state| until.goes_on[state],
                exits,
            );
            absorb(solver, system, if until.negated { Goal::Miss } else { Goal::Reach })
        }
        (Question::Existence, Time::Discrete) => possible(solver, chain, until, wanted),
        // A path goes on for ever in a state whose rates are all 0.
        (Question::Existence, Time::Continuous) => {
            let jumps = chain.without_deadlocks(solver.circuit);
            possible(solver, &jumps, until, wanted)
        }
    }
}

/// Returns 1 for each wanted state in which a satisfying path starts, and 0 for the others. A
/// negated until also holds on a path that stays undecided for ever, so it takes the greatest
/// fixpoint.
fn possible(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let (ends, kind) = if until.negated {
        (&until.fails, Fixpoint::Max)
    } else {
        (&until.succeeds, Fixpoint::Min)
    };
    let exit = |state: StateId| [(YES, ends[state].mass())];
    let system =
        System::of_chain(solver.circuit, chain, wanted, |state| until.goes_on[state], exit);
    let support = system.support(solver.circuit);
    Ok(fixpoint(solver, &support, kind)?.into_iter().map(Truth::number).collect())
}
