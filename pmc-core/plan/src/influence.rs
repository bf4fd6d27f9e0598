//! Finds which parameter matters most to a value, near a typical point.

use pmc_runtime::number::interval::Interval;

use super::{ParamSpec, Plan, Sampler};

/// The positions within its range at which a parameter without a value is tried, in order. Small
/// ones are needed because the probabilities of one command must fit into 1.
const SHARES: [f64; 9] = [0.5, 0.25, 1.0 / 3.0, 0.2, 0.1, 0.05, 0.01, 0.001, 0.75];

/// What a small step in one parameter does to a value.
#[derive(Clone, Copy, Debug)]
pub struct Influence {
    pub param: usize,
    /// The parameter after the step.
    pub moved: f64,
    /// The value after the step, minus the value before.
    pub change: f64,
}

impl Plan {
    /// The range to plot for a parameter: the declared one, or else valid values around the given
    /// value. Those reach up to three times the distance to the nearer limit, so that the plot of a
    /// small risk is not all in one corner.
    pub fn range_to_show(&self, param: usize) -> [f64; 2] {
        let spec = self.param_specs[param];
        let Interval { low, high } = self.circuit.range_of_param(param);
        let value = spec.value.unwrap_or(if high.is_finite() { 0.5 * high } else { 1.0 });
        let distances = [(value - low).min(high - value), value.abs()];
        // A chain that is cut off for one value is accurate only near it.
        let reach = if self.truncated.is_some() { 0.1 } else { 3.0 }
            * distances.into_iter().find(|distance| distance.is_normal()).unwrap_or(1.0);
        spec.range.unwrap_or([low.max(value - reach), high.min(value + reach)])
    }

    /// A valid point with the values that were given, if one is easily found.
    pub fn typical_point(&self) -> Option<Vec<f64>> {
        let at = |share: f64| -> Vec<f64> {
            let value = |(param, spec): (usize, &ParamSpec)| {
                let [low, high] = self.range_to_show(param);
                spec.value.unwrap_or(low + share * (high - low))
            };
            self.param_specs.iter().enumerate().map(value).collect::<Vec<_>>()
        };
        let sampler = self.sampler(0);
        SHARES.into_iter().map(at).find(|point| sampler.is_valid(point))
    }

    /// The effect on the value of a step in each of `params`, largest first. The step is 1% of the
    /// parameter's value (of its range, at 0): upward, or else downward. A parameter that can take
    /// neither step is left out.
    pub fn influences(&self, sampler: &Sampler, params: &[usize], point: &[f64]) -> Vec<Influence> {
        let Some(before) = sampler.value(point) else { return Vec::new() };
        let influence = |&param: &usize| {
            let [low, high] = self.range_to_show(param);
            let mut other = point.to_vec();
            let step = 0.01 * if point[param] == 0.0 { high - low } else { point[param].abs() };
            [point[param] + step, point[param] - step].into_iter().find_map(|moved| {
                other[param] = moved;
                Some(Influence { param, moved, change: sampler.value(&other)? - before })
                    .filter(|influence| !influence.change.is_nan())
            })
        };
        let mut influences: Vec<Influence> = params.iter().filter_map(influence).collect();
        influences.sort_by(|a, b| b.change.abs().total_cmp(&a.change.abs()));
        influences
    }
}
