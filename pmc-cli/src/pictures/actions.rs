//! Draws the borders between the regions with different best first actions, and names the action in
//! each.

use std::collections::BTreeMap;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::plot::{Chart, Drawn, Key};

const BORDER: RGBColor = RGBColor(0, 130, 90);

/// Draws the regions, and returns their key if any sample has an action. `actions` has `rows`
/// entries for each column, and `corner` gives the point where a column and a row begin.
pub fn draw(
    chart: &mut Chart,
    actions: &[Option<String>],
    rows: usize,
    corner: impl Fn(usize, usize) -> (f64, f64),
) -> Drawn<Option<Key>> {
    let at = |i: usize, j: usize| actions.get(i * rows + j).filter(|_| j < rows)?.as_ref();
    let mut border = Vec::new();
    let mut regions = BTreeMap::<&String, Vec<(usize, usize)>>::new();
    for (i, j) in (0..actions.len()).map(|sample| (sample / rows, sample % rows)) {
        let Some(action) = at(i, j) else { continue };
        regions.entry(action).or_default().push((i, j));
        let others = [(i + 1, j), (i, j + 1)]
            .into_iter()
            .filter(|&(i, j)| at(i, j).is_some_and(|other| other != action));
        border.extend(others.map(|end| [corner(end.0, end.1), corner(i + 1, j + 1)]));
    }
    chart.draw_series(border.iter().map(|&ends| PathElement::new(ends, BORDER.stroke_width(3))))?;
    let style =
        TextStyle::from(("sans-serif", 17)).color(&BORDER).pos(Pos::new(HPos::Center, VPos::Top));
    chart.draw_series(regions.iter().map(|(&name, cells)| {
        // The middle cell of the middle column.
        let column: Vec<_> =
            cells.iter().filter(|cell| cell.0 == cells[cells.len() / 2].0).collect();
        let &(i, j) = column[column.len() / 2];
        Text::new(name.clone(), corner(i, j + 1), style.clone())
    }))?;
    Ok((!regions.is_empty()).then(|| Key {
        text: "best first action".into(),
        colour: BORDER,
        is_line: true,
    }))
}
