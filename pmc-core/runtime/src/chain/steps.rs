//! A step bound as a loop: `x = A x + b`, so many times. With choices, each state takes its best row.

use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill, gather, take, unknown_mass};

/// It looks this often for a step that has changed nothing.
const SETTLE_EVERY: u64 = 4;

#[derive(Clone, Copy, Debug)]
pub struct Steps<'a, I> {
    pub matrix: Matrix<'a, I>,
    /// For each row, the weight that is its entry of `b`.
    pub gains: &'a [I],
    /// For each state, the weight that is its first value.
    pub starts: &'a [I],
    /// The number of rows of each state. Empty if each has one.
    pub choices: &'a [I],
    pub maximises: bool,
    pub count: u64,
    /// Whether it stops sooner if the last weight is a smaller count.
    pub is_open: bool,
    /// Keeps only whether each value is positive, as 0 or 1, which cannot underflow.
    pub support_only: bool,
}

impl<I: Index> Steps<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the values of the states before and after a step.
    pub fn scratch_len(&self) -> usize {
        2 * self.starts.len()
    }

    /// Leaves the result in the first half of `scratch`, which holds two numbers for each state.
    /// If any value has overflowed, all are unknown: a small probability may have brought it back into range.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        self.repeat(weights, scratch);
        let values = scratch.get_mut(..self.starts.len()).unwrap_or_default();
        if !values.iter().all(|value| value.ends().0.is_finite()) {
            values.fill(unknown_mass());
        }
    }

    #[inline]
    fn repeat<N: Numeric>(&self, weights: &[N], mut scratch: &mut [N]) {
        let states = self.starts.len();
        let Some((mut now, mut next)) = take(&mut scratch, states).zip(take(&mut scratch, states))
        else {
            return;
        };
        let fewer = weights.last().filter(|_| self.is_open).map(|count| count.ends().1 as u64);
        let count = fewer.map_or(self.count, |fewer| fewer.min(self.count));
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
                next.iter_mut().for_each(|new| *new = new.equal(N::exact(0.0)).not());
            }
            if done % SETTLE_EVERY == SETTLE_EVERY - 1
                && now.iter().zip(&*next).all(|(old, new)| old == new)
            {
                return;
            }
            core::mem::swap(&mut now, &mut next);
        }
    }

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
            let own = sums.by_ref().take(count.into() as usize);
            *value = own
                .reduce(|a, b| if self.maximises { a.greatest(b) } else { a.least(b) })
                .unwrap_or(*value);
        }
    }
}
