//! Uniformisation: a chain in continuous time as steps that come at the ticks of one Poisson clock.
//!
//! Rates have been multiplied by the time bound, so time runs from 0 to 1. `docs/theory.md` derives the
//! error bounds of this and the other loops.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill};

/// A Poisson weight this far below the largest is about to underflow.
pub const NEGLIGIBLE: Real = Real::MIN_POSITIVE / Real::EPSILON;
/// A loop that has not settled gives up after about this many operations.
pub const MAX_WORK: u64 = 1 << 36;
/// A loop gives no answer if rounding could change it by more than this share.
pub const MAX_ROUNDING: Real = 0.01;

/// The clock is this much faster than the fastest state. A chance to stay makes the steps aperiodic, so
/// that they can settle.
pub const CLOCK_HEADROOM: Real = 1.02;
/// Any rate above 0 will do for a chain that never moves. This one seldom ticks.
pub const LEAST_RATE: Real = 0.0625;
/// A factor on a bound, for the rounding of that bound itself and for products of the errors in it,
/// none of which is above `MAX_ROUNDING`.
pub const HEADROOM: Real = 1.02;
/// With rows of d edges, a step rounds at most 2d + 12 times, which is d and this many `EPSILON`.
pub const EACH_STEP: Real = 6.0;

#[derive(Clone, Copy)]
pub struct Uniform<'a, I, N> {
    pub matrix: Matrix<'a, I>,
    pub weights: &'a [N],
    /// The clock's rate, less each state's own.
    pub stays: &'a [N],
    /// The expected number of ticks.
    pub rate: Real,
    /// Bounds the relative error that a step adds, and that each expected tick does.
    pub step_error: Real,
    /// The same for the error of the weights. It widens an enclosure, but is no reason to give up:
    /// the bound on a weight with a power in it is far above its real error.
    pub input_error: Real,
}

impl<'a, I: Index, N: Numeric> Uniform<'a, I, N> {
    /// `exits` are further rates out of each state. None if there are too many ticks for the float.
    #[inline]
    pub fn new(
        matrix: Matrix<'a, I>,
        weights: &'a [N],
        exits: impl Iterator<Item = N>,
        input_error: Real,
        stays: &'a mut [N],
    ) -> Option<Self> {
        let total = |(edges, exit): (&[[I; 2]], N)| {
            edges.iter().fold(exit, |sum, edge| sum.mass_add(read(weights, edge[1].into())))
        };
        fill(stays, matrix.each_row().zip(exits).map(total));
        let rate = clock_rate(highest(stays.iter().copied()));
        stays.iter_mut().for_each(|total| *total = stay(rate, *total));
        let step_error = step_error(matrix.degree(), rate)?;
        Some(Self { matrix, weights, stays, rate, step_error, input_error })
    }

    /// `next = P now`.
    #[inline]
    pub fn step(&self, now: &[N], next: &mut [N]) {
        let inputs = [self.weights, self.stays, now];
        let scale = 1.0 / self.rate;
        if self.matrix.unrolled.is_some_and(|step| N::try_unrolled(step, inputs, scale, next)) {
            return;
        }
        fill(next, self.stays.iter().zip(now).map(|(stay, &own)| stay.mass_mul(own)));
        self.matrix.add_product(self.weights, now, next);
        next.iter_mut().for_each(|value| *value = value.mass_mul(N::exact(scale)));
    }

    #[inline]
    pub fn most_ticks(&self) -> Real {
        most_ticks(self.rate)
    }

    /// A bound on the relative error after so many steps.
    #[inline]
    pub fn rounding(&self, steps: u64) -> Real {
        compounded((steps as Real + self.rate + 1.0) * (self.step_error + self.input_error))
    }
}

/// For a chain whose fastest state is left at this rate.
#[inline]
pub fn clock_rate(fastest: Real) -> Real {
    CLOCK_HEADROOM * fastest.greatest(LEAST_RATE)
}

/// The clock's rate, less the `total` of a state.
#[inline]
pub fn stay<N: Numeric>(rate: Real, total: N) -> N {
    match total.ends() {
        (low, high) if low == high && !N::HAS_SLOPES => N::exact(rate - high),
        _ => N::exact(rate).sub(total).to_mass(0.0),
    }
}

/// For rows of so many edges. None if there are too many ticks for the float.
#[inline]
pub fn step_error(degree: u32, rate: Real) -> Option<Real> {
    let error = HEADROOM * (degree as Real + EACH_STEP) * Real::EPSILON;
    (2.0 * rate * error <= MAX_ROUNDING).then_some(error)
}

/// More ticks than this have a chance below exp(-1200) at any rate, by Chernoff's bound.
#[inline]
pub fn most_ticks(rate: Real) -> Real {
    2.0 * rate + 1_000.0
}

/// The most that many small relative errors with this sum can come to.
#[inline]
pub fn compounded(sum: Real) -> Real {
    if sum < 1.0 { sum / (1.0 - sum) } else { Real::MAX }
}

/// The chances of each number of ticks, relative to that of the likeliest (Fox and Glynn). Their sum
/// normalises them, so no exponential is needed.
pub struct Poisson {
    rate: Real,
    /// The number of ticks that is next. It starts at the least that is not negligible.
    pub ticks: u64,
    weight: Real,
    /// Of the weights so far.
    pub total: Real,
}

impl Poisson {
    #[inline]
    pub fn new(rate: Real) -> Self {
        let mut ticks = rate as u64;
        let mut weight = 1.0;
        let inverse = 1.0 / rate;
        while ticks > 0 && weight > NEGLIGIBLE {
            weight *= ticks as i64 as Real * inverse;
            ticks -= 1;
        }
        Self { rate, ticks, weight, total: 0.0 }
    }

    /// The weight of `ticks`, which then moves on.
    #[inline]
    pub fn advance(&mut self) -> Real {
        let weight = self.weight;
        self.ticks = self.ticks.saturating_add(1);
        self.weight *= self.rate / self.ticks as i64 as Real;
        self.total += weight;
        weight
    }

    /// Bounds on the chance of `ticks` or more, and on their mean number then. None while that chance
    /// is surely above `most`.
    #[inline]
    pub fn tail(&self, most: Real) -> Option<(Real, Real)> {
        let ticks = self.ticks as i64 as Real;
        (ticks > self.rate && self.weight <= most * self.total).then(|| {
            let spread = (ticks + 1.0) / (ticks + 1.0 - self.rate);
            (self.weight * spread / self.total, ticks + spread)
        })
    }

    /// A bound on the chance of the ticks that were skipped at the start.
    #[inline]
    pub fn head(&self) -> Real {
        (self.rate + 1.0) * NEGLIGIBLE
    }
}

#[inline]
pub fn lowest<N: Numeric>(values: &[N]) -> Real {
    values.iter().fold(Real::INFINITY, |least, value| least.least(value.ends().0))
}

#[inline]
pub fn highest<N: Numeric>(values: impl IntoIterator<Item = N>) -> Real {
    values.into_iter().fold(0.0, |most: Real, value| most.greatest(value.ends().1))
}

/// Widens each result, and gives a bound on their absolute error.
#[inline]
pub fn widen_all<N: Numeric>(results: &mut [N], relative: Real, missing: Real) -> Real {
    let error = relative * (highest(results.iter().copied()) + missing) + missing;
    results.iter_mut().for_each(|result| *result = result.widen(relative, missing));
    HEADROOM * error
}
