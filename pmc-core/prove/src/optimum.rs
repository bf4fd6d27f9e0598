//! The best point of the ranges, by best-first branch and bound (Moore and Skelboe).
//!
//! Everything here minimises: a value that is to be greatest is negated.
//!
//! Invariant: the optimum is in an open cell, or it is at least `floor`.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_circuit::Node;
use pmc_plan::{Answer, Plan};
use pmc_runtime::number::interval::Interval;

use super::form::Form;
use super::points::{Estimate, NEAR};
use super::region::Cell;
use super::search::{BoxSearch, Case, with_search};
use super::sloped::{ONE, ZERO};
use super::work::Work;
use super::{Effort, Point, guaranteed};

/// A point replaces the best one only if it gains this share of the gap.
const WORTHWHILE: f64 = 1.0 / 16.0;
/// The share of the gap that may be lost by rounding a point to fewer digits.
const LOST_TO_ROUNDING: f64 = 1.0 / 256.0;
/// No box is enclosed more closely than a point, so the gap is at least this many times a point's width.
const POINT_WIDTHS: f64 = 4.0;
/// The most halvings on the way to the edge of the requirements.
const MAX_HALVINGS: usize = 50;

/// The query to optimise, in which direction, and how closely.
#[derive(Clone, Copy, Debug)]
pub struct Goal<'a> {
    pub query: &'a Answer,
    pub maximises: bool,
    /// The relative distance between the bounds at which the search ends.
    pub gap: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    /// A valid point that surely meets the requirements, and its value. None if the budget ended before one was found.
    pub best: Option<(Point, f64)>,
    /// A lower and an upper bound on the optimum. They also enclose the value of `best`.
    pub bounds: [f64; 2],
    /// Whether the bounds are within the gap.
    pub is_finished: bool,
    /// Whether the budget was used up.
    pub is_spent: bool,
}

/// Finds the best value of a query over the valid points at which every requirement of the plan
/// holds.
pub fn optimise(plan: &Plan, goal: Goal, effort: &Effort) -> Result<Optimum> {
    let span = goal.query.span;
    let work = Work::new(effort.max_work, &effort.progress);
    let Some(value) = guaranteed(goal.query)?.value.filter(|_| goal.query.enclosed.truth.is_none())
    else {
        return Err(Diagnostic::new(
            span,
            "this is a requirement, and only a query can be optimised",
        )
        .help("ask for its value with `=?`, as in `P=? [ F done ]`"));
    };
    let requirements = plan.properties.iter().filter(|answer| answer.is_requirement());
    let outcomes = requirements.clone().map(guaranteed).collect::<Result<Vec<_>>>()?;
    let truths: Vec<Node> = outcomes.iter().filter_map(|outcome| outcome.truth).collect();
    with_search(plan, (&truths, value), span, &work, |search| {
        let sign = if goal.maximises { -1.0 } else { 1.0 };
        let mut minimiser = Minimiser { search, sign, gap: goal.gap, best: None };
        let Some(floor) = minimiser.run() else {
            let span = requirements.map(|answer| answer.span).next().unwrap_or(span);
            return Err(Diagnostic::new(
                span,
                "no valid point of the ranges meets the requirements",
            )
            .help("widen a range, or weaken a requirement"));
        };
        let Interval { low, high } =
            minimiser.best.as_ref().map_or(Interval::exact(f64::INFINITY), |best| best.range);
        let bounds = minimiser.signed(Interval { low: floor.min(low), high });
        Ok(Optimum {
            bounds: [bounds.low + 0.0, bounds.high + 0.0],
            is_finished: minimiser.best.is_some() && floor >= minimiser.cutoff(),
            is_spent: work.is_spent(),
            best: minimiser
                .best
                .map(|best| (search.coordinates(&best.point), sign * best.value + 0.0)),
        })
    })
}

struct Minimiser<'a> {
    search: &'a BoxSearch<'a>,
    /// -1 if the query is maximised, and otherwise 1.
    sign: f64,
    gap: f64,
    best: Option<Best>,
}

/// The best confirmed point so far. Its `value` and its enclosure `range` are multiplied by `sign`.
struct Best {
    point: Vec<f64>,
    value: f64,
    range: Interval,
}

/// A cell with a lower bound. The heap gives the lowest first, and among equals the oldest.
struct OpenCell {
    bound: f64,
    number: u64,
    cell: Cell,
}

impl Ord for OpenCell {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(other.number.cmp(&self.number))
    }
}

impl PartialOrd for OpenCell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for OpenCell {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for OpenCell {}

impl Minimiser<'_> {
    /// Runs the search, and returns a lower bound on the optimum. `None` if no point meets the
    /// requirements.
    fn run(&mut self) -> Option<f64> {
        let search = self.search;
        self.start();
        let whole =
            OpenCell { bound: f64::NEG_INFINITY, number: 0, cell: search.region.whole.clone() };
        let mut pending = BinaryHeap::from([whole]);
        let mut floor = None::<f64>;
        let mut close = |bound: f64| floor = Some(floor.map_or(bound, |floor| floor.min(bound)));
        while let Some(OpenCell { bound, cell, .. }) = pending.pop() {
            if search.work.is_spent() || self.is_beaten(bound) {
                close(bound);
                break;
            }
            let Ok(limits) = search.validity(&cell) else { continue };
            let least = |case: &Case| {
                let necessary = case.margins.iter().filter(|margin| margin.is_necessary);
                let constraints = limits.iter().chain(necessary.map(|margin| &margin.form));
                self.objective(case).least_under(constraints).max(bound)
            };
            let cases = search.open_cases(&cell, false, |case| {
                if case.truth == ZERO {
                    return true;
                }
                let case_bound = least(case);
                let is_beaten = self.is_beaten(case_bound);
                if is_beaten {
                    close(case_bound);
                }
                is_beaten
            });
            let Some(bound) = cases.iter().map(least).reduce(f64::min) else { continue };

            let values: Vec<Form> = cases.iter().map(|case| self.objective(case)).collect();
            let margins = cases.iter().flat_map(|case| &case.margins).map(|margin| &margin.form);
            let constraints: Vec<&Form> = margins.chain(&limits).collect();
            self.probe(&cell, &values, &constraints);
            let face = search.monotone_face(
                &cell,
                &cases,
                [&values.iter().collect::<Vec<_>>(), &constraints],
            );
            let parts = face.map(|face| vec![face]).or_else(|| {
                search.split_cases(&cell, &cases, values.iter().chain(constraints)).map(Vec::from)
            });
            match parts {
                Some(parts) => pending.extend(parts.into_iter().map(|cell| OpenCell {
                    bound,
                    number: search.work.boxes(),
                    cell,
                })),
                None => {
                    if let Some(bound) = self.at_only_point(&cell, bound) {
                        close(bound);
                    }
                }
            }
        }
        if let Some(best) = &self.best {
            close(best.range.high);
        }
        floor
    }

    fn signed(&self, range: Interval) -> Interval {
        if self.sign < 0.0 { Interval { low: -range.high, high: -range.low } } else { range }
    }

    fn objective(&self, case: &Case) -> Form {
        if self.sign < 0.0 { case.value.negated() } else { case.value.clone() }
    }

    /// A cell whose lower bound reaches this value cannot improve on the best point by more than
    /// the gap.
    fn cutoff(&self) -> f64 {
        let Some(Best { range, .. }) =
            self.best.as_ref().filter(|best| best.range.high.is_finite())
        else {
            return self.best.as_ref().map_or(f64::INFINITY, |best| best.range.high);
        };
        let noise = Some(POINT_WIDTHS * (range.high - range.low)).filter(|noise| noise.is_finite());
        range.high - noise.unwrap_or(0.0).max(self.gap * range.high.abs())
    }

    fn is_beaten(&self, bound: f64) -> bool {
        self.best.is_some() && bound >= self.cutoff()
    }

    /// The bound of a cell that cannot be cut. None if it is one point, which fails a condition or a requirement.
    fn at_only_point(&mut self, cell: &[Interval], bound: f64) -> Option<f64> {
        let points = &self.search.points;
        let Some(point) = self.search.only_point(cell) else { return Some(bound) };
        let known = (points.is_valid(&point) != Some(false)).then(|| points.known(&point));
        let known = known.filter(|known| known.truth != ZERO)?;
        Some(self.signed(known.value).low.max(bound))
    }

    /// The estimated value times `sign`, or infinity if floats say that the point fails a
    /// requirement.
    fn score(&self, guess: Estimate) -> f64 {
        if guess.margin >= 0.0 && !guess.value.is_nan() {
            self.sign * guess.value
        } else {
            f64::INFINITY
        }
    }

    /// Finds a first point by local search: one that meets the requirements, and then a better one.
    fn start(&mut self) {
        let points = &self.search.points;
        let guess = |mut point: Vec<f64>| Some((points.guess(&mut point)?, point));
        let starting_points = self.search.starting_points().into_iter().filter_map(guess);
        let order = |a: &Estimate, b: &Estimate| {
            self.score(*a).total_cmp(&self.score(*b)).then(b.margin.total_cmp(&a.margin))
        };
        if let Some((_, point)) = starting_points.min_by(|a, b| order(&a.0, &b.0)) {
            let point = points.descend(point, 0.0, |guess| -guess.margin);
            self.offer(points.descend(point, f64::NEG_INFINITY, |guess| self.score(guess)));
        }
    }

    /// Tries the centre of a cell and its best corner. If the corner fails a requirement, this
    /// bisects the line to it from a point that meets them all.
    fn probe(&mut self, cell: &[Interval], values: &[Form], constraints: &[&Form]) {
        let search = self.search;
        let mut inside = search.region.centre(cell);
        let mut outside = search.corner(cell, values.iter(), false);
        let at_centre = self.offer(inside.clone());
        let at_corner = self.offer(outside.clone());
        let Some(mut beyond) = at_corner.filter(|guess| guess.margin < 0.0) else { return };
        if !at_centre.is_some_and(|guess| guess.margin >= 0.0) {
            inside = search.corner(cell, constraints.iter().copied(), true);
        }
        let Some(mut within) = self.offer(inside.clone()).filter(|guess| guess.margin >= 0.0)
        else {
            return;
        };
        for _ in 0..MAX_HALVINGS {
            let is_close = self.sign * (within.value - beyond.value)
                <= LOST_TO_ROUNDING * self.gap * within.value.abs();
            if is_close || !self.improves(self.sign * beyond.value) {
                break;
            }
            let mut middle: Vec<f64> =
                inside.iter().zip(&outside).map(|(a, b)| 0.5 * a + 0.5 * b).collect();
            match search.points.guess(&mut middle) {
                Some(guess) if guess.margin >= 0.0 => (inside, within) = (middle, guess),
                Some(guess) => (outside, beyond) = (middle, guess),
                None => break,
            }
        }
        if self.improves(self.score(within)) {
            self.offer(inside);
        }
    }

    fn improves(&self, value: f64) -> bool {
        self.best.as_ref().is_none_or(|best| {
            value < best.value
                && (best.value.is_infinite()
                    || best.value - value >= WORTHWHILE * self.gap * best.value.abs())
        })
    }

    /// Makes a short rounding of `point` the best point, if it is confirmed to be better. Returns
    /// the estimate at `point`, or `None` if that cannot be made valid.
    fn offer(&mut self, mut point: Vec<f64>) -> Option<Estimate> {
        let points = &self.search.points;
        let guess = points.guess(&mut point)?;
        let value = self.sign * guess.value;
        if guess.margin < -NEAR || value.is_nan() || !self.improves(value) {
            return Some(guess);
        }
        for mut point in points.roundings(&point) {
            let Some(rounded) = points.guess(&mut point).filter(|rounded| rounded.margin >= -NEAR)
            else {
                continue;
            };
            let rounded = self.sign * rounded.value;
            let is_as_good =
                rounded <= value || rounded - value <= LOST_TO_ROUNDING * self.gap * value.abs();
            let known = is_as_good
                .then(|| points.confirm(&point))
                .flatten()
                .filter(|known| known.truth == ONE);
            let range = known.map(|known| self.signed(known.value));
            if let Some(range) = range
                .filter(|range| self.best.as_ref().is_none_or(|best| range.high < best.range.high))
            {
                self.best =
                    Some(Best { point, value: rounded.max(range.low).min(range.high), range });
                break;
            }
        }
        Some(guess)
    }
}
