//! The run as a picture.

use std::error::Error;

use demo_monitor::model::reliable;
use demo_monitor::simulation::{OBSTRUCTED, READINGS, truth};
use plotters::prelude::*;

use crate::Review;

const LIMIT: f32 = 0.01;
const FLOOR: f32 = 1e-5;
const INK: RGBColor = RGBColor(31, 95, 170);
const ALARM: RGBColor = RGBColor(200, 50, 40);
const GREY: RGBColor = RGBColor(110, 110, 110);

pub fn draw(reviews: &[Review]) -> Result<String, Box<dyn Error>> {
    let mut svg = String::new();
    draw_on(&SVGBackend::with_string(&mut svg, (860, 400)).into_drawing_area(), reviews)?;
    Ok(svg)
}

fn draw_on(
    area: &DrawingArea<SVGBackend, plotters::coord::Shift>,
    reviews: &[Review],
) -> Result<(), Box<dyn Error>> {
    let font = ("sans-serif", 17).into_font();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(area)
        .margin(16)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(78)
        .build_cartesian_2d(0..READINGS, (FLOOR..1.0).log_scale())?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.06))
        .label_style(font.clone())
        .y_label_formatter(&|risk| format!("{}%", (risk * 1e5).round() / 1e3))
        .x_desc("readings sent")
        .y_desc("chance of dropping a reading")
        .draw()?;

    let series = |of: &dyn Fn(&Review) -> f32| {
        reviews.iter().map(|review| (review.reading, of(review).max(FLOOR))).collect::<Vec<_>>()
    };
    let bounds = |review: &Review| {
        let (low, high) = review.node.monitor.confidence();
        reliable::bounds(&low, &high, &review.node.setting)
    };
    let band: Vec<_> = series(&|review| bounds(review).0)
        .into_iter()
        .rev()
        .chain(series(&|review| bounds(review).1))
        .collect();
    chart
        .draw_series([Polygon::new(band, INK.mix(0.18))])?
        .label("99% confidence")
        .legend(|(x, y)| Rectangle::new([(x, y - 6), (x + 20, y + 6)], INK.mix(0.18).filled()));
    let lines = [
        (
            "estimate",
            series(&|review| {
                reliable::value(&review.node.monitor.estimate(), &review.node.setting)
            }),
            INK.stroke_width(2),
        ),
        (
            "truth",
            series(&|review| reliable::value(&truth(review.reading), &review.node.setting)),
            GREY.stroke_width(1),
        ),
        ("requirement", vec![(0, LIMIT), (READINGS, LIMIT)], ALARM.stroke_width(2)),
    ];
    for (name, points, style) in lines {
        chart
            .draw_series(LineSeries::new(points, style))?
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
    }

    let changes = reviews.windows(2).filter(|pair| pair[0].node.setting != pair[1].node.setting);
    for (reading, text) in
        changes.map(|pair| (pair[0].reading, "node adapts")).chain([(OBSTRUCTED, "link degrades")])
    {
        chart.draw_series(DashedLineSeries::new(
            [(reading, FLOOR), (reading, 1.0)],
            4,
            4,
            BLACK.mix(0.5).into(),
        ))?;
        let shift = if reading == OBSTRUCTED { -96 } else { 6 };
        chart.draw_series([
            EmptyElement::at((reading, 0.8)) + Text::new(text, (shift, 0), font.clone())
        ])?;
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::UpperRight)
        .label_font(font)
        .background_style(WHITE)
        .draw()?;
    Ok(area.present()?)
}
