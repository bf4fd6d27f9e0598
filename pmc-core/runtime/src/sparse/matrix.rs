//! The constant tables of a kernel: a sparse matrix whose entries are indices into a list of
//! weights.
//!
//! The structure of a model is fixed at build time, and only its weights change at run time, so the
//! tables can stay in flash. This file also has the helpers by which kernels divide their scratch
//! memory and report failure.

use crate::Real;
use crate::number::numeric::{Numeric, Unrolled, read};
use crate::number::real::least;

/// The integer type of a table. The generator picks the narrowest type that holds all its numbers.
pub trait Index: Copy + Into<u32> {}

impl<I: Copy + Into<u32>> Index for I {}

/// A sparse matrix, stored row after row.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<'a, I> {
    /// The number of edges in each row.
    pub lengths: &'a [I],
    /// For each edge, row after row: its target state and the index of its weight.
    pub edges: &'a [[I; 2]],
    /// The kernel's whole step for plain floats as straight-line code, if it was generated. It
    /// needs no table and no bounds check.
    pub unrolled: Option<Unrolled>,
}

// This method has its own `impl` so that embedded code without it has no needless lifetime.
impl<'a, I: Index> Matrix<'a, I> {
    /// The edges of each row.
    #[inline]
    pub fn each_row(&self) -> impl Iterator<Item = &'a [[I; 2]]> + use<'a, I> {
        let mut rest = self.edges;
        self.lengths.iter().map(move |&length| {
            let (row, later) = rest.split_at_checked(length.into() as usize).unwrap_or_default();
            rest = later;
            row
        })
    }
}

impl<I: Index> Matrix<'_, I> {
    #[inline]
    pub fn rows(&self) -> usize {
        self.lengths.len()
    }

    /// The most edges in a row.
    #[inline]
    pub fn degree(&self) -> u32 {
        self.lengths.iter().fold(0, |most, &length| length.into().max(most))
    }

    /// The first half of the rows, and the second.
    pub fn halves(&self) -> Option<[Self; 2]> {
        self.split(self.rows() / 2).map(Into::into)
    }

    /// Splits the matrix after so many `rows`. `None` if it has fewer.
    pub fn split(&self, rows: usize) -> Option<(Self, Self)> {
        let (first, second) = self.lengths.split_at_checked(rows)?;
        let count = first
            .iter()
            .fold(0, |count: usize, &length| count.wrapping_add(length.into() as usize));
        let (first_edges, second_edges) = self.edges.split_at_checked(count)?;
        let part = |lengths, edges| Self { lengths, edges, unrolled: None };
        Some((part(first, first_edges), part(second, second_edges)))
    }

    /// Adds the product of the matrix and `values` to `sums`. No number may be negative.
    #[inline]
    pub fn add_product<N: Numeric>(&self, weights: &[N], values: &[N], sums: &mut [N]) {
        for (sum, edges) in sums.iter_mut().zip(self.each_row()) {
            let term = |&[target, weight]: &[I; 2]| {
                read(weights, weight.into()).mass_mul(read(values, target.into()))
            };
            *sum = edges.iter().map(term).fold(*sum, N::mass_add);
        }
    }
}

/// The weights at the indices `places`, such as one for each state.
#[inline]
pub fn gather<'a, I: Index, N: Numeric>(
    places: &'a [I],
    weights: &'a [N],
) -> impl Iterator<Item = N> + use<'a, I, N> {
    places.iter().map(move |&place| read(weights, place.into()))
}

/// Cuts the first `length` numbers off `memory`. `None` if it is too short.
#[inline]
pub fn take<'m, N>(memory: &mut &'m mut [N], length: usize) -> Option<&'m mut [N]> {
    let (first, rest) = core::mem::take(memory).split_at_mut_checked(length)?;
    *memory = rest;
    Some(first)
}

/// Writes `values` to the start of `places`, until either runs out.
#[inline]
pub fn fill<N>(places: &mut [N], values: impl IntoIterator<Item = N>) {
    places.iter_mut().zip(values).for_each(|(place, value)| *place = value);
}

/// Runs a kernel that can fail. Leaves so many `outputs` at the start of `scratch`, and after them
/// a status.
///
/// `solve` gets the outputs and the remaining memory, and returns a bound on the absolute error of
/// each output in plain floats. On success the status is positive and at least that bound. The
/// kernel has failed if `solve` returns `None`, or if an end of an output is NaN. Every output is
/// then `unknown_mass`, and the status is 0. A kernel that only misses its accuracy gives NaN in
/// plain floats, but still a true enclosure in intervals.
#[inline]
pub fn attempt<N: Numeric>(
    outputs: usize,
    mut scratch: &mut [N],
    solve: impl FnOnce(&mut [N], &mut [N]) -> Option<Real>,
) {
    let Some((results, [status])) = take(&mut scratch, outputs).zip(take(&mut scratch, 1)) else {
        return;
    };
    results.fill(N::exact(0.0));
    let is_number = |result: &N| !result.ends().0.is_nan() && !result.ends().1.is_nan();
    *status = match solve(results, scratch) {
        Some(error) if results.iter().all(is_number) => success(error),
        _ => {
            results.fill(unknown_mass());
            N::near(0.0, 0.0, 1.0)
        }
    };
}

/// A non-negative number of which nothing else is known: NaN in plain floats, and from 0 to
/// infinity in an enclosure.
#[inline]
pub fn unknown_mass<N: Numeric>() -> N {
    N::near(Real::NAN, 0.0, Real::INFINITY)
}

/// The status of a kernel that has given an answer with this absolute error. It is never 0, which
/// means failure.
#[inline]
pub fn success<N: Numeric>(error: Real) -> N {
    N::exact(least(Real::MAX, error + Real::MIN_POSITIVE))
}
