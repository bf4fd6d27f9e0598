//! Case splits: tests that bisection cannot decide, since they stay open however small a cell gets.
//!
//! A search assumes each outcome of such a test in turn, and encloses the two cases separately.

use pmc_runtime::number::interval::Interval;

/// The share that a weight has of its pair's sum is resolved to multiples of `1 / PARTS`.
const PARTS: u8 = 64;

/// A test whose two outcomes are enclosed separately. Each `u32` is a step of the `Program`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CaseSplit {
    /// Whether a number that is not negative is above 0.
    IsPositive(u32),
    /// Whether an inner formula is true.
    Holds(u32),
    /// Whether the first weight of a pair has more than this many `PARTS` of their sum.
    HasMore(Pair, u8),
}

/// A case: the splits made so far, each with the outcome that is assumed.
pub type Outcomes = [(CaseSplit, bool)];

/// Two weights that are above 0, but may both be arbitrarily small. `x / (x + y)` then takes every
/// value from 0 to 1 in each cell, so the range of that ratio is bisected instead of the cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pair {
    pub steps: [u32; 2],
    /// Encloses their sum.
    pub sum: Interval,
}

/// What a case assumes about the ratio of a pair of weights.
#[derive(Clone, Copy)]
pub struct Ratio {
    pub pair: Pair,
    /// The least and the most `PARTS` of the sum that the first weight has.
    parts: [u8; 2],
}

impl CaseSplit {
    /// The step that is tested. `None` for a pair, whose two weights have had splits of their own.
    pub fn step(self) -> Option<u32> {
        if let Self::IsPositive(step) | Self::Holds(step) = self { Some(step) } else { None }
    }

    /// The outcome that a case assumes for this split, or `None` if it has not made the split.
    pub fn outcome(self, outcomes: &Outcomes) -> Option<bool> {
        outcomes.iter().find(|(split, _)| *split == self).map(|&(_, outcome)| outcome)
    }
}

impl Ratio {
    pub fn any(pair: Pair) -> Self {
        Self { pair, parts: [0, PARTS] }
    }

    /// The ratio that a case assumes, or `None` if it has split none. Each split of a pair narrows
    /// the one before.
    pub fn of(outcomes: &Outcomes) -> Option<Self> {
        outcomes.iter().fold(None, |known, &(case_split, has_more)| {
            let CaseSplit::HasMore(pair, parts) = case_split else { return known };
            let [low, high] = known.unwrap_or(Self::any(pair)).parts;
            Some(Self { pair, parts: if has_more { [parts, high] } else { [low, parts] } })
        })
    }

    /// The share that a step has of the sum, if it is one of the pair.
    pub fn share(self, step: u32) -> Option<Interval> {
        let [low, high] = self.parts;
        let is_first = self.pair.steps.iter().position(|&member| member == step)? == 0;
        let parts = if is_first { [low, high] } else { [PARTS - high, PARTS - low] };
        let [low, high] = parts.map(|parts| f64::from(parts) / f64::from(PARTS));
        Some(Interval { low, high })
    }

    /// The split that halves the range of the ratio, or `None` if that is one part wide.
    pub fn next_split(self) -> Option<CaseSplit> {
        let Self { pair, parts: [low, high] } = self;
        (high - low > 1).then_some(CaseSplit::HasMore(pair, (low + high) / 2))
    }
}
