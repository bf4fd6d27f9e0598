//! A test that nothing underflows, for a chain in which few states have parametric probabilities.
//!
//! Each weight of an elimination is the probability of a set of paths. If it is above 0, the set has a path
//! that visits no state twice, so the weight is at least the product of the least edges of the states on that
//! path. Where that product is well within the float's range, a sum that comes out as 0 is a real trap, and
//! whatever underflows is too small to change any sum.

use std::collections::BTreeSet;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Handle, Mass, Node, Op, Truth};
use rustc_hash::FxHashMap;

use crate::solve::system::System;

/// With more parametric states, ordinary points would fail the test.
const MAX_PARAMETRIC_STATES: usize = 4;
/// With a smaller product of constants along a path, ordinary points would fail the test.
const MIN_CONSTANT_FACTOR: f64 = 1e-9;

/// The truth under which no underflow affects the elimination of `system`. `None` unless the system has only
/// probabilities, few parametric states, no edge between two constant states, and no tiny constants.
pub fn never_underflows(circuit: &mut Circuit, system: &System) -> Option<Truth> {
    let entries = system.rows.entries();
    if !system.is_stochastic() || entries.iter().any(|entry| !entry.0.takes_mass()) {
        return None;
    }
    let is_parametric =
        |state: StateId| system.rows[state].iter().any(|entry| !circuit.is_constant(entry.1));
    let (parametric, constant): (Vec<StateId>, Vec<StateId>) =
        system.states().partition(|&state| is_parametric(state));
    // If no constant state leads to another, a path passes at most one constant state before each parametric
    // state, and one at the end.
    let constant_entries = || constant.iter().flat_map(|&state| &system.rows[state]);
    let alternates = constant_entries().all(|entry| entry.0.state().is_none_or(is_parametric));
    if parametric.len() > MAX_PARAMETRIC_STATES || !alternates {
        return None;
    }
    let (least_constant_edge, _) =
        least_edge(circuit, &constant_entries().map(|entry| entry.1).collect::<Vec<_>>())?;
    let mut constant_factor = least_constant_edge.powi(parametric.len() as i32 + 1);
    let mut factors = Vec::new();
    for state in parametric {
        let row: Vec<Mass> = system.rows[state].iter().map(|entry| entry.1).collect();
        let (coefficient, weights) = least_edge(circuit, &row)?;
        let unless_absent = |weight: Mass| {
            let is_absent = circuit.is_zero(weight);
            circuit.sum(weight, is_absent)
        };
        let weights: Vec<Mass> = weights.into_iter().map(unless_absent).collect();
        constant_factor *= coefficient;
        factors.push(circuit.least_mass(&weights));
    }
    let is_large_enough = constant_factor >= MIN_CONSTANT_FACTOR;
    if !is_large_enough {
        return None;
    }
    let float = circuit.float;
    let least = 2_f64.powi(-float.exponent_range()) / float.rounding() / constant_factor;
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
