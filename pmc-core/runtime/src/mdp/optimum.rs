//! The best or worst value without a bound, one block of states after the other.
//!
//! The graph settles what it can. A block without a cycle takes one sweep. One that can be eliminated
//! takes policy iteration (Howard), and the step that finds nothing to improve certifies it, unless
//! choices tie. `sweeps` does the rest. A box of weights takes a pass for each of its two bounds.

use core::ops::Range;

use super::evaluation::{Fill, Pattern};
use super::interval_weights::{IntervalWeights, float, put, set};
use super::process::{Cells, Error, NARROW, Pass, Process, entry, open, widest};
use super::qualitative::{Aim, PLAYS};
use super::sweeps::{SMALL, Sweeps};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::number::real::truth;
use crate::sparse::matrix::{Index, attempt};
use crate::timed::uniformisation::MAX_ROUNDING;

/// What a loop gives for each wanted state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    Value,
    /// Whether that is above 0. The weights need only say the same.
    Support,
    /// The place of the row to take.
    Choice,
}

#[derive(Clone, Copy, Debug)]
pub struct Optimum<'a, I> {
    pub process: Process<'a, I>,
    pub fill: Fill<'a, I>,
    /// For each state before the first block, the weight that is its value.
    pub ends: &'a [I],
    /// For each block, the most states on a path through it, or 0 if it has a cycle.
    pub depths: &'a [I],
    /// Good policies that the build has found: for each, the place of a row for each state.
    pub seeds: &'a [I],
    /// If there are several, the one for each cell of the ranges. The last weight is the cell, from 1.
    pub nearest: &'a [I],
    pub wanted: &'a [I],
    pub aim: Aim,
    pub maximises: bool,
    /// Whether the build has left nothing for the graph to decide, and no edge can vanish.
    pub is_analysed: bool,
    pub report: Report,
    /// The relative error for which each block is solved.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// What a step of policy iteration has found.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    /// Every other row is worse, whatever the rounding.
    Optimal,
    Tied,
    Improved,
}

impl<I: Index> Optimum<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, the `Cells`,
    /// and room to evaluate a policy.
    pub fn scratch_len(&self) -> usize {
        self.wanted.len() + 1 + self.process.cells_len() + self.fill.scratch_len()
    }

    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.wanted.len(), scratch, |results, memory| self.solve(weights, results, memory));
    }

    #[inline]
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        let own =
            weights.get(..weights.len().saturating_sub(usize::from(!self.nearest.is_empty())))?;
        let cells = &mut Cells::new(memory, self.process.states())?;
        let width = widest(own)?;
        let pass = |direction: Real, input_error: Real| {
            let process = self.process;
            let maximises = self.maximises;
            Pass {
                process,
                weights: IntervalWeights { weights, direction },
                maximises,
                input_error,
            }
        };
        if width <= NARROW {
            let error = self.pass(pass(0.0, self.input_error + width), self.accuracy, cells);
            if let Some(error) = error.filter(|error| error.relative <= MAX_ROUNDING) {
                return Some(self.write(error, cells, results));
            }
        }
        (pass(1.0, 0.0).leans() && width > 0.0 && self.report != Report::Choice).then_some(())?;
        // More digits than a box is wide would tell nothing.
        let accuracy = (width / 256.0).least(1e-4).greatest(self.accuracy);
        for (direction, unknown) in [(-1.0, 0.0), (1.0, self.aim.top())] {
            let error = self.pass(pass(direction, self.input_error), accuracy, cells);
            for (result, &state) in results.iter_mut().zip(self.wanted) {
                let value = error.map_or(unknown, |_| float(cells.values, state));
                let end = match error {
                    _ if self.report == Report::Support => truth(value > 0.0),
                    Some(error) if value > 0.0 && value.is_finite() => {
                        value + direction * error.of(value)
                    }
                    _ => value,
                };
                let low = if direction > 0.0 { result.ends().0 } else { end.greatest(0.0) };
                *result = N::near(end, low, end);
            }
        }
        Some(Real::MAX)
    }

    /// Fills in the results at a point. Gives their largest error.
    #[inline]
    fn write<N: Numeric>(&self, error: Error, cells: &Cells<N>, results: &mut [N]) -> Real {
        let mut most: Real = 0.0;
        for (result, &state) in results.iter_mut().zip(self.wanted) {
            let value = float(cells.values, state);
            *result = match self.report {
                Report::Choice => read(cells.policy, state.into()),
                Report::Support => N::exact(truth(value > 0.0)),
                Report::Value if N::DIFFERENTIATES || value == 0.0 || value.is_infinite() => {
                    read(cells.values, state.into())
                }
                Report::Value => {
                    let own = error.of(value);
                    let is_accurate = error.absolute <= MAX_ROUNDING * (value + SMALL);
                    most = most.greatest(own);
                    N::near(
                        if is_accurate { value } else { Real::NAN },
                        (value - own).greatest(0.0),
                        value + own,
                    )
                }
            };
        }
        most
    }

    /// Solves every state. A value is then 0 only where that is exact. Errors add up from block to block,
    /// since scaling the ends of a block scales its values by no more.
    #[inline]
    fn pass<N: Numeric>(
        &self,
        pass: Pass<I, N>,
        accuracy: Real,
        cells: &mut Cells<N>,
    ) -> Option<Error> {
        cells.marks.fill(N::exact(0.0));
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
            put(cells.values, state, value);
            put(cells.spare, state, value);
        }
        let mut error = Error { relative: pass.input_error, absolute: Real::MIN_POSITIVE };
        let cell = pass.weights.weights.last().map_or(0, |cell| cell.ends().0 as u32);
        let first = (entry(self.nearest, cell.wrapping_sub(1)) as usize)
            .wrapping_mul(self.process.states());
        let seeds = self.seeds.get(first..).unwrap_or_default();
        for (number, block) in self.process.each_block() {
            let pattern = self.fill.of_block(number);
            let depth = entry(self.depths, number);
            cells.sweeps = self.process.most_sweeps(&block, pattern.is_some());
            for state in block.clone() {
                set(cells.marks, state, PLAYS);
                set(cells.policy, state, entry(seeds, state) as Real);
            }
            if !self.is_analysed || (pattern.is_some() && self.seeds.is_empty()) {
                pass.close_decided(self.aim, &block, cells);
                if !cells.may_sweep() {
                    return None;
                }
                block.clone().for_each(|state| put(cells.spare, state, read(cells.values, state)));
            }
            let sweeps = Sweeps { pass, aim: self.aim, block: block.clone(), accuracy };
            if self.report == Report::Support {
                open(cells.marks, &block).for_each(|state| set(cells.values, state, 0.5));
            } else if depth > 0 && !pass.leans() {
                error = error.and(Self::sweep_once(pass, &block, depth as Real, cells)?);
            } else {
                let own = pattern
                    .and_then(|pattern| self.iterate_policies(&sweeps, pattern, seeds, cells));
                error = error.and(own.or_else(|| sweeps.iterate(cells))?);
            }
            for state in block {
                let value = float(cells.values, state);
                if float(cells.marks, state) > 0.0 && !N::DIFFERENTIATES {
                    if !value.is_finite() {
                        return None;
                    }
                    set(cells.values, state, value.greatest(Real::MIN_POSITIVE));
                }
                put(cells.spare, state, read(cells.values, state));
                set(cells.marks, state, 0.0);
            }
            error.absolute += Real::MIN_POSITIVE;
        }
        Some(error)
    }

    #[inline]
    fn sweep_once<N: Numeric>(
        pass: Pass<I, N>,
        block: &Range<u32>,
        depth: Real,
        cells: &mut Cells<N>,
    ) -> Option<Error> {
        let mut largest: Real = 1.0;
        for state in open(cells.marks, block) {
            let (best, place) = pass.best(state, |row| pass.worth(state, row, cells.values))?;
            set(cells.policy, state, place as Real);
            let row = pass.process.chosen(state, cells.policy).filter(|_| N::DIFFERENTIATES);
            put(
                cells.values,
                state,
                row.map_or(N::exact(best), |row| pass.mean(row, cells.values)),
            );
            largest = largest.greatest(best);
        }
        let relative = depth * pass.rounding();
        Some(Error {
            relative: relative * (1.0 + relative),
            absolute: depth * largest * Real::MIN_POSITIVE,
        })
    }

    /// None if a policy cannot be evaluated, or the last cannot be certified.
    #[inline]
    fn iterate_policies<N: Numeric>(
        &self,
        sweeps: &Sweeps<I, N>,
        pattern: Pattern<I>,
        seeds: &[I],
        cells: &mut Cells<N>,
    ) -> Option<Error> {
        let Sweeps { pass, block, .. } = sweeps;
        let evaluate = |cells: &mut Cells<N>| {
            pass.evaluate(pattern, block, &[], cells)
                .filter(|found| found.traps == 0)
                .map(|found| found.error)
        };
        let mut error = None;
        if !self.is_analysed && !seeds.is_empty() && !pass.leans() {
            // The seeds may be trapped at this point, and the choices that the graph has left are not.
            for state in open(cells.marks, block) {
                put(cells.spare, state, read(cells.policy, state));
                set(cells.policy, state, entry(seeds, state) as Real);
            }
            error = evaluate(cells);
            for state in open(cells.marks, block).filter(|_| error.is_none()) {
                put(cells.policy, state, read(cells.spare, state));
            }
        }
        // Weights that lean may never come to rest.
        for _ in 0..block.len().saturating_add(64) {
            if !cells.may_sweep() {
                return None;
            }
            let error = error.take().or_else(|| evaluate(cells))?;
            match Self::improve(sweeps, error, cells)? {
                Step::Improved => {}
                _ if pass.leans() => return sweeps.certify(cells),
                Step::Tied if !N::DIFFERENTIATES => return Some(error.and(sweeps.certify(cells)?)),
                _ => return Some(error),
            }
        }
        None
    }

    /// Gives each state its best row, if that is clearly better. No path is trapped by such a change.
    #[inline]
    fn improve<N: Numeric>(
        sweeps: &Sweeps<I, N>,
        error: Error,
        cells: &mut Cells<N>,
    ) -> Option<Step> {
        let Sweeps { pass, block, accuracy, .. } = sweeps;
        let sign = pass.sign();
        let rounding = pass.rounding();
        let mut step = Step::Optimal;
        for state in open(cells.marks, block) {
            let value = float(cells.values, state);
            let own = float(cells.policy, state) as u32;
            let (rival, place) = pass.best(state, |row| match row.place == own {
                true => -sign * Real::INFINITY,
                false => pass.worth(state, row, cells.values),
            })?;
            let gain = sign * (rival - value);
            if gain > 4.0 * rounding * value + error.absolute {
                set(cells.policy, state, place as Real);
                step = Step::Improved;
            } else if gain >= -2.5 * error.of(value) - 2.0 * rounding * value {
                step = step.max(Step::Tied);
            }
            // The ends of weights are choices too, which follow the last values.
            if pass.leans() {
                if (value - float(cells.spare, state)).abs() > accuracy * value {
                    step = Step::Improved;
                }
                set(cells.spare, state, value);
            }
        }
        Some(step)
    }
}
