//! Bounds on optimal values by Bellman steps, as in optimistic value iteration (Hartmanns and
//! Kaminski).
//!
//! Iterating from the worst value gives values that some policy attains. A candidate vector just
//! beyond them is then tested: if a sweep moves none of its entries outward, it bounds every
//! policy. To cover rounding, each step is shifted by `Pass::rounding` in the direction that makes
//! its claim weaker.
//!
//! Soundness does not rest on the graph analysis. Steps that are strict, as shifted ones are, show
//! that no path is trapped. Where the value of a trapped path lies within the bound anyway, a
//! choice counts for no more than its best target, which needs no rounding.

use core::ops::Range;

use super::interval_weights::{add_product, float, put, set};
use super::process::{ChoiceRow, ErrorBound, Pass, Workspace, open};
use super::qualitative::Aim;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;
use crate::timed::uniformisation::{MAX_ROUNDING, NEGLIGIBLE};

/// The absolute margin of a candidate bound, which covers every underflow.
const FLOOR: Real = NEGLIGIBLE / Real::EPSILON;
/// Relative errors are measured against a value plus this, so that values near 0 do not dominate
/// them.
pub const SMALL: Real = FLOOR / Real::EPSILON;
/// The rate of convergence is measured over so many sweeps.
const WINDOW: u64 = 8;

/// Value iteration over the open states of one block.
pub struct Sweeps<'a, I, N> {
    pub pass: Pass<'a, I, N>,
    pub aim: Aim,
    pub block: Range<u32>,
    /// The relative error that is wanted.
    pub accuracy: Real,
}

impl<I: Index, N: Numeric> Sweeps<'_, I, N> {
    /// Runs value iteration and returns the error of the values, or `None` if it cannot certify
    /// them within the budget. Each state keeps the choice that last improved it, and such choices
    /// trap no path.
    #[inline(never)]
    pub fn iterate(&self, workspace: &mut Workspace<N>) -> Option<ErrorBound> {
        let mut tolerance = self.accuracy / 8.0;
        let mut width = self.first_width();
        let mut sweeps = 0;
        let mut start = self.worst(workspace);
        loop {
            open(workspace.marks, &self.block)
                .for_each(|state| set(workspace.values, state, start));
            self.settle(tolerance, &mut sweeps, workspace)?;
            // A minimal reward has no known upper bound to start from. Values that have all fallen
            // are upper bounds wherever they started; otherwise start higher.
            let is_unmoved = |state: u32| float(workspace.values, state) >= start;
            if self.pass.maximises
                || self.aim.is_probability()
                || !open(workspace.marks, &self.block).any(is_unmoved)
            {
                break;
            }
            start = Some(start * 65_536.0).filter(|start| start.is_finite())?;
        }
        if N::DIFFERENTIATES {
            for _ in 0..sweeps.saturating_mul(2) {
                self.follow(workspace);
            }
        }
        if N::DIFFERENTIATES || (self.pass.is_over_box() && !self.pass.favours_scheduler()) {
            return Some(ErrorBound::default());
        }
        loop {
            if let Some(error) = self.verify(width, sweeps / 2 + WINDOW, workspace) {
                return Some(error);
            }
            if tolerance < self.pass.rounding() {
                width = Some(8.0 * width).filter(|&width| width < MAX_ROUNDING)?;
            }
            tolerance /= 16.0;
            self.settle(tolerance, &mut sweeps, workspace)?;
        }
    }

    /// Bounds the error of values that are thought to be optimal, by trying ever wider candidates.
    /// Over a box, the bounds replace the values. `None` if no candidate is verified.
    #[inline(never)]
    pub fn certify(&self, workspace: &mut Workspace<N>) -> Option<ErrorBound> {
        let mut width = self.first_width();
        let mut sweeps = 16 + self.block.len() as u64;
        while width < MAX_ROUNDING {
            if let Some(error) = self.verify(width, sweeps, workspace) {
                return Some(error);
            }
            width *= 8.0;
            sweeps = sweeps.saturating_add(sweeps / 2);
        }
        None
    }

    /// One sweep under the policy, with derivatives.
    #[inline]
    pub fn follow(&self, workspace: &mut Workspace<N>) {
        for state in open(workspace.marks, &self.block) {
            if let Some(row) = self.pass.process.chosen(state, workspace.policy) {
                put(workspace.values, state, self.pass.mean(row, workspace.values));
            }
        }
    }

    /// The relative distance of the first candidate bound from the values.
    fn first_width(&self) -> Real {
        (0.5 * self.accuracy).greatest(8.0 * self.pass.rounding())
    }

    /// The value to start from, which no state's value is worse than. For a minimal reward it is
    /// only a guess.
    fn worst(&self, workspace: &Workspace<N>) -> Real {
        if self.pass.maximises || self.aim.is_probability() {
            return if self.pass.maximises { 0.0 } else { 1.0 };
        }
        let rows =
            open(workspace.marks, &self.block).flat_map(|state| self.pass.process.rows(state));
        let (reward, end) = rows.fold((0.0, FLOOR), |(reward, end): (Real, Real), row| {
            let ends = row.edges.iter().filter(|edge| float(workspace.marks, edge[0]) == 0.0);
            let ends =
                ends.map(|edge| float(workspace.values, edge[0])).filter(|value| value.is_finite());
            (
                reward.greatest(float(self.pass.weights.weights, row.reward)),
                ends.fold(end, Real::greatest),
            )
        });
        2.0 * end + 16.0 * reward * (64.0 + self.block.len() as Real)
    }

    /// Sweeps until the estimated remaining change is below `tolerance`, and counts in `sweeps`.
    /// The estimate only steers the candidate, and no bound rests on it. `None` if the budget runs
    /// out or a row is NaN.
    fn settle(
        &self,
        tolerance: Real,
        sweeps: &mut u64,
        workspace: &mut Workspace<N>,
    ) -> Option<()> {
        let mut before = 0.0;
        loop {
            let mut change = 0.0;
            for _ in 0..WINDOW {
                *sweeps = workspace.may_sweep().then_some(sweeps.saturating_add(1))?;
                change = self.improve(workspace)?;
                if change <= Real::EPSILON {
                    return Some(());
                }
            }
            // Estimate the remaining change as the sum of a geometric series.
            if WINDOW as Real * change * before <= tolerance * (before - change) {
                return Some(());
            }
            before = change;
        }
    }

    /// One Gauss-Seidel sweep towards the optimum, rounded so that it never passes it. Returns the
    /// largest relative change.
    fn improve(&self, workspace: &mut Workspace<N>) -> Option<Real> {
        let sign = self.pass.sign();
        let mut change: Real = 0.0;
        let rounding = sign * self.pass.rounding();
        for state in open(workspace.marks, &self.block) {
            let (best, place) =
                self.pass.best(state, |row| self.pass.row_value(state, row, workspace.values))?;
            let old = float(workspace.values, state);
            let new = best - (best + NEGLIGIBLE) * rounding;
            if sign * (new - old) > 0.0 {
                change = change.greatest(sign * (new - old) / (new + SMALL));
                set(workspace.values, state, new);
                set(workspace.policy, state, place as Real);
            }
        }
        Some(change)
    }

    /// Tests a candidate bound that is a relative `width` beyond the values: in the direction of
    /// the pass over a box, and otherwise on the better side. Returns the error of the values, or
    /// `None` if so many `sweeps` do not verify it.
    fn verify(&self, width: Real, sweeps: u64, workspace: &mut Workspace<N>) -> Option<ErrorBound> {
        let side =
            if self.pass.is_over_box() { self.pass.weights.direction } else { self.pass.sign() };
        for state in open(workspace.marks, &self.block) {
            let value = float(workspace.values, state);
            set(workspace.spare, state, self.in_range(value + side * (value * width + FLOOR)));
        }
        // A row that is NaN or a spent budget also ends the search, but without a bound.
        let sweep = |_| if workspace.may_sweep() { self.is_bound(side, workspace) } else { None };
        (0..sweeps).map(sweep).find(|&verdict| verdict != Some(false))??;
        let mut relative: Real = 0.0;
        for state in open(workspace.marks, &self.block) {
            let bound = float(workspace.spare, state);
            let value = float(workspace.values, state);
            if self.pass.is_over_box() {
                set(workspace.values, state, bound);
            } else {
                relative = relative.greatest((bound - value).abs() / (value + SMALL));
            }
        }
        Some(ErrorBound { relative, absolute: relative * SMALL })
    }

    #[inline]
    fn in_range(&self, value: Real) -> Real {
        value.greatest(0.0).least(self.aim.top())
    }

    /// One sweep over the candidate in `workspace.spare`. Returns whether no entry has moved
    /// outward, towards `side`, or `None` if a row is NaN.
    fn is_bound(&self, side: Real, workspace: &mut Workspace<N>) -> Option<bool> {
        let rounding = side * self.pass.rounding();
        let mut is_bound = true;
        // A strict step shows that no path is trapped. That is needless if a trap lies within the bound.
        let trap_is_within_bound = (side < 0.0) == self.aim.traps_are_high();
        for state in open(workspace.marks, &self.block) {
            let old = float(workspace.spare, state);
            let bounds = &*workspace.spare;
            let rounded = |row_value: Real| {
                self.in_range(row_value * (1.0 + rounding) + NEGLIGIBLE * rounding)
            };
            let mut new =
                rounded(self.pass.best(state, |row| self.pass.row_value(state, row, bounds))?.0);
            if side * (new - old) > 0.0 && trap_is_within_bound {
                // In an end component, a row is worth exactly what its targets are.
                let capped = |row: ChoiceRow<I>| {
                    let row_bound = rounded(self.pass.row_value(state, row, bounds));
                    side * (side * row_bound).least(self.furthest(side, row, bounds))
                };
                new = self.pass.best(state, capped)?.0;
            }
            is_bound &= side * (new - old) <= 0.0;
            set(workspace.spare, state, new);
        }
        Some(is_bound)
    }

    /// The most extreme bound among the targets of `row`, times `side`. It bounds the row's value
    /// without any rounding. For an upper bound on a row with a reward, it is infinite.
    fn furthest(&self, side: Real, row: ChoiceRow<I>, bounds: &[N]) -> Real {
        let is_present = |weight: I| self.pass.weights.is_present(weight, true);
        let first =
            if side > 0.0 && is_present(row.reward) { Real::INFINITY } else { Real::NEG_INFINITY };
        let targets = row.edges.iter().filter(|edge| is_present(edge[1]));
        targets.fold(first, |most: Real, edge| most.greatest(side * float(bounds, edge[0])))
    }
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// The value of a row at a point, as `row_value` gives it, but with its derivatives.
    #[inline]
    pub fn mean(&self, row: ChoiceRow<I>, values: &[N]) -> N {
        let edges = row.edges.iter().filter(|edge| self.weights.is_present(edge[1], true));
        edges.fold(self.weights.number(row.reward, 0.0), |sum, &[target, weight]| {
            add_product(sum, self.weights.number(weight, 0.0), read(values, target.into()))
        })
    }
}
