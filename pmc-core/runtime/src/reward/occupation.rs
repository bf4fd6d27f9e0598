//! A bound on time and one on a reward, by Sericola's algorithm for occupation times.
//!
//! Between two neighbouring levels of the reward rate, the result after n ticks is a polynomial in
//! the bound. Its Bernstein coefficients are averages of those after n-1 ticks, so nothing cancels,
//! and the Poisson tail bounds the error in advance.

use super::cones::Cones;
use super::levels::{Reading, RewardLevels};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{NEGLIGIBLE, Poisson, Uniform, highest};

#[derive(Clone, Copy, Debug)]
pub struct Occupation<'a, I> {
    pub matrix: Matrix<'a, I>,
    /// For each state, the weight that is its last value if the reward is within the bound.
    pub within: &'a [I],
    /// The same if it is not.
    pub beyond: &'a [I],
    /// The same for its level.
    pub rewards: &'a [I],
    /// The values of so many states, from the first on, are wanted.
    pub outputs: usize,
    /// The first so many weights are levels: what a state would earn in the whole time.
    pub levels: usize,
    /// The weight that bounds the reward.
    pub bound: u32,
    /// There is memory for so many ticks.
    pub capacity: usize,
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

    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // It subtracts rewards, so only an enclosure shows its error.
        attempt(self.outputs, scratch, |results, memory| {
            self.solve(weights, results, memory).map(|()| Real::INFINITY)
        });
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let stays = take(&mut memory, self.matrix.rows())?;
        let found = take(&mut memory, self.outputs)?;
        let chain = &Uniform::new(
            self.matrix,
            weights,
            core::iter::repeat(N::exact(0.0)),
            self.input_error,
            stays,
        )?;
        let layout = [self.levels as u32, self.bound];
        let is_ordered =
            RewardLevels::new(weights, layout, Reading::AsTheyAre, &mut &mut *memory).is_some();
        let either = N::near(0.0, 0.0, 1.0);
        let readings = match is_ordered {
            true => [Some(Reading::AsTheyAre), None],
            false if either.ends().1 > 0.0 => {
                [true, false].map(|is_dear| Some(Reading::Ends { is_dear }))
            }
            false => {
                let scale = highest(weights.iter().copied().take(self.levels));
                let scale = if scale > 0.0 { scale } else { read(weights, self.bound).ends().1 };
                [Some(Reading::Apart(NUDGE * scale)), None]
            }
        };
        let mut is_first = true;
        for reading in readings.into_iter().flatten() {
            let mut memory = &mut *memory;
            let ladder = &RewardLevels::new(weights, layout, reading, &mut memory)?;
            // Where rounding hides which rungs the bound is between, each possibility is covered.
            let (low, high) = ladder.bound.ends();
            let own = ladder.ranks.get(self.bound as usize).map(|rank| rank.ends().0 as usize + 1);
            let first = own.unwrap_or_else(|| ladder.count(|rung| rung.1 <= low));
            for piece in first..=own.unwrap_or_else(|| ladder.count(|rung| rung.0 <= high)) {
                self.piece(chain, ladder, piece, found, memory)?;
                for (result, &found) in results.iter_mut().zip(&*found) {
                    *result = if is_first { found } else { either.select(*result, found) };
                }
                is_first = false;
            }
        }
        Some(())
    }

    /// The results if the bound is at or above so many rungs, and below the others.
    fn piece<N: Numeric>(
        &self,
        chain: &Uniform<I, N>,
        ladder: &RewardLevels<N>,
        piece: usize,
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = chain.stays.len().max(1);
        let gaps = ladder.rungs.len().checked_sub(1)?;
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
        let gap = piece.checked_sub(1).filter(|&gap| gap < gaps);
        let place = |gap: usize| {
            let below = read(ladder.rungs, gap as u32);
            let above = read(ladder.rungs, gap as u32 + 1);
            let bound = ladder.bound;
            [bound.sub(below), above.sub(bound)]
                .map(|part| part.div(above.sub(below)).greatest(zero))
        };
        let [rise, rest] = gap.map_or([zero; 2], place);

        let mut poisson = Poisson::new(chain.rate);
        let accuracy = self.accuracy / 2.0;
        for ticks in 0..=self.capacity {
            let mut table = Cones {
                cells: coefficients,
                states,
                gaps: if gap.is_some() { gaps } else { 0 },
                ticks,
            };
            for (state, &level) in self.rewards.iter().enumerate() {
                let rank = read(ladder.ranks, level.into()).ends().0 as usize;
                table.advance(
                    ladder.rungs,
                    state,
                    rank,
                    [*within.get(state)?, *beyond.get(state)?],
                )?;
            }
            if ticks as u64 == poisson.ticks {
                let weight = N::exact(poisson.advance());
                for (state, result) in results.iter_mut().enumerate() {
                    let mut terms = (0..=ticks).zip(&*basis);
                    let value = match gap {
                        Some(gap) => terms.try_fold(zero, |sum, (k, base)| {
                            Some(sum.add(base.mul(*table.cell(gap, k, state)?)))
                        })?,
                        None => *(if piece == 0 { &*beyond } else { &*within }).get(state)?,
                    };
                    *result = result.mass_add(value.mass_mul(weight));
                }
                let (tail, _) = poisson.tail(accuracy).unwrap_or((1.0, 0.0));
                let is_last = ticks == self.capacity && tail <= accuracy * accuracy;
                // A path that counts can be cut to two without a cycle, so by then it has shown.
                let is_open = |result: &N| *result != zero || ticks < states.saturating_mul(2);
                let is_accurate = |result: &N| {
                    !is_open(result)
                        || tail <= NEGLIGIBLE
                        || tail * poisson.total <= accuracy * result.ends().0
                };
                if is_last || results.iter().all(is_accurate) {
                    let scale = N::exact(1.0 / poisson.total);
                    let lost = tail + poisson.head();
                    for result in results.iter_mut().filter(|result| is_open(result)) {
                        // A result in the far tail has an enclosure, but no digits.
                        let digits =
                            N::near(if is_accurate(result) { 0.0 } else { Real::NAN }, 0.0, 0.0);
                        let widened =
                            result.mass_mul(scale).widen(chain.rounding(ticks as u64) + lost, lost);
                        *result = widened.add(digits);
                    }
                    return Some(());
                }
            }
            for vector in table.vectors(ticks.saturating_add(1)).chain([&mut *within, &mut *beyond])
            {
                chain.step(vector, spare);
                fill(vector, spare.iter().copied());
            }
            basis.iter_mut().take(ticks.saturating_add(2)).fold(zero, |before, base| {
                let own = *base;
                *base = own.mul(rest).add(before.mul(rise));
                own
            });
        }
        None
    }
}
