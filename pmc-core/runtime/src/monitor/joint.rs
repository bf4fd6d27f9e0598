//! A confidence set for several parameters together, which is far smaller than the box of their intervals.
//!
//! The martingales of `confidence` belong to different choices, so their product is one too, and the
//! sum of the divergences has one bound. A count that is off by d has a divergence of at least
//! d² / 2(v + 2d/3), where v is its variance. With the inequality of Cauchy and Schwarz, that bounds how far
//! a function with known slopes can move, in the form of Bernstein's inequality.

use crate::Real;
use crate::number::elementary::{exp, ln};
use crate::number::interval::Interval;
use crate::number::real::{greatest, least};
use crate::number::slopes::Slopes;

/// The part of the risk that this set takes. A bound on a sum grows little with it.
pub const SHARE: Real = 0.1;
/// Covers the rounding of all that follows.
const HEADROOM: Real = 1.002;

/// What the events say about one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The frequency.
    pub centre: Real,
    /// What one more event adds to that.
    pub unit: Real,
    /// Of the count, and by how much it grows for each event more.
    pub variance: Real,
    pub skew: Real,
    /// What the mixture costs beside the best fit.
    pub regret: Real,
}

#[derive(Clone, Copy, Debug)]
pub struct Joint<'a> {
    /// For each parameter, unless it has only its interval.
    pub spreads: &'a [Option<Spread>],
    pub risk: Real,
}

impl Spread {
    /// Of `scale` times a probability.
    pub fn of_share(hits: Real, misses: Real, scale: Real) -> Option<Self> {
        let total = Some(hits + misses).filter(|&total| total > 0.0)?;
        // By Stirling's series. The first term of each count is at most that of none.
        let correction = |count: Real| least(1.0 / (24.0 * count), 0.35);
        let terms = correction(hits) + correction(misses) + 1.0 / (12.0 * total);
        let unit = scale / total;
        let regret = 0.5 * ln(1.571 * total) + terms;
        Some(Self {
            centre: hits * unit,
            unit,
            variance: hits * (misses / total),
            skew: (misses - hits) / total,
            regret,
        })
    }

    /// Of `scale` times a rate.
    pub fn of_rate(events: Real, time: Real, scale: Real) -> Option<Self> {
        let unit = scale / time;
        let regret = 1.0 + 0.5 * ln(events + 1.0);
        (events > 0.0 || time > 0.0).then_some(Self {
            centre: events * unit,
            unit,
            variance: events + 1.0,
            skew: 1.0,
            regret,
        })
    }
}

impl Joint<'_> {
    /// What a function can be in the set. `found` encloses it over `region`, the sides of the parameters `used`.
    pub fn enclose<const K: usize>(
        &self,
        found: &Slopes<K>,
        region: &[Interval; K],
        used: [usize; K],
    ) -> Interval {
        let level =
            self.spreads.iter().flatten().fold(-ln(SHARE * self.risk), |sum, own| sum + own.regret);
        let mut value = found.centre;
        let terms: [Option<(Spread, Interval)>; K] = core::array::from_fn(|place| {
            let side = *region.get(place)?;
            let slope = *found.slopes.get(place)?;
            let middle = Interval::exact(side.middle());
            let radius = side.sub(middle).size();
            let spread = self
                .spreads
                .get(*used.get(place)?)
                .copied()
                .flatten()
                .filter(|own| own.unit.is_normal() && radius > 0.0);
            let Some(spread) = spread else {
                value = value.add(Interval { low: -slope.size(), high: slope.size() });
                return None;
            };
            // A frequency outside the side is further from each of its points than its end is.
            let ends = [1.0 - 8.0 * Real::EPSILON, 1.0 + 8.0 * Real::EPSILON];
            let [low, high] =
                ends.map(|factor| least(greatest(spread.centre * factor, side.low), side.high));
            let slope = slope.div(Interval::exact(radius));
            value = value.add(slope.mul(Interval { low, high }.sub(middle)));
            Some((spread, slope.mul(Interval::exact(spread.unit))))
        });
        let [down, up] = [-1.0, 1.0].map(|direction| reach(&terms, direction, level));
        if down + up < Real::INFINITY {
            found.range.within(value.add(Interval { low: -down, high: up }))
        } else {
            found.range
        }
    }
}

/// How far a function can move in a direction, from its slope in each count.
fn reach(terms: &[Option<(Spread, Interval)>], direction: Real, level: Real) -> Real {
    // All is relative to the steepest, so that no square underflows.
    let steepest =
        terms.iter().flatten().fold(Real::MIN_POSITIVE, |most, term| greatest(most, term.1.size()));
    if steepest == Real::INFINITY {
        return steepest;
    }
    let mut variance = Real::EPSILON;
    let mut skew = 0.0;
    for (spread, slope) in terms.iter().flatten() {
        let [less, more] =
            if direction > 0.0 { [-slope.low, slope.high] } else { [slope.high, -slope.low] };
        let [less, more] = [less, more].map(|gain| greatest(gain, 0.0) / steepest);
        let gain = greatest(less, more);
        variance += gain * gain * spread.variance;
        skew = greatest(skew, greatest(more * spread.skew, -less * spread.skew));
    }
    let half = 2.0 / 3.0 * level * skew;
    HEADROOM * steepest * (half + exp(0.5 * ln(half * half + 2.0 * level * variance)))
}
