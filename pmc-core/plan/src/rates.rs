//! Which rates can be learnt from counts and dwell times.
//!
//! Wherever such a parameter occurs, the rate must be a constant times it, or a sum of such terms.

use std::collections::BTreeSet;

use pmc_base::diagnostic::Span;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_explore::StateSpace;

use super::events::{Distribution, Event, linear};
use super::sightings::EventBranches;

/// A distribution with a single outcome for each rate parameter that can be learnt.
pub fn rates(sightings: &EventBranches, space: &StateSpace) -> Vec<Distribution> {
    let circuit = sightings.circuit;
    let written = space.branchings.iter().flat_map(|branching| &branching.branches);
    let is_multiple = |weight: Number| {
        linear(circuit, weight)
            .is_some_and(|form| form.constant.is_zero() && form.coefficients.len() == 1)
    };
    // Synchronisation multiplies rates, so the edges must be looked at too.
    let edges: BTreeSet<Number> = space.explicit.weights().collect();
    let nonlinear_rates = edges.into_iter().filter(|&rate| linear(circuit, rate).is_none());
    let compound_weights = written.map(|branch| branch.1).filter(|&rate| !is_multiple(rate));
    let probabilities = space
        .branchings
        .iter()
        .filter(|branching| !branching.is_delay)
        .flat_map(|branching| &branching.branches)
        .map(|branch| branch.1);
    let unusable: Vec<_> = nonlinear_rates.chain(compound_weights).chain(probabilities).collect();
    let unlearnable = circuit.params_of(&unusable);

    let mut uses = Vec::new();
    for (index, branching) in space.branchings.iter().enumerate() {
        for &(span, rate) in &branching.branches {
            uses.extend(circuit.params_of(&[rate]).into_iter().map(|param| (param, span, index)));
        }
    }
    uses.retain(|(param, ..)| !unlearnable.contains(param));
    uses.sort_by_key(|&(param, ..)| param);
    let distribution = |uses: &[(usize, Span, usize)]| {
        let branches = sightings.of(uses.iter().map(|&(_, span, index)| (span, index)));
        Distribution { outcomes: vec![Event { param: Some((uses[0].0, Scalar::ONE)), branches }] }
    };
    uses.chunk_by(|a, b| a.0 == b.0).map(distribution).collect()
}
