//! Rewrites a polynomial in `p` and `1-p` so that no coefficient is negative.

use num_bigint::BigInt;
use num_traits::{Signed, ToPrimitive};

use super::indeterminates::{Indeterminates, Simplex};
use crate::algebra::{Fuel, Monomial, Poly};

/// The amounts by which the degree is raised, in turn. A polynomial that is positive on the simplex
/// gets positive coefficients at a high enough degree, but it also gets longer.
const ELEVATIONS: [u32; 4] = [0, 1, 3, 8];

/// A polynomial in the atoms without negative coefficients, and whether it equals the negation of
/// `poly` rather than `poly`. Returns `None` if none is found.
pub fn positive_form(poly: &Poly, atoms: &Indeterminates, fuel: &mut Fuel) -> Option<(Poly, bool)> {
    if sign(poly).is_some() && !atoms.simplices.iter().any(|simplex| degree(poly, simplex) > 1) {
        return Some(unsigned(poly.clone()));
    }
    let simplices: Vec<&Simplex> =
        atoms.simplices.iter().filter(|simplex| degree(poly, simplex) > 0).collect();
    let mut elevated = ELEVATIONS.into_iter().filter_map(|extra| {
        simplices.iter().try_fold(poly.clone(), |poly, simplex| {
            homogenised(&poly, simplex, degree(&poly, simplex) + extra, fuel)
        })
    });
    let mut form = if sign(poly).is_some() {
        poly.clone()
    } else {
        elevated.find(|form| sign(form).is_some())?
    };
    // One atom of a simplex is 1 minus the others. Do without it where the signs allow.
    for simplex in simplices {
        for dropped in simplex.atoms() {
            let others = simplex.atoms().filter(|&atom| atom != dropped);
            let rest = others.fold(Poly::constant(1), |rest, atom| {
                rest.add(&Poly::variable(atom).scaled(&BigInt::from(-1)))
            });
            let shorter = form.substitute(dropped, &rest, &mut Fuel(fuel.0.min(2_000)));
            form = shorter
                .filter(|shorter| sign(shorter) == sign(&form) && size(shorter) < size(&form))
                .unwrap_or(form);
        }
    }
    Some(unsigned(form))
}

/// Negates a polynomial whose coefficients are all negative, and says whether it did.
fn unsigned(poly: Poly) -> (Poly, bool) {
    if sign(&poly) == Some(true) { (poly.scaled(&BigInt::from(-1)), true) } else { (poly, false) }
}

/// True if all coefficients are negative, false if all are positive, and otherwise `None`.
fn sign(poly: &Poly) -> Option<bool> {
    let first = poly.terms().first()?.1.is_negative();
    poly.terms().iter().all(|term| term.1.is_negative() == first).then_some(first)
}

/// A rough count of the operations that a polynomial takes.
fn size(poly: &Poly) -> u32 {
    poly.terms().iter().map(|term| 1 + term.0.degree()).sum()
}

/// The total degree in the atoms of a simplex.
fn degree(poly: &Poly, simplex: &Simplex) -> u32 {
    poly.terms()
        .iter()
        .map(|term| simplex.atoms().map(|atom| term.0.exponent(atom)).sum())
        .max()
        .unwrap_or(0)
}

/// Multiplies each term by the sum of the simplex, which is 1, until it has the given degree.
fn homogenised(poly: &Poly, simplex: &Simplex, target: u32, fuel: &mut Fuel) -> Option<Poly> {
    let one = simplex.atoms().fold(Poly::default(), |sum, atom| sum.add(&Poly::variable(atom)));
    (0..=target).try_fold(Poly::default(), |sum, level| {
        let level_terms = poly
            .terms()
            .iter()
            .filter(|term| simplex.atoms().map(|atom| term.0.exponent(atom)).sum::<u32>() == level);
        Some(sum.mul(&one, fuel)?.add(&level_terms.cloned().collect()))
    })
}

/// A lower bound on a positive form at every valid point. `least` gives one for an atom.
pub fn lower_bound(form: &Poly, atoms: &Indeterminates, least: &impl Fn(usize) -> f64) -> f64 {
    let term = |(monomial, coefficient): &(Monomial, BigInt)| {
        (monomial.clone(), coefficient.to_f64().unwrap_or(f64::MAX).min(f64::MAX))
    };
    lower_bound_of_terms(&form.terms().iter().map(term).collect::<Vec<_>>(), atoms, least)
}

fn lower_bound_of_terms(
    terms: &[(Monomial, f64)],
    atoms: &Indeterminates,
    least: &impl Fn(usize) -> f64,
) -> f64 {
    let Some((atom, _)) = terms.iter().find_map(|term| term.0.powers().next()) else {
        return terms.iter().map(|term| term.1).sum();
    };
    // In a simplex some atom has at least an equal share, and the worst case is that the others have none.
    let group: Vec<usize> =
        atoms.simplex_of(atom).map_or(vec![atom], |simplex| simplex.atoms().collect::<Vec<_>>());
    let largest =
        if group.len() == 1 { vec![None] } else { group.iter().map(Some).collect::<Vec<_>>() };
    let mut lowest = f64::INFINITY;
    for largest in largest {
        let value =
            |atom: &usize| least(*atom).max(f64::from(Some(atom) == largest) / group.len() as f64);
        let at_least = |(monomial, factor): &(Monomial, f64)| {
            group.iter().fold((monomial.clone(), *factor), |(rest, factor), atom| {
                (rest.with(*atom, 0), factor * value(atom).powi(monomial.exponent(*atom) as i32))
            })
        };
        let face: Vec<_> = terms.iter().map(at_least).filter(|term| term.1 > 0.0).collect();
        lowest = lowest.min(lower_bound_of_terms(&face, atoms, least));
        if lowest == 0.0 {
            break;
        }
    }
    lowest
}
