//! Counts of events, and what they say about the probabilities.
//!
//! The outcomes of one choice are a row, with a Dirichlet prior. Counts are fixed-point numbers with
//! 32 bits on each side: a float would stop counting, and then drift.

use core::ops::Range;

use super::confidence::interval;
use super::joint::{SHARE, Spread};
use crate::Real;
use crate::number::interval::Interval;

pub const ONE: u64 = 1 << 32;
/// A row with this many events is halved, so that no sum overflows.
pub const FULL: u64 = 1 << 62;

/// Why a monitor refused a setting or a saved state. It is then unchanged.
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

#[derive(Clone, Debug, PartialEq)]
pub struct Estimator<const EVENTS: usize> {
    pub counts: [u64; EVENTS],
    pub priors: [u64; EVENTS],
    /// In events of a row, or 0 if nothing fades.
    pub memory: u32,
    pub risk: f32,
}

#[inline]
fn real(fixed: u64) -> Real {
    fixed as Real * (1.0 / ONE as Real)
}

#[inline]
fn total(cells: &[u64], row: Range<usize>) -> u64 {
    cells.get(row).unwrap_or_default().iter().fold(0, |total, &cell| cell.saturating_add(total))
}

/// A count less a `share` of it, over 2³².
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

    /// The share of these counts that an event takes away, over 2³².
    pub fn fading(&self, row: Range<usize>) -> u32 {
        let is_full = total(&self.counts, row) >= FULL;
        if is_full { 1 << 31 } else { u32::MAX.checked_div(self.memory).unwrap_or(0) }
    }

    pub fn count(&self, event: usize) -> Real {
        real(self.counts.get(event).copied().unwrap_or(0))
    }

    /// The counts and the priors of some events.
    #[inline]
    pub fn weight(&self, events: Range<usize>) -> Real {
        real(total(&self.counts, events.clone()).saturating_add(total(&self.priors, events)))
    }

    /// The posterior mean: what an event weighs, over what its row does.
    #[inline(never)]
    pub fn mean(&self, event: usize, row: Range<usize>) -> Real {
        self.weight(event..event.saturating_add(1)) / self.weight(row)
    }

    /// The shares that the counts leave possible. The risk is divided among so many `intervals`.
    #[inline(never)]
    pub fn share(&self, event: usize, row: Range<usize>, intervals: Real) -> Interval {
        let hits = self.counts.get(event).copied().unwrap_or(0);
        let misses = total(&self.counts, row).saturating_sub(hits);
        interval(real(hits), real(misses), self.risk as Real / intervals, self.memory != 0)
    }

    /// What the counts say about `scale` times a share.
    pub fn share_spread(&self, event: usize, row: Range<usize>, scale: Real) -> Option<Spread> {
        let hits = self.counts.get(event).copied().unwrap_or(0);
        Spread::of_share(real(hits), real(total(&self.counts, row).saturating_sub(hits)), scale)
    }

    /// Into how many parts the risk is divided, for so many intervals beside a joint set. Faded counts
    /// have none, since each choice forgets at its own pace.
    pub fn parts(&self, intervals: Real) -> Real {
        if self.memory == 0 { intervals / (1.0 - SHARE) } else { intervals }
    }

    pub fn set_prior(&mut self, event: usize, weight: Real) -> Result<(), MonitorError> {
        let prior = self.priors.get_mut(event).filter(|_| (1e-9..=1e9).contains(&weight));
        *prior.ok_or(MonitorError::Prior)? = (weight * ONE as Real) as u64;
        Ok(())
    }

    pub fn set_risk(&mut self, risk: f32) -> Result<(), MonitorError> {
        self.risk =
            Some(risk).filter(|risk| (1e-30..1.0).contains(risk)).ok_or(MonitorError::Risk)?;
        Ok(())
    }

    pub fn set_memory(&mut self, events: Option<u32>) -> Result<(), MonitorError> {
        self.memory = match events {
            None => 0,
            Some(events @ 2..=0x100_0000) => events,
            Some(_) => return Err(MonitorError::Memory),
        };
        Ok(())
    }
}
