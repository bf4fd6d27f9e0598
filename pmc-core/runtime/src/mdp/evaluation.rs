//! The values of one policy, by state elimination without subtraction (Grassmann, Taksar and Heyman).
//!
//! The build has found the entries that any policy can fill, so the memory is fixed. The bound on the
//! rounding is that of O'Cinneide: twice the sum of the relative changes to rows.

use core::ops::Range;

use super::interval_weights::{add_product, float, over, plus, put, times};
use super::process::{Cells, Error, Pass, entry, is_open, span};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, take};

/// The entries that elimination fills. States are numbered from the start of their block.
#[derive(Clone, Copy, Debug)]
pub struct Fill<'a, I> {
    /// For each block, the place of its first state in the lists below, and then the number of all. A
    /// block that would fill in too much has none there.
    pub offsets: &'a [I],
    /// The states, in the order in which they are eliminated.
    pub order: &'a [I],
    /// For each state, those that go into its row, in that order.
    pub earlier_starts: &'a [I],
    pub earlier: &'a [I],
    /// For each state, those that its row then leads to.
    pub later_starts: &'a [I],
    pub later: &'a [I],
}

/// What an evaluation has found beside the values.
#[derive(Clone, Copy)]
pub struct Evaluation<N> {
    pub error: Error,
    /// How many classes of states the policy never leaves.
    pub traps: u32,
    /// The last state of the best of those, and what that earns in a unit of time. A value is then
    /// what is earned before the last state of a class.
    pub root: u32,
    pub gain: N,
}

/// The rows of one block, as far as they have been eliminated.
struct Rows<'m, N> {
    /// What each earns, how long that takes, and its chance of leaving the block.
    earned: &'m mut [N],
    taken: &'m mut [N],
    exits: &'m mut [N],
    /// The entries of the current row, by state.
    current: &'m mut [N],
    /// The entries of the finished ones, as `Fill::later` has them.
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
    /// The numbers that an evaluation takes for the largest block that is eliminated: four for each of its
    /// states, and one for each entry of its closed rows.
    pub fn scratch_len(&self) -> usize {
        let of_block = |ends: &[I]| {
            let [first, end]: [u32; 2] = [ends[0].into(), ends[1].into()];
            let entries = entry(self.later_starts, end) - entry(self.later_starts, first);
            (4 * (end - first) + entries) as usize
        };
        self.offsets.windows(2).map(of_block).max().unwrap_or(0)
    }

    #[inline]
    pub fn of_block(self, block: u32) -> Option<Pattern<'a, I>> {
        let order = self.order.get(span(self.offsets, block)).filter(|order| !order.is_empty())?;
        Some(Pattern { fill: self, offset: entry(self.offsets, block), order })
    }
}

impl<'a, I: Index> Pattern<'a, I> {
    #[inline]
    fn earlier(&self, state: u32) -> &'a [I] {
        let places = span(self.fill.earlier_starts, self.offset.wrapping_add(state));
        self.fill.earlier.get(places).unwrap_or_default()
    }

    /// Also where their entries start.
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
    /// Gives the open states of a block their values under `cells.policy`, and leaves the time to the end
    /// at the start of `cells.rest`. Without `durations`, each row takes 1. Weights lean by `cells.spare`.
    #[inline(never)]
    pub fn evaluate(
        &self,
        pattern: Pattern<I>,
        block: &Range<u32>,
        durations: &[I],
        cells: &mut Cells<N>,
    ) -> Option<Evaluation<N>> {
        let size = pattern.order.len();
        let zero = N::exact(0.0);
        let mut memory = &mut *cells.rest;
        let taken = take(&mut memory, size)?;
        let earned = take(&mut memory, size)?;
        let exits = take(&mut memory, size)?;
        let current = take(&mut memory, size)?;
        current.fill(zero);
        let mut rows = Rows { earned, taken, exits, current, entries: memory };
        let mut found = Evaluation { error: Error::default(), traps: 0, root: 0, gain: zero };
        let mut roundings = 0_usize;
        let mut cycle = 1.0 as Real;
        let states =
            pattern.order.iter().map(|&own| (own.into(), block.start.wrapping_add(own.into())));
        let states = states.filter(|&(_, state)| is_open(cells.marks, state));
        for (own, state) in states.clone() {
            let row = self.process.chosen(state, cells.policy)?;
            let duration = durations.get(self.process.number(state, row.place) as usize);
            let time = duration.map_or(N::exact(1.0), |&time| self.weights.number(time, -1.0));
            let mut sums = [self.weights.number(row.reward, 1.0), time, zero];
            for &[target, weight] in row.edges {
                let rise = if self.leans() {
                    float(cells.spare, target) - float(cells.spare, state)
                } else {
                    0.0
                };
                let weight = self.weights.number(weight, rise);
                if is_open(cells.marks, target) {
                    put(rows.current, target.into().wrapping_sub(block.start), weight);
                } else if weight.nudged() != 0.0 {
                    sums[0] = add_product(sums[0], weight, read(cells.values, target.into()));
                    sums[2] = plus(sums[2], weight);
                }
            }
            let (left, counted) = rows.eliminate(pattern, own, sums);
            roundings = roundings.wrapping_add(counted).wrapping_add(row.edges.len());
            if let Some([earned, time]) = left {
                let gain = over(earned, time);
                if found.traps == 0 || self.sign() * (gain.nudged() - found.gain.nudged()) > 0.0 {
                    (found.root, found.gain, cycle) = (state, gain, time.nudged());
                }
                found.traps = found.traps.wrapping_add(1);
            }
        }
        let mut values = 1.0 + found.gain.nudged();
        let mut longest = 1.0;
        for (own, state) in states.rev() {
            let [value, time] = rows.substitute_back(pattern, own);
            put(cells.values, state, value);
            (values, longest) = (values + value.nudged(), longest + time.nudged());
        }
        // An underflow changes a row by less than the least float, at each visit.
        let absolute = Real::MIN_POSITIVE * size as Real * longest * values / cycle.least(1.0);
        let changes = roundings as Real * 0.5 * Real::EPSILON + size as Real * self.input_error;
        found.error = Error { relative: 2.0 * changes * (1.0 + 2.0 * changes), absolute };
        (absolute.is_finite() && changes < 0.25).then_some(found)
    }
}

impl<N: Numeric> Rows<'_, N> {
    /// Finishes the current row, which has these `earned`, `taken` and `exits`. Gives the first two for a round trip
    /// if it has no way out, and the number of roundings.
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
            // A product and a sum, and how far from 1 the sum of that row may be.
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
        // The sum and the division, and the same again on the way back.
        let own = later.len().wrapping_mul(2).wrapping_add(6);
        (is_trapped.then_some([sums[0], sums[1]]), roundings.wrapping_add(own))
    }

    /// Makes what a row earns and takes the whole of it, once that is so for the later ones.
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
