//! Chooses the method for bounds on both time and a reward. Only the user can ask for one without an error bound.

use pmc_base::method::Method;
use pmc_base::request::RewardMethod;
use pmc_circuit::{Mass, Number, Truth};

use super::steps::after_steps;
use super::time::transient;
use crate::solve::reward::approximate::{discretised, erlang};
use crate::solve::reward::crossing::Plane;
use crate::solve::reward::duality::{Dual, dual};
use crate::solve::reward::occupation::{Levels, occupation};
use crate::solve::solver::{Result, Solver};
use crate::solve::system::System;

/// The mass for each wanted state after `duration`, in which the reward may come to `bound`. For Sericola's method
/// a row has its rate of reward as one of `levels`, and for the others in the column `TIME`.
pub fn within_bounds(
    solver: &mut Solver,
    system: System,
    levels: &Levels,
    duration: Number,
    bound: Number,
) -> Result<Vec<Mass>> {
    let size = (&system).into();
    match solver.tuning.reward_method {
        RewardMethod::Sericola => {
            solver.select(Method::Sericola, size, &[])?;
            occupation(solver, system, levels, duration, bound)
        }
        RewardMethod::Erlang(phases) => {
            solver.select(Method::Erlang, size, &[])?;
            let layered = erlang(solver, &system, bound, phases.get())?;
            let duration = solver.circuit.mass(duration);
            transient(solver, &layered, duration)
        }
        RewardMethod::Discretised(steps) => {
            solver.select(Method::Discretised, size, &[])?;
            let layered = discretised(solver, &system, duration, bound, steps.get())?;
            let numbers = after_steps(solver, &layered, u64::from(steps.get()), true)?;
            Ok(numbers.into_iter().map(|number| solver.circuit.mass(number)).collect())
        }
    }
}

/// The mass for each wanted state of `before`, for a window that opens late. `on_rays` has the value of the paths
/// that earn at one rate until they reach the window.
pub fn late_window(
    solver: &mut Solver,
    plane: Plane,
    before: &System,
    on_rays: &[Mass],
) -> Result<Vec<Mass>> {
    solver.select(Method::WindowIntegral, before.into(), &[])?;
    plane.value(solver, before, on_rays)
}

/// The probability for each wanted state once `amount` has been earned, as a time bound on the dual chain.
/// `trapped` is the value of a path that never earns again.
pub fn until_earned(
    solver: &mut Solver,
    system: &System,
    amount: Mass,
    trapped: Truth,
) -> Result<Vec<Number>> {
    let Dual { timed, entrances, in_range } = dual(solver, system, trapped)?;
    let values = transient(solver, &timed, amount)?;
    let circuit = &mut *solver.circuit;
    let value = |entrance: Vec<(Option<usize>, Mass)>| {
        let term = |(place, chance): (Option<usize>, Mass)| {
            circuit.product(chance, place.map_or(trapped.mass(), |place| values[place]))
        };
        let terms: Vec<Mass> = entrance.into_iter().map(term).collect();
        let mass = circuit.total_mass(&terms);
        circuit.number_in_range(mass, f64::INFINITY, true, in_range)
    };
    Ok(entrances.into_iter().map(value).collect())
}
