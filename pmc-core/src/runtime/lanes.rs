//! The floats of several points side by side, as many as fill a register of 256 bits.

use super::Real;
use super::number::{Number, Rising};

pub const WIDTH: usize = 32 / size_of::<Real>();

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

macro_rules! lanewise {
    ($($method:ident),*) => {$(
        #[inline]
        fn $method(self, other: Self) -> Self {
            self.zip(other, Real::$method)
        }
    )*};
}

/// Each lane gets the bits that its float would get alone.
impl Number for Lanes {
    lanewise!(plus, minus, times, over, least, greatest, less, equal, less_or_equal);

    #[inline]
    fn near(value: Real, _: Real, _: Real) -> Self {
        Self([value; WIDTH])
    }
    fn through(self, function: Rising) -> Self {
        Self(self.0.map(function.at))
    }
    fn select(self, then: Self, otherwise: Self) -> Self {
        Self(core::array::from_fn(|lane| self.0[lane].select(then.0[lane], otherwise.0[lane])))
    }
    fn enter(self, slack: Real) -> Self {
        Self(self.0.map(|number| number.enter(slack)))
    }
    fn leave(self, margin: Real, limit: Real) -> Self {
        Self(self.0.map(|mass| mass.leave(margin, limit)))
    }
    fn ends(self) -> (Real, Real) {
        self.0
            .iter()
            .fold((self.0[0], self.0[0]), |(low, high), &x| (low.least(x), high.greatest(x)))
    }
}
