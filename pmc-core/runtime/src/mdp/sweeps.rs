//! Bounds on optimal values by Bellman steps, as in optimistic value iteration (Hartmanns and Kaminski).
//!
//! Iterating from the worst value gives what some policy attains. A guess just beyond that bounds every
//! policy, once a sweep moves none of its entries outward. Each sweep rounds away from the true value.

use core::ops::Range;

use super::interval_weights::{add_product, float, put, set};
use super::process::{Cells, Error, Pass, Row, open};
use super::qualitative::Aim;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;
use crate::timed::uniformisation::{MAX_ROUNDING, NEGLIGIBLE};

/// What a guess adds for all that underflows.
const FLOOR: Real = NEGLIGIBLE / Real::EPSILON;
/// Below this, the error of a value is measured as if it were this.
pub const SMALL: Real = FLOOR / Real::EPSILON;
/// The rate of convergence is measured over so many sweeps.
const WINDOW: u64 = 8;

/// The sweeps over one block.
pub struct Sweeps<'a, I, N> {
    pub pass: Pass<'a, I, N>,
    pub aim: Aim,
    pub block: Range<u32>,
    /// The relative error that is wanted.
    pub accuracy: Real,
}

impl<I: Index, N: Numeric> Sweeps<'_, I, N> {
    /// Value iteration. It keeps the choice that last improved each state, and those trap no path.
    #[inline(never)]
    pub fn iterate(&self, cells: &mut Cells<N>) -> Option<Error> {
        let mut tolerance = self.accuracy / 8.0;
        let mut width = self.first_width();
        let mut sweeps = 0;
        let mut start = self.worst(cells);
        loop {
            open(cells.marks, &self.block).for_each(|state| set(cells.values, state, start));
            self.settle(tolerance, &mut sweeps, cells)?;
            // A reward has no highest value. One that has been lowered is a bound, wherever it started.
            let is_unmoved = |state: u32| float(cells.values, state) >= start;
            if self.pass.maximises
                || self.aim.is_probability()
                || !open(cells.marks, &self.block).any(is_unmoved)
            {
                break;
            }
            start = Some(start * 65_536.0).filter(|start| start.is_finite())?;
        }
        if N::DIFFERENTIATES {
            (0..sweeps.saturating_mul(2)).for_each(|_| self.follow(cells));
        }
        if N::DIFFERENTIATES || (self.pass.leans() && !self.pass.helps()) {
            return Some(Error::default());
        }
        loop {
            if let Some(error) = self.verify(width, sweeps / 2 + WINDOW, cells) {
                return Some(error);
            }
            if tolerance < self.pass.rounding() {
                width = Some(8.0 * width).filter(|&width| width < MAX_ROUNDING)?;
            }
            tolerance /= 16.0;
            self.settle(tolerance, &mut sweeps, cells)?;
        }
    }

    /// The error of values that are thought to be optimal, or for a box their replacement by bounds.
    #[inline(never)]
    pub fn certify(&self, cells: &mut Cells<N>) -> Option<Error> {
        let mut width = self.first_width();
        let mut sweeps = 16 + self.block.len() as u64;
        while width < MAX_ROUNDING {
            if let Some(error) = self.verify(width, sweeps, cells) {
                return Some(error);
            }
            (width, sweeps) = (8.0 * width, sweeps.saturating_add(sweeps / 2));
        }
        None
    }

    /// One sweep under the policy, with derivatives.
    #[inline]
    pub fn follow(&self, cells: &mut Cells<N>) {
        for state in open(cells.marks, &self.block) {
            if let Some(row) = self.pass.process.chosen(state, cells.policy) {
                put(cells.values, state, self.pass.mean(row, cells.values));
            }
        }
    }

    fn first_width(&self) -> Real {
        (0.5 * self.accuracy).greatest(8.0 * self.pass.rounding())
    }

    /// No value is worse, or for a least reward, probably none.
    fn worst(&self, cells: &Cells<N>) -> Real {
        if self.pass.maximises || self.aim.is_probability() {
            return if self.pass.maximises { 0.0 } else { 1.0 };
        }
        let rows = open(cells.marks, &self.block).flat_map(|state| self.pass.process.rows(state));
        let (reward, end) = rows.fold((0.0, FLOOR), |(reward, end): (Real, Real), row| {
            let ends = row.edges.iter().filter(|edge| float(cells.marks, edge[0]) == 0.0);
            let ends =
                ends.map(|edge| float(cells.values, edge[0])).filter(|value| value.is_finite());
            (
                reward.greatest(float(self.pass.weights.weights, row.reward)),
                ends.fold(end, Real::greatest),
            )
        });
        2.0 * end + 16.0 * reward * (64.0 + self.block.len() as Real)
    }

    /// Sweeps until what is still to come seems to be below `tolerance`. That only steers the guess.
    fn settle(&self, tolerance: Real, sweeps: &mut u64, cells: &mut Cells<N>) -> Option<()> {
        let mut before = 0.0;
        loop {
            let mut change = 0.0;
            for _ in 0..WINDOW {
                *sweeps = cells.may_sweep().then_some(sweeps.saturating_add(1))?;
                change = self.improve(cells)?;
                if change <= Real::EPSILON {
                    return Some(());
                }
            }
            // Changes that shrink geometrically have this sum.
            if WINDOW as Real * change * before <= tolerance * (before - change) {
                return Some(());
            }
            before = change;
        }
    }

    /// One sweep towards the optimum, which never passes it. Gives the largest relative change.
    fn improve(&self, cells: &mut Cells<N>) -> Option<Real> {
        let (sign, mut change): (Real, Real) = (self.pass.sign(), 0.0);
        let rounding = sign * self.pass.rounding();
        for state in open(cells.marks, &self.block) {
            let (best, place) =
                self.pass.best(state, |row| self.pass.worth(state, row, cells.values))?;
            let old = float(cells.values, state);
            let new = best - (best + NEGLIGIBLE) * rounding;
            if sign * (new - old) > 0.0 {
                change = change.greatest(sign * (new - old) / (new + SMALL));
                set(cells.values, state, new);
                set(cells.policy, state, place as Real);
            }
        }
        Some(change)
    }

    /// Tries a bound that is a relative `width` beyond the values: on the side that the weights lean to,
    /// or else on the better side.
    fn verify(&self, width: Real, sweeps: u64, cells: &mut Cells<N>) -> Option<Error> {
        let side = if self.pass.leans() { self.pass.weights.direction } else { self.pass.sign() };
        for state in open(cells.marks, &self.block) {
            let value = float(cells.values, state);
            set(cells.spare, state, self.in_range(value + side * (value * width + FLOOR)));
        }
        // An unknown row or the budget ends the search too, but without a bound.
        let sweep = |_| if cells.may_sweep() { self.is_bound(side, cells) } else { None };
        (0..sweeps).map(sweep).find(|&found| found != Some(false))??;
        let mut relative: Real = 0.0;
        for state in open(cells.marks, &self.block) {
            let bound = float(cells.spare, state);
            let value = float(cells.values, state);
            match self.pass.leans() {
                true => set(cells.values, state, bound),
                false => relative = relative.greatest((bound - value).abs() / (value + SMALL)),
            }
        }
        Some(Error { relative, absolute: relative * SMALL })
    }

    #[inline]
    fn in_range(&self, value: Real) -> Real {
        value.greatest(0.0).least(self.aim.top())
    }

    /// One sweep over the guess in `cells.spare`. True if it has moved nothing outward.
    fn is_bound(&self, side: Real, cells: &mut Cells<N>) -> Option<bool> {
        let rounding = side * self.pass.rounding();
        let mut is_bound = true;
        // A strict step shows that no path is trapped. That is needless if a trap lies within the bound.
        let may_rest = (side < 0.0) == self.aim.traps_are_high();
        for state in open(cells.marks, &self.block) {
            let old = float(cells.spare, state);
            let bounds = &*cells.spare;
            let rounded =
                |worth: Real| self.in_range(worth * (1.0 + rounding) + NEGLIGIBLE * rounding);
            let mut new =
                rounded(self.pass.best(state, |row| self.pass.worth(state, row, bounds))?.0);
            if side * (new - old) > 0.0 && may_rest {
                // In an end component, a row is worth exactly what its targets are.
                let held = |row: Row<I>| {
                    let own = rounded(self.pass.worth(state, row, bounds));
                    side * (side * own).least(self.furthest(side, row, bounds))
                };
                new = self.pass.best(state, held)?.0;
            }
            is_bound &= side * (new - old) <= 0.0;
            set(cells.spare, state, new);
        }
        Some(is_bound)
    }

    /// A bound on what a row is worth, times `side`, that needs no rounding.
    fn furthest(&self, side: Real, row: Row<I>, bounds: &[N]) -> Real {
        let is_present = |weight: I| self.pass.weights.is_present(weight, true);
        let first =
            if side > 0.0 && is_present(row.reward) { Real::INFINITY } else { Real::NEG_INFINITY };
        let targets = row.edges.iter().filter(|edge| is_present(edge[1]));
        targets.fold(first, |most: Real, edge| most.greatest(side * float(bounds, edge[0])))
    }
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// `worth` at a point, with its derivatives.
    #[inline]
    pub fn mean(&self, row: Row<I>, values: &[N]) -> N {
        let edges = row.edges.iter().filter(|edge| self.weights.is_present(edge[1], true));
        edges.fold(self.weights.number(row.reward, 0.0), |sum, &[target, weight]| {
            add_product(sum, self.weights.number(weight, 0.0), read(values, target.into()))
        })
    }
}
