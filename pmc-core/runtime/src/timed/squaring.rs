//! The transition matrix of a small, stiff chain, by scaling and squaring.
//!
//! The matrix is kept by rows. After the columns of the states come two more: the mass that has left,
//! and what has been gained. Nothing is subtracted, so small entries keep their digits.

use super::uniformisation::{MAX_ROUNDING, NEGLIGIBLE, Uniform, most_ticks};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, fill, gather, take};

/// Its bound is far above its real error, so it is allowed more than stepping's.
const MAX_SQUARING_ROUNDING: Real = 5.0 * MAX_ROUNDING;
/// A first try has a series that is long enough for values down to this.
const LIKELY_LEAST: Real = 1e-8;

/// In place of a number of states that is not known to the compiler.
pub const ANY_SIZE: usize = usize::MAX;

#[inline]
pub fn size<const STATES: usize>(states: usize) -> usize {
    (if STATES == ANY_SIZE { states } else { STATES }).max(1)
}

pub const fn memory(states: usize) -> usize {
    2 * states * (states + 2)
}

/// The compiler must see that this is not 0, or cutting the matrix into rows could panic.
#[inline]
pub fn row_length(states: usize) -> usize {
    states.wrapping_add(2).max(1)
}

/// Roughly the operations, to compare with those of stepping.
#[inline]
pub fn cost(states: Real, step: Real, rate: Real) -> Real {
    (states + 2.0) * (20.0 * step + 0.5 * Parts::new(rate).halvings as Real * states * states)
}

/// The time, halved until less than one tick is expected in a part.
#[derive(Clone, Copy)]
pub struct Parts {
    pub halvings: u32,
    pub count: Real,
    pub ticks: Real,
}

impl Parts {
    #[inline]
    pub fn new(rate: Real) -> Self {
        // Shorter parts need a shorter series, but each halving doubles the rounding.
        let most = if rate * Real::EPSILON < 1e-11 { 0.125 } else { 1.0 };
        let mut parts = Self { halvings: 0, count: 1.0, ticks: rate };
        while parts.ticks >= most && parts.ticks.is_finite() {
            parts = Self {
                halvings: parts.halvings.wrapping_add(1),
                count: 2.0 * parts.count,
                ticks: 0.5 * parts.ticks,
            };
        }
        parts
    }

    /// The chance that a first try may leave out. Values are small after a short time, and then there is no hurry.
    #[inline]
    pub fn likely_enough(self, accuracy: Real) -> Real {
        if self.halvings == 0 { 0.0 } else { accuracy * LIKELY_LEAST }
    }

    /// The terms of a series that leaves out at most `may_lose`, a bound on that, and 1 over their factorial.
    /// With less than one tick expected, a Poisson tail is at most twice its first term, in each part.
    #[inline]
    pub fn terms(self, may_lose: Real) -> (u32, Real, Real) {
        let mut terms = 0_u32;
        let mut lost = 2.0 * self.count * self.ticks;
        let mut factor = 1.0;
        let allowed = may_lose.greatest(NEGLIGIBLE);
        let mut share = 1.0;
        while lost > allowed {
            (terms, factor) = (terms.wrapping_add(1), factor * share);
            share = 1.0 / terms.wrapping_add(1) as Real;
            lost *= self.ticks * share;
        }
        (terms, lost, factor)
    }

    /// What a path that is left out can gain, for each unit of the largest rate of gain. Its part has more
    /// ticks than the series has terms, and each counts.
    #[inline]
    pub fn most_gained(self, terms: u32) -> Real {
        2.0 + (terms as Real + 2.0) / (self.count * self.ticks)
    }

    /// Of a path that counts.
    #[inline]
    pub fn most_ticks(self, terms: u32) -> Real {
        most_ticks(self.count * self.ticks).least(self.count * terms as Real)
    }

    /// A bound on the relative error of each entry. None if it is too large.
    #[inline]
    pub fn rounding(self, terms: u32, step_error: Real, drift: Real) -> Option<Real> {
        Some(self.most_ticks(terms) * step_error + 2.0 * self.count * drift)
            .filter(|&error| error <= MAX_SQUARING_ROUNDING)
    }
}

/// At least the error of normalising one part, plus one squaring. Later squarings double each of these,
/// and the same again for rescaling its rows.
#[inline]
pub fn drift(states: usize, step_error: Real) -> Real {
    2.0 * (states as Real * Real::EPSILON + step_error)
}

/// The factor that takes the sum of a row back to 1, since each squaring would double its distance.
/// A point is always within the `drift`.
#[inline(always)]
pub fn to_one<N: Numeric>(sum: N, drift: Real) -> Real {
    let (low, high) = sum.ends();
    let is_plain = size_of::<N>() == size_of::<Real>();
    if is_plain || (1.0 - drift <= low && high <= 1.0 + drift) { 1.0 / high } else { 1.0 }
}

pub struct Transitions<'m, N> {
    pub rows: &'m [N],
    /// A bound on the relative error of each entry, from rounding.
    pub rounding: Real,
    /// As from `Parts`.
    pub most_ticks: Real,
    pub most_gained: Real,
    /// A bound on the chance of the paths that were left out.
    pub lost: Real,
}

/// `exits` and `gains` are the weights of the rates into the last two columns.
pub fn transitions<'m, I: Index, N: Numeric, const STATES: usize>(
    chain: &Uniform<I, N>,
    [exits, gains]: [&[I]; 2],
    may_lose: Real,
    mut memory: &'m mut [N],
) -> Option<Transitions<'m, N>> {
    let states = size::<STATES>(chain.stays.len());
    let parts = Parts::new(chain.rate);
    let cells = states.checked_mul(states.checked_add(2)?)?;
    let mut now = take(&mut memory, cells)?;
    let mut next = take(&mut memory, cells)?;
    let (terms, lost, _) = parts.terms(may_lose);

    // The series for one part of the time, by Horner's rule. `total` is the sum of a row.
    let length = row_length(states);
    let mut total = 1.0;
    now.fill(N::exact(0.0));
    for (state, row) in now.chunks_exact_mut(length).enumerate() {
        *row.get_mut(state)? = N::exact(1.0);
    }
    for term in (1..=terms).rev() {
        let factor = parts.ticks / term as Real;
        let scale = N::exact(factor / chain.rate);
        let inflow = N::exact(total);
        let own =
            chain.stays.iter().zip(gather(exits, chain.weights).zip(gather(gains, chain.weights)));
        for (state, ((new, edges), (&stay, (exit, gain)))) in
            next.chunks_exact_mut(length).zip(chain.matrix.each_row()).zip(own).enumerate()
        {
            let row = |state: usize| now.get(state.checked_mul(length)?..)?.get(..length);
            let stay = stay.mass_mul(scale);
            fill(new, row(state)?.iter().map(|entry| stay.mass_mul(*entry)));
            for &[target, rate] in edges {
                let rate = read(chain.weights, rate.into());
                add_times(new, rate.mass_mul(scale), row(target.into() as usize)?);
            }
            for (entry, rate) in new.iter_mut().skip(states).zip([exit, gain]) {
                *entry = entry.mass_add(rate.mass_mul(scale).mass_mul(inflow));
            }
            let own = new.get_mut(state)?;
            *own = own.mass_add(N::exact(1.0));
        }
        core::mem::swap(&mut now, &mut next);
        total = 1.0 + factor * total;
    }
    now.iter_mut().for_each(|entry| *entry = entry.mass_mul(N::exact(1.0 / total)));

    let drift = drift(states, chain.step_error);
    for _ in 0..parts.halvings {
        square::<N, STATES>(now, next, states, drift);
        core::mem::swap(&mut now, &mut next);
    }
    let rounding = parts.rounding(terms, chain.step_error, drift)?;
    Some(Transitions {
        rows: now,
        rounding,
        most_ticks: parts.most_ticks(terms),
        most_gained: parts.most_gained(terms),
        lost,
    })
}

#[inline]
fn add_times<N: Numeric>(sums: &mut [N], factor: N, row: &[N]) {
    sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum = sum.mass_add(factor.mass_mul(*entry)));
}

#[inline(never)]
fn square<N: Numeric, const STATES: usize>(now: &[N], next: &mut [N], states: usize, drift: Real) {
    let states = size::<STATES>(states);
    let length = row_length(states);
    let Some(now) = now.get(..states.wrapping_mul(length)) else { return };
    for (new, old) in next.chunks_exact_mut(length).zip(now.chunks_exact(length)) {
        for (column, (new, &old)) in new.iter_mut().zip(old).enumerate() {
            *new = if column < states { N::exact(0.0) } else { old };
        }
        old.iter()
            .zip(now.chunks_exact(length))
            .for_each(|(&first, onward)| add_times(new, first, onward));
        let masses = new.iter().take(states.saturating_add(1));
        let scale =
            N::exact(to_one(masses.fold(N::exact(0.0), |sum, &entry| sum.mass_add(entry)), drift));
        new.iter_mut().for_each(|entry| *entry = entry.mass_mul(scale));
    }
}
