//! The levels of a reward rate, in order.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::take;

/// How the levels are read. Two that cannot be told apart are no rungs as they are.
#[derive(Clone, Copy)]
pub enum Reading {
    AsTheyAre,
    /// Every level at its upper end and the bound at its lower, or the other way round. The result
    /// is monotonic in each, so these two enclose it.
    Ends {
        is_dear: bool,
    },
    /// Each moved by a different multiple of this, so that equal levels keep their own derivatives.
    Apart(Real),
}

/// The levels without repeats.
pub struct RewardLevels<'m, N> {
    pub rungs: &'m [N],
    /// The rung of each level, as a number.
    pub ranks: &'m [N],
    pub bound: N,
}

impl Reading {
    #[inline]
    fn of<N: Numeric>(self, weights: &[N], index: u32, bound: u32) -> N {
        let weight = read(weights, index);
        match self {
            Self::AsTheyAre => weight,
            Self::Ends { is_dear } if is_dear != (index == bound) => N::exact(weight.ends().1),
            Self::Ends { .. } => N::exact(weight.ends().0),
            Self::Apart(_) if index == bound => weight,
            Self::Apart(nudge) => weight.sub(N::exact(nudge * (index as Real + 1.0))),
        }
    }
}

impl<'m, N: Numeric> RewardLevels<'m, N> {
    /// The first so many weights are `levels`. None if two of them cannot be ordered.
    pub fn new(
        weights: &[N],
        [levels, bound]: [u32; 2],
        reading: Reading,
        memory: &mut &'m mut [N],
    ) -> Option<Self> {
        let rungs = take(memory, levels as usize)?;
        let ranks = take(memory, levels as usize)?;
        let all = || (0..levels).map(|level| reading.of(weights, level, bound));
        let mut count = 0;
        let mut above = Real::NEG_INFINITY;
        let next = |above: Real| {
            all()
                .filter(|level| level.ends().0 > above)
                .reduce(|a, b| if b.ends().0 < a.ends().0 { b } else { a })
        };
        while let Some(rung) = next(above) {
            let (low, high) = rung.ends();
            let alike = all()
                .zip(&mut *ranks)
                .filter(|(level, _)| level.ends().0 > above && level.ends().0 <= high);
            for (repeats, (level, rank)) in alike.enumerate() {
                (repeats == 0 || (level == rung && low == high)).then_some(())?;
                *rank = N::exact(count as Real);
            }
            *rungs.get_mut(count)? = rung;
            (count, above) = (count.saturating_add(1), high);
        }
        Some(Self { rungs: rungs.get(..count)?, ranks, bound: reading.of(weights, bound, bound) })
    }

    pub fn count(&self, test: impl Fn((Real, Real)) -> bool) -> usize {
        self.rungs.iter().filter(|rung| test(rung.ends())).count()
    }
}
