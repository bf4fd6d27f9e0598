//! A step bound as a loop: `x = A x + b`, so many times.

use super::matrix::{Index, Matrix, fill, gather};
use super::number::Numeric;

#[derive(Clone, Copy, Debug)]
pub struct Steps<'a, I> {
    pub matrix: Matrix<'a, I>,
    /// For each state, the weight that is its entry of `b`.
    pub gains: &'a [I],
    /// The same for its first value.
    pub starts: &'a [I],
    pub count: u64,
    /// Keeps only whether each value is positive, as 0 or 1, which cannot underflow.
    pub support_only: bool,
}

impl<I: Index> Steps<'_, I> {
    /// Leaves the result in the first half of `scratch`, which holds two numbers for each state.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        let Some((now, next)) = scratch.split_at_mut_checked(self.matrix.rows()) else {
            return;
        };
        fill(now, gather(self.starts, weights));
        for _ in 0..self.count {
            let unrolled = |step| N::try_unrolled(step, [weights, &[], now], 1.0, next);
            if !self.matrix.unrolled.is_some_and(unrolled) {
                fill(next, gather(self.gains, weights));
                self.matrix.add_product(weights, now, next);
            }
            let mut settled = true;
            for (old, &new) in now.iter_mut().zip(next.iter()) {
                let new = if self.support_only { new.equal(N::exact(0.0)).not() } else { new };
                settled &= *old == new;
                *old = new;
            }
            if settled {
                return;
            }
        }
    }
}
