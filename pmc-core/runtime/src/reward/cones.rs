//! Sericola's recursion. Rays whose slopes are the rates of reward cut the plane of time and reward into
//! cones. In each, a result after n ticks is a polynomial, whose coefficient k has k factors along the
//! upper ray.

use crate::number::numeric::{Numeric, read};

/// A vector over the states for each coefficient `0..=ticks` and each gap between two rungs.
pub struct Cones<'m, N> {
    pub cells: &'m mut [N],
    pub states: usize,
    pub gaps: usize,
    pub ticks: usize,
}

/// The shares of a coefficient that come from its neighbour and from one tick less.
#[inline]
fn mix<N: Numeric>(rungs: &[N], own: N, near: usize, far: usize) -> (N, N) {
    let near = read(rungs, near as u32);
    let far = read(rungs, far as u32);
    let kept = if near == own { N::exact(0.0) } else { own.sub(near).div(own.sub(far)) };
    (kept, near.sub(far).div(own.sub(far)))
}

impl<N: Numeric> Cones<'_, N> {
    #[inline]
    pub fn cell(&mut self, gap: usize, k: usize, state: usize) -> Option<&mut N> {
        self.cells.get_mut(
            k.wrapping_mul(self.gaps)
                .wrapping_add(gap)
                .wrapping_mul(self.states)
                .wrapping_add(state),
        )
    }

    /// Those of the first so many coefficients.
    #[inline]
    pub fn vectors(&mut self, coefficients: usize) -> impl Iterator<Item = &mut [N]> {
        self.cells.chunks_exact_mut(self.states.max(1)).take(self.gaps.saturating_mul(coefficients))
    }

    /// Turns a state's coefficients of one tick less, after a step, into those of `ticks`. They flow
    /// towards its own rung: up from a bound below all rewards, and down from one above.
    pub fn advance(
        &mut self,
        rungs: &[N],
        state: usize,
        rank: usize,
        [mut within, mut beyond]: [N; 2],
    ) -> Option<()> {
        let own = *rungs.get(rank)?;
        for gap in 0..rank.min(self.gaps) {
            let (kept, stepped) = mix(rungs, own, gap + 1, gap);
            for k in 0..self.ticks {
                let old = core::mem::replace(self.cell(gap, k, state)?, beyond);
                beyond = kept.mul(beyond).add(stepped.mul(old));
            }
            *self.cell(gap, self.ticks, state)? = beyond;
        }
        for gap in (rank..self.gaps).rev() {
            let (kept, stepped) = mix(rungs, own, gap, gap + 1);
            *self.cell(gap, self.ticks, state)? = within;
            for k in (0..self.ticks).rev() {
                let cell = self.cell(gap, k, state)?;
                within = kept.mul(within).add(stepped.mul(*cell));
                *cell = within;
            }
        }
        Some(())
    }
}

/// The transpose of `Cones::advance`, for a density: from the worth of a state's coefficients, that of
/// those of one tick less. `enter` gets the worth of mass that jumps in from the ray of each other rung.
pub fn retreat<N: Numeric>(
    cones: &mut Cones<N>,
    rungs: &[N],
    (state, rank): (usize, usize),
    mut enter: impl FnMut(usize, N),
) -> Option<()> {
    let own = *rungs.get(rank)?;
    let zero = N::exact(0.0);
    let ticks = cones.ticks;
    let mut worth = zero;
    for gap in (0..rank).rev() {
        let (kept, stepped) = mix(rungs, own, gap + 1, gap);
        worth = worth.add(*cones.cell(gap, ticks, state)?);
        for k in (0..ticks).rev() {
            let old = core::mem::replace(cones.cell(gap, k, state)?, stepped.mul(worth));
            worth = kept.mul(worth).add(old);
        }
        enter(gap, worth.div(own.sub(*rungs.get(gap)?)));
    }
    worth = zero;
    for gap in rank..cones.gaps {
        let (kept, stepped) = mix(rungs, own, gap, gap + 1);
        for k in 0..ticks {
            let cell = cones.cell(gap, k, state)?;
            worth = worth.add(*cell);
            (*cell, worth) = (stepped.mul(worth), kept.mul(worth));
        }
        worth = worth.add(*cones.cell(gap, ticks, state)?);
        enter(gap + 1, worth.div(rungs.get(gap + 1)?.sub(own)));
    }
    Some(())
}
