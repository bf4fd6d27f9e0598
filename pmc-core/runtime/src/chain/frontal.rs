//! State elimination as a loop, for a chain whose edges join only states with near numbers.
//!
//! It is the method of Grassmann, Taksar and Heyman on a *front*: the rows and columns of the next few
//! states, which are all that earlier removals can have changed. Nothing is subtracted, and its rounding
//! is bounded at build time. Mass that cannot leave a state counts as missing the target.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, fill, take, unknown_mass};

/// What a row has beside its edges. The outputs are those of the last state, with a size in place of the time.
pub const OWN: usize = 5;
/// A sum of exits is made of parts of this length, to keep its rounding small.
pub const PART: usize = 8;
/// So many states go into the other rows in one pass, which saves reading and writing those for each.
pub const PANEL: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Frontal<'a, I> {
    /// For each state its edges to later ones, and then for each the edges from later ones, by their source.
    pub matrix: Matrix<'a, I>,
    /// For each state, the weight of its exit to the target.
    pub hits: &'a [I],
    /// The same for its other exit.
    pub misses: &'a [I],
    /// The same for what it earns, and for the time that this takes.
    pub rewards: &'a [I],
    pub times: &'a [I],
    /// The numbers of the states of an edge differ by at most this, less `PANEL`.
    pub width: usize,
    /// Keeps only whether each entry is positive, as 0 or 1, which cannot underflow.
    pub support_only: bool,
    /// Whether there is no exit, so that the last state traps all mass at any ordinary point.
    pub is_closed: bool,
}

impl<I: Index> Frontal<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the results, and the rows of the panel and the front.
    pub fn scratch_len(&self) -> usize {
        OWN + (PANEL + self.width) * (self.width + OWN)
    }

    /// Leaves at the start of `scratch`: the chances of the two exits, the reward, the long-run reward of
    /// trapped mass, and a size that is moderate unless an underflow could have mattered.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        if self.solve(weights, scratch).is_none() {
            scratch.fill(unknown_mass());
        }
    }

    fn solve<N: Numeric>(&self, weights: &[N], mut memory: &mut [N]) -> Option<()> {
        let [leaving, entering] = self.matrix.halves()?;
        let width = self.width.max(1);
        let zero = N::exact(0.0);
        let length = width.checked_add(OWN)?;
        let results = take(&mut memory, OWN)?;
        let panel = take(&mut memory, PANEL.checked_mul(length)?)?;
        // The state s has the row s % width, and the same column.
        let front = take(&mut memory, width.checked_mul(length)?)?;
        front.fill(zero);
        let weight = |place: I| read(weights, place.into());
        let mut size = zero;
        let exits = self.hits.iter().zip(self.misses).zip(self.rewards.iter().zip(self.times));
        let mut rows = leaving.each_row().zip(exits);
        let mut columns = entering.each_row();
        for first in (0..leaving.rows()).step_by(PANEL) {
            let slots = [0, 1, 2, 3].map(|place| first.wrapping_add(place) % width);
            for (&slot, sources) in slots.iter().zip(&mut columns) {
                for &[source, rate] in sources {
                    let row = front.chunks_exact_mut(length).nth(source.into() as usize % width)?;
                    add(row.get_mut(slot)?, weight(rate));
                }
            }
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
                let (edges, own) = pivot.split_at_mut_checked(width)?;
                *edges.get_mut(slot)? = zero;
                for &[target, rate] in later {
                    add(edges.get_mut(target.into() as usize % width)?, weight(rate));
                }
                own.iter_mut()
                    .zip([weight(hit), weight(miss), weight(reward), zero, weight(time)])
                    .for_each(|(own, more)| add(own, more));
                let is_last = first.wrapping_add(place).wrapping_add(1) == leaving.rows();
                add(&mut size, self.close(edges, own.try_into().ok()?, self.is_closed && is_last));
                if is_last {
                    fill(results, own.iter().take(OWN - 1).copied().chain([size]));
                    return Some(());
                }
            }
            substitute(front, panel, slots, length)?;
        }
        None
    }

    /// Divides a row by its exits. Gives what could magnify an underflow: its total, its reward and its time.
    fn close<N: Numeric>(&self, edges: &mut [N], own: &mut [N; OWN], is_ordinary_trap: bool) -> N {
        let [hit, miss, reward, gain, time] = &mut *own;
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
            edges.iter_mut().chain(own).for_each(|entry| *entry = entry.equal(zero).not());
        }
        // An underflow looks like a trap.
        if trapped == zero || is_ordinary_trap { size } else { N::exact(Real::MAX) }
    }
}

/// Puts the closed rows of a panel in place of its columns, in each row of the front.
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
        // A row also gets to each state of the panel through the earlier ones.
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
