//! The best and the worst value without a bound, and a policy that attains it.
//!
//! The graph and lumping make the problem smaller. Unless a few policies are then proved to suffice, what
//! lies outside cycles is straight-line code, the states without a choice are eliminated, and `runtime::optimum` solves the core that is left.

use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Call, Mass, Method, Number, Timing};
use pmc_model::Time;
use pmc_runtime::mdp::optimum::Report;

use super::Wish;
use super::problem::{End, Problem, Repeats};
use super::seeds::seed;
use super::tabulate::{Effort, Layout};
use crate::solve::system::tabulate::{input_error, positions};
use crate::solve::{Refusal, Result, Solver};

/// With more edges, a problem is reduced only once, and its states without a choice stay.
const MAX_REWORKED: usize = 200_000;
/// Each round of reductions can make room for another. Later ones gain little.
const MAX_ROUNDS: usize = 8;

/// The number for each wanted state.
pub fn optimum(solver: &mut Solver, problem: Problem, wish: Wish) -> Result<Vec<Number>> {
    let (mut problem, is_analysed) = reduced(solver, problem, wish)?;
    solver.note_lumped(problem.open_states().count());
    if let Some(values) = problem.as_chain(solver, wish.aim) {
        return values;
    }
    let core = Core {
        problem: &problem,
        wish,
        is_analysed: is_analysed && problem.is_finite_everywhere(solver.circuit),
    };
    if let Some(values) = core.by_few_policies(solver) {
        return values;
    }
    // Arithmetic on constants is exact, and slow.
    let is_constant = problem.is_constant(solver.circuit);
    let most =
        if is_constant { solver.tuning.exact_work / 40 } else { solver.tuning.max_operations / 4 };
    if problem.model.edge_count() as u64 <= most {
        problem = problem.without_acyclic_part(solver.circuit, wish.maximises);
        let is_small = problem.model.edge_count() <= MAX_REWORKED;
        if let Some(smaller) =
            is_small.then(|| problem.in_leaps(solver.circuit, solver.tuning, wish.aim)).flatten()
        {
            problem = smaller.without_endless_choices(solver.circuit, wish);
            problem = problem.without_acyclic_part(solver.circuit, wish.maximises);
        }
    }
    let is_analysed = is_analysed && problem.is_finite_everywhere(solver.circuit);
    if !is_analysed && problem.open_states().next().is_some() {
        problem.test_edges(solver.circuit);
    }
    let open: Vec<StateId> =
        problem.wanted.iter().copied().filter(|&state| problem.ends[state].is_none()).collect();
    let core = Core { problem: &problem, wish, is_analysed };
    let solved = match core.exactly(solver) {
        _ if open.is_empty() => Vec::new(),
        Some(values) => open.iter().map(|&state| values[state]).collect::<Vec<_>>(),
        None => core.run(solver, &open, Report::Value)?,
    };
    let circuit = &mut *solver.circuit;
    let mut solved = solved.into_iter();
    let infinity = circuit.constant(Scalar::INFINITY);
    let number = |&state: &StateId| {
        let end = problem.ends[state]
            .or_else(|| solved.next().map(End::of))
            .expect("each open state has been solved");
        let finite = problem.number(circuit, end.mass, wish.aim.is_probability());
        circuit.select(end.is_infinite, infinity, finite)
    };
    Ok(problem.wanted.iter().map(number).collect())
}

/// For each wanted state, the place of a choice that attains its value. Among equals, the first is preferred.
pub fn policy(solver: &mut Solver, problem: Problem, wish: Wish) -> Result<Vec<Number>> {
    let mut problem = problem.without_loops(solver.circuit, wish.aim, Repeats::Kept);
    problem.test_edges(solver.circuit);
    let has_choice = |state: &StateId| problem.model.choices(*state).len() > 1;
    let deciding: Vec<StateId> = problem.wanted.iter().copied().filter(has_choice).collect();
    let core = Core { problem: &problem, wish, is_analysed: false };
    let places =
        if deciding.is_empty() { Vec::new() } else { core.run(solver, &deciding, Report::Choice)? };
    let mut places = places.into_iter().map(|place| problem.number(solver.circuit, place, false));
    let place = |state| {
        if has_choice(state) { places.next().expect("each choice is made") } else { Number::ZERO }
    };
    Ok(problem.wanted.iter().map(place).collect())
}

/// Also whether the graph has decided all that it does at any point.
fn reduced(solver: &mut Solver, mut problem: Problem, wish: Wish) -> Result<(Problem, bool)> {
    let mut is_analysed = false;
    for _ in 0..MAX_ROUNDS {
        solver.announce_size(
            "graph analysis and lumping",
            problem.size(),
            problem.model.edge_count(),
            &[],
        )?;
        let circuit = &mut *solver.circuit;
        let before = problem.model.edge_count();
        // One step at a time, so that each problem is freed before the next but one is built.
        if problem.model.time == Time::Continuous || before <= MAX_REWORKED {
            problem = problem.without_loops(circuit, wish.aim, Repeats::Dropped);
        }
        is_analysed = problem.has_fixed_graph(circuit);
        problem = problem.without_decided(circuit, wish);
        problem = problem.lumped(circuit, &[]);
        if !(1..before.min(MAX_REWORKED)).contains(&problem.model.edge_count()) {
            break;
        }
    }
    let problem = problem.without_loops(solver.circuit, wish.aim, Repeats::Dropped);
    Ok((problem.without_endless_choices(solver.circuit, wish), is_analysed))
}

/// What is left for the loop.
pub(super) struct Core<'a> {
    pub problem: &'a Problem,
    pub wish: Wish,
    pub is_analysed: bool,
}

impl Core<'_> {
    pub(super) fn run(
        &self,
        solver: &mut Solver,
        wanted: &[StateId],
        report: Report,
    ) -> Result<Vec<Mass>> {
        let states = self.problem.size();
        let edges = self.problem.model.edge_count();
        let runs_now = self.problem.is_constant(solver.circuit);
        if !runs_now && edges as u64 > solver.tuning.max_operations {
            return Err(Refusal::TooLarge);
        }
        solver.announce_size("policy and value iteration", states, edges, &[])?;
        for effort in Effort::of(runs_now) {
            let mut call = self.call(solver, wanted, report, effort);
            if !runs_now && report == Report::Value {
                seed(solver.circuit, &mut call);
            }
            let outputs = solver.circuit.call(call, 0..wanted.len());
            if !outputs
                .iter()
                .filter_map(|&output| solver.circuit.value(output))
                .any(Scalar::is_nan)
            {
                return Ok(outputs);
            }
        }
        Err(Refusal::TooSlow)
    }

    pub(super) fn call(
        &self,
        solver: &mut Solver,
        wanted: &[StateId],
        report: Report,
        effort: Effort,
    ) -> Call {
        let Self { problem, wish: Wish { aim, maximises }, is_analysed } = *self;
        let model = &problem.model;
        let components = problem.model.components();
        let mut order = problem.sweep_order();
        order.sort_by_key(|&state| problem.ends[state].is_none().then(|| components[state]));
        let numbers = positions(&order);
        let first_open = problem.ends.iter().flatten().count();
        let mut layout = Layout::new(solver, first_open, effort);
        let ends = order.iter().map_while(|&state| problem.ends[state]);
        let ends: Vec<_> = ends.map(|end| layout.tables.place(end.whole(solver.circuit))).collect();
        let groups: Vec<&[StateId]> =
            order[first_open..].chunk_by(|&a, &b| components[a] == components[b]).collect();
        let mut depths = Vec::new();
        let mut levels = vec![0; problem.size()];
        // Neighbours without a cycle are one block.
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
        let Layout { tables, decisions, .. } = layout;
        let accuracy = solver.tuning.accuracy;
        let cycles = depths.iter().filter(|&&depth| depth == 0).count();
        let input_error = input_error(solver.circuit, &tables.weights);
        tables.call(Method::Optimum {
            timing: Timing {
                outputs: wanted.len(),
                accuracy,
                input_error,
                most_ticks: f64::INFINITY,
            },
            decisions: Box::new(decisions),
            ends,
            depths,
            seeds: Vec::new(),
            nearest: Vec::new(),
            wanted: wanted.iter().map(|&state| numbers[state].index() as u32).collect(),
            aim,
            maximises,
            is_analysed,
            report,
            accuracy: accuracy / cycles.max(1) as f64,
        })
    }
}
