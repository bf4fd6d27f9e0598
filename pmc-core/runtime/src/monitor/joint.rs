//! A confidence set for several parameters together, which is far smaller than the box of their
//! intervals.
//!
//! The martingales of `confidence` belong to different choices, so their product is a martingale
//! too, and the sum of the divergences has a single bound. A count that is off by d has a
//! divergence of at least d² / 2(v + 2d/3), where v is its variance. With the Cauchy-Schwarz
//! inequality, that bounds how far a function with known slopes can move within the set, in the
//! form of Bernstein's inequality.

use crate::Real;
use crate::number::elementary::{exp, ln};
use crate::number::interval::Interval;
use crate::number::real::{greatest, least};
use crate::number::slopes::Slopes;

/// The share of the risk that the joint set takes. It can be small, since the bound on the sum
/// grows only with its logarithm.
pub const SHARE: Real = 0.1;
/// A factor on a distance, which covers the rounding of the calculations in this file.
const HEADROOM: Real = 1.002;

/// What the events say about one parameter.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// The estimate of the parameter from the observed frequency.
    pub centre: Real,
    /// What one more event adds to `centre`.
    pub unit: Real,
    /// The variance of the count.
    pub variance: Real,
    /// How much the variance grows for each further event.
    pub skew: Real,
    /// A bound on the logarithm of the maximum likelihood over the mixture's likelihood.
    pub regret: Real,
}

/// The joint confidence set of a monitor's parameters.
#[derive(Clone, Copy, Debug)]
pub struct Joint<'a> {
    /// The statistics of each parameter, or `None` for a parameter that is bounded only by its
    /// interval.
    pub spreads: &'a [Option<Spread>],
    /// The monitor's whole risk, of which this set takes `SHARE`.
    pub risk: Real,
}

impl Spread {
    /// The statistics of a parameter that is `scale` times a probability. `None` without any
    /// events.
    pub fn of_share(hits: Real, misses: Real, scale: Real) -> Option<Self> {
        let total = Some(hits + misses).filter(|&total| total > 0.0)?;
        // These are the corrections of Stirling's series. That of a count is capped at its value
        // for a count of 0.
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

    /// The statistics of a parameter that is `scale` times a rate. `None` with neither events nor
    /// time.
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
    /// Encloses a function over the joint set. `function` holds its range and slopes over `region`,
    /// whose sides belong to the parameters with the indices `used`.
    pub fn enclose<const K: usize>(
        &self,
        function: &Slopes<K>,
        region: &[Interval; K],
        used: [usize; K],
    ) -> Interval {
        let level = self
            .spreads
            .iter()
            .flatten()
            .fold(-ln(SHARE * self.risk), |sum, spread| sum + spread.regret);
        let mut value = function.centre;
        let terms: [Option<(Spread, Interval)>; K] = core::array::from_fn(|place| {
            let side = *region.get(place)?;
            let slope = *function.slopes.get(place)?;
            let middle = Interval::exact(side.middle());
            let radius = side.sub(middle).size();
            let spread = self
                .spreads
                .get(*used.get(place)?)
                .copied()
                .flatten()
                .filter(|spread| spread.unit.is_normal() && radius > 0.0);
            let Some(spread) = spread else {
                value = value.add(Interval { low: -slope.size(), high: slope.size() });
                return None;
            };
            // Clamp the estimate to the side. That is sound, since an estimate outside is further
            // from each point of the side than the nearer end is.
            let ends = [1.0 - 8.0 * Real::EPSILON, 1.0 + 8.0 * Real::EPSILON];
            let [low, high] =
                ends.map(|factor| least(greatest(spread.centre * factor, side.low), side.high));
            let slope = slope.div(Interval::exact(radius));
            value = value.add(slope.mul(Interval { low, high }.sub(middle)));
            Some((spread, slope.mul(Interval::exact(spread.unit))))
        });
        let [down, up] = [-1.0, 1.0].map(|direction| reach(&terms, direction, level));
        if down + up < Real::INFINITY {
            function.range.within(value.add(Interval { low: -down, high: up }))
        } else {
            function.range
        }
    }
}

/// Bounds how far a function can move up, if `direction` is 1, or down. Each term has its slope in
/// one count, and `level` bounds the sum of the divergences.
fn reach(terms: &[Option<(Spread, Interval)>], direction: Real, level: Real) -> Real {
    // Slopes are taken relative to the steepest, so that no square underflows.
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
