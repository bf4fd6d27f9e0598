//! A function over a box, with enclosures of its derivatives and of those of its logarithm.
//!
//! `Slopes` alone widens by a factor at each level of a deep circuit, since a slope is multiplied by
//! ranges that are too wide. The relative slope of a product is the sum of its factors', and that of
//! a sum lies between its terms', so it only widens by addition. Each kind tightens the other.

use std::array::from_fn;

use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::number::slopes::Slopes;

/// The parameters that one pass differentiates. Each other width would compile every kernel again.
pub const WIDTH: usize = 4;

pub const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
pub const ONE: Interval = Interval { low: 1.0, high: 1.0 };
pub const UNIT: Interval = Interval { low: 0.0, high: 1.0 };

/// A range, the value at the centre, and the slopes in `WIDTH` parameters.
pub type Plain = Slopes<WIDTH>;
type Rates = [Interval; WIDTH];

/// An enclosure with both absolute and relative slopes.
#[derive(Clone, Copy, Debug)]
pub struct Sloped {
    pub plain: Plain,
    /// Each slope divided by the value. These mean nothing unless the value `has_logarithm`.
    relative: Rates,
}

impl From<Plain> for Sloped {
    fn from(plain: Plain) -> Self {
        let over = |slope: Interval| if slope == ZERO { ZERO } else { slope.div(plain.range) };
        Self { plain, relative: plain.slopes.map(over) }
    }
}

impl Sloped {
    pub const fn constant(range: Interval) -> Self {
        Self { plain: Plain::constant(range), relative: [ZERO; WIDTH] }
    }

    pub fn range(&self) -> Interval {
        self.plain.range
    }

    fn has_logarithm(&self) -> bool {
        self.range().low > 0.0 && self.range().high < f64::INFINITY
    }

    pub fn add(&self, other: &Self) -> Self {
        let plain = self.plain.add(other.plain);
        if !self.has_logarithm() || !other.has_logarithm() {
            return plain.into();
        }
        let weight = self.fraction(other);
        Self::tightened(plain, from_fn(|i| mean(weight, self.relative[i], other.relative[i])))
    }

    pub fn mul(&self, other: &Self) -> Self {
        self.scaled(other, self.plain.mul(other.plain), Interval::add)
    }

    pub fn div(&self, other: &Self) -> Self {
        self.scaled(other, self.plain.div(other.plain), Interval::sub)
    }

    /// `self / (self + rest)` for two masses, with each counted once.
    pub fn share(&self, rest: &Self) -> Self {
        let range = self.fraction(rest);
        let whole = self.range().add(rest.range());
        let complement = ONE.sub(range);
        let slope = |i: usize| match (self.plain.slopes[i], rest.plain.slopes[i]) {
            (ZERO, ZERO) => ZERO,
            (first, other) => first.mul(complement).sub(other.mul(range)).div(whole),
        };
        let centre = fraction(self.plain.centre, rest.plain.centre);
        let plain = Plain { range, centre, slopes: from_fn(slope) };
        if !self.has_logarithm() || !rest.has_logarithm() {
            return plain.into();
        }
        Self::tightened(plain, from_fn(|i| self.relative[i].sub(rest.relative[i]).mul(complement)))
    }

    /// A product or a quotient, whose relative slopes are added or subtracted.
    fn scaled(&self, other: &Self, plain: Plain, op: fn(Interval, Interval) -> Interval) -> Self {
        if !self.has_logarithm() || !other.has_logarithm() {
            return plain.into();
        }
        let rate = |i: usize| match (self.relative[i], other.relative[i]) {
            (first, ZERO) => first,
            (first, other) => op(first, other),
        };
        Self::tightened(plain, from_fn(rate))
    }

    /// The range of `self / (self + other)`. Terms that move together leave it narrow.
    fn fraction(&self, other: &Self) -> Interval {
        let apart = fraction(self.range(), other.range());
        if !self.has_logarithm() || !other.has_logarithm() {
            return apart;
        }
        let rates = from_fn(|i| {
            let first = self.relative[i];
            let other = other.relative[i];
            (first.high - other.low).max(other.high - first.low)
        });
        apart.within(fraction(self.plain.centre.mul(growth(rates)), other.plain.centre))
    }

    /// Narrows the range and each kind of slope by what the other kind implies.
    fn tightened(mut plain: Plain, mut relative: Rates) -> Self {
        plain.range = plain.range.within(plain.centre.mul(growth(relative.map(Interval::size))));
        for (slope, rate) in plain.slopes.iter_mut().zip(&mut relative) {
            if *slope == ZERO {
                *rate = ZERO;
            } else {
                *rate = rate.within(slope.div(plain.range));
                *slope = slope.within(rate.mul(plain.range));
            }
        }
        Self { plain, relative }
    }
}

/// `a / (a + b)` for masses. It rises with `a` and falls with `b`.
fn fraction(a: Interval, b: Interval) -> Interval {
    // A sum and a quotient round, and so does this factor. A quotient that underflows is less sure.
    const ROOM: f64 = 4.0 * f64::EPSILON;
    let low = a.low / (a.low + b.high);
    let whole = a.high + b.low.max(0.0);
    let high = if whole.is_finite() { a.high / whole } else { 1.0 };
    Interval {
        low: if a.low > 0.0 && low >= f64::MIN_POSITIVE { low * (1.0 - ROOM) } else { 0.0 },
        high: if high < 1.0 { (high * (1.0 + ROOM) + f64::MIN_POSITIVE).min(1.0) } else { 1.0 },
    }
}

/// The factors by which a value can differ from that at the centre, given the sizes of its relative slopes.
fn growth(sizes: [f64; WIDTH]) -> Interval {
    // exp(-r) >= (1 - r/16)^16. The room covers the rounding of r and of the base, which the power multiplies by 16.
    const ROOM: f64 = 256.0 * f64::EPSILON;
    let reach: f64 = sizes.iter().sum();
    if reach == 0.0 {
        return ONE;
    } else if reach.is_nan() || reach > 8.0 {
        return Interval { low: 0.0, high: f64::INFINITY };
    }
    let low = (0..4).fold(1.0 - reach / 16.0, |power, _| power * power) * (1.0 - ROOM);
    Interval { low, high: 1.0 / low }
}

/// `weight × a + (1 - weight) × b`, for a weight from 0 to 1.
fn mean(weight: Interval, a: Interval, b: Interval) -> Interval {
    let highest = |a: f64, b: f64| {
        let weight = if a > b { weight.high } else { weight.low };
        // Three operations round, each on a number of at most this size.
        let room = 4.0 * f64::EPSILON * (a.abs() + b.abs()) + f64::MIN_POSITIVE;
        // `min` passes over the NaN that an infinite end can give.
        (b + weight * (a - b) + room).min(a.max(b))
    };
    Interval { low: -highest(-a.low, -b.low), high: highest(a.high, b.high) }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The chance of reaching the top of a fair walk of so many steps, each taken with `x` or `1-x`.
    fn walk<N: Copy>(x: N, rest: N, mul: fn(&N, &N) -> N, share: fn(&N, &N) -> N) -> N {
        (0..200).fold(x, |up, _| share(&x, &mul(&rest, &share(&rest, &up))))
    }

    #[test]
    fn a_deep_circuit_stays_enclosed_and_monotonic() {
        let side = Interval { low: 0.6, high: 0.7 };
        let x = Plain::variable(side, 0);
        let enclosure = walk(x.into(), Plain::exact(1.0).sub(x).into(), Sloped::mul, Sloped::share);
        let at = |x: f64| walk(x, 1.0 - x, |a, b| a * b, |a, b| a / (a + b));
        let low = at(side.low);
        let high = at(side.high);
        assert!(enclosure.range().low <= low && high <= enclosure.range().high);
        assert!(enclosure.range().high - enclosure.range().low < 1.01 * (high - low));
        let slope = enclosure.plain.slopes[0];
        let mean = (high - low) / 2.0;
        assert!(0.0 < slope.low && slope.low < mean && mean < slope.high, "{slope:?}");
    }
}
