//! Encloses a number that is not exact between two bounds, which share a wide exponent.
//!
//! The exponent keeps a value of 1e-5000 above 0, and a value of 1e5000 finite.

use std::cmp::Ordering;

use pmc_runtime::number::interval::{Interval, down, up};
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::number::op::{Binary, Unary};
use pmc_runtime::number::scaled::{Scaled, UNIT_BITS};

use super::Rational;

/// An enclosure of ln 2. The nearest float is below the true value.
const LN_2: Interval =
    Interval { low: std::f64::consts::LN_2, high: std::f64::consts::LN_2.next_up() };
/// An exponential beyond this many powers of two is left to overflow or underflow.
const MAX_BITS: f64 = 1e9;

#[derive(Clone, Copy, Debug)]
pub struct Enclosure {
    pub bounds: Scaled<Interval>,
    /// Whether the value is known to be above 0. Its lower bound can be 0 all the same.
    pub(super) is_positive: bool,
}

impl Enclosure {
    /// An enclosure with the exponent 0. Each bound must be NaN, or 0, 1 or infinite in size, so
    /// that it needs no scaling.
    pub(super) const fn unscaled(low: f64, high: f64) -> Self {
        Self {
            bounds: Scaled { digits: Interval { low, high }, exponent: 0 },
            is_positive: low > 0.0,
        }
    }

    pub fn new(bounds: Scaled<Interval>) -> Self {
        Self { bounds, is_positive: bounds.digits.low > 0.0 }
    }

    /// The floats on either side of a fraction.
    pub(super) fn of(value: &Rational) -> Self {
        let exponent = (value.log2() / i64::from(UNIT_BITS)) as i32;
        let shifted = (exponent != 0).then(|| value.shifted(-i64::from(exponent * UNIT_BITS)));
        let digits = shifted.as_ref().unwrap_or(value);
        let nearest = digits.to_f64();
        let interval = match Rational::from_float(nearest).map(|near| near.cmp(digits)) {
            Some(Ordering::Less) => Interval { low: nearest, high: up(nearest) },
            Some(Ordering::Greater) => Interval { low: down(nearest), high: nearest },
            _ => Interval::exact(nearest),
        };
        Self::new(Scaled::new(interval, exponent))
    }

    /// The best single value.
    pub fn estimate(self) -> Scaled<f64> {
        let digits = match self.bounds.digits {
            Interval { low, high } if low == high => low,
            // Where only a lower bound is known, that is the best there is.
            Interval { low, high: f64::INFINITY } if low.is_finite() => low,
            Interval { low, high } => low + (high - low) / 2.0,
        };
        Scaled::new(digits, self.bounds.exponent)
    }

    /// The order of the two values, or `None` unless one is certainly below the other.
    pub(super) fn compare(self, other: Self) -> Option<Ordering> {
        let is_below = |a: Self, b: Self| {
            (b.is_positive && a.bounds.digits.high <= 0.0)
                || a.bounds.less(b.bounds).ends().0 == 1.0
        };
        let less = is_below(self, other).then_some(Ordering::Less);
        less.or_else(|| is_below(other, self).then_some(Ordering::Greater))
    }

    /// Applies an operation on numbers or masses, rounding outward and tracking whether the result
    /// is above 0.
    pub(super) fn apply(self, op: Binary, other: Self) -> Self {
        use Binary::*;
        let a = self.bounds;
        let b = other.bounds;
        let are_masses = a.digits.low >= 0.0 && b.digits.low >= 0.0;
        let both = self.is_positive && other.is_positive;
        let either = self.is_positive || other.is_positive;
        let (bounds, is_positive) = match op {
            Add | MassAdd => (a.add(b), either && are_masses),
            Mul | MassMul => (a.mul(b), both),
            // The divisor's enclosure reaches 0, but no sign can change, so the lower bound survives.
            Div | MassDiv | MassShare
                if are_masses && b.digits.low == 0.0 && (op != Div || other.is_positive) =>
            {
                let least = a.div(Scaled { digits: Interval::exact(b.digits.high), ..b });
                let digits = Interval { high: f64::INFINITY, ..least.digits };
                let limit = Scaled::exact(if op == MassShare { 1.0 } else { f64::INFINITY });
                (Scaled { digits, ..least }.least(limit), both)
            }
            Div | MassDiv | MassShare => (a.div(b), both),
            Min => (a.least(b), both),
            Max => (a.greatest(b), either),
            _ => (op.apply(a, b), false),
        };
        Self { bounds, is_positive: is_positive || bounds.digits.low > 0.0 }
    }

    pub(super) fn unary(self, op: Unary) -> Self {
        let Scaled { digits, exponent } = self.bounds;
        let plain = self.bounds.plain();
        let ln_unit = LN_2.mul(Interval::exact(UNIT_BITS.into()));
        match op {
            Unary::Ln if !plain.low.is_normal() || !plain.high.is_normal() => {
                let rest = ln_unit.mul(Interval::exact(exponent.into()));
                Self::new(Scaled::new(op.apply(digits).add(rest), 0))
            }
            Unary::Exp => {
                // Within the float's range, taking whole units out would only add to the error.
                let units = (plain.high / ln_unit.low).trunc();
                let is_needed = (2.0..MAX_BITS / f64::from(UNIT_BITS)).contains(&units.abs());
                let units = if is_needed { units } else { 0.0 };
                let power = op.apply(plain.sub(ln_unit.mul(Interval::exact(units))));
                let bounds = Scaled::new(power.greatest(Interval::exact(0.0)), units as i32);
                Self { bounds, is_positive: digits.low.is_finite() }
            }
            _ => Self::new(op.apply(self.bounds)),
        }
    }

    /// The bits of the representation, for equality and hashing when constants are interned.
    pub(super) fn key(self) -> (u64, u64, i32, bool) {
        let Scaled { digits, exponent } = self.bounds;
        (digits.low.to_bits(), digits.high.to_bits(), exponent, self.is_positive)
    }
}
