//! Counts of events and dwell times, and what they say about the rates.
//!
//! A rate takes two adjacent entries of the estimator: its count at the index `event`, and then its
//! dwell time, as the bits of a `Dwell`. The priors have the same layout, and describe a gamma
//! distribution.

use super::confidence::rate_interval;
use super::dwell::Dwell;
use super::estimator::{Estimator, MonitorError, ONE, faded};
use super::joint::Spread;
use super::saved::{FIXED_POINT, Fingerprints, WITH_FACTORS, open};
use crate::Real;
use crate::number::interval::Interval;

impl<const EVENTS: usize> Estimator<EVENTS> {
    /// An estimator of rates with no evidence. Its prior is Jeffreys's, half an event in no time,
    /// which does not depend on the unit of time.
    pub const OF_RATES: Self = {
        let mut estimator = Self::NEW;
        let mut time = 1;
        while time < EVENTS {
            estimator.priors[time] = Dwell::ZERO.0;
            time += 2;
        }
        estimator
    };

    /// Counts one event, and then fades the count and the dwell time alike, so that an event fades
    /// together with the time that it ends.
    pub fn observe_rate(&mut self, event: usize) {
        self.add(event, ONE);
        let share = self.fading(event..event.saturating_add(1));
        if let Some([count, time, ..]) = self.counts.get_mut(event..) {
            *count = faded(*count, share);
            *time = Dwell(*time).shrunk(|time| faded(time, share)).0;
        }
    }

    /// Adds `time` to the time during which `event` could have happened.
    pub fn dwell(&mut self, event: usize, time: Real) -> Result<(), MonitorError> {
        let time = Dwell::of(time).ok_or(MonitorError::Time)?;
        if let Some([_, total, ..]) = self.counts.get_mut(event..) {
            *total = Dwell(*total).add(time).0;
        }
        Ok(())
    }

    pub fn set_prior_dwell(&mut self, event: usize, time: Real) -> Result<(), MonitorError> {
        let time = Dwell::of(time).ok_or(MonitorError::Prior)?;
        if let Some([_, prior, ..]) = self.priors.get_mut(event..) {
            *prior = time.0;
        }
        Ok(())
    }

    /// The posterior mean of a rate. Without any time the mean does not exist, and half a unit of
    /// time stands in.
    #[inline(never)]
    pub fn mean_rate(&self, event: usize) -> Real {
        let time = time(&self.counts, event).add(time(&self.priors, event));
        let time = if time == Dwell::ZERO { 0.5 } else { time.real() };
        (self.weight(event..event.saturating_add(1)) / time).min(Real::MAX)
    }

    /// The statistics for the joint set of a parameter that is `scale` times a rate. `None` without
    /// any evidence.
    pub fn rate_spread(&self, event: usize, scale: Real) -> Option<Spread> {
        Spread::of_rate(self.count(event), time(&self.counts, event).real(), scale)
    }

    /// A confidence interval for the rate of `event`. The risk is divided among so many
    /// `intervals`.
    pub fn rate(&self, event: usize, intervals: Real) -> Interval {
        let time = time(&self.counts, event).real();
        let risk = self.risk as Real / intervals;
        // A time beyond the range of the float still bounds the rate from one side.
        let clamped = time.clamp(Real::MIN_POSITIVE, Real::MAX);
        let Interval { low, high } =
            rate_interval(self.count(event), clamped, risk, self.memory != 0);
        Interval {
            low: if time > clamped || time == 0.0 { 0.0 } else { low.min(Real::MAX) },
            high: if time < clamped { Real::INFINITY } else { high.max(Real::MIN_POSITIVE) },
        }
    }
}

/// The dwell time that follows the count of `event` in `cells`.
fn time(cells: &[u64], event: usize) -> Dwell {
    Dwell(cells.get(event.saturating_add(1)).copied().unwrap_or(0))
}

/// Restores a monitor of rates, and converts the fixed-point times of the first format.
pub fn restore<const EVENTS: usize>(
    bytes: &[u8],
    fingerprints: Fingerprints,
) -> Result<Estimator<EVENTS>, MonitorError> {
    let (mut estimator, version) = open(bytes, fingerprints)?;
    if version == WITH_FACTORS {
        return Err(MonitorError::OtherModel);
    }
    for time in [&mut estimator.counts, &mut estimator.priors]
        .into_iter()
        .flat_map(|cells| cells.iter_mut().skip(1).step_by(2))
    {
        if version == FIXED_POINT {
            *time = Dwell::new(*time, -32).0;
        }
        if !Dwell(*time).is_valid() {
            return Err(MonitorError::Time);
        }
    }
    let has_priors = estimator.priors.iter().step_by(2).all(|&prior| prior > 0);
    if has_priors { Ok(estimator) } else { Err(MonitorError::Prior) }
}
