//! Numbers with an exponent of their own, which neither overflow nor underflow.
//!
//! The weights of a long chain grow or shrink geometrically, and soon leave the range of any float.
//! Scaling by a power of two is exact, so each operation rounds as it would in a float of unlimited range.

use super::numeric::Numeric;
use super::real::{Function, Monotone};
use crate::Real;

/// The bits in one unit of an exponent. With a quarter of the float's range, the product of two
/// `digits` stays well within that range.
pub const UNIT_BITS: i32 = Real::MAX_EXP / 4;
/// 2 to the power `UNIT_BITS`.
const UNIT: Real = {
    let mut unit = 2.0;
    let mut bits = 1;
    while bits < UNIT_BITS {
        (unit, bits) = (unit * unit, 2 * bits);
    }
    unit
};
/// A shift by this many units takes any float to 0 or to infinity.
const WHOLE_RANGE: u32 = 9;
/// The least argument for which `exp` is taken directly. The result is well above the least normal
/// float.
const LEAST_LOGARITHM: Real = 0.5 * Real::MIN_EXP as Real;
/// The most halvings of an argument of `exp`. As many squarings keep the exponent far within an
/// `i32`.
const MAX_HALVINGS: u32 = 20;

/// The number `digits × UNIT^exponent`. The magnitude of `digits` is from `1 / UNIT` to `UNIT`,
/// unless it is 0 or not finite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaled<N> {
    pub digits: N,
    pub exponent: i32,
}

/// `number × UNIT^units`, which may overflow or underflow.
fn shift<N: Numeric>(number: N, units: i32) -> N {
    let factor = N::exact(if units < 0 { 1.0 / UNIT } else { UNIT });
    (0..units.unsigned_abs().min(WHOLE_RANGE)).fold(number, |number, _| number.mul(factor))
}

impl<N: Numeric> Scaled<N> {
    /// The number `digits × UNIT^exponent`, for `digits` of any magnitude.
    #[inline]
    pub fn new(digits: N, exponent: i32) -> Self {
        let magnitude = digits.magnitude();
        if (1.0 / UNIT..=UNIT).contains(&magnitude) {
            Self { digits, exponent }
        } else {
            Self::rescaled(digits, exponent)
        }
    }

    /// The rare case of `new`, in which the digits must be brought back into their range.
    #[inline(never)]
    fn rescaled(digits: N, exponent: i32) -> Self {
        let mut magnitude = digits.magnitude();
        let mut units = 0;
        while magnitude > UNIT && magnitude.is_finite() {
            (magnitude, units) = (magnitude / UNIT, units + 1);
        }
        while magnitude > 0.0 && magnitude < 1.0 / UNIT {
            (magnitude, units) = (magnitude * UNIT, units - 1);
        }
        Self { digits: shift(digits, -units), exponent: exponent.saturating_add(units) }
    }

    /// This number times `UNIT^units`.
    pub fn shifted(self, units: i32) -> Self {
        Self { exponent: self.exponent.saturating_add(units), ..self }
    }

    /// This number without a separate exponent, where it may overflow or underflow.
    pub fn plain(self) -> N {
        shift(self.digits, self.exponent)
    }

    /// Applies `op` to the digits of both, at the exponent of the larger.
    #[inline]
    fn aligned(self, other: Self, op: impl FnOnce(N, N) -> N) -> Self {
        if self.exponent == other.exponent {
            return Self::new(op(self.digits, other.digits), self.exponent);
        }
        let (a, b, exponent) = self.align(other);
        Self::new(op(a, b), exponent)
    }

    /// The digits of both numbers at the exponent of the larger, and that exponent.
    #[inline(never)]
    fn align(self, other: Self) -> (N, N, i32) {
        // The exponent of 0 or of infinity says nothing of its size.
        let rank =
            |x: Self| (x.digits.magnitude() > 0.0 && x.digits.magnitude().is_finite(), x.exponent);
        let (_, exponent) = rank(self).max(rank(other));
        let [a, b] = [self, other].map(|x| shift(x.digits, x.exponent.saturating_sub(exponent)));
        (a, b, exponent)
    }

    fn compare(self, other: Self, op: fn(N, N) -> N) -> Self {
        let (a, b, _) = self.align(other);
        Self::new(op(a, b), 0)
    }

    /// The smaller and the larger number, or `None` if their order is uncertain. Both keep their
    /// exponents, since aligning them could make the smaller underflow.
    fn sorted(self, other: Self) -> Option<[Self; 2]> {
        let is_at_most = |a: Self, b: Self| match a.align(b) {
            (a, b, _) if N::DIFFERENTIATES => a.nudged() <= b.nudged(),
            _ => a.less_or_equal(b).ends().0 == 1.0,
        };
        [[self, other], [other, self]].into_iter().find(|&[a, b]| is_at_most(a, b))
    }
}

impl<N: Numeric> Numeric for Scaled<N> {
    const HAS_SLOPES: bool = N::HAS_SLOPES;
    const DIFFERENTIATES: bool = N::DIFFERENTIATES;

    fn nudged(self) -> Real {
        self.plain().nudged()
    }
    fn near(value: Real, low: Real, high: Real) -> Self {
        Self::new(N::near(value, low, high), 0)
    }
    #[inline]
    fn add(self, other: Self) -> Self {
        self.aligned(other, N::add)
    }
    fn sub(self, other: Self) -> Self {
        self.aligned(other, N::sub)
    }
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.digits.mul(other.digits), self.exponent.saturating_add(other.exponent))
    }
    fn div(self, other: Self) -> Self {
        Self::new(self.digits.div(other.digits), self.exponent.saturating_sub(other.exponent))
    }
    fn least(self, other: Self) -> Self {
        self.sorted(other).map_or_else(|| self.aligned(other, N::least), |[least, _]| least)
    }
    fn greatest(self, other: Self) -> Self {
        self.sorted(other).map_or_else(|| self.aligned(other, N::greatest), |[_, most]| most)
    }
    fn apply(self, function: Monotone) -> Self {
        // Where exp(x) would underflow, x is halved and the result is squared with a wide exponent.
        let mut argument = self.plain();
        let mut halvings = 0;
        let is_exp = matches!(function.function, Function::Exp);
        while is_exp && argument.ends().1 < LEAST_LOGARITHM && halvings < MAX_HALVINGS {
            argument = argument.mul(N::exact(0.5));
            halvings += 1;
        }
        (0..halvings).fold(Self::new(argument.apply(function), 0), |power, _| power.mul(power))
    }
    fn less(self, other: Self) -> Self {
        self.compare(other, N::less)
    }
    fn equal(self, other: Self) -> Self {
        self.compare(other, N::equal)
    }
    fn less_or_equal(self, other: Self) -> Self {
        self.compare(other, N::less_or_equal)
    }
    fn select(self, then: Self, otherwise: Self) -> Self {
        match self.ends() {
            (low, _) if low > 0.0 => then,
            (_, 0.0) => otherwise,
            _ => then.aligned(otherwise, |then, otherwise| self.plain().select(then, otherwise)),
        }
    }
    fn to_mass(self, slack: Real) -> Self {
        Self::new(self.digits.to_mass(slack), self.exponent)
    }
    fn to_number(self, margin: Real, limit: Real) -> Self {
        if self.exponent > 0 && limit.is_finite() {
            return Self::new(self.plain().to_number(margin, limit), 0);
        }
        let limit = shift(limit, self.exponent.saturating_neg());
        Self::new(self.digits.to_number(margin, limit), self.exponent)
    }
    fn ends(self) -> (Real, Real) {
        self.plain().ends()
    }
    fn widen(self, relative: Real, missing: Real) -> Self {
        let left_out = Self::new(N::exact(0.0).widen(relative, missing), 0);
        Self::new(self.digits.widen(relative, 0.0), self.exponent).add(left_out)
    }
    fn mass_add(self, other: Self) -> Self {
        self.aligned(other, N::mass_add)
    }
    fn mass_mul(self, other: Self) -> Self {
        Self::new(self.digits.mass_mul(other.digits), self.exponent.saturating_add(other.exponent))
    }
    fn mass_div(self, other: Self) -> Self {
        Self::new(self.digits.mass_div(other.digits), self.exponent.saturating_sub(other.exponent))
    }
    fn mass_share(self, whole: Self) -> Self {
        // A share of the digits is cut off at about 1, which is right only at the same exponent.
        if self.exponent == whole.exponent {
            Self::new(self.digits.mass_share(whole.digits), 0)
        } else {
            self.mass_div(whole).least(Self::exact(2.0))
        }
    }
}
