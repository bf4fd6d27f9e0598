//! A float with a running bound on its rounding error (Wilkinson).
//!
//! At the cost of a few more operations, the bound shows that a probability or a rate such as `1-x-y`
//! has kept its digits. If it does not, that number is computed again with twice the digits, in the
//! module `precise`.

use super::numeric::Numeric;
use super::real::{Function, Monotone, greatest, least, truth};
use crate::Real;

/// The exact number is within `error` of `value`. If either is NaN, nothing is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rounded {
    pub value: Real,
    pub error: Real,
}

/// What an operation and the terms of its error can lose by underflow, or by a flush to 0.
const UNDERFLOW: Real = 4.0 * Real::MIN_POSITIVE;

impl Rounded {
    const UNKNOWN: Self = Self { value: Real::NAN, error: Real::NAN };

    /// The result of an operation whose operands' errors change it by at most `inherited`.
    #[inline(always)]
    fn result(value: Real, inherited: Real) -> Self {
        Self { value, error: inherited + (0.5 * Real::EPSILON * value.abs() + UNDERFLOW) }
    }

    /// The value, if it is above 0 and its relative error is below `tolerance`, and otherwise
    /// `None`. The test leaves 1% for the rounding of the error bound itself.
    #[inline(always)]
    pub fn positive(self, tolerance: Real) -> Option<Real> {
        (self.error < 0.99 * tolerance * self.value).then_some(self.value)
    }

    /// The truth of a comparison, unless the errors could change it.
    #[inline]
    fn compared(self, other: Self, holds: bool) -> Self {
        let errors = self.error + other.error;
        // The factor 2 covers the rounding of the errors and of the difference.
        let is_certain = errors == 0.0 || 2.0 * errors < (self.value - other.value).abs();
        if is_certain { Self::exact(truth(holds)) } else { Self::UNKNOWN }
    }

    /// The minimum or maximum of two numbers, whose plain result is `value`. The sum of the errors
    /// covers whichever is the true one.
    #[inline]
    fn either(self, other: Self, value: Real) -> Self {
        let is_known = !(self.value + other.value).is_nan();
        if is_known { Self { value, error: self.error + other.error } } else { Self::UNKNOWN }
    }
}

impl Numeric for Rounded {
    #[inline(always)]
    fn near(value: Real, low: Real, high: Real) -> Self {
        // The compiler drops an addition of -0.0, but not one of 0.0.
        Self { value, error: if low == high { -0.0 } else { high - low } }
    }

    #[inline(always)]
    fn exact(value: Real) -> Self {
        Self { value, error: -0.0 }
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::result(self.value + other.value, self.error + other.error)
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::result(self.value - other.value, self.error + other.error)
    }

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let inherited =
            self.error * (other.value.abs() + other.error) + other.error * self.value.abs();
        Self::result(self.value * other.value, inherited)
    }

    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let quotient = self.value / other.value;
        let least_divisor = greatest(other.value.abs() - other.error, 0.0);
        let largest = quotient.abs() + Real::MIN_POSITIVE;
        Self::result(quotient, (self.error + other.error * largest + UNDERFLOW) / least_divisor)
    }

    #[inline]
    fn least(self, other: Self) -> Self {
        self.either(other, least(self.value, other.value))
    }

    #[inline]
    fn greatest(self, other: Self) -> Self {
        self.either(other, greatest(self.value, other.value))
    }

    #[inline]
    fn apply(self, function: Monotone) -> Self {
        let value = (function.at)(self.value);
        let inherited = match function.function {
            Function::Floor => {
                let distance = least(self.value - value, value + 1.0 - self.value);
                let is_certain = self.error == 0.0 || 2.0 * self.error < distance;
                return if is_certain { Self::exact(value) } else { Self::UNKNOWN };
            }
            Function::Ln => self.error / greatest(self.value - self.error, 0.0),
            // exp(e) - 1 is at most e / (1 - e).
            Function::Exp => value * self.error / greatest(1.0 - self.error, 0.0),
        };
        Self::result(value, inherited + function.error * value.abs())
    }

    #[inline]
    fn less(self, other: Self) -> Self {
        self.compared(other, self.value < other.value)
    }

    #[inline]
    fn equal(self, other: Self) -> Self {
        self.compared(other, self.value == other.value)
    }

    #[inline]
    fn less_or_equal(self, other: Self) -> Self {
        self.compared(other, self.value <= other.value)
    }

    #[inline]
    fn not(self) -> Self {
        Self { value: 1.0 - self.value, ..self }
    }

    #[inline]
    fn select(self, then: Self, otherwise: Self) -> Self {
        match self.value {
            1.0 => then,
            0.0 => otherwise,
            _ => Self::UNKNOWN,
        }
    }

    #[inline]
    fn to_mass(self, _: Real) -> Self {
        self.greatest(Self::exact(0.0))
    }

    #[inline]
    fn to_number(self, _: Real, _: Real) -> Self {
        self
    }

    #[inline]
    fn ends(self) -> (Real, Real) {
        (self.value - self.error, self.value + self.error)
    }
}
