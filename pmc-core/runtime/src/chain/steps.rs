//! The kernel for a step bound: it repeats `x = A x + b`. With choices, each state takes its best
//! row.
//!
//! Nothing is negative or subtracted, so the relative error is bounded at build time. With unit
//! roundoff u and at most d edges in a row, each step adds the error of an edge's weight and (d +
//! 1)u, for one product and d sums. The errors of `b` and of the initial values count only once,
//! since the relative error of a sum of non-negative terms is no more than the largest of theirs.

use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill, gather, take, unknown_mass};

/// The number of steps between two tests for a fixed point, which ends the loop early.
const SETTLE_EVERY: u64 = 4;

/// The kernel for a value after a number of steps.
#[derive(Clone, Copy, Debug)]
pub struct Steps<'a, I> {
    /// The matrix `A`, with the rows of a state side by side.
    pub matrix: Matrix<'a, I>,
    /// For each row, the index of the weight that is its entry of `b`.
    pub gains: &'a [I],
    /// For each state, the index of the weight that is its initial value.
    pub starts: &'a [I],
    /// The number of rows of each state. Empty if each has one.
    pub choices: &'a [I],
    /// Whether a state with several rows takes the largest value, and not the smallest.
    pub maximises: bool,
    /// The number of steps, or the most steps if `is_open`.
    pub count: u64,
    /// Whether the number of steps is given at run time, as the last weight.
    pub is_open: bool,
    /// Keeps only whether each value is positive, as 0 or 1, which cannot underflow.
    pub support_only: bool,
}

impl<I: Index> Steps<'_, I> {
    /// The length of the scratch memory for `run`: the values of the states before and after a
    /// step.
    pub fn scratch_len(&self) -> usize {
        2 * self.starts.len()
    }

    /// Leaves the value of each state in the first half of `scratch`. If any value has overflowed,
    /// all are unknown, since a small probability could have brought its true value back into
    /// range.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        self.repeat(weights, scratch);
        let values = scratch.get_mut(..self.starts.len()).unwrap_or_default();
        if !values.iter().all(|value| value.ends().0.is_finite()) {
            values.fill(unknown_mass());
        }
    }

    /// Takes the steps, with the two halves of `scratch` as alternating buffers.
    #[inline]
    fn repeat<N: Numeric>(&self, weights: &[N], mut scratch: &mut [N]) {
        let states = self.starts.len();
        let Some((mut now, mut next)) = take(&mut scratch, states).zip(take(&mut scratch, states))
        else {
            return;
        };
        let requested = weights.last().filter(|_| self.is_open).map(|count| count.ends().1 as u64);
        let count = requested.map_or(self.count, |requested| requested.min(self.count));
        // The halves take turns, and the last step must end in the first.
        if count % 2 == 1 {
            core::mem::swap(&mut now, &mut next);
        }
        fill(now, gather(self.starts, weights));
        for done in 0..count {
            let unrolled = |step| N::try_unrolled(step, [weights, &[], now], 1.0, next);
            if !self.matrix.unrolled.is_some_and(unrolled) {
                self.step(weights, now, next);
            }
            if self.support_only {
                next.iter_mut().for_each(|value| *value = value.equal(N::exact(0.0)).not());
            }
            if done % SETTLE_EVERY == SETTLE_EVERY - 1
                && now.iter().zip(&*next).all(|(old, new)| old == new)
            {
                return;
            }
            core::mem::swap(&mut now, &mut next);
        }
    }

    /// Takes one step from the tables.
    #[inline]
    fn step<N: Numeric>(&self, weights: &[N], now: &[N], next: &mut [N]) {
        if self.choices.is_empty() {
            fill(next, gather(self.gains, weights));
            return self.matrix.add_product(weights, now, next);
        }
        let term = |&[target, weight]: &[I; 2]| {
            read(weights, weight.into()).mass_mul(read(now, target.into()))
        };
        let rows = gather(self.gains, weights).zip(self.matrix.each_row());
        let mut sums = rows.map(|(gain, edges)| edges.iter().map(term).fold(gain, N::mass_add));
        for (value, &count) in next.iter_mut().zip(self.choices) {
            let row_values = sums.by_ref().take(count.into() as usize);
            *value = row_values
                .reduce(|a, b| if self.maximises { a.greatest(b) } else { a.least(b) })
                .unwrap_or(*value);
        }
    }
}
