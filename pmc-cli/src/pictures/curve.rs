//! A property over one parameter: its value, its threshold, and bands for the verdicts.

use plotters::prelude::*;
use pmc_core::plan::Sample;
use pmc_core::runtime::number::verdict::Verdict;

use super::actions;
use super::grid::{Axis, Series, word};
use super::plot::{Area, Drawn, INVALID, Key, NEUTRAL, SAFE, UNSAFE, UNSURE, chart, tint};
use super::scale::Scale;

/// Draws the panel, and returns its legend.
pub fn draw(area: &Area, x: &Axis, Series { samples, actions, .. }: &Series) -> Drawn<Vec<Key>> {
    let numbers = |field: fn(Sample) -> Option<f64>| -> Vec<f64> {
        samples.iter().map(|sample| sample.and_then(field).unwrap_or(f64::NAN)).collect()
    };
    let values = numbers(|sample| sample.value);
    let thresholds = numbers(|sample| sample.threshold);
    let has_value = samples.iter().flatten().any(|sample| sample.value.is_some());
    let y = scale(&values, &thresholds);
    let mut chart = chart(area, x, y, if has_value { "value" } else { "" })?;
    let mut keys = Vec::<Key>::new();

    let bands = samples.iter().map(|&sample| band(sample)).collect::<Vec<_>>();
    let mut first = 0;
    for run in bands.chunk_by(|a, b| a == b) {
        if let Some((text, colour)) = run[0] {
            chart.draw_series([Rectangle::new(
                [(x.edge(first), y.high), (x.edge(first + run.len()), y.low)],
                colour.filled(),
            )])?;
            if keys.iter().all(|key| key.text != text) {
                keys.push(Key { text: text.into(), colour, is_line: false });
            }
        }
        first += run.len();
    }
    for (text, numbers, colour) in [("threshold", thresholds, UNSAFE), ("value", values, BLACK)] {
        let is_shown = |point: &(f64, f64)| point.1.is_finite() && point.1 >= y.low;
        let points: Vec<(f64, f64)> = x.values.iter().copied().zip(numbers).collect();
        for run in points.split(|point| !is_shown(point)) {
            match run {
                [only] => chart.draw_series([Circle::new(*only, 3, colour.filled())])?,
                _ => chart.draw_series([PathElement::new(run, colour.stroke_width(2))])?,
            };
        }
        if points.iter().any(is_shown) {
            keys.push(Key { text: text.into(), colour, is_line: true });
        }
    }
    keys.extend(actions::draw(&mut chart, actions, 1, |i, j| (x.edge(i), [y.low, y.high][j]))?);
    Ok(keys)
}

/// The legend text and the colour of the background at a sample, or `None` for an ordinary value
/// without a verdict.
fn band(sample: Option<Sample>) -> Option<(&'static str, RGBColor)> {
    let Some(Sample { verdict, value, .. }) = sample else { return Some(("not valid", INVALID)) };
    match (verdict, value) {
        (Some(Verdict::Violated), Some(f64::INFINITY)) => {
            Some(("violated: infinite", tint(UNSAFE, 0.5)))
        }
        (Some(verdict @ Verdict::Holds), _) => Some((word(verdict), tint(SAFE, 0.25))),
        (Some(verdict @ Verdict::Violated), _) => Some((word(verdict), tint(UNSAFE, 0.15))),
        (_, Some(value)) if value.is_nan() => Some(("no answer", tint(UNSURE, 0.5))),
        (None, Some(value)) if value.is_infinite() => Some(("infinite", tint(NEUTRAL, 0.3))),
        (verdict, _) => Some((word(verdict?), UNSURE)),
    }
}

/// The vertical scale. It is logarithmic if a linear scale would squeeze a threshold, or most of
/// the values, against 0.
pub fn scale(values: &[f64], thresholds: &[f64]) -> Scale {
    let mut all: Vec<f64> =
        values.iter().chain(thresholds).copied().filter(|number| number.abs() < 1e300).collect();
    all.sort_by(f64::total_cmp);
    let (Some(&low), Some(&high)) = (all.first(), all.last()) else {
        return Scale { low: 0.0, high: 1.0, is_log: false };
    };
    let is_pressed = |number: &f64| 0.0 < *number && *number < high / 50.0;
    let is_log = low >= 0.0
        && (thresholds.iter().any(is_pressed)
            || 2 * values.iter().filter(|value| is_pressed(value)).count() > values.len());
    match all.iter().find(|&&number| number > 0.0) {
        Some(least) if is_log => {
            Scale { low: (least / 1.5).max(f64::MIN_POSITIVE), high: high * 1.5, is_log }
        }
        _ => {
            let room = if high - low > 1e-12 * high.abs() {
                high - low
            } else if high == 0.0 {
                1.0
            } else {
                high.abs()
            };
            Scale { low: low - 0.04 * room, high: high + 0.04 * room, is_log }
        }
    }
}
