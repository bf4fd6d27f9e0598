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
    /// Which plan is asked. Each step goes so many plans on.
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

pub struct Series {
    pub title: String,
    /// None at an invalid point. The last axis changes fastest.
    pub samples: Vec<Option<Sample>>,
    /// The best first action at each of those points, if there is one.
    pub actions: Vec<Option<String>>,
}

impl Axis {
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

    /// Where the cell around a value starts. The one after the last is where the axis ends.
    pub fn edge(&self, cell: usize) -> f64 {
        self.scale.at(((cell as f64 - 0.5) / (self.values.len() - 1) as f64).clamp(0.0, 1.0))
    }
}

pub fn count(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.values.len()).product()
}

/// The place on each axis, for one of the samples.
pub fn steps(axes: &[Axis], sample: usize) -> impl Iterator<Item = usize> {
    axes.iter()
        .enumerate()
        .map(move |(place, axis)| sample / count(&axes[place + 1..]) % axis.values.len())
}

/// The values there.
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
    /// There is a sampler for each plan. The other parameters are as in `point`.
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
