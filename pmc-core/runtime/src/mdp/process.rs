//! The tables of a decision process, the memory in which it is solved, and one Bellman step.
//!
//! A *weight* is a probability, a rate or a reward that is known only at run time; the tables hold
//! indices into the list of weights. A *row* is one choice of a state, and its *place* is its
//! position among the rows of that state. States are solved in *blocks*, successors first. A state
//! is *open* while it is being solved, and *closed* otherwise.

use core::ops::Range;

use super::interval_weights::{IntervalWeights, float};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, Matrix, take};
use crate::timed::uniformisation::EACH_STEP;

/// Weights that are at most this wide, relative to their size, count as points with an error.
pub const NARROW: Real = 1e-6 + 1_024.0 * Real::EPSILON;

/// A decision process as constant tables, in compressed sparse rows.
#[derive(Clone, Copy, Debug)]
pub struct Process<'a, I> {
    /// A row for each choice, with the rows of a state side by side. The weights of a row add up to
    /// 1.
    pub matrix: Matrix<'a, I>,
    /// For each row, the index of its first edge, and then the number of edges.
    pub starts: &'a [I],
    /// For each row, the index of the weight that is its reward.
    pub rewards: &'a [I],
    /// For each state, the index of its first row, and then the number of rows.
    pub firsts: &'a [I],
    /// Where the first block of states starts, and where each ends. No edge leads to a later block.
    pub blocks: &'a [I],
    /// The most edges in a row.
    pub degree: u32,
    /// The sweeps that a block may take, however large it is.
    pub base_sweeps: u32,
    /// A small block may take more than `base_sweeps`, until its sweeps have visited this many rows
    /// and edges.
    pub work: u32,
}

/// One choice of a state.
#[derive(Clone, Copy)]
pub struct ChoiceRow<'a, I> {
    /// The position of this row among the rows of its state.
    pub place: u32,
    /// The index of the weight that is the reward.
    pub reward: I,
    /// For each edge, its target state and the index of its weight.
    pub edges: &'a [[I; 2]],
}

/// The scratch memory of a solver: four vectors over the states, and the budget of sweeps.
pub struct Workspace<'m, N> {
    pub values: &'m mut [N],
    /// For each state, the place of the row that it takes.
    pub policy: &'m mut [N],
    /// Above 0 for an open state. The graph searches keep their progress in these marks.
    pub marks: &'m mut [N],
    /// A second vector of values, such as a candidate bound. For the states of solved blocks,
    /// `optimum` keeps it equal to `values`.
    pub spare: &'m mut [N],
    /// The remaining memory, which policy evaluation uses.
    pub rest: &'m mut [N],
    /// What is left of the block's budget. Every loop over its states takes a sweep from it.
    pub sweeps: u64,
}

/// The settings of one solution of a process. A box of weights takes one pass for each bound.
#[derive(Clone, Copy)]
pub struct Pass<'a, I, N> {
    pub process: Process<'a, I>,
    pub weights: IntervalWeights<'a, N>,
    pub maximises: bool,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// A bound on the error of a value: `relative` times the value, plus `absolute`.
#[derive(Clone, Copy, Default)]
pub struct ErrorBound {
    pub relative: Real,
    pub absolute: Real,
}

/// `table[index]`, or 0 where a damaged table would otherwise panic.
#[inline]
pub fn entry<I: Index>(table: &[I], index: u32) -> u32 {
    table.get(index as usize).map_or(0, |&entry| entry.into())
}

/// The range that starts at `starts[index]`, and ends where the next one starts.
#[inline]
pub fn span<I: Index>(starts: &[I], index: u32) -> Range<usize> {
    entry(starts, index) as usize..entry(starts, index.wrapping_add(1)) as usize
}

/// The largest relative width of a weight. `None` if a weight is NaN, or too small for a float.
#[inline]
pub fn widest<N: Numeric>(weights: &[N]) -> Option<Real> {
    weights.iter().try_fold(0.0, |most: Real, weight| match weight.ends() {
        (low, high) if low < high && low < Real::MAX => {
            Some(most.greatest((high - low) / low.abs()))
        }
        (_, 0.0) if weight.magnitude() > 0.0 && !N::HAS_SLOPES => None,
        (low, _) => (!low.is_nan()).then_some(most),
    })
}

impl<'a, I: Index> Process<'a, I> {
    #[inline]
    pub fn states(&self) -> usize {
        self.firsts.len().saturating_sub(1)
    }

    /// The index and the states of each block, in the order in which they are solved.
    #[inline]
    pub fn each_block(&self) -> impl Iterator<Item = (u32, Range<u32>)> + use<'a, I> {
        let ends = self.blocks.iter().zip(self.blocks.iter().skip(1));
        (0..u32::MAX).zip(ends.map(|(&start, &end)| start.into()..end.into()))
    }

    #[inline]
    pub fn rows(&self, state: u32) -> impl Iterator<Item = ChoiceRow<'a, I>> + use<'a, I> {
        let rows = span(self.firsts, state);
        let [lengths, rewards] = [self.matrix.lengths, self.rewards]
            .map(|list| list.get(rows.clone()).unwrap_or_default());
        let start = entry(self.starts, rows.start as u32) as usize;
        let mut rest = self.matrix.edges.get(start..).unwrap_or_default();
        lengths.iter().zip(rewards).enumerate().map(move |(place, (&length, &reward))| {
            let (edges, later) = rest.split_at_checked(length.into() as usize).unwrap_or_default();
            rest = later;
            ChoiceRow { place: place as u32, reward, edges }
        })
    }

    /// The index in `matrix` of the row at `place` among the rows of `state`.
    #[inline]
    pub fn number(&self, state: u32, place: u32) -> u32 {
        entry(self.firsts, state).wrapping_add(place)
    }

    /// The row that `policy` takes in `state`. `None` only if the tables are damaged.
    #[inline]
    pub fn chosen<N: Numeric>(&self, state: u32, policy: &[N]) -> Option<ChoiceRow<'a, I>> {
        let place = float(policy, state) as u32;
        let row = self.number(state, place);
        let edges = self.matrix.edges.get(span(self.starts, row))?;
        Some(ChoiceRow { place, reward: *self.rewards.get(row as usize)?, edges })
    }

    /// The length of the four vectors over the states in a `Workspace`.
    pub fn workspace_len(&self) -> usize {
        4 * (self.firsts.len() - 1)
    }

    /// The budget of sweeps for a block. If its policies can be evaluated by elimination, value
    /// iteration is only a last resort, which succeeds soon or not at all, so the budget is
    /// smaller.
    pub fn most_sweeps(&self, states: &Range<u32>, is_eliminated: bool) -> u64 {
        let [start, end] = [states.start, states.end].map(|state| entry(self.firsts, state));
        let edges = entry(self.starts, end).wrapping_sub(entry(self.starts, start));
        let size = u64::from(edges) + u64::from(end.wrapping_sub(start));
        let sweeps = (u64::from(self.work) / size.max(128)).max(self.base_sweeps.into());
        let last_resort = (states.len() as u64).saturating_mul(64).saturating_add(1_024);
        if is_eliminated { sweeps.min(last_resort) } else { sweeps }
    }
}

impl<'m, N: Numeric> Workspace<'m, N> {
    /// Cuts `memory` into the vectors, with every state closed. `None` if it is too short.
    #[inline]
    pub fn new(mut memory: &'m mut [N], states: usize) -> Option<Self> {
        let values = take(&mut memory, states)?;
        let policy = take(&mut memory, states)?;
        let marks = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        marks.fill(N::exact(0.0));
        Some(Self { values, policy, marks, spare, rest: memory, sweeps: 0 })
    }

    /// Takes one sweep from the budget. False once that is spent, and nothing may then be concluded.
    #[inline]
    pub fn may_sweep(&mut self) -> bool {
        self.sweeps = self.sweeps.saturating_sub(1);
        self.sweeps > 0
    }
}

/// Whether `state` is being solved.
#[inline]
pub fn is_open<N: Numeric>(marks: &[N], state: impl Index) -> bool {
    float(marks, state) > 0.0
}

/// The open states of a block.
#[inline]
pub fn open<'m, N: Numeric>(
    marks: &'m [N],
    block: &Range<u32>,
) -> impl Iterator<Item = u32> + use<'m, N> {
    block.clone().filter(move |&state| is_open(marks, state))
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// 1 if a higher value is better, and otherwise -1.
    #[inline]
    pub fn sign(&self) -> Real {
        if self.maximises { 1.0 } else { -1.0 }
    }

    /// Whether this pass bounds the value over a box, by taking each weight at one end of its
    /// interval. For a number type without intervals, the compiler folds this to false.
    #[inline]
    pub fn is_over_box(&self) -> bool {
        N::near(0.0, 0.0, 1.0) != N::exact(0.0) && self.weights.direction != 0.0
    }

    /// Whether the ends of the intervals are chosen in the scheduler's favour.
    #[inline]
    pub fn favours_scheduler(&self) -> bool {
        self.weights.direction * self.sign() > 0.0
    }

    /// A bound on the relative error of `row_value`. With unit roundoff u and at most d edges in a
    /// row, it is (2d + 12)u plus the error of the weights. Over a box it doubles, because the sum
    /// is divided by a total that has the same error.
    #[inline]
    pub fn rounding(&self) -> Real {
        let of_sum = (self.process.degree as Real + EACH_STEP) * Real::EPSILON + self.input_error;
        if self.is_over_box() { 2.0 * of_sum } else { of_sum }
    }

    /// The reward of a row of `state`, plus the expected value of its targets.
    ///
    /// Over a box, the lower end of each weight leads to its target. The uncertain remainder leads
    /// to the target or stays in `state`, whichever moves the value in the direction of the pass.
    /// This is robust value iteration (Iyengar).
    #[inline(always)]
    pub fn row_value(&self, state: u32, row: ChoiceRow<I>, values: &[N]) -> Real {
        // An edge of 0 adds nothing, even if its target is infinite.
        let term = |weight: Real, value: Real| (0.0 as Real).greatest(weight * value);
        let weights = self.weights.weights;
        if !self.is_over_box() {
            let add = |sum: Real, edge: &[I; 2]| {
                sum + term(float(weights, edge[1]), float(values, edge[0]))
            };
            return row.edges.iter().fold(float(weights, row.reward), add);
        }
        let state_value = float(values, state);
        let add = |(sum, total): (Real, Real), &[target, weight]: &[I; 2]| {
            let (low, high) = self.weights.ends(weight);
            // The enclosure of a quotient may have no upper end, but no probability is above 1.
            let high = high.least(1.0).greatest(low);
            let value = float(values, target);
            let extreme_value = if self.weights.direction > 0.0 {
                value.greatest(state_value)
            } else {
                value.least(state_value)
            };
            (sum + (term(low, value) + term(high - low, extreme_value)), total + high)
        };
        let (sum, total) = row.edges.iter().fold((self.weights.weight(row.reward, 1.0), 0.0), add);
        sum / total
    }

    /// The optimal `row_value` among the rows of `state`, and the place of the first row that
    /// attains it. `None` if the value of any row is NaN, since that row might be the best.
    #[inline(always)]
    pub fn best(
        &self,
        state: u32,
        row_value: impl Fn(ChoiceRow<I>) -> Real,
    ) -> Option<(Real, u32)> {
        let sign = self.sign();
        let mut best = (Real::NEG_INFINITY, 0);
        let mut is_known = true;
        for row in self.process.rows(state) {
            let signed = sign * row_value(row);
            is_known &= !signed.is_nan();
            best = if signed > best.0 { (signed, row.place) } else { best };
        }
        is_known.then_some((sign * best.0, best.1))
    }
}

impl ErrorBound {
    /// The error of a value that suffers both errors, one after the other.
    #[inline]
    pub fn followed_by(self, other: Self) -> Self {
        Self {
            relative: self.relative + other.relative + self.relative * other.relative,
            absolute: (self.absolute + other.absolute) * (1.0 + self.relative + other.relative),
        }
    }

    /// The bound on the absolute error of `value`, with room for the rounding of applying it.
    #[inline]
    pub fn absolute_at(self, value: Real) -> Real {
        value * (self.relative + 2.0 * Real::EPSILON) + self.absolute
    }
}
