//! The best or worst gain of one end component.
//!
//! It is found by policy iteration, or in a large one by relative value iteration (Puterman). Whatever the
//! biases are, no gain is above the most that one step earns with them, or below the least (Odoni).

use super::component::Component;
use super::evaluation::{Evaluation, Pattern};
use super::interval_weights::{
    IntervalWeights, add_product, float, minus, over, plus, put, set, times,
};
use super::process::{Cells, Pass, Row, entry, is_open, open};
use super::qualitative::{Game, WON};
use super::sweeps::SMALL;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::Index;
use crate::timed::uniformisation::MAX_ROUNDING;

/// How often the ends of the weights are chosen anew. Mostly the second choice stands.
const LEANING_ROUNDS: u32 = 2;

/// The sweeps for each state that may go into the digits of an evaluated policy's biases.
const SWEEPS_FOR_BIASES: u64 = 4;

/// Whether value iteration changes the policy to suit its values.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Policy {
    Kept,
    Follows,
}

/// A gain, with numbers below and above it.
pub type Gain<N> = (N, [Real; 2]);

impl<I: Index, N: Numeric> Component<'_, I, N> {
    /// It leaves a policy that attains it.
    pub fn gain(
        &self,
        pattern: Option<Pattern<I>>,
        accuracy: Real,
        cells: &mut Cells<N>,
    ) -> Option<Gain<N>> {
        let weights = self.pass.weights;
        let earns = |state: u32| {
            self.rows(state, cells.marks).any(|row| weights.is_present(row.reward, true))
        };
        let mut is_zero = !open(cells.marks, &self.block).any(earns);
        for state in open(cells.marks, &self.block) {
            set(cells.policy, state, self.rows(state, cells.marks).next()?.place as Real);
        }
        if !self.pass.maximises && !is_zero {
            self.pass.play(Game { is_free: true, ..Game::STAY }, &self.block, cells);
            is_zero = self.block.clone().any(|state| float(cells.marks, state) == WON);
            self.lead_to_winners(cells);
        }
        if is_zero {
            return Some((N::exact(0.0), [0.0; 2]));
        }
        let point = Self {
            pass: Pass { weights: IntervalWeights { direction: 0.0, ..weights }, ..self.pass },
            block: self.block.clone(),
            ..*self
        };
        if let Some((pattern, found)) =
            pattern.and_then(|pattern| Some((pattern, point.iterate_policies(pattern, cells)?)))
        {
            let gain = found.gain.nudged();
            if self.pass.leans() {
                self.keep_biases(gain, cells);
                return Some((
                    found.gain,
                    [-1.0, 1.0].map(|side| self.leaning_bound(pattern, side, gain, cells)),
                ));
            }
            let error = found.error.of(gain);
            let mut beyond = point.lead_of_others(&found, cells);
            if !N::DIFFERENTIATES && beyond > accuracy * gain && beyond > 4.0 * error {
                beyond = beyond.least(point.lead_by_biases(gain, accuracy, cells));
            }
            if N::DIFFERENTIATES || error + beyond <= 0.25 * MAX_ROUNDING * (gain + SMALL) {
                let [below, above] =
                    if self.pass.maximises { [0.0, beyond] } else { [beyond, 0.0] };
                return Some((
                    found.gain,
                    [(gain - error - below).greatest(0.0), gain + error + above],
                ));
            }
        }
        let gain = if self.pass.leans() {
            point.iterate_values(1e-3, cells)
        } else {
            point.iterate_values(accuracy, cells)
        }?;
        Some((gain, [-1.0, 1.0].map(|side| self.bound(side, gain.nudged(), cells))))
    }

    #[inline]
    fn duration(&self, state: u32, row: Row<I>) -> u32 {
        entry(self.durations, self.pass.process.number(state, row.place))
    }

    /// A policy with several closed classes is first led into the best.
    fn iterate_policies(&self, pattern: Pattern<I>, cells: &mut Cells<N>) -> Option<Evaluation<N>> {
        for _ in 0..self.block.len().saturating_add(64) {
            if !cells.may_sweep() {
                return None;
            }
            let found = self.pass.evaluate(pattern, &self.block, self.durations, cells)?;
            if found.traps != 1 {
                set(cells.marks, found.root, WON);
                self.lead_to_winners(cells);
                continue;
            }
            let mut has_changed = false;
            for state in open(cells.marks, &self.block) {
                let mut most = 0.0;
                let mut best = None;
                for row in self.rows(state, cells.marks) {
                    let (lead, size) = self.lead(state, row, found.gain.nudged(), cells);
                    if lead > most && lead > 4.0 * self.pass.rounding() * size {
                        (most, best) = (lead, Some(row.place as Real));
                    }
                }
                if let Some(place) = best.filter(|&place| place != float(cells.policy, state)) {
                    set(cells.policy, state, place);
                    has_changed = true;
                }
            }
            if !has_changed {
                return Some(found);
            }
        }
        None
    }

    /// By how much a row is better than the evaluated policy, and the size of the terms of that. A bias
    /// is what is earned before the root, less the gain for the time that this takes.
    fn lead(&self, state: u32, row: Row<I>, gain: Real, cells: &Cells<N>) -> (Real, Real) {
        let weights = self.pass.weights.weights;
        let both = |state: u32| {
            [float(cells.values, state), float(cells.rest, state.wrapping_sub(self.block.start))]
        };
        let edges = row.edges.iter().filter(|edge| float(weights, edge[1]) > 0.0);
        let first = [float(weights, row.reward), float(weights, self.duration(state, row))];
        let [earned, taken] = edges.fold(first, |[earned, taken], &[target, weight]| {
            let [value, time] = both(target.into());
            let weight = float(weights, weight);
            [earned + weight * value, taken + weight * time]
        });
        let [value, time] = both(state);
        (
            self.pass.sign() * ((earned - value) - gain * (taken - time)),
            earned + value + gain * (taken + time),
        )
    }

    /// The most by which another policy can beat the evaluated one.
    fn lead_of_others(&self, found: &Evaluation<N>, cells: &mut Cells<N>) -> Real {
        let margin = 2.5 * found.error.relative + 2.0 * self.pass.rounding();
        self.most_by_time(cells, |state, row, cells| {
            let (lead, size) = self.lead(state, row, found.gain.nudged(), cells);
            let is_own = row.place as Real == float(cells.policy, state);
            if is_own { 0.0 } else { lead + margin * size + 4.0 * found.error.absolute }
        })
    }

    /// Another bound on the lead of other policies. A bias is a difference of two numbers that are large
    /// where the root is far away, so value iteration first restores its digits.
    fn lead_by_biases(&self, gain: Real, accuracy: Real, cells: &mut Cells<N>) -> Real {
        let sweeps =
            (self.block.len() as u64).saturating_mul(SWEEPS_FOR_BIASES).min(cells.sweeps / 2);
        self.keep_biases(gain, cells);
        // Any biases give a bound, whether or not they have settled.
        self.relax(accuracy, sweeps, Policy::Kept, cells);
        (self.pass.sign() * (self.bound(self.pass.sign(), gain, cells) - gain)).greatest(0.0)
    }

    /// Turns what an evaluation has left into biases.
    fn keep_biases(&self, gain: Real, cells: &mut Cells<N>) {
        for state in open(cells.marks, &self.block) {
            let time = float(cells.rest, state.wrapping_sub(self.block.start));
            set(cells.values, state, float(cells.values, state) - gain * time);
        }
    }

    /// `bound`, after the biases have followed the weights to their ends.
    fn leaning_bound(
        &self,
        pattern: Pattern<I>,
        side: Real,
        mut gain: Real,
        cells: &mut Cells<N>,
    ) -> Real {
        let pass =
            Pass { weights: IntervalWeights { direction: side, ..self.pass.weights }, ..self.pass };
        let mut best = self.bound(side, gain, cells);
        for _ in 0..LEANING_ROUNDS {
            open(cells.marks, &self.block)
                .for_each(|state| set(cells.spare, state, float(cells.values, state)));
            let Some(found) = pass.evaluate(pattern, &self.block, self.durations, cells) else {
                break;
            };
            gain = found.gain.nudged();
            self.keep_biases(gain, cells);
            best = side * (side * best).least(side * self.bound(side, gain, cells));
        }
        best
    }

    /// A number on one side of the optimal gain, from any estimate of it and any biases in `cells.values`.
    fn bound(&self, side: Real, gain: Real, cells: &mut Cells<N>) -> Real {
        let weights = IntervalWeights { direction: side, ..self.pass.weights };
        let beyond = self.most_by_time(cells, |state, row, cells| {
            // One policy shows what can be had.
            if side != self.pass.sign() && row.place as Real != float(cells.policy, state) {
                return Real::NEG_INFINITY;
            }
            let edges = row.edges.iter().filter(|edge| is_open(cells.marks, edge[0]));
            let rises = edges.map(|edge| {
                (edge[1].into(), float(cells.values, edge[0]) - float(cells.values, state))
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

    /// A bound on what any policy collects of `excess` in a unit of time. `cells.spare` gets one on what
    /// each state collects before time next passes.
    fn most_by_time(
        &self,
        cells: &mut Cells<N>,
        excess: impl Fn(u32, Row<I>, &Cells<N>) -> Real,
    ) -> Real {
        let weights = self.pass.weights;
        let headroom = 1.0 + 2.0 * self.pass.rounding();
        open(cells.marks, &self.block).for_each(|state| set(cells.spare, state, 0.0));
        while cells.may_sweep() {
            let (mut most, mut is_settled): (Real, bool) = (0.0, true);
            for state in open(cells.marks, &self.block) {
                let (before, mut instant): (Real, Real) = (float(cells.spare, state), 0.0);
                for row in self.rows(state, cells.marks) {
                    let edges = row.edges.iter().filter(|edge| is_open(cells.marks, edge[0]));
                    let onward: Real = edges
                        .map(|edge| weights.ends(edge[1]).1 * float(cells.spare, edge[0]))
                        .sum();
                    let own = excess(state, row, cells) + headroom * onward;
                    match weights.ends(self.duration(state, row)) {
                        _ if own.is_nan() || own == Real::INFINITY => return Real::INFINITY,
                        (_, 0.0) => instant = instant.greatest(own),
                        (least, _) => most = most.greatest(own / least),
                    }
                }
                if instant > before {
                    // A little more than is needed ends the search sooner.
                    set(cells.spare, state, 1.001 * instant);
                    is_settled = false;
                }
            }
            if is_settled {
                return headroom * most;
            }
        }
        Real::INFINITY
    }

    /// The best row of a state, with what it earns beyond the bias: at once, or in a unit of time.
    fn best_step(&self, state: u32, cells: &Cells<N>) -> Option<(N, u32, Real)> {
        let weights = self.pass.weights;
        let own = read(cells.values, state);
        let step = |row: Row<I>| {
            let edges = row.edges.iter().filter(|edge| is_open(cells.marks, edge[0]));
            let earned = edges.fold(weights.number(row.reward, 0.0), |sum, &[target, weight]| {
                add_product(
                    sum,
                    weights.number(weight, 0.0),
                    minus(read(cells.values, target.into()), own),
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
        self.rows(state, cells.marks)
            .map(step)
            .reduce(|old, new| if is_better(new.0, old.0) { new } else { old })
    }

    /// Relative value iteration, in steps that are shorter than any row, so that it has no period (Schweitzer).
    fn iterate_values(&self, accuracy: Real, cells: &mut Cells<N>) -> Option<N> {
        open(cells.marks, &self.block).for_each(|state| set(cells.values, state, 0.0));
        self.relax(accuracy, cells.sweeps, Policy::Follows, cells)
    }

    /// Relative value iteration from the biases in `cells.values`. None if the sweeps run out.
    #[inline(never)]
    fn relax(
        &self,
        accuracy: Real,
        sweeps: u64,
        policy: Policy,
        cells: &mut Cells<N>,
    ) -> Option<N> {
        let mut step = Real::INFINITY;
        for state in open(cells.marks, &self.block) {
            let times = self
                .rows(state, cells.marks)
                .map(|row| float(self.pass.weights.weights, self.duration(state, row)));
            step = times.filter(|&time| time > 0.0).fold(step, Real::least);
        }
        let mut left = sweeps;
        loop {
            let mut gain = None;
            let mut low = Real::INFINITY;
            let mut high = Real::NEG_INFINITY;
            let (mut unrest, mut largest): (Real, Real) = (0.0, 0.0);
            for state in open(cells.marks, &self.block) {
                let (earned, place, time) = self.best_step(state, cells)?;
                if policy == Policy::Follows {
                    set(cells.policy, state, place as Real);
                }
                largest = largest.greatest(float(cells.values, state).abs());
                if time > 0.0 {
                    (low, high) = (low.least(earned.nudged()), high.greatest(earned.nudged()));
                    put(cells.spare, state, minus(earned, *gain.get_or_insert(earned)));
                } else {
                    unrest = unrest.greatest(earned.nudged().abs() / step);
                    put(cells.values, state, plus(read(cells.values, state), earned));
                    set(cells.spare, state, 0.0);
                }
            }
            let enough = (0.25 * accuracy * low).greatest(8.0 * Real::EPSILON * largest / step);
            if (high - low).greatest(unrest) <= enough {
                return gain;
            }
            left = left.checked_sub(1).filter(|_| cells.may_sweep())?;
            // Time passes only once the states without any have caught up.
            for state in open(cells.marks, &self.block).filter(|_| unrest <= 0.125 * (high - low)) {
                let change = times(N::exact(0.75 * step), read(cells.spare, state));
                put(cells.values, state, plus(read(cells.values, state), change));
            }
        }
    }
}
