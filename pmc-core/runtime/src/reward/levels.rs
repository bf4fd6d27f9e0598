//! Sorts the reward levels, which are the reward rates of a chain's states.
//!
//! The levels can depend on the parameters, so their order is only known at run time.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::take;

/// How to read the levels from the weights, so that they can be sorted.
#[derive(Clone, Copy)]
pub enum Reading {
    /// Takes the weights as they are. That fails if the intervals of two levels overlap.
    Unchanged,
    /// Takes every level at its upper end and the bound at its lower end if `upper_rewards` is
    /// set, and otherwise the reverse. The result is monotonic in each, so the two enclose it.
    Ends { upper_rewards: bool },
    /// Lowers each level by a different multiple of this step, so that levels with equal values
    /// keep their own derivatives.
    Apart(Real),
}

/// The distinct reward levels, and the bound on the reward.
pub struct RewardLevels<'m, N> {
    /// The distinct levels in ascending order.
    pub levels: &'m [N],
    /// For each weight that is a level, its index in `levels`. Scratch memory holds only numbers,
    /// so the index is stored as one.
    pub ranks: &'m [N],
    pub bound: N,
}

impl Reading {
    /// Reads the weight at `index`. The weight at `bound` is the bound, and any other is a level.
    #[inline]
    fn weight_at<N: Numeric>(self, weights: &[N], index: u32, bound: u32) -> N {
        let weight = read(weights, index);
        match self {
            Self::Unchanged => weight,
            Self::Ends { upper_rewards } if upper_rewards != (index == bound) => {
                N::exact(weight.ends().1)
            }
            Self::Ends { .. } => N::exact(weight.ends().0),
            Self::Apart(_) if index == bound => weight,
            Self::Apart(nudge) => weight.sub(N::exact(nudge * (index as Real + 1.0))),
        }
    }
}

impl<'m, N: Numeric> RewardLevels<'m, N> {
    /// Sorts the first `level_count` weights by selection. `bound` is the index of the bound's
    /// weight. Returns `None` if two levels overlap without being the same exact number.
    pub fn new(
        weights: &[N],
        level_count: u32,
        bound: u32,
        reading: Reading,
        memory: &mut &'m mut [N],
    ) -> Option<Self> {
        let levels = take(memory, level_count as usize)?;
        let ranks = take(memory, level_count as usize)?;
        let all = || (0..level_count).map(|index| reading.weight_at(weights, index, bound));
        let least_above = |above: Real| {
            all()
                .filter(|level| level.ends().0 > above)
                .reduce(|a, b| if b.ends().0 < a.ends().0 { b } else { a })
        };
        let mut count = 0;
        let mut above = Real::NEG_INFINITY;
        while let Some(next) = least_above(above) {
            let (low, high) = next.ends();
            let overlapping = all()
                .zip(&mut *ranks)
                .filter(|(level, _)| level.ends().0 > above && level.ends().0 <= high);
            for (repeats, (level, rank)) in overlapping.enumerate() {
                let may_share_rank = repeats == 0 || (level == next && low == high);
                if !may_share_rank {
                    return None;
                }
                *rank = N::exact(count as Real);
            }
            *levels.get_mut(count)? = next;
            count = count.saturating_add(1);
            above = high;
        }
        let bound = reading.weight_at(weights, bound, bound);
        Some(Self { levels: levels.get(..count)?, ranks, bound })
    }

    /// Counts the distinct levels whose lower and upper end pass `test`.
    pub fn count_where(&self, test: impl Fn((Real, Real)) -> bool) -> usize {
        self.levels.iter().filter(|level| test(level.ends())).count()
    }
}
