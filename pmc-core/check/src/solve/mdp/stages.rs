//! The best and the worst value within a number of steps, by backward induction: as straight-line code, or as the
//! tables of `runtime::chain::steps`.

use pmc_base::graph::StateId;
use pmc_circuit::kernel::{Algorithm, Steps};
use pmc_circuit::{Circuit, Handle, Mass};

use super::Optimisation;
use super::acyclic::Backups;
use super::problem::{End, Problem};
use crate::solve::system::tabulate::Tables;
use crate::solve::transient::steps::{Count, Unrolling, repeated, unrolled};
use crate::solve::{Result, Solver};

/// The value of each state when no step is left. `starts` has that value for each state of the explored model.
pub fn last_values(problem: &Problem, starts: &[Mass]) -> Vec<Mass> {
    let start = |state: StateId| {
        problem.ends[state].map_or_else(|| starts[problem.origins[state]], |end| end.mass)
    };
    problem.model.states().map(start).collect()
}

/// The optimal mass of each wanted state after `count` steps, as straight-line code. `None` if the code would be
/// longer than `limits` allow.
pub fn stages_unrolled(
    solver: &mut Solver,
    problem: &Problem,
    last_values: &[Mass],
    count: u64,
    optimisation: Optimisation,
    limits: Unrolling,
) -> Option<Vec<Mass>> {
    let open: Vec<StateId> = problem.open_states().collect();
    let step = |circuit: &mut Circuit, now: &[Mass]| {
        let mut backups = Backups::default();
        let mut next = now.to_vec();
        for &state in &open {
            let of_choice =
                |choice| backups.of_choice(circuit, problem, choice, |target| End::of(now[target]));
            let choices: Vec<End> = problem.model.choices(state).map(of_choice).collect();
            next[state] = backups.best(circuit, optimisation.maximises, &choices).mass;
        }
        next
    };
    let inputs = problem.weights().chain(last_values.iter().copied()).collect();
    unrolled(solver, inputs, last_values.to_vec(), &problem.wanted, count, limits, step)
}

/// The optimal mass of each wanted state after `count` steps, from a kernel. The kernel has only the open states:
/// what a choice gets from ends is added to its reward.
pub fn stages_in_loop(
    solver: &mut Solver,
    problem: &Problem,
    last_values: &[Mass],
    count: Count,
    optimisation: Optimisation,
) -> Result<Vec<Mass>> {
    let model = &problem.model;
    let open: Vec<StateId> = problem.open_states().collect();
    let mut tables = Tables::default();
    let mut gains = Vec::new();
    let mut numbers = vec![StateId::new(0); problem.size()];
    for (number, &state) in StateId::below(open.len()).zip(&open) {
        numbers[state] = number;
    }
    for (_, choice) in model.all_choices() {
        let circuit = &mut *solver.circuit;
        let edges = model.edges(choice).iter();
        tables.add_row(
            edges
                .clone()
                .filter(|edge| problem.ends[edge.0].is_none())
                .map(|&(target, weight)| (numbers[target], weight)),
        );
        let ends = edges.filter_map(|&(target, weight)| {
            Some(circuit.product(weight, problem.ends[target]?.mass))
        });
        let terms: Vec<Mass> =
            ends.chain([model.reward(choice)]).filter(|&term| term != Mass::ZERO).collect();
        gains.push(tables.place(circuit.total_mass(&terms)));
    }
    let starts = tables.list(&open, |state| last_values[state]);
    let choices: Vec<_> = open.iter().map(|&state| model.choices(state).len() as u32).collect();
    tables.origins.extend(open.iter().map(|&state| problem.origins[state]));
    tables.weights.extend(count.open.map(Handle::node));
    let Optimisation { maximises, .. } = optimisation;
    let call = tables.call(Algorithm::Steps(Steps {
        gains,
        starts,
        choices,
        maximises,
        count: count.most,
        is_open: count.open.is_some(),
        support_only: false,
    }));
    let wanted: Vec<StateId> = problem
        .wanted
        .iter()
        .filter(|&&state| problem.ends[state].is_none())
        .map(|&state| numbers[state])
        .collect();
    let mut solved =
        if wanted.is_empty() { Vec::new() } else { repeated(solver, call, &wanted)? }.into_iter();
    let mass = |&state: &StateId| problem.ends[state].map(|end| end.mass).or_else(|| solved.next());
    Ok(problem.wanted.iter().filter_map(mass).collect())
}
