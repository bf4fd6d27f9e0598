//! The optimal gain of one end component: its long-run reward for each unit of time.
//!
//! It is found by policy iteration, or in a large component by relative value iteration (Puterman).
//! The *bias* of a state is what it earns beyond the gain before a fixed state, the root, is
//! reached.
//!
//! The bounds are Odoni's. Let a choice have the reward r, the probabilities P and the duration t.
//! For any biases h, no policy gains more than the maximum of (r + Ph - h)/t over the choices, and
//! a policy that takes the best choices gains at least the minimum. For an evaluated policy that
//! quotient is exactly its gain, so only the other choices add their rounding. What choices without
//! a duration add is bounded by a second iteration, in `most_by_time`.

use super::component::Component;
use super::evaluation::{Evaluation, Pattern};
use super::interval_weights::{
    IntervalWeights, add_product, float, minus, over, plus, put, set, times,
};
use super::process::{ChoiceRow, Pass, Workspace, entry, is_open, open};
use super::qualitative::{Game, WON};
use super::sweeps::SMALL;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;
use crate::timed::uniformisation::MAX_ROUNDING;

/// How often the ends of the intervals are chosen anew over a box. The second choice is usually
/// final.
const BOX_ROUNDS: u32 = 2;

/// The budget of sweeps, for each state, for refining the biases of an evaluated policy.
const SWEEPS_FOR_BIASES: u64 = 4;

/// Whether value iteration changes the policy to suit its values.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Policy {
    Kept,
    Follows,
}

/// A gain, with a lower and an upper bound on it.
pub type Gain<N> = (N, [Real; 2]);

impl<I: Index, N: Numeric> Component<'_, I, N> {
    /// Computes the optimal gain, and leaves a policy that attains it in `workspace.policy`.
    /// Without a `pattern`, it uses value iteration. `None` if no method converges within the
    /// budget.
    pub fn gain(
        &self,
        pattern: Option<Pattern<I>>,
        accuracy: Real,
        workspace: &mut Workspace<N>,
    ) -> Option<Gain<N>> {
        let weights = self.pass.weights;
        // The gain is exactly 0 if no row earns, or if a minimising scheduler can stay without
        // earning.
        let earns = |state: u32| {
            self.rows(state, workspace.marks).any(|row| weights.is_present(row.reward, true))
        };
        let mut is_zero = !open(workspace.marks, &self.block).any(earns);
        for state in open(workspace.marks, &self.block) {
            set(workspace.policy, state, self.rows(state, workspace.marks).next()?.place as Real);
        }
        if !self.pass.maximises && !is_zero {
            self.pass.play(Game { is_free: true, ..Game::STAY }, &self.block, workspace);
            is_zero = self.block.clone().any(|state| float(workspace.marks, state) == WON);
            self.lead_to_winners(workspace);
        }
        if is_zero {
            return Some((N::exact(0.0), [0.0; 2]));
        }
        // Try policy iteration first, with every weight at its upper end.
        let point = Self {
            pass: Pass { weights: IntervalWeights { direction: 0.0, ..weights }, ..self.pass },
            block: self.block.clone(),
            ..*self
        };
        if let Some((pattern, evaluation)) =
            pattern.and_then(|pattern| Some((pattern, point.iterate_policies(pattern, workspace)?)))
        {
            let gain = evaluation.gain.nudged();
            if self.pass.is_over_box() {
                self.keep_biases(gain, workspace);
                return Some((
                    evaluation.gain,
                    [-1.0, 1.0].map(|side| self.bound_over_box(pattern, side, gain, workspace)),
                ));
            }
            let error = evaluation.error.absolute_at(gain);
            let mut beyond = point.advantage_of_others(&evaluation, workspace);
            if !N::DIFFERENTIATES && beyond > accuracy * gain && beyond > 4.0 * error {
                beyond = beyond.least(point.advantage_by_biases(gain, accuracy, workspace));
            }
            if N::DIFFERENTIATES || error + beyond <= 0.25 * MAX_ROUNDING * (gain + SMALL) {
                let [below, above] =
                    if self.pass.maximises { [0.0, beyond] } else { [beyond, 0.0] };
                return Some((
                    evaluation.gain,
                    [(gain - error - below).greatest(0.0), gain + error + above],
                ));
            }
        }
        // Otherwise fall back on value iteration.
        let gain = if self.pass.is_over_box() {
            point.iterate_values(1e-3, workspace)
        } else {
            point.iterate_values(accuracy, workspace)
        }?;
        Some((gain, [-1.0, 1.0].map(|side| self.bound(side, gain.nudged(), workspace))))
    }

    /// The index of the weight that is the duration of `row`.
    #[inline]
    fn duration(&self, state: u32, row: ChoiceRow<I>) -> u32 {
        entry(self.durations, self.pass.process.number(state, row.place))
    }

    /// Policy iteration, which returns the evaluation of its last policy. A policy with several
    /// traps is first led into the best of them. `None` if an evaluation fails or the budget runs
    /// out.
    fn iterate_policies(
        &self,
        pattern: Pattern<I>,
        workspace: &mut Workspace<N>,
    ) -> Option<Evaluation<N>> {
        for _ in 0..self.block.len().saturating_add(64) {
            if !workspace.may_sweep() {
                return None;
            }
            let evaluation = self.pass.evaluate(pattern, &self.block, self.durations, workspace)?;
            if evaluation.traps != 1 {
                set(workspace.marks, evaluation.root, WON);
                self.lead_to_winners(workspace);
                continue;
            }
            let mut has_changed = false;
            for state in open(workspace.marks, &self.block) {
                let mut best_advantage = 0.0;
                let mut best = None;
                for row in self.rows(state, workspace.marks) {
                    let (advantage, size) =
                        self.advantage_of_row(state, row, evaluation.gain.nudged(), workspace);
                    if advantage > best_advantage && advantage > 4.0 * self.pass.rounding() * size {
                        (best_advantage, best) = (advantage, Some(row.place as Real));
                    }
                }
                if let Some(place) = best.filter(|&place| place != float(workspace.policy, state)) {
                    set(workspace.policy, state, place);
                    has_changed = true;
                }
            }
            if !has_changed {
                return Some(evaluation);
            }
        }
        None
    }

    /// Returns by how much `row` is better than the evaluated policy, and the sum of the magnitudes
    /// of the terms, which scales the rounding. A bias is the reward until the root, less the gain
    /// times the time until the root.
    fn advantage_of_row(
        &self,
        state: u32,
        row: ChoiceRow<I>,
        gain: Real,
        workspace: &Workspace<N>,
    ) -> (Real, Real) {
        let weights = self.pass.weights.weights;
        let reward_and_time = |state: u32| {
            [
                float(workspace.values, state),
                float(workspace.rest, state.wrapping_sub(self.block.start)),
            ]
        };
        let edges = row.edges.iter().filter(|edge| float(weights, edge[1]) > 0.0);
        let first = [float(weights, row.reward), float(weights, self.duration(state, row))];
        let [earned, taken] = edges.fold(first, |[earned, taken], &[target, weight]| {
            let [value, time] = reward_and_time(target.into());
            let weight = float(weights, weight);
            [earned + weight * value, taken + weight * time]
        });
        let [value, time] = reward_and_time(state);
        (
            self.pass.sign() * ((earned - value) - gain * (taken - time)),
            earned + value + gain * (taken + time),
        )
    }

    /// A bound on how much better the gain of any policy is than that of the evaluated one.
    fn advantage_of_others(
        &self,
        evaluation: &Evaluation<N>,
        workspace: &mut Workspace<N>,
    ) -> Real {
        let margin = 2.5 * evaluation.error.relative + 2.0 * self.pass.rounding();
        self.most_by_time(workspace, |state, row, workspace| {
            let (advantage, size) =
                self.advantage_of_row(state, row, evaluation.gain.nudged(), workspace);
            let is_chosen = row.place as Real == float(workspace.policy, state);
            if is_chosen {
                0.0
            } else {
                advantage + margin * size + 4.0 * evaluation.error.absolute
            }
        })
    }

    /// A second bound on how much better the gain of any policy is than `gain`. A bias is a
    /// difference of two numbers that are large where the root is far away, so value iteration
    /// first restores its digits.
    fn advantage_by_biases(
        &self,
        gain: Real,
        accuracy: Real,
        workspace: &mut Workspace<N>,
    ) -> Real {
        let sweeps =
            (self.block.len() as u64).saturating_mul(SWEEPS_FOR_BIASES).min(workspace.sweeps / 2);
        self.keep_biases(gain, workspace);
        // Any biases give a bound, whether or not they have settled.
        self.relax(accuracy, sweeps, Policy::Kept, workspace);
        (self.pass.sign() * (self.bound(self.pass.sign(), gain, workspace) - gain)).greatest(0.0)
    }

    /// Turns the rewards and times that an evaluation has left into biases, in `workspace.values`.
    fn keep_biases(&self, gain: Real, workspace: &mut Workspace<N>) {
        for state in open(workspace.marks, &self.block) {
            let time = float(workspace.rest, state.wrapping_sub(self.block.start));
            set(workspace.values, state, float(workspace.values, state) - gain * time);
        }
    }

    /// A bound on one `side` of the gain over a box. It tightens `bound` by evaluating the policy
    /// again with the weights at the ends that the biases favour.
    fn bound_over_box(
        &self,
        pattern: Pattern<I>,
        side: Real,
        mut gain: Real,
        workspace: &mut Workspace<N>,
    ) -> Real {
        let pass =
            Pass { weights: IntervalWeights { direction: side, ..self.pass.weights }, ..self.pass };
        let mut best = self.bound(side, gain, workspace);
        for _ in 0..BOX_ROUNDS {
            open(workspace.marks, &self.block)
                .for_each(|state| set(workspace.spare, state, float(workspace.values, state)));
            let Some(evaluation) = pass.evaluate(pattern, &self.block, self.durations, workspace)
            else {
                break;
            };
            gain = evaluation.gain.nudged();
            self.keep_biases(gain, workspace);
            best = side * (side * best).least(side * self.bound(side, gain, workspace));
        }
        best
    }

    /// An upper bound on the optimal gain if `side` is 1, and a lower bound if it is -1. It holds
    /// for any estimate `gain` and any biases in `workspace.values`.
    fn bound(&self, side: Real, gain: Real, workspace: &mut Workspace<N>) -> Real {
        let weights = IntervalWeights { direction: side, ..self.pass.weights };
        let beyond = self.most_by_time(workspace, |state, row, workspace| {
            // The gain of any one policy bounds the optimum from the worse side.
            if side != self.pass.sign() && row.place as Real != float(workspace.policy, state) {
                return Real::NEG_INFINITY;
            }
            let edges = row.edges.iter().filter(|edge| is_open(workspace.marks, edge[0]));
            let rises = edges.map(|edge| {
                (edge[1].into(), float(workspace.values, edge[0]) - float(workspace.values, state))
            });
            let terms = rises.chain([(row.reward.into(), 1.0), (self.duration(state, row), -gain)]);
            let (sum, size) =
                terms.fold((0.0, 0.0), |(sum, size): (Real, Real), (weight, factor)| {
                    let term = weights.weight(weight, factor) * factor;
                    (sum + term, size + term.abs())
                });
            side * sum + self.pass.rounding() * size + Real::MIN_POSITIVE
        });
        (gain + side * (beyond + Real::EPSILON * (gain.abs() + beyond))).greatest(0.0)
    }

    /// Bounds how much `excess` any policy collects in a unit of time, or returns infinity if it
    /// cannot. `workspace.spare` gets a bound on what each state collects before time next passes.
    fn most_by_time(
        &self,
        workspace: &mut Workspace<N>,
        excess: impl Fn(u32, ChoiceRow<I>, &Workspace<N>) -> Real,
    ) -> Real {
        let weights = self.pass.weights;
        let headroom = 1.0 + 2.0 * self.pass.rounding();
        open(workspace.marks, &self.block).for_each(|state| set(workspace.spare, state, 0.0));
        while workspace.may_sweep() {
            let mut most: Real = 0.0;
            let mut is_settled = true;
            for state in open(workspace.marks, &self.block) {
                let before = float(workspace.spare, state);
                let mut instant: Real = 0.0;
                for row in self.rows(state, workspace.marks) {
                    let edges = row.edges.iter().filter(|edge| is_open(workspace.marks, edge[0]));
                    let onward: Real = edges
                        .map(|edge| weights.ends(edge[1]).1 * float(workspace.spare, edge[0]))
                        .sum();
                    let collected = excess(state, row, workspace) + headroom * onward;
                    match weights.ends(self.duration(state, row)) {
                        _ if collected.is_nan() || collected == Real::INFINITY => {
                            return Real::INFINITY;
                        }
                        (_, 0.0) => instant = instant.greatest(collected),
                        (least, _) => most = most.greatest(collected / least),
                    }
                }
                if instant > before {
                    // A little more than is needed ends the search sooner.
                    set(workspace.spare, state, 1.001 * instant);
                    is_settled = false;
                }
            }
            if is_settled {
                return headroom * most;
            }
        }
        Real::INFINITY
    }

    /// For the best row of `state`, returns what it earns beyond the state's bias, its place and
    /// its duration. If the row takes time, the earnings are for a unit of time. `None` if no row
    /// stays in the component.
    fn best_step(&self, state: u32, workspace: &Workspace<N>) -> Option<(N, u32, Real)> {
        let weights = self.pass.weights;
        let bias = read(workspace.values, state);
        let step = |row: ChoiceRow<I>| {
            let edges = row.edges.iter().filter(|edge| is_open(workspace.marks, edge[0]));
            let earned = edges.fold(weights.number(row.reward, 0.0), |sum, &[target, weight]| {
                add_product(
                    sum,
                    weights.number(weight, 0.0),
                    minus(read(workspace.values, target.into()), bias),
                )
            });
            let time = weights.number(self.duration(state, row), 0.0);
            (
                if time.nudged() > 0.0 { over(earned, time) } else { earned },
                row.place,
                time.nudged(),
            )
        };
        let is_better = |new: N, old: N| self.pass.sign() * (new.nudged() - old.nudged()) > 0.0;
        self.rows(state, workspace.marks)
            .map(step)
            .reduce(|old, new| if is_better(new.0, old.0) { new } else { old })
    }

    /// Estimates the gain by relative value iteration from biases of 0.
    fn iterate_values(&self, accuracy: Real, workspace: &mut Workspace<N>) -> Option<N> {
        open(workspace.marks, &self.block).for_each(|state| set(workspace.values, state, 0.0));
        self.relax(accuracy, workspace.sweeps, Policy::Follows, workspace)
    }

    /// Relative value iteration from the biases in `workspace.values`. Its time step is shorter
    /// than any row's duration, which makes it aperiodic (Schweitzer). Returns the estimated gain,
    /// or `None` if the sweeps run out.
    #[inline(never)]
    fn relax(
        &self,
        accuracy: Real,
        sweeps: u64,
        policy: Policy,
        workspace: &mut Workspace<N>,
    ) -> Option<N> {
        let mut step = Real::INFINITY;
        for state in open(workspace.marks, &self.block) {
            let times = self
                .rows(state, workspace.marks)
                .map(|row| float(self.pass.weights.weights, self.duration(state, row)));
            step = times.filter(|&time| time > 0.0).fold(step, Real::least);
        }
        let mut sweeps_left = sweeps;
        loop {
            let mut gain = None;
            let mut low = Real::INFINITY;
            let mut high = Real::NEG_INFINITY;
            let mut instant_change: Real = 0.0;
            let mut largest_bias: Real = 0.0;
            for state in open(workspace.marks, &self.block) {
                let (earned, place, time) = self.best_step(state, workspace)?;
                if policy == Policy::Follows {
                    set(workspace.policy, state, place as Real);
                }
                largest_bias = largest_bias.greatest(float(workspace.values, state).abs());
                if time > 0.0 {
                    (low, high) = (low.least(earned.nudged()), high.greatest(earned.nudged()));
                    put(workspace.spare, state, minus(earned, *gain.get_or_insert(earned)));
                } else {
                    instant_change = instant_change.greatest(earned.nudged().abs() / step);
                    put(workspace.values, state, plus(read(workspace.values, state), earned));
                    set(workspace.spare, state, 0.0);
                }
            }
            let enough =
                (0.25 * accuracy * low).greatest(8.0 * Real::EPSILON * largest_bias / step);
            if (high - low).greatest(instant_change) <= enough {
                return gain;
            }
            sweeps_left = sweeps_left.checked_sub(1).filter(|_| workspace.may_sweep())?;
            // Time advances only once the biases of the states without a duration have caught up.
            for state in open(workspace.marks, &self.block)
                .filter(|_| instant_change <= 0.125 * (high - low))
            {
                let change = times(N::exact(0.75 * step), read(workspace.spare, state));
                put(workspace.values, state, plus(read(workspace.values, state), change));
            }
        }
    }
}
