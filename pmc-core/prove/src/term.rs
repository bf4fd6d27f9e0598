//! A value over the part of a box in which some weights are above 0, however small they get.
//!
//! An interval cannot leave out its end, so `x / (x + x*y)` would be anything from 0 to 1 beside
//! `x = 0`. A term keeps the powers of those weights apart from its digits, and they cancel.

use std::array::from_fn;
use std::cell::Cell;

use pmc_runtime::number::interval::Interval;

use super::question::{Pair, Question};
use super::sloped::{ONE, Sloped, ZERO};

/// The most weights whose powers are kept.
pub const MAX_SMALL: usize = 8;
/// A higher power goes into the digits, so that no sum of two overflows.
const MAX_POWER: i16 = 1 << 13;

type Powers = [i16; MAX_SMALL];
const NONE: Powers = [0; MAX_SMALL];

#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub digits: Sloped,
    powers: Powers,
    pub is_positive: bool,
    /// A weight that may be why this is 0.
    pub vanishes_with: Option<u32>,
    /// The first open test that this depends on.
    pub question: Option<Question>,
}

/// The weights that terms have powers of.
#[derive(Default)]
pub struct Small {
    /// Each with its step.
    weights: Vec<(u32, Sloped)>,
    /// The first two of which each may be much less than the other in a sum.
    pub rivals: Cell<Option<Pair>>,
}

impl From<Sloped> for Term {
    fn from(digits: Sloped) -> Self {
        let is_positive = digits.range().low > 0.0;
        Self { digits, powers: NONE, is_positive, vanishes_with: None, question: None }
    }
}

impl Term {
    pub fn constant(range: Interval) -> Self {
        Sloped::constant(range).into()
    }

    pub fn is_zero(&self) -> bool {
        self.digits.range() == ZERO
    }

    pub fn is_mass(&self) -> bool {
        self.digits.range().low >= 0.0
    }

    /// A result of `a` and `b`. The caller may know that it `is_positive` where the digits do not show it.
    pub fn of(digits: Sloped, [a, b]: [&Self; 2], is_positive: bool) -> Self {
        let is_positive = is_positive || digits.range().low > 0.0;
        let vanishes_with = a.vanishes_with.or(b.vanishes_with).filter(|_| !is_positive);
        Self {
            digits,
            powers: NONE,
            is_positive,
            vanishes_with,
            question: a.question.or(b.question),
        }
    }
}

impl Small {
    /// A weight, where it is above 0.
    pub fn positive(&mut self, step: u32, weight: Sloped) -> Term {
        let place = self.weights.len();
        let mut term = Term::from(weight);
        if place < MAX_SMALL {
            self.weights.push((step, weight));
            (term.digits, term.powers[place]) = (Sloped::constant(ONE), 1);
        }
        Term { is_positive: true, ..term }
    }

    /// The value, with its powers multiplied in.
    pub fn whole(&self, term: &Term) -> Sloped {
        self.digits_at(term, NONE)
    }

    fn digits_at(&self, term: &Term, powers: Powers) -> Sloped {
        let mut digits = term.digits;
        for (((_, weight), own), wanted) in self.weights.iter().zip(term.powers).zip(powers) {
            let mut left = own.abs_diff(wanted);
            let mut square = *weight;
            while left > 0 {
                if left % 2 == 1 {
                    digits = if own > wanted { digits.mul(&square) } else { digits.div(&square) };
                }
                (left, square) = (left / 2, square.mul(&square));
            }
        }
        digits
    }

    /// For an operation that a common factor passes through: a sum, or the lesser or greater of two.
    pub fn aligned(
        &self,
        [a, b]: [&Term; 2],
        is_positive: bool,
        op: impl FnOnce(&Sloped, &Sloped) -> Sloped,
    ) -> Term {
        if a.powers == b.powers {
            return Term {
                powers: a.powers,
                ..Term::of(op(&a.digits, &b.digits), [a, b], is_positive)
            };
        }
        let lower = |a: &Term, b: &Term| (0..MAX_SMALL).find(|&i| a.powers[i] < b.powers[i]);
        if let (None, Some(first), Some(second)) = (self.rivals.get(), lower(a, b), lower(b, a)) {
            let first = &self.weights[first];
            let second = &self.weights[second];
            let sum = first.1.range().add(second.1.range());
            self.rivals.set(Some(Pair { steps: [first.0, second.0], sum }));
        }
        let powers = from_fn(|i| a.powers[i].min(b.powers[i]));
        let digits = op(&self.digits_at(a, powers), &self.digits_at(b, powers));
        Term { powers, ..Term::of(digits, [a, b], is_positive) }
    }

    pub fn add(&self, a: &Term, b: &Term) -> Term {
        match () {
            () if a.is_zero() => *b,
            () if b.is_zero() => *a,
            () => {
                let is_positive = (a.is_positive && b.is_mass()) || (b.is_positive && a.is_mass());
                self.aligned([a, b], is_positive, Sloped::add)
            }
        }
    }

    pub fn mul(&self, a: &Term, b: &Term) -> Term {
        let digits = a.digits.mul(&b.digits);
        if digits.range() == ZERO {
            return Term::constant(ZERO);
        }
        let product = Term::of(digits, [a, b], a.is_positive && b.is_positive);
        self.with_powers(product, from_fn(|i| a.powers[i] + b.powers[i]))
    }

    pub fn div(&self, a: &Term, b: &Term) -> Term {
        if a.is_zero() && b.is_positive {
            return Term::constant(ZERO);
        }
        // A quotient by infinity is 0.
        let is_positive = a.is_positive && b.is_positive && b.digits.range().high.is_finite();
        let quotient = Term::of(a.digits.div(&b.digits), [a, b], is_positive);
        self.with_powers(quotient, from_fn(|i| a.powers[i] - b.powers[i]))
    }

    /// `part / (part + rest)`. Where both are 0, a guard keeps the result from being used.
    pub fn share(&self, part: &Term, rest: &Term) -> Term {
        match () {
            () if part.is_zero() => Term::constant(ZERO),
            () if rest.is_zero() && part.is_positive => Term::constant(ONE),
            () => {
                // A part that is of a higher order than the rest keeps that order.
                if from_fn::<_, MAX_SMALL, _>(|i| part.powers[i] > rest.powers[i]).contains(&true) {
                    let whole = self.add(part, rest);
                    if whole.digits.range().low > 0.0 {
                        return self.div(part, &whole);
                    }
                }
                Term { powers: NONE, ..self.aligned([part, rest], part.is_positive, Sloped::share) }
            }
        }
    }

    fn with_powers(&self, term: Term, powers: Powers) -> Term {
        let term = Term { powers, ..term };
        match powers.iter().all(|power| power.abs() <= MAX_POWER) {
            true => term,
            false => Term { digits: self.whole(&term), powers: NONE, ..term },
        }
    }
}
