//! A stretch of a line of fixed time or fixed reward, inside one of Sericola's cones.
//!
//! A point of the cone lies so many ticks along its lower ray, and so many along its upper. A result
//! there is a double series with the Poisson weights of those two numbers. Along the stretch both are
//! lines, so but for an exponential factor that series is a polynomial.

use super::bernstein::{Line, from_peak};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::take;
use crate::timed::uniformisation::{Poisson, highest};

/// A line that is parallel to an axis, as seen from the tip of the cones.
#[derive(Clone, Copy)]
pub struct Section<'m, N> {
    pub rungs: &'m [N],
    /// Whether time runs along it, at a fixed reward, and not the reverse.
    pub is_level: bool,
    pub fixed: N,
    /// The ticks in a unit of time.
    pub rate: Real,
}

#[derive(Clone, Copy)]
pub struct Stretch<N> {
    /// The most ticks along each ray.
    means: [N; 2],
    /// The ticks along each, as shares of those.
    pub lines: [Line<N>; 2],
    /// With these factors, the two lines add up to 1. That raises the degree of a polynomial.
    pub unit: [N; 2],
    /// The most ticks along both.
    pub most: Real,
    /// By how many they change.
    pub span: Real,
}

impl<N: Numeric> Section<'_, N> {
    /// Whether it meets the cone above a rung only in its tip. Rounding must not make a stretch of that.
    pub fn is_point(&self, gap: usize) -> bool {
        let is_along_it = if self.is_level { gap == 0 } else { gap + 1 == self.rungs.len() };
        self.fixed.ends().1 == 0.0 && !is_along_it
    }

    /// Where it enters and leaves the cone above a rung. None stands for no end.
    pub fn extent(&self, gap: usize) -> (N, Option<N>) {
        let low = read(self.rungs, gap as u32);
        let high = self.rungs.get(gap + 1).copied();
        if self.is_level {
            let end = (gap > 0).then(|| self.fixed.div(low));
            (high.map_or(N::exact(0.0), |high| self.fixed.div(high)), end)
        } else {
            (low.mul(self.fixed), high.map(|high| high.mul(self.fixed)))
        }
    }

    /// Above the top rung the reward does not matter, so all ticks count as along the lower ray.
    pub fn stretch(&self, gap: usize, ends: [N; 2]) -> Stretch<N> {
        let zero = N::exact(0.0);
        let one = N::exact(1.0);
        let rate = N::exact(self.rate);
        let low = read(self.rungs, gap as u32);
        let high = self.rungs.get(gap + 1).copied();
        let [start, end] = ends.map(|along| {
            let (time, reward) =
                if self.is_level { (along, self.fixed) } else { (self.fixed, along) };
            let times = high.map_or([time, zero], |high| {
                [high.mul(time).sub(reward), reward.sub(low.mul(time))]
                    .map(|part| part.div(high.sub(low)))
            });
            times.map(|time| time.greatest(zero).mul(rate))
        });
        let most = highest([start[0].add(start[1]), end[0].add(end[1])]);
        let [lower, upper] = [[start[0], end[0]], [start[1], end[1]]];
        let change = |[from, to]: Line<N>| from.sub(to).magnitude();
        let span = change(lower) + change(upper);
        let scaled = |line: Line<N>, least: Real| {
            let mean = N::exact(highest(line).greatest(least));
            (mean, line.map(|ticks| ticks.div(mean)))
        };
        match high.filter(|_| gap > 0 || !self.is_level) {
            // The ticks along the upper ray are the same everywhere, and may be none.
            None => {
                let (mean, line) = scaled(lower, Real::EPSILON);
                Stretch {
                    means: [mean, upper[0]],
                    lines: [line, [one; 2]],
                    unit: [zero, one],
                    most,
                    span,
                }
            }
            Some(high) => {
                let [(first, lower), (second, upper)] =
                    [lower, upper].map(|line| scaled(line, Real::EPSILON * most));
                let parts = if self.is_level {
                    [first.mul(low), second.mul(high)]
                } else {
                    [first, second]
                };
                let unit = parts.map(|part| part.div(self.fixed.mul(rate)));
                Stretch { means: [first, second], lines: [lower, upper], unit, most, span }
            }
        }
    }
}

impl<N: Numeric> Stretch<N> {
    /// The degree that leaves out a chance of at most `target`, unless that is above `capacity`, and
    /// the chance that it does leave out.
    pub fn degree(&self, target: Real, capacity: usize) -> Option<(usize, Real)> {
        (self.most < capacity as Real).then_some(())?;
        let mut poisson = Poisson::new(self.most);
        loop {
            poisson.advance();
            let tail = poisson.tail(Real::MAX).map_or(1.0, |tail| tail.0);
            // A derivative needs the first ticks, however unlikely they are.
            if (tail <= target && poisson.ticks > 2) || poisson.ticks >= capacity as u64 {
                return Some((poisson.ticks as usize, tail));
            }
        }
    }

    /// The Poisson weights of the means, scaled so that the chances add up to 1 at the start.
    pub fn weights<'m>(&self, degree: usize, memory: &mut &'m mut [N]) -> Option<[&'m [N]; 2]> {
        let mut along = |mean: N, line: Line<N>| {
            let weights = take(memory, degree + 1)?;
            from_peak(weights, mean.ends().0 as usize, |k| mean.div(N::exact(k as Real)));
            let total = weights.iter().rfold(N::exact(0.0), |sum, &own| sum.mul(line[0]).add(own));
            weights.iter_mut().for_each(|weight| *weight = weight.div(total));
            Some(&*weights)
        };
        Some([along(self.means[0], self.lines[0])?, along(self.means[1], self.lines[1])?])
    }
}
