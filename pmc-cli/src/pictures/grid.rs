//! The points of a sweep, and a property at each.

use indicatif::ProgressBar;
use pmc_core::plan::{Sample, Sampler};
use pmc_core::runtime::number::verdict::Verdict;

use super::numbers::rounded;
use super::scale::Scale;

/// What an axis changes.
#[derive(Clone, Copy)]
pub enum Varied {
    Param(usize),
    /// The axis chooses among the plans of a family. Each step adds this stride to the plan's
    /// index.
    Plan(usize),
}

pub struct Axis {
    pub varied: Varied,
    /// Whether its values were given one by one, and are no samples of a range.
    pub is_listed: bool,
    pub name: String,
    pub scale: Scale,
    pub values: Vec<f64>,
}

/// One property at every point of a sweep.
pub struct Series {
    pub title: String,
    /// The result at each point, or `None` where the point is invalid. The last axis changes
    /// fastest.
    pub samples: Vec<Option<Sample>>,
    /// The best first action at each of those points, if there is one.
    pub actions: Vec<Option<String>>,
}

impl Axis {
    /// An axis for a parameter, with `steps + 1` values that are evenly spaced on `scale`.
    pub fn new(param: usize, name: &str, scale: Scale, steps: usize) -> Self {
        let value = |step: usize| {
            let value = scale.at(step as f64 / steps as f64);
            // So that a table says 0.3, not 0.30000000000000004.
            let neat = [0.0, rounded(value, 12), rounded(value, 14)];
            let noise = if scale.is_log {
                1e-13 * value
            } else {
                1e-15 * (scale.low.abs() + scale.high.abs())
            };
            neat.into_iter()
                .find(|neat| (neat - value).abs() <= noise)
                .unwrap_or(value)
                .clamp(scale.low, scale.high)
        };
        let values =
            [scale.low].into_iter().chain((1..steps).map(value)).chain([scale.high]).collect();
        Self {
            varied: Varied::Param(param),
            is_listed: false,
            name: name.to_owned(),
            scale,
            values,
        }
    }

    /// Where the cell around the value with this index starts. One past the last index gives the
    /// end of the axis.
    pub fn edge(&self, cell: usize) -> f64 {
        self.scale.at(((cell as f64 - 0.5) / (self.values.len() - 1) as f64).clamp(0.0, 1.0))
    }
}

/// The number of points in the grid.
pub fn count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.values.len()).product()
}

/// The index along each axis of the point with the index `sample`.
pub fn steps(axes: &[Axis], sample: usize) -> impl Iterator<Item = usize> {
    axes.iter()
        .enumerate()
        .map(move |(place, axis)| sample / count(&axes[place + 1..]) % axis.values.len())
}

/// The value on each axis at the point with the index `sample`.
pub fn coordinates(axes: &[Axis], sample: usize) -> impl Iterator<Item = f64> {
    axes.iter().zip(steps(axes, sample)).map(|(axis, step)| axis.values[step])
}

pub fn word(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Holds => "holds",
        Verdict::Violated => "violated",
        Verdict::TooClose => "undecided",
    }
}

impl Series {
    /// Evaluates a property at every point of the grid. `samplers` has one entry for each plan, and
    /// `point` gives the parameters that no axis varies.
    pub fn take(
        title: String,
        samplers: &[Sampler],
        axes: &[Axis],
        point: &[f64],
        bar: &ProgressBar,
    ) -> Self {
        let mut point = point.to_vec();
        let sample = |sample: usize| {
            let mut plan = 0;
            for (axis, step) in axes.iter().zip(steps(axes, sample)) {
                match axis.varied {
                    Varied::Param(param) => point[param] = axis.values[step],
                    Varied::Plan(stride) => plan += stride * step,
                }
            }
            let sampler = &samplers[plan];
            bar.inc(1);
            (sampler.at(&point), sampler.first_action(&point).map(str::to_owned))
        };
        let (samples, actions) = (0..count(axes)).map(sample).unzip();
        Self { title, samples, actions }
    }
}
