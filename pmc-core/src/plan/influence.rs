//! Which parameter matters most, near a point that stands for the system.

use super::{Plan, Sampler};

/// Where in its range a parameter without a value is tried. Those of one choice must share 1.
const SHARES: [f64; 9] = [0.25, 0.5, 1.0 / 3.0, 0.2, 0.1, 0.05, 0.01, 0.001, 0.75];

/// What a small step in one parameter does to a value.
#[derive(Clone, Copy, Debug)]
pub struct Influence {
    pub param: usize,
    /// The parameter after the step.
    pub moved: f64,
    pub change: f64,
}

impl Plan {
    /// The declared range, or that of a probability, or else from 0 to twice the value.
    pub fn range_to_show(&self, param: usize) -> [f64; 2] {
        let (setting, valid) = (self.settings[param], self.circuit.range_of_param(param));
        let twice = 2.0 * setting.value.filter(|&value| value != 0.0).unwrap_or(2.0);
        let end = |valid: f64, otherwise: f64| if valid.is_finite() { valid } else { otherwise };
        setting.range.unwrap_or([end(valid.low, twice.min(0.0)), end(valid.high, twice.max(0.0))])
    }

    /// A valid point with the values that were given, if one is easily found.
    pub fn typical_point(&self) -> Option<Vec<f64>> {
        let at = |share: f64| -> Vec<f64> {
            let value = |(param, setting): (usize, &super::Setting)| {
                let ([low, high], share) = (
                    self.range_to_show(param),
                    if setting.range.is_some() && share == SHARES[0] { 0.5 } else { share },
                );
                setting.value.unwrap_or(low + share * (high - low))
            };
            self.settings.iter().enumerate().map(value).collect()
        };
        let sampler = self.sampler(0);
        SHARES.into_iter().map(at).find(|point| sampler.is_valid(point))
    }

    /// For each of `params` that can take a step of 1% of its value (at 0, of its range): up, or failing
    /// that down. The largest change comes first.
    pub fn influences(&self, sampler: &Sampler, params: &[usize], point: &[f64]) -> Vec<Influence> {
        let Some(before) = sampler.value(point) else { return Vec::new() };
        let influence = |&param: &usize| {
            let ([low, high], mut other) = (self.range_to_show(param), point.to_vec());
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
