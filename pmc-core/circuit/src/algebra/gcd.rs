//! The greatest common divisor of two polynomials.
//!
//! Images modulo a prime show which variables the gcd has. Usually it has none. Otherwise the
//! polynomials are evaluated at a large integer, and the divisor is read from the digits of the
//! integers' gcd (Char, Geddes and Gonnet). Division confirms it.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};
use pmc_base::scalar::modular::Field;

use super::dense::Ring;
use super::{Fuel, Poly};

/// How many ever larger integers `by_digits` tries.
const ATTEMPTS: u64 = 4;

/// The primitive gcd of two polynomials that are not 0.
pub fn gcd(a: &Poly, b: &Poly, fuel: &mut Fuel) -> Option<Poly> {
    let a = a.primitive().1;
    let b = b.primitive().1;
    let mut reduced_a = a.clone();
    let mut reduced_b = b.clone();
    let mut absent = Vec::new();
    let variables = &a.variables() | &b.variables();
    for &variable in &variables {
        let degrees = a.degree(variable) as usize * b.degree(variable) as usize;
        fuel.spend((a.terms().len() + b.terms().len()) / 2 + degrees / 32)?;
        let image = |poly| Ring(Field::FIRST).specialise(poly, variable);
        if degrees == 0 || Ring(Field::FIRST).gcd(image(&a), image(&b)).len() == 1 {
            absent.push(variable);
        }
    }
    if absent.len() == variables.len() {
        return Some(Poly::constant(1));
    }
    for (divisor, multiple) in [(&a, &b), (&b, &a)] {
        if multiple.div(divisor, fuel).is_some() {
            return Some(divisor.clone());
        }
    }
    for variable in absent {
        let value = Poly::constant(Field::FIRST.scatter(variable as u64) % 1000 + 2);
        reduced_a = reduced_a.substitute(variable, &value, fuel)?;
        reduced_b = reduced_b.substitute(variable, &value, fuel)?;
    }
    let candidate = by_digits(&reduced_a, &reduced_b, fuel)?.primitive().1;
    match a.div(&candidate, fuel).and(b.div(&candidate, fuel)) {
        Some(_) => Some(candidate),
        None => Some(by_digits(&a, &b, fuel)?.primitive().1),
    }
}

/// The gcd with its integer content, by evaluation at a large integer, one variable at a time.
/// Returns `None` if division confirms no candidate.
fn by_digits(a: &Poly, b: &Poly, fuel: &mut Fuel) -> Option<Poly> {
    if a.is_zero() || b.is_zero() {
        return Some(a.add(b));
    }
    fuel.spend((a.bits().max(b.bits()) as usize / 512).pow(2))?;
    let (content_a, a) = a.primitive();
    let (content_b, b) = b.primitive();
    let content = pmc_base::scalar::gcd(&content_a, &content_b);
    let Some(variable) = a.variables().pop_last().max(b.variables().pop_last()) else {
        return Some(Poly::constant(content));
    };
    for attempt in 1..=ATTEMPTS {
        let base = (BigInt::one() << (a.bits().min(b.bits()) + 8 * attempt)) + 29;
        let at_base = Poly::constant(BigInt::clone(&base));
        let image = by_digits(
            &a.substitute(variable, &at_base, fuel)?,
            &b.substitute(variable, &at_base, fuel)?,
            fuel,
        )?;
        let candidate = digits(&image, variable, &base).primitive().1;
        if a.div(&candidate, fuel).is_some() && b.div(&candidate, fuel).is_some() {
            return Some(candidate.scaled(&content));
        }
    }
    None
}

/// Writes each coefficient in `base`, with digits of either sign, and takes `variable` for the base.
fn digits(image: &Poly, variable: usize, base: &BigInt) -> Poly {
    let mut terms = Vec::new();
    let half = base / 2;
    for (monomial, coefficient) in image.terms() {
        let mut rest = coefficient.clone();
        let mut exponent = 0;
        while !rest.is_zero() {
            let (quotient, digit) = BigInt::div_mod_floor(&(rest + &half), base);
            terms.push((monomial.with(variable, exponent), digit - &half));
            (rest, exponent) = (quotient, exponent + 1);
        }
    }
    terms.into_iter().collect()
}
