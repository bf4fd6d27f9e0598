//! The tables of a decision process, and the memory in which one is solved.

use core::ops::Range;

use super::interval_weights::{IntervalWeights, float};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, Matrix, take};
use crate::timed::uniformisation::EACH_STEP;

/// Weights that are at most this wide, relative to their size, count as points with an error.
pub const NARROW: Real = 1e-6 + 1_024.0 * Real::EPSILON;

#[derive(Clone, Copy, Debug)]
pub struct Process<'a, I> {
    /// A row for each choice, with those of a state side by side. Its weights add up to 1.
    pub matrix: Matrix<'a, I>,
    /// The first edge of each row.
    pub starts: &'a [I],
    /// For each row, the weight that it earns.
    pub rewards: &'a [I],
    /// The first row of each state, and then the number of all.
    pub firsts: &'a [I],
    /// Where the first block of states starts, and where each ends. No edge leads to a later block.
    pub blocks: &'a [I],
    /// The most edges in a row.
    pub degree: u32,
    /// The sweeps that a block may take, however large it is.
    pub base_sweeps: u32,
    /// A small block may take more sweeps, until they have visited so many rows and edges.
    pub work: u32,
}

/// One choice of a state.
#[derive(Clone, Copy)]
pub struct Row<'a, I> {
    /// Its place among those of its state.
    pub place: u32,
    pub reward: I,
    pub edges: &'a [[I; 2]],
}

/// One number of each kind for each state.
pub struct Cells<'m, N> {
    pub values: &'m mut [N],
    /// The place of the row that it takes.
    pub policy: &'m mut [N],
    /// Above 0 while it is being solved: it is then open.
    pub marks: &'m mut [N],
    pub spare: &'m mut [N],
    /// The rest of the memory.
    pub rest: &'m mut [N],
    /// What is left of the block's budget. Every loop over its states takes a sweep from it.
    pub sweeps: u64,
}

/// One pass over a process.
#[derive(Clone, Copy)]
pub struct Pass<'a, I, N> {
    pub process: Process<'a, I>,
    pub weights: IntervalWeights<'a, N>,
    pub maximises: bool,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// A bound on an error, as the sum of two parts.
#[derive(Clone, Copy, Default)]
pub struct Error {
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

/// The largest relative width of a weight. None if one is NaN, or too small for a float.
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

    #[inline]
    pub fn each_block(&self) -> impl Iterator<Item = (u32, Range<u32>)> + use<'a, I> {
        let ends = self.blocks.iter().zip(self.blocks.iter().skip(1));
        (0..u32::MAX).zip(ends.map(|(&start, &end)| start.into()..end.into()))
    }

    #[inline]
    pub fn rows(&self, state: u32) -> impl Iterator<Item = Row<'a, I>> + use<'a, I> {
        let rows = span(self.firsts, state);
        let [lengths, rewards] = [self.matrix.lengths, self.rewards]
            .map(|list| list.get(rows.clone()).unwrap_or_default());
        let start = entry(self.starts, rows.start as u32) as usize;
        let mut rest = self.matrix.edges.get(start..).unwrap_or_default();
        lengths.iter().zip(rewards).enumerate().map(move |(place, (&length, &reward))| {
            let (edges, later) = rest.split_at_checked(length.into() as usize).unwrap_or_default();
            rest = later;
            Row { place: place as u32, reward, edges }
        })
    }

    /// The number of a row among all.
    #[inline]
    pub fn number(&self, state: u32, place: u32) -> u32 {
        entry(self.firsts, state).wrapping_add(place)
    }

    /// The row that a policy takes.
    #[inline]
    pub fn chosen<N: Numeric>(&self, state: u32, policy: &[N]) -> Option<Row<'a, I>> {
        let place = float(policy, state) as u32;
        let row = self.number(state, place);
        let edges = self.matrix.edges.get(span(self.starts, row))?;
        Some(Row { place, reward: *self.rewards.get(row as usize)?, edges })
    }

    /// The numbers that `Cells` takes for its four vectors over the states.
    pub fn cells_len(&self) -> usize {
        4 * (self.firsts.len() - 1)
    }

    /// The most sweeps over a block. If it `is_eliminated`, iteration is only a last resort, which
    /// succeeds soon or not at all.
    pub fn most_sweeps(&self, states: &Range<u32>, is_eliminated: bool) -> u64 {
        let [start, end] = [states.start, states.end].map(|state| entry(self.firsts, state));
        let edges = entry(self.starts, end).wrapping_sub(entry(self.starts, start));
        let size = u64::from(edges) + u64::from(end.wrapping_sub(start));
        let sweeps = (u64::from(self.work) / size.max(128)).max(self.base_sweeps.into());
        let last_resort = (states.len() as u64).saturating_mul(64).saturating_add(1_024);
        if is_eliminated { sweeps.min(last_resort) } else { sweeps }
    }
}

impl<'m, N: Numeric> Cells<'m, N> {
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

    /// Whether its weights lean, as those of a box do. It is known at build time if they cannot.
    #[inline]
    pub fn leans(&self) -> bool {
        N::near(0.0, 0.0, 1.0) != N::exact(0.0) && self.weights.direction != 0.0
    }

    /// Whether doubts about the weights are settled in the scheduler's favour.
    #[inline]
    pub fn helps(&self) -> bool {
        self.weights.direction * self.sign() > 0.0
    }

    /// A bound on the relative error of `worth`.
    #[inline]
    pub fn rounding(&self) -> Real {
        let own = (self.process.degree as Real + EACH_STEP) * Real::EPSILON + self.input_error;
        if self.leans() { 2.0 * own } else { own }
    }

    /// What a row of `state` is worth. Where weights lean, the part of each that is in doubt leads to its
    /// target or stays in the state, whichever moves the value their way (robust value iteration: Iyengar).
    #[inline(always)]
    pub fn worth(&self, state: u32, row: Row<I>, values: &[N]) -> Real {
        // An edge of 0 adds nothing, even if its target is infinite.
        let term = |weight: Real, value: Real| (0.0 as Real).greatest(weight * value);
        let weights = self.weights.weights;
        if !self.leans() {
            let add = |sum: Real, edge: &[I; 2]| {
                sum + term(float(weights, edge[1]), float(values, edge[0]))
            };
            return row.edges.iter().fold(float(weights, row.reward), add);
        }
        let own = float(values, state);
        let add = |(sum, total): (Real, Real), &[target, weight]: &[I; 2]| {
            let (low, high) = self.weights.ends(weight);
            // The enclosure of a quotient may have no upper end, but no probability is above 1.
            let high = high.least(1.0).greatest(low);
            let value = float(values, target);
            let either =
                if self.weights.direction > 0.0 { value.greatest(own) } else { value.least(own) };
            (sum + (term(low, value) + term(high - low, either)), total + high)
        };
        let (sum, total) = row.edges.iter().fold((self.weights.weight(row.reward, 1.0), 0.0), add);
        sum / total
    }

    /// The most that a row of `state` is `worth`, or the least, and the place of the first such row.
    /// None if the worth of any row is unknown, since that row might be the best.
    #[inline(always)]
    pub fn best(&self, state: u32, worth: impl Fn(Row<I>) -> Real) -> Option<(Real, u32)> {
        let sign = self.sign();
        let mut best = (Real::NEG_INFINITY, 0);
        let mut is_known = true;
        for row in self.process.rows(state) {
            let signed = sign * worth(row);
            is_known &= !signed.is_nan();
            best = if signed > best.0 { (signed, row.place) } else { best };
        }
        is_known.then_some((sign * best.0, best.1))
    }
}

impl Error {
    #[inline]
    pub fn and(self, other: Self) -> Self {
        Self {
            relative: self.relative + other.relative + self.relative * other.relative,
            absolute: (self.absolute + other.absolute) * (1.0 + self.relative + other.relative),
        }
    }

    /// That of a value.
    #[inline]
    pub fn of(self, value: Real) -> Real {
        value * (self.relative + 2.0 * Real::EPSILON) + self.absolute
    }
}
