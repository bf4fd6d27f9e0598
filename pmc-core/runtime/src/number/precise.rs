//! Numbers with twice the digits of a float, and a running bound on their error.
//!
//! They serve where plain floats lose too many digits: a weight that cancels, a comparison that is
//! very close, or a very long step bound. A number is the unrounded sum of two floats. Knuth's
//! two-sum and Dekker's product give the rounding error of each operation on the larger float
//! exactly, so only the arithmetic on the smaller float adds to the bound.
//!
//! Every float is a fraction, so a number also carries a bound on its denominator. That tells an
//! exact 0 from a tiny number: a fraction that is nearer to 0 than 1 over its denominator is 0. It
//! decides `1 - p/3 - 2*p/3` at p = 1, and `floor(t/49)` at t = 49.
//!
//! A weight for which `rounded` cannot show enough digits is computed again here. The rest of a
//! row, such as `1-x-y`, is summed by `exact_sum`. Any other weight is computed as a `Precise` with
//! a wide exponent. If it is above 0 but too small for a float, it becomes the least normal float,
//! so that its edge is still there.

use core::cmp::Ordering;

use super::elementary::{floor, ln};
use super::interval::{down, up};
use super::numeric::{NO_ERROR, Numeric};
use super::real::{Function, Monotone, greatest, truth};
use super::scaled::Scaled;
use crate::Real;

/// The exact number is within `error` of `value + rest`. If `value` is NaN, nothing is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precise {
    pub value: Real,
    /// At most half a unit in the last place of `value`.
    pub rest: Real,
    pub error: Real,
    /// An upper bound on the denominator of the exact number in lowest terms. Infinite if the
    /// number may be irrational.
    pub denominator: Real,
}

/// A factor on each error bound, which covers the rounding of the bound itself.
const HEADROOM: Real = 1.0 + 16.0 * Real::EPSILON;

/// The rounded sum, and its exact error.
fn two_sum(a: Real, b: Real) -> (Real, Real) {
    let sum = a + b;
    let part_of_b = sum - a;
    (sum, (a - (sum - part_of_b)) + (b - part_of_b))
}

/// The rounded product, and its error, which is exact unless it underflows.
fn two_product(a: Real, b: Real) -> (Real, Real) {
    const SPLITTER: Real = ((1 << Real::MANTISSA_DIGITS.div_ceil(2)) + 1) as Real;
    let halves = |x: Real| {
        let high = SPLITTER * x - (SPLITTER * x - x);
        (high, x - high)
    };
    // Splitting could overflow for the numbers that `Scaled` brings into its range.
    let is_power_of_two = |x: Real| x.to_bits().trailing_zeros() >= Real::MANTISSA_DIGITS - 1;
    let product = a * b;
    if is_power_of_two(a) || is_power_of_two(b) {
        return (product, 0.0);
    }
    let (a_high, a_low) = halves(a);
    let (b_high, b_low) = halves(b);
    (product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low)
}

/// Computes a weight that is the exact sum of some floats, such as the rest of a row. Returns 0 if
/// the sum is not above 0, and NaN if it is so near 0 that an underflow could hide its digits. This
/// needs far less code than `Precise`.
///
/// Each pass leaves the rounded sum in the last place and its errors in the others, so the total
/// stays the same while the errors shrink (the K-fold summation of Ogita, Rump and Oishi).
#[cold]
#[inline(never)]
pub fn exact_sum(terms: &mut [Real]) -> Real {
    const MAX_PASSES: u32 = 64;
    let may_flush = terms.iter().any(|&term| term != 0.0 && term.abs() < NO_ERROR);
    let flushed =
        truth(may_flush) * terms.len() as Real * (MAX_PASSES as Real * Real::MIN_POSITIVE);
    let Some((sum, errors)) = terms.split_last_mut() else { return 0.0 };
    for _ in 0..MAX_PASSES {
        for error in errors.iter_mut() {
            (*sum, *error) = two_sum(*sum, *error);
        }
        let uncertainty =
            errors.iter().fold(flushed, |uncertainty, error| uncertainty + error.abs());
        if *sum + 2.0 * uncertainty <= 0.0 {
            return 0.0;
        } else if uncertainty <= 4.0 * Real::EPSILON * *sum {
            return *sum;
        }
    }
    Real::NAN
}

impl Precise {
    pub const ZERO: Self = Self { value: 0.0, rest: 0.0, error: 0.0, denominator: 1.0 };
    const UNKNOWN: Self = Self { value: Real::NAN, ..Self::ZERO };
    /// A truth that may be 0 or 1.
    const UNDECIDED: Self = Self { value: 0.5, rest: 0.0, error: 0.5, denominator: Real::INFINITY };

    /// Builds a number from its fields in their order, as tables of constants store them.
    #[inline]
    pub const fn new([value, rest, error, denominator]: [Real; 4]) -> Self {
        Self { value, rest, error, denominator }
    }

    /// The result of an operation, which is within `inherited` of `value` plus some small `terms`.
    #[inline(never)]
    fn result(value: Real, terms: &[Real], inherited: Real, denominator: Real) -> Self {
        let mut rest = 0.0;
        let mut error = inherited;
        for &term in terms {
            let (sum, lost) = two_sum(rest, term);
            (rest, error) = (sum, error + lost.abs() + Self::flushed(term));
        }
        let (value, rest) = two_sum(value, rest);
        let error = HEADROOM * error;
        if !(value + rest + error).is_finite() {
            Self::UNKNOWN
        } else if (value.abs() + error) * denominator < 0.5 {
            Self::ZERO
        } else if error == 0.0 && rest == 0.0 {
            Self::exact(value)
        } else {
            Self { value, rest, error, denominator }
        }
    }

    /// An upper bound on the absolute value.
    fn largest(self) -> Real {
        self.value.abs() + self.rest.abs() + self.error
    }

    /// How this number compares with 0, or `None` if the error leaves that open.
    fn sign(self) -> Option<Ordering> {
        let is_certain = self.error == 0.0 || HEADROOM * self.error < self.value.abs();
        self.value.partial_cmp(&0.0).filter(|_| is_certain)
    }

    /// How this number compares with `other`, or `None` if the errors leave that open.
    fn order(self, other: Self) -> Option<Ordering> {
        if self.value.is_infinite() || other.value.is_infinite() {
            return self.value.partial_cmp(&other.value);
        }
        self.sub(other).sign()
    }

    fn compared(self, other: Self, holds: fn(Ordering) -> bool) -> Self {
        self.order(other).map_or(Self::UNDECIDED, |order| Self::exact(truth(holds(order))))
    }

    /// The minimum if `wanted` is `Less`, and the maximum if it is `Greater`. If the order is
    /// uncertain, the result covers both numbers.
    fn pick(self, other: Self, wanted: Ordering) -> Self {
        match self.order(other) {
            Some(order) if order == wanted => self,
            Some(_) => other,
            None => self.widen(0.0, self.sub(other).largest()),
        }
    }

    /// What an underflow can take from a product or a quotient of this size, whose operands are not 0.
    fn underflow(result: Real) -> Real {
        if result.abs() < NO_ERROR { 8.0 * Real::MIN_POSITIVE } else { 0.0 }
    }

    /// What a sum with this term can lose where small floats are flushed to 0.
    fn flushed(term: Real) -> Real {
        if term == 0.0 { 0.0 } else { Self::underflow(term) }
    }

    /// Rounds down. If the error leaves the integer open, the result covers every candidate.
    fn floor(self) -> Self {
        let nearest = floor(self.value + 0.5);
        let distance = self.sub(Self::exact(nearest));
        match distance.sign() {
            _ if distance.largest() >= 1.0 => self.widen(0.0, 1.0),
            Some(Ordering::Less) => Self::exact(nearest).sub(Self::exact(1.0)),
            Some(_) => Self::exact(nearest),
            None => self.widen(0.0, 1.0),
        }
    }

    /// The exponential: the argument is halved until Taylor's series is short, and the result is
    /// squared as often.
    fn exp(self) -> Self {
        const TERMS: u32 = Real::MANTISSA_DIGITS / 3 + 1;
        const SMALL: Real = 1.0 / 16.0;
        if self.value + self.error < ln(Real::MIN_POSITIVE) {
            let tiny = Real::MIN_POSITIVE;
            return Self { value: tiny, rest: 0.0, error: tiny, denominator: Real::INFINITY };
        } else if self.largest() > Real::MAX_EXP as Real {
            return Self::UNKNOWN;
        }
        let one = Self::exact(1.0);
        let mut part = self;
        let mut halvings = 0;
        while part.largest() > SMALL {
            (part, halvings) = (part.mul(Self::exact(0.5)), halvings + 1);
        }
        // Horner's rule starts from the rest of the series, which is within `SMALL` of 1.
        let mut series = one.widen(0.0, SMALL);
        for term in (1..=TERMS).rev() {
            series = one.add(series.mul(part).div(Self::exact(term as Real)));
        }
        (0..halvings).fold(series, |power, _| power.mul(power))
    }

    /// The logarithm, by one step of Newton's method from that of the larger float.
    fn ln(self) -> Self {
        let guess = Self::exact(ln(self.value));
        let excess = self.mul(Self::ZERO.sub(guess).exp()).sub(Self::exact(1.0));
        // ln(1 + x) is within x² of x, while x is below a half.
        let size = excess.largest();
        if size < 0.5 { guess.add(excess).widen(0.0, size * size) } else { Self::UNKNOWN }
    }

    /// The nearest float, or NaN if that is further off than a relative `tolerance`.
    pub fn rounded(self, tolerance: Real) -> Real {
        let is_accurate = self.error <= tolerance * self.value.abs() + NO_ERROR;
        if is_accurate { self.value } else { Real::NAN }
    }
}

impl Scaled<Precise> {
    /// Rounds a weight to the digits of one float, and keeps its wide exponent. Gives 0 if the
    /// weight is not above 0, and NaN if its relative error may exceed `tolerance`.
    pub fn scaled_weight(self, tolerance: Real) -> Scaled<Real> {
        let Self { digits, exponent } = self;
        let weight = match digits.sign() {
            Some(Ordering::Less | Ordering::Equal) => 0.0,
            _ if digits.error <= 0.5 * tolerance * digits.value => digits.value,
            _ => Real::NAN,
        };
        Scaled { digits: weight, exponent }
    }

    /// Rounds a weight as `scaled_weight` does, but to a plain float. A weight that is too small
    /// for a float becomes the least normal float, so that its edge is still there.
    #[inline(never)]
    pub fn weight(self, tolerance: Real) -> Real {
        let largest = Scaled { digits: self.digits.largest(), exponent: self.exponent }.plain();
        if self.digits.sign() == Some(Ordering::Greater) && largest <= Real::MIN_POSITIVE {
            Real::MIN_POSITIVE
        } else {
            let weight = self.scaled_weight(tolerance);
            if weight.digits > 0.0 {
                greatest(weight.plain(), Real::MIN_POSITIVE)
            } else {
                weight.digits
            }
        }
    }
}

/// Constant number `index` of a table, with its exponent. Unknown if there is no such constant.
pub fn constant(constants: &[[Real; 4]], exponents: &[i32], index: u32) -> Scaled<Precise> {
    let digits =
        constants.get(index as usize).map_or(Precise::UNKNOWN, |&parts| Precise::new(parts));
    Scaled::new(digits, exponents.get(index as usize).copied().unwrap_or(0))
}

impl Numeric for Precise {
    fn near(value: Real, low: Real, high: Real) -> Self {
        if low == high {
            return Self::exact(value);
        }
        Self::result(value, &[], greatest(high - value, value - low), Real::INFINITY)
    }

    #[inline(never)]
    fn exact(value: Real) -> Self {
        // Clearing the lowest bit that is set takes off at most the value of the last binary digit.
        let bits = value.abs().to_bits();
        let last_digit = value.abs() - Real::from_bits(bits & bits.wrapping_sub(1));
        let denominator = if value == 0.0 { 1.0 } else { greatest(1.0, 1.0 / last_digit) };
        Self { value, rest: 0.0, error: 0.0, denominator }
    }

    #[inline(never)]
    fn add(self, other: Self) -> Self {
        if self.value.is_infinite() || other.value.is_infinite() {
            return Self::exact(self.value + other.value);
        }
        let (sum, lost) = two_sum(self.value, other.value);
        let flushed = Self::flushed(self.value) + Self::flushed(other.value);
        Self::result(
            sum,
            &[self.rest, other.rest, lost],
            self.error + other.error + flushed,
            self.denominator * other.denominator,
        )
    }

    fn sub(self, other: Self) -> Self {
        self.add(Self { value: -other.value, rest: -other.rest, ..other })
    }

    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        let (product, lost) = two_product(self.value, other.value);
        if self.value.is_infinite() || other.value.is_infinite() {
            return self.sign().and(other.sign()).map_or(Self::UNKNOWN, |_| Self::exact(product));
        } else if self == Self::ZERO || other == Self::ZERO {
            return Self::exact(product);
        }
        let cross = self.value * other.rest + self.rest * other.value + self.rest * other.rest;
        let size = (self.value * other.rest).abs() + (self.rest * other.value).abs();
        let is_inexact = self.rest.abs() + other.rest.abs() + self.error + other.error > 0.0;
        let underflow = Self::underflow(if is_inexact { 0.0 } else { product });
        let inherited = self.error * other.largest() + other.error * self.largest();
        Self::result(
            product,
            &[cross, lost],
            inherited + 2.0 * Real::EPSILON * size + underflow,
            self.denominator * other.denominator,
        )
    }

    #[inline(never)]
    fn div(self, other: Self) -> Self {
        let quotient = self.value / other.value;
        if matches!(other.sign(), None | Some(Ordering::Equal)) {
            return Self::UNKNOWN;
        } else if self.value.is_infinite() || other.value.is_infinite() || self == Self::ZERO {
            return Self::exact(quotient);
        }
        // The exact quotient is `quotient + remainder / other`.
        let remainder = self.sub(other.mul(Self::exact(quotient)));
        let correction = remainder.value / other.value;
        let uncertainty = other.rest.abs() + other.error;
        let inherited = (remainder.rest.abs() + remainder.error + uncertainty * correction.abs())
            / (other.value.abs() - uncertainty).abs();
        let underflow = if remainder == Self::ZERO { 0.0 } else { Self::underflow(correction) };
        Self::result(
            quotient,
            &[correction],
            inherited + Real::EPSILON * correction.abs() + underflow,
            self.denominator * other.denominator * other.largest(),
        )
    }

    fn least(self, other: Self) -> Self {
        self.pick(other, Ordering::Less)
    }

    fn greatest(self, other: Self) -> Self {
        self.pick(other, Ordering::Greater)
    }

    #[inline(never)]
    fn apply(self, function: Monotone) -> Self {
        match function.function {
            Function::Floor => self.floor(),
            Function::Ln => self.ln(),
            Function::Exp => self.exp(),
        }
    }

    fn less(self, other: Self) -> Self {
        self.compared(other, Ordering::is_lt)
    }

    fn equal(self, other: Self) -> Self {
        self.compared(other, Ordering::is_eq)
    }

    fn less_or_equal(self, other: Self) -> Self {
        self.compared(other, Ordering::is_le)
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        match self.sign() {
            Some(Ordering::Equal) => otherwise,
            Some(_) => then,
            None => then.widen(0.0, then.sub(otherwise).largest()),
        }
    }

    fn to_mass(self, _: Real) -> Self {
        self.greatest(Self::ZERO)
    }

    /// Each operation has added its own rounding to the bound.
    fn to_number(self, _: Real, limit: Real) -> Self {
        // The exact number is at most the limit, so the limit is no further from it than the value
        // was.
        if self.value > limit { Self { value: limit, rest: 0.0, ..self } } else { self }
    }

    fn ends(self) -> (Real, Real) {
        let uncertainty = HEADROOM * (self.rest.abs() + self.error);
        match uncertainty {
            _ if self.value.is_nan() => (0.0, Real::INFINITY),
            0.0 => (self.value, self.value),
            _ => (down(self.value - uncertainty), up(self.value + uncertainty)),
        }
    }

    fn nudged(self) -> Real {
        self.value
    }

    fn magnitude(self) -> Real {
        greatest(self.value.abs(), self.error)
    }

    fn widen(self, relative: Real, missing: Real) -> Self {
        let error = HEADROOM * (self.error + relative * (self.largest() + missing) + missing);
        match error {
            0.0 => self,
            _ if error.is_finite() => Self { error, denominator: Real::INFINITY, ..self },
            _ => Self::UNKNOWN,
        }
    }

    /// A factor of 0 switches a term off, whatever that term is.
    fn mass_mul(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO { Self::ZERO } else { self.mul(other) }
    }

    fn mass_div(self, other: Self) -> Self {
        if self == Self::ZERO { self } else { self.div(other) }
    }
}
