//! A test that nothing underflows, for a chain in which few states have open probabilities.
//!
//! Each weight of an elimination is the probability of a set of paths. If it is above 0, the set has a
//! path that visits no state twice, so it is at least the product of each such state's least edge.
//! Where that product is well within the float's range, a sum that comes out as 0 is a real trap, and
//! what underflows is too small to change any sum.

use std::collections::BTreeSet;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Handle, Mass, Node, Op, Truth};
use rustc_hash::FxHashMap;

use crate::solve::system::System;

/// With more open states, or smaller constants, ordinary points would fail the test.
const MAX_OPEN_STATES: usize = 4;
const MIN_CONSTANTS: f64 = 1e-9;

/// None if the system is not of that kind.
pub fn never_underflows(circuit: &mut Circuit, system: &System) -> Option<Truth> {
    let entries = system.rows.entries();
    (system.is_stochastic() && entries.iter().all(|entry| entry.0.takes_mass())).then_some(())?;
    let is_open =
        |state: StateId| system.rows[state].iter().any(|entry| !circuit.is_constant(entry.1));
    let (open, fixed): (Vec<StateId>, Vec<StateId>) =
        system.states().partition(|&state| is_open(state));
    // A path then passes at most one other state before each open one, and one at the end.
    let of_fixed = || fixed.iter().flat_map(|&state| &system.rows[state]);
    let alternates = of_fixed().all(|entry| entry.0.state().is_none_or(is_open));
    (open.len() <= MAX_OPEN_STATES && alternates).then_some(())?;
    let (between, _) = least_edge(circuit, &of_fixed().map(|entry| entry.1).collect::<Vec<_>>())?;
    let mut constants = between.powi(open.len() as i32 + 1);
    let mut factors = Vec::new();
    for state in open {
        let row: Vec<Mass> = system.rows[state].iter().map(|entry| entry.1).collect();
        let (coefficient, weights) = least_edge(circuit, &row)?;
        let unless_absent = |weight: Mass| {
            let is_absent = circuit.is_zero(weight);
            circuit.sum(weight, is_absent)
        };
        let weights: Vec<Mass> = weights.into_iter().map(unless_absent).collect();
        constants *= coefficient;
        factors.push(circuit.least_mass(&weights));
    }
    (constants >= MIN_CONSTANTS).then_some(())?;
    let float = circuit.float;
    let least = 2_f64.powi(-float.exponent_range()) / float.rounding() / constants;
    let least = circuit.constant_mass(Scalar::from_float(least));
    let product = circuit.product_all(&factors);
    Some(circuit.is_at_most(least, product))
}

/// A factor and some weights, such that each edge is 0 or at least that factor times the least weight
/// above 0. None unless each edge is a sum of multiples of weights.
fn least_edge(circuit: &Circuit, edges: &[Mass]) -> Option<(f64, BTreeSet<Mass>)> {
    let mut factors = FxHashMap::<Node, f64>::default();
    let mut weights = BTreeSet::new();
    for node in circuit.cone_until(edges, |node| matches!(circuit.op(node), Op::ToMass(_))) {
        let factor = match circuit.op(node) {
            Op::Constant(_) => circuit.value(node)?.interval().low,
            Op::ToMass(_) => {
                weights.insert(circuit.typed(node));
                1.0
            }
            Op::Binary(Binary::MassAdd, a, b) => factors[&a].min(factors[&b]),
            Op::Binary(Binary::MassMul, a, b)
                if circuit.is_constant(a) || circuit.is_constant(b) =>
            {
                factors[&a] * factors[&b]
            }
            _ => return None,
        };
        factors.insert(node, factor);
    }
    Some((edges.iter().map(|edge| factors[&edge.node()]).fold(1.0, f64::min), weights))
}
