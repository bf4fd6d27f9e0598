//! What is asked of a system without a bound on steps or time.

use super::column::{Column, GAIN, NO, REWARD, YES};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The probability of the exit `YES`.
    Reach,
    /// The probability of never taking the exit `YES`.
    Miss,
    /// The expected reward before the exit `YES`. It is infinite if that exit can be missed.
    ReachabilityReward,
    /// The expected reward over all time. The rows have a `TIME` entry and no exits.
    TotalReward,
    /// The long-run average reward for each unit of `TIME`. The rows have no exits.
    LongRun { is_probability: bool },
}

impl Goal {
    pub(crate) fn is_probability(self) -> bool {
        matches!(self, Self::Reach | Self::Miss | Self::LongRun { is_probability: true })
    }

    /// The column that holds the value, and the column in which an entry above 0 makes the value infinite.
    pub(crate) fn columns(self) -> (Column, Option<Column>) {
        match self {
            Self::Reach => (YES, None),
            Self::Miss => (NO, None),
            Self::ReachabilityReward => (REWARD, Some(NO)),
            Self::TotalReward => (REWARD, Some(GAIN)),
            Self::LongRun { .. } => (GAIN, None),
        }
    }
}
