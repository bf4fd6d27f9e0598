//! Chebyshev's nodes, and the way from values there to coefficients. Nothing is proved here.

use std::f64::consts::PI;

/// The polynomial of an order at one of `count` nodes, which is the node itself for order 1. It is
/// within 12 roundings.
pub fn at_node(order: usize, node: usize, count: usize) -> f64 {
    let turn = order * (2 * node + 1) % (4 * count);
    (PI * turn.min(4 * count - turn) as f64 / (2 * count) as f64).cos()
}

/// `values` has runs of `count` vectors of some `length`, one for each node. They become one for each order.
pub fn interpolate(values: &mut [f64], count: usize, length: usize) {
    /// So much of each vector stays in the cache.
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

#[inline]
pub fn add_times(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}
