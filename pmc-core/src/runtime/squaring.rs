//! The transition matrix of a small, stiff chain, by scaling and squaring.
//!
//! The matrix is kept by rows. After the columns of the states come two more: the mass that has left,
//! and what has been gained. Nothing is subtracted, so small entries keep their digits.

use super::Real;
use super::matrix::{Index, fill, gather, take};
use super::number::{Numeric, read};
use super::uniform::{NEGLIGIBLE, Uniform};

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
    (states + 2.0) * (20.0 * step + 0.5 * halvings(rate) as Real * states * states)
}

#[inline]
fn halvings(rate: Real) -> u32 {
    /// Shorter parts need a shorter series, but each halving doubles the rounding.
    const SPARE: u32 = 3;
    let needed = u64::BITS - (rate as u64).leading_zeros();
    if rate * Real::EPSILON < 1e-11 { needed.wrapping_add(SPARE) } else { needed }
}

pub struct Transitions<'m, N> {
    pub rows: &'m [N],
    /// A bound on the relative error of each entry, from rounding.
    pub rounding: Real,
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
    let (states, halvings) = (size::<STATES>(chain.stays.len()), halvings(chain.rate));
    let cells = states.checked_mul(states.checked_add(2)?)?;
    let (mut now, mut next) = (take(&mut memory, cells)?, take(&mut memory, cells)?);
    let parts = (0..halvings).fold(1.0, |parts: Real, _| 2.0 * parts);
    let ticks = chain.rate / parts;
    // With less than one tick expected, a Poisson tail is at most twice its first term, in each part.
    let (mut terms, mut lost) = (0_u32, 2.0 * parts * ticks);
    while lost > may_lose.greatest(NEGLIGIBLE) {
        terms = terms.saturating_add(1);
        lost *= ticks / (terms as Real + 1.0);
    }

    // The series for one part of the time, by Horner's rule. `total` is the sum of a row.
    let (length, mut total) = (row_length(states), 1.0);
    now.fill(N::exact(0.0));
    for (state, row) in now.chunks_exact_mut(length).enumerate() {
        *row.get_mut(state)? = N::exact(1.0);
    }
    for term in (1..=terms).rev() {
        let factor = ticks / term as Real;
        let (scale, inflow) = (N::exact(factor / chain.rate), N::exact(total));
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

    // At least the normalising of one part, plus one squaring. Later squarings double each of these,
    // and the same again for rescaling its rows, which makes `2 * parts` of them in all.
    let drift = 2.0 * (states as Real * Real::EPSILON + chain.step_error);
    for _ in 0..halvings {
        square::<N, STATES>(now, next, states, drift);
        core::mem::swap(&mut now, &mut next);
    }
    Some(Transitions {
        rows: now,
        rounding: chain.most_ticks() * chain.step_error + 2.0 * parts * drift,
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
        // Each squaring would double the distance of a row's sum from 1.
        let masses = new.iter().take(states.saturating_add(1));
        let (low, high) = masses.fold(N::exact(0.0), |sum, &entry| sum.mass_add(entry)).ends();
        if 1.0 - drift <= low && high <= 1.0 + drift {
            let scale = N::exact(1.0 / high);
            new.iter_mut().for_each(|entry| *entry = entry.mass_mul(scale));
        }
    }
}
