//! Samples as CSV.

use pmc_core::plan::Sample;

use super::grid::{Axis, Series, coordinates, count, word};
use super::numbers::exact;
use super::sheet::{Sheet, text};

type CellFormatter = fn(Option<Sample>) -> String;

/// A column for each axis, and for each property one for its value and one for its verdict, if it has
/// them. At an invalid point the value is empty.
pub fn csv(axes: &[Axis], names: &[String], series: &[Series]) -> String {
    let mut header: Vec<String> = axes.iter().map(|axis| text(&axis.name)).collect();
    let mut columns: Vec<(&Series, CellFormatter)> = Vec::new();
    for (name, series) in names.iter().zip(series) {
        let Some(first) = series.samples.iter().flatten().next() else { continue };
        if first.value.is_some() {
            let is_taken = axes.iter().any(|axis| axis.name == *name);
            header.push(text(&format!("{name}{}", if is_taken { " value" } else { "" })));
            columns.push((series, value));
        }
        if first.verdict.is_some() {
            header.push(text(&format!("{name} verdict")));
            columns.push((series, verdict));
        }
    }
    let row = |sample: usize| {
        let results = columns.iter().map(|(series, cell)| cell(series.samples[sample]));
        coordinates(axes, sample).map(exact).chain(results).collect::<Vec<_>>()
    };
    let mut sheet = Sheet::new();
    sheet.add_row(header);
    for sample in 0..count(axes) {
        sheet.add_row(row(sample));
    }
    sheet.finish()
}

fn value(sample: Option<Sample>) -> String {
    sample.and_then(|sample| sample.value).map(exact).unwrap_or_default()
}

fn verdict(sample: Option<Sample>) -> String {
    sample.and_then(|sample| sample.verdict).map_or("invalid", word).to_owned()
}
