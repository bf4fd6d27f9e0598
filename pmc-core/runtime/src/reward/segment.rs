//! A segment of a line of fixed time or fixed reward, inside one of Sericola's cones.
//!
//! In the plane of time and reward, each rate of reward, or level, gives a ray from the origin, and two
//! neighbouring rays enclose a cone. A tick is a step of uniformisation.
//!
//! A point of a cone is reached by some expected number of ticks along its lower ray and some along
//! its upper ray. A value there is a double series with the Poisson weights of those two numbers.
//! Both numbers are linear along the segment, so apart from an exponential factor the series is a
//! polynomial, which `crossing` integrates. Values are at most 1, so cutting the series short loses
//! at most the tail of the Poisson distribution.

use super::bernstein::{Line, from_peak};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::take;
use crate::timed::uniformisation::{Poisson, highest};

/// A line parallel to the axis of time or of reward, with the tip of the cones as the origin.
#[derive(Clone, Copy)]
pub struct AxisLine<'m, N> {
    /// The distinct reward levels in ascending order. The least is 0.
    pub levels: &'m [N],
    /// Whether time varies along the line at a fixed reward. Otherwise reward varies at a fixed
    /// time.
    pub along_time: bool,
    /// The coordinate that does not vary.
    pub fixed: N,
    /// The expected ticks in a unit of time.
    pub rate: Real,
}

/// The expected ticks along a segment. Each pair has the lower ray first, and then the upper ray.
#[derive(Clone, Copy)]
pub struct Segment<N> {
    /// For each ray, the most expected ticks anywhere on the segment.
    means: [N; 2],
    /// For each ray, the expected ticks as a share of its entry in `means`.
    pub lines: [Line<N>; 2],
    /// Factors with which the two `lines` add up to 1. Multiplying by that sum raises the degree of
    /// a polynomial without changing its value.
    pub unit: [N; 2],
    /// The most expected ticks along both rays together.
    pub max_ticks: Real,
    /// How much the expected ticks change from end to end, added up over both rays.
    pub span: Real,
}

impl<N: Numeric> AxisLine<'_, N> {
    /// Whether the line meets a cone only in its tip. The caller skips such a cone, since rounding
    /// could otherwise turn the point into a segment.
    pub fn is_point(&self, cone: usize) -> bool {
        let runs_inside = if self.along_time { cone == 0 } else { cone + 1 == self.levels.len() };
        self.fixed.ends().1 == 0.0 && !runs_inside
    }

    /// The coordinates at which the line enters and leaves a cone. `None` means that it never
    /// leaves.
    pub fn extent(&self, cone: usize) -> (N, Option<N>) {
        let low = read(self.levels, cone as u32);
        let high = self.levels.get(cone + 1).copied();
        if self.along_time {
            let end = (cone > 0).then(|| self.fixed.div(low));
            (high.map_or(N::exact(0.0), |high| self.fixed.div(high)), end)
        } else {
            (low.mul(self.fixed), high.map(|high| high.mul(self.fixed)))
        }
    }

    /// The segment between two coordinates in a cone. Above the top level the reward does not
    /// matter, so there all ticks count as along the lower ray.
    pub fn segment(&self, cone: usize, ends: [N; 2]) -> Segment<N> {
        let zero = N::exact(0.0);
        let one = N::exact(1.0);
        let rate = N::exact(self.rate);
        let low = read(self.levels, cone as u32);
        let high = self.levels.get(cone + 1).copied();
        let [start, end] = ends.map(|along| {
            let (time, reward) =
                if self.along_time { (along, self.fixed) } else { (self.fixed, along) };
            let times = high.map_or([time, zero], |high| {
                [high.mul(time).sub(reward), reward.sub(low.mul(time))]
                    .map(|part| part.div(high.sub(low)))
            });
            times.map(|time| time.greatest(zero).mul(rate))
        });
        let max_ticks = highest([start[0].add(start[1]), end[0].add(end[1])]);
        let [lower, upper] = [[start[0], end[0]], [start[1], end[1]]];
        let change = |[from, to]: Line<N>| from.sub(to).magnitude();
        let span = change(lower) + change(upper);
        // `least` keeps the divisor above 0 on a ray without ticks.
        let scaled = |line: Line<N>, least: Real| {
            let mean = N::exact(highest(line).greatest(least));
            (mean, line.map(|ticks| ticks.div(mean)))
        };
        match high.filter(|_| cone > 0 || !self.along_time) {
            // The ticks along the upper ray are the same everywhere, and may be none.
            None => {
                let (mean, line) = scaled(lower, Real::EPSILON);
                Segment {
                    means: [mean, upper[0]],
                    lines: [line, [one; 2]],
                    unit: [zero, one],
                    max_ticks,
                    span,
                }
            }
            Some(high) => {
                let [(first, lower), (second, upper)] =
                    [lower, upper].map(|line| scaled(line, Real::EPSILON * max_ticks));
                let parts = if self.along_time {
                    [first.mul(low), second.mul(high)]
                } else {
                    [first, second]
                };
                let unit = parts.map(|part| part.div(self.fixed.mul(rate)));
                Segment { means: [first, second], lines: [lower, upper], unit, max_ticks, span }
            }
        }
    }
}

impl<N: Numeric> Segment<N> {
    /// The degree at which the series leaves out a probability of at most `target`, or `capacity`
    /// if that is less, and a bound on what it does leave out. Returns `None` if the expected
    /// ticks alone reach `capacity`.
    pub fn degree(&self, target: Real, capacity: usize) -> Option<(usize, Real)> {
        let fits = self.max_ticks < capacity as Real;
        if !fits {
            return None;
        }
        let mut poisson = Poisson::new(self.max_ticks);
        loop {
            poisson.advance();
            let tail = poisson.tail(Real::MAX).map_or(1.0, |(chance, _)| chance);
            // A derivative needs the first ticks, however unlikely they are.
            if (tail <= target && poisson.ticks > 2) || poisson.ticks >= capacity as u64 {
                return Some((poisson.ticks as usize, tail));
            }
        }
    }

    /// For each ray, the Poisson weights of its mean up to `degree`. They are scaled so that the
    /// probabilities add up to 1 at the start of the segment, which stands in for the exponential.
    pub fn weights<'m>(&self, degree: usize, memory: &mut &'m mut [N]) -> Option<[&'m [N]; 2]> {
        let mut along = |mean: N, line: Line<N>| {
            let weights = take(memory, degree + 1)?;
            from_peak(weights, mean.ends().0 as usize, |k| mean.div(N::exact(k as Real)));
            let total =
                weights.iter().rfold(N::exact(0.0), |sum, &weight| sum.mul(line[0]).add(weight));
            weights.iter_mut().for_each(|weight| *weight = weight.div(total));
            Some(&*weights)
        };
        Some([along(self.means[0], self.lines[0])?, along(self.means[1], self.lines[1])?])
    }
}
