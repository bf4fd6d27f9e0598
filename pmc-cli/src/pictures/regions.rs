//! Draws the boxes of a proof, over one or two parameters. Unlike in a sweep, a colour is proved
//! for every point under it.

use std::collections::BTreeSet;

use plotters::prelude::*;
use pmc_codegen::Error;
use pmc_prove::{Colour, Map, Point};

use super::grid::Axis;
use super::page::page;
use super::plot::{Area, Drawn, INVALID, Key, SAFE, UNSAFE, UNSURE, chart, tint};
use super::scale::Scale;

/// The range of the vertical axis if a map has only one parameter.
const STRIP: [f64; 2] = [0.0, 1.0];

pub struct Regions {
    pub title: String,
    pub map: Map,
    /// A point that violates the requirement. It is empty if there is none.
    pub witness: Point,
}

pub fn regions(names: &[String], panels: &[Regions]) -> Result<String, Error> {
    let titles: Vec<&str> = panels.iter().map(|panel| panel.title.as_str()).collect();
    page(&titles, |area, place| draw(area, names, &panels[place]))
}

fn key(colour: Colour) -> Key {
    let (text, colour) = match colour {
        Colour::Holds => ("proved to hold", tint(SAFE, 0.6)),
        Colour::Violated => ("proved to fail", tint(UNSAFE, 0.6)),
        Colour::Unknown => ("not decided", UNSURE),
        Colour::Invalid => ("not valid", INVALID),
    };
    Key { text: text.into(), colour, is_line: false }
}

fn draw(area: &Area, names: &[String], Regions { map, witness, .. }: &Regions) -> Drawn<Vec<Key>> {
    let [(x_name, x_scale), (y_name, y_scale)] = [0, 1].map(|axis| {
        let (name, [low, high]) =
            map.axes.get(axis).map_or(("", STRIP), |&(param, range)| (&names[param], range));
        (name, Scale { low, high, is_log: false })
    });
    let mut chart = chart(area, &Axis::new(0, x_name, x_scale, 1), y_scale, y_name)?;
    chart.draw_series(map.boxes.iter().map(|(colour, sides)| {
        let [x, y] = [0, 1].map(|axis| sides.get(axis).copied().unwrap_or(STRIP));
        Rectangle::new([(x[0], y[1]), (x[1], y[0])], key(*colour).colour.filled())
    }))?;
    let colours: BTreeSet<Colour> = map.boxes.iter().map(|(colour, _)| *colour).collect();
    let mut keys: Vec<Key> = colours.into_iter().map(key).collect();
    if !witness.is_empty() {
        let [x, y] = [0, 1].map(|axis| {
            let coordinate = map
                .axes
                .get(axis)
                .and_then(|(shown, _)| witness.iter().find(|(param, _)| param == shown));
            coordinate.map_or(0.5, |&(_, value)| value)
        });
        chart.draw_series([Circle::new((x, y), 5, BLACK.filled())])?;
        keys.push(Key { text: "witness".into(), colour: BLACK, is_line: false });
    }
    Ok(keys)
}
