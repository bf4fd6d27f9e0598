//! Builds a polynomial with positive coefficients as a mass, in few operations.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::algebra::Monomial;
use crate::{Circuit, Mass};

/// A monomial and its coefficient, which is a constant of the circuit.
pub type MassTerm = (Monomial, Mass);

/// Up to this many terms, a balanced scheme adds them one by one. Their monomials are shared.
const BLOCK: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheme {
    /// Greedy multivariate Horner: the fewest operations, in one long chain.
    Horner,
    /// Halves the degree at each level, so that a processor can overlap the operations.
    Balanced,
}

/// The sum of `terms` as a mass. `atoms` has the mass of each variable.
pub fn build(circuit: &mut Circuit, terms: &[MassTerm], atoms: &[Mass], scheme: Scheme) -> Mass {
    let common = Monomial::common(terms.iter().map(|term| &term.0));
    let terms: Vec<MassTerm> = terms
        .iter()
        .filter_map(|(monomial, factor)| Some((monomial.div(&common)?, *factor)))
        .collect();
    let rest = match split(&terms, scheme) {
        Some((atom, exponent)) => {
            let (high, low): (Vec<MassTerm>, Vec<MassTerm>) =
                terms.into_iter().partition(|term| term.0.exponent(atom) >= exponent);
            let [low, high] = [low, high].map(|half| build(circuit, &half, atoms, scheme));
            circuit.sum(low, high)
        }
        None => {
            let products: Vec<Mass> = terms
                .iter()
                .map(|(powers, factor)| scaled(circuit, powers, atoms, *factor))
                .collect();
            circuit.sum_all(&products)
        }
    };
    scaled(circuit, &common, atoms, rest)
}

/// The mass of `factor` times `monomial`.
fn scaled(circuit: &mut Circuit, monomial: &Monomial, atoms: &[Mass], factor: Mass) -> Mass {
    let power = |(atom, exponent): (usize, u32)| circuit.mass_power(atoms[atom], exponent.into());
    let powers: Vec<Mass> = monomial.powers().map(power).collect();
    let product = circuit.product_all(&powers);
    circuit.product(factor, product)
}

/// The atom and the exponent at which to divide the terms in two, or `None` if they are to be added
/// one by one.
fn split(terms: &[MassTerm], scheme: Scheme) -> Option<(usize, u32)> {
    let mut uses = BTreeMap::<usize, (usize, u32)>::new();
    for (atom, exponent) in terms.iter().flat_map(|term| term.0.powers()) {
        let (count, degree) = uses.entry(atom).or_default();
        (*count, *degree) = (*count + 1, exponent.max(*degree));
    }
    match scheme {
        Scheme::Horner => uses
            .into_iter()
            .max_by_key(|&(atom, (count, _))| (count, Reverse(atom)))
            .map(|(atom, _)| (atom, 1)),
        Scheme::Balanced if terms.len() <= BLOCK && uses.len() <= 2 => None,
        Scheme::Balanced => {
            let (atom, (_, degree)) =
                uses.into_iter().min_by_key(|&(_, (count, degree))| (degree, Reverse(count)))?;
            // A power of two, so that the blocks are alike.
            Some((atom, 1 << degree.ilog2()))
        }
    }
}
