//! Sericola's recursion for the distribution of an accumulated reward.
//!
//! In the plane of time and reward, a path that always earns at one level moves along a ray from
//! the origin. The rays of neighbouring levels enclose a cone, and cone c lies between levels c and
//! c + 1. Inside a cone, the value after n ticks of uniformisation is a polynomial of degree n in
//! Bernstein's basis. Its coefficient k has k factors along the upper ray and n - k along the
//! lower.
//!
//! Each coefficient is a weighted average of its neighbour and of a coefficient for n - 1 ticks, so
//! the coefficients never cancel.

use crate::number::numeric::{Numeric, read};

/// The coefficients `0..=ticks` of every cone. Each is a vector over the states.
pub struct Cones<'m, N> {
    /// Ordered by coefficient, then cone, then state, so a further tick only appends.
    pub cells: &'m mut [N],
    pub states: usize,
    pub cone_count: usize,
    pub ticks: usize,
}

/// The shares that a coefficient takes from its neighbour and from the previous tick, for a state
/// that earns at `level`. `near` and `far` index the cone's two levels, the one nearer to `level`
/// first.
#[inline]
fn shares<N: Numeric>(levels: &[N], level: N, near: usize, far: usize) -> (N, N) {
    let near = read(levels, near as u32);
    let far = read(levels, far as u32);
    let kept = if near == level { N::exact(0.0) } else { level.sub(near).div(level.sub(far)) };
    (kept, near.sub(far).div(level.sub(far)))
}

impl<N: Numeric> Cones<'_, N> {
    /// Coefficient `k` of a state in a cone, or `None` if it lies beyond the memory.
    #[inline]
    pub fn cell(&mut self, cone: usize, k: usize, state: usize) -> Option<&mut N> {
        self.cells.get_mut(
            k.wrapping_mul(self.cone_count)
                .wrapping_add(cone)
                .wrapping_mul(self.states)
                .wrapping_add(state),
        )
    }

    /// The vectors over the states for the first `coefficients` coefficients of every cone.
    #[inline]
    pub fn vectors(&mut self, coefficients: usize) -> impl Iterator<Item = &mut [N]> {
        self.cells
            .chunks_exact_mut(self.states.max(1))
            .take(self.cone_count.saturating_mul(coefficients))
    }

    /// Computes a state's coefficients for `ticks` from those for one tick less, to which the
    /// caller has applied a step of the chain. `rank` is the index of the state's level.
    ///
    /// The recursion runs towards that level from both sides. It runs upward from `beyond`, the
    /// value for a bound below all levels, and downward from `within`, the value for a bound above
    /// them.
    pub fn advance(
        &mut self,
        levels: &[N],
        state: usize,
        rank: usize,
        [mut within, mut beyond]: [N; 2],
    ) -> Option<()> {
        let level = *levels.get(rank)?;
        for cone in 0..rank.min(self.cone_count) {
            let (kept, stepped) = shares(levels, level, cone + 1, cone);
            for k in 0..self.ticks {
                let old = core::mem::replace(self.cell(cone, k, state)?, beyond);
                beyond = kept.mul(beyond).add(stepped.mul(old));
            }
            *self.cell(cone, self.ticks, state)? = beyond;
        }
        for cone in (rank..self.cone_count).rev() {
            let (kept, stepped) = shares(levels, level, cone, cone + 1);
            *self.cell(cone, self.ticks, state)? = within;
            for k in (0..self.ticks).rev() {
                let cell = self.cell(cone, k, state)?;
                within = kept.mul(within).add(stepped.mul(*cell));
                *cell = within;
            }
        }
        Some(())
    }
}

/// The transpose of `Cones::advance`, which carries a density backward.
///
/// The cells hold adjoints: what a unit of each coefficient adds to the result. This turns a
/// state's adjoints for `ticks` into those for one tick less. `enter` receives each other level,
/// with the adjoint of mass that jumps into the state from that level's ray.
pub fn advance_transposed<N: Numeric>(
    cones: &mut Cones<N>,
    levels: &[N],
    (state, rank): (usize, usize),
    mut enter: impl FnMut(usize, N),
) -> Option<()> {
    let level = *levels.get(rank)?;
    let zero = N::exact(0.0);
    let ticks = cones.ticks;
    let mut adjoint = zero;
    for cone in (0..rank).rev() {
        let (kept, stepped) = shares(levels, level, cone + 1, cone);
        adjoint = adjoint.add(*cones.cell(cone, ticks, state)?);
        for k in (0..ticks).rev() {
            let old = core::mem::replace(cones.cell(cone, k, state)?, stepped.mul(adjoint));
            adjoint = kept.mul(adjoint).add(old);
        }
        enter(cone, adjoint.div(level.sub(*levels.get(cone)?)));
    }
    adjoint = zero;
    for cone in rank..cones.cone_count {
        let (kept, stepped) = shares(levels, level, cone, cone + 1);
        for k in 0..ticks {
            let cell = cones.cell(cone, k, state)?;
            adjoint = adjoint.add(*cell);
            (*cell, adjoint) = (stepped.mul(adjoint), kept.mul(adjoint));
        }
        adjoint = adjoint.add(*cones.cell(cone, ticks, state)?);
        enter(cone + 1, adjoint.div(levels.get(cone + 1)?.sub(level)));
    }
    Some(())
}
