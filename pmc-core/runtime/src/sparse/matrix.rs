//! The constant tables of a loop: a sparse matrix whose entries are indices into a list of weights.

use crate::Real;
use crate::number::numeric::{Numeric, Unrolled, read};
use crate::number::real::least;

/// The narrowest integer that holds the tables' numbers.
pub trait Index: Copy + Into<u32> {}

impl<I: Copy + Into<u32>> Index for I {}

#[derive(Clone, Copy, Debug)]
pub struct Matrix<'a, I> {
    /// The number of edges in each row.
    pub lengths: &'a [I],
    /// For each edge, row after row: its target and its weight.
    pub edges: &'a [[I; 2]],
    /// The loop's whole step for plain floats, as straight-line code, which needs no table and no bounds check.
    pub unrolled: Option<Unrolled>,
}

// Apart, so that code without this method has no lifetime to spare.
impl<'a, I: Index> Matrix<'a, I> {
    /// The edges of each row.
    #[inline]
    pub fn each_row(&self) -> impl Iterator<Item = &'a [[I; 2]]> + use<'a, I> {
        let mut rest = self.edges;
        self.lengths.iter().map(move |&length| {
            let (own, later) = rest.split_at_checked(length.into() as usize).unwrap_or_default();
            rest = later;
            own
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

    /// The first so many rows, and the others.
    pub fn split(&self, rows: usize) -> Option<(Self, Self)> {
        let (first, second) = self.lengths.split_at_checked(rows)?;
        let count = first
            .iter()
            .fold(0, |count: usize, &length| count.wrapping_add(length.into() as usize));
        let (own, later) = self.edges.split_at_checked(count)?;
        let part = |lengths, edges| Self { lengths, edges, unrolled: None };
        Some((part(first, own), part(second, later)))
    }

    /// `sums += A values`.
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

/// The weights at these places of the list, such as one for each state.
#[inline]
pub fn gather<'a, I: Index, N: Numeric>(
    places: &'a [I],
    weights: &'a [N],
) -> impl Iterator<Item = N> + use<'a, I, N> {
    places.iter().map(move |&place| read(weights, place.into()))
}

/// Cuts the first `length` numbers off `memory`.
#[inline]
pub fn take<'m, N>(memory: &mut &'m mut [N], length: usize) -> Option<&'m mut [N]> {
    let (first, rest) = core::mem::take(memory).split_at_mut_checked(length)?;
    *memory = rest;
    Some(first)
}

#[inline]
pub fn fill<N>(places: &mut [N], values: impl IntoIterator<Item = N>) {
    places.iter_mut().zip(values).for_each(|(place, value)| *place = value);
}

/// Runs a loop that can fail. It leaves so many outputs at the start of `scratch`, and after them a status.
///
/// On success the status is above the absolute error of each output in plain floats, which `solve` gives.
/// A loop has failed if `solve` gives `None`, or if an output is NaN. Every output is then
/// `unknown_mass`, and the status is 0. A loop that only misses its accuracy gives NaN in plain floats,
/// but a true enclosure.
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

/// A mass of which nothing is known: NaN in plain floats, and from 0 to infinity in an enclosure.
#[inline]
pub fn unknown_mass<N: Numeric>() -> N {
    N::near(Real::NAN, 0.0, Real::INFINITY)
}

/// The status of a loop that has given an answer.
#[inline]
pub fn success<N: Numeric>(error: Real) -> N {
    N::exact(least(Real::MAX, error + Real::MIN_POSITIVE))
}
