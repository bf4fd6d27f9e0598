//! What all kinds of panel share: colours, axes and keys.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::grid::Axis;
use super::scale::Scale;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// Blue and orange, which are told apart with any colour vision.
pub const SAFE: RGBColor = RGBColor(0, 114, 178);
pub const UNSAFE: RGBColor = RGBColor(213, 94, 0);
pub const UNSURE: RGBColor = RGBColor(240, 228, 66);
pub const NEUTRAL: RGBColor = RGBColor(84, 39, 143);
pub const INVALID: RGBColor = RGBColor(208, 208, 208);

/// A line of the legend.
pub struct Key {
    pub text: String,
    pub colour: RGBColor,
    pub is_line: bool,
}

/// Draws the axes of a panel. The vertical axis has no labels if `y_name` is empty.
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

/// Mixes a colour with white: a strength of 0 is white, and 1 is the colour itself.
pub fn tint(RGBColor(red, green, blue): RGBColor, strength: f64) -> RGBColor {
    let [red, green, blue] =
        [red, green, blue].map(|part| (255.0 - strength * f64::from(255 - part)) as u8);
    RGBColor(red, green, blue)
}
