//! Encloses a function and its derivatives over a box of parameters.
//!
//! Intervals alone forget that two operands move together, and widen at every step. Here each
//! result is also held to its value at the box's centre plus what its derivatives can add (the mean
//! value theorem), which is wrong only in the second order.

use super::interval::{Interval, up};
use super::numeric::Numeric;
use super::real::Monotone;
use crate::Real;

const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
const ONE: Interval = Interval { low: 1.0, high: 1.0 };
const UNIT: Interval = Interval { low: 0.0, high: 1.0 };

/// A function of `K` parameters over a box.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slopes<const K: usize> {
    /// Encloses the function's values over the box.
    pub range: Interval,
    /// Encloses the function's value at the centre of the box.
    pub centre: Interval,
    /// Each partial derivative, times the box's radius in that parameter. Unknown across a jump.
    pub slopes: [Interval; K],
}

impl<const K: usize> Slopes<K> {
    pub const ZERO: Self = Self::constant(ZERO);

    pub const fn constant(range: Interval) -> Self {
        Self { range, centre: range, slopes: [ZERO; K] }
    }

    /// Parameter number `index`, over this range.
    pub fn variable(range: Interval, index: usize) -> Self {
        let centre = Interval::exact(range.middle());
        let mut variable = Self { centre, ..Self::constant(range) };
        if let Some(slope) = variable.slopes.get_mut(index) {
            *slope = Interval::exact(range.sub(centre).size());
        }
        variable
    }

    /// Adds the slopes of an operand, times `rate`, which encloses the partial derivative in that
    /// operand.
    #[inline(never)]
    fn add_slopes(&mut self, operand: &Self, rate: Interval) {
        for (slope, &of_operand) in self.slopes.iter_mut().zip(&operand.slopes) {
            if of_operand != ZERO {
                let term = if rate == ONE { of_operand } else { of_operand.mul(rate) };
                *slope = if *slope == ZERO { term } else { slope.add(term) };
            }
        }
    }

    /// Narrows the range to the centre's value plus what the slopes can add.
    #[inline(never)]
    fn tighten(&mut self) {
        let sum: Real = self.slopes.iter().map(|slope| slope.size()).sum();
        let reach = sum * (1.0 + K as Real * Real::EPSILON);
        if reach < Real::INFINITY {
            self.range = self.range.within(self.centre.add(Interval { low: -reach, high: reach }));
        }
    }

    /// The chain rule, for a function of `self` and `other` with these rates of change.
    #[inline(never)]
    fn chain(
        &self,
        other: &Self,
        rates: [Interval; 2],
        op: fn(Interval, Interval) -> Interval,
    ) -> Self {
        let mut result = Self {
            centre: op(self.centre, other.centre),
            ..Self::constant(op(self.range, other.range))
        };
        result.add_slopes(self, rates[0]);
        result.add_slopes(other, rates[1]);
        result.tighten();
        result
    }

    /// A comparison is constant if the ranges decide it. Otherwise it may jump, and has unknown
    /// slopes.
    fn compare(&self, other: &Self, op: fn(Interval, Interval) -> Interval) -> Self {
        match op(self.range, other.range) {
            UNIT => self.chain(other, [Interval::UNKNOWN; 2], op),
            decided => Self::constant(decided),
        }
    }

    /// The quotient q = a / b. Its slope is (a' - q b') / b, so a second round with a tighter q
    /// pays off.
    ///
    /// With `is_share`, b is the sum of a and a rest r. The slope is then ((1 - q) a' - q r') / b,
    /// which counts the uncertainty of a' only once. The enclosure of b' was added up from those of
    /// a' and r', so r' can be recovered from it.
    #[inline(never)]
    fn quotient(&self, other: &Self, is_share: bool) -> Self {
        let over = |a: Interval, b: Interval| {
            if b.low == 0.0 && a.low >= 0.0 {
                Interval {
                    low: a.div(Interval::exact(b.high)).low.greatest(0.0),
                    high: Real::INFINITY,
                }
            } else {
                a.div(b)
            }
        };
        let range =
            over(self.range, other.range).within(if is_share { UNIT } else { Interval::UNKNOWN });
        let mut result = Self { centre: over(self.centre, other.centre), ..Self::constant(range) };
        for _ in 0..2 {
            for (slope, (&above, &below)) in
                result.slopes.iter_mut().zip(self.slopes.iter().zip(&other.slopes))
            {
                let (above, below) = if is_share && above != ZERO {
                    (above.mul(ONE.sub(result.range)), without(below, above))
                } else if above == ZERO && below == ZERO {
                    continue;
                } else {
                    (above, below)
                };
                *slope = above.sub(below.mul(result.range)).div(other.range);
            }
            result.tighten();
        }
        result
    }
}

/// Recovers the other term from a `sum` of two intervals and one `term`, with room for the rounding
/// of constant factors.
fn without(sum: Interval, term: Interval) -> Interval {
    let low = sum.low - term.low;
    let high = sum.high - term.high;
    let room = up(8.0 * Real::EPSILON * (sum.size() + term.size()));
    if room < Real::INFINITY {
        Interval { low: low - room, high: high + room }
    } else {
        Interval::UNKNOWN
    }
}

// Inlined, the temporaries of every operation would share the stack frame of the interpreter.
impl<const K: usize> Numeric for Slopes<K> {
    const HAS_SLOPES: bool = true;

    fn near(_: Real, low: Real, high: Real) -> Self {
        Self::constant(Interval { low, high })
    }
    #[inline(never)]
    fn add(self, other: Self) -> Self {
        self.chain(&other, [ONE; 2], Interval::add)
    }
    #[inline(never)]
    fn sub(self, other: Self) -> Self {
        self.chain(&other, [ONE, Interval::exact(-1.0)], Interval::sub)
    }
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        self.chain(&other, [other.range, self.range], Interval::mul)
    }
    fn div(self, other: Self) -> Self {
        // 0/0 has no value, so not even its sign is known.
        if self.range.low <= 0.0 && other.range.low == 0.0 {
            let centre = self.centre.div(other.centre);
            return Self { range: Interval::UNKNOWN, centre, slopes: [Interval::UNKNOWN; K] };
        }
        self.quotient(&other, false)
    }

    fn mass_div(self, other: Self) -> Self {
        self.quotient(&other, false)
    }
    #[inline(never)]
    fn least(self, other: Self) -> Self {
        if self.range.high <= other.range.low {
            self
        } else if other.range.high <= self.range.low {
            other
        } else {
            self.chain(&other, [UNIT; 2], Interval::least)
        }
    }
    #[inline(never)]
    fn greatest(self, other: Self) -> Self {
        if self.range.low >= other.range.high {
            self
        } else if other.range.low >= self.range.high {
            other
        } else {
            self.chain(&other, [UNIT; 2], Interval::greatest)
        }
    }
    #[inline(never)]
    fn apply(self, function: Monotone) -> Self {
        let range = self.range.apply(function);
        if range.low == range.high {
            return Self::constant(range);
        }
        // The slopes of `ln` and `exp` are monotonic. `floor` is exact, and here it jumps.
        let at = |x: Real| Interval::exact(x).apply(Monotone { at: function.slope, ..function });
        let is_smooth = function.error > 0.0 && range.low > Real::NEG_INFINITY;
        let rate = if is_smooth {
            at(self.range.low).hull(at(self.range.high))
        } else {
            Interval::UNKNOWN
        };
        let mut result = Self { centre: self.centre.apply(function), ..Self::constant(range) };
        result.add_slopes(&self, rate);
        result
    }
    #[inline(never)]
    fn less(self, other: Self) -> Self {
        self.compare(&other, Interval::less)
    }
    #[inline(never)]
    fn equal(self, other: Self) -> Self {
        self.compare(&other, Interval::equal)
    }
    #[inline(never)]
    fn less_or_equal(self, other: Self) -> Self {
        self.compare(&other, Interval::less_or_equal)
    }
    #[inline(never)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.range.low > 0.0 {
            return then;
        } else if self.range.high == 0.0 {
            return otherwise;
        }
        let mut result = Self::constant(then.range.hull(otherwise.range));
        result.centre = self.centre.select(then.centre, otherwise.centre);
        for operand in [&self, &then, &otherwise] {
            result.add_slopes(operand, Interval::UNKNOWN);
        }
        result
    }
    #[inline(never)]
    fn to_mass(self, _: Real) -> Self {
        self.greatest(Self::ZERO)
    }
    /// Changes nothing, since every operation has already rounded outward. The limit is not
    /// applied: it holds only at valid points, and the line from the centre to a valid point may
    /// cross invalid ones.
    fn to_number(self, _: Real, _: Real) -> Self {
        self
    }
    #[inline(never)]
    fn not(self) -> Self {
        Self::constant(ONE).chain(&self, [ZERO, Interval::exact(-1.0)], Interval::sub)
    }
    fn ends(self) -> (Real, Real) {
        self.range.ends()
    }
    /// The error is taken as an unknown constant. Its own slope is not known, so the slopes no longer
    /// show where the function is monotonic.
    fn widen(self, relative: Real, missing: Real) -> Self {
        let error = up(self.range.size() * relative + missing * relative);
        self.add(Self::constant(Interval { low: -error, high: up(error + missing) })).to_mass(0.0)
    }
    fn mass_share(self, whole: Self) -> Self {
        self.quotient(&whole, true)
    }
}
