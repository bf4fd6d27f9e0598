//! Rational functions, kept as products of powers.

use std::collections::BTreeMap;
use std::rc::Rc;

use num_bigint::BigInt;
use num_traits::One;
use pmc_base::scalar::Rational;

use super::factor::factors;
use super::gcd::gcd;
use super::{Fuel, Monomial, Poly};

/// `scale` times the product of the `factors`. A negative exponent puts a factor in the denominator.
#[derive(Clone, Debug, PartialEq)]
pub struct Fraction {
    pub scale: Rational,
    /// Primitive polynomials that are not constant, with exponents that are not 0.
    pub factors: BTreeMap<Rc<Poly>, i32>,
}

impl From<Rational> for Fraction {
    fn from(scale: Rational) -> Self {
        Self { scale, factors: BTreeMap::new() }
    }
}

impl From<&Poly> for Fraction {
    fn from(poly: &Poly) -> Self {
        let (content, primitive) = poly.primitive();
        let common = Monomial::common(primitive.terms().iter().map(|term| &term.0));
        let mut fraction = Self::from(Rational::from(content));
        for (variable, exponent) in common.powers() {
            fraction.include(Poly::variable(variable).into(), exponent as i32);
        }
        let rest = primitive
            .terms()
            .iter()
            .filter_map(|term| Some((term.0.div(&common)?, term.1.clone())));
        fraction.include(Rc::new(rest.collect()), 1);
        fraction
    }
}

impl Fraction {
    /// Multiplies by `factor` to the power `exponent`.
    fn include(&mut self, factor: Rc<Poly>, exponent: i32) {
        let total = self.factors.remove(&factor).unwrap_or(0) + exponent;
        if total != 0 && !factor.is_constant() && !self.scale.is_zero() {
            self.factors.insert(factor, total);
        }
    }

    /// The number of terms in all factors, as a measure of size.
    pub fn terms(&self) -> usize {
        self.factors.keys().map(|factor| factor.terms().len()).sum()
    }

    /// The product, or `None` if an exponent is too large.
    pub fn mul(&self, other: &Self) -> Option<Self> {
        const MAX_EXPONENT: i32 = 1 << 20;
        let mut product = Self::from(&self.scale * &other.scale);
        for (factor, &exponent) in self.factors.iter().chain(&other.factors) {
            product.include(Rc::clone(factor), Some(exponent).filter(|e| e.abs() < MAX_EXPONENT)?);
        }
        Some(product)
    }

    /// The reciprocal, or `None` for 0.
    pub fn recip(&self) -> Option<Self> {
        let factors =
            self.factors.iter().map(|(factor, exponent)| (Rc::clone(factor), -exponent)).collect();
        (!self.scale.is_zero()).then(|| Self { scale: self.scale.recip(), factors })
    }

    /// The sum. Factors that the two share stay factored, and trial division cancels what it can of
    /// the denominator.
    pub fn add(&self, other: &Self, fuel: &mut Fuel) -> Option<Self> {
        if self.scale.is_zero() || other.scale.is_zero() {
            return Some((if self.scale.is_zero() { other } else { self }).clone());
        }
        let exponent =
            |side: &Self, factor: &Rc<Poly>| side.factors.get(factor).copied().unwrap_or(0);
        let (numerator, denominator) = (&other.scale / &self.scale).parts();
        let mut common = Self::from(&self.scale / &denominator.clone().into());
        for factor in self
            .factors
            .keys()
            .chain(other.factors.keys().filter(|factor| !self.factors.contains_key(*factor)))
        {
            common.include(Rc::clone(factor), exponent(self, factor).min(exponent(other, factor)));
        }
        let mut rest = |side: &Self, scale: BigInt| {
            Some(side.mul(&common.recip()?)?.expanded(1, fuel)?.scaled(&scale))
        };
        let mut sum = rest(self, denominator)?.add(&rest(other, numerator)?);
        for (factor, exponent) in common.factors.clone() {
            for _ in exponent..0 {
                let Some(quotient) = sum.div(&factor, fuel) else { break };
                sum = quotient;
                common.include(Rc::clone(&factor), 1);
            }
        }
        common.mul(&Self::from(&sum))
    }

    /// The numerator (if `side` is 1) or the denominator (if it is -1), multiplied out, without the
    /// scale.
    pub fn expanded(&self, side: i32, fuel: &mut Fuel) -> Option<Poly> {
        let mut copies = self
            .factors
            .iter()
            .flat_map(|(factor, exponent)| (0..exponent * side).map(move |_| factor));
        copies.try_fold(Poly::constant(BigInt::one()), |product, factor| product.mul(factor, fuel))
    }

    /// Splits each factor as far as the budget allows.
    pub fn factored(&self, fuel: &mut Fuel) -> Self {
        let mut result = Self::from(self.scale.clone());
        for (poly, &exponent) in &self.factors {
            for factor in factors(poly, fuel) {
                result.include(factor.into(), exponent);
            }
        }
        result
    }

    /// Cancels every factor that the numerator and the denominator share.
    pub fn cancelled(mut self, fuel: &mut Fuel) -> Option<Self> {
        'again: loop {
            let side =
                |sign: i32| self.factors.iter().filter(move |factor| factor.1.signum() == sign);
            for (numerator_factor, denominator_factor) in side(1).flat_map(|numerator_factor| {
                side(-1).map(move |denominator_factor| (numerator_factor, denominator_factor))
            }) {
                let common = Rc::new(gcd(numerator_factor.0, denominator_factor.0, fuel)?);
                if !common.is_constant() {
                    let mut next = self.clone();
                    for (poly, &exponent) in [numerator_factor, denominator_factor] {
                        next.include(Rc::clone(poly), -exponent);
                        next.include(poly.div(&common, fuel)?.into(), exponent);
                        next.include(Rc::clone(&common), exponent);
                    }
                    self = next;
                    continue 'again;
                }
            }
            return Some(self);
        }
    }
}
