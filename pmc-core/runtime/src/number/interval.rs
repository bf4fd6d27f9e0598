//! Intervals that enclose the exact value. Methods named like those of `Numeric` are documented there.
//!
//! Signed arithmetic rounds outward. Arithmetic on masses (never negative, never subtracted) does not:
//! their relative rounding error is bounded at build time, and `to_number` adds it once. No operation
//! relies on subnormal floats, so the enclosures hold where those are flushed to 0.

use super::real::{Monotone, greatest, least};
use super::verdict::Verdict;
use crate::Real;

/// The numbers from `low` to `high`, with both ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: Real,
    pub high: Real,
}

/// The next number above `x` that is 0 or normal. A result of 0 may stand for any that was flushed.
#[inline]
pub fn up(x: Real) -> Real {
    // Comparisons of bits are much shorter than those of floats where there is no floating-point unit.
    let bits = x.to_bits();
    let size = x.abs().to_bits();
    if size > Real::INFINITY.to_bits() || bits == Real::INFINITY.to_bits() {
        x
    } else if size < Real::MIN_POSITIVE.to_bits() {
        Real::MIN_POSITIVE
    } else if bits == (-Real::MIN_POSITIVE).to_bits() {
        0.0
    } else {
        Real::from_bits(if bits == size { bits.wrapping_add(1) } else { bits.wrapping_sub(1) })
    }
}

/// The next number below `x` that is 0 or normal.
#[inline]
pub fn down(x: Real) -> Real {
    -up(-x)
}

/// Whether the two significands fit into one, so that their product needs no rounding.
#[inline]
fn multiplies_exactly(a: Real, b: Real) -> bool {
    let spare = |x: Real| x.to_bits().trailing_zeros().min(Real::MANTISSA_DIGITS - 1);
    let power_of_two = spare(a).max(spare(b)) == Real::MANTISSA_DIGITS - 1;
    (power_of_two || spare(a) + spare(b) >= Real::MANTISSA_DIGITS)
        && a.is_normal()
        && b.is_normal()
        && (a * b).is_normal()
}

impl Interval {
    /// Stands for any number, and for a result that is undefined.
    pub const UNKNOWN: Self = Self { low: Real::NEG_INFINITY, high: Real::INFINITY };

    /// The interval without numbers, from which to start a `hull`.
    pub const EMPTY: Self = Self { low: Real::INFINITY, high: Real::NEG_INFINITY };

    /// The midpoint, kept between the ends despite rounding.
    #[inline]
    pub fn middle(self) -> Real {
        least(greatest(0.5 * self.low + 0.5 * self.high, self.low), self.high)
    }

    /// The largest absolute value.
    #[inline]
    pub fn size(self) -> Real {
        greatest(-self.low, self.high)
    }

    /// The intersection.
    #[inline]
    pub fn within(self, other: Self) -> Self {
        Self { low: greatest(self.low, other.low), high: least(self.high, other.high) }
    }

    /// Reads an enclosed truth value.
    pub fn verdict(self) -> Verdict {
        match (self.low == 1.0, self.high == 0.0) {
            (true, _) => Verdict::Holds,
            (_, true) => Verdict::Violated,
            _ => Verdict::TooClose,
        }
    }

    /// The least interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { low: least(self.low, other.low), high: greatest(self.high, other.high) }
    }

    /// An enclosed truth value, which runs from 0 to 1 if neither outcome is sure.
    fn truth(surely: bool, surely_not: bool) -> Self {
        Self { low: if surely { 1.0 } else { 0.0 }, high: if surely_not { 0.0 } else { 1.0 } }
    }

    /// Encloses the exact result of one operation that was rounded to `x`.
    #[inline]
    fn rounded(x: Real) -> Self {
        if x.is_nan() { Self::UNKNOWN } else { Self { low: down(x), high: up(x) } }
    }

    /// Encloses the exact sum of two floats. A sum that needs no rounding stays a point, unless
    /// both terms are tiny.
    fn of_sum(a: Real, b: Real) -> Self {
        let sum = a + b;
        if !sum.is_finite() {
            let overflowed = a.is_finite() && b.is_finite();
            return if overflowed || sum.is_nan() { Self::rounded(sum) } else { Self::exact(sum) };
        }
        // Beside a larger term, the rounding error is 0 or a normal float.
        const LEAST_TERM: Real = 4.0 * Real::MIN_POSITIVE / Real::EPSILON / Real::EPSILON;
        if a.abs() < LEAST_TERM && b.abs() < LEAST_TERM && a != 0.0 && b != 0.0 {
            return Self::rounded(sum);
        }
        // Dekker's two-sum gives the rounding error exactly.
        let lost = if a.abs() >= b.abs() { b - (sum - a) } else { a - (sum - b) };
        Self {
            low: if lost < 0.0 { down(sum) } else { sum },
            high: if lost > 0.0 { up(sum) } else { sum },
        }
    }

    /// Encloses the exact product of two ends. An end of 0 gives 0, even beside an infinite end.
    fn of_product(a: Real, b: Real) -> Self {
        if a == 0.0 || b == 0.0 {
            Self::exact(0.0)
        } else if multiplies_exactly(a, b) || a.is_infinite() || b.is_infinite() {
            Self::exact(a * b)
        } else {
            Self::rounded(a * b).signed_as(a, b)
        }
    }

    /// Encloses the exact quotient of two ends, of which `b` is not 0.
    fn of_quotient(a: Real, b: Real) -> Self {
        let quotient = a / b;
        if a == 0.0
            || a.is_infinite() != b.is_infinite()
            || (multiplies_exactly(quotient, b) && quotient * b == a)
        {
            Self::exact(quotient)
        } else {
            Self::rounded(quotient).signed_as(a, b)
        }
    }

    /// Keeps a product or quotient of `a` and `b` that underflowed on its side of 0.
    #[inline]
    fn signed_as(self, a: Real, b: Real) -> Self {
        if (a > 0.0) == (b > 0.0) {
            Self { low: greatest(self.low, 0.0), ..self }
        } else {
            Self { high: least(self.high, 0.0), ..self }
        }
    }

    /// The hull of `op` over the four pairs of ends.
    fn corners(self, other: Self, op: fn(Real, Real) -> Self) -> Self {
        if self.low == self.high && other.low == other.high {
            return op(self.low, other.low);
        }
        let lows = op(self.low, other.low).hull(op(self.low, other.high));
        lows.hull(op(self.high, other.low)).hull(op(self.high, other.high))
    }

    /// A mass with these ends, widened where they left the range in which rounding is relative.
    #[inline]
    fn mass(low: Real, high: Real, is_zero: bool) -> Self {
        const SMALLEST: Real = 2.0 * Real::MIN_POSITIVE;
        let low = if low >= SMALLEST { least(low, Real::MAX) } else { 0.0 };
        let high = if high.is_nan() { Real::INFINITY } else { greatest(high, SMALLEST) };
        if is_zero { Self::exact(0.0) } else { Self { low, high } }
    }

    pub fn exact(value: Real) -> Self {
        Self { low: value, high: value }
    }
    pub fn near(_: Real, low: Real, high: Real) -> Self {
        Self { low, high }
    }
    pub fn add(self, other: Self) -> Self {
        let low = Self::of_sum(self.low, other.low);
        let high = Self::of_sum(self.high, other.high);
        Self { low: low.low, high: high.high }
    }
    #[inline]
    pub fn sub(self, other: Self) -> Self {
        self.add(Self { low: -other.high, high: -other.low })
    }
    pub fn mul(self, other: Self) -> Self {
        let has_zero = |x: Self| x.low <= 0.0 && x.high >= 0.0;
        let is_infinite = |x: Self| x.low.is_infinite() && x.low == x.high;
        if (has_zero(self) && is_infinite(other)) || (has_zero(other) && is_infinite(self)) {
            return Self::UNKNOWN;
        }
        if self.low >= 0.0 && other.low >= 0.0 {
            let low = Self::of_product(self.low, other.low);
            let high = Self::of_product(self.high, other.high);
            return Self { low: low.low, high: high.high };
        }
        self.corners(other, Self::of_product)
    }
    pub fn div(self, other: Self) -> Self {
        if other.low > 0.0 || other.high < 0.0 {
            self.corners(other, Self::of_quotient)
        } else {
            Self::UNKNOWN
        }
    }
    #[inline]
    pub fn least(self, other: Self) -> Self {
        Self { low: least(self.low, other.low), high: least(self.high, other.high) }
    }
    #[inline]
    pub fn greatest(self, other: Self) -> Self {
        Self { low: greatest(self.low, other.low), high: greatest(self.high, other.high) }
    }
    pub fn apply(self, function: Monotone) -> Self {
        let end = |x: Real| match (function.at)(x) {
            y if y.is_nan() => Self::UNKNOWN,
            y if function.error == 0.0 || (x == 0.0 && y.is_infinite()) => Self::exact(y),
            y if y.is_infinite() => Self { low: 0.5 * Real::MAX, high: y }.hull(Self::exact(y)),
            y => {
                let error = y.abs() * function.error + Real::MIN_POSITIVE;
                Self { low: down(y - error), high: up(y + error) }
            }
        };
        Self { low: end(self.low).low, high: end(self.high).high }
    }
    #[inline]
    pub fn less(self, other: Self) -> Self {
        Self::truth(self.high < other.low, self.low >= other.high)
    }
    #[inline]
    pub fn equal(self, other: Self) -> Self {
        let apart = self.high < other.low || other.high < self.low;
        Self::truth(self.low == self.high && self == other, apart)
    }
    pub fn less_or_equal(self, other: Self) -> Self {
        Self::truth(self.high <= other.low, self.low > other.high)
    }
    #[inline]
    pub fn select(self, then: Self, otherwise: Self) -> Self {
        if self.low > 0.0 {
            then
        } else if self.high == 0.0 {
            otherwise
        } else {
            then.hull(otherwise)
        }
    }
    /// Cuts off at 0. Within a relative `slack` it becomes a point, whose width `to_number` adds back.
    pub fn to_mass(self, slack: Real) -> Self {
        let low = greatest(self.low, 0.0);
        let high = greatest(self.high, 0.0);
        let narrow = low >= Real::MIN_POSITIVE && high - low <= low * slack;
        Self { low, high: if narrow { low } else { high } }
    }
    /// Allows for a relative error of `margin`, and cuts off at `limit`.
    pub fn to_number(self, margin: Real, limit: Real) -> Self {
        // The last term of each line covers the rounding and the underflow of this function.
        let relative = margin + (2.0 * margin + 1.0) * Real::EPSILON;
        let error = |x: Real| x * relative + Real::MIN_POSITIVE;
        let widened = (greatest(0.0, self.low - error(self.low)), self.high + error(self.high));
        let (low, high) =
            if margin == 0.0 || self.high == 0.0 { (self.low, self.high) } else { widened };
        Self { low: least(low, limit), high: least(high, limit) }
    }
    #[inline]
    pub fn ends(self) -> (Real, Real) {
        (self.low, self.high)
    }
    pub fn widen(self, relative: Real, missing: Real) -> Self {
        self.to_number(relative, Real::INFINITY)
            .add(Self { low: 0.0, high: missing + missing * relative })
    }
    #[inline]
    pub fn not(self) -> Self {
        Self { low: 1.0 - self.high, high: 1.0 - self.low }
    }
    pub fn mass_add(self, other: Self) -> Self {
        Self { low: least(self.low + other.low, Real::MAX), high: self.high + other.high }
    }
    #[inline]
    pub fn mass_mul(self, other: Self) -> Self {
        let is_zero = self.high == 0.0 || other.high == 0.0;
        Self::mass(self.low * other.low, self.high * other.high, is_zero)
    }
    #[inline]
    pub fn mass_div(self, other: Self) -> Self {
        Self::mass(self.low / other.high, self.high / other.low, self.high == 0.0)
    }
    #[inline]
    pub fn mass_share(self, whole: Self) -> Self {
        // Any limit that is above 1 by more than the rounding of a sum would do.
        const LIMIT: Real = 1.0 + 1.0 / 64.0;
        let ratio = self.mass_div(whole);
        // Only a wide interval is cut: a point may exceed 1 by the rounding that `to_number` covers.
        Self { high: least(ratio.high, greatest(ratio.low, LIMIT)), ..ratio }
    }
}
