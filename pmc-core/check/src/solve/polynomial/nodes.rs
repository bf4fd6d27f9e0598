//! Chebyshev nodes, and interpolation from values at those nodes to coefficients. Callers do not trust an
//! interpolant: they bound its error afterwards.

use std::f64::consts::PI;

/// The Chebyshev polynomial of `order` at one of `count` nodes, to within 12 roundings. For order 1 this is the
/// node itself.
pub fn at_node(order: usize, node: usize, count: usize) -> f64 {
    let turn = order * (2 * node + 1) % (4 * count);
    (PI * turn.min(4 * count - turn) as f64 / (2 * count) as f64).cos()
}

/// Turns values into Chebyshev coefficients along one axis, in place. `values` consists of runs of `count` vectors
/// of `length` numbers. A run has one vector for each node before, and one for each order after.
pub fn interpolate(values: &mut [f64], count: usize, length: usize) {
    /// The vectors are transformed in strips of this width, which stay in the cache.
    const STRIP: usize = 64;
    let weight = |order: usize| if order == 0 { 1.0 } else { 2.0 } / count as f64;
    let factors: Vec<f64> = (0..count * count)
        .map(|place| weight(place / count) * at_node(place / count, place % count, count))
        .collect();
    let mut old = vec![[0.0; STRIP]; count];
    for run in values.chunks_exact_mut(count * length) {
        for start in (0..length).step_by(STRIP) {
            let width = STRIP.min(length - start);
            for (old, vector) in old.iter_mut().zip(run.chunks_exact(length)) {
                old[..width].copy_from_slice(&vector[start..][..width]);
            }
            for (vector, factors) in run.chunks_exact_mut(length).zip(factors.chunks_exact(count)) {
                let new = &mut vector[start..][..width];
                new.fill(0.0);
                for (&factor, old) in factors.iter().zip(&old) {
                    add_times(new, factor, old);
                }
            }
        }
    }
}

/// Adds `factor` times `terms` to `sums`, as far as the shorter slice goes.
#[inline]
pub fn add_times(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}
