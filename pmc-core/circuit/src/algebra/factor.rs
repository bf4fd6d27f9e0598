//! Factors a polynomial over the integers, as far as the budget allows.
//!
//! Cheap splits come first: variables, factors that lack a variable, and repeated factors. What is
//! left is mapped to one variable (Kronecker), factored modulo a prime, and recombined
//! (Zassenhaus). Each factor is confirmed by division, so the product is always right.

use num_bigint::BigInt;
use pmc_base::scalar::modular::Field;

use super::dense::{Dense, Ring, trimmed};
use super::gcd::gcd;
use super::{Fuel, Monomial, Poly};

const FIELD: Field = Field::FIRST;
const MAX_IMAGE_DEGREE: usize = 128;
const MAX_MODULAR_FACTORS: usize = 20;

/// The primitive factors of a primitive polynomial, each as often as it divides.
pub fn factors(poly: &Poly, fuel: &mut Fuel) -> Vec<Poly> {
    let mut pending = vec![poly.clone()];
    let mut done = Vec::new();
    while let Some(poly) = pending.pop() {
        let split =
            proper_factor(&poly, fuel).and_then(|factor| Some([poly.div(&factor, fuel)?, factor]));
        match split {
            Some(parts) => pending.extend(parts),
            None if poly.is_constant() => {}
            None => done.push(poly),
        }
    }
    done
}

/// Some factor of `poly`, or `None` if it is irreducible or no factor was found.
fn proper_factor(poly: &Poly, fuel: &mut Fuel) -> Option<Poly> {
    if poly.terms().iter().all(|term| term.0.degree() <= 1) {
        return None;
    }
    if let Some((variable, _)) =
        Monomial::common(poly.terms().iter().map(|term| &term.0)).powers().next()
    {
        return Some(Poly::variable(variable));
    }
    let variables = poly.variables();
    for &variable in &variables {
        let complement = Poly::constant(1).add(&Poly::variable(variable).scaled(&BigInt::from(-1)));
        let vanishes_at_one =
            Ring(FIELD).specialise(poly, variable).into_iter().fold(0, |sum, c| FIELD.add(sum, c))
                == 0;
        if vanishes_at_one {
            return Some(complement);
        }
    }
    for &variable in &variables {
        let content = content(poly, variable, fuel)?;
        if !content.is_constant() {
            return Some(content);
        } else if poly.degree(variable) == 1 {
            return None;
        }
    }
    let repeated = gcd(poly, &poly.derivative(*variables.first()?), fuel)?;
    if repeated.is_constant() { recombined(poly, fuel) } else { Some(repeated) }
}

/// The product of the factors in which `variable` does not occur.
fn content(poly: &Poly, variable: usize, fuel: &mut Fuel) -> Option<Poly> {
    let mut coefficients = poly.coefficients(variable);
    coefficients.retain(|coefficient| !coefficient.is_zero());
    coefficients.sort_by_key(|coefficient| coefficient.terms().len());
    let (smallest, others) = coefficients.split_first()?;
    others.iter().try_fold(smallest.primitive().1, |common, other| {
        if common.is_constant() { Some(common) } else { gcd(&common, other, fuel) }
    })
}

/// Packs the exponents of a monomial into one number, as digits with mixed bases.
pub struct Kronecker {
    /// One more than the degree of each variable.
    pub bases: Vec<usize>,
}

impl Kronecker {
    /// The number of monomials that can be packed, or `None` if that overflows.
    pub fn size(&self) -> Option<usize> {
        self.bases.iter().try_fold(1_usize, |size, &base| size.checked_mul(base))
    }

    pub fn pack(&self, monomial: &Monomial) -> usize {
        self.bases.iter().enumerate().rev().fold(0, |packed, (variable, base)| {
            packed * base + monomial.exponent(variable) as usize
        })
    }

    pub fn unpack(&self, mut packed: usize) -> Monomial {
        let digit = |&base: &usize| {
            let digit = packed % base;
            packed /= base;
            digit as u32
        };
        Monomial::new(self.bases.iter().map(digit).collect())
    }
}

/// Finds a factor of a square-free polynomial among the products of its factors modulo a prime.
fn recombined(poly: &Poly, fuel: &mut Fuel) -> Option<Poly> {
    let bases: Vec<_> = (0..=*poly.variables().last()?)
        .map(|variable| poly.degree(variable) as usize + 1)
        .collect();
    let packing = Kronecker { bases };
    let size = packing.size().filter(|&size| size <= MAX_IMAGE_DEGREE && poly.bits() < 50)?;
    fuel.spend(size.pow(3))?;
    let mut image = vec![0; size];
    for (monomial, coefficient) in poly.terms() {
        image[packing.pack(monomial)] = FIELD.of_integer(coefficient);
    }
    let image = trimmed(image);
    let parts =
        Some(Ring(FIELD).factors(&image)).filter(|parts| parts.len() <= MAX_MODULAR_FACTORS)?;
    // One of two complementary subsets will do, so the last part is always left out.
    for subset in 1..1_u32 << (parts.len() - 1) {
        fuel.spend(size)?;
        let chosen = parts.iter().enumerate().filter(|(index, _)| subset >> index & 1 == 1);
        let product: Dense = chosen
            .fold(vec![*image.last()?], |product, (_, part)| Ring(FIELD).times(&product, part));
        let term = |(packed, &residue): (usize, &u64)| {
            let lifted = FIELD.lift(residue) as i64;
            (
                packing.unpack(packed),
                BigInt::from(if lifted > FIELD.prime as i64 / 2 {
                    lifted - FIELD.prime as i64
                } else {
                    lifted
                }),
            )
        };
        let candidate = product.iter().enumerate().map(term).collect::<Poly>().primitive().1;
        if poly.div(&candidate, fuel).is_some() {
            return Some(candidate);
        }
    }
    None
}
