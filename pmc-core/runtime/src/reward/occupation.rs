//! An until with upper bounds on time and reward, by Sericola's algorithm for occupation times.
//!
//! Between two neighbouring reward levels, the value after n ticks is a polynomial in the reward
//! bound, whose coefficients come from `cones`. The result is the sum of these values with their
//! Poisson weights. The coefficients are averages, so nothing cancels and every value is at most 1.
//! What the sum leaves out is therefore at most the Poisson tail.

use super::cones::Cones;
use super::levels::{Reading, RewardLevels};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{NEGLIGIBLE, Poisson, Uniform, highest};

/// The constant tables of the kernel. Time is scaled to run from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Occupation<'a, I> {
    /// The rates between the states, times the time bound.
    pub matrix: Matrix<'a, I>,
    /// For each state, the index of the weight that is its value at the time bound, if the
    /// accumulated reward is within its bound.
    pub within: &'a [I],
    /// For each state, the index of the weight that is its value if the reward exceeds its bound.
    pub beyond: &'a [I],
    /// For each state, the index of the weight that is its reward level.
    pub rewards: &'a [I],
    /// The number of states, from the first on, whose values are wanted.
    pub outputs: usize,
    /// The number of weights, from the first on, that are reward levels. A level is what a state
    /// would earn in the whole time.
    pub levels: usize,
    /// The index of the weight that bounds the reward.
    pub bound: u32,
    /// The most ticks for which there is scratch memory.
    pub capacity: usize,
    /// The relative error allowed for cutting off the Poisson sum.
    pub accuracy: Real,
    /// A bound on the relative error of the rates.
    pub input_error: Real,
}

/// About the square root of the float's epsilon: the best step for a difference quotient.
const NUDGE: Real = 1.0 / (1_u32 << (Real::MANTISSA_DIGITS / 2)) as Real;

impl<I: Index> Occupation<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the outputs twice and the status, the sorted
    /// levels with their ranks, four vectors over the states, and for each tick a basis value and the coefficients
    /// of each cone.
    pub fn scratch_len(&self) -> usize {
        let states = self.matrix.rows();
        let for_each_tick = 1 + (self.levels - 1) * states;
        2 * (self.outputs + self.levels) + 1 + 4 * states + (self.capacity + 1) * for_each_tick
    }

    /// Leaves the outputs and then the status at the start of `scratch`.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // The kernel subtracts levels, so plain floats have no error bound. Only an enclosure does.
        attempt(self.outputs, scratch, |results, memory| {
            self.solve(weights, results, memory).map(|()| Real::INFINITY)
        });
    }

    /// Sorts the levels and finds the cone of the bound. Where intervals leave either in doubt, it
    /// solves each case and takes the hull. Returns `None` if any case has no answer.
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let stays = take(&mut memory, self.matrix.rows())?;
        let case_results = take(&mut memory, self.outputs)?;
        let chain = &Uniform::new(
            self.matrix,
            weights,
            core::iter::repeat(N::exact(0.0)),
            self.input_error,
            stays,
        )?;
        let level_count = self.levels as u32;
        let is_ordered = RewardLevels::new(
            weights,
            level_count,
            self.bound,
            Reading::Unchanged,
            &mut &mut *memory,
        )
        .is_some();
        // An undecided truth in an enclosure, whose `select` gives the hull. In other numbers it is 0.
        let either = N::near(0.0, 0.0, 1.0);
        let is_enclosure = either.ends().1 > 0.0;
        let readings = if is_ordered {
            [Some(Reading::Unchanged), None]
        } else if is_enclosure {
            [true, false].map(|upper_rewards| Some(Reading::Ends { upper_rewards }))
        } else {
            let scale = highest(weights.iter().copied().take(self.levels));
            let scale = if scale > 0.0 { scale } else { read(weights, self.bound).ends().1 };
            [Some(Reading::Apart(NUDGE * scale)), None]
        };
        let mut is_first = true;
        for reading in readings.into_iter().flatten() {
            let mut memory = &mut *memory;
            let sorted =
                &RewardLevels::new(weights, level_count, self.bound, reading, &mut memory)?;
            // Rounding can hide which levels the bound lies between, so every possibility is
            // covered.
            let (low, high) = sorted.bound.ends();
            // A bound that is itself one of the levels has a known place among them.
            let known =
                sorted.ranks.get(self.bound as usize).map(|rank| rank.ends().0 as usize + 1);
            let fewest = known.unwrap_or_else(|| sorted.count_where(|(_, top)| top <= low));
            let most = known.unwrap_or_else(|| sorted.count_where(|(bottom, _)| bottom <= high));
            for levels_below in fewest..=most {
                self.solve_case(chain, sorted, levels_below, case_results, memory)?;
                for (result, &value) in results.iter_mut().zip(&*case_results) {
                    *result = if is_first { value } else { either.select(*result, value) };
                }
                is_first = false;
            }
        }
        Some(())
    }

    /// Computes the results if exactly `levels_below` distinct levels are at or below the bound.
    /// Returns `None` if the Poisson tail is still too large after `capacity` ticks.
    fn solve_case<N: Numeric>(
        &self,
        chain: &Uniform<I, N>,
        sorted: &RewardLevels<N>,
        levels_below: usize,
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = chain.stays.len().max(1);
        let cone_count = sorted.levels.len().checked_sub(1)?;
        let zero = N::exact(0.0);
        let within = take(&mut memory, states)?;
        let beyond = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        let basis = take(&mut memory, self.capacity.checked_add(1)?)?;
        let coefficients = memory;
        fill(within, gather(self.within, chain.weights));
        fill(beyond, gather(self.beyond, chain.weights));
        results.fill(zero);
        basis.fill(zero);
        *basis.first_mut()? = N::exact(1.0);
        // A bound below or above all levels lies in no cone, and gives a plain time-bounded until.
        let cone = levels_below.checked_sub(1).filter(|&cone| cone < cone_count);
        let position = |cone: usize| {
            let below = read(sorted.levels, cone as u32);
            let above = read(sorted.levels, cone as u32 + 1);
            let bound = sorted.bound;
            [bound.sub(below), above.sub(bound)]
                .map(|part| part.div(above.sub(below)).greatest(zero))
        };
        let [upper_share, lower_share] = cone.map_or([zero; 2], position);

        let mut poisson = Poisson::new(chain.rate);
        let accuracy = self.accuracy / 2.0;
        for ticks in 0..=self.capacity {
            let mut cones = Cones {
                cells: coefficients,
                states,
                cone_count: if cone.is_some() { cone_count } else { 0 },
                ticks,
            };
            for (state, &level) in self.rewards.iter().enumerate() {
                let rank = read(sorted.ranks, level.into()).ends().0 as usize;
                cones.advance(
                    sorted.levels,
                    state,
                    rank,
                    [*within.get(state)?, *beyond.get(state)?],
                )?;
            }
            if ticks as u64 == poisson.ticks {
                let weight = N::exact(poisson.advance());
                for (state, result) in results.iter_mut().enumerate() {
                    let mut terms = (0..=ticks).zip(&*basis);
                    let value = match cone {
                        Some(cone) => terms.try_fold(zero, |sum, (k, base)| {
                            Some(sum.add(base.mul(*cones.cell(cone, k, state)?)))
                        })?,
                        None => {
                            *(if levels_below == 0 { &*beyond } else { &*within }).get(state)?
                        }
                    };
                    *result = result.mass_add(value.mass_mul(weight));
                }
                let (tail, _) = poisson.tail(accuracy).unwrap_or((1.0, 0.0));
                let is_last = ticks == self.capacity && tail <= accuracy * accuracy;
                // A path that counts can be cut down to two paths without a cycle. So a result that
                // is still 0 after twice as many ticks as there are states is exactly 0.
                let may_be_positive =
                    |result: &N| *result != zero || ticks < states.saturating_mul(2);
                let is_accurate = |result: &N| {
                    !may_be_positive(result)
                        || tail <= NEGLIGIBLE
                        || tail * poisson.total <= accuracy * result.ends().0
                };
                if is_last || results.iter().all(is_accurate) {
                    let scale = N::exact(1.0 / poisson.total);
                    let lost = tail + poisson.head();
                    for result in results.iter_mut().filter(|result| may_be_positive(result)) {
                        // An inaccurate result still has a true enclosure, but is NaN in plain
                        // floats.
                        let digits =
                            N::near(if is_accurate(result) { 0.0 } else { Real::NAN }, 0.0, 0.0);
                        let widened =
                            result.mass_mul(scale).widen(chain.rounding(ticks as u64) + lost, lost);
                        *result = widened.add(digits);
                    }
                    return Some(());
                }
            }
            for vector in cones.vectors(ticks.saturating_add(1)).chain([&mut *within, &mut *beyond])
            {
                chain.step(vector, spare);
                fill(vector, spare.iter().copied());
            }
            // Raises Bernstein's basis at the bound by one degree.
            basis.iter_mut().take(ticks.saturating_add(2)).fold(zero, |before, base| {
                let old = *base;
                *base = old.mul(lower_share).add(before.mul(upper_share));
                old
            });
        }
        None
    }
}
