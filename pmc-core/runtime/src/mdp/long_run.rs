//! The optimal gain in each maximal end component: its long-run reward for each unit of time.
//!
//! Where edges can vanish, `component` finds the components at run time. `gain` solves each of
//! them, and explains why its bounds hold.

use super::component::{Component, DONE};
use super::evaluation::Fill;
use super::gain::Gain;
use super::interval_weights::{IntervalWeights, put};
use super::optimum::Report;
use super::process::{NARROW, Pass, Process, Workspace, is_open, open, widest};
use super::sweeps::SMALL;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, attempt};
use crate::timed::uniformisation::MAX_ROUNDING;

/// The kernel for optimal gains. State 0 stands for everything outside the blocks, and every other
/// state has an output.
#[derive(Clone, Copy, Debug)]
pub struct LongRun<'a, I> {
    /// The process, in which a block holds the states that can share an end component.
    pub process: Process<'a, I>,
    /// The sparsity patterns for evaluating a policy by elimination.
    pub fill: Fill<'a, I>,
    /// For each row, the index of the weight that is its duration. Either every row of a state
    /// takes time, or none.
    pub durations: &'a [I],
    pub maximises: bool,
    /// Whether each block is an end component at every point.
    pub is_analysed: bool,
    /// What to output. A state in no component gets the worst value: 0, or infinity when
    /// minimising.
    pub report: Report,
    /// The relative error to aim for.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

impl<I: Index> LongRun<'_, I> {
    /// The length of the scratch memory for `run`: an output for each state after the first, the
    /// status, the `Workspace`, and room to evaluate a policy.
    pub fn scratch_len(&self) -> usize {
        let states = self.process.firsts.len() - 1;
        (states - 1) + 1 + self.process.workspace_len() + self.fill.scratch_len()
    }

    /// Leaves the outputs and then a status at the start of `scratch`, as `attempt` describes.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        let outputs = self.process.states().saturating_sub(1);
        attempt(outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// Returns the largest absolute error of a gain, or `None` if a weight is unusable or a
    /// component cannot be solved within its budget.
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        let workspace = &mut Workspace::new(memory, self.process.states())?;
        let width = widest(weights)?;
        // The search counts every uncertain edge against a component, so what it finds is a
        // component at every point of a box.
        let is_box = width > NARROW;
        let worse = if self.maximises { -1.0 } else { 1.0 };
        let pass = Pass {
            process: self.process,
            weights: IntervalWeights { weights, direction: if is_box { worse } else { 0.0 } },
            maximises: self.maximises,
            input_error: self.input_error + if is_box { 0.0 } else { width },
        };
        let worst_value =
            if self.maximises || self.report == Report::Choice { 0.0 } else { Real::INFINITY };
        let mut error: Real = 0.0;
        results.fill(N::exact(worst_value));
        for (number, block) in self.process.each_block() {
            let component = Component { pass, durations: self.durations, block: block.clone() };
            let pattern = self.fill.of_block(number);
            let mut uncertain_edges = block
                .clone()
                .map(|state| component.count_uncertain_edges(state, |_| true))
                .fold(0, usize::wrapping_add);
            for root in block.clone() {
                // Each search and each component has a budget of its own.
                workspace.sweeps = self.process.most_sweeps(&block, pattern.is_some());
                let is_found = component.find(root, self.is_analysed, workspace);
                if !workspace.may_sweep() {
                    return None;
                } else if !is_found {
                    continue;
                }
                let (gain, [low, high]): Gain<N> = component
                    .gain(pattern, self.accuracy, workspace)
                    .filter(|_| workspace.sweeps > 0)?;
                let value = gain.nudged();
                let is_accurate = high - low <= MAX_ROUNDING * (low + SMALL);
                error = error.greatest((high - value).greatest(value - low));
                for state in open(workspace.marks, &block) {
                    uncertain_edges = uncertain_edges.wrapping_sub(
                        component.count_uncertain_edges(state, |target| {
                            is_open(workspace.marks, target)
                        }),
                    );
                    let result = match self.report {
                        Report::Choice if is_accurate => read(workspace.policy, state),
                        _ if N::DIFFERENTIATES => gain,
                        _ => N::near(if is_accurate { value } else { Real::NAN }, low, high),
                    };
                    put(results, state.wrapping_sub(1), result);
                }
                component.mark_open(DONE, workspace);
            }
            // An edge outside the components that is 0 in only a part of the box may form a better
            // component there, so only the bound on the worse side holds.
            for state in block.filter(|_| uncertain_edges > 0).map(|state| state.wrapping_sub(1)) {
                let (low, high) = read(results, state).ends();
                let (low, high) = if self.maximises { (low, Real::INFINITY) } else { (0.0, high) };
                put(results, state, N::near(Real::NAN, low, high));
            }
        }
        Some(error)
    }
}
