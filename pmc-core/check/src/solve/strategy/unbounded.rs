//! Chooses the method for a chain without a bound: reachability, rewards and the long run.

use pmc_base::method::{Method, Selection};
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;

use super::cost::{CIRCUIT_PRODUCT, DENSE_PRODUCT, Profile};
use super::polynomial::cheaper_polynomial;
use crate::solve::elimination::constant::{exactly, in_floats, without_constant_part};
use crate::solve::elimination::eliminate::Order;
use crate::solve::elimination::frontal::Band;
use crate::solve::elimination::order::candidates;
use crate::solve::elimination::{in_loop, into_circuit};
use crate::solve::iteration::{PartSolvers, iterated};
use crate::solve::polynomial::Question;
use crate::solve::solver::{Refusal, Result, Solver};
use crate::solve::system::System;
use crate::solve::system::goal::Goal;
use crate::solve::system::qualitative::with_prob0_and_prob1;

/// Elimination gives all the digits, so it is used while it takes at most so many seconds, whatever is quicker.
pub(super) const NO_WAIT: f64 = 0.1;
/// A circuit with more products takes seconds to build and to compile, so a loop is weighed against it.
const LONG_CIRCUIT: u64 = 100_000;
/// The predicted products of an elimination can be so many times too high, as they are for a tree.
const OVERESTIMATE: f64 = 100.0;

const PAST_LIMIT: &str = "it would pass the limit on operations";
const SLOWER: &str = "it is predicted to take longer";

/// How an iteration gets the parts of its system solved that it cannot take itself.
const PARTS: PartSolvers = PartSolvers { any: absorb, small: by_elimination };

/// The number for each wanted state.
pub fn absorb(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    // One step at a time, so that each system is freed before the next but one is built.
    let mut system = with_prob0_and_prob1(solver.circuit, system, goal);
    system = system.contracted(solver.circuit);
    system = system.lumped(solver.circuit);
    solver.note_lumped(system.size());
    let is_fixed = |weight| solver.circuit.value(weight).is_some_and(Scalar::has_relative_error);
    if system.weights().all(is_fixed) {
        return at_build_time(solver, system, goal);
    }
    let first_selection = solver.selections.len();
    let (values, sparsest) = at_run_time(solver, system, goal)?;
    let question = Question::Unbounded(goal);
    Ok(match cheaper_polynomial(solver, &sparsest, question, &values, first_selection) {
        Some(mass) => vec![solver.circuit.number(mass, goal.is_probability())],
        None => values,
    })
}

/// Solves a system whose weights are all constant. Each method in floats is there for where the other fails.
fn at_build_time(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    let size = (&system).into();
    let graph = system.graph();
    let profile = Profile::of(&system, &graph.components);
    let predicted = [
        (Method::FloatElimination, profile.float_elimination()),
        (Method::Iteration, profile.iteration()),
    ];
    let in_fractions = |solver: &mut Solver| exactly(solver.circuit, solver.tuning, &system);
    let eliminated = |solver: &mut Solver| in_floats(solver.circuit, solver.tuning, &system).ok();

    if !solver.forces_any(&[Method::FloatElimination, Method::Iteration])
        && let Some(rest) = solver.attempt(Method::Fractions, size, &[], in_fractions)?
    {
        return closed_classes(solver, rest, goal);
    }

    let is_elimination_quick = profile.float_elimination() <= profile.iteration().max(NO_WAIT);
    if solver.forces(Method::FloatElimination)
        || (is_elimination_quick && !solver.forces(Method::Iteration))
    {
        let selection =
            Method::FloatElimination.instead_of(Method::Fractions, "they grow too long");
        if let Some(rest) = solver.attempt(selection, size, &predicted, eliminated)? {
            return closed_classes(solver, rest, goal);
        }
        solver.select(
            Method::Iteration.instead_of(Method::FloatElimination, PAST_LIMIT),
            size,
            &[],
        )?;
        return iterated(solver, &system, &graph, goal, PARTS);
    }

    let first_selection = solver.selections.len();
    solver.select(
        Method::Iteration.instead_of(Method::FloatElimination, SLOWER),
        size,
        &predicted,
    )?;
    let values = iterated(solver, &system, &graph, goal, PARTS);
    let may_fit = profile.products <= OVERESTIMATE * solver.tuning.max_float_operations() as f64;
    if !may_fit || values.as_ref().is_ok_and(|values| are_accurate(solver, values)) {
        return values;
    }
    let of_iteration = first_selection..solver.selections.len();
    let selection =
        Method::FloatElimination.instead_of(Method::Iteration, "it missed its accuracy");
    let Some(rest) = solver.attempt(selection, size, &[], eliminated)? else { return values };
    solver.selections.drain(of_iteration);
    closed_classes(solver, rest, goal)
}

/// Finishes an elimination at build time, which leaves the last state of each closed class.
fn closed_classes(solver: &mut Solver, rest: System, goal: Goal) -> Result<Vec<Number>> {
    let rest = rest.contracted(solver.circuit).lumped(solver.circuit);
    into_circuit(solver, &rest, &rest.graph(), vec![Order::FewestProducts], goal)
}

fn are_accurate(solver: &Solver, values: &[Number]) -> bool {
    let is_accurate = |value: &Scalar| {
        value.is_infinite()
            || value.exact().is_some()
            || (value.has_relative_error() && value.uncertainty() <= 2.0 * solver.tuning.accuracy)
    };
    values.iter().all(|&value| solver.circuit.value(value).is_some_and(is_accurate))
}

/// Solves a system with parameters. Also returns the form of it that has the fewest entries.
fn at_run_time(solver: &mut Solver, system: System, goal: Goal) -> Result<(Vec<Number>, System)> {
    if solver.forces(Method::Iteration) {
        let run =
            |solver: &mut Solver| iterated(solver, &system, &system.graph(), goal, PARTS).ok();
        if let Some(values) = solver.attempt(Method::Iteration, (&system).into(), &[], run)? {
            return Ok((values, system));
        }
    }
    let smaller = match without_constant_part(solver.circuit, solver.tuning, &system) {
        Ok(smaller) => smaller.contracted(solver.circuit).lumped(solver.circuit),
        Err(refusal) if !fits_tables(solver, &system) => return Err(refusal),
        Err(_) => {
            solver.select(
                Method::Iteration.instead_of(Method::Circuit, PAST_LIMIT),
                (&system).into(),
                &[],
            )?;
            return Ok((iterated(solver, &system, &system.graph(), goal, PARTS)?, system));
        }
    };
    // Solving the constant part can make more entries than it takes out.
    let entries = |system: &System| system.rows.entries().len();
    let sparser = Some(system).filter(|system| entries(system) < entries(&smaller));
    let values =
        cheapest_check(solver, &smaller, goal, Some(sparser.as_ref().unwrap_or(&smaller)))?;
    Ok((values, sparser.unwrap_or(smaller)))
}

/// Solves a system by any method but iteration.
fn by_elimination(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    let smaller = without_constant_part(solver.circuit, solver.tuning, &system)?;
    cheapest_check(solver, &smaller, goal, None)
}

/// Solves a system without a constant part, by the method that makes one check cheapest. `to_iterate` has the same
/// values in the form that suits iteration, and is `None` if iteration is not allowed.
fn cheapest_check(
    solver: &mut Solver,
    system: &System,
    goal: Goal,
    to_iterate: Option<&System>,
) -> Result<Vec<Number>> {
    let graph = system.graph();
    let orders = if system.weights().all(|weight| solver.circuit.is_constant(weight)) {
        vec![(0, Order::FewestProducts)]
    } else {
        candidates(system, &graph.components, solver.tuning.max_products())
    };
    let fewest_products = orders.first().map(|&(products, _)| products);
    if fewest_products.is_none() && !fits_tables(solver, system) {
        return Err(Refusal::TooLarge);
    }

    let is_short = fewest_products.is_some_and(|products| products <= LONG_CIRCUIT);
    let band = if is_short && !solver.forces(Method::Frontal) {
        None
    } else {
        Band::of(system, &graph.components)
    };
    let mut predicted = Vec::new();
    predicted.extend(
        fewest_products.map(|products| (Method::Circuit, CIRCUIT_PRODUCT * products as f64)),
    );
    predicted.extend(band.as_ref().map(|band| (Method::Frontal, DENSE_PRODUCT * band.products())));
    // Iteration has no answer where an edge of weight 0 traps mass, so it never replaces a circuit.
    if fewest_products.is_none() {
        predicted.push((Method::Iteration, Profile::of(system, &graph.components).iteration()));
    }
    let forced = predicted.iter().find(|&&(method, _)| solver.forces(method));
    let cheapest = predicted.iter().min_by(|(_, a), (_, b)| a.total_cmp(b));
    let &(method, _) = forced.or(cheapest).expect("there is a circuit or an iteration");

    let selection: Selection = match method {
        Method::Circuit => method.into(),
        _ => {
            method.instead_of(Method::Circuit, if orders.is_empty() { PAST_LIMIT } else { SLOWER })
        }
    };
    match (method, band, to_iterate) {
        (Method::Iteration, _, Some(system)) => {
            solver.select(selection, system.into(), &predicted)?;
            iterated(solver, system, &system.graph(), goal, PARTS)
        }
        (Method::Frontal, Some(band), _) => {
            solver.select(selection, system.into(), &predicted)?;
            Ok(in_loop(solver.circuit, system, &band, goal))
        }
        _ => {
            solver.select(Method::Circuit, system.into(), &predicted)?;
            into_circuit(
                solver,
                system,
                &graph,
                orders.into_iter().map(|(_, order)| order).collect(),
                goal,
            )
        }
    }
}

/// A loop takes at least one operation for each entry.
fn fits_tables(solver: &Solver, system: &System) -> bool {
    system.rows.entries().len() as u64 <= solver.tuning.max_operations
}
