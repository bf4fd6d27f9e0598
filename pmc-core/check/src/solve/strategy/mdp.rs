//! Chooses the method for a decision process.

use pmc_base::graph::StateId;
use pmc_base::method::Method;
use pmc_circuit::{Mass, Number};
use pmc_runtime::mdp::optimum::Report;

use super::budget::LoopBudget;
use super::steps::unrolled_or_loop;
use super::unbounded::absorb;
use crate::solve::mdp::long_run::LongRunProblem;
use crate::solve::mdp::optimum::{
    ReducedProblem, numbers, reduced, without_acyclic_and_deterministic,
};
use crate::solve::mdp::problem::{End, Problem, Repeats};
use crate::solve::mdp::stages::{last_values, stages_in_loop, stages_unrolled};
use crate::solve::mdp::{self, Aim, Optimisation};
use crate::solve::solver::{Refusal, Result, Size, Solver};
use crate::solve::system::goal::Goal;
use crate::solve::transient::steps::Count;

/// The methods that solve a decision process in a loop.
const LOOPS: &[Method] = &[Method::PolicyIteration, Method::ValueIteration];

fn size(problem: &Problem) -> Size {
    Size { states: problem.size(), entries: problem.model.edge_count() }
}

/// The best or the worst value without a bound, for each wanted state.
pub fn optimum(
    solver: &mut Solver,
    problem: Problem,
    optimisation: Optimisation,
) -> Result<Vec<Number>> {
    let (mut problem, has_fixed_graph) = reduced(solver, problem, optimisation)?;
    solver.note_lumped(problem.open_states().count());
    if let Some(values) = as_chain(solver, &problem, optimisation.aim)? {
        return Ok(values);
    }

    let must_loop = solver.forces_any(LOOPS);
    let is_analysed = has_fixed_graph && problem.is_finite_everywhere(solver.circuit);
    if !must_loop
        && let Some(values) = by_few_policies(
            solver,
            &ReducedProblem { problem: &problem, optimisation, is_analysed },
        )?
    {
        return Ok(values);
    }

    let whole_size = size(&problem);
    let max_edges = solver.tuning.max_induction_edges(problem.is_constant(solver.circuit));
    if !must_loop && problem.model.edge_count() as u64 <= max_edges {
        problem = without_acyclic_and_deterministic(solver, problem, optimisation);
    }
    let is_analysed = has_fixed_graph && problem.is_finite_everywhere(solver.circuit);
    if !is_analysed && problem.open_states().next().is_some() {
        problem.test_edges(solver.circuit);
    }
    let open: Vec<StateId> =
        problem.wanted.iter().copied().filter(|&state| problem.ends[state].is_none()).collect();
    let core = ReducedProblem { problem: &problem, optimisation, is_analysed };
    let solved = if open.is_empty() {
        solver.select(Method::BackwardInduction, whole_size, &[])?;
        Vec::new()
    } else if !must_loop && let Some(values) = in_fractions(solver, &core)? {
        open.iter().map(|&state| values[state]).collect()
    } else {
        in_loop(solver, &core, &open, Report::Value)?
    };
    Ok(numbers(solver.circuit, &problem, solved, optimisation))
}

/// For each wanted state, the place of a choice that attains its optimum. Among equals, the first is preferred.
///
/// A policy must keep every choice in its place, so only the loop can give one.
pub fn policy(
    solver: &mut Solver,
    problem: Problem,
    optimisation: Optimisation,
) -> Result<Vec<Number>> {
    let mut problem = problem.without_loops(solver.circuit, optimisation.aim, Repeats::Kept);
    problem.test_edges(solver.circuit);
    let has_choice = |state: &StateId| problem.model.choices(*state).len() > 1;
    let deciding: Vec<StateId> = problem.wanted.iter().copied().filter(has_choice).collect();
    let core = ReducedProblem { problem: &problem, optimisation, is_analysed: false };
    let places = if deciding.is_empty() {
        Vec::new()
    } else {
        in_loop(solver, &core, &deciding, Report::Choice)?
    };
    let mut places = places.into_iter().map(|place| problem.number(solver.circuit, place, false));
    let place = |state| {
        if has_choice(state) { places.next().expect("each choice is made") } else { Number::ZERO }
    };
    Ok(problem.wanted.iter().map(place).collect())
}

/// Solves a problem without a choice by the methods for a chain. `None` if it is no chain.
fn as_chain(solver: &mut Solver, problem: &Problem, aim: Aim) -> Result<Option<Vec<Number>>> {
    let Some((system, goal)) = problem.as_chain(solver.circuit, aim) else { return Ok(None) };
    let values = absorb(solver, system, goal)?;
    let tested = |value| problem.tested(solver.circuit, value, aim.is_probability());
    Ok(Some(values.into_iter().map(tested).collect()))
}

/// The best of the chains of a few policies. `None` unless those are proved to suffice throughout the ranges.
fn by_few_policies(solver: &mut Solver, core: &ReducedProblem) -> Result<Option<Vec<Number>>> {
    if !core.suits_few_policies(solver.circuit) {
        return Ok(None);
    }
    let prove = |solver: &mut Solver| core.few_policies(solver);
    let Some(policies) = solver.attempt(Method::FewPolicies, size(core.problem), &[], prove)?
    else {
        return Ok(None);
    };
    let mut values_by_state = vec![Vec::new(); core.problem.wanted.len()];
    for policy in policies {
        let chain = core.under(solver.circuit, &policy);
        let Some(values) = as_chain(solver, &chain, core.optimisation.aim)? else {
            return Ok(None);
        };
        for (rivals, value) in values_by_state.iter_mut().zip(values) {
            rivals.push(value);
        }
    }
    Ok(Some(values_by_state.iter().map(|rivals| core.best_of(solver.circuit, rivals)).collect()))
}

/// The value of every state as a fraction, so that it can equal its bound. `None` unless the problem is small, its
/// weights are fractions, and those stay short.
fn in_fractions(solver: &mut Solver, core: &ReducedProblem) -> Result<Option<Vec<Mass>>> {
    let edges = core.problem.model.edge_count() as u64;
    if edges > solver.tuning.max_exact_policy_edges() || !core.has_fractions(solver.circuit) {
        return Ok(None);
    }
    let open: Vec<StateId> = core.problem.open_states().collect();
    solver.attempt(Method::ExactPolicyIteration, size(core.problem), &[], |solver| {
        // It starts from the policy that is best in floats.
        let hint = with_each_budget(solver, core, &open, Report::Choice);
        core.exactly(solver, hint)
    })
}

/// What policy iteration in a loop reports for each of `wanted`.
fn in_loop(
    solver: &mut Solver,
    core: &ReducedProblem,
    wanted: &[StateId],
    report: Report,
) -> Result<Vec<Mass>> {
    let runs_now = core.problem.is_constant(solver.circuit);
    if !runs_now && core.problem.model.edge_count() as u64 > solver.tuning.max_operations {
        return Err(Refusal::TooLarge);
    }
    let selection = if solver.forces(Method::ValueIteration) {
        Method::ValueIteration.into()
    } else if runs_now {
        Method::PolicyIteration.instead_of(Method::ExactPolicyIteration, "they would be too long")
    } else if core.suits_few_policies(solver.circuit) {
        Method::PolicyIteration.instead_of(Method::FewPolicies, "no proof was found in the budget")
    } else {
        let needs = "that needs a small model, and up to four parameters whose ranges keep every edge above 0";
        Method::PolicyIteration.instead_of(Method::FewPolicies, needs)
    };
    solver.select(selection, size(core.problem), &[])?;
    with_each_budget(solver, core, wanted, report).ok_or(Refusal::TooSlow)
}

fn with_each_budget(
    solver: &mut Solver,
    core: &ReducedProblem,
    wanted: &[StateId],
    report: Report,
) -> Option<Vec<Mass>> {
    let budgets = loop_budgets(solver, core.problem);
    budgets.into_iter().find_map(|budget| core.run(solver, wanted, report, budget))
}

/// The budgets with which a loop is tried, in order. Only a loop that runs at build time can fail here, and so get
/// the second.
fn loop_budgets(solver: &Solver, problem: &Problem) -> [LoopBudget; 2] {
    let float = solver.circuit.float;
    let first = if solver.forces(Method::ValueIteration) {
        LoopBudget::ONLY_VALUE_ITERATION
    } else if problem.is_constant(solver.circuit) {
        LoopBudget::first_try(float)
    } else {
        LoopBudget::usual(float)
    };
    [first, LoopBudget::utmost(solver.tuning)]
}

/// The best or the worst mass of each wanted state within `count` steps. `starts` has the value of each origin after
/// the last step.
pub fn stages(
    solver: &mut Solver,
    problem: Problem,
    starts: &[Mass],
    count: Count,
    optimisation: Optimisation,
) -> Result<Vec<Mass>> {
    let problem = problem
        .without_settled(solver.circuit, starts, optimisation)
        .lumped(solver.circuit, starts);
    let open_states = problem.open_states().count();
    solver.note_lumped(open_states);
    let firsts = last_values(&problem, starts);
    unrolled_or_loop(
        solver,
        size(&problem),
        count.open.is_none() || open_states == 0,
        |solver, limits| {
            stages_unrolled(solver, &problem, &firsts, count.most, optimisation, limits)
        },
        |solver| stages_in_loop(solver, &problem, &firsts, count, optimisation),
    )
}

/// The best or the worst mass of each wanted state of a Markov automaton within `duration`.
pub fn deadline(
    solver: &mut Solver,
    problem: Problem,
    starts: &[Mass],
    duration: Mass,
    optimisation: Optimisation,
) -> Result<Vec<Mass>> {
    solver.select(Method::Digitisation, size(&problem), &[])?;
    mdp::deadline::deadline(solver, problem, starts, duration, optimisation)
}

/// The best or the worst long-run average for each wanted state.
///
/// The states that can reach no choice are solved as a chain. A loop finds the gain of each other end component, and
/// what remains is a question of reaching the best of them.
pub fn long_run(
    solver: &mut Solver,
    problem: Problem,
    is_probability: bool,
    maximises: bool,
) -> Result<Vec<Number>> {
    let problem = problem.lumped(solver.circuit, &[]);
    let timed = LongRunProblem::new(solver.circuit, problem, maximises);
    let problem = &timed.problem;

    let is_open = timed.reaches_choice();
    let (chain, entries) = timed.chain_part(solver.circuit, &is_open);
    let gains = if entries.is_empty() {
        Vec::new()
    } else {
        absorb(solver, chain, Goal::LongRun { is_probability })?
    };
    let gains: Vec<Number> = gains
        .into_iter()
        .map(|gain| problem.tested(solver.circuit, gain, is_probability))
        .collect();
    let gain = |state: StateId| entries.binary_search(&state).ok().map(|place| gains[place]);
    if let Some(values) = problem.wanted.iter().map(|&state| gain(state)).collect() {
        return Ok(values);
    }

    let end = |state| gain(state).map(|gain| End::of(solver.circuit.mass(gain)));
    let ends: Vec<Option<End>> = problem.model.states().map(end).collect();
    let stays = in_end_components(solver, &timed, &is_open, Report::Value)?;
    let reaching = timed.reaching(solver.circuit, &ends, &stays, Repeats::Dropped);
    let values = optimum(solver, reaching, timed.optimisation())?;
    let capped =
        |value: Number| if is_probability { solver.circuit.at_most_one(value) } else { value };
    Ok(values.into_iter().map(capped).collect())
}

/// For each wanted state, the place of a choice that attains its long-run average.
pub fn long_run_policy(
    solver: &mut Solver,
    problem: Problem,
    maximises: bool,
) -> Result<Vec<Number>> {
    let timed = LongRunProblem::new(solver.circuit, problem, maximises);
    let all = vec![true; timed.problem.size()];
    let stays = in_end_components(solver, &timed, &all, Report::Value)?;
    let inside = in_end_components(solver, &timed, &all, Report::Choice)?;
    let reaching = timed.reaching(solver.circuit, &vec![None; all.len()], &stays, Repeats::Kept);
    let places = policy(solver, reaching, timed.optimisation())?;
    Ok(timed.combined_policy(solver.circuit, places, &inside))
}

/// The gain or the best choice of each open state that may share an end component with another.
fn in_end_components(
    solver: &mut Solver,
    timed: &LongRunProblem,
    is_open: &[bool],
    report: Report,
) -> Result<Vec<Option<Mass>>> {
    solver.select(Method::GainIteration, size(&timed.problem), &[])?;
    let budgets = loop_budgets(solver, &timed.problem);
    timed.solve(solver, is_open, report, &budgets)
}
