//! Which rates can be learnt from counts and dwell times.
//!
//! Wherever such a parameter occurs, the rate must be a constant times it, or a sum of such terms.

use std::collections::BTreeSet;

use pmc_base::diagnostic::Span;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_explore::StateSpace;

use super::events::{Distribution, Event, linear};
use super::sightings::Sightings;

/// A choice with one outcome for each.
pub fn rates(sightings: &Sightings, space: &StateSpace) -> Vec<Distribution> {
    let circuit = sightings.circuit;
    let written = space.branchings.iter().flat_map(|branching| &branching.branches);
    let is_multiple = |weight: Number| {
        linear(circuit, weight)
            .is_some_and(|(constant, terms)| constant.is_zero() && terms.len() == 1)
    };
    // Synchronisation multiplies rates, so the edges must be looked at too.
    let edges: BTreeSet<Number> = space.explicit.weights().collect();
    let tangled = edges.into_iter().filter(|&rate| linear(circuit, rate).is_none());
    let tangled: Vec<Number> =
        tangled.chain(written.map(|branch| branch.1).filter(|&rate| !is_multiple(rate))).collect();
    let chances = space
        .branchings
        .iter()
        .filter(|branching| !branching.is_delay)
        .flat_map(|branching| &branching.branches)
        .map(|branch| branch.1);
    let tangled = circuit.params_of(&tangled.into_iter().chain(chances).collect::<Vec<_>>());

    let mut uses = Vec::new();
    for (index, branching) in space.branchings.iter().enumerate() {
        for &(span, rate) in &branching.branches {
            uses.extend(circuit.params_of(&[rate]).into_iter().map(|param| (param, span, index)));
        }
    }
    uses.retain(|(param, ..)| !tangled.contains(param));
    uses.sort_by_key(|&(param, ..)| param);
    let choice = |uses: &[(usize, Span, usize)]| {
        let branches = sightings.of(uses.iter().map(|&(_, span, index)| (span, index)));
        Distribution { outcomes: vec![Event { param: Some((uses[0].0, Scalar::ONE)), branches }] }
    };
    uses.chunk_by(|a, b| a.0 == b.0).map(choice).collect()
}
