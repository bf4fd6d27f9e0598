//! The best and the worst scheduler of a Markov automaton within a time bound. This builds the tables of
//! `runtime::mdp::deadline`, which has the method and its error bound.
//!
//! Invariant: the row of an action comes after the rows of all the states that it leads to.

use pmc_base::graph::StateId;
use pmc_circuit::Mass;
use pmc_circuit::kernel::{Algorithm, Deadline};

use super::Optimisation;
use super::problem::Problem;
use crate::solve::system::tabulate::Tables;
use crate::solve::{Refusal, Result, Solver};

/// The optimal mass of each wanted state: what is earned within `duration`, plus the value of the state in which
/// the time runs out. `starts` has that value for each state of the explored model.
pub fn deadline(
    solver: &mut Solver,
    problem: Problem,
    starts: &[Mass],
    duration: Mass,
    optimisation: Optimisation,
) -> Result<Vec<Mass>> {
    let circuit = &mut *solver.circuit;
    let problem = problem.without_settled(circuit, starts, optimisation).lumped(circuit, starts);
    let problem = problem.without_action_cycles(circuit)?;
    let model = &problem.model;
    let mut tables = Tables::default();
    let edges = model.states().flat_map(|state| model.edges_from(state));
    circuit.test_duration(duration, edges.map(|&(_, weight)| weight));
    // The rows of the delays come first. Their rates are scaled so that the bound is one unit of time.
    let mut owners = Vec::new();
    let mut ends = Vec::new();
    let mut rewards = Vec::new();
    for state in model.states().filter(|&state| !model.is_urgent(state)) {
        let leaving = model.edges_from(state).iter().filter(|&&(target, _)| target != state);
        tables.add_row(leaving.map(|&(target, rate)| (target, circuit.product(rate, duration))));
        owners.push(state.index() as u32);
        ends.push(tables.place(
            problem.ends[state].map_or_else(|| starts[problem.origins[state]], |end| end.mass),
        ));
        let rate = model.choices(state).next().map_or(Mass::ZERO, |delay| model.reward(delay));
        rewards.push(circuit.product(rate, duration));
    }
    // The depth of a state is the most actions that can follow each other from it.
    let mut depths = vec![0; problem.size()];
    let mut depth = 0;
    for state in model.urgent_order().expect("no cycle of actions is left") {
        depths[state] =
            1 + model.edges_from(state).iter().fold(0, |most, edge| depths[edge.0].max(most));
        depth = depths[state].max(depth);
        for choice in model.choices(state) {
            tables.add_row(model.edges(choice).iter().copied());
            owners.push(state.index() as u32);
            rewards.push(model.reward(choice));
        }
    }
    let rewards: Vec<_> = if model.has_rewards() {
        rewards.into_iter().map(|reward| tables.place(reward)).collect()
    } else {
        Vec::new()
    };
    let states = problem.size();
    let order = solver.tuning.order;
    let maximises = optimisation.maximises;
    solver.note_lumped(states);
    // The wanted states have the lowest numbers, so a prefix of the states holds them all.
    let open = problem.wanted.iter().filter(|&&state| problem.ends[state].is_none());
    let values = match open.map(|state| state.index() + 1).max() {
        None => Vec::new(),
        // An enclosure is twice as wide as its error, so the kernel gets half of the accuracy.
        Some(outputs) => {
            let tolerance = tables.tolerance(solver.circuit, outputs, solver.tuning.accuracy / 2.0);
            let deadline =
                Deadline { tolerance, owners, ends, rewards, states, maximises, order, depth };
            tables
                .run(solver.circuit, Algorithm::Deadline(deadline), outputs)
                .ok_or(Refusal::Unsettled)?
        }
    };
    let mass = |&state: &StateId| problem.ends[state].map_or_else(|| values[state], |end| end.mass);
    Ok(problem.wanted.iter().map(mass).collect())
}
