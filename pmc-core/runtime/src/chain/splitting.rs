//! The equations of a chain in plain floats, split at the diagonal, and the passes over them.
//!
//! A state's value times its total rate equals its reward, plus each rate times the value of its
//! target. The preconditioner is an incomplete LU factorisation that changes only the diagonal. It
//! is exact for an acyclic chain and for a birth-death chain. It affects only the speed: the error
//! bound of `iterative` rests on `drifts` alone.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::number::real::truth;
use crate::sparse::matrix::{Index, Matrix, fill};

/// A state, with its edges to earlier ones and to later ones.
pub type SplitRow<'a, I> = (usize, (&'a [[I; 2]], &'a [[I; 2]]));

/// Reads an entry as a plain float.
#[inline]
pub fn get<N: Numeric>(values: &[N], index: impl Index) -> Real {
    plain(read(values, index.into()))
}

/// The float that a number holds. The iteration stores only exact floats, whatever the type of its
/// memory.
#[inline]
pub fn plain<N: Numeric>(value: N) -> Real {
    value.ends().0
}

/// Writes a plain float as an entry. An index out of range does nothing.
#[inline]
pub fn set<N: Numeric>(values: &mut [N], index: usize, value: Real) {
    if let Some(place) = values.get_mut(index) {
        *place = N::exact(value);
    }
}

/// The product of a row and `values`, or `None` if an index is out of range. Rows are short, and a
/// loop that can end early is not unrolled, so it has no setup cost.
#[inline(always)]
fn dot<I: Index, N: Numeric>(edges: &[[I; 2]], weights: &[N], values: &[N]) -> Option<Real> {
    let at = |list: &[N], index: I| list.get(index.into() as usize).copied().map(plain);
    edges.iter().try_fold(0.0, |sum, &[target, weight]| {
        Some(sum + at(weights, weight)? * at(values, target)?)
    })
}

/// The equations of a chain, with their preconditioner.
pub struct Splitting<'a, I, N> {
    /// The edges of each state to earlier states.
    pub earlier: Matrix<'a, I>,
    /// The edges of each state to later states.
    pub later: Matrix<'a, I>,
    /// For each state, the index of the weight that is its rate of leaving the chain.
    pub exits: &'a [I],
    /// The midpoint of each weight.
    pub weights: &'a [N],
    /// The absolute uncertainty of each weight, including the rounding of computing with it.
    pub slacks: &'a [N],
    /// A state whose value is held at 0.
    pub pinned: Option<usize>,
    /// For each state, 1 over its pivot. It is 0 for the pinned state.
    pub inverses: &'a mut [N],
    /// For each state, 2 minus its total rate over its pivot, as Eisenstat's trick needs.
    pub excesses: &'a mut [N],
}

impl<'a, I: Index, N: Numeric> Splitting<'a, I, N> {
    /// Each state, with its edges to earlier states and to later ones.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = SplitRow<'a, I>> + use<'a, I, N> {
        self.earlier.each_row().zip(self.later.each_row()).enumerate()
    }

    /// Writes the total rate of each state.
    pub fn totals(&self, totals: &mut [N]) {
        let total = |((_, (earlier, later)), &exit): (SplitRow<I>, &I)| {
            let edges = earlier.iter().chain(later);
            N::exact(
                edges.fold(get(self.weights, exit), |sum, edge| sum + get(self.weights, edge[1])),
            )
        };
        fill(totals, self.rows().zip(self.exits).map(total));
    }

    /// Computes the pivots from the `totals` of the rates. `returns` has, for each edge to an
    /// earlier state, the index of the weight of the reverse edge.
    pub fn factorise(&mut self, returns: &[I], totals: &[N]) {
        let mut returns = returns.iter();
        for (state, (edges, &total)) in self.earlier.each_row().zip(totals).enumerate() {
            let total = plain(total);
            let mut pivot = total;
            for (&[target, weight], &back) in edges.iter().zip(&mut returns) {
                pivot -= get(self.weights, weight)
                    * get(self.inverses, target)
                    * get(self.weights, back);
            }
            // Any pivots give the same solution, so one that has cancelled may be replaced.
            let pivot = pivot.greatest(64.0 * Real::EPSILON * total);
            let inverse =
                if Some(state) == self.pinned || pivot <= 0.0 { 0.0 } else { 1.0 / pivot };
            set(self.inverses, state, inverse);
            set(self.excesses, state, 2.0 - total * inverse);
        }
    }

    /// Turns residuals into those of the preconditioned equations, by forward substitution. `None`
    /// if the tables are damaged.
    pub fn precondition(&self, residuals: &mut [N]) -> Option<()> {
        for (state, (edges, &inverse)) in self.earlier.each_row().zip(&*self.inverses).enumerate() {
            let sum = get(residuals, state as u32) + dot(edges, self.weights, residuals)?;
            set(residuals, state, sum * plain(inverse));
        }
        Some(())
    }

    /// Multiplies the preconditioned matrix by `direction`, in a single pass over the edges
    /// (Eisenstat's trick). The product is `step + rest`, where `step` is the change in the values
    /// that `direction` stands for. `None` if the tables are damaged.
    #[inline(never)]
    pub fn apply(&self, direction: &[N], step: &mut [N], rest: &mut [N]) -> Option<()> {
        // Slices of one known length let the compiler drop the bounds check for each state.
        let states = self.later.rows();
        let weights = self.weights;
        let direction = direction.get(..states)?;
        let inverses = self.inverses.get(..states)?;
        let step = step.get_mut(..states)?;
        let rest = rest.get_mut(..states)?;
        let mut edges = self.later.edges;
        for (state, &length) in self.later.lengths.iter().enumerate().rev() {
            let row;
            (edges, row) =
                edges.split_at_checked(edges.len().checked_sub(length.into() as usize)?)?;
            *step.get_mut(state)? = N::exact(
                plain(*direction.get(state)?)
                    + plain(*inverses.get(state)?) * dot(row, weights, step)?,
            );
        }
        for ((rest, &entry), (&step, &excess)) in
            rest.iter_mut().zip(direction).zip(step.iter().zip(&*self.excesses))
        {
            *rest = N::exact(plain(entry) - plain(excess) * plain(step));
        }
        let mut edges = self.earlier.edges;
        for (state, &length) in self.earlier.lengths.get(..states)?.iter().enumerate() {
            let row;
            (row, edges) = edges.split_at_checked(length.into() as usize)?;
            *rest.get_mut(state)? = N::exact(
                plain(*rest.get(state)?) + plain(*inverses.get(state)?) * dot(row, weights, rest)?,
            );
        }
        Some(())
    }

    /// For each state, computes the rate at which the values `high + low` change on leaving it, and
    /// a bound on the error of that rate.
    ///
    /// Only differences of values are multiplied by rates, so a fast cycle between states of
    /// similar value adds little error.
    #[inline(never)]
    pub fn drifts(&self, high: &[N], low: Option<&[N]>, drifts: &mut [N], uncertainties: &mut [N]) {
        let at = |state: u32| (get(high, state), low.map_or(0.0, |low| get(low, state)));
        for (((state, (earlier, later)), &exit), (drift, uncertainty)) in
            self.rows().zip(self.exits).zip(drifts.iter_mut().zip(uncertainties))
        {
            let (state_high, state_low) = at(state as u32);
            let add = |(drift, uncertainty): (Real, Real), weight: I, (high, low): (Real, Real)| {
                let large = high - state_high;
                let small = low - state_low;
                (
                    drift + get(self.weights, weight) * (large + small),
                    uncertainty + get(self.slacks, weight) * (large.abs() + small.abs()),
                )
            };
            let edge = |sums, &[target, weight]: &[I; 2]| add(sums, weight, at(target.into()));
            // The smallest normal float is more than all that can underflow in a row.
            let sums = add((0.0, Real::MIN_POSITIVE), exit, (0.0, 0.0));
            let sums = later.iter().fold(earlier.iter().fold(sums, edge), edge);
            (*drift, *uncertainty) = (N::exact(sums.0), N::exact(sums.1));
        }
    }

    /// The state that a chain without exits visits most in the second half of a pseudo-random walk
    /// of so many `steps`. `visits` and `starts` are scratch memory.
    pub fn busiest(
        &self,
        steps: usize,
        totals: &[N],
        visits: &mut [N],
        starts: [&mut [N]; 2],
    ) -> Option<usize> {
        let halves = [self.earlier, self.later];
        let [earlier, later] = starts;
        for (half, starts) in halves.iter().zip([&mut *earlier, &mut *later]) {
            let start = |start: &mut usize, &length: &I| {
                Some(core::mem::replace(start, start.wrapping_add(length.into() as usize)))
            };
            fill(starts, half.lengths.iter().scan(0, start).map(|start| N::exact(start as Real)));
        }
        let row = |half: Matrix<'a, I>, starts: &[N], state: usize| {
            half.edges
                .get(get(starts, state as u32) as usize..)?
                .get(..(*half.lengths.get(state)?).into() as usize)
        };
        visits.fill(N::exact(0.0));
        let mut state = 0;
        let mut random = steps as u32 | 1;
        let mut busiest = (0.0, 0);
        for step in 0..steps {
            // Marsaglia's xorshift.
            random ^= random << 13;
            random ^= random >> 17;
            random ^= random << 5;
            let mut left = get(totals, state as u32) * (random >> 8) as Real / (1 << 24) as Real;
            let mut edges =
                row(self.earlier, earlier, state)?.iter().chain(row(self.later, later, state)?);
            let taken = edges.find(|edge| {
                left -= get(self.weights, edge[1]);
                left < 0.0
            });
            state = taken.map_or(state, |edge| edge[0].into() as usize);
            let count = get(visits, state as u32) + truth(step >= steps / 2);
            set(visits, state, count);
            busiest = if count > busiest.0 { (count, state) } else { busiest };
        }
        Some(busiest.1)
    }
}
