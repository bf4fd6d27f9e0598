//! From steps to time: their mean under a Poisson clock, as a series in the time bound too.
//!
//! An open time bound is fitted at a few nodes, and the fit is then compared with the mean at many. So
//! many nodes are enough, since the mean is an entire function, with a known bound on each Bernstein
//! ellipse.

use std::f64::consts::PI;

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_runtime::timed::uniformisation::{HEADROOM, Poisson};

use super::nodes::{add_times, at_node, interpolate};
use super::series::{CONSTANT, Series, norm};
use super::stepping::History;
use super::{Attempt, Failure, Fit, ROUNDING};
use crate::solve::strategy::cost::fitting;

/// The share of the tolerance for each thing that is cheap to make small.
const SMALL_SHARE: f64 = 1e-3;
const MAX_TICKS: f64 = 1e7;

pub struct Clock {
    /// No later step matters.
    pub steps: usize,
    /// No mean has more terms.
    window: usize,
    /// The axis of the time bound, if it is open.
    axis: Option<usize>,
    /// The expected ticks at the centre of the cell, how far they go from there, and a bound on their error.
    ticks: f64,
    radius: f64,
    doubt: f64,
    /// The chance that a mean may leave out, at each end.
    tail: f64,
    /// A bound on what the exact steps after the last would add.
    beyond: f64,
}

/// The chance of each number of ticks from the first on, and a bound on the mean of those that follow.
fn chances(ticks: f64, tail: f64) -> (usize, Vec<f64>, f64) {
    let mut poisson = Poisson::new(ticks);
    let first = poisson.ticks as usize;
    let mut weights = Vec::new();
    loop {
        weights.push(poisson.advance());
        if let Some((_, later)) = poisson.tail(tail).filter(|own| own.0 <= tail) {
            let least = tail * poisson.total / weights.len() as f64;
            let skipped = weights.iter().take_while(|&&weight| weight < least).count();
            let kept = weights[skipped..].iter().map(|weight| weight / poisson.total);
            return (first + skipped, kept.collect::<Vec<_>>(), later);
        }
    }
}

impl Clock {
    /// After k ticks, each of which takes `tick`, no value is above `top[0] + k * top[1]`.
    pub fn new(
        duration: &Series,
        tick: f64,
        top: [f64; 2],
        attempt: &Attempt,
    ) -> Result<Self, Failure> {
        let slope = duration.terms.iter().find(|term| term.0 != CONSTANT);
        let axis = slope.and_then(|term| term.0.iter().position(|&order| order > 0));
        let ticks = duration.factor(CONSTANT) / tick;
        let radius = slope.map_or(0.0, |term| term.1 / tick);
        let doubt =
            duration.remainder / tick + 4.0 * ROUNDING * ticks + 16.0 * ROUNDING * radius.abs();
        let most = ticks + radius.abs() + doubt;
        (most <= MAX_TICKS).then_some(()).ok_or(Failure::OverBudget)?;
        let tail = (SMALL_SHARE * attempt.tolerance / (top[0] + (2.0 * most + 1_000.0) * top[1]))
            .clamp(1e-250, 1e-12);
        let (first, chances, later) = chances(most, tail);
        Ok(Self {
            steps: first + chances.len(),
            window: chances.len() + 8,
            axis,
            ticks,
            radius,
            doubt,
            tail,
            beyond: tail * (top[0] + later * top[1]),
        })
    }

    /// The fit, which is only blamed for its own axis, and the error from the terms that the steps dropped.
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
        // Of one mean: its chances round, its ticks are in doubt, and it leaves out both ends.
        let window = self.window as f64;
        let of_mean = (4.0 * window * ROUNDING + 2.0 * self.tail)
            * self.most(norms.iter().copied())
            + self.doubt * self.most(series.windows(2).map(change))
            + 4.0 * self.tail * largest;
        let [truncation, rounding] =
            [0, 1].map(|kind| self.most(errors.iter().map(|own| own[kind])));
        let mut fit = Fit {
            terms: Vec::new(),
            blame: [0.0; MAX_AXES],
            rounding: rounding + self.beyond,
            is_proved: true,
        };
        let Some(axis) = self.axis else {
            fit.terms = basis.iter().copied().zip(self.mean(series, 0.0)).collect::<Vec<_>>();
            fit.rounding += of_mean;
            return Ok((fit, truncation));
        };

        let length = series[0].len();
        let count = usize::from(attempt.degrees[axis]) + 1;
        let (checks, unseen) =
            self.checks(largest, SMALL_SHARE * attempt.tolerance).ok_or(Failure::Wide)?;
        let checks = checks.max(2 * count);
        (self.ticks >= self.radius.abs() * at_node(1, 0, checks))
            .then_some(())
            .ok_or(Failure::Wide)?;
        attempt.spend(
            (checks + count) as f64
                * (window + count as f64)
                * fitting::MEAN_COEFFICIENT
                * (length + 30) as f64,
        )?;
        let mut factors: Vec<f64> =
            (0..count).flat_map(|node| self.mean(series, at_node(1, node, count))).collect();
        interpolate(&mut factors, count, length);
        let difference = |node: usize| {
            let mut mean = self.mean(series, at_node(1, node, checks));
            for (order, factors) in factors.chunks_exact(length).enumerate() {
                add_times(&mut mean, -at_node(order, node, checks), factors);
            }
            norm(&mean)
        };
        let lebesgue = HEADROOM * (1.0 + 2.0 / PI * (checks as f64).ln());
        fit.blame[axis] = lebesgue * (0..checks).map(difference).fold(0.0, f64::max);
        fit.rounding +=
            unseen + lebesgue * (of_mean + (2 * count + 16) as f64 * ROUNDING * norm(&factors));
        for (order, factors) in (0..).zip(factors.chunks_exact(length)) {
            let raised = |own: &Orders| {
                std::array::from_fn(|other| if other == axis { order } else { own[other] })
            };
            fit.terms.extend(basis.iter().map(raised).zip(factors.iter().copied()));
        }
        Ok((fit, truncation))
    }

    /// At a place on the axis of time.
    fn mean(&self, series: &[Vec<f64>], place: f64) -> Vec<f64> {
        let (first, chances, _) = chances((self.ticks + self.radius * place).max(0.0), self.tail);
        let mut mean = vec![0.0; series[0].len()];
        for (&chance, series) in chances.iter().zip(&series[first..]) {
            add_times(&mut mean, chance, series);
        }
        mean
    }

    /// A bound on the mean of a size for each step, at any time in the cell. Made to rise, it is largest at the end.
    fn most(&self, sizes: impl Iterator<Item = f64>) -> f64 {
        let rising = sizes.scan(0.0, |most: &mut f64, size| {
            *most = if size.is_nan() { f64::INFINITY } else { most.max(size) };
            Some(*most)
        });
        let rising: Vec<f64> = rising.collect();
        let (first, chances, _) = chances(self.ticks + self.radius.abs() + self.doubt, self.tail);
        let mean: f64 =
            chances.iter().zip(&rising[first..]).map(|(chance, size)| chance * size).sum();
        HEADROOM * (mean + 2.0 * self.tail * rising[rising.len() - 1])
    }

    /// How many nodes interpolate the mean to within about `allowed`, and a bound on that error.
    ///
    /// At a complex number z of ticks, the mean is at most exp(|z| - Re z) times the `largest` step.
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
