//! State elimination: where the probability mass of a chain ends up, and what it earns on the way.
//!
//! The method is that of Filieri, Ghezzi and Tamburrelli: solve the absorbing chain once, with its parameters
//! left open. Read `eliminate` first, and then `gth`.
//!
//! | file | job |
//! | --- | --- |
//! | `eliminate` | removes states one at a time, in any algebra of weights |
//! | `gth` | the algebra of circuit nodes, and the bound on its rounding error |
//! | `constant` | the algebras of fractions and floats, for the states without parameters |
//! | `boolean` | the algebra of truths, for questions about which paths exist |
//! | `order` | finds orders of elimination that take few products |
//! | `frontal` | leaves the elimination to a loop at run time |
//! | `range`, `shallow` | tests that underflow has not spoilt a result in plain floats |
//!
//! Invariant: each step keeps the value of every wanted state at every valid point, also where an edge is 0.

pub mod boolean;
pub mod constant;
pub mod eliminate;
pub mod frontal;
pub mod gth;
pub mod order;
pub mod range;
pub mod shallow;

use eliminate::{Elimination, Order, Row};
use frontal::Band;
use gth::Gth;
use pmc_base::graph::Target;
use pmc_base::scalar::Scalar;
use pmc_circuit::closed::cheapest;
use pmc_circuit::{Circuit, Handle, Mass, Number, Truth};
use shallow::never_underflows;

use super::solver::{Refusal, Result, Solver};
use super::system::column::Column;
use super::system::goal::Goal;
use super::system::graph::Graph;
use super::system::{System, entry};

/// The number for each wanted state as straight-line code, in whichever of `orders` takes the fewest operations.
pub fn into_circuit(
    solver: &mut Solver,
    system: &System,
    graph: &Graph,
    orders: Vec<Order>,
    goal: Goal,
) -> Result<Vec<Number>> {
    let solution = best_order(solver, system, graph, orders, goal)?;
    Ok(to_numbers(solver.circuit, system, solution, goal))
}

/// The number for the one wanted state, from a loop that eliminates the states in the order of `band`.
pub fn in_loop(circuit: &mut Circuit, system: &System, band: &Band, goal: Goal) -> Vec<Number> {
    let (row, in_range) = band.eliminate(circuit, system);
    let values = read_values(circuit, &[row], &system.wanted, goal);
    to_numbers(circuit, system, Solution { values, error: f64::INFINITY, in_range }, goal)
}

/// Turns the masses of a solution into numbers that carry its error bound and its range test.
fn to_numbers(
    circuit: &mut Circuit,
    system: &System,
    Solution { values, error, in_range }: Solution,
    goal: Goal,
) -> Vec<Number> {
    if !circuit.is_constant(in_range) {
        let second = never_underflows(circuit, system).unwrap_or(Truth::FALSE);
        circuit.add_second_test(in_range, second);
    }
    let is_probability = goal.is_probability();
    let infinity = circuit.constant(Scalar::INFINITY);
    let finish = |&(mass, is_infinite): &(Mass, Truth)| match values.len() {
        _ if is_infinite == Truth::TRUE => infinity,
        1 => {
            let finite = cheapest(circuit, mass, error, is_probability, in_range);
            circuit.select(is_infinite, infinity, finite)
        }
        _ => {
            let finite = circuit.number_in_range(mass, error, is_probability, in_range);
            circuit.select(is_infinite, infinity, finite)
        }
    };
    values.iter().map(finish).collect()
}

/// The result of one elimination.
struct Solution {
    /// For each wanted state, a mass, and whether the value is infinite instead.
    values: Vec<(Mass, Truth)>,
    /// A bound on the relative error of every mass. It is infinite if the elimination gives none itself.
    error: f64,
    /// True at the points where plain floats have the range for `error` to hold.
    in_range: Truth,
}

/// Eliminates in each of `orders`, and keeps the solution with the fewest operations. Refuses if every order
/// exceeds the limit on products.
fn best_order(
    solver: &mut Solver,
    system: &System,
    graph: &Graph,
    orders: Vec<Order>,
    goal: Goal,
) -> Result<Solution> {
    let may_lie_in_bscc = system.may_lie_in_bscc(solver.circuit, graph);
    let mut best = None::<(u64, Solution)>;
    let limit = solver.tuning.max_products();
    for order in orders {
        let mut algebra = Gth::new(solver.circuit, system, &may_lie_in_bscc, limit);
        let Some(rows) =
            Elimination::new(&mut algebra, system.owned_rows()).run(&system.wanted, &order)
        else {
            continue;
        };
        let error = algebra.error();
        let in_range = algebra.in_range();
        let values = read_values(solver.circuit, &rows, &system.wanted, goal);
        let roots = values.iter().flat_map(|(mass, is_infinite)| [mass.node(), is_infinite.node()]);
        let cost = solver.circuit.cost(&roots.chain([in_range.node()]).collect::<Vec<_>>());
        if best.as_ref().is_none_or(|(best_cost, _)| cost < *best_cost) {
            best = Some((cost, Solution { values, error, in_range }));
        }
    }
    best.map(|(_, solution)| solution).ok_or(Refusal::TooLarge)
}

/// Reads from the closed rows the mass that `goal` asks for in each wanted state, and whether the value is
/// infinite instead.
fn read_values(
    circuit: &mut Circuit,
    rows: &[Row<Mass>],
    wanted: &[Column],
    goal: Goal,
) -> Vec<(Mass, Truth)> {
    let (value, infinite) = goal.columns();
    let mass_in = |wanted: Column, column: Column| match wanted.state() {
        Some(state) => entry(&rows[state], column),
        None => Truth::of(wanted == column).mass(),
    };
    let value_of = |&wanted: &Column| {
        let is_infinite =
            infinite.map_or(Truth::FALSE, |column| circuit.is_present(mass_in(wanted, column)));
        (mass_in(wanted, value), is_infinite)
    };
    wanted.iter().map(value_of).collect()
}
