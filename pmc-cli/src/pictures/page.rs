//! One SVG with a panel for each property.

use plotters::prelude::*;
use pmc_codegen::Error;
use pmc_codegen::internal::printable;

use super::grid::{Axis, Series};
use super::plot::{Area, Drawn, Key};
use super::{curve, curves, map};

const PANEL: (u32, u32) = (880, 400);
const LEGEND_WIDTH: u32 = 270;
const MAX_TITLE: usize = 100;

pub fn svg(axes: &[Axis], series: &[Series]) -> Result<String, Error> {
    let titles: Vec<&str> = series.iter().map(|series| series.title.as_str()).collect();
    page(&titles, |picture, place| match (axes, curves::axis(axes)) {
        (_, Some(listed)) => curves::draw(picture, axes, listed, &series[place]),
        ([x, y], _) => map::draw(picture, [x, y], &series[place]),
        _ => curve::draw(picture, &axes[0], &series[place]),
    })
}

/// An SVG with a panel for each title. `draw` fills the panel with a given index, and returns its
/// legend.
pub fn page(
    titles: &[&str],
    draw: impl Fn(&Area, usize) -> Drawn<Vec<Key>>,
) -> Result<String, Error> {
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (PANEL.0, PANEL.1 * titles.len() as u32))
        .into_drawing_area();
    let panels =
        page.split_evenly((titles.len(), 1)).into_iter().enumerate().try_for_each(
            |(place, area)| panel(&area, titles[place], |picture| draw(picture, place)),
        );
    panels
        .and_then(|()| page.present())
        .map_err(|error| Error::bug("cannot draw the plot", error))?;
    drop(page);
    // The backend escapes markup, but not the control characters that XML forbids.
    Ok(svg.lines().map(|line| printable(line) + "\n").collect())
}

fn panel(area: &Area, title: &str, draw: impl Fn(&Area) -> Drawn<Vec<Key>>) -> Drawn {
    area.fill(&WHITE)?;
    if !title.is_empty() {
        let ellipsis = title.chars().nth(MAX_TITLE).map(|_| '…');
        let title: String = title.chars().take(MAX_TITLE).chain(ellipsis).collect();
        area.draw(&Text::new(title, (16, 12), ("sans-serif", 19)))?;
    }
    let body = area.margin(if title.is_empty() { 0 } else { 30 }, 0, 0, 0);
    let (picture, legend) = body.split_horizontally(PANEL.0 - LEGEND_WIDTH);
    let keys = draw(&picture)?;
    for (row, Key { text, colour, is_line }) in (0..).zip(keys) {
        let middle = 22 + 22 * row;
        let half = if is_line { 1 } else { 8 };
        legend.draw(&Rectangle::new([(0, middle - half), (20, middle + half)], colour.filled()))?;
        legend.draw(&Text::new(text, (28, middle - 5), ("sans-serif", 15)))?;
    }
    Ok(())
}
