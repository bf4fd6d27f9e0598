//! The best or worst gain in each maximal end component: what it earns in a unit of time, in the long run.
//!
//! Where edges can vanish, the components are found at the point.

use super::component::{Component, DONE};
use super::evaluation::Fill;
use super::gain::Gain;
use super::interval_weights::{IntervalWeights, put};
use super::optimum::Report;
use super::process::{Cells, NARROW, Pass, Process, is_open, open, widest};
use super::sweeps::SMALL;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, attempt};
use crate::timed::uniformisation::MAX_ROUNDING;

/// It gives an output for each state after the first, which stands for all that lie outside.
#[derive(Clone, Copy, Debug)]
pub struct LongRun<'a, I> {
    /// A block has the states that can share an end component.
    pub process: Process<'a, I>,
    pub fill: Fill<'a, I>,
    /// For each row, the weight that is its duration. Either every row of a state takes time, or none.
    pub durations: &'a [I],
    pub maximises: bool,
    /// Whether each block is an end component at every point.
    pub is_analysed: bool,
    /// A state outside the components gets the worst value: 0, or infinity.
    pub report: Report,
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

impl<I: Index> LongRun<'_, I> {
    /// The numbers that `run` takes from its scratch memory: an output for each state after the first,
    /// the status, the `Cells`, and room to evaluate a policy.
    pub fn scratch_len(&self) -> usize {
        let states = self.process.firsts.len() - 1;
        (states - 1) + 1 + self.process.cells_len() + self.fill.scratch_len()
    }

    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        let outputs = self.process.states().saturating_sub(1);
        attempt(outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        let cells = &mut Cells::new(memory, self.process.states())?;
        let width = widest(weights)?;
        // A component that is found in spite of every doubt is one at every point of a box.
        let is_box = width > NARROW;
        let worse = if self.maximises { -1.0 } else { 1.0 };
        let pass = Pass {
            process: self.process,
            weights: IntervalWeights { weights, direction: if is_box { worse } else { 0.0 } },
            maximises: self.maximises,
            input_error: self.input_error + if is_box { 0.0 } else { width },
        };
        let none =
            if self.maximises || self.report == Report::Choice { 0.0 } else { Real::INFINITY };
        let mut error: Real = 0.0;
        results.fill(N::exact(none));
        for (number, block) in self.process.each_block() {
            let component = Component { pass, durations: self.durations, block: block.clone() };
            let pattern = self.fill.of_block(number);
            let mut doubts = block
                .clone()
                .map(|state| component.doubts(state, |_| true))
                .fold(0, usize::wrapping_add);
            for root in block.clone() {
                // Each search and each component has a budget of its own.
                cells.sweeps = self.process.most_sweeps(&block, pattern.is_some());
                let is_found = component.find(root, self.is_analysed, cells);
                if !cells.may_sweep() {
                    return None;
                } else if !is_found {
                    continue;
                }
                let (gain, [low, high]): Gain<N> =
                    component.gain(pattern, self.accuracy, cells).filter(|_| cells.sweeps > 0)?;
                let value = gain.nudged();
                let is_accurate = high - low <= MAX_ROUNDING * (low + SMALL);
                error = error.greatest((high - value).greatest(value - low));
                for state in open(cells.marks, &block) {
                    doubts = doubts.wrapping_sub(
                        component.doubts(state, |target| is_open(cells.marks, target)),
                    );
                    let result = match self.report {
                        Report::Choice if is_accurate => read(cells.policy, state),
                        _ if N::DIFFERENTIATES => gain,
                        _ => N::near(if is_accurate { value } else { Real::NAN }, low, high),
                    };
                    put(results, state.wrapping_sub(1), result);
                }
                component.mark_open(DONE, cells);
            }
            // An edge in doubt outside those may make a better one.
            for state in block.filter(|_| doubts > 0).map(|state| state.wrapping_sub(1)) {
                let (low, high) = read(results, state).ends();
                let (low, high) = if self.maximises { (low, Real::INFINITY) } else { (0.0, high) };
                put(results, state, N::near(Real::NAN, low, high));
            }
        }
        Some(error)
    }
}
