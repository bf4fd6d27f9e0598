//! The best and the worst value without a bound, and a policy that attains it.
//!
//! Graph analysis and lumping make the problem smaller. Unless a few policies are then proved to suffice, the
//! states that reach no cycle become straight-line code, and the states without a choice are eliminated.
//! `runtime::mdp::optimum` solves the core that is left, one strongly connected component after another, and bounds
//! the error. The relative errors of the components add up, so each one with a cycle gets an equal share of the
//! accuracy.

use pmc_base::graph::StateId;
use pmc_base::progress::Stage;
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Optimum};
use pmc_circuit::{Call, Circuit, Mass, Number};
use pmc_model::Time;
use pmc_runtime::mdp::optimum::Report;

use super::Optimisation;
use super::problem::{End, Problem, Repeats};
use super::seeds::seed;
use super::tabulate::ProcessLayout;
use crate::solve::solver::{Result, Solver};
use crate::solve::strategy::budget::LoopBudget;
use crate::solve::system::tabulate::{outputs_of, positions};

/// With more edges, a problem is reduced only once, and its states without a choice stay.
const MAX_REWORKED: usize = 200_000;
/// Each round of reductions can make room for another. Later ones gain little.
const MAX_ROUNDS: usize = 8;

/// Makes a problem smaller by its graph and by lumping. Also returns whether that graph is the same at every valid
/// point, so that a loop need not analyse it again.
pub fn reduced(
    solver: &mut Solver,
    mut problem: Problem,
    optimisation: Optimisation,
) -> Result<(Problem, bool)> {
    let mut is_analysed = false;
    for _ in 0..MAX_ROUNDS {
        solver.report(Stage::Reducing {
            states: problem.size(),
            edges: problem.model.edge_count(),
        })?;
        let circuit = &mut *solver.circuit;
        let before = problem.model.edge_count();
        // One step at a time, so that each problem is freed before the next but one is built.
        if problem.model.time == Time::Continuous || before <= MAX_REWORKED {
            problem = problem.without_loops(circuit, optimisation.aim, Repeats::Dropped);
        }
        is_analysed = problem.has_fixed_graph(circuit);
        problem = problem.without_decided(circuit, optimisation);
        problem = problem.lumped(circuit, &[]);
        let is_worth_another_round =
            (1..before.min(MAX_REWORKED)).contains(&problem.model.edge_count());
        if !is_worth_another_round {
            break;
        }
    }
    let problem = problem.without_loops(solver.circuit, optimisation.aim, Repeats::Dropped);
    Ok((problem.without_endless_choices(solver.circuit, optimisation), is_analysed))
}

/// Solves what lies outside cycles as straight-line code, and eliminates the states that have no choice.
pub fn without_acyclic_and_deterministic(
    solver: &mut Solver,
    problem: Problem,
    optimisation: Optimisation,
) -> Problem {
    let problem = problem.without_acyclic_part(solver.circuit, optimisation.maximises);
    if problem.model.edge_count() > MAX_REWORKED {
        return problem;
    }
    let Some(smaller) =
        problem.eliminate_deterministic(solver.circuit, solver.tuning, optimisation.aim)
    else {
        return problem;
    };
    let smaller = smaller.without_endless_choices(solver.circuit, optimisation);
    smaller.without_acyclic_part(solver.circuit, optimisation.maximises)
}

/// The value of each wanted state as a number. `solved` has the masses of the wanted states that are not ends, in
/// their order.
pub fn numbers(
    circuit: &mut Circuit,
    problem: &Problem,
    solved: Vec<Mass>,
    optimisation: Optimisation,
) -> Vec<Number> {
    let mut solved = solved.into_iter();
    let infinity = circuit.constant(Scalar::INFINITY);
    let number = |&state: &StateId| {
        let end = problem.ends[state]
            .or_else(|| solved.next().map(End::of))
            .expect("each open state has been solved");
        let finite = problem.number(circuit, end.mass, optimisation.aim.is_probability());
        circuit.select(end.is_infinite, infinity, finite)
    };
    problem.wanted.iter().map(number).collect()
}

/// The part of a problem that the reductions have left to solve.
pub(crate) struct ReducedProblem<'a> {
    pub problem: &'a Problem,
    pub optimisation: Optimisation,
    /// Whether the graph analysis at build time holds at every valid point, so that the loop need not repeat it.
    pub is_analysed: bool,
}

impl ReducedProblem<'_> {
    /// The value or the best choice, as `report` says, of each of `wanted`. `None` if the loop runs at build time,
    /// and fails there.
    pub(crate) fn run(
        &self,
        solver: &mut Solver,
        wanted: &[StateId],
        report: Report,
        budget: LoopBudget,
    ) -> Option<Vec<Mass>> {
        let mut call = self.call(solver, wanted, report, budget);
        if report == Report::Value && !self.problem.is_constant(solver.circuit) {
            seed(solver.circuit, &mut call);
        }
        outputs_of(solver.circuit, call, wanted.len())
    }

    /// Lays out the problem for the kernel: the ends first, and then blocks of states, each after the blocks that
    /// it leads to.
    pub(crate) fn call(
        &self,
        solver: &mut Solver,
        wanted: &[StateId],
        report: Report,
        budget: LoopBudget,
    ) -> Call {
        let Self { problem, optimisation: Optimisation { aim, maximises }, is_analysed } = *self;
        let model = &problem.model;
        let components = problem.model.components();
        let mut order = problem.sweep_order();
        order.sort_by_key(|&state| problem.ends[state].is_none().then(|| components[state]));
        let numbers = positions(&order);
        let first_open = problem.ends.iter().flatten().count();
        let mut layout = ProcessLayout::new(first_open, budget);
        let ends = order.iter().map_while(|&state| problem.ends[state]);
        let ends: Vec<_> = ends.map(|end| layout.tables.place(end.whole(solver.circuit))).collect();
        let groups: Vec<&[StateId]> =
            order[first_open..].chunk_by(|&a, &b| components[a] == components[b]).collect();
        let mut depths = Vec::new();
        let mut levels = vec![0; problem.size()];
        // Consecutive components of one state have no cycle, and form one block.
        for run in groups.chunk_by(|a, b| a.len() == 1 && b.len() == 1) {
            let has_cycle = run[0].len() > 1;
            let mut depth = 0;
            for &state in run.iter().copied().flatten() {
                layout.add_state(
                    model.choices(state).map(|choice| problem.numbered(choice, &numbers)),
                );
                let inside = model
                    .edges_from(state)
                    .iter()
                    .filter(|edge| numbers[edge.0] >= numbers[run[0][0]]);
                levels[state] = inside.fold(1, |most, edge| most.max(levels[edge.0] + 1));
                depth = depth.max(levels[state]);
            }
            layout.end_block(has_cycle, None);
            depths.push(if has_cycle { 0 } else { depth });
        }
        let ProcessLayout { tables, process, .. } = layout;
        let accuracy = solver.tuning.accuracy;
        let cycles = depths.iter().filter(|&&depth| depth == 0).count();
        let optimum = Optimum {
            tolerance: tables.tolerance(solver.circuit, wanted.len(), accuracy),
            process,
            ends,
            depths,
            seeds: Vec::new(),
            nearest: Vec::new(),
            wanted: wanted.iter().map(|&state| numbers[state].index() as u32).collect(),
            aim,
            maximises,
            is_analysed,
            report,
            block_accuracy: accuracy / cycles.max(1) as f64,
        };
        tables.call(Algorithm::Optimum(Box::new(optimum)))
    }
}
