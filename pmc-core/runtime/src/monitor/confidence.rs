//! Confidence sequences for a probability or a rate: intervals that hold however often they are
//! looked at.
//!
//! The likelihood ratio of the counts, mixed over a Beta(1/2, 1/2) prior, is a martingale at the
//! true probability. By Ville's inequality it ever exceeds `1/risk` with a probability of at most
//! `risk`. After n events it is at least `exp(n KL) / (2 sqrt(n + 1))` (Krichevsky and Trofimov),
//! where KL is the Kullback-Leibler divergence of the observed frequency from the probability. The
//! interval holds the probabilities whose divergence is small enough for that.
//!
//! Faded counts raise each ratio to a power below 1, which leaves a supermartingale up to any fixed
//! last event. Within an eighth of the memory before that event, the powers differ from the
//! monitor's own by a factor of at least 7/8. So a whole memory of events is covered by eight such
//! bounds.
//!
//! For rounding, the allowed divergence is raised by 0.1% and by 32 unit roundoffs, which is twice
//! the error of a logarithm. Newton's method approaches each end from outside the interval, so it
//! may stop at any step.

use crate::Real;
use crate::number::elementary::{exp, ln};
use crate::number::interval::Interval;
use crate::number::real::{greatest, least};

/// Covers the absolute rounding of a divergence, and the relative one of an end: twice the error of `ln` or `exp`.
const ROUNDING: Real = 16.0 * Real::EPSILON;
/// Covers the relative rounding of a divergence, which in `f32` is some 1e-5.
const HEADROOM: Real = 1.001;
/// The number of bounds that cover one memory of faded counts, and the factor on their powers. The
/// module's header derives both.
const FADING: (Real, Real) = (8.0, 7.0 / 8.0);

/// The probabilities that `hits` and `misses` do not rule out at this `risk`.
#[inline(never)]
pub fn interval(hits: Real, misses: Real, risk: Real, is_fading: bool) -> Interval {
    let total = hits + misses;
    if total == 0.0 {
        return Interval { low: 0.0, high: 1.0 };
    }
    let (bounds, weight) = if is_fading { FADING } else { (1.0, 1.0) };
    let evidence = 0.5 * ln(total + 1.0) + ln(2.0 * bounds) - ln(risk);
    let divergence = evidence / (weight * total) * HEADROOM + ROUNDING;
    let hit = hits / total;
    let miss = misses / total;
    let high = 1.0 - lowest(miss, hit, divergence) + ROUNDING;
    Interval { low: lowest(hit, miss, divergence) * (1.0 - ROUNDING), high: least(high, 1.0) }
}

/// A lower bound on the probability below the frequency `hit` at which the divergence reaches
/// `divergence`.
///
/// The divergence is convex in the logarithm of that probability, so Newton's method approaches
/// from below, and may stop at any step.
#[inline(never)]
fn lowest(hit: Real, miss: Real, divergence: Real) -> Real {
    if hit == 0.0 {
        return 0.0;
    }
    let entropy = |share: Real| if share > 0.0 { -share * ln(share) } else { 0.0 };
    let target = divergence + entropy(hit) + entropy(miss);
    let mut logarithm = -target / hit;
    for _ in 0..24 {
        let guess = exp(logarithm);
        let excess = -hit * logarithm - miss * ln(1.0 - guess) - target;
        if !(excess > 0.01 * divergence && guess < hit) {
            return least(guess, hit);
        }
        logarithm += excess * (1.0 - guess) / greatest(hit - guess, Real::MIN_POSITIVE);
    }
    least(exp(logarithm), hit)
}

/// The rates that `events` in so much `time` do not rule out.
///
/// The mixture is over an exponential prior on the ratio to the true rate. With s expected events and
/// v = (s + 1) / (n + 1), its logarithm is at least (n + 1) (v - 1 - ln v) - 1 - ln(n + 1) / 2.
#[inline(never)]
pub fn rate_interval(events: Real, time: Real, risk: Real, is_fading: bool) -> Interval {
    let (bounds, weight) = if is_fading { FADING } else { (1.0, 1.0) };
    let count = weight * events + 1.0;
    let time = weight * time;
    let divergence =
        (1.0 + 0.5 * ln(events + 1.0) + ln(bounds) - ln(risk)) / count * HEADROOM + ROUNDING;
    let [low, high] = [-1.0 - divergence, ln(2.0 + 2.0 * divergence)].map(|mut logarithm| {
        // Newton's method approaches from outside the interval, so it may stop at any step.
        for _ in 0..24 {
            let slope = exp(logarithm) - 1.0;
            let excess = slope - logarithm - divergence;
            if excess <= 0.01 * divergence {
                break;
            }
            logarithm -= excess / slope;
        }
        (exp(logarithm) * count - 1.0) / time
    });
    Interval {
        low: if time > 0.0 { greatest(low, 0.0) * (1.0 - ROUNDING) } else { 0.0 },
        high: high * (1.0 + ROUNDING),
    }
}
