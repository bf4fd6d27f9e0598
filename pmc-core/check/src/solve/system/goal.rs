//! What is asked of a system without a bound on steps or time.

use super::column::{Column, GAIN, NO, REWARD, YES};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The probability of the exit `YES`.
    Reach,
    /// The probability of anything else.
    Miss,
    /// What is earned before the exit `YES`; infinite if that can be missed.
    ReachabilityReward,
    /// What is ever earned. The rows have no exits, and a `TIME`.
    TotalReward,
    /// What is earned for each unit of `TIME`, in the long run. The rows have no exits.
    LongRun { is_probability: bool },
}

impl Goal {
    pub(crate) fn is_probability(self) -> bool {
        matches!(self, Self::Reach | Self::Miss | Self::LongRun { is_probability: true })
    }

    /// The column of the value, and the one whose presence makes it infinite.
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
