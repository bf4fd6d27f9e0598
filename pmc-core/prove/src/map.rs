//! The ranges divided into boxes that each have a proved verdict, for a picture.

use std::collections::VecDeque;

use pmc_base::diagnostic::Result;
use pmc_circuit::Node;
use pmc_plan::{Answer, Plan};
use pmc_runtime::number::interval::Interval;

use super::region::is_open;
use super::search::with_search;
use super::sloped::ZERO;
use super::work::Work;
use super::{Effort, guaranteed};

/// No side is cut below this share of its range, which is about two pixels.
const RESOLUTION: f64 = 1.0 / 200.0;

/// What is true of every valid point of a box.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Colour {
    Holds,
    Violated,
    Unknown,
    /// The box has no valid point.
    Invalid,
}

#[derive(Clone, Debug)]
pub struct Map {
    /// The parameters that vary, with their valid ranges.
    pub axes: Vec<(usize, [f64; 2])>,
    /// The verdict of each box, and its side on each axis.
    pub boxes: Vec<(Colour, Vec<[f64; 2]>)>,
}

/// Divides the ranges into boxes with a verdict each. If the requirement `is_proved` over the whole
/// ranges, only the valid points are left to find.
pub fn map(plan: &Plan, answer: &Answer, is_proved: bool, effort: &Effort) -> Result<Map> {
    let truth = guaranteed(answer)?.truth;
    let work = Work::new(effort.max_work, &effort.progress);
    with_search(plan, (truth.as_slice(), Node::ZERO), answer.span, &work, |search| {
        let region = search.region;
        let axes: Vec<usize> =
            region.ranged.iter().copied().filter(|&param| is_open(region.whole[param])).collect();
        let mut boxes = Vec::new();
        let mut pending = VecDeque::from([region.whole.clone()]);
        while let Some(cell) = pending.pop_front() {
            let (colour, is_uniform) = match search.validity(&cell) {
                Err(_) => (Colour::Invalid, true),
                Ok(limits) if is_proved => (Colour::Holds, limits.is_empty()),
                Ok(_) if work.is_spent() => (Colour::Unknown, false),
                Ok(limits) => {
                    let mut holds = false;
                    let mut fails = false;
                    let open = search.open_cases(&cell, true, |case| {
                        let case_holds = case.holds(&limits);
                        let case_fails = case.truth == ZERO;
                        holds |= case_holds;
                        fails |= case_fails;
                        case_holds || case_fails
                    });
                    match (open.is_empty(), holds, fails) {
                        (true, _, false) => (Colour::Holds, limits.is_empty()),
                        (true, false, true) => (Colour::Violated, limits.is_empty()),
                        _ => (Colour::Unknown, false),
                    }
                }
            };
            let widest = axes
                .iter()
                .map(|&param| (region.share(&cell, param), param))
                .max_by(|a, b| a.0.total_cmp(&b.0));
            let widest =
                widest.filter(|side| side.0 > RESOLUTION && !is_uniform && !work.is_spent());
            match widest.and_then(|side| region.halves(&cell, side.1)) {
                Some(halves) => pending.extend(halves),
                None => boxes.push((
                    colour,
                    axes.iter().map(|&param| ends(cell[param])).collect::<Vec<_>>(),
                )),
            }
        }
        Ok(Map {
            axes: axes.iter().map(|&param| (param, ends(region.whole[param]))).collect(),
            boxes,
        })
    })
}

fn ends(side: Interval) -> [f64; 2] {
    [side.low, side.high]
}
