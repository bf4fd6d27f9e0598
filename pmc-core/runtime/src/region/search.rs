//! Bounds the least and the greatest value of a function over a box, by branch and bound.
//!
//! A parameter in which the function is monotonic is pinned to the end where the extreme lies. The
//! other sides are halved until the bound is near a value that the function has been seen to take.
//! The result covers the enclosures of all parts, so it holds even if the budget runs out.

use crate::Real;
use crate::number::interval::Interval;
use crate::number::numeric::Numeric;
use crate::number::slopes::Slopes;

/// The most halvings on the way from the whole box to a part.
const DEPTH: usize = 8;
/// How far a bound may lie beyond the values seen, as a share of their spread.
const TOLERANCE: Real = 0.25;

/// A box: an interval for each parameter.
pub type Region<const K: usize> = [Interval; K];

/// A function of `K` parameters, and the limits of the search for its extremes.
pub struct Search<'a, const K: usize> {
    /// Encloses the function and its derivatives over a box.
    pub function: &'a mut dyn FnMut(&Region<K>) -> Slopes<K>,
    /// About the most evaluations for each of the two bounds.
    pub budget: u16,
    /// Stops as soon as it is clear whether the function can be 0.
    pub sign_only: bool,
    /// Whether the slopes may be trusted to show monotonicity. That needs the slopes of the exact
    /// function, and not those of a truncated series for it.
    pub may_pin: bool,
}

/// One halving on the way from the whole box to the part that is being searched.
#[derive(Clone, Copy, Default)]
struct Cut {
    /// The index of the parameter whose range is halved.
    side: u16,
    takes_upper: bool,
    /// Whether the other half is yet to be searched.
    other_half_pending: bool,
    /// The evaluations that are held back for later parts.
    reserve: u16,
}

impl<const K: usize> Search<'_, K> {
    /// An interval that holds every value of the function on `region`.
    pub fn enclose(&mut self, region: &Region<K>) -> Interval {
        let (range, seen) = self.survey(region);
        let Some(mut seen) = seen else { return range };
        let high = self.extreme(region, 1.0, &mut seen);
        range.within(Interval { low: -self.extreme(region, -1.0, &mut seen), high })
    }

    /// Encloses the function from the whole box and its two most promising corners. Also returns
    /// the hull of the values seen, or `None` if a search would gain nothing.
    #[inline(never)]
    fn survey(&mut self, region: &Region<K>) -> (Interval, Option<Interval>) {
        let whole = (self.function)(region);
        if self.sign_only && (whole.range.low > 0.0 || whole.range.high < 0.0) {
            return (whole.range, None);
        }
        let [low, high] = [-1.0, 1.0].map(|direction: Real| {
            let mut corner = *region;
            for (side, slope) in corner.iter_mut().zip(&whole.slopes) {
                // The middle of a tiny slope can round to 0, though its sign is known.
                let rises = slope.low >= 0.0 || slope.middle() > 0.0;
                *side =
                    Interval::exact(if rises == (direction > 0.0) { side.high } else { side.low });
            }
            (self.function)(&corner).range
        });
        if self.may_pin && whole.slopes.iter().all(|slope| slope.low >= 0.0 || slope.high <= 0.0) {
            return (whole.range.within(low.hull(high)), None);
        } else if self.sign_only && low.high < 0.0 && high.low > 0.0 {
            return (whole.range, None);
        }
        // Only finite values say how wide the true range is.
        let finite =
            [low, high, whole.centre].into_iter().filter(|value| value.size() < Real::INFINITY);
        (whole.range, Some(finite.fold(Interval::EMPTY, Interval::hull)))
    }

    /// An upper bound on the function times `direction`, which is 1 or -1, by depth-first search.
    /// `seen` grows to cover the values met on the way.
    #[inline(never)]
    fn extreme(&mut self, whole: &Region<K>, direction: Real, seen: &mut Interval) -> Real {
        let top = |range: Interval| if direction > 0.0 { range.high } else { -range.low };
        let mut part = *whole;
        let mut path = [Cut::default(); DEPTH];
        let mut depth = 0;
        let mut bound = Real::NEG_INFINITY;
        let mut evaluations_left = self.budget;
        loop {
            let enclosure = (self.function)(&part);
            evaluations_left = evaluations_left.saturating_sub(1);
            if enclosure.centre.size() < Real::INFINITY {
                *seen = seen.hull(enclosure.centre);
            }
            let enough = top(*seen) + TOLERANCE * (seen.high - seen.low);
            let is_settled = top(enclosure.range) <= enough.greatest(bound)
                || (self.sign_only && top(enclosure.range) < 0.0);
            let reserve = path
                .iter()
                .take(depth)
                .filter(|cut| cut.other_half_pending)
                .fold(0, |sum, cut| cut.reserve.saturating_add(sum));
            let spare = if is_settled { 0 } else { evaluations_left.saturating_sub(reserve) };
            if spare > 0 && self.may_pin && pin(&mut part, &enclosure.slopes, direction) {
                continue;
            }
            let cut = choose_cut(&part, &enclosure.slopes, direction).filter(|_| spare >= 2);
            if let (Some(place), Some(cut)) = (path.get_mut(depth), cut) {
                *place = Cut { reserve: spare / 2, ..cut };
                depth += 1;
                cut.apply(&mut part);
                continue;
            }
            bound = bound.greatest(top(enclosure.range));
            let latest =
                path.iter_mut().take(depth).enumerate().rfind(|(_, cut)| cut.other_half_pending);
            let Some((level, cut)) = latest else { return bound };
            cut.takes_upper = !cut.takes_upper;
            cut.other_half_pending = false;
            depth = level + 1;
            // Parameters that were pinned on the way are found again, which is cheaper than storing
            // them.
            part = *whole;
            path.iter().take(depth).for_each(|cut| cut.apply(&mut part));
        }
    }
}

/// Pins each parameter in which the function is monotonic to the end where the extreme lies.
/// Returns whether any was pinned.
#[inline(never)]
fn pin(part: &mut [Interval], slopes: &[Interval], direction: Real) -> bool {
    let mut pinned = false;
    for (side, slope) in part.iter_mut().zip(slopes) {
        if side.low < side.high && (slope.low >= 0.0 || slope.high <= 0.0) {
            *side = Interval::exact(if (slope.low >= 0.0) == (direction > 0.0) {
                side.high
            } else {
                side.low
            });
            pinned = true;
        }
    }
    pinned
}

/// Chooses to halve the side whose slope is least certain, with the more promising half first.
/// Returns `None` if no side can be halved.
#[inline(never)]
fn choose_cut(part: &[Interval], slopes: &[Interval], direction: Real) -> Option<Cut> {
    let mut chosen = None;
    let mut most = (0.0, 0.0);
    for (side, (range, slope)) in (0..=u16::MAX).zip(part.iter().zip(slopes)) {
        let uncertainty = (slope.high - slope.low, range.high - range.low);
        if uncertainty > most && range.low < range.middle() && range.middle() < range.high {
            let takes_upper = slope.middle() * direction > 0.0;
            chosen = Some(Cut { side, takes_upper, other_half_pending: true, reserve: 0 });
            most = uncertainty;
        }
    }
    chosen
}

impl Cut {
    fn apply(self, part: &mut [Interval]) {
        if let Some(side) = part.get_mut(usize::from(self.side)) {
            let middle = side.middle();
            *(if self.takes_upper { &mut side.low } else { &mut side.high }) = middle;
        }
    }
}
