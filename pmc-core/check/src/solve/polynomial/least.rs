//! A lower bound on a series over its cell, by branch and bound. It turns an absolute error into a relative one.
//!
//! On any part of the cell, a series is at least its constant coefficient less the norm of the others. The part
//! with the lowest such bound is halved, and the series is expanded anew on each half, which shrinks the other
//! coefficients. The lowest bound of all parts holds at every stage, so the search may stop at any time.

use pmc_circuit::kernel::{MAX_AXES, Orders};

use super::nodes::add_times;
use super::series::norm;

/// The search stops once its bound reaches this share of a value that the series takes.
const CLOSE: f64 = 0.7;
/// Far more than the rounding of one halving, as a share of the norm.
const HALVING_ERROR: f64 = 1e-9;
const MAX_PRODUCTS: usize = 200_000_000;

/// The series on a part of the cell, with the first axis running fastest.
struct Part {
    factors: Vec<f64>,
    /// A bound on the terms that were left out and on the rounding so far.
    error: f64,
    /// A lower bound on the series on this part.
    low: f64,
}

impl Part {
    fn new(factors: Vec<f64>, error: f64) -> Self {
        let error = error + HALVING_ERROR * norm(&factors);
        Self { low: factors[0] - norm(&factors[1..]) - error, factors, error }
    }
}

/// A lower bound on the sum of `terms` over the cell. `seen` is roughly a value that the series takes, and only
/// decides how hard to search.
pub fn lower_bound(terms: &[(Orders, f64)], mut seen: f64) -> f64 {
    // Small terms count as error, which keeps the dense array of coefficients short.
    let (large, small): (Vec<_>, Vec<_>) =
        terms.iter().partition(|term| term.1.abs() * terms.len() as f64 > 0.05 * seen);
    let counts: [usize; MAX_AXES] = std::array::from_fn(|axis| {
        large.iter().fold(1, |count, term: &(Orders, f64)| count.max(usize::from(term.0[axis]) + 1))
    });
    let strides: [usize; MAX_AXES] = std::array::from_fn(|axis| counts[..axis].iter().product());
    let mut factors = vec![0.0; counts.iter().product()];
    for (orders, factor) in large {
        factors[orders
            .iter()
            .zip(strides)
            .map(|(&order, stride)| usize::from(order) * stride)
            .sum::<usize>()] = factor;
    }
    let highest = counts.into_iter().fold(1, usize::max);
    let halves = [-0.5, 0.5].map(|centre| on_half(highest, centre));
    let rounds = MAX_PRODUCTS / (factors.len() * (highest + 20));
    let mut parts = vec![Part::new(factors, small.iter().map(|term| term.1.abs()).sum())];
    for _ in 0..rounds.min(20_000) {
        let Some(part) = parts.pop_if(|part| part.low < CLOSE * seen && seen > 0.0) else { break };
        let steepness = |axis: usize| -> f64 {
            let runs = part.factors.chunks_exact(strides[axis]).zip((0..counts[axis]).cycle());
            runs.map(|(run, order)| order as f64 * norm(run)).sum()
        };
        let axis = (0..MAX_AXES)
            .map(|axis| (steepness(axis), axis))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0, |best| best.1);
        let stride = strides[axis];
        let length = strides[axis] * counts[axis];
        for half in &halves {
            let mut factors = vec![0.0; part.factors.len()];
            for (new, old) in
                factors.chunks_exact_mut(length).zip(part.factors.chunks_exact(length))
            {
                for (old, series) in old.chunks_exact(stride).zip(half) {
                    for (new, &factor) in new.chunks_exact_mut(stride).zip(series) {
                        add_times(new, factor, old);
                    }
                }
            }
            // The first coefficient is a mean of values.
            seen = seen.min(factors[0]);
            let new = Part::new(factors, part.error);
            parts.insert(parts.partition_point(|old| old.low > new.low), new);
        }
    }
    parts[parts.len() - 1].low
}

/// The first `count` Chebyshev polynomials, each as a series on the half of an axis around `centre`.
fn on_half(count: usize, centre: f64) -> Vec<Vec<f64>> {
    let mut all = vec![vec![1.0], vec![centre, 0.5]];
    while let [.., before, last] = &all[..]
        && all.len() < count
    {
        let mut next = vec![0.0; last.len() + 1];
        add_times(&mut next, 2.0 * centre, last);
        add_times(&mut next, -1.0, before);
        for (order, factor) in last.iter().enumerate() {
            for other in [order + 1, order.abs_diff(1)] {
                next[other] += 0.5 * factor;
            }
        }
        all.push(next);
    }
    all
}
