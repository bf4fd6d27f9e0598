//! Which parameter matters most, near a point that stands for the system.

use pmc_runtime::number::interval::Interval;

use super::{ParamSpec, Plan, Sampler};

/// Where in its range a parameter without a value is tried. Those of one choice must share 1.
const SHARES: [f64; 9] = [0.5, 0.25, 1.0 / 3.0, 0.2, 0.1, 0.05, 0.01, 0.001, 0.75];

/// What a small step in one parameter does to a value.
#[derive(Clone, Copy, Debug)]
pub struct Influence {
    pub param: usize,
    /// The parameter after the step.
    pub moved: f64,
    pub change: f64,
}

impl Plan {
    /// The declared range, or else the valid values: around a given one, up to three times as far as the
    /// nearer limit is, so that the plot of a small risk is not all in one corner.
    pub fn range_to_show(&self, param: usize) -> [f64; 2] {
        let setting = self.param_specs[param];
        let Interval { low, high } = self.circuit.range_of_param(param);
        let value = setting.value.unwrap_or(if high.is_finite() { 0.5 * high } else { 1.0 });
        let distances = [(value - low).min(high - value), value.abs()];
        // A chain that is cut off for one value is accurate only near it.
        let reach = if self.truncated.is_some() { 0.1 } else { 3.0 }
            * distances.into_iter().find(|distance| distance.is_normal()).unwrap_or(1.0);
        setting.range.unwrap_or([low.max(value - reach), high.min(value + reach)])
    }

    /// A valid point with the values that were given, if one is easily found.
    pub fn typical_point(&self) -> Option<Vec<f64>> {
        let at = |share: f64| -> Vec<f64> {
            let value = |(param, setting): (usize, &ParamSpec)| {
                let [low, high] = self.range_to_show(param);
                setting.value.unwrap_or(low + share * (high - low))
            };
            self.param_specs.iter().enumerate().map(value).collect::<Vec<_>>()
        };
        let sampler = self.sampler(0);
        SHARES.into_iter().map(at).find(|point| sampler.is_valid(point))
    }

    /// For each of `params` that can take a step of 1% of its value (at 0, of its range): up, or failing
    /// that down. The largest change comes first.
    pub fn influences(&self, sampler: &Sampler, params: &[usize], point: &[f64]) -> Vec<Influence> {
        let Some(before) = sampler.value(point) else { return Vec::new() };
        let influence = |&param: &usize| {
            let [low, high] = self.range_to_show(param);
            let mut other = point.to_vec();
            let step = 0.01 * if point[param] == 0.0 { high - low } else { point[param].abs() };
            [point[param] + step, point[param] - step].into_iter().find_map(|moved| {
                other[param] = moved;
                Some(Influence { param, moved, change: sampler.value(&other)? - before })
                    .filter(|found| !found.change.is_nan())
            })
        };
        let mut influences: Vec<Influence> = params.iter().filter_map(influence).collect();
        influences.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
        influences
    }
}
