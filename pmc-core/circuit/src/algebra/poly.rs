//! Sparse polynomials with integer coefficients.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use pmc_base::scalar::gcd;

use super::Fuel;

/// The exponent of each variable, without trailing zeros, so that `Ord` is lexicographic order.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Monomial(Vec<u32>);

impl Monomial {
    pub fn new(mut exponents: Vec<u32>) -> Self {
        exponents.truncate(exponents.iter().rposition(|&e| e > 0).map_or(0, |last| last + 1));
        Self(exponents)
    }

    pub fn exponent(&self, variable: usize) -> u32 {
        self.0.get(variable).copied().unwrap_or(0)
    }

    /// The variables that occur, with their exponents.
    pub fn powers(&self) -> impl Iterator<Item = (usize, u32)> {
        self.0.iter().copied().enumerate().filter(|power| power.1 > 0)
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().sum()
    }

    /// This monomial with the exponent of `variable` replaced.
    pub fn with(&self, variable: usize, exponent: u32) -> Self {
        let mut exponents = self.0.clone();
        exponents.resize(exponents.len().max(variable + 1), 0);
        exponents[variable] = exponent;
        Self::new(exponents)
    }

    fn zip(&self, other: &Self, op: impl Fn(u32, u32) -> Option<u32>) -> Option<Self> {
        let variables = 0..self.0.len().max(other.0.len());
        variables
            .map(|v| op(self.exponent(v), other.exponent(v)))
            .collect::<Option<Vec<_>>>()
            .map(Self::new)
    }

    fn mul(&self, other: &Self) -> Option<Self> {
        self.zip(other, u32::checked_add)
    }

    /// The quotient, or `None` if `other` does not divide this monomial.
    pub fn div(&self, other: &Self) -> Option<Self> {
        self.zip(other, u32::checked_sub)
    }

    /// The largest monomial that divides all the given ones.
    pub fn common<'a>(all: impl Iterator<Item = &'a Self>) -> Self {
        let smaller = |a: Self, b: Self| a.zip(&b, |a, b| Some(a.min(b))).unwrap_or_default();
        all.cloned().reduce(smaller).unwrap_or_default()
    }
}

/// A polynomial as its terms, in ascending order of their monomials. No coefficient is 0.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Poly(Vec<(Monomial, BigInt)>);

impl FromIterator<(Monomial, BigInt)> for Poly {
    fn from_iter<I: IntoIterator<Item = (Monomial, BigInt)>>(terms: I) -> Self {
        Self::merged(terms.into_iter().collect())
    }
}

impl Poly {
    pub fn constant(value: impl Into<BigInt>) -> Self {
        [(Monomial::default(), value.into())].into_iter().collect()
    }

    pub fn variable(variable: usize) -> Self {
        Self(vec![(Monomial::default().with(variable, 1), BigInt::one())])
    }

    pub fn terms(&self) -> &[(Monomial, BigInt)] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_constant(&self) -> bool {
        self.0.iter().all(|term| term.0.degree() == 0)
    }

    pub fn degree(&self, variable: usize) -> u32 {
        self.0.iter().map(|term| term.0.exponent(variable)).max().unwrap_or(0)
    }

    pub fn variables(&self) -> BTreeSet<usize> {
        self.0.iter().flat_map(|term| term.0.powers()).map(|power| power.0).collect()
    }

    /// The number of bits in the longest coefficient.
    pub fn bits(&self) -> u64 {
        self.0.iter().map(|term| term.1.bits()).max().unwrap_or(0)
    }

    /// The work of one pass over the terms, in units of fuel.
    fn weight(&self) -> usize {
        self.0.len() * (1 + self.bits() as usize / 512)
    }

    pub fn add(&self, other: &Self) -> Self {
        Self::merged([&self.0[..], &other.0].concat())
    }

    /// Sorts terms and adds up those with equal monomials. The sort is stable, and so is quick on a
    /// few ascending runs.
    fn merged(mut terms: Vec<(Monomial, BigInt)>) -> Self {
        terms.sort_by(|a, b| a.0.cmp(&b.0));
        terms.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += &later.1).is_some());
        terms.retain(|term| !term.1.is_zero());
        Self(terms)
    }

    pub fn scaled(&self, factor: &BigInt) -> Self {
        self.0
            .iter()
            .map(|(monomial, coefficient)| (monomial.clone(), coefficient * factor))
            .collect()
    }

    pub fn mul(&self, other: &Self, fuel: &mut Fuel) -> Option<Self> {
        fuel.spend(self.weight().checked_mul(other.weight())?)?;
        let (short, long) =
            if self.0.len() < other.0.len() { (self, other) } else { (other, self) };
        let pairs = short.0.iter().flat_map(|a| long.0.iter().map(move |b| (a, b)));
        let products = pairs.map(|(a, b)| Some((a.0.mul(&b.0)?, &a.1 * &b.1)));
        if short.0.len() <= 4 {
            products.collect::<Option<_>>().map(Self::merged)
        } else {
            products.collect()
        }
    }

    /// The quotient, if the division leaves no remainder and the budget lasts.
    pub fn div(&self, divisor: &Self, fuel: &mut Fuel) -> Option<Self> {
        let divide = |a: (&Monomial, &BigInt), b: &(Monomial, BigInt)| {
            let (quotient, remainder) = a.1.div_rem(&b.1);
            Some((a.0.div(&b.0)?, quotient)).filter(|_| remainder.is_zero())
        };
        let Some(lowest) = self.0.first() else { return Some(Self::default()) };
        // Two quick tests: the lowest terms must divide, and no degree of the quotient may be negative.
        divide((&lowest.0, &lowest.1), divisor.0.first()?)?;
        let room = |v: usize| self.degree(v).checked_sub(divisor.degree(v)).map(|room| (v, room));
        let room: Vec<(usize, u32)> = (&self.variables() | &divisor.variables())
            .into_iter()
            .map(room)
            .collect::<Option<Vec<_>>>()?;
        let (leading, lower) = divisor.0.split_last()?;
        let mut rest: BTreeMap<_, _> = self.0.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((monomial, coefficient)) = rest.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            fuel.spend(divisor.0.len() * (1 + coefficient.bits() as usize / 512))?;
            let term = divide((&monomial, &coefficient), leading)
                .filter(|term| room.iter().all(|&(v, room)| term.0.exponent(v) <= room))?;
            for (monomial, coefficient) in lower {
                *rest.entry(monomial.mul(&term.0)?).or_default() -= coefficient * &term.1;
            }
            quotient.push(term);
        }
        quotient.reverse();
        Some(Self(quotient))
    }

    /// An integer and a polynomial whose product is this one. The polynomial's coefficients have
    /// no common factor, and its first is positive.
    pub fn primitive(&self) -> (BigInt, Self) {
        let Some(first) = self.0.first() else { return (BigInt::zero(), Self::constant(1)) };
        let common = self.0.iter().fold(BigInt::zero(), |common, term| {
            if common.is_one() { common } else { gcd(&common, &term.1) }
        });
        let content = common * first.1.signum();
        let terms: Vec<_> = self
            .0
            .iter()
            .map(|(monomial, coefficient)| (monomial.clone(), coefficient / &content))
            .collect();
        (content, Self(terms))
    }

    /// The polynomials that multiply each power of `variable`, from the 0th.
    pub fn coefficients(&self, variable: usize) -> Vec<Self> {
        let mut coefficients = vec![Self::default(); self.degree(variable) as usize + 1];
        for (monomial, coefficient) in &self.0 {
            coefficients[monomial.exponent(variable) as usize]
                .0
                .push((monomial.with(variable, 0), coefficient.clone()));
        }
        coefficients
    }

    /// The polynomial with `value` in place of `variable`, by Horner's rule.
    pub fn substitute(&self, variable: usize, value: &Self, fuel: &mut Fuel) -> Option<Self> {
        fuel.spend(self.degree(variable) as usize)?;
        let mut descending = self.coefficients(variable).into_iter().rev();
        let highest = descending.next()?;
        descending
            .try_fold(highest, |sum, coefficient| Some(sum.mul(value, fuel)?.add(&coefficient)))
    }

    pub fn derivative(&self, variable: usize) -> Self {
        let term = |(monomial, coefficient): &(Monomial, BigInt)| {
            let exponent = monomial.exponent(variable);
            Some((monomial.with(variable, exponent.checked_sub(1)?), coefficient * exponent))
        };
        self.0.iter().filter_map(term).collect()
    }
}
