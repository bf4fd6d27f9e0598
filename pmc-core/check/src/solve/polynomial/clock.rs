//! Turns the steps of a uniformised chain into its value after a time: their mean under a Poisson clock.
//!
//! The error of that value is the Poisson mean of the errors of the steps. Each error is first raised to the
//! largest so far. The errors then rise with the step, so their mean is largest at the latest time in the cell.
//!
//! A time bound that is a parameter is fitted at a few Chebyshev nodes, and the fit is compared with
//! the mean at many more. At a complex number z of expected ticks, the mean is at most exp(|z| - Re z)
//! times the largest norm of the series after any step. That bounds the mean on each Bernstein ellipse,
//! and so says how many nodes interpolate it to a thousandth of the tolerance. The fit differs from
//! that interpolant by at most the Lebesgue constant times its largest distance from the mean at those
//! nodes.

use std::f64::consts::PI;

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_runtime::timed::uniformisation::{HEADROOM, Poisson};

use super::attempt::{Attempt, Fit};
use super::failure::Failure;
use super::nodes::{add_times, at_node, interpolate};
use super::series::{CONSTANT, ROUNDING, Series, norm};
use crate::solve::strategy::cost::fitting;

/// The share of the tolerance for each error that is cheap to make small.
const SMALL_SHARE: f64 = 1e-3;
/// With more expected ticks than this, the steps could never fit the budget.
const MAX_TICKS: f64 = 1e7;

/// Bounds on the two parts of a state's absolute error after some steps.
#[derive(Clone, Copy)]
pub struct StepError {
    /// The error from the terms that were dropped.
    pub truncation: f64,
    pub rounding: f64,
}

/// The series of the first state and its error, before any step and after each step.
pub struct History {
    pub series: Vec<Vec<f64>>,
    pub errors: Vec<StepError>,
}

/// After k ticks, no value is above `start + k * per_tick`.
#[derive(Clone, Copy)]
pub struct ValueBound {
    pub start: f64,
    pub per_tick: f64,
}

/// The Poisson distributions of the number of ticks, for all the time bounds in a cell.
pub struct Clock {
    /// The number of steps to take. Later steps are in the Poisson tail.
    pub steps: usize,
    /// A bound on the number of terms in one mean.
    window: usize,
    /// The axis of the time bound, or `None` if the bound is constant.
    axis: Option<usize>,
    /// The expected number of ticks at the centre of the cell.
    ticks: f64,
    /// How much the expected ticks change from the centre to the high end of the axis.
    radius: f64,
    /// A bound on the error of the expected ticks.
    ticks_error: f64,
    /// The chance that a mean may leave out, at each end.
    tail: f64,
    /// A bound on what the exact steps after the last would add.
    beyond: f64,
}

/// The Poisson distribution with mean `ticks`, without a mass of `tail` at each end. Returns the first number of
/// ticks that is kept, the probabilities from there on, and a bound on the mean of the numbers beyond them.
fn chances(ticks: f64, tail: f64) -> (usize, Vec<f64>, f64) {
    let mut poisson = Poisson::new(ticks);
    let first = poisson.ticks as usize;
    let mut weights = Vec::new();
    loop {
        weights.push(poisson.advance());
        if let Some((_, later)) = poisson.tail(tail).filter(|&(chance, _)| chance <= tail) {
            let least = tail * poisson.total / weights.len() as f64;
            let skipped = weights.iter().take_while(|&&weight| weight < least).count();
            let kept = weights[skipped..].iter().map(|weight| weight / poisson.total);
            return (first + skipped, kept.collect(), later);
        }
    }
}

impl Clock {
    /// `tick` is the mean time between two ticks.
    pub fn new(
        duration: &Series,
        tick: f64,
        bound: ValueBound,
        attempt: &Attempt,
    ) -> Result<Self, Failure> {
        let slope = duration.terms.iter().find(|term| term.0 != CONSTANT);
        let axis = slope.and_then(|term| term.0.iter().position(|&order| order > 0));
        let ticks = duration.factor(CONSTANT) / tick;
        let radius = slope.map_or(0.0, |term| term.1 / tick);
        let ticks_error =
            duration.remainder / tick + 4.0 * ROUNDING * ticks + 16.0 * ROUNDING * radius.abs();
        let most = ticks + radius.abs() + ticks_error;
        let is_affordable = most <= MAX_TICKS;
        if !is_affordable {
            return Err(Failure::OverBudget);
        }
        // A path has a negligible chance of more than twice the expected ticks and 1,000 more.
        let tail = (SMALL_SHARE * attempt.tolerance
            / (bound.start + (2.0 * most + 1_000.0) * bound.per_tick))
            .clamp(1e-250, 1e-12);
        let (first, chances, later) = chances(most, tail);
        Ok(Self {
            steps: first + chances.len(),
            window: chances.len() + 8,
            axis,
            ticks,
            radius,
            ticks_error,
            tail,
            beyond: tail * (bound.start + later * bound.per_tick),
        })
    }

    /// Takes the Poisson mean of the steps. Returns the fit, whose truncation error covers only the axis of time,
    /// and the error from the terms that the steps dropped, which the caller divides among the other axes.
    pub fn mix(
        &self,
        history: &History,
        basis: &[Orders],
        attempt: &mut Attempt,
    ) -> Result<(Fit, f64), Failure> {
        let History { series, errors } = history;
        let norms: Vec<f64> = series.iter().map(|series| norm(series)).collect();
        let largest = norms.iter().copied().fold(0.0, f64::max);
        let change =
            |pair: &[Vec<f64>]| pair[0].iter().zip(&pair[1]).map(|(a, b)| (a - b).abs()).sum();
        // One mean has three errors: its probabilities round, its expected ticks are inexact, and it leaves out
        // both tails.
        let window = self.window as f64;
        let error_of_mean = (4.0 * window * ROUNDING + 2.0 * self.tail)
            * self.mean_bound(norms.iter().copied())
            + self.ticks_error * self.mean_bound(series.windows(2).map(change))
            + 4.0 * self.tail * largest;
        let truncation = self.mean_bound(errors.iter().map(|error| error.truncation));
        let rounding = self.mean_bound(errors.iter().map(|error| error.rounding));
        let mut fit = Fit {
            terms: Vec::new(),
            truncation: [0.0; MAX_AXES],
            rounding: rounding + self.beyond,
            is_proved: true,
        };
        let Some(axis) = self.axis else {
            fit.terms = basis.iter().copied().zip(self.mean(series, 0.0)).collect();
            fit.rounding += error_of_mean;
            return Ok((fit, truncation));
        };

        let length = series[0].len();
        let count = usize::from(attempt.degrees[axis]) + 1;
        let (checks, interpolation_error) =
            self.checks(largest, SMALL_SHARE * attempt.tolerance).ok_or(Failure::Wide)?;
        let checks = checks.max(2 * count);
        let no_node_is_negative = self.ticks >= self.radius.abs() * at_node(1, 0, checks);
        if !no_node_is_negative {
            return Err(Failure::Wide);
        }
        attempt.spend(
            (checks + count) as f64
                * (window + count as f64)
                * fitting::MEAN_COEFFICIENT
                * (length + 30) as f64,
        )?;
        let mut coefficients: Vec<f64> =
            (0..count).flat_map(|node| self.mean(series, at_node(1, node, count))).collect();
        interpolate(&mut coefficients, count, length);
        let difference = |node: usize| {
            let mut mean = self.mean(series, at_node(1, node, checks));
            for (order, coefficients) in coefficients.chunks_exact(length).enumerate() {
                add_times(&mut mean, -at_node(order, node, checks), coefficients);
            }
            norm(&mean)
        };
        let lebesgue = HEADROOM * (1.0 + 2.0 / PI * (checks as f64).ln());
        fit.truncation[axis] = lebesgue * (0..checks).map(difference).fold(0.0, f64::max);
        fit.rounding += interpolation_error
            + lebesgue * (error_of_mean + (2 * count + 16) as f64 * ROUNDING * norm(&coefficients));
        for (order, coefficients) in (0..).zip(coefficients.chunks_exact(length)) {
            let raised = |orders: &Orders| {
                std::array::from_fn(|other| if other == axis { order } else { orders[other] })
            };
            fit.terms.extend(basis.iter().map(raised).zip(coefficients.iter().copied()));
        }
        Ok((fit, truncation))
    }

    /// The Poisson mean of the steps at `place`, from -1 to 1, on the axis of time.
    fn mean(&self, series: &[Vec<f64>], place: f64) -> Vec<f64> {
        let (first, chances, _) = chances((self.ticks + self.radius * place).max(0.0), self.tail);
        let mut mean = vec![0.0; series[0].len()];
        for (&chance, series) in chances.iter().zip(&series[first..]) {
            add_times(&mut mean, chance, series);
        }
        mean
    }

    /// A bound on the Poisson mean of `sizes`, one for each step, at any time in the cell. Their running maximum
    /// rises, so its mean is largest at the latest time.
    fn mean_bound(&self, sizes: impl Iterator<Item = f64>) -> f64 {
        let rising = sizes.scan(0.0, |most: &mut f64, size| {
            *most = if size.is_nan() { f64::INFINITY } else { most.max(size) };
            Some(*most)
        });
        let rising: Vec<f64> = rising.collect();
        let (first, chances, _) =
            chances(self.ticks + self.radius.abs() + self.ticks_error, self.tail);
        let mean: f64 =
            chances.iter().zip(&rising[first..]).map(|(chance, size)| chance * size).sum();
        HEADROOM * (mean + 2.0 * self.tail * rising[rising.len() - 1])
    }

    /// How many nodes interpolate the mean to within about `allowed`, and a bound on that error.
    ///
    /// At a complex number z of ticks, the mean is at most exp(|z| - Re z) times the `largest` norm of a step's
    /// series. By Bernstein's bound on Chebyshev coefficients, n nodes then err by at most 4Mρ⁻ⁿ/(1 - 1/ρ), where
    /// ρ = exp(`width`) and M bounds the mean on the ellipse of that width.
    fn checks(&self, largest: f64, allowed: f64) -> Option<(usize, f64)> {
        let on_ellipse = |width: f64| {
            let left = self.ticks - self.radius.abs() * width.cosh();
            let height = self.radius.abs() * width.sinh();
            let growth = HEADROOM * (left.hypot(height) - left) + 1.0;
            let first = growth + (4.0 * largest / -(-width).exp_m1()).ln();
            ((first - allowed.ln()) / width).ceil()
        };
        let widths = std::iter::successors(Some(3.0), |width| Some(width * 0.8)).take(50);
        let count = widths.map(on_ellipse).fold(f64::INFINITY, f64::min);
        (count < 1e5).then_some((count as usize, allowed))
    }
}
