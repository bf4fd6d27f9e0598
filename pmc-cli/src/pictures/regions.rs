//! The boxes of a proof, over one or two parameters. Unlike a sweep's, each colour holds for every point under it.

use std::collections::BTreeSet;

use plotters::prelude::*;
use pmc_codegen::Error;
use pmc_prove::{Colour, Map, Point};

use super::grid::Axis;
use super::page::page;
use super::plot::{Area, Drawn, INVALID, Key, SAFE, UNSAFE, UNSURE, chart, tint};
use super::scale::Scale;

/// What stands in for an axis that a map lacks.
const STRIP: [f64; 2] = [0.0, 1.0];

pub struct Regions {
    pub title: String,
    pub map: Map,
    /// Empty if there is none.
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
            map.axes.get(axis).map_or(("", STRIP), |own| (&names[own.0], own.1));
        (name, Scale { low, high, is_log: false })
    });
    let mut chart = chart(area, &Axis::new(0, x_name, x_scale, 1), y_scale, y_name)?;
    chart.draw_series(map.boxes.iter().map(|(colour, sides)| {
        let [x, y] = [0, 1].map(|axis| sides.get(axis).copied().unwrap_or(STRIP));
        Rectangle::new([(x[0], y[1]), (x[1], y[0])], key(*colour).colour.filled())
    }))?;
    let colours: BTreeSet<Colour> = map.boxes.iter().map(|own| own.0).collect();
    let mut keys: Vec<Key> = colours.into_iter().map(key).collect();
    if !witness.is_empty() {
        let [x, y] = [0, 1].map(|axis| {
            let own =
                map.axes.get(axis).and_then(|axis| witness.iter().find(|own| own.0 == axis.0));
            own.map_or(0.5, |own| own.1)
        });
        chart.draw_series([Circle::new((x, y), 5, BLACK.filled())])?;
        keys.push(Key { text: "witness".into(), colour: BLACK, is_line: false });
    }
    Ok(keys)
}
