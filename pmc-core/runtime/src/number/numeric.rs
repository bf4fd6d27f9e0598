//! The arithmetic that a plan is written in, so that one plan serves several number types.

use super::interval::Interval;
use super::real::{Monotone, greatest, least, truth};
use crate::Real;

/// An absolute error up to this counts as none. It is about 5e-277 in `f64`, and 8e-25 in `f32`.
pub const NO_ERROR: Real = Real::MIN_POSITIVE / Real::EPSILON / Real::EPSILON;

/// One step of a kernel on plain floats, as straight-line code. The arguments are the weights, the
/// self-loop rates and the current values; a factor on the result; and the place for the next
/// values. A step in discrete time uses neither the rates nor the factor.
pub type Unrolled = fn([&[Real]; 3], Real, &mut [Real]);

/// A number, or a truth value as 0 or 1.
///
/// The methods named `mass_` work on masses: numbers that are not negative and are
/// never subtracted. Their rounding is bounded at build time and accounted for once, by `to_number`.
pub trait Numeric: Copy + PartialEq {
    /// Whether the type carries derivatives, which may still change after the value has converged.
    const HAS_SLOPES: bool = false;
    /// The number of plain first derivatives, which `slope_at` and `with_slope` give access to.
    const SLOPES: usize = 0;
    /// Whether the derivatives are taken at a point, as opposed to enclosed over a box.
    const DIFFERENTIATES: bool = false;

    /// A constant that lies between `low` and `high`, and whose best single float is `value`.
    fn near(value: Real, low: Real, high: Real) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    /// The minimum, which for truth values is the conjunction.
    fn least(self, other: Self) -> Self;
    /// The maximum, which for truth values is the disjunction.
    fn greatest(self, other: Self) -> Self;
    /// The value of `floor`, `ln` or `exp` at this number.
    fn apply(self, function: Monotone) -> Self;
    /// The truth value of `self < other`. In an enclosure, any comparison may be undecided, which
    /// gives the interval from 0 to 1.
    fn less(self, other: Self) -> Self;
    fn equal(self, other: Self) -> Self;
    fn less_or_equal(self, other: Self) -> Self;
    /// `then` if this truth value is 1, and `otherwise` if it is 0. If it is undecided, the result
    /// covers both.
    fn select(self, then: Self, otherwise: Self) -> Self;
    /// Turns a number into a mass. The build-time bound allows for a relative error of `slack`.
    fn to_mass(self, slack: Real) -> Self;
    /// Turns a mass with a relative error of `margin` into a number that is at most `limit`.
    fn to_number(self, margin: Real, limit: Real) -> Self;

    /// A lower and an upper bound as plain floats, by which a kernel decides what to do next. A
    /// type that tracks no error gives its value twice.
    fn ends(self) -> (Real, Real);

    /// A float by which to compare choices. A number that follows a moving parameter gives its
    /// value after a small step, which breaks ties in the direction of that step.
    #[inline]
    fn nudged(self) -> Real {
        self.ends().1
    }
    /// The size by which `Scaled` chooses an exponent: the largest absolute value of a finite end.
    #[inline]
    fn magnitude(self) -> Real {
        let finite = |end: Real| if end.is_finite() { end.abs() } else { 0.0 };
        let (low, high) = self.ends();
        greatest(finite(low), finite(high))
    }
    /// The derivative in parameter `index`, which is below `SLOPES`.
    #[inline]
    fn slope_at(self, _index: usize) -> Real {
        0.0
    }
    /// This number with its derivative in parameter `index` replaced.
    #[inline]
    fn with_slope(self, _index: usize, _slope: Real) -> Self {
        self
    }
    /// Runs the unrolled step and returns true if this type is the plain float. For any other type
    /// it returns false, and the caller must take the step from its tables.
    #[inline]
    fn try_unrolled(_: Unrolled, _inputs: [&[Self]; 3], _scale: Real, _next: &mut [Self]) -> bool {
        false
    }
    /// Allows for a `relative` error, and for a part of at most `missing` that was left out.
    #[inline]
    fn widen(self, _relative: Real, _missing: Real) -> Self {
        self
    }
    /// A constant that the float `value` represents without error.
    #[inline]
    fn exact(value: Real) -> Self {
        Self::near(value, value, value)
    }
    /// The negation of a truth value.
    #[inline]
    fn not(self) -> Self {
        Self::exact(1.0).sub(self)
    }
    /// The sum of two masses. Unlike `add`, it need not account for its own rounding.
    #[inline]
    fn mass_add(self, other: Self) -> Self {
        self.add(other)
    }
    /// The product of two masses. Unlike `mul`, it need not account for its own rounding.
    #[inline]
    fn mass_mul(self, other: Self) -> Self {
        self.mul(other)
    }
    /// The quotient of two masses. Unlike `div`, it need not account for its own rounding.
    #[inline]
    fn mass_div(self, other: Self) -> Self {
        self.div(other)
    }
    /// The quotient of a mass and a sum `whole` that includes it. Knowing that this is at most 1
    /// keeps an enclosure tight.
    #[inline]
    fn mass_share(self, whole: Self) -> Self {
        self.mass_div(whole)
    }
}

impl Numeric for Real {
    #[inline]
    fn near(value: Real, _: Real, _: Real) -> Self {
        value
    }
    #[inline]
    fn add(self, other: Self) -> Self {
        self + other
    }
    #[inline]
    fn sub(self, other: Self) -> Self {
        self - other
    }
    #[inline]
    fn mul(self, other: Self) -> Self {
        self * other
    }
    #[inline]
    fn div(self, other: Self) -> Self {
        self / other
    }
    #[inline]
    fn least(self, other: Self) -> Self {
        least(self, other)
    }
    #[inline]
    fn greatest(self, other: Self) -> Self {
        greatest(self, other)
    }
    #[inline]
    fn apply(self, function: Monotone) -> Self {
        (function.at)(self)
    }
    #[inline]
    fn less(self, other: Self) -> Self {
        truth(self < other)
    }
    #[inline]
    fn equal(self, other: Self) -> Self {
        truth(self == other)
    }
    #[inline]
    fn less_or_equal(self, other: Self) -> Self {
        truth(self <= other)
    }
    #[inline]
    fn select(self, then: Self, otherwise: Self) -> Self {
        if self == 0.0 { otherwise } else { then }
    }
    #[inline]
    fn to_mass(self, _: Real) -> Self {
        self.greatest(0.0)
    }
    #[inline]
    fn ends(self) -> (Real, Real) {
        (self, self)
    }
    #[inline]
    fn magnitude(self) -> Real {
        self.abs()
    }
    /// A float cannot carry an error, so it becomes NaN if it has overflowed or too much is missing.
    #[inline]
    fn widen(self, _: Real, missing: Real) -> Self {
        if self < Real::INFINITY && missing <= 0.25 * self + NO_ERROR { self } else { Real::NAN }
    }

    #[inline]
    fn try_unrolled(step: Unrolled, inputs: [&[Self]; 3], scale: Real, next: &mut [Self]) -> bool {
        step(inputs, scale, next);
        true
    }
    #[inline]
    fn to_number(self, _: Real, limit: Real) -> Self {
        least(self, limit)
    }
}

/// Forwards to the inherent methods of `Interval`, so that generated code without a kernel need not
/// embed the trait.
impl Numeric for Interval {
    #[inline]
    fn near(value: Real, low: Real, high: Real) -> Self {
        Self::near(value, low, high)
    }
    #[inline]
    fn add(self, other: Self) -> Self {
        Self::add(self, other)
    }
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::sub(self, other)
    }
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::mul(self, other)
    }
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::div(self, other)
    }
    #[inline]
    fn least(self, other: Self) -> Self {
        Self::least(self, other)
    }
    #[inline]
    fn greatest(self, other: Self) -> Self {
        Self::greatest(self, other)
    }
    #[inline]
    fn apply(self, function: Monotone) -> Self {
        Self::apply(self, function)
    }
    #[inline]
    fn less(self, other: Self) -> Self {
        Self::less(self, other)
    }
    #[inline]
    fn equal(self, other: Self) -> Self {
        Self::equal(self, other)
    }
    #[inline]
    fn less_or_equal(self, other: Self) -> Self {
        Self::less_or_equal(self, other)
    }
    #[inline]
    fn select(self, then: Self, otherwise: Self) -> Self {
        Self::select(self, then, otherwise)
    }
    #[inline]
    fn to_mass(self, slack: Real) -> Self {
        Self::to_mass(self, slack)
    }
    #[inline]
    fn to_number(self, margin: Real, limit: Real) -> Self {
        Self::to_number(self, margin, limit)
    }
    #[inline]
    fn ends(self) -> (Real, Real) {
        Self::ends(self)
    }
    #[inline]
    fn widen(self, relative: Real, missing: Real) -> Self {
        Self::widen(self, relative, missing)
    }
    #[inline]
    fn not(self) -> Self {
        Self::not(self)
    }
    #[inline]
    fn mass_add(self, other: Self) -> Self {
        Self::mass_add(self, other)
    }
    #[inline]
    fn mass_mul(self, other: Self) -> Self {
        Self::mass_mul(self, other)
    }
    #[inline]
    fn mass_div(self, other: Self) -> Self {
        Self::mass_div(self, other)
    }
    #[inline]
    fn mass_share(self, whole: Self) -> Self {
        Self::mass_share(self, whole)
    }
}

/// `values[index]`, or NaN where a damaged table would otherwise panic.
#[inline]
pub fn read<N: Numeric>(values: &[N], index: u32) -> N {
    values.get(index as usize).copied().unwrap_or(N::exact(Real::NAN))
}
