//! Chooses the method for a step bound.

use pmc_base::graph::{StateId, Target};
use pmc_base::method::Method;
use pmc_circuit::closed::cheapest;
use pmc_circuit::{Mass, Number, Truth};

use super::polynomial::cheaper_polynomial;
use crate::solve::polynomial::Question;
use crate::solve::solver::{Result, Size, Solver};
use crate::solve::system::System;
use crate::solve::system::column::Column;
use crate::solve::transient::steps::{
    Count, Unrolling, chain_in_loop, chain_unrolled, without_settled,
};

/// Longer code is no quicker than the loop, whose size does not depend on the bound.
const SHORT_CODE: Unrolling = Unrolling { max_steps: 32, max_operations: 1_500 };
const ANY_CODE: Unrolling = Unrolling { max_steps: u64::MAX, max_operations: u64::MAX };

/// The number for each wanted state after `count` steps of `x = A x + b`. `b` is the column `REWARD`, and `x`
/// begins as `START`.
pub fn after_steps(
    solver: &mut Solver,
    system: &System,
    count: impl Into<Count>,
    is_probability: bool,
) -> Result<Vec<Number>> {
    let count = count.into();
    let system = without_settled(solver.circuit, system).lumped(solver.circuit);
    solver.note_lumped(system.size());
    let states: Vec<StateId> = system.wanted.iter().filter_map(|column| column.state()).collect();
    let is_fixed = count.open.is_none() || states.is_empty();
    let first_selection = solver.selections.len();
    let masses = unrolled_or_loop(
        solver,
        (&system).into(),
        is_fixed,
        |solver, limits| chain_unrolled(solver, &system, &states, count.most, limits),
        |solver| chain_in_loop(solver, &system, &states, count),
    )?;
    let question = Question::Steps(count.most);
    if is_fixed
        && let Some(mass) = cheaper_polynomial(solver, &system, question, &masses, first_selection)
    {
        return Ok(vec![solver.circuit.number(mass, is_probability)]);
    }
    let mut masses = masses.into_iter();
    let number = |wanted: &Column| {
        let mass = if wanted.is_state() {
            masses.next().expect("each wanted state has a mass")
        } else {
            Mass::ZERO
        };
        match system.wanted.len() {
            1 => cheapest(solver.circuit, mass, f64::INFINITY, is_probability, Truth::TRUE),
            _ => solver.circuit.number(mass, is_probability),
        }
    };
    Ok(system.wanted.iter().map(number).collect())
}

/// Writes the steps out if their number `is_fixed` and the code is short, and otherwise takes a loop.
pub(super) fn unrolled_or_loop(
    solver: &mut Solver,
    size: Size,
    is_fixed: bool,
    unrolled: impl FnOnce(&mut Solver, Unrolling) -> Option<Vec<Mass>>,
    in_loop: impl FnOnce(&mut Solver) -> Result<Vec<Mass>>,
) -> Result<Vec<Mass>> {
    let limits = if solver.forces(Method::UnrolledSteps) { ANY_CODE } else { SHORT_CODE };
    let must_loop = solver.forces(Method::StepLoop) && size.entries > 0;
    if is_fixed
        && !must_loop
        && let Some(masses) =
            solver.attempt(Method::UnrolledSteps, size, &[], |solver| unrolled(solver, limits))?
    {
        return Ok(masses);
    }
    let reason = if is_fixed { "there are too many" } else { "their number is a setting" };
    solver.select(Method::StepLoop.instead_of(Method::UnrolledSteps, reason), size, &[])?;
    in_loop(solver)
}
