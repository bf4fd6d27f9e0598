//! A property over one constant, with a curve for each value of a second.

use plotters::prelude::*;
use pmc_core::plan::Sample;
use pmc_core::runtime::number::verdict::Verdict;

use super::curve::scale;
use super::grid::{Axis, Series, steps};
use super::numbers::exact;
use super::plot::{Area, Drawn, Key, NEUTRAL, SAFE, UNSAFE, chart, tint};

/// The most curves that can be told apart. With more, a map is drawn.
const MAX_CURVES: usize = 12;
/// The most values along a curve for which each gets a mark.
const MAX_MARKS: usize = 40;
/// Colours after Okabe and Ito, which differ with any colour vision. Further curves get tints of
/// them.
const COLOURS: [RGBColor; 6] =
    [SAFE, RGBColor(230, 159, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167), NEUTRAL, BLACK];

/// The index of the axis that gets a curve for each of its values, or `None` if the sweep is not
/// drawn so.
pub fn axis(axes: &[Axis]) -> Option<usize> {
    axes.iter()
        .rposition(|axis| axes.len() == 2 && axis.is_listed && axis.values.len() <= MAX_CURVES)
}

/// Draws a curve for each value of the axis `listed`, and returns the legend.
pub fn draw(
    area: &Area,
    axes: &[Axis],
    listed: usize,
    Series { samples, .. }: &Series,
) -> Drawn<Vec<Key>> {
    // A property without a value is drawn as 1 where it holds.
    let truth = |verdict| match verdict {
        Verdict::Holds => Some(1.0),
        Verdict::Violated => Some(0.0),
        Verdict::TooClose => None,
    };
    let numbers = |field: &dyn Fn(Sample) -> Option<f64>| -> Vec<f64> {
        samples.iter().map(|sample| sample.and_then(field).unwrap_or(f64::NAN)).collect()
    };
    let values = numbers(&|sample| sample.value.or_else(|| truth(sample.verdict?)));
    let thresholds = numbers(&|sample| sample.threshold);
    let x = &axes[1 - listed];
    let y = scale(&values, &thresholds);
    let Axis { name, values: levels, .. } = &axes[listed];
    let mut chart = chart(area, x, y, "value")?;
    let mut keys = Vec::new();
    for (level, &value) in levels.iter().enumerate() {
        let colour =
            tint(COLOURS[level % COLOURS.len()], if level < COLOURS.len() { 1.0 } else { 0.45 });
        for (numbers, colour, is_marked) in
            [(&thresholds, UNSAFE, false), (&values, colour, x.values.len() <= MAX_MARKS)]
        {
            let on_curve =
                (0..samples.len()).filter(|&sample| steps(axes, sample).nth(listed) == Some(level));
            let points: Vec<(f64, f64)> =
                x.values.iter().copied().zip(on_curve.map(|sample| numbers[sample])).collect();
            for run in points.split(|point| !(point.1.is_finite() && point.1 >= y.low)) {
                chart.draw_series([PathElement::new(run, colour.stroke_width(2))])?;
                let marks = run.iter().filter(|_| is_marked || run.len() == 1);
                chart.draw_series(marks.map(|&point| Circle::new(point, 3, colour.filled())))?;
            }
        }
        keys.push(Key { text: format!("{name} = {}", exact(value)), colour, is_line: true });
    }
    let has_threshold = thresholds.iter().any(|threshold| threshold.is_finite());
    if has_threshold {
        keys.push(Key { text: "threshold".into(), colour: UNSAFE, is_line: true });
    }
    Ok(keys)
}
