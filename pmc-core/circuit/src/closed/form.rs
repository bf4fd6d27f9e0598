//! A closed form without negative coefficients: its nodes, and where a float has the range for them.

use pmc_base::scalar::{Rational, Scalar};

use super::horner::{self, MassTerm, Scheme};
use super::indeterminates::Indeterminates;
use super::positive::{lower_bound, positive_form};
use crate::algebra::{Fraction, Fuel, Monomial, Poly};
use crate::{Circuit, Mass, Truth};

/// A rate or a reward of ordinary size is within a factor of 2 to this power of 1.
const ORDINARY_BITS: u64 = 20;

/// `scale` times a product of powers of polynomials in the atoms. No coefficient is negative, so it
/// can be computed as a mass.
pub struct PositiveForm {
    scale: Rational,
    factors: Vec<(Poly, i32)>,
}

/// The nodes of a form: its value, and its denominator.
#[derive(Clone, Copy)]
pub struct Quotient {
    pub mass: Mass,
    divisor: Mass,
}

impl PositiveForm {
    /// Makes each factor of `fraction` positive on its own. Returns `None` if one has no positive
    /// form.
    pub fn factored(fraction: &Fraction, atoms: &Indeterminates, fuel: &mut Fuel) -> Option<Self> {
        Self::new(
            &fraction.scale,
            fraction.factors.iter().map(|(poly, exponent)| (&**poly, *exponent)),
            atoms,
            fuel,
        )
    }

    /// Like `factored`, but with the numerator and the denominator multiplied out first. A product
    /// can have a positive form where its factors have none.
    pub fn expanded(fraction: &Fraction, atoms: &Indeterminates, fuel: &mut Fuel) -> Option<Self> {
        let sides = [(&fraction.expanded(1, fuel)?, 1), (&fraction.expanded(-1, fuel)?, -1)];
        Self::new(
            &fraction.scale,
            sides.into_iter().filter(|side| !side.0.is_constant()),
            atoms,
            fuel,
        )
    }

    fn new<'p>(
        scale: &Rational,
        factors: impl Iterator<Item = (&'p Poly, i32)>,
        atoms: &Indeterminates,
        fuel: &mut Fuel,
    ) -> Option<Self> {
        let mut form = Self { scale: scale.clone(), factors: Vec::new() };
        for (poly, exponent) in factors {
            let (positive, is_negated) = positive_form(poly, atoms, fuel)?;
            form.scale = if is_negated && exponent % 2 != 0 { -&form.scale } else { form.scale };
            form.factors.push((positive, exponent));
        }
        (form.scale >= Rational::ZERO).then_some(form)
    }

    /// Builds the nodes. Returns `None` if a degree or a coefficient is too extreme for the float.
    pub fn build(
        &self,
        circuit: &mut Circuit,
        atoms: &Indeterminates,
        scheme: Scheme,
    ) -> Option<Quotient> {
        if !self.fits(circuit, atoms) {
            return None;
        }
        let (scale, divisors) = self.normalised()?;
        let mut numerator = Vec::new();
        let mut denominator = Vec::new();
        for ((poly, exponent), divisor) in self.factors.iter().zip(&divisors) {
            let term = |(monomial, coefficient): &(_, num_bigint::BigInt)| {
                let factor = moderate(circuit, &Rational::from(coefficient.clone()) / divisor)?;
                Some((Clone::clone(monomial), factor))
            };
            let terms: Vec<MassTerm> = poly.terms().iter().map(term).collect::<Option<Vec<_>>>()?;
            let factor = horner::build(circuit, &terms, &atoms.masses, scheme);
            let side = if *exponent < 0 { &mut denominator } else { &mut numerator };
            side.push(circuit.mass_power(factor, exponent.unsigned_abs().into()));
        }
        let [numerator, denominator] =
            [numerator, denominator].map(|side| circuit.product_all(&side));
        let scale = moderate(circuit, scale)?;
        let numerator = circuit.product(scale, numerator);
        Some(Quotient { mass: circuit.quotient(numerator, denominator), divisor: denominator })
    }

    pub fn never_divides_by_zero(&self, circuit: &Circuit, atoms: &Indeterminates) -> bool {
        let least = |atom: usize| f64::from(circuit.is_positive(atoms.masses[atom]));
        self.factors
            .iter()
            .all(|(poly, exponent)| *exponent > 0 || lower_bound(poly, atoms, &least) > 0.0)
    }

    /// The truth under which plain floats get `built` right. `is_interior` says that no atom is 0.
    ///
    /// What underflows is then multiplied by at most `size`, the highest power of the atoms that can
    /// be above 1, and divided by the divisor. Their quotient must be moderate, and `size` must leave
    /// room for the coefficients.
    pub fn in_range(
        &self,
        circuit: &mut Circuit,
        atoms: &Indeterminates,
        built: Quotient,
        is_interior: bool,
    ) -> Truth {
        if circuit.is_constant(built.divisor) {
            return Truth::TRUE;
        }
        let is_large = |atom: usize| !is_small(circuit, atoms, atom);
        let [numerator, denominator] =
            [1, -1].map(|side| self.degree(side, |atom| is_large(atom).into()));
        // A reward is a factor of the numerator alone, and scales the result as much as its error.
        let degree = denominator.max(numerator.saturating_sub(1));
        let large = (0..atoms.masses.len()).filter(|&atom| is_large(atom) && degree > 0);
        let large: Vec<Mass> = large.map(|atom| atoms.masses[atom]).chain([Mass::ONE]).collect();
        let sum = circuit.total_mass(&large);
        let size = circuit.mass_power(sum, degree);

        let float = circuit.float;
        let most = circuit.range(size).high;
        let largest = 2_f64.powi(float.exponent_range() / 2);
        let at_most = |circuit: &mut Circuit, limit: f64| {
            if most <= limit {
                Truth::TRUE
            } else {
                let limit = circuit.constant_mass(Scalar::from_float(limit));
                circuit.is_at_most(size, limit)
            }
        };
        // One test is enough where even the least divisor allows any ordinary size.
        let allowed = self.least_divisor(circuit, atoms, is_interior) * float.max_magnification();
        if allowed >= most.min(2_f64.powf((degree * ORDINARY_BITS) as f64)) {
            return at_most(circuit, allowed.min(largest));
        }
        let fits = at_most(circuit, largest);
        let factor = float.max_magnification().recip();
        let factor = circuit.constant_mass(Scalar::from_float(factor));
        let least = circuit.product(factor, size);
        let is_moderate = circuit.is_at_most(least, built.divisor);
        circuit.and(fits, is_moderate)
    }

    /// A lower bound on the divisor at every valid point.
    fn least_divisor(&self, circuit: &Circuit, atoms: &Indeterminates, is_interior: bool) -> f64 {
        // `1-p` is 0, or at least the distance from 1 to the float before it.
        let is_rest = |atom: usize| is_interior && atom >= atoms.variables;
        let least = |atom: usize| {
            circuit
                .range(atoms.masses[atom])
                .low
                .max(f64::from(is_rest(atom)) * circuit.float.rounding())
        };
        let Some((_, divisors)) = self.normalised() else { return 0.0 };
        let denominator =
            self.factors.iter().zip(&divisors).filter(|((_, exponent), _)| *exponent < 0);
        let factor = |((poly, exponent), divisor): (&(Poly, i32), &Rational)| {
            (lower_bound(poly, atoms, &least) / divisor.to_f64()).powi(-exponent)
        };
        denominator.map(factor).product()
    }

    /// Chooses a number by which to divide each factor. Returns the scale that is then left, and
    /// those divisors.
    fn normalised(&self) -> Option<(Rational, Vec<Rational>)> {
        let mut scale = self.scale.clone();
        let mut divisors = Vec::new();
        let mut host = None;
        for (poly, exponent) in &self.factors {
            // The largest coefficient becomes 1, which saves a product and keeps the factor in range.
            let (monomial, largest) = poly.terms().iter().max_by_key(|term| &term.1)?;
            let largest = Rational::from(largest.clone());
            let extracted = largest.pow(exponent.unsigned_abs());
            scale = if *exponent > 0 { &scale * &extracted } else { &scale / &extracted };
            if monomial.degree() == 0 && exponent.abs() == 1 {
                host = Some((divisors.len(), *exponent));
            }
            divisors.push(largest);
        }
        // A constant term has no product to save, so its factor can take in the scale instead.
        if let Some((index, exponent)) = host.filter(|_| !scale.is_zero()) {
            let scale = std::mem::replace(&mut scale, Rational::ONE);
            divisors[index] =
                if exponent > 0 { &divisors[index] / &scale } else { &divisors[index] * &scale };
        }
        Some((scale, divisors))
    }

    /// Whether the degree is low enough that no power leaves the float's range at ordinary points.
    fn fits(&self, circuit: &Circuit, atoms: &Indeterminates) -> bool {
        // An atom of a simplex costs a bit for each degree. Any other may be a rate.
        let bits = |atom: usize| if is_small(circuit, atoms, atom) { 1 } else { ORDINARY_BITS };
        [1, -1]
            .into_iter()
            .all(|side| self.degree(side, bits) <= circuit.float.exponent_range() as u64 / 2)
    }

    /// The degree of the numerator if `side` is 1, or of the denominator if it is -1. Each atom
    /// counts `weight` times.
    fn degree(&self, side: i32, weight: impl Fn(usize) -> u64) -> u64 {
        let poly_degree = |poly: &Poly| {
            let term_degree = |term: &(Monomial, _)| {
                term.0.powers().map(|(atom, e)| u64::from(e) * weight(atom)).sum()
            };
            poly.terms().iter().map(term_degree).max().unwrap_or(0)
        };
        self.factors
            .iter()
            .map(|(poly, exponent)| poly_degree(poly) * (exponent * side).max(0) as u64)
            .sum()
    }
}

/// Whether an atom is at most 1 at every valid point.
fn is_small(circuit: &Circuit, atoms: &Indeterminates, atom: usize) -> bool {
    atoms.simplex_of(atom).is_some() || circuit.is_at_most_one(atoms.masses[atom])
}

/// A coefficient, unless it is too large or too small to leave room for the atoms.
fn moderate(circuit: &mut Circuit, value: Rational) -> Option<Mass> {
    let fits = value.is_zero()
        || value.to_f64().log2().abs() <= f64::from(circuit.float.exponent_range()) / 3.0;
    fits.then(|| circuit.constant_mass(Scalar::Exact(value)))
}
