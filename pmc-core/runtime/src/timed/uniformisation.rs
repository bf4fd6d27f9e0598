//! Uniformisation: a continuous-time chain as discrete steps at the ticks of one Poisson clock.
//!
//! Rates have been multiplied by the time bound, so time runs from 0 to 1.
//!
//! # Rounding
//!
//! Let u be the unit roundoff, half of `EPSILON`, and let a row have at most d edges. Nothing
//! cancels, so relative errors add up. A sum s of them becomes s/(1 - s), which is at least exp(s)
//! - 1.
//!
//! - A step rounds d + 11 times: d + 3 for the row's products and sums and the division by the
//!   clock's rate, 5 for its Poisson weight in the sum and in the normalisation, and 3 for weighing
//!   the value, adding it up, and adding up the steps of a reward.
//! - An expected tick rounds d + 1 times, in a state's total rate. That error acts as a small rate
//!   out of the chain or into it.
//!
//! One figure serves for all: each step taken, each expected tick and the first values each count
//! (2d + 12)u, plus the error of the weights.
//!
//! # Truncation
//!
//! The head and the tail of the Poisson distribution are left out. Both count as a relative error,
//! through the normalisation, and as an absolute error. `Poisson::head` and `Poisson::tail` bound
//! them.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill};

/// A Poisson weight this far below the largest is about to underflow.
pub const NEGLIGIBLE: Real = Real::MIN_POSITIVE / Real::EPSILON;
/// A loop that has not converged gives up after about this many operations.
pub const MAX_WORK: u64 = 1 << 36;
/// A loop gives no answer if rounding could change it by more than this share.
pub const MAX_ROUNDING: Real = 0.01;

/// The clock is this much faster than the fastest state. Every state then has a self-loop, which
/// makes the steps aperiodic, so that they can converge.
pub const CLOCK_HEADROOM: Real = 1.02;
/// The least rate of the clock. Any rate above 0 suits a chain that never moves, and a small one
/// needs few steps.
pub const LEAST_RATE: Real = 0.0625;
/// A factor on a bound, for the rounding of that bound itself and for products of the errors in it,
/// none of which is above `MAX_ROUNDING`.
pub const HEADROOM: Real = 1.02;
/// With rows of d edges, a step rounds at most 2d + 12 times, so its relative error is at most d
/// plus this constant, times `EPSILON`.
pub const EACH_STEP: Real = 6.0;

/// A uniformised chain at one parameter point.
#[derive(Clone, Copy)]
pub struct Uniform<'a, I, N> {
    pub matrix: Matrix<'a, I>,
    pub weights: &'a [N],
    /// For each state, the rate of its self-loop: the clock's rate minus the state's total rate.
    pub stays: &'a [N],
    /// The clock's rate, which is also the expected number of ticks.
    pub rate: Real,
    /// A bound on the relative rounding error that each step, and each expected tick, adds.
    pub step_error: Real,
    /// A bound on the relative error of the weights. It widens an enclosure, but is no reason to
    /// give up: the bound on a weight with a power in it is far above its real error.
    pub input_error: Real,
}

impl<'a, I: Index, N: Numeric> Uniform<'a, I, N> {
    /// Uniformises `matrix`. `exits` gives each state's rate out of the chain, and `stays` is
    /// memory for the self-loops. Returns `None` if rounding over so many ticks could exceed
    /// `MAX_ROUNDING`.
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

    /// Sets `next` to the uniformised transition matrix times `now`.
    #[inline]
    pub fn step(&self, now: &[N], next: &mut [N]) {
        let inputs = [self.weights, self.stays, now];
        let scale = 1.0 / self.rate;
        if self.matrix.unrolled.is_some_and(|step| N::try_unrolled(step, inputs, scale, next)) {
            return;
        }
        fill(next, self.stays.iter().zip(now).map(|(stay, &value)| stay.mass_mul(value)));
        self.matrix.add_product(self.weights, now, next);
        next.iter_mut().for_each(|value| *value = value.mass_mul(N::exact(scale)));
    }

    /// A number of ticks that this chain's clock is all but sure not to exceed.
    #[inline]
    pub fn most_ticks(&self) -> Real {
        most_ticks(self.rate)
    }

    /// A bound on the relative error after `steps` steps, from rounding and from the weights.
    #[inline]
    pub fn rounding(&self, steps: u64) -> Real {
        compounded((steps as Real + self.rate + 1.0) * (self.step_error + self.input_error))
    }
}

/// The uniformisation rate for a chain whose greatest total rate is `fastest`.
#[inline]
pub fn clock_rate(fastest: Real) -> Real {
    CLOCK_HEADROOM * fastest.greatest(LEAST_RATE)
}

/// The rate of a state's self-loop: the clock's `rate` minus the state's `total`. A point stays a
/// point, since the error of an expected tick covers this rounding.
#[inline]
pub fn stay<N: Numeric>(rate: Real, total: N) -> N {
    match total.ends() {
        (low, high) if low == high && !N::HAS_SLOPES => N::exact(rate - high),
        _ => N::exact(rate).sub(total).to_mass(0.0),
    }
}

/// A bound on the relative error of a step with rows of at most `degree` edges. Returns `None` if
/// that could add up to more than `MAX_ROUNDING` at this `rate`.
#[inline]
pub fn step_error(degree: u32, rate: Real) -> Option<Real> {
    let error = HEADROOM * (degree as Real + EACH_STEP) * Real::EPSILON;
    (2.0 * rate * error <= MAX_ROUNDING).then_some(error)
}

/// A number of ticks that is exceeded with a probability below exp(-1200), by Chernoff's bound.
#[inline]
pub fn most_ticks(rate: Real) -> Real {
    2.0 * rate + 1_000.0
}

/// A bound on the combined effect of relative errors that add up to `sum`.
#[inline]
pub fn compounded(sum: Real) -> Real {
    if sum < 1.0 { sum / (1.0 - sum) } else { Real::MAX }
}

/// The Poisson weights in order, relative to that of the likeliest number of ticks (Fox and Glynn).
/// Their sum normalises them, so no exponential is needed.
pub struct Poisson {
    rate: Real,
    /// The number of ticks whose weight comes next. It starts at the least that is not negligible.
    pub ticks: u64,
    weight: Real,
    /// The sum of the weights that `advance` has returned.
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

    /// Returns the weight of `ticks`, and moves on to one tick more.
    #[inline]
    pub fn advance(&mut self) -> Real {
        let weight = self.weight;
        self.ticks = self.ticks.saturating_add(1);
        self.weight *= self.rate / self.ticks as i64 as Real;
        self.total += weight;
        weight
    }

    /// Bounds on the probability of `ticks` or more ticks, and on the mean number of ticks in that
    /// case. Returns `None` up to the mean, and while the next weight alone is above a share `most`
    /// of the total.
    ///
    /// The tail from k ticks on is below a geometric series, whose sum is its first term times (k +
    /// 1)/(k + 1 - rate).
    #[inline]
    pub fn tail(&self, most: Real) -> Option<(Real, Real)> {
        let ticks = self.ticks as i64 as Real;
        (ticks > self.rate && self.weight <= most * self.total).then(|| {
            let spread = (ticks + 1.0) / (ticks + 1.0 - self.rate);
            (self.weight * spread / self.total, ticks + spread)
        })
    }

    /// A bound on the probability of the tick counts skipped at the start, each of negligible
    /// weight.
    #[inline]
    pub fn head(&self) -> Real {
        (self.rate + 1.0) * NEGLIGIBLE
    }
}

/// The least lower end among `values`, or infinity if there are none.
#[inline]
pub fn lowest<N: Numeric>(values: &[N]) -> Real {
    values.iter().fold(Real::INFINITY, |least, value| least.least(value.ends().0))
}

/// The greatest upper end among `values`, and at least 0.
#[inline]
pub fn highest<N: Numeric>(values: impl IntoIterator<Item = N>) -> Real {
    values.into_iter().fold(0.0, |most: Real, value| most.greatest(value.ends().1))
}

/// Widens each result by a `relative` error and by a part of at most `missing` that was left out.
/// Returns a bound on the absolute error of any result.
#[inline]
pub fn widen_all<N: Numeric>(results: &mut [N], relative: Real, missing: Real) -> Real {
    let error = relative * (highest(results.iter().copied()) + missing) + missing;
    results.iter_mut().for_each(|result| *result = result.widen(relative, missing));
    HEADROOM * error
}
