//! The values of one policy, by state elimination without subtraction (Grassmann, Taksar and
//! Heyman).
//!
//! The entries that any policy can fill in are found at build time, so the memory is fixed.
//!
//! The bound on the rounding follows O'Cinneide. Each step is exact on a chain whose rows differ
//! slightly. A value is a ratio of two polynomials with positive coefficients and degree 1 in each
//! row, so changing a row by a relative e changes the value by at most 2e. The bound is therefore
//! twice the sum of the changes to rows, which are counted as the elimination runs. An underflow
//! changes a row by less than the least float at each visit, and a second column, the expected
//! time, gives the number of visits.

use core::ops::Range;

use super::interval_weights::{add_product, float, over, plus, put, times};
use super::process::{ErrorBound, Pass, Workspace, entry, is_open, span};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, take};

/// The entries that elimination fills. States are numbered from the start of their block.
#[derive(Clone, Copy, Debug)]
pub struct Fill<'a, I> {
    /// For each block, the position of its first state in the lists below, and then their length. A
    /// block that would fill in too much has no states there, and is not eliminated.
    pub offsets: &'a [I],
    /// The states, in the order in which they are eliminated.
    pub order: &'a [I],
    /// For each state, where its part of `earlier` starts.
    pub earlier_starts: &'a [I],
    /// For each state, the states whose rows are substituted into its row, in the order of
    /// elimination.
    pub earlier: &'a [I],
    /// For each state, where its part of `later` starts.
    pub later_starts: &'a [I],
    /// For each state, the states that its row leads to after those substitutions.
    pub later: &'a [I],
}

/// What an evaluation has found beside the values.
#[derive(Clone, Copy)]
pub struct Evaluation<N> {
    pub error: ErrorBound,
    /// The number of bottom strongly connected components among the open states, under the policy.
    pub traps: u32,
    /// The state that was eliminated last in the trap with the best gain. With traps, the value of
    /// a state is the reward until the last state of a trap is reached.
    pub root: u32,
    /// The long-run reward for each unit of time in the trap of `root`.
    pub gain: N,
}

/// The rows of one block, as far as they have been eliminated.
struct EliminatedRows<'m, N> {
    /// For each row, the expected reward.
    earned: &'m mut [N],
    /// For each row, the expected time.
    taken: &'m mut [N],
    /// For each row, the probability of leaving the open states.
    exits: &'m mut [N],
    /// The entries of the current row, by state.
    current: &'m mut [N],
    /// The entries of the finished rows, laid out as `Fill::later`.
    entries: &'m mut [N],
}

/// The part of a `Fill` that belongs to one block.
#[derive(Clone, Copy)]
pub struct Pattern<'a, I> {
    fill: Fill<'a, I>,
    offset: u32,
    order: &'a [I],
}

impl<'a, I: Index> Fill<'a, I> {
    /// The memory that an evaluation needs for the largest block that is eliminated: four numbers
    /// for each state, and one for each entry of the finished rows.
    pub fn scratch_len(&self) -> usize {
        let of_block = |ends: &[I]| {
            let [first, end]: [u32; 2] = [ends[0].into(), ends[1].into()];
            let entries = entry(self.later_starts, end) - entry(self.later_starts, first);
            (4 * (end - first) + entries) as usize
        };
        self.offsets.windows(2).map(of_block).max().unwrap_or(0)
    }

    /// The pattern of a block, or `None` if the block is not eliminated.
    #[inline]
    pub fn of_block(self, block: u32) -> Option<Pattern<'a, I>> {
        let order = self.order.get(span(self.offsets, block)).filter(|order| !order.is_empty())?;
        Some(Pattern { fill: self, offset: entry(self.offsets, block), order })
    }
}

impl<'a, I: Index> Pattern<'a, I> {
    /// The states whose rows are substituted into the row of `state`.
    #[inline]
    fn earlier(&self, state: u32) -> &'a [I] {
        let places = span(self.fill.earlier_starts, self.offset.wrapping_add(state));
        self.fill.earlier.get(places).unwrap_or_default()
    }

    /// The states that the finished row of `state` leads to, and where its entries start in
    /// `EliminatedRows::entries`.
    #[inline]
    fn later(&self, state: u32) -> (&'a [I], usize) {
        let places = span(self.fill.later_starts, self.offset.wrapping_add(state));
        let start = places.start.wrapping_sub(entry(self.fill.later_starts, self.offset) as usize);
        (self.fill.later.get(places).unwrap_or_default(), start)
    }
}

/// Reads an entry, and leaves 0 in its place.
#[inline]
fn remove<N: Numeric>(values: &mut [N], index: impl Index) -> N {
    let place = values.get_mut(index.into() as usize);
    place.map_or(N::exact(Real::NAN), |place| core::mem::replace(place, N::exact(0.0)))
}

impl<I: Index, N: Numeric> Pass<'_, I, N> {
    /// Gives the open states of a block their values under `workspace.policy`, and leaves their
    /// expected times at the start of `workspace.rest`.
    ///
    /// If `durations` is empty, each row takes one unit of time. Over a box, the values in
    /// `workspace.spare` decide which end of each weight is taken. `None` if the memory is too
    /// short, or the error has no useful bound.
    #[inline(never)]
    pub fn evaluate(
        &self,
        pattern: Pattern<I>,
        block: &Range<u32>,
        durations: &[I],
        workspace: &mut Workspace<N>,
    ) -> Option<Evaluation<N>> {
        let size = pattern.order.len();
        let zero = N::exact(0.0);
        let mut memory = &mut *workspace.rest;
        let taken = take(&mut memory, size)?;
        let earned = take(&mut memory, size)?;
        let exits = take(&mut memory, size)?;
        let current = take(&mut memory, size)?;
        current.fill(zero);
        let mut rows = EliminatedRows { earned, taken, exits, current, entries: memory };
        let mut evaluation =
            Evaluation { error: ErrorBound::default(), traps: 0, root: 0, gain: zero };
        let mut roundings = 0_usize;
        let mut round_trip_time = 1.0 as Real;
        let states = pattern
            .order
            .iter()
            .map(|&local| (local.into(), block.start.wrapping_add(local.into())));
        let states = states.filter(|&(_, state)| is_open(workspace.marks, state));
        // Eliminate the open states in order.
        for (local, state) in states.clone() {
            let row = self.process.chosen(state, workspace.policy)?;
            let duration = durations.get(self.process.number(state, row.place) as usize);
            let time = duration.map_or(N::exact(1.0), |&time| self.weights.number(time, -1.0));
            // The reward, the time and the probability of leaving the open states.
            let mut sums = [self.weights.number(row.reward, 1.0), time, zero];
            for &[target, weight] in row.edges {
                let rise = if self.is_over_box() {
                    float(workspace.spare, target) - float(workspace.spare, state)
                } else {
                    0.0
                };
                let weight = self.weights.number(weight, rise);
                if is_open(workspace.marks, target) {
                    put(rows.current, target.into().wrapping_sub(block.start), weight);
                } else if weight.nudged() != 0.0 {
                    sums[0] = add_product(sums[0], weight, read(workspace.values, target.into()));
                    sums[2] = plus(sums[2], weight);
                }
            }
            let (round_trip, counted) = rows.eliminate(pattern, local, sums);
            roundings = roundings.wrapping_add(counted).wrapping_add(row.edges.len());
            if let Some([earned, time]) = round_trip {
                let gain = over(earned, time);
                if evaluation.traps == 0
                    || self.sign() * (gain.nudged() - evaluation.gain.nudged()) > 0.0
                {
                    (evaluation.root, evaluation.gain, round_trip_time) =
                        (state, gain, time.nudged());
                }
                evaluation.traps = evaluation.traps.wrapping_add(1);
            }
        }
        let mut value_sum = 1.0 + evaluation.gain.nudged();
        let mut time_sum = 1.0;
        // Substitute back, from the last state to the first.
        for (local, state) in states.rev() {
            let [value, time] = rows.substitute_back(pattern, local);
            put(workspace.values, state, value);
            value_sum += value.nudged();
            time_sum += time.nudged();
        }
        // An underflow changes a row by less than the least float, at each visit.
        let absolute =
            Real::MIN_POSITIVE * size as Real * time_sum * value_sum / round_trip_time.least(1.0);
        let changes = roundings as Real * 0.5 * Real::EPSILON + size as Real * self.input_error;
        evaluation.error = ErrorBound { relative: 2.0 * changes * (1.0 + 2.0 * changes), absolute };
        (absolute.is_finite() && changes < 0.25).then_some(evaluation)
    }
}

impl<N: Numeric> EliminatedRows<'_, N> {
    /// Finishes the current row: substitutes the earlier rows, drops the self-loop and divides by
    /// the rest. `sums` holds the row's reward, time and probability of leaving.
    ///
    /// Returns the reward and the time of a round trip if the state has no way out, and the number
    /// of roundings.
    #[inline]
    fn eliminate<I: Index>(
        &mut self,
        pattern: Pattern<I>,
        state: u32,
        mut sums: [N; 3],
    ) -> (Option<[N; 2]>, usize) {
        let zero = N::exact(0.0);
        let one = N::exact(1.0);
        let mut roundings = 0_usize;
        for &earlier in pattern.earlier(state) {
            let weight = remove(self.current, earlier);
            if weight == zero {
                continue;
            }
            let (later, start) = pattern.later(earlier.into());
            for (&target, &entry) in later.iter().zip(self.entries.get(start..).unwrap_or_default())
            {
                if let Some(sum) = self.current.get_mut(target.into() as usize) {
                    *sum = add_product(*sum, weight, entry);
                }
            }
            for (sum, column) in sums.iter_mut().zip([&*self.earned, self.taken, self.exits]) {
                *sum = add_product(*sum, weight, read(column, earlier.into()));
            }
            // Count a product and a sum, and how far from 1 the sum of the substituted row may be.
            roundings = roundings.wrapping_add(later.len()).wrapping_add(5);
        }
        remove(self.current, state);
        let (later, start) = pattern.later(state);
        let total =
            later.iter().fold(sums[2], |sum, &target| plus(sum, read(self.current, target.into())));
        let is_trapped = total.nudged() == 0.0;
        let share = if is_trapped { zero } else { over(one, total) };
        for (&target, entry) in later.iter().zip(self.entries.get_mut(start..).unwrap_or_default())
        {
            *entry = times(remove(self.current, target), share);
        }
        put(self.earned, state, times(sums[0], share));
        put(self.taken, state, times(sums[1], share));
        put(self.exits, state, if is_trapped { one } else { times(sums[2], share) });
        // Count the sum and the division, and as many roundings for the back substitution.
        let closing_roundings = later.len().wrapping_mul(2).wrapping_add(6);
        (is_trapped.then_some([sums[0], sums[1]]), roundings.wrapping_add(closing_roundings))
    }

    /// Computes and returns the total reward and time from `state`. The later states must already
    /// have theirs.
    #[inline]
    fn substitute_back<I: Index>(&mut self, pattern: Pattern<I>, state: u32) -> [N; 2] {
        let (later, start) = pattern.later(state);
        let mut earned = read(self.earned, state);
        let mut taken = read(self.taken, state);
        for (&target, &entry) in later.iter().zip(self.entries.get(start..).unwrap_or_default()) {
            // A closed state has no row, and no entry leads to it.
            if entry != N::exact(0.0) {
                earned = add_product(earned, entry, read(self.earned, target.into()));
                taken = add_product(taken, entry, read(self.taken, target.into()));
            }
        }
        put(self.earned, state, earned);
        put(self.taken, state, taken);
        [earned, taken]
    }
}
