//! Proves a requirement over the ranges by branch and bound, or finds a point at which it fails.
//!
//! Invariant: if the requirement fails at a valid point, it fails at one in a cell that is still open.

use std::collections::VecDeque;

use pmc_base::diagnostic::Result;
use pmc_circuit::Node;
use pmc_plan::{Answer, Plan};
use pmc_runtime::number::interval::{Interval, down, up};

use super::decimal::{MAX_DIGITS, rounded};
use super::form::Form;
use super::points::NEAR;
use super::region::Cell;
use super::search::{BoxSearch, with_search};
use super::sloped::{ONE, ZERO};
use super::work::Work;
use super::{Effort, Point, guaranteed};

/// After so many boxes, a proof is not an easy one, and a local search for a witness is worth its cost.
const EASY_BOXES: u64 = 32;

/// The verdict on a requirement over the ranges.
#[derive(Clone, Debug, PartialEq)]
pub enum Proof {
    Holds,
    /// The point is valid, and the requirement fails there, with its coordinates read as their shortest decimals.
    Violated {
        witness: Point,
        /// An estimate in plain floats, which is NaN if those have no answer.
        value: Option<f64>,
    },
    Unknown(Rest),
}

/// What a proof has left open.
#[derive(Clone, Debug, PartialEq)]
pub struct Rest {
    /// The open boxes, with their monotonic sides moved to the worse end, are within these ranges.
    pub within: Vec<(usize, [f64; 2])>,
    /// The share of the ranges' volume that is not proved.
    pub share: f64,
    /// Whether the budget ended the search. Otherwise the boxes that are left are too small to be
    /// cut.
    pub is_spent: bool,
}

/// Decides whether a requirement holds at every valid point of the ranges. A property without a
/// truth, such as a query, holds.
pub fn prove(plan: &Plan, answer: &Answer, effort: &Effort) -> Result<Proof> {
    let outcome = guaranteed(answer)?;
    let work = Work::new(effort.max_work, &effort.progress);
    with_search(plan, (outcome.truth.as_slice(), Node::ZERO), answer.span, &work, |search| {
        Ok(match search.refute() {
            Err(point) => {
                // A bound near 1 is tested by the complement, so the value can need a parameter that the truth does not.
                let is_known = |value: &Node| {
                    plan.circuit
                        .params_of(&[*value])
                        .iter()
                        .all(|&param| plan.extents[param].is_some())
                };
                let value = outcome
                    .value
                    .filter(is_known)
                    .map(|value| plan.circuit.tape(&[value]).run(&point)[0]);
                Proof::Violated { witness: search.coordinates(&point), value }
            }
            Ok(open) if open.is_empty() => Proof::Holds,
            Ok(open) => {
                let side = |&param: &usize| {
                    let hull = open
                        .iter()
                        .map(|(cell, _)| cell[param])
                        .fold(Interval::EMPTY, Interval::hull);
                    // An end such as 0.1 has been rounded outward, by at most one float.
                    let tidy = |end: f64| {
                        Some(rounded(end, MAX_DIGITS))
                            .filter(|short| (down(end)..=up(end)).contains(short))
                            .unwrap_or(end)
                    };
                    (param, [hull.low, hull.high].map(tidy))
                };
                Proof::Unknown(Rest {
                    within: search.region.ranged.iter().map(side).collect(),
                    share: open.iter().map(|(_, share)| share).sum::<f64>().min(1.0),
                    is_spent: work.is_spent(),
                })
            }
        })
    })
}

/// `Err` carries a point at which the requirement surely fails, which ends the search.
type Refuted<T> = std::result::Result<T, Vec<f64>>;

impl BoxSearch<'_> {
    /// The cells that stay open, each with the share of the ranges that it stands for. The largest go
    /// first, so that a place which cannot be decided does not keep the search from the others.
    fn refute(&self) -> Refuted<Vec<(Cell, f64)>> {
        let mut closest = (f64::INFINITY, self.region.centre(&self.region.whole));
        self.probe(self.starting_points(), &mut closest)?;
        let mut pending = VecDeque::from([(self.region.whole.clone(), 1.0)]);
        let mut stuck = Vec::new();
        while !self.work.is_spent() {
            let Some((cell, share)) = pending.pop_front() else { break };
            let Ok(limits) = self.validity(&cell) else { continue };
            let cases = self.open_cases(&cell, true, |case| case.holds(&limits));
            if self.work.boxes() == EASY_BOXES {
                let lowest = self.points.descend(closest.1.clone(), 0.0, |guess| guess.margin);
                self.probe(vec![lowest], &mut closest)?;
            }
            if cases.is_empty() {
                continue;
            }
            let margins: Vec<&Form> =
                cases.iter().flat_map(|case| &case.margins).map(|margin| &margin.form).collect();
            let centre = self.region.centre(&cell);
            self.probe(
                vec![self.corner(&cell, margins.iter().copied(), false), centre.clone()],
                &mut closest,
            )?;

            // Where it fails throughout a case, floats have missed that, or that case has no valid point.
            let fails = cases.iter().any(|case| case.truth == ZERO);
            if fails {
                self.witness(&centre)?;
            }
            let valid: Vec<&Form> = limits.iter().collect();
            if let Some(face) =
                self.monotone_face(&cell, &cases, [&margins, &valid]).filter(|_| !fails)
            {
                pending.push_front((face, share));
            } else if let Some(halves) =
                self.split_cases(&cell, &cases, margins.into_iter().chain(&limits))
            {
                let part = |half: &Cell| {
                    let cut = (0..cell.len()).find(|&param| half[param] != cell[param]);
                    cut.map_or(1.0, |param| {
                        self.region.share(half, param) / self.region.share(&cell, param)
                    })
                };
                pending.extend(halves.map(|half| {
                    let half_share = share * part(&half);
                    (half, half_share)
                }));
            } else if !self.holds_at_only_point(&cell) {
                self.witness(&centre)?;
                stuck.push((cell, share));
            }
        }
        Ok(stuck.into_iter().chain(pending).collect())
    }

    /// Fractions can decide a requirement that is met exactly at a corner.
    fn holds_at_only_point(&self, cell: &[Interval]) -> bool {
        self.only_point(cell).is_some_and(|point| {
            self.points.is_valid(&point) == Some(false) || self.points.known(&point).truth == ONE
        })
    }

    /// Looks for a witness near the one of `points` that has the least margin in floats. `closest`
    /// keeps the least margin so far, and its point.
    fn probe(&self, points: Vec<Vec<f64>>, closest: &mut (f64, Vec<f64>)) -> Refuted<()> {
        let guess = |mut point: Vec<f64>| Some((self.points.guess(&mut point)?.margin, point));
        let Some(worst) = points.into_iter().filter_map(guess).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Ok(());
        };
        if worst.0 <= NEAR {
            self.witness(&worst.1)?;
        }
        if worst.0 < closest.0 {
            *closest = worst;
        }
        Ok(())
    }

    /// Returns `Err` with the shortest rounding of `near` at which the requirement surely fails, if
    /// there is one.
    fn witness(&self, near: &[f64]) -> Refuted<()> {
        let fails =
            |point: &Vec<f64>| self.points.confirm(point).is_some_and(|known| known.truth == ZERO);
        self.points.roundings(near).into_iter().find(fails).map_or(Ok(()), Err)
    }
}
