//! The equations of a chain in plain floats, split at the diagonal, and the passes over them.
//!
//! A state's value times its total rate is its gain, plus each rate times the value of its target.
//! An incomplete factorisation that changes only the diagonal makes those easier to iterate on. It is
//! exact for a chain without cycles, and for one of births and deaths.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::number::real::truth;
use crate::sparse::matrix::{Index, Matrix, fill};

/// A state, with its edges to earlier ones and to later ones.
pub type Row<'a, I> = (usize, (&'a [[I; 2]], &'a [[I; 2]]));

/// The loops here work in plain floats, whatever holds them.
#[inline]
pub fn get<N: Numeric>(values: &[N], index: impl Index) -> Real {
    plain(read(values, index.into()))
}

#[inline]
pub fn plain<N: Numeric>(value: N) -> Real {
    value.ends().0
}

#[inline]
pub fn set<N: Numeric>(values: &mut [N], index: usize, value: Real) {
    if let Some(place) = values.get_mut(index) {
        *place = N::exact(value);
    }
}

/// Rows are short. A loop that can end early is not unrolled, and so spends nothing on getting ready.
#[inline(always)]
fn dot<I: Index, N: Numeric>(edges: &[[I; 2]], weights: &[N], values: &[N]) -> Option<Real> {
    let at = |list: &[N], index: I| list.get(index.into() as usize).copied().map(plain);
    edges.iter().try_fold(0.0, |sum, &[target, weight]| {
        Some(sum + at(weights, weight)? * at(values, target)?)
    })
}

pub struct Splitting<'a, I, N> {
    /// The edges of each state to those before it, and to those after it.
    pub earlier: Matrix<'a, I>,
    pub later: Matrix<'a, I>,
    /// For each state, the weight of its rate out of the states.
    pub exits: &'a [I],
    /// The middle of each weight, and its error with that of computing with it.
    pub weights: &'a [N],
    pub slacks: &'a [N],
    /// A state whose value is held at 0.
    pub pinned: Option<usize>,
    /// 1 over each pivot, and 2 less the total rate over the pivot.
    pub inverses: &'a mut [N],
    pub excesses: &'a mut [N],
}

impl<'a, I: Index, N: Numeric> Splitting<'a, I, N> {
    /// Each state, with its edges to earlier states and to later ones.
    #[inline]
    pub fn rows(&self) -> impl Iterator<Item = Row<'a, I>> + use<'a, I, N> {
        self.earlier.each_row().zip(self.later.each_row()).enumerate()
    }

    /// Writes the total rate of each state.
    pub fn totals(&self, totals: &mut [N]) {
        let total = |((_, (earlier, later)), &exit): (Row<I>, &I)| {
            let edges = earlier.iter().chain(later);
            N::exact(
                edges.fold(get(self.weights, exit), |sum, edge| sum + get(self.weights, edge[1])),
            )
        };
        fill(totals, self.rows().zip(self.exits).map(total));
    }

    /// `returns` has, for each edge to an earlier state, the weight of the edge back.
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

    /// Turns a residual into that of the factorised equations.
    pub fn precondition(&self, residuals: &mut [N]) -> Option<()> {
        for (state, (edges, &inverse)) in self.earlier.each_row().zip(&*self.inverses).enumerate() {
            let own = get(residuals, state as u32) + dot(edges, self.weights, residuals)?;
            set(residuals, state, own * plain(inverse));
        }
        Some(())
    }

    /// For a `direction` of the factorised equations: the `step` of the values that it stands for, and
    /// what that takes off their residual, which is `step + rest`. It is one pass in all (Eisenstat).
    #[inline(never)]
    pub fn apply(&self, direction: &[N], step: &mut [N], rest: &mut [N]) -> Option<()> {
        // With one length for all, a state needs no test of its own.
        let states = self.later.rows();
        let weights = self.weights;
        let direction = direction.get(..states)?;
        let inverses = self.inverses.get(..states)?;
        let step = step.get_mut(..states)?;
        let rest = rest.get_mut(..states)?;
        let mut edges = self.later.edges;
        for (state, &length) in self.later.lengths.iter().enumerate().rev() {
            let own;
            (edges, own) =
                edges.split_at_checked(edges.len().checked_sub(length.into() as usize)?)?;
            *step.get_mut(state)? = N::exact(
                plain(*direction.get(state)?)
                    + plain(*inverses.get(state)?) * dot(own, weights, step)?,
            );
        }
        for ((rest, &own), (&step, &excess)) in
            rest.iter_mut().zip(direction).zip(step.iter().zip(&*self.excesses))
        {
            *rest = N::exact(plain(own) - plain(excess) * plain(step));
        }
        let mut edges = self.earlier.edges;
        for (state, &length) in self.earlier.lengths.get(..states)?.iter().enumerate() {
            let own;
            (own, edges) = edges.split_at_checked(length.into() as usize)?;
            *rest.get_mut(state)? = N::exact(
                plain(*rest.get(state)?) + plain(*inverses.get(state)?) * dot(own, weights, rest)?,
            );
        }
        Some(())
    }

    /// For each state, how fast the values `high + low` change on leaving it, and a bound on the error of that.
    ///
    /// Only differences of values are weighed, so a fast cycle between states of like value adds little.
    #[inline(never)]
    pub fn drifts(&self, high: &[N], low: Option<&[N]>, drifts: &mut [N], doubts: &mut [N]) {
        let at = |state: u32| (get(high, state), low.map_or(0.0, |low| get(low, state)));
        for (((state, (earlier, later)), &exit), (drift, doubt)) in
            self.rows().zip(self.exits).zip(drifts.iter_mut().zip(doubts))
        {
            let own = at(state as u32);
            let add = |(drift, doubt): (Real, Real), weight: I, target: (Real, Real)| {
                let large = target.0 - own.0;
                let small = target.1 - own.1;
                (
                    drift + get(self.weights, weight) * (large + small),
                    doubt + get(self.slacks, weight) * (large.abs() + small.abs()),
                )
            };
            let edge = |sums, &[target, weight]: &[I; 2]| add(sums, weight, at(target.into()));
            // The smallest normal float is more than all that can underflow in a row.
            let sums = add((0.0, Real::MIN_POSITIVE), exit, (0.0, 0.0));
            let sums = later.iter().fold(earlier.iter().fold(sums, edge), edge);
            (*drift, *doubt) = (N::exact(sums.0), N::exact(sums.1));
        }
    }

    /// A state that a chain without exits visits often, in the second half of a pseudo-random walk.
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
