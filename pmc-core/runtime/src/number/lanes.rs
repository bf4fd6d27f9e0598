//! The floats of several points side by side, as many as fill a register of 256 bits.

use super::numeric::Numeric;
use super::real::Monotone;
use crate::Real;

/// The number of points that are evaluated at once.
pub const WIDTH: usize = 32 / size_of::<Real>();

/// One float for each point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(32))]
pub struct Lanes(pub [Real; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline]
    fn zip(self, other: Self, op: impl Fn(Real, Real) -> Real) -> Self {
        Self(core::array::from_fn(|lane| op(self.0[lane], other.0[lane])))
    }
}

/// Each lane gets exactly the bits that a plain float would get.
impl Numeric for Lanes {
    #[inline]
    fn add(self, other: Self) -> Self {
        self.zip(other, Real::add)
    }
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, Real::sub)
    }
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.zip(other, Real::mul)
    }
    #[inline]
    fn div(self, other: Self) -> Self {
        self.zip(other, Real::div)
    }
    #[inline]
    fn least(self, other: Self) -> Self {
        self.zip(other, Real::least)
    }
    #[inline]
    fn greatest(self, other: Self) -> Self {
        self.zip(other, Real::greatest)
    }
    #[inline]
    fn less(self, other: Self) -> Self {
        self.zip(other, Real::less)
    }
    #[inline]
    fn equal(self, other: Self) -> Self {
        self.zip(other, Real::equal)
    }
    #[inline]
    fn less_or_equal(self, other: Self) -> Self {
        self.zip(other, Real::less_or_equal)
    }
    #[inline]
    fn near(value: Real, _: Real, _: Real) -> Self {
        Self([value; WIDTH])
    }
    fn apply(self, function: Monotone) -> Self {
        Self(self.0.map(function.at))
    }
    fn select(self, then: Self, otherwise: Self) -> Self {
        Self(core::array::from_fn(|lane| self.0[lane].select(then.0[lane], otherwise.0[lane])))
    }
    fn to_mass(self, slack: Real) -> Self {
        Self(self.0.map(|number| number.to_mass(slack)))
    }
    fn to_number(self, margin: Real, limit: Real) -> Self {
        Self(self.0.map(|mass| mass.to_number(margin, limit)))
    }
    fn ends(self) -> (Real, Real) {
        self.0
            .iter()
            .fold((self.0[0], self.0[0]), |(low, high), &x| (low.least(x), high.greatest(x)))
    }
}
