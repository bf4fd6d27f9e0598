//! The optimal probability or expected reward without a bound, one block of states after the other.
//!
//! Graph analysis first closes the states that it can decide. An acyclic block then takes one
//! sweep. A block that can be eliminated takes policy iteration (Howard), and any other block takes
//! the value iteration of `sweeps`. A box of weights takes one pass for each of its two bounds.
//!
//! The values of a policy have the error that `evaluation` counts as it runs. If every other choice
//! is worse by more than twice that error, the policy is optimal, and its error is that of the
//! optimum. If choices tie, `sweeps` certifies the values with Bellman steps. Scaling the values at
//! the exits of a block by a factor scales the values within it by no more, so the relative errors
//! of the blocks add up.

use core::ops::Range;

use super::evaluation::{Fill, Pattern};
use super::interval_weights::{IntervalWeights, float, put, set};
use super::process::{ErrorBound, NARROW, Pass, Process, Workspace, entry, open, widest};
use super::qualitative::{Aim, UNDECIDED};
use super::sweeps::{SMALL, Sweeps};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::number::real::truth;
use crate::sparse::matrix::{Index, attempt};
use crate::timed::uniformisation::MAX_ROUNDING;

/// What a kernel outputs for each wanted state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    Value,
    /// Whether the value is above 0, as 0 or 1. Only the signs of the weights matter.
    Support,
    /// The place of the optimal row among the rows of the state.
    Choice,
}

/// The kernel for an optimal value without a bound.
#[derive(Clone, Copy, Debug)]
pub struct Optimum<'a, I> {
    pub process: Process<'a, I>,
    /// The sparsity patterns for evaluating a policy by elimination.
    pub fill: Fill<'a, I>,
    /// For each terminal state, the index of the weight that is its value. These states come before
    /// the first block.
    pub ends: &'a [I],
    /// For each block, the most states on a path through it, or 0 if it has a cycle.
    pub depths: &'a [I],
    /// Starting policies that were found at build time, side by side. Each has the place of a row
    /// for each state.
    pub seeds: &'a [I],
    /// For each cell of a grid over the parameters' ranges, the index of the seed to start from.
    /// The last weight is then the current cell, counted from 1. Empty if there is at most one
    /// seed.
    pub nearest: &'a [I],
    /// The state of each output.
    pub wanted: &'a [I],
    pub aim: Aim,
    pub maximises: bool,
    /// Whether graph analysis was completed at build time and no edge can vanish, so that it need
    /// not be repeated.
    pub is_analysed: bool,
    pub report: Report,
    /// The relative error for which each block is solved.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// The outcome of one improvement step of policy iteration.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Improvement {
    /// Every other row is worse, whatever the rounding.
    Optimal,
    /// No row is clearly better, but some row is within the error of the policy's own.
    Tied,
    /// The policy has changed, or over a box the values are still moving.
    Improved,
}

impl<I: Index> Optimum<'_, I> {
    /// The length of the scratch memory for `run`: the outputs and the status, the `Workspace`, and
    /// room to evaluate a policy.
    pub fn scratch_len(&self) -> usize {
        self.wanted.len() + 1 + self.process.workspace_len() + self.fill.scratch_len()
    }

    /// Leaves the outputs and then a status at the start of `scratch`, as `attempt` describes.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.wanted.len(), scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// Solves at a point if the weights are narrow, and otherwise over their box. Returns the
    /// largest absolute error, or `None` if there is no answer.
    #[inline]
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        let model_weights =
            weights.get(..weights.len().saturating_sub(usize::from(!self.nearest.is_empty())))?;
        let workspace = &mut Workspace::new(memory, self.process.states())?;
        let width = widest(model_weights)?;
        let pass = |direction: Real, input_error: Real| Pass {
            process: self.process,
            weights: IntervalWeights { weights, direction },
            maximises: self.maximises,
            input_error,
        };
        if width <= NARROW {
            let error = self.pass(pass(0.0, self.input_error + width), self.accuracy, workspace);
            if let Some(error) = error.filter(|error| error.relative <= MAX_ROUNDING) {
                return Some(self.write(error, workspace, results));
            }
        }
        let can_enclose =
            pass(1.0, 0.0).is_over_box() && width > 0.0 && self.report != Report::Choice;
        if !can_enclose {
            return None;
        }
        // An accuracy far below the width of the box would not tighten the bounds.
        let accuracy = (width / 256.0).least(1e-4).greatest(self.accuracy);
        for (direction, unknown) in [(-1.0, 0.0), (1.0, self.aim.top())] {
            let error = self.pass(pass(direction, self.input_error), accuracy, workspace);
            for (result, &state) in results.iter_mut().zip(self.wanted) {
                let value = error.map_or(unknown, |_| float(workspace.values, state));
                let end = match error {
                    _ if self.report == Report::Support => truth(value > 0.0),
                    Some(error) if value > 0.0 && value.is_finite() => {
                        value + direction * error.absolute_at(value)
                    }
                    _ => value,
                };
                let low = if direction > 0.0 { result.ends().0 } else { end.greatest(0.0) };
                *result = N::near(end, low, end);
            }
        }
        Some(Real::MAX)
    }

    /// Fills in the results at a point, and returns their largest absolute error.
    #[inline]
    fn write<N: Numeric>(
        &self,
        error: ErrorBound,
        workspace: &Workspace<N>,
        results: &mut [N],
    ) -> Real {
        let mut largest_error: Real = 0.0;
        for (result, &state) in results.iter_mut().zip(self.wanted) {
            let value = float(workspace.values, state);
            *result = match self.report {
                Report::Choice => read(workspace.policy, state.into()),
                Report::Support => N::exact(truth(value > 0.0)),
                Report::Value if N::DIFFERENTIATES || value == 0.0 || value.is_infinite() => {
                    read(workspace.values, state.into())
                }
                Report::Value => {
                    let value_error = error.absolute_at(value);
                    let is_accurate = error.absolute <= MAX_ROUNDING * (value + SMALL);
                    largest_error = largest_error.greatest(value_error);
                    N::near(
                        if is_accurate { value } else { Real::NAN },
                        (value - value_error).greatest(0.0),
                        value + value_error,
                    )
                }
            };
        }
        largest_error
    }

    /// Solves every state, and returns the error of the values. A value is then 0 only where that
    /// is exact. `None` if a block cannot be solved within its budget.
    #[inline]
    fn pass<N: Numeric>(
        &self,
        pass: Pass<I, N>,
        accuracy: Real,
        workspace: &mut Workspace<N>,
    ) -> Option<ErrorBound> {
        workspace.marks.fill(N::exact(0.0));
        // Give the terminal states their values.
        for (state, &end) in (0..u32::MAX).zip(self.ends) {
            let value = pass.weights.number(end, 1.0);
            let value = match value.nudged() {
                Real::MAX.. => N::exact(Real::INFINITY),
                // The graph analysis takes anything smaller for 0.
                tiny if 0.0 < tiny && tiny < Real::MIN_POSITIVE => {
                    value.add(N::exact(Real::MIN_POSITIVE))
                }
                _ => value,
            };
            put(workspace.values, state, value);
            put(workspace.spare, state, value);
        }
        let mut error = ErrorBound { relative: pass.input_error, absolute: Real::MIN_POSITIVE };
        // Pick the starting policy for the current cell of the ranges.
        let cell = pass.weights.weights.last().map_or(0, |cell| cell.ends().0 as u32);
        let first = (entry(self.nearest, cell.wrapping_sub(1)) as usize)
            .wrapping_mul(self.process.states());
        let seeds = self.seeds.get(first..).unwrap_or_default();
        for (number, block) in self.process.each_block() {
            let pattern = self.fill.of_block(number);
            let depth = entry(self.depths, number);
            workspace.sweeps = self.process.most_sweeps(&block, pattern.is_some());
            for state in block.clone() {
                set(workspace.marks, state, UNDECIDED);
                set(workspace.policy, state, entry(seeds, state) as Real);
            }
            if !self.is_analysed || (pattern.is_some() && self.seeds.is_empty()) {
                pass.close_decided(self.aim, &block, workspace);
                if !workspace.may_sweep() {
                    return None;
                }
                for state in block.clone() {
                    put(workspace.spare, state, read(workspace.values, state));
                }
            }
            let sweeps = Sweeps { pass, aim: self.aim, block: block.clone(), accuracy };
            // Every state that is still open has a positive value.
            if self.report == Report::Support {
                open(workspace.marks, &block).for_each(|state| set(workspace.values, state, 0.5));
            } else if depth > 0 && !pass.is_over_box() {
                error =
                    error.followed_by(Self::sweep_once(pass, &block, depth as Real, workspace)?);
            } else {
                let by_policies = pattern
                    .and_then(|pattern| self.iterate_policies(&sweeps, pattern, seeds, workspace));
                error = error.followed_by(by_policies.or_else(|| sweeps.iterate(workspace))?);
            }
            // Close the block. A state that graph analysis left open is positive, even if its value
            // has underflowed.
            for state in block {
                let value = float(workspace.values, state);
                if float(workspace.marks, state) > 0.0 && !N::DIFFERENTIATES {
                    if !value.is_finite() {
                        return None;
                    }
                    set(workspace.values, state, value.greatest(Real::MIN_POSITIVE));
                }
                put(workspace.spare, state, read(workspace.values, state));
                set(workspace.marks, state, 0.0);
            }
            error.absolute += Real::MIN_POSITIVE;
        }
        Some(error)
    }

    /// Solves an acyclic block by one sweep. Each of the `depth` states on a path adds the error of
    /// one Bellman step.
    #[inline]
    fn sweep_once<N: Numeric>(
        pass: Pass<I, N>,
        block: &Range<u32>,
        depth: Real,
        workspace: &mut Workspace<N>,
    ) -> Option<ErrorBound> {
        let mut largest: Real = 1.0;
        for state in open(workspace.marks, block) {
            let (best, place) =
                pass.best(state, |row| pass.row_value(state, row, workspace.values))?;
            set(workspace.policy, state, place as Real);
            let row = pass.process.chosen(state, workspace.policy).filter(|_| N::DIFFERENTIATES);
            put(
                workspace.values,
                state,
                row.map_or(N::exact(best), |row| pass.mean(row, workspace.values)),
            );
            largest = largest.greatest(best);
        }
        let relative = depth * pass.rounding();
        Some(ErrorBound {
            relative: relative * (1.0 + relative),
            absolute: depth * largest * Real::MIN_POSITIVE,
        })
    }

    /// Policy iteration on one block. Returns the error of the values, or `None` if a policy cannot
    /// be evaluated, or the last one cannot be certified.
    #[inline]
    fn iterate_policies<N: Numeric>(
        &self,
        sweeps: &Sweeps<I, N>,
        pattern: Pattern<I>,
        seeds: &[I],
        workspace: &mut Workspace<N>,
    ) -> Option<ErrorBound> {
        let Sweeps { pass, block, .. } = sweeps;
        let evaluate = |workspace: &mut Workspace<N>| {
            pass.evaluate(pattern, block, &[], workspace)
                .filter(|evaluation| evaluation.traps == 0)
                .map(|evaluation| evaluation.error)
        };
        let mut error = None;
        if !self.is_analysed && !seeds.is_empty() && !pass.is_over_box() {
            // At this point the seed may trap a path among the open states. The policy from graph
            // analysis never does, so it is saved as a fallback.
            for state in open(workspace.marks, block) {
                put(workspace.spare, state, read(workspace.policy, state));
                set(workspace.policy, state, entry(seeds, state) as Real);
            }
            error = evaluate(workspace);
            for state in open(workspace.marks, block).filter(|_| error.is_none()) {
                put(workspace.policy, state, read(workspace.spare, state));
            }
        }
        // The rounds are limited, since over a box the choice of the intervals' ends may never
        // settle.
        for _ in 0..block.len().saturating_add(64) {
            if !workspace.may_sweep() {
                return None;
            }
            let error = error.take().or_else(|| evaluate(workspace))?;
            match Self::improve(sweeps, error, workspace)? {
                Improvement::Improved => {}
                _ if pass.is_over_box() => return sweeps.certify(workspace),
                Improvement::Tied if !N::DIFFERENTIATES => {
                    return Some(error.followed_by(sweeps.certify(workspace)?));
                }
                _ => return Some(error),
            }
        }
        None
    }

    /// Switches each state to its best row, if that is better beyond the rounding. Such a switch
    /// never traps a path. `None` if the value of a row is NaN.
    #[inline]
    fn improve<N: Numeric>(
        sweeps: &Sweeps<I, N>,
        error: ErrorBound,
        workspace: &mut Workspace<N>,
    ) -> Option<Improvement> {
        let Sweeps { pass, block, accuracy, .. } = sweeps;
        let sign = pass.sign();
        let rounding = pass.rounding();
        let mut outcome = Improvement::Optimal;
        for state in open(workspace.marks, block) {
            let value = float(workspace.values, state);
            let current_place = float(workspace.policy, state) as u32;
            let (rival, place) = pass.best(state, |row| {
                if row.place == current_place {
                    -sign * Real::INFINITY
                } else {
                    pass.row_value(state, row, workspace.values)
                }
            })?;
            let advantage = sign * (rival - value);
            if advantage > 4.0 * rounding * value + error.absolute {
                set(workspace.policy, state, place as Real);
                outcome = Improvement::Improved;
            } else if advantage >= -2.5 * error.absolute_at(value) - 2.0 * rounding * value {
                outcome = outcome.max(Improvement::Tied);
            }
            // The ends of weights are choices too, which follow the last values.
            if pass.is_over_box() {
                if (value - float(workspace.spare, state)).abs() > accuracy * value {
                    outcome = Improvement::Improved;
                }
                set(workspace.spare, state, value);
            }
        }
        Some(outcome)
    }
}
