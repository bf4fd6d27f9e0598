//! Counts of events, and what they say about the probabilities.
//!
//! The outcomes of one probabilistic choice are a *row* of adjacent events, with a Dirichlet prior.
//! Counts are fixed-point numbers with 32 bits on each side of the point, because a float would
//! stop counting, and then drift. With a finite memory, each event first *fades* the counts of its
//! row by 1 over that memory.

use core::ops::Range;

use super::confidence::interval;
use super::joint::{SHARE, Spread};
use crate::Real;
use crate::number::interval::Interval;

/// One event, in fixed point.
pub const ONE: u64 = 1 << 32;
/// A row whose counts add up to this is halved, so that no sum overflows.
pub const FULL: u64 = 1 << 62;

/// Why a monitor refused a setting or a saved state. The monitor is then unchanged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MonitorError {
    /// A prior must be from 1e-9 to 1e9 events, in a time that is finite and not negative.
    Prior,
    /// A risk must be from 1e-30 to below 1.
    Risk,
    /// A memory must be from 2 to 2²⁴ events.
    Memory,
    /// A dwell time must be finite and not negative.
    Time,
    /// The bytes are not a saved state, or have been damaged.
    Damaged,
    /// The state was saved in a later format.
    Version,
    /// The state was saved by a monitor with other events, or with other factors on their parameters.
    OtherModel,
}

impl core::fmt::Display for MonitorError {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Prior => "a prior must be from 1e-9 to 1e9 events, in a valid dwell time",
            Self::Risk => "a risk must be from 1e-30 to below 1",
            Self::Memory => "a memory must be from 2 to 16777216 events",
            Self::Time => "a dwell time must be finite and not negative",
            Self::Damaged => "the saved state is damaged",
            Self::Version => "the state was saved in a later format",
            Self::OtherModel => "the state was saved by a monitor with other events",
        })
    }
}

impl core::error::Error for MonitorError {}

/// The evidence and the settings of a monitor.
#[derive(Clone, Debug, PartialEq)]
pub struct Estimator<const EVENTS: usize> {
    /// The observed count of each event, in fixed point. `rates` keeps dwell times here too.
    pub counts: [u64; EVENTS],
    /// The prior's pseudo-count for each entry of `counts`.
    pub priors: [u64; EVENTS],
    /// The number of events of a row over which its counts fade, or 0 if they never do.
    pub memory: u32,
    /// The allowed probability that the confidence bounds miss the true parameters.
    pub risk: f32,
}

/// Converts a fixed-point count to a float.
#[inline]
fn real(fixed: u64) -> Real {
    fixed as Real * (1.0 / ONE as Real)
}

#[inline]
fn total(cells: &[u64], row: Range<usize>) -> u64 {
    cells.get(row).unwrap_or_default().iter().fold(0, |total, &cell| cell.saturating_add(total))
}

/// `count` reduced by the fraction `share` / 2³².
#[inline]
pub fn faded(count: u64, share: u32) -> u64 {
    let share = u64::from(share);
    let lost =
        (count >> 32).wrapping_mul(share).wrapping_add((count % ONE).wrapping_mul(share) >> 32);
    count.saturating_sub(lost)
}

impl<const EVENTS: usize> Estimator<EVENTS> {
    /// No evidence, Jeffreys's prior, and a risk of 1%.
    pub const NEW: Self =
        Self { counts: [0; EVENTS], priors: [ONE / 2; EVENTS], memory: 0, risk: 0.01 };

    /// Fades the counts of `row`, and then counts one `event`, which belongs to that row.
    pub fn observe(&mut self, event: usize, row: Range<usize>) {
        let share = self.fading(row.clone());
        for count in self.counts.get_mut(row).unwrap_or_default() {
            *count = faded(*count, share);
        }
        self.add(event, ONE);
    }

    pub fn add(&mut self, cell: usize, amount: u64) {
        if let Some(count) = self.counts.get_mut(cell) {
            *count = count.saturating_add(amount);
        }
    }

    /// The fraction of the counts of `row` that the next event takes away, in units of 2⁻³².
    pub fn fading(&self, row: Range<usize>) -> u32 {
        let is_full = total(&self.counts, row) >= FULL;
        if is_full { 1 << 31 } else { u32::MAX.checked_div(self.memory).unwrap_or(0) }
    }

    pub fn count(&self, event: usize) -> Real {
        real(self.counts.get(event).copied().unwrap_or(0))
    }

    /// The sum of the counts and the priors of `events`.
    #[inline]
    pub fn weight(&self, events: Range<usize>) -> Real {
        real(total(&self.counts, events.clone()).saturating_add(total(&self.priors, events)))
    }

    /// The posterior mean of the probability of `event` within its `row`.
    #[inline(never)]
    pub fn mean(&self, event: usize, row: Range<usize>) -> Real {
        self.weight(event..event.saturating_add(1)) / self.weight(row)
    }

    /// A confidence interval for the probability of `event` within its `row`. The risk is divided
    /// among so many `intervals`.
    #[inline(never)]
    pub fn share(&self, event: usize, row: Range<usize>, intervals: Real) -> Interval {
        let hits = self.counts.get(event).copied().unwrap_or(0);
        let misses = total(&self.counts, row).saturating_sub(hits);
        interval(real(hits), real(misses), self.risk as Real / intervals, self.memory != 0)
    }

    /// The statistics for the joint set of a parameter that is `scale` times the probability of
    /// `event`. `None` if the row has no counts.
    pub fn share_spread(&self, event: usize, row: Range<usize>, scale: Real) -> Option<Spread> {
        let hits = self.counts.get(event).copied().unwrap_or(0);
        Spread::of_share(real(hits), real(total(&self.counts, row).saturating_sub(hits)), scale)
    }

    /// The number by which to divide the risk for each of so many `intervals`, so that the joint
    /// set's share is left over. Faded counts have no joint set, since each choice forgets at its
    /// own pace.
    pub fn parts(&self, intervals: Real) -> Real {
        if self.memory == 0 { intervals / (1.0 - SHARE) } else { intervals }
    }

    pub fn set_prior(&mut self, event: usize, weight: Real) -> Result<(), MonitorError> {
        let prior = self.priors.get_mut(event).filter(|_| (1e-9..=1e9).contains(&weight));
        *prior.ok_or(MonitorError::Prior)? = (weight * ONE as Real) as u64;
        Ok(())
    }

    pub fn set_risk(&mut self, risk: f32) -> Result<(), MonitorError> {
        if !(1e-30..1.0).contains(&risk) {
            return Err(MonitorError::Risk);
        }
        self.risk = risk;
        Ok(())
    }

    /// Sets the number of events over which counts fade. With `None` they never do.
    pub fn set_memory(&mut self, events: Option<u32>) -> Result<(), MonitorError> {
        self.memory = match events {
            None => 0,
            Some(events @ 2..=0x100_0000) => events,
            Some(_) => return Err(MonitorError::Memory),
        };
        Ok(())
    }
}
