//! Where a number stands on an axis, and which numbers get a label.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::numbers::{exact, rounded};

/// A linear or logarithmic scale. Unlike the scales of `plotters`, it works for a range that is
/// 1e-30 wide, as the range of a risk can be.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub is_log: bool,
}

impl Scale {
    /// The number that is this share of the way up.
    pub fn at(self, share: f64) -> f64 {
        if self.is_log {
            (self.low.ln() + share * (self.high.ln() - self.low.ln())).exp()
        } else {
            self.low + share * (self.high - self.low)
        }
    }

    fn share(self, number: f64) -> f64 {
        let place = |number: f64| if self.is_log { number.ln() } else { number };
        (place(number) - place(self.low)) / (place(self.high) - place(self.low))
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, number: &f64, (first, last): (i32, i32)) -> i32 {
        first + (self.share(*number).clamp(0.0, 1.0) * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let by_powers = self.is_log && self.high >= 100.0 * self.low;
        let [low, high] =
            [self.low, self.high].map(|end| if by_powers { end.log10() } else { end });
        let least = (high - low) / hint.max_num_points().max(1) as f64;
        let unit = 10_f64.powf(least.log10().floor()).max(if by_powers { 1.0 } else { 0.0 });
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * unit)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * unit);
        let ticks = (0..=hint.max_num_points())
            .filter(|_| hint.max_num_points() > 0)
            .map(|tick| ((low / step - 1e-6).ceil() + tick as f64) * step);
        let ticks = ticks.take_while(|&tick| tick <= high + 1e-6 * step);
        ticks.map(|tick| rounded(if by_powers { 10_f64.powf(tick) } else { tick }, 14)).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format(number: &f64) -> String {
        exact(*number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_round_at_any_size() {
        let labels = |low, high, is_log| {
            Scale { low, high, is_log }
                .key_points(5)
                .iter()
                .map(Scale::format)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(0.0, 0.3, false), "0 0.1 0.2 0.3");
        assert_eq!(labels(-1e-30, 2.5e-30, false), "-1e-30 0 1e-30 2e-30");
        assert_eq!(labels(0.99991, 1.0, false), "0.99992 0.99994 0.99996 0.99998 1");
        assert_eq!(labels(3e-9, 0.5, true), "1e-8 1e-6 0.0001 0.01");
    }
}
