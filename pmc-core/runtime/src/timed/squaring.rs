//! The transition matrix of a small, stiff chain, by scaling and squaring.
//!
//! Time is cut into P parts, a power of two, with less than one expected tick in each. A short
//! uniformisation series gives the matrix of one part, and repeated squaring that of the whole
//! time. The matrix is stored by rows. After the columns of the n states come two more: the mass
//! that has left the chain, and the reward gained. Nothing is subtracted, so small entries keep
//! their digits.
//!
//! # Error bound
//!
//! Let u be half of `EPSILON`. A path with k ticks has k times the error of a step and of the
//! weights. The series of all parts have at most P times their terms in ticks, and the probability
//! of more than twice the rate plus 1,000 ticks is below exp(-1200).
//!
//! Normalising a part adds the error of one more step, and a squaring adds (n + 1)u. Later
//! squarings double each of these, so together they come to less than P/2 times a drift of 4nu plus
//! two steps. Scaling a row back to a sum of 1 changes it by at most the drift, or by twice the
//! drift the first time. That makes 2P drifts in all.
//!
//! The series of a part leaves out at most twice its next term. A path that is left out may have
//! gained reward at each of its ticks.
//!
//! `Parts`, `Cutoff`, `drift` and `to_one` hold this analysis, and `tiny` shares them.

use super::uniformisation::{MAX_ROUNDING, NEGLIGIBLE, Uniform, compounded, most_ticks};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, fill, gather, take};

/// The largest rounding bound that still gives an answer. The bound for squaring is far above its
/// real error, so it may be larger than that for stepping.
const MAX_SQUARING_ROUNDING: Real = 5.0 * MAX_ROUNDING;
/// A first try has a series that is long enough for values down to this.
const LIKELY_LEAST: Real = 1e-8;

/// Stands for a number of states that is not known at compile time.
pub const ANY_SIZE: usize = usize::MAX;

/// The number of states, at least 1: the constant `STATES`, or `states` if that is `ANY_SIZE`.
#[inline]
pub fn size<const STATES: usize>(states: usize) -> usize {
    (if STATES == ANY_SIZE { states } else { STATES }).max(1)
}

/// The numbers of scratch memory that `transitions` needs, for two matrices.
pub const fn memory(states: usize) -> usize {
    2 * states * (states + 2)
}

/// The entries in a row. The compiler must see that this is not 0, or cutting the matrix into rows
/// could panic.
#[inline]
pub fn row_length(states: usize) -> usize {
    states.wrapping_add(2).max(1)
}

/// Estimated operations for squaring, where one step of the chain takes `step` operations.
#[inline]
pub fn cost(states: Real, step: Real, rate: Real) -> Real {
    (states + 2.0) * (20.0 * step + 0.5 * Parts::new(rate).halvings as Real * states * states)
}

/// The time, halved until less than one tick is expected in a part.
#[derive(Clone, Copy)]
pub struct Parts {
    /// How often the time was halved, and so how often the matrix is squared.
    pub halvings: u32,
    /// The number of parts, which is 2 to the power `halvings`.
    pub count: Real,
    /// The expected ticks in one part.
    pub ticks: Real,
}

/// Where the series for one part is cut off.
#[derive(Clone, Copy)]
pub struct Cutoff {
    /// The highest power in the series.
    pub terms: u32,
    /// A bound on the probability of the paths that are left out, over all parts.
    pub lost: Real,
    /// 1 over the factorial of `terms`.
    pub inverse_factorial: Real,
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

    /// The probability that a first try may leave out. If the time was not halved, values tend to
    /// be small and the series is cheap, so the first try leaves out only what is negligible.
    #[inline]
    pub fn likely_enough(self, accuracy: Real) -> Real {
        if self.halvings == 0 { 0.0 } else { accuracy * LIKELY_LEAST }
    }

    /// The shortest series that leaves out a probability of at most `may_lose`. With less than one
    /// tick expected, the Poisson tail of each part is at most twice its first term.
    #[inline]
    pub fn cutoff(self, may_lose: Real) -> Cutoff {
        let mut terms = 0_u32;
        let mut lost = 2.0 * self.count * self.ticks;
        let mut factor = 1.0;
        let allowed = may_lose.greatest(NEGLIGIBLE);
        let mut share = 1.0;
        while lost > allowed {
            terms = terms.wrapping_add(1);
            factor *= share;
            share = 1.0 / terms.wrapping_add(1) as Real;
            lost *= self.ticks * share;
        }
        Cutoff { terms, lost, inverse_factorial: factor }
    }

    /// A bound on what the paths that are left out add to a value, given the greatest first value
    /// and the greatest reward rate.
    #[inline]
    pub fn missing_value(self, cutoff: Cutoff, top_start: Real, top_gain: Real) -> Real {
        // Such a path has more ticks in one part than the series has terms, and gains at each.
        let most_gained = 2.0 + (cutoff.terms as Real + 2.0) / (self.count * self.ticks);
        (cutoff.lost + NEGLIGIBLE) * (top_start + most_gained * top_gain)
    }

    /// A bound on the relative error of a value, from the matrix's `rounding`, the error of the
    /// weights and the cutoff. `rate` is the clock's rate.
    #[inline]
    pub fn relative_error(
        self,
        cutoff: Cutoff,
        rounding: Real,
        rate: Real,
        input_error: Real,
    ) -> Real {
        let of_weights = (self.most_ticks(cutoff.terms) + rate) * input_error;
        compounded(rounding + of_weights + cutoff.lost)
    }

    /// The most ticks on a path that the series include and that is not negligible.
    #[inline]
    fn most_ticks(self, terms: u32) -> Real {
        most_ticks(self.count * self.ticks).least(self.count * terms as Real)
    }

    /// A bound on the relative rounding error of each entry of the final matrix. Returns `None` if
    /// it is above `MAX_SQUARING_ROUNDING`.
    #[inline]
    pub fn rounding(self, terms: u32, step_error: Real, drift: Real) -> Option<Real> {
        Some(self.most_ticks(terms) * step_error + 2.0 * self.count * drift)
            .filter(|&error| error <= MAX_SQUARING_ROUNDING)
    }
}

/// A bound on the relative error of normalising one part plus that of one squaring.
#[inline]
pub fn drift(states: usize, step_error: Real) -> Real {
    2.0 * (states as Real * Real::EPSILON + step_error)
}

/// The factor that takes the `sum` of a row back to 1, since each squaring would double its
/// distance from 1. A plain float is always within `drift` of 1. A wider enclosure is left as it
/// is, because the error bound allows for no larger correction.
#[inline(always)]
pub fn to_one<N: Numeric>(sum: N, drift: Real) -> Real {
    let (low, high) = sum.ends();
    let is_plain = size_of::<N>() == size_of::<Real>();
    if is_plain || (1.0 - drift <= low && high <= 1.0 + drift) { 1.0 / high } else { 1.0 }
}

/// The transition matrix for the whole time, and what its error bound needs.
pub struct Transitions<'m, N> {
    pub rows: &'m [N],
    /// A bound on the relative error of each entry, from rounding.
    pub rounding: Real,
    pub parts: Parts,
    pub cutoff: Cutoff,
}

/// Computes the transition matrix, leaving out paths with a probability of at most `may_lose`.
/// `exits` and `gains` index the weights of each state's rates into the last two columns. Returns
/// `None` if the rounding bound is too large or the memory too small.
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
    let cutoff = parts.cutoff(may_lose);

    // The series for one part of the time, by Horner's rule. `total` is the sum of a row.
    let length = row_length(states);
    let mut total = 1.0;
    now.fill(N::exact(0.0));
    for (state, row) in now.chunks_exact_mut(length).enumerate() {
        *row.get_mut(state)? = N::exact(1.0);
    }
    for term in (1..=cutoff.terms).rev() {
        let factor = parts.ticks / term as Real;
        let scale = N::exact(factor / chain.rate);
        let inflow = N::exact(total);
        let state_rates =
            chain.stays.iter().zip(gather(exits, chain.weights).zip(gather(gains, chain.weights)));
        for (state, ((new, edges), (&stay, (exit, gain)))) in
            next.chunks_exact_mut(length).zip(chain.matrix.each_row()).zip(state_rates).enumerate()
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
            let diagonal = new.get_mut(state)?;
            *diagonal = diagonal.mass_add(N::exact(1.0));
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
    let rounding = parts.rounding(cutoff.terms, chain.step_error, drift)?;
    Some(Transitions { rows: now, rounding, parts, cutoff })
}

/// Adds `factor` times `row` to `sums`.
#[inline]
fn add_times<N: Numeric>(sums: &mut [N], factor: N, row: &[N]) {
    sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum = sum.mass_add(factor.mass_mul(*entry)));
}

/// Sets `next` to the square of `now`, and scales each of its rows back to a sum of 1.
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
