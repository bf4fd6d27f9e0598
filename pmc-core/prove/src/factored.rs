//! A value over the part of a cell in which some weights are above 0, however small they get.
//!
//! An interval cannot leave out its end, so `x / (x + x*y)` would be anything from 0 to 1 beside `x
//! = 0`. A `Factored` value keeps the powers of those weights apart, so that they cancel.

use std::array::from_fn;
use std::cell::Cell;

use pmc_runtime::number::interval::Interval;

use super::case_split::{CaseSplit, Pair};
use super::sloped::{ONE, Sloped, ZERO};

/// The most weights whose powers are kept.
pub const MAX_SMALL: usize = 8;
/// A higher power goes into the digits, so that no sum of two overflows.
const MAX_POWER: i16 = 1 << 13;

type Powers = [i16; MAX_SMALL];
const NO_POWERS: Powers = [0; MAX_SMALL];

/// The product of `digits` and a power of each of the `SmallWeights`.
#[derive(Clone, Copy, Debug)]
pub struct Factored {
    pub digits: Sloped,
    powers: Powers,
    /// Whether the value is known to be above 0, even if its enclosure reaches 0.
    pub is_positive: bool,
    /// The step of a weight that may be 0, and may make this value 0.
    pub vanishes_with: Option<u32>,
    /// The first undecided test that this value depends on.
    pub case_split: Option<CaseSplit>,
}

/// The weights that a case assumes to be above 0, and whose powers are kept apart.
#[derive(Default)]
pub struct SmallWeights {
    /// The step and the enclosure of each weight.
    weights: Vec<(u32, Sloped)>,
    /// The first two weights that met in a sum where either term may be much less than the other.
    /// Their ratio is a candidate for a case split.
    pub unordered_pair: Cell<Option<Pair>>,
}

impl From<Sloped> for Factored {
    fn from(digits: Sloped) -> Self {
        let is_positive = digits.range().low > 0.0;
        Self { digits, powers: NO_POWERS, is_positive, vanishes_with: None, case_split: None }
    }
}

impl Factored {
    pub fn constant(range: Interval) -> Self {
        Sloped::constant(range).into()
    }

    pub fn is_zero(&self) -> bool {
        self.digits.range() == ZERO
    }

    pub fn is_mass(&self) -> bool {
        self.digits.range().low >= 0.0
    }

    /// The result of an operation on `a` and `b`, without powers. The caller may know that it
    /// `is_positive` where the digits do not show it.
    pub fn of(digits: Sloped, [a, b]: [&Self; 2], is_positive: bool) -> Self {
        let is_positive = is_positive || digits.range().low > 0.0;
        let vanishes_with = a.vanishes_with.or(b.vanishes_with).filter(|_| !is_positive);
        Self {
            digits,
            powers: NO_POWERS,
            is_positive,
            vanishes_with,
            case_split: a.case_split.or(b.case_split),
        }
    }
}

impl SmallWeights {
    /// The value of a weight that is assumed to be above 0. Its powers are tracked if there is
    /// room.
    pub fn positive(&mut self, step: u32, weight: Sloped) -> Factored {
        let place = self.weights.len();
        let mut term = Factored::from(weight);
        if place < MAX_SMALL {
            self.weights.push((step, weight));
            (term.digits, term.powers[place]) = (Sloped::constant(ONE), 1);
        }
        Factored { is_positive: true, ..term }
    }

    /// The value, with its powers multiplied in.
    pub fn whole(&self, term: &Factored) -> Sloped {
        self.digits_at(term, NO_POWERS)
    }

    /// The digits that `term` has when it is written with the given powers.
    fn digits_at(&self, term: &Factored, powers: Powers) -> Sloped {
        let mut digits = term.digits;
        for (((_, weight), power), wanted) in self.weights.iter().zip(term.powers).zip(powers) {
            let mut left = power.abs_diff(wanted);
            let mut square = *weight;
            while left > 0 {
                if left % 2 == 1 {
                    digits = if power > wanted { digits.mul(&square) } else { digits.div(&square) };
                }
                (left, square) = (left / 2, square.mul(&square));
            }
        }
        digits
    }

    /// Takes the common powers out of `a` and `b`, and applies `op` to what is left. A common
    /// factor must pass through `op`, as it does through a sum, unless the caller drops the powers.
    pub fn aligned(
        &self,
        [a, b]: [&Factored; 2],
        is_positive: bool,
        op: impl FnOnce(&Sloped, &Sloped) -> Sloped,
    ) -> Factored {
        if a.powers == b.powers {
            return Factored {
                powers: a.powers,
                ..Factored::of(op(&a.digits, &b.digits), [a, b], is_positive)
            };
        }
        let lower =
            |a: &Factored, b: &Factored| (0..MAX_SMALL).find(|&i| a.powers[i] < b.powers[i]);
        if let (None, Some(first), Some(second)) =
            (self.unordered_pair.get(), lower(a, b), lower(b, a))
        {
            let first = &self.weights[first];
            let second = &self.weights[second];
            let sum = first.1.range().add(second.1.range());
            self.unordered_pair.set(Some(Pair { steps: [first.0, second.0], sum }));
        }
        let powers = from_fn(|i| a.powers[i].min(b.powers[i]));
        let digits = op(&self.digits_at(a, powers), &self.digits_at(b, powers));
        Factored { powers, ..Factored::of(digits, [a, b], is_positive) }
    }

    pub fn add(&self, a: &Factored, b: &Factored) -> Factored {
        if a.is_zero() {
            *b
        } else if b.is_zero() {
            *a
        } else {
            let is_positive = (a.is_positive && b.is_mass()) || (b.is_positive && a.is_mass());
            self.aligned([a, b], is_positive, Sloped::add)
        }
    }

    pub fn mul(&self, a: &Factored, b: &Factored) -> Factored {
        let digits = a.digits.mul(&b.digits);
        if digits.range() == ZERO {
            return Factored::constant(ZERO);
        }
        let product = Factored::of(digits, [a, b], a.is_positive && b.is_positive);
        self.with_powers(product, from_fn(|i| a.powers[i] + b.powers[i]))
    }

    pub fn div(&self, a: &Factored, b: &Factored) -> Factored {
        if a.is_zero() && b.is_positive {
            return Factored::constant(ZERO);
        }
        // A quotient by infinity is 0.
        let is_positive = a.is_positive && b.is_positive && b.digits.range().high.is_finite();
        let quotient = Factored::of(a.digits.div(&b.digits), [a, b], is_positive);
        self.with_powers(quotient, from_fn(|i| a.powers[i] - b.powers[i]))
    }

    /// `part / (part + rest)`. Where both are 0, a guard keeps the result from being used.
    pub fn share(&self, part: &Factored, rest: &Factored) -> Factored {
        if part.is_zero() {
            Factored::constant(ZERO)
        } else if rest.is_zero() && part.is_positive {
            Factored::constant(ONE)
        } else {
            // A part that is of a higher order than the rest keeps that order.
            if from_fn::<_, MAX_SMALL, _>(|i| part.powers[i] > rest.powers[i]).contains(&true) {
                let whole = self.add(part, rest);
                if whole.digits.range().low > 0.0 {
                    return self.div(part, &whole);
                }
            }
            Factored {
                powers: NO_POWERS,
                ..self.aligned([part, rest], part.is_positive, Sloped::share)
            }
        }
    }

    fn with_powers(&self, term: Factored, powers: Powers) -> Factored {
        let term = Factored { powers, ..term };
        if powers.iter().all(|power| power.abs() <= MAX_POWER) {
            term
        } else {
            Factored { digits: self.whole(&term), powers: NO_POWERS, ..term }
        }
    }
}
