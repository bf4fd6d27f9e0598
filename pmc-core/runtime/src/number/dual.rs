//! Forward-mode differentiation. Kernels use it because reverse mode would have to store every
//! step.

use super::numeric::Numeric;
use super::real::Monotone;
use crate::Real;

/// A value with its partial derivatives in `K` parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dual<const K: usize> {
    pub value: Real,
    pub slopes: [Real; K],
}

impl<const K: usize> Dual<K> {
    pub const ZERO: Self = Self { value: 0.0, slopes: [0.0; K] };

    /// Parameter number `index`, at this value.
    pub fn variable(value: Real, index: usize) -> Self {
        Self { value, slopes: core::array::from_fn(|other| if other == index { 1.0 } else { 0.0 }) }
    }

    /// The chain rule, for a result `value` whose partial derivatives in its two operands are
    /// `by_self` and `by_other`.
    #[inline]
    fn chain(mut self, by_self: Real, other: Self, by_other: Real, value: Real) -> Self {
        for (slope, other) in self.slopes.iter_mut().zip(other.slopes) {
            *slope = *slope * by_self + other * by_other;
        }
        Self { value, ..self }
    }
}

impl<const K: usize> Numeric for Dual<K> {
    const HAS_SLOPES: bool = true;
    const SLOPES: usize = K;
    const DIFFERENTIATES: bool = true;

    fn slope_at(self, index: usize) -> Real {
        self.slopes.get(index).copied().unwrap_or(Real::NAN)
    }
    fn with_slope(mut self, index: usize, slope: Real) -> Self {
        if let Some(place) = self.slopes.get_mut(index) {
            *place = slope;
        }
        self
    }

    #[inline]
    fn near(value: Real, _: Real, _: Real) -> Self {
        // A value that is NaN has no derivative either.
        Self { value, slopes: [if value.is_nan() { value } else { 0.0 }; K] }
    }
    #[inline]
    fn add(self, other: Self) -> Self {
        self.chain(1.0, other, 1.0, self.value + other.value)
    }
    fn sub(self, other: Self) -> Self {
        self.chain(1.0, other, -1.0, self.value - other.value)
    }
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.chain(other.value, other, self.value, self.value * other.value)
    }
    fn div(self, other: Self) -> Self {
        let quotient = self.value / other.value;
        self.chain(1.0 / other.value, other, -quotient / other.value, quotient)
    }
    fn least(self, other: Self) -> Self {
        if other.value < self.value { other } else { self }
    }
    fn greatest(self, other: Self) -> Self {
        if other.value > self.value { other } else { self }
    }
    fn apply(self, function: Monotone) -> Self {
        self.chain((function.slope)(self.value), Self::ZERO, 0.0, (function.at)(self.value))
    }
    fn less(self, other: Self) -> Self {
        Self::exact(self.value.less(other.value))
    }
    fn equal(self, other: Self) -> Self {
        Self::exact(self.value.equal(other.value))
    }
    fn less_or_equal(self, other: Self) -> Self {
        Self::exact(self.value.less_or_equal(other.value))
    }
    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.value == 0.0 { otherwise } else { then }
    }
    fn to_mass(self, slack: Real) -> Self {
        Self { value: self.value.to_mass(slack), ..self }
    }
    fn ends(self) -> (Real, Real) {
        (self.value, self.value)
    }
    fn to_number(self, _: Real, _: Real) -> Self {
        self
    }
}
