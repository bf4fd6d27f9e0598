//! Lays out a small chain: the states in a column, with arcs forward on the right and back on the left.
//!
//! No two arcs have their middles in the same place, so their weights do not cover each other.

use pmc_codegen::internal::printable;
use pmc_core::plan::{Diagram, Vertex};
use pmc_templates::report::{Arc, Caption, Chain, State};

/// The vertical distance between states. All lengths are in pixels.
const ROW: i32 = 72;
const HALF_HEIGHT: i32 = 17;
/// How much further out an arc goes for each state that it passes.
const BULGE: i32 = 46;
/// The estimated width of a character.
const LETTER: i32 = 8;
/// The most characters shown of a weight.
const MAX_WEIGHT: usize = 22;
/// The most characters shown of a state.
const MAX_STATE: usize = 48;

pub fn chain(diagram: &Diagram) -> Chain {
    let row = |state: usize| ROW * state as i32;
    let state = |(index, vertex): (usize, &Vertex)| {
        let labels: String = vertex.labels.iter().map(|label| format!(" \"{label}\"")).collect();
        State {
            caption: caption(
                &(vertex.text.clone() + &labels),
                MAX_STATE,
                (0, row(index)),
                "middle",
            ),
            is_initial: vertex.is_initial,
            is_labelled: !labels.is_empty(),
        }
    };
    let states: Vec<State> = diagram.states.iter().enumerate().map(state).collect();
    let side = states.iter().map(|state| width(&state.caption) / 2 + 14).fold(40, i32::max);

    let arc = |(from, to, weight): &(usize, usize, String)| {
        let start = row(*from);
        let end = row(*to);
        let passed = from.abs_diff(*to) as i32;
        let sign = if to < from { -1 } else { 1 };
        let middle = (start + end) / 2;
        let bow = |start: i32, end: i32, bulge: i32| {
            let near = sign * side;
            let far = sign * (side + bulge * 4 / 3);
            format!("M{near} {start}C{far} {start} {far} {end} {near} {end}")
        };
        let (path, place, anchor) = match passed {
            0 => (bow(start - 5, end + 5, 22), (side + 26, middle), "start"),
            1 => (
                format!(
                    "M{x} {}L{x} {}",
                    start + sign * HALF_HEIGHT,
                    end - sign * HALF_HEIGHT,
                    x = 8 * sign
                ),
                (14 * sign, middle),
                if sign > 0 { "start" } else { "end" },
            ),
            _ => (
                bow(start + 12 * sign, end - 12 * sign, BULGE * passed),
                (sign * (side + BULGE * passed), middle),
                "middle",
            ),
        };
        Arc { path, caption: caption(weight, MAX_WEIGHT, place, anchor) }
    };
    let arcs: Vec<Arc> = diagram.edges.iter().map(arc).collect();

    let reach = |sign: i32| {
        arcs.iter().map(|arc| sign * arc.caption.x + width(&arc.caption)).fold(side, i32::max) + 16
    };
    let left = -reach(-1);
    let top = -HALF_HEIGHT - 8;
    Chain {
        left,
        top,
        width: reach(1) - left,
        height: row(states.len() - 1) - 2 * top,
        half_width: side,
        half_height: HALF_HEIGHT,
        states,
        arcs,
    }
}

/// A caption at `(x, y)`, cut to `most` characters and an ellipsis.
fn caption(text: &str, most: usize, (x, y): (i32, i32), anchor: &'static str) -> Caption {
    let whole = printable(text);
    let shown = whole.chars().take(most).chain(whole.chars().nth(most).map(|_| '…')).collect();
    Caption { shown, whole, x, y, anchor }
}

fn width(caption: &Caption) -> i32 {
    LETTER * caption.shown.chars().count() as i32
}
