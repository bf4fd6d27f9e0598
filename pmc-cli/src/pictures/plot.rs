//! One SVG with a panel for each property, and what both kinds of panel share.

use plotters::coord::Shift;
use plotters::prelude::*;
use pmc_codegen::Error;

use super::{Axis, Scale, Series, curve, map};

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// Blue and orange, which are told apart with any colour vision.
pub const SAFE: RGBColor = RGBColor(0, 114, 178);
pub const UNSAFE: RGBColor = RGBColor(213, 94, 0);
pub const UNSURE: RGBColor = RGBColor(240, 228, 66);
pub const NEUTRAL: RGBColor = RGBColor(84, 39, 143);
pub const INVALID: RGBColor = RGBColor(208, 208, 208);

const PANEL: (u32, u32) = (880, 400);
const LEGEND_WIDTH: u32 = 270;
const MAX_TITLE: usize = 100;

/// A line of the legend.
pub struct Key {
    pub text: String,
    pub colour: RGBColor,
    pub is_line: bool,
}

pub fn svg(axes: &[Axis], series: &[Series]) -> Result<String, Error> {
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (PANEL.0, PANEL.1 * series.len() as u32))
        .into_drawing_area();
    let panels = page
        .split_evenly((series.len(), 1))
        .into_iter()
        .zip(series)
        .try_for_each(|(area, series)| panel(&area, axes, series));
    panels
        .and_then(|()| page.present())
        .map_err(|error| Error::bug("cannot draw the plot", error))?;
    drop(page);
    Ok(svg)
}

fn panel(area: &Area, axes: &[Axis], series: &Series) -> Drawn {
    area.fill(&WHITE)?;
    if !series.title.is_empty() {
        let ellipsis = series.title.chars().nth(MAX_TITLE).map(|_| '…');
        let title: String = series.title.chars().take(MAX_TITLE).chain(ellipsis).collect();
        area.draw(&Text::new(title, (16, 12), ("sans-serif", 19)))?;
    }
    let body = area.margin(if series.title.is_empty() { 0 } else { 30 }, 0, 0, 0);
    let (picture, legend) = body.split_horizontally(PANEL.0 - LEGEND_WIDTH);
    let keys = match axes {
        [x, y] => map::draw(&picture, [x, y], &series.samples)?,
        _ => curve::draw(&picture, &axes[0], &series.samples)?,
    };
    (0..).zip(keys).try_for_each(|(row, Key { text, colour, is_line })| {
        let (middle, half) = (22 + 22 * row, if is_line { 1 } else { 8 });
        legend.draw(&Rectangle::new([(0, middle - half), (20, middle + half)], colour.filled()))?;
        legend.draw(&Text::new(text, (28, middle - 5), ("sans-serif", 15)))
    })
}

pub fn chart<'a, 'b>(area: &'a Area<'b>, x: &Axis, y: Scale, y_name: &str) -> Drawn<Chart<'a, 'b>> {
    let mut builder = ChartBuilder::on(area);
    let mut chart = builder
        .margin(14)
        .margin_right(30)
        .x_label_area_size(44)
        .y_label_area_size(90)
        .build_cartesian_2d(x.scale, y)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_mesh()
        .x_labels(7)
        .y_labels(if y_name.is_empty() { 0 } else { 8 })
        .label_style(("sans-serif", 16))
        .x_desc(&x.name)
        .y_desc(y_name)
        .draw()?;
    Ok(chart)
}

/// From white at 0 to the colour itself at 1.
pub fn tint(RGBColor(red, green, blue): RGBColor, strength: f64) -> RGBColor {
    let [red, green, blue] =
        [red, green, blue].map(|part| (255.0 - strength * f64::from(255 - part)) as u8);
    RGBColor(red, green, blue)
}
