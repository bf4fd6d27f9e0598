//! A time bound on a chain of a few states, by the method of `squaring`, in registers.
//!
//! It needs no scratch memory, and its work grows only with the logarithm of the rate times the time.

use super::squaring::{Parts, drift, to_one};
use super::uniformisation::{
    NEGLIGIBLE, clock_rate, compounded, highest, lowest, stay, step_error, widen_all,
};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{attempt, fill};

/// Each entry is the place of a weight. A place past them all stands for 0.
#[derive(Clone, Copy, Debug)]
pub struct Tiny<const STATES: usize> {
    pub rates: [[u8; STATES]; STATES],
    /// These, and the other fields, are those of `Transient`.
    pub exits: [u8; STATES],
    pub gains: [u8; STATES],
    pub starts: [u8; STATES],
    pub outputs: usize,
    pub accuracy: Real,
    pub input_error: Real,
}

/// A row of a matrix: its states, the mass that has left, and what has been gained.
#[derive(Clone, Copy)]
struct Row<N, const STATES: usize> {
    states: [N; STATES],
    left: N,
    gained: N,
}

/// The most states.
pub const MAX_STATES: usize = 4;

/// For each index, with the items of two arrays there. For plain floats it is written out, since a
/// compiler that saves space would keep the loop, and with it the numbers in memory.
#[inline(always)]
fn each<N, A, B, const STATES: usize>(
    first: &mut [A; STATES],
    second: &[B; STATES],
    mut work: impl FnMut(usize, &mut A, &B),
) {
    #[inline(always)]
    fn at<A, B>(
        index: usize,
        first: &mut [A],
        second: &[B],
        work: &mut impl FnMut(usize, &mut A, &B),
    ) {
        if let (Some(first), Some(second)) = (first.get_mut(index), second.get(index)) {
            work(index, first, second);
        }
    }
    if size_of::<N>() > size_of::<Real>() || STATES > MAX_STATES {
        return (0..STATES).for_each(|index| at(index, first, second, &mut work));
    }
    at(0, first, second, &mut work);
    at(1, first, second, &mut work);
    at(2, first, second, &mut work);
    at(3, first, second, &mut work);
}

impl<N: Numeric, const STATES: usize> Row<N, STATES> {
    /// Changes each entry, given that of `other`.
    #[inline(always)]
    fn update(&mut self, other: &Self, change: impl Fn(N, N) -> N) {
        each::<N, _, _, STATES>(&mut self.states, &other.states, |_, own, other| {
            *own = change(*own, *other)
        });
        (self.left, self.gained) =
            (change(self.left, other.left), change(self.gained, other.gained));
    }

    #[inline(always)]
    fn scale(&mut self, factor: Real) {
        self.update(&{ *self }, |own, _| own.mass_mul(N::exact(factor)));
    }

    /// Of its states and what has left.
    #[inline(always)]
    fn mass(&self) -> N {
        let mut sum = self.left;
        each::<N, _, _, STATES>(&mut [(); STATES], &self.states, |_, (), own| {
            sum = sum.mass_add(*own)
        });
        sum
    }

    /// This row times a matrix, in which what has left or been gained counts so many times.
    #[inline(always)]
    fn times(&self, matrix: &[Self; STATES], kept: Real) -> Self {
        let mut product = *self;
        each::<N, _, _, STATES>(&mut { self.states }, matrix, |state, factor, row| {
            product.update(row, |sum, entry| {
                if state == 0 {
                    factor.mass_mul(entry)
                } else {
                    sum.mass_add(factor.mass_mul(entry))
                }
            });
        });
        product.left = product.left.mass_add(self.left.mass_mul(N::exact(kept)));
        product.gained = product.gained.mass_add(self.gained.mass_mul(N::exact(kept)));
        product
    }
}

impl<const STATES: usize> Tiny<STATES> {
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, _| self.solve(weights, results));
    }

    #[inline(never)]
    fn solve<N: Numeric>(&self, weights: &[N], results: &mut [N]) -> Option<Real> {
        let zero = N::exact(0.0);
        let weight = |place: &u8| weights.get(usize::from(*place)).copied().unwrap_or(zero);
        let mut rates = [Row { states: [zero; STATES], left: zero, gained: zero }; STATES];
        let mut starts = [zero; STATES];
        let (mut fastest, mut gain): (Real, Real) = (0.0, 0.0);
        each::<N, _, _, STATES>(&mut starts, &self.starts, |_, start, place| {
            *start = weight(place)
        });
        each::<N, _, _, STATES>(&mut rates, &self.rates, |state, row, places| {
            each::<N, _, _, STATES>(&mut row.states, places, |_, rate, place| {
                *rate = weight(place)
            });
            (row.left, row.gained) = (
                self.exits.get(state).map_or(zero, weight),
                self.gains.get(state).map_or(zero, weight),
            );
            (fastest, gain) =
                (row.mass().ends().1.greatest(fastest), row.gained.ends().1.greatest(gain));
        });
        let rate = clock_rate(fastest);
        let step_error = step_error(STATES.saturating_sub(1) as u32, rate)?;
        let parts = Parts::new(rate);
        each::<N, _, _, STATES>(&mut rates, &[(); STATES], |state, row, ()| {
            let own = stay(rate, row.mass());
            row.states.get_mut(state).into_iter().for_each(|place| *place = own);
            row.scale(1.0 / parts.count);
        });

        let drift = drift(STATES, step_error);
        let mut may_lose = parts.likely_enough(self.accuracy);
        loop {
            let (terms, lost, last) = parts.terms(may_lose);
            let matrix = exponential(&rates, parts, (terms, last), drift);
            let value = |row: &Row<N, STATES>| {
                let mut sum = row.gained;
                each::<N, _, _, STATES>(&mut { starts }, &row.states, |_, start, chance| {
                    sum = sum.mass_add(chance.mass_mul(*start))
                });
                sum
            };
            fill(results, matrix.iter().map(value));
            let missing = (lost + NEGLIGIBLE) * (highest(starts) + parts.most_gained(terms) * gain);
            if may_lose == 0.0 || missing <= self.accuracy * lowest(results) {
                let rounding = parts.rounding(terms, step_error, drift)?;
                let of_weights = (parts.most_ticks(terms) + rate) * self.input_error;
                return Some(widen_all(results, compounded(rounding + of_weights + lost), missing));
            }
            may_lose = 0.0;
        }
    }
}

/// The series for one part of the time, by Horner's rule, and then its squares. `factor` is 1 over the
/// factorial of `terms`.
#[inline(always)]
fn exponential<N: Numeric, const STATES: usize>(
    rates: &[Row<N, STATES>; STATES],
    parts: Parts,
    (terms, mut factor): (u32, Real),
    drift: Real,
) -> [Row<N, STATES>; STATES] {
    let zero = N::exact(0.0);
    let mut total = 0.0;
    let mut matrix = [Row { states: [zero; STATES], left: zero, gained: zero }; STATES];
    for term in (0..terms.wrapping_add(1)).rev() {
        let old = matrix;
        each::<N, _, _, STATES>(&mut matrix, rates, |state, new, row| {
            *new = row.times(&old, total);
            new.states
                .get_mut(state)
                .into_iter()
                .for_each(|own| *own = own.mass_add(N::exact(factor)));
        });
        (total, factor) = (factor + parts.ticks * total, factor * term as Real);
    }
    each::<N, _, _, STATES>(&mut matrix, rates, |_, row, _| row.scale(1.0 / total));
    for _ in 0..parts.halvings {
        each::<N, _, _, STATES>(&mut matrix, rates, |_, row, _| {
            row.scale(to_one(row.mass(), drift))
        });
        let old = matrix;
        each::<N, _, _, STATES>(&mut matrix, &old, |_, new, row| *new = row.times(&old, 1.0));
    }
    matrix
}
