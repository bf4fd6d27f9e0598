//! A time bound as a loop: the value at time 1 of `x' = Q x + b`, to a relative accuracy.
//!
//! It sums the steps of the uniformised chain with their Poisson weights, or squares a small chain
//! if that is cheaper. No term is negative, so rounding errors are relative, and what is left out
//! is bounded above. `uniformisation` and `squaring` derive the bounds.
//!
//! Steps are skipped once all values change by the same factor, to within a quarter of the accuracy
//! over all the ticks to come. That error counts twice, to cover its compounding.

use super::squaring::{Parts, Transitions, cost, memory, row_length, size, transitions};
use super::uniformisation::{MAX_WORK, NEGLIGIBLE, Poisson, Uniform, highest, lowest, widen_all};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};

/// The number of steps between two tests of whether the values have settled.
const SETTLE_EVERY: u64 = 32;
/// From this many expected ticks on, an `f64` cannot settle as closely as the default accuracy
/// asks.
const LONG_RUN: Real = 100_000.0;
/// The accuracy is split into equal shares: one for the Poisson tail in the normalisation, one for
/// the tail that is missing from the value, and two for the steps that are skipped once values
/// settle.
const SHARES: Real = 4.0;

/// The constant tables of the kernel.
///
/// `SQUARED` is 0 if there is no memory for squaring. Otherwise it is the number of states, which
/// lets the compiler unroll the loops over them, or `ANY_SIZE`.
#[derive(Clone, Copy, Debug)]
pub struct Transient<'a, I, const SQUARED: usize> {
    /// The rates between the states, times the time bound.
    pub matrix: Matrix<'a, I>,
    /// For each state, the index of the weight that is its entry of `b`, such as a reward rate.
    pub gains: &'a [I],
    /// For each state, the index of the weight that is its first value, when no time is left.
    pub starts: &'a [I],
    /// For each state, the index of the weight that is its rate out of the chain.
    pub exits: &'a [I],
    /// The number of states, from the first on, whose values are wanted.
    pub outputs: usize,
    /// The relative error allowed for cutting off the Poisson sum and for skipping steps.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

impl<I: Index, const SQUARED: usize> Transient<'_, I, SQUARED> {
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, the rates of
    /// staying, and then what either stepping or squaring needs.
    pub fn scratch_len(&self) -> usize {
        let states = self.matrix.rows();
        let stepping = 2 * (states + self.outputs);
        let squaring = if SQUARED > 0 { memory(states) } else { 0 };
        self.outputs + 1 + states + stepping.max(squaring)
    }

    /// Leaves the outputs and then the status at the start of `scratch`.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// Fills `results` and returns a bound on their absolute error. Returns `None` if the chain has
    /// too many ticks for the float's precision or for `MAX_WORK`.
    #[inline]
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let matrix = self.matrix;
        let states = self.matrix.rows();
        let stays = take(&mut memory, states)?;
        let chain =
            &Uniform::new(matrix, weights, gather(self.exits, weights), self.input_error, stays)?;
        let step = matrix.edges.len() as Real + 2.0 * states as Real;
        if SQUARED > 0 && cost(states as Real, step, chain.rate) < chain.rate * step {
            let likely_enough = Parts::new(chain.rate).likely_enough(self.accuracy);
            return self
                .square(*chain, likely_enough, results, memory)
                .or_else(|| self.square(*chain, 0.0, results, memory));
        }
        let mut error = 0.0;
        for (source, accumulates) in [(self.starts, false), (self.gains, true)] {
            if gather(source, weights).any(|value| value != N::exact(0.0)) {
                error += self.step_through(chain, source, accumulates, results, memory)?;
            }
        }
        Some(error)
    }

    /// Solves by squaring, and returns a bound on the absolute error. Returns `None` if leaving out
    /// paths with a probability of `may_lose` misses the accuracy, or if rounding could be too
    /// large.
    #[inline(never)]
    fn square<N: Numeric>(
        &self,
        chain: Uniform<I, N>,
        may_lose: Real,
        results: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        let Transitions { rows, rounding, parts, cutoff } =
            transitions::<I, N, SQUARED>(&chain, [self.exits, self.gains], may_lose, memory)?;
        let states = size::<SQUARED>(chain.stays.len());
        let column = |source| gather(source, chain.weights);
        let missing =
            parts.missing_value(cutoff, highest(column(self.starts)), highest(column(self.gains)));
        for (result, row) in results.iter_mut().zip(rows.chunks_exact(row_length(states))) {
            let terms = row.iter().zip(column(self.starts).chain([0.0, 1.0].map(N::exact)));
            *result = terms
                .fold(N::exact(0.0), |sum, (chance, value)| sum.mass_add(chance.mass_mul(value)));
        }
        let is_accurate = may_lose == 0.0 || missing <= self.accuracy * lowest(results);
        if !is_accurate {
            return None;
        }
        let relative = parts.relative_error(cutoff, rounding, chain.rate, chain.input_error);
        Some(widen_all(results, relative, missing))
    }

    /// Adds to `results` the part that comes from `source`, and returns a bound on its absolute
    /// error. `source` is the first values, or if `accumulates` is set the gains, which add up from
    /// step to step.
    #[inline]
    fn step_through<N: Numeric>(
        &self,
        chain: &Uniform<I, N>,
        source: &[I],
        accumulates: bool,
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let states = chain.stays.len();
        let accuracy = self.accuracy / SHARES;
        let mut now = take(&mut memory, states)?;
        let mut next = take(&mut memory, states)?;
        let gained = take(&mut memory, self.outputs)?;
        let weighted = take(&mut memory, self.outputs)?;
        let scale = N::exact(if accumulates { 1.0 / chain.rate } else { 1.0 });
        fill(now, gather(source, chain.weights).map(|value| value.mass_mul(scale)));
        gained.iter_mut().chain(&mut *weighted).for_each(|sum| *sum = N::exact(0.0));

        let mut poisson = Poisson::new(chain.rate);
        let top = highest(now.iter().copied());
        let most_steps =
            MAX_WORK / (self.matrix.edges.len() as u64).saturating_add(states as u64).max(1);
        let mut steps = 0;
        let mut settled = None;
        let (tail, value_bound) = loop {
            if steps == poisson.ticks {
                let weight = N::exact(poisson.advance());
                let values = if accumulates { &*gained } else { &*now };
                weighted
                    .iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum = sum.mass_add(value.mass_mul(weight)));
                if let Some((tail, ticks)) =
                    poisson.tail(accuracy).filter(|&(chance, _)| chance <= accuracy)
                {
                    let value_bound = if accumulates { top * ticks } else { top };
                    if tail * value_bound * poisson.total <= accuracy * lowest(weighted)
                        || tail <= NEGLIGIBLE
                    {
                        break (tail, value_bound);
                    }
                }
            }
            // Settled values change by a known factor, so the steps up to the next weight are
            // skipped.
            if let Some((ratio, _)) = settled {
                let (power, sum) = geometric(ratio, poisson.ticks.saturating_sub(steps));
                for (gained, value) in gained.iter_mut().zip(&mut *now) {
                    *gained = gained.mass_add(value.mass_mul(N::exact(sum)));
                    *value = value.mass_mul(N::exact(power));
                }
                steps = poisson.ticks;
                continue;
            }
            gained
                .iter_mut()
                .zip(&*now)
                .for_each(|(gained, &value)| *gained = gained.mass_add(value));
            chain.step(now, next);
            core::mem::swap(&mut now, &mut next);
            steps = steps.saturating_add(1);
            if steps > most_steps {
                return None;
            }
            if steps % SETTLE_EVERY == 0 && !N::HAS_SLOPES {
                settled =
                    self.settled(*chain, next, now, if accumulates { lowest(gained) } else { 0.0 });
            }
        };
        let relative =
            chain.rounding(steps) + tail + poisson.head() + settled.map_or(0.0, |(_, error)| error);
        weighted.iter_mut().for_each(|sum| *sum = sum.mass_mul(N::exact(1.0 / poisson.total)));
        let error = widen_all(weighted, relative, (tail + poisson.head()) * value_bound);
        results
            .iter_mut()
            .zip(weighted)
            .for_each(|(result, more)| *result = result.mass_add(*more));
        Some(error)
    }

    /// The factor by which the values will change at each later step, and the relative error of
    /// assuming so. Returns `None` until that is sure enough. `gained` is the least sum accumulated
    /// so far.
    ///
    /// A step averages, so no value ever leaves the present range. And if every value has changed
    /// by a factor between two bounds, it will do so at each later step (Collatz and Wielandt).
    #[inline(never)]
    fn settled<N: Numeric>(
        &self,
        chain: Uniform<I, N>,
        before: &[N],
        now: &[N],
        gained: Real,
    ) -> Option<(Real, Real)> {
        let accuracy = self.accuracy / SHARES;
        let top = highest(now.iter().copied());
        if top == Real::INFINITY {
            return None;
        } else if top * chain.most_ticks() <= accuracy * gained {
            // All later steps together add next to nothing to what has been gained.
            return Some((0.0, 2.0 * accuracy));
        } else if top - lowest(now) <= accuracy * top
            && highest(gather(self.exits, chain.weights)) == 0.0
        {
            // The values all but agree, and no mass leaves, so they stay as they are.
            return Some((1.0, 2.0 * accuracy));
        }
        // Factors differ by their rounding at best. Stepping on would then be no more accurate, only longer.
        let rounding = if chain.rate > LONG_RUN { chain.step_error } else { 0.0 };
        let spread = (accuracy / chain.most_ticks()).greatest(rounding);
        let mut least = Real::INFINITY;
        let mut most = 0.0;
        for (before, now) in before
            .iter()
            .zip(now)
            .map(|(before, now)| (before.ends(), now.ends()))
            .filter(|(before, now)| before.1 + now.1 > 0.0)
        {
            least = least.least(now.0 / before.1);
            most = most.greatest(now.1 / before.0);
            if most - least > spread * least || before.0 < NEGLIGIBLE {
                return None;
            }
        }
        Some((least.least(1.0), 2.0 * spread * chain.most_ticks()))
    }
}

/// `ratio` to the power `count`, and the sum of the powers below that.
#[inline]
pub fn geometric(ratio: Real, count: u64) -> (Real, Real) {
    (0..u64::BITS - count.leading_zeros()).rev().fold((1.0, 0.0), |(power, sum), bit| {
        let (power, sum) = (power * power, sum + sum * power);
        if count >> bit & 1 == 1 { (power * ratio, sum + power) } else { (power, sum) }
    })
}
