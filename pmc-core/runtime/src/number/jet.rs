//! The derivative in one parameter, also at a point where edges vanish.
//!
//! There a state's exits can add up to 0, and the value is a limit of the kind 0/0. So each number is
//! the start of its Laurent series in a small step t of the parameter. Masses are never subtracted,
//! so their leading terms never cancel, and powers of t divide out exactly.

use super::numeric::Numeric;
use super::real::Monotone;
use crate::Real;

/// A step that is far above rounding, and far below any change of the best choice.
const NUDGE: Real = Real::EPSILON * (1_u32 << (Real::MANTISSA_DIGITS / 3)) as Real;

/// The series `t^order (a + b t + c t²)`, where `a` is 0 only if the whole number is. It has three
/// terms because a derivative needs two, and a weight such as `1-p` at p = 1 loses one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Jet {
    order: i32,
    terms: [Real; 3],
}

impl Jet {
    pub const ZERO: Self = Self { order: 0, terms: [0.0; 3] };

    /// Moves leading terms that are 0 into the order.
    fn new(order: i32, terms: [Real; 3]) -> Self {
        match terms {
            [0.0, 0.0, 0.0] => Self::ZERO,
            [0.0, 0.0, c] => Self { order: order.saturating_add(2), terms: [c, 0.0, 0.0] },
            [0.0, b, c] => Self { order: order.saturating_add(1), terms: [b, c, 0.0] },
            _ => Self { order, terms },
        }
    }

    /// A parameter at `value`. `step` is 1 or -1 for the parameter that moves, and 0 for the
    /// others.
    pub fn param(value: Real, step: Real) -> Self {
        Self::new(0, [value, step, 0.0])
    }

    /// The direction of a step that keeps a parameter valid: 1 if possible, else -1. The direction
    /// matters where two choices tie, since the derivatives from the two sides then differ.
    pub fn inward(value: Real, is_valid: impl FnOnce(Real) -> bool) -> Real {
        if is_valid(value + NUDGE * (1.0 + value.abs())) { 1.0 } else { -1.0 }
    }

    /// The coefficient of `t^power`.
    fn term(self, power: i32) -> Real {
        let place = usize::try_from(power.saturating_sub(self.order)).ok();
        place.and_then(|place| self.terms.get(place)).copied().unwrap_or(0.0)
    }

    /// The limit as t goes to 0.
    fn value(self) -> Real {
        if self.order < 0 { self.terms[0] * Real::INFINITY } else { self.term(0) }
    }

    /// The derivative in t at 0, or NaN if the value has a pole there or is undefined.
    pub fn slope(self) -> Real {
        if self.order < 0 || self.value().is_nan() { Real::NAN } else { self.term(1) }
    }
}

impl Numeric for Jet {
    const HAS_SLOPES: bool = true;
    const DIFFERENTIATES: bool = true;

    fn nudged(self) -> Real {
        let [a, b, c] = self.terms;
        let factor = if self.order < 0 { 1.0 / NUDGE } else { NUDGE };
        let first = if a.is_finite() { a + NUDGE * (b + NUDGE * c) } else { a };
        (0..self.order.unsigned_abs().min(64)).fold(first, |value, _| value * factor)
    }
    fn near(value: Real, _: Real, _: Real) -> Self {
        Self::param(value, 0.0)
    }
    fn add(self, other: Self) -> Self {
        if self == Self::ZERO || other == Self::ZERO {
            return if self == Self::ZERO { other } else { self };
        }
        let order = self.order.min(other.order);
        let powers = [0, 1, 2].map(|place| order.saturating_add(place));
        Self::new(order, powers.map(|power| self.term(power) + other.term(power)))
    }
    fn sub(self, other: Self) -> Self {
        self.add(Self { terms: other.terms.map(|term| -term), ..other })
    }
    fn mul(self, other: Self) -> Self {
        let [a, b, c] = self.terms;
        let [x, y, z] = other.terms;
        let terms = [a * x, a * y + b * x, a * z + b * y + c * x];
        Self::new(self.order.saturating_add(other.order), terms)
    }
    fn div(self, other: Self) -> Self {
        let [a, b, c] = self.terms;
        let [x, y, z] = other.terms;
        let first = a / x;
        let second = (b - first * y) / x;
        let terms = [first, second, (c - first * z - second * y) / x];
        Self::new(self.order.saturating_sub(other.order), terms)
    }
    fn least(self, other: Self) -> Self {
        if other.nudged() < self.nudged() { other } else { self }
    }
    fn greatest(self, other: Self) -> Self {
        if other.nudged() > self.nudged() { other } else { self }
    }
    fn apply(self, function: Monotone) -> Self {
        let x = self.value();
        let b = self.term(1);
        let c = self.term(2);
        if b == 0.0 && c == 0.0 {
            return Self::exact((function.at)(x));
        }
        let slope = (function.slope)(x);
        let bend = (function.bend)(x);
        Self::new(0, [(function.at)(x), slope * b, slope * c + 0.5 * bend * b * b])
    }
    fn less(self, other: Self) -> Self {
        Self::exact(self.value().less(other.value()))
    }
    /// Two numbers are equal only if they stay equal after the step. So an edge whose weight the
    /// step raises from 0 counts as present.
    fn equal(self, other: Self) -> Self {
        Self::exact(if self == other { 1.0 } else { 0.0 })
    }
    fn less_or_equal(self, other: Self) -> Self {
        Self::exact(self.value().less_or_equal(other.value()))
    }
    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.value() == 0.0 { otherwise } else { then }
    }
    /// A weight that rounding has put below 0 becomes 0. A weight that only the step takes below 0
    /// keeps its sign, since a rational function has the same derivative from both sides.
    fn to_mass(self, _: Real) -> Self {
        let [a, b, c] = self.terms;
        if self.order == 0 && a < 0.0 { Self::new(0, [0.0, b, c]) } else { self }
    }
    fn to_number(self, _: Real, _: Real) -> Self {
        self
    }
    fn ends(self) -> (Real, Real) {
        (self.value(), self.value())
    }
    fn magnitude(self) -> Real {
        self.terms[0].abs()
    }
}
