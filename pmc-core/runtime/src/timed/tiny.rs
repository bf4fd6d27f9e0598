//! A time bound on a chain of a few states, by scaling and squaring in registers.
//!
//! The method and its error bound are those of `squaring`, whose code chooses the parts and the
//! length of the series and bounds the error. Only the matrix arithmetic is separate. Here a matrix
//! is a dense array of fixed size and every loop over states is written out. So a device needs no
//! scratch memory, reads no sparse table and can keep entries in registers, and the work grows only
//! with the logarithm of the rate times the time.
//!
//! The arithmetic also rounds differently from that of `squaring`. Horner's rule adds reciprocal
//! factorials to the diagonal instead of scaling the rates for each term, which saves divisions,
//! and rows are scaled back to a sum of 1 before each squaring instead of after it.

use super::squaring::{Cutoff, Parts, drift, to_one};
use super::uniformisation::{clock_rate, highest, lowest, stay, step_error, widen_all};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{attempt, fill};

/// The constant tables of the kernel. Each entry is the index of a weight, and an index beyond the
/// weights stands for 0.
#[derive(Clone, Copy, Debug)]
pub struct Tiny<const STATES: usize> {
    /// For each state, its rate to each other state.
    pub rates: [[u8; STATES]; STATES],
    /// For each state, its rate out of the chain.
    pub exits: [u8; STATES],
    /// For each state, its reward rate.
    pub gains: [u8; STATES],
    /// For each state, its value when no time is left.
    pub starts: [u8; STATES],
    /// The number of states, from the first on, whose values are wanted.
    pub outputs: usize,
    /// The relative error allowed for cutting off the series.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// A row of a matrix: an entry for each state, the mass that has left the chain, and the reward
/// gained.
#[derive(Clone, Copy)]
struct DenseRow<N, const STATES: usize> {
    states: [N; STATES],
    left: N,
    gained: N,
}

/// The most states for which `each` writes out its loop.
pub const MAX_STATES: usize = 4;

/// Calls `work` with each index and the items of both arrays at that index. For plain floats the
/// loop is written out, since a compiler that optimises for size would keep the loop, and with it
/// the numbers in memory.
#[inline(always)]
fn each<N, A, B, const STATES: usize>(
    first: &mut [A; STATES],
    second: &[B; STATES],
    mut work: impl FnMut(usize, &mut A, &B),
) {
    #[inline(always)]
    fn at<A, B>(
        index: usize,
        first: &mut [A],
        second: &[B],
        work: &mut impl FnMut(usize, &mut A, &B),
    ) {
        if let (Some(first), Some(second)) = (first.get_mut(index), second.get(index)) {
            work(index, first, second);
        }
    }
    if size_of::<N>() > size_of::<Real>() || STATES > MAX_STATES {
        return (0..STATES).for_each(|index| at(index, first, second, &mut work));
    }
    at(0, first, second, &mut work);
    at(1, first, second, &mut work);
    at(2, first, second, &mut work);
    at(3, first, second, &mut work);
}

impl<N: Numeric, const STATES: usize> DenseRow<N, STATES> {
    /// Replaces each entry by `change` of that entry and the matching entry of `other`.
    #[inline(always)]
    fn update(&mut self, other: &Self, change: impl Fn(N, N) -> N) {
        each::<N, _, _, STATES>(&mut self.states, &other.states, |_, entry, other| {
            *entry = change(*entry, *other)
        });
        self.left = change(self.left, other.left);
        self.gained = change(self.gained, other.gained);
    }

    #[inline(always)]
    fn scale(&mut self, factor: Real) {
        self.update(&{ *self }, |entry, _| entry.mass_mul(N::exact(factor)));
    }

    /// The sum of the entries for the states and for the mass that has left.
    #[inline(always)]
    fn mass(&self) -> N {
        let mut sum = self.left;
        each::<N, _, _, STATES>(&mut [(); STATES], &self.states, |_, (), entry| {
            sum = sum.mass_add(*entry)
        });
        sum
    }

    /// This row times a matrix. The matrix has no rows for `left` and `gained`, which are
    /// absorbing: `kept` is their diagonal entry.
    #[inline(always)]
    fn times(&self, matrix: &[Self; STATES], kept: Real) -> Self {
        let mut product = *self;
        each::<N, _, _, STATES>(&mut { self.states }, matrix, |state, factor, row| {
            product.update(row, |sum, entry| {
                if state == 0 {
                    factor.mass_mul(entry)
                } else {
                    sum.mass_add(factor.mass_mul(entry))
                }
            });
        });
        product.left = product.left.mass_add(self.left.mass_mul(N::exact(kept)));
        product.gained = product.gained.mass_add(self.gained.mass_mul(N::exact(kept)));
        product
    }
}

impl<const STATES: usize> Tiny<STATES> {
    /// Leaves the outputs and then the status at the start of `scratch`.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, _| self.solve(weights, results));
    }

    /// Fills `results` and returns a bound on their absolute error, or `None` if rounding could be
    /// too large. If a first, short series proves too short for the results, it tries the full
    /// length.
    #[inline(never)]
    fn solve<N: Numeric>(&self, weights: &[N], results: &mut [N]) -> Option<Real> {
        let zero = N::exact(0.0);
        let weight = |place: &u8| weights.get(usize::from(*place)).copied().unwrap_or(zero);
        let mut rates = [DenseRow { states: [zero; STATES], left: zero, gained: zero }; STATES];
        let mut starts = [zero; STATES];
        let mut fastest: Real = 0.0;
        let mut top_gain: Real = 0.0;
        each::<N, _, _, STATES>(&mut starts, &self.starts, |_, start, place| {
            *start = weight(place)
        });
        each::<N, _, _, STATES>(&mut rates, &self.rates, |state, row, places| {
            each::<N, _, _, STATES>(&mut row.states, places, |_, rate, place| {
                *rate = weight(place)
            });
            row.left = self.exits.get(state).map_or(zero, weight);
            row.gained = self.gains.get(state).map_or(zero, weight);
            fastest = row.mass().ends().1.greatest(fastest);
            top_gain = row.gained.ends().1.greatest(top_gain);
        });
        let rate = clock_rate(fastest);
        let step_error = step_error(STATES.saturating_sub(1) as u32, rate)?;
        let parts = Parts::new(rate);
        each::<N, _, _, STATES>(&mut rates, &[(); STATES], |state, row, ()| {
            let self_loop = stay(rate, row.mass());
            if let Some(diagonal) = row.states.get_mut(state) {
                *diagonal = self_loop;
            }
            row.scale(1.0 / parts.count);
        });

        let drift = drift(STATES, step_error);
        let mut may_lose = parts.likely_enough(self.accuracy);
        loop {
            let cutoff = parts.cutoff(may_lose);
            let matrix = exponential(&rates, parts, cutoff, drift);
            let value = |row: &DenseRow<N, STATES>| {
                let mut sum = row.gained;
                each::<N, _, _, STATES>(&mut { starts }, &row.states, |_, start, chance| {
                    sum = sum.mass_add(chance.mass_mul(*start))
                });
                sum
            };
            fill(results, matrix.iter().map(value));
            let missing = parts.missing_value(cutoff, highest(starts), top_gain);
            if may_lose == 0.0 || missing <= self.accuracy * lowest(results) {
                let rounding = parts.rounding(cutoff.terms, step_error, drift)?;
                let relative = parts.relative_error(cutoff, rounding, rate, self.input_error);
                return Some(widen_all(results, relative, missing));
            }
            may_lose = 0.0;
        }
    }
}

/// The transition matrix for the whole time: the series for one part by Horner's rule, and then its
/// squares. `rates` holds the uniformised rates for one part, with the self-loops.
#[inline(always)]
fn exponential<N: Numeric, const STATES: usize>(
    rates: &[DenseRow<N, STATES>; STATES],
    parts: Parts,
    cutoff: Cutoff,
    drift: Real,
) -> [DenseRow<N, STATES>; STATES] {
    let zero = N::exact(0.0);
    let mut factor = cutoff.inverse_factorial;
    let mut total = 0.0;
    let mut matrix = [DenseRow { states: [zero; STATES], left: zero, gained: zero }; STATES];
    for term in (0..cutoff.terms.wrapping_add(1)).rev() {
        let old = matrix;
        each::<N, _, _, STATES>(&mut matrix, rates, |state, new, row| {
            *new = row.times(&old, total);
            if let Some(diagonal) = new.states.get_mut(state) {
                *diagonal = diagonal.mass_add(N::exact(factor));
            }
        });
        total = factor + parts.ticks * total;
        factor *= term as Real;
    }
    each::<N, _, _, STATES>(&mut matrix, rates, |_, row, _| row.scale(1.0 / total));
    for _ in 0..parts.halvings {
        each::<N, _, _, STATES>(&mut matrix, rates, |_, row, _| {
            row.scale(to_one(row.mass(), drift))
        });
        let old = matrix;
        each::<N, _, _, STATES>(&mut matrix, &old, |_, new, row| *new = row.times(&old, 1.0));
    }
    matrix
}
