//! State elimination as a loop, for a banded chain: one whose edges join only states with nearby
//! numbers.
//!
//! It is the method of Grassmann, Taksar and Heyman on a *front*: the rows and columns of the next
//! few states, which are all that earlier eliminations can have changed. To *close* a row is to
//! drop its self-loop and divide it by the sum of the rest. Probability that cannot leave a state
//! counts as missing the target.
//!
//! Nothing is subtracted, so the rounding is bounded at build time, after O'Cinneide: each step is
//! exact on a chain whose rows differ slightly, and a result changes by at most twice the sum of
//! the relative changes to rows. A pass substitutes four rows at once, with the same roundings as
//! one after the other. With unit roundoff u and a width of w, a row is summed in parts of 8, so
//! closing it counts (8 + ⌈w/8⌉ + 8)u. The first two terms are the sums within a part and over the
//! parts. The last 8 are the row's two exits, its assembly, the term for trapped probability, three
//! for the long-run reward of a trap, and the division.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill, take, unknown_mass};

/// The number of entries that a row has beside its edges: the exits that hit and miss the target,
/// the reward, the long-run reward of trapped probability, and the time. The outputs are these
/// entries of the last state, with a range check in place of the time.
pub const EXTRA_COLUMNS: usize = 5;
/// The entries of a row are summed in parts of this length, to keep the rounding small.
pub const PART: usize = 8;
/// The number of states that are substituted into the front in one pass, which saves reading and
/// writing the front for each.
pub const PANEL: usize = 4;

/// The kernel that eliminates every state in order, and gives the values of the last.
#[derive(Clone, Copy, Debug)]
pub struct Frontal<'a, I> {
    /// Two rows for each state. The first half has each state's edges to later states. The second
    /// half has each state's edges from later states, with the source in place of the target.
    pub matrix: Matrix<'a, I>,
    /// For each state, the index of the weight of its exit to the target.
    pub hits: &'a [I],
    /// For each state, the index of the weight of its exit that misses the target.
    pub misses: &'a [I],
    /// For each state, the index of the weight that is its reward.
    pub rewards: &'a [I],
    /// For each state, the index of the weight that is the time in which it earns its reward.
    pub times: &'a [I],
    /// The size of the front. The numbers of the two states of an edge differ by at most `width -
    /// PANEL`.
    pub width: usize,
    /// Keeps only whether each entry is positive, as 0 or 1, which cannot underflow.
    pub support_only: bool,
    /// Whether the chain has no exit, so that the last state is expected to trap all probability.
    pub is_closed: bool,
}

impl<I: Index> Frontal<'_, I> {
    /// The length of the scratch memory for `run`: the results, and the rows of the panel and the
    /// front.
    pub fn scratch_len(&self) -> usize {
        EXTRA_COLUMNS + (PANEL + self.width) * (self.width + EXTRA_COLUMNS)
    }

    /// Leaves at the start of `scratch`: the probabilities of the two exits, the reward, the
    /// long-run reward of trapped probability, and a range check, which is of moderate size unless
    /// an underflow could have mattered.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        if self.solve(weights, scratch).is_none() {
            scratch.fill(unknown_mass());
        }
    }

    /// Eliminates the states, a panel at a time. `None` if the memory is too short or the tables
    /// are damaged.
    fn solve<N: Numeric>(&self, weights: &[N], mut memory: &mut [N]) -> Option<()> {
        let [leaving, entering] = self.matrix.halves()?;
        let width = self.width.max(1);
        let zero = N::exact(0.0);
        let length = width.checked_add(EXTRA_COLUMNS)?;
        let results = take(&mut memory, EXTRA_COLUMNS)?;
        let panel = take(&mut memory, PANEL.checked_mul(length)?)?;
        // The front is a ring buffer: state s has row s % width, and the same column.
        let front = take(&mut memory, width.checked_mul(length)?)?;
        front.fill(zero);
        let weight = |place: I| read(weights, place.into());
        let mut size = zero;
        let exits = self.hits.iter().zip(self.misses).zip(self.rewards.iter().zip(self.times));
        let mut rows = leaving.each_row().zip(exits);
        let mut columns = entering.each_row();
        for first in (0..leaving.rows()).step_by(PANEL) {
            let slots = [0, 1, 2, 3].map(|place| first.wrapping_add(place) % width);
            // Assemble the panel's columns: add the edges from later states to the front.
            for (&slot, sources) in slots.iter().zip(&mut columns) {
                for &[source, rate] in sources {
                    let row = front.chunks_exact_mut(length).nth(source.into() as usize % width)?;
                    add(row.get_mut(slot)?, weight(rate));
                }
            }
            // Move each row of the panel out of the front, substitute the panel's earlier rows, add
            // its edges and exits, and close it.
            for ((place, &slot), (later, ((&hit, &miss), (&reward, &time)))) in
                slots.iter().enumerate().zip(&mut rows)
            {
                let (closed, rest) = panel.split_at_mut_checked(place.checked_mul(length)?)?;
                let pivot = rest.get_mut(..length)?;
                let row = front.chunks_exact_mut(length).nth(slot)?;
                fill(pivot, row.iter().copied());
                row.fill(zero);
                for (earlier, &slot) in closed.chunks_exact(length).zip(&slots) {
                    let factor = core::mem::replace(pivot.get_mut(slot)?, zero);
                    if factor != zero {
                        pivot
                            .iter_mut()
                            .zip(earlier)
                            .for_each(|(entry, &onward)| add(entry, factor.mass_mul(onward)));
                    }
                }
                let (edges, extras) = pivot.split_at_mut_checked(width)?;
                *edges.get_mut(slot)? = zero;
                for &[target, rate] in later {
                    add(edges.get_mut(target.into() as usize % width)?, weight(rate));
                }
                extras
                    .iter_mut()
                    .zip([weight(hit), weight(miss), weight(reward), zero, weight(time)])
                    .for_each(|(entry, term)| add(entry, term));
                let is_last = first.wrapping_add(place).wrapping_add(1) == leaving.rows();
                add(
                    &mut size,
                    self.close(edges, extras.try_into().ok()?, self.is_closed && is_last),
                );
                if is_last {
                    fill(results, extras.iter().take(EXTRA_COLUMNS - 1).copied().chain([size]));
                    return Some(());
                }
            }
            substitute(front, panel, slots, length)?;
        }
        None
    }

    /// Divides a row by the total with which it leaves its state. Returns the sum of what could
    /// magnify an underflow: that total, the reward and the time.
    fn close<N: Numeric>(
        &self,
        edges: &mut [N],
        extras: &mut [N; EXTRA_COLUMNS],
        is_ordinary_trap: bool,
    ) -> N {
        let [hit, miss, reward, gain, time] = &mut *extras;
        let zero = N::exact(0.0);
        let parts = edges.chunks(PART).map(|part| part.iter().copied().fold(zero, N::mass_add));
        let exits = parts.fold(hit.mass_add(*miss), N::mass_add);
        let trapped = exits.equal(zero);
        if trapped != zero {
            add(miss, trapped);
            // The state is the last of a closed class, so its row describes one round trip.
            add(gain, trapped.mass_mul(reward.mass_div(*time)));
        }
        let total = exits.mass_add(trapped);
        // Over a box the total may reach 0, and an edge that is absent must stay so.
        let share = |entry: &mut N| {
            *entry = if N::HAS_SLOPES && *entry == zero { zero } else { entry.mass_share(total) }
        };
        edges.iter_mut().for_each(share);
        [hit, miss].into_iter().for_each(share);
        [&mut *reward, gain, &mut *time]
            .into_iter()
            .for_each(|payoff| *payoff = payoff.mass_div(total));
        let size = total.mass_add(*reward).mass_add(*time);
        if self.support_only {
            edges.iter_mut().chain(extras).for_each(|entry| *entry = entry.equal(zero).not());
        }
        // An unexpected trap may be an underflow, so it fails the range check.
        if trapped == zero || is_ordinary_trap { size } else { N::exact(Real::MAX) }
    }
}

/// Substitutes the closed rows of a panel for its columns `slots`, in each row of the front.
fn substitute<N: Numeric>(
    front: &mut [N],
    panel: &[N],
    slots: [usize; PANEL],
    length: usize,
) -> Option<()> {
    let zero = N::exact(0.0);
    let mut rows = panel.chunks_exact(length.max(1));
    let pivots = [rows.next()?, rows.next()?, rows.next()?, rows.next()?];
    for row in front.chunks_exact_mut(length.max(1)) {
        // A row also reaches each state of the panel through the panel's earlier states.
        let mut factors = [zero; PANEL];
        for (place, &slot) in slots.iter().enumerate() {
            let through = factors.iter().zip(pivots).take(place);
            let onward = through.map(|(factor, pivot)| factor.mass_mul(read(pivot, slot as u32)));
            *factors.get_mut(place)? = onward.fold(*row.get(slot)?, N::mass_add);
        }
        if factors != [zero; PANEL] {
            let [a, b, c, d] = pivots;
            for (entry, ((&a, &b), (&c, &d))) in
                row.iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d)))
            {
                for (factor, onward) in factors.into_iter().zip([a, b, c, d]) {
                    add(entry, factor.mass_mul(onward));
                }
            }
            for slot in slots {
                *row.get_mut(slot)? = zero;
            }
        }
    }
    Some(())
}

#[inline]
fn add<N: Numeric>(sum: &mut N, term: N) {
    *sum = sum.mass_add(term);
}
