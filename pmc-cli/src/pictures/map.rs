//! A property over two parameters: a hue for the verdict, a shade for the value, and a line around the safe region.

use std::collections::BTreeMap;

use plotters::prelude::*;
use pmc_core::plan::Sample;
use pmc_core::runtime::number::verdict::Verdict;

use super::actions;
use super::grid::{Axis, Series, word};
use super::numbers::{rounded_informative, short};
use super::plot::{Area, Drawn, INVALID, Key, NEUTRAL, SAFE, UNSAFE, UNSURE, chart, tint};

/// The number of shades of a hue. Each covers about as many points as the others.
const SHADES: usize = 5;

/// The points that share a colour. The shade rises with the value from 0, and `SHADES` stands for
/// infinity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Query(usize),
    Holds(usize),
    Violated(usize),
    TooClose,
    NoAnswer,
    Invalid,
}

impl Class {
    /// The colour, which is darker further from the threshold. `holds_above` says on which side the
    /// requirement holds.
    fn colour(self, holds_above: bool) -> RGBColor {
        let shaded = |colour, shade: usize, rises: bool| match shade {
            SHADES => tint(colour, 1.0),
            _ => tint(colour, 0.15 + 0.16 * if rises { shade } else { SHADES - 1 - shade } as f64),
        };
        match self {
            Self::Query(shade) => shaded(NEUTRAL, shade, true),
            Self::Holds(shade) => shaded(SAFE, shade, holds_above),
            Self::Violated(shade) => shaded(UNSAFE, shade, !holds_above),
            Self::TooClose => UNSURE,
            Self::NoAnswer => tint(UNSURE, 0.5),
            Self::Invalid => INVALID,
        }
    }

    fn key(self, range: Option<[f64; 2]>, holds_above: bool) -> Key {
        let name = match self {
            Self::Query(_) => None,
            Self::Holds(_) => Some(word(Verdict::Holds)),
            Self::Violated(_) => Some(word(Verdict::Violated)),
            Self::TooClose => Some(word(Verdict::TooClose)),
            Self::NoAnswer => Some("no answer"),
            Self::Invalid => Some("not valid"),
        };
        let range = range
            .map(|ends| ends.map(short))
            .map(|[low, high]| if low == high { low } else { format!("{low} to {high}") });
        let parts: Vec<&str> = name.into_iter().chain(range.as_deref()).collect();
        Key { text: parts.join(": "), colour: self.colour(holds_above), is_line: false }
    }
}

/// Draws the panel, and returns its legend.
pub fn draw(
    area: &Area,
    [x, y]: [&Axis; 2],
    Series { samples, actions, .. }: &Series,
) -> Drawn<Vec<Key>> {
    let mut chart = chart(area, x, y.scale, &y.name)?;
    let classes = classes(samples);
    let holds_above = samples.iter().flatten().any(|sample| match sample.verdict {
        Some(Verdict::Holds) => sample.value > sample.threshold,
        Some(Verdict::Violated) => sample.value < sample.threshold,
        _ => false,
    });
    let columns: Vec<&[Class]> = classes.chunks(y.values.len()).collect();
    for (i, column) in columns.iter().enumerate() {
        let mut j = 0;
        chart.draw_series(column.chunk_by(|a, b| a == b).map(|run| {
            j += run.len();
            Rectangle::new(
                [(x.edge(i), y.edge(j)), (x.edge(i + 1), y.edge(j - run.len()))],
                run[0].colour(holds_above).filled(),
            )
        }))?;
    }

    let is_safe = |i: usize, j: usize| {
        let class = columns.get(i)?.get(j).filter(|&&class| class != Class::Invalid)?;
        Some(matches!(class, Class::Holds(_)))
    };
    let mut border = Vec::new();
    for (i, j) in (0..columns.len()).flat_map(|i| (0..y.values.len()).map(move |j| (i, j))) {
        for (other, end) in [(is_safe(i + 1, j), (i + 1, j)), (is_safe(i, j + 1), (i, j + 1))] {
            if is_safe(i, j).zip(other).is_some_and(|(here, other)| here != other) {
                border.push([end, (i + 1, j + 1)].map(|(i, j)| (x.edge(i), y.edge(j))));
            }
        }
    }
    chart.draw_series(border.iter().map(|&ends| PathElement::new(ends, BLACK.stroke_width(2))))?;

    let choices =
        actions::draw(&mut chart, actions, y.values.len(), |i, j| (x.edge(i), y.edge(j)))?;

    let mut ranges = BTreeMap::<Class, Option<[f64; 2]>>::new();
    for (class, value) in classes.iter().zip(samples.iter().map(|&sample| number(sample))) {
        let range = ranges.entry(*class).or_default();
        *range = value
            .map(|value| range.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]))
            .or(*range);
    }
    let line = (!border.is_empty()).then(|| Key {
        text: "threshold".into(),
        colour: BLACK,
        is_line: true,
    });
    Ok(ranges
        .into_iter()
        .map(|(class, range)| class.key(range, holds_above))
        .chain(line)
        .chain(choices)
        .collect())
}

/// The value of a sample, rounded so that noise draws no pattern.
fn number(sample: Option<Sample>) -> Option<f64> {
    sample?.value.filter(|value| !value.is_nan()).map(|value| rounded_informative(value, 6))
}

/// The class of each sample. A shade is a quantile among the finite values with the same verdict.
fn classes(samples: &[Option<Sample>]) -> Vec<Class> {
    let [queries, holds, violations] =
        [None, Some(Verdict::Holds), Some(Verdict::Violated)].map(|verdict| {
            let with_verdict = samples
                .iter()
                .filter(|sample| sample.is_some_and(|sample| sample.verdict == verdict));
            let mut values: Vec<f64> = with_verdict
                .filter_map(|&sample| number(sample))
                .filter(|&value| value < f64::INFINITY)
                .collect();
            values.sort_by(f64::total_cmp);
            values
        });
    let class = |&sample: &Option<Sample>| {
        let value = number(sample);
        let shade = |sorted: &[f64]| match value {
            None => SHADES / 2,
            Some(f64::INFINITY) => SHADES,
            Some(value) => SHADES * sorted.partition_point(|&other| other < value) / sorted.len(),
        };
        match sample.map(|sample| sample.verdict) {
            None => Class::Invalid,
            Some(Some(Verdict::Holds)) => Class::Holds(shade(&holds)),
            Some(Some(Verdict::Violated)) => Class::Violated(shade(&violations)),
            Some(Some(Verdict::TooClose)) => Class::TooClose,
            Some(None) => value.map_or(Class::NoAnswer, |_| Class::Query(shade(&queries))),
        }
    };
    samples.iter().map(class).collect()
}
