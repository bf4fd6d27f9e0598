//! Cuts the ranges into cells, and raises the degrees on each until its fit is proved accurate.

use pmc_base::parallel::both;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{MAX_ORDERS, Piece, Piecewise};
use pmc_runtime::region::polynomial::{BLOCK, Split};
use rustc_hash::FxHashMap;

use super::trim::{Flaw, trimmed};
use super::{Attempt, Cell, Degrees, Failure, Fit, Goal};

/// The most cells, and the most by which the values at the corners of one may differ, in `f32` and in `f64`.
const MAX_CELLS: usize = 256;
const MAX_RATIO: [f64; 2] = [40.0, 3_000.0];
/// With a larger product of degrees, two cells are cheaper to fit than one.
const MAX_VOLUME: f64 = 60_000.0;
/// A guess from a cell that had to be split can be far too high.
const MAX_GUESS: u8 = 36;
const MAX_ATTEMPTS: usize = 5;
/// The share of the allowed error that a fit aims for. What it does not use makes the series shorter.
const AIM: f64 = 0.4;

struct Task {
    /// Its place in the tree.
    node: usize,
    cell: Cell,
    /// The value at each corner. The bits of its number say at which end of each axis it is.
    corners: Vec<f64>,
    degrees: Option<Degrees>,
}

enum Node {
    Open,
    Split(usize, f64, usize),
    Done(Piece),
}

enum Outcome {
    Done(Piece),
    Split(usize),
}

pub struct Cover<'a> {
    goal: &'a Goal<'a>,
    tree: Vec<Node>,
    pending: Vec<Task>,
    known: FxHashMap<Vec<u64>, f64>,
    /// What is left of the budget.
    pub seconds: f64,
}

impl<'a> Cover<'a> {
    pub fn new(goal: &'a Goal, seconds: f64) -> Self {
        Self {
            goal,
            tree: vec![Node::Open],
            pending: Vec::new(),
            known: FxHashMap::default(),
            seconds,
        }
    }

    /// `goes_on` is told the share of the cells that are done.
    pub fn run(
        &mut self,
        whole: &Cell,
        goes_on: impl Fn(f64) -> bool,
    ) -> Result<Piecewise, Failure> {
        self.add(0, whole.clone(), None)?;
        let goal = self.goal;
        let axes = whole.sides.len();
        let first = [16, 10, 8, 6, 5, 4][axes - 1];
        let mut latest: Degrees = std::array::from_fn(|axis| if axis < axes { first } else { 0 });
        let mut done = 0;
        let mut bytes = 0;
        let budget = self.seconds;
        while let Some(task) = self.pending.pop() {
            let other = self.pending.pop();
            let allowed = self.seconds;
            let share = if other.is_some() { 0.5 * allowed } else { allowed };
            let settle = |task: &Task| {
                task.settle(goal, task.degrees.unwrap_or(latest), share, other.is_none())
            };
            let (second, first) = both(
                if other.is_some() { usize::MAX } else { 0 },
                || other.as_ref().map(settle),
                || settle(&task),
            );
            for (task, (outcome, degrees, spent)) in
                [(task, first)].into_iter().chain(other.zip(second))
            {
                self.seconds -= spent;
                match outcome? {
                    Outcome::Done(piece) => {
                        bytes +=
                            piece.bytes(goal.circuit.float).iter().map(Vec::len).sum::<usize>();
                        (done, latest) = (done + 1, degrees);
                        self.tree[task.node] = Node::Done(piece);
                    }
                    Outcome::Split(axis) => {
                        let lower = |own: usize| {
                            (degrees[own] - if own == axis { degrees[own] / 3 } else { 0 })
                                .min(MAX_GUESS)
                        };
                        self.split(&task, axis, Some(std::array::from_fn(lower)))?;
                    }
                }
            }
            // It gives up as soon as the cells so far show that the others will not fit.
            let share = f64::from(done) / (f64::from(done) + self.pending.len() as f64);
            let hope = if done < 8 { 1.0 } else { (4.0 * share).min(1.0) };
            let fits = bytes as f64 <= hope * goal.max_bytes as f64
                && budget - self.seconds <= hope * budget;
            (fits && goes_on(share)).then_some(()).ok_or(Failure::OverBudget)?;
        }
        Ok(self.finish(whole))
    }

    /// Adds a cell, in parts if its values differ too much for one absolute error.
    fn add(&mut self, node: usize, cell: Cell, degrees: Option<Degrees>) -> Result<(), Failure> {
        let goal = self.goal;
        let corner = |corner: usize| {
            let point: Vec<f64> = cell
                .sides
                .iter()
                .enumerate()
                .map(|(axis, side)| side[corner >> axis & 1])
                .collect();
            let value = *self
                .known
                .entry(point.iter().map(|x| x.to_bits()).collect::<Vec<_>>())
                .or_insert_with(|| {
                    self.seconds -= goal.seconds_of_exact;
                    (goal.exact)(&point)
                });
            let limit = 2_f64.powi(goal.circuit.float.exponent_range() / 2);
            (self.seconds >= 0.0).then_some(()).ok_or(Failure::OverBudget)?;
            (1.0 / limit..limit).contains(&value).then_some(value).ok_or(Failure::Vanishes)
        };
        let corners = (0..1 << cell.sides.len()).map(corner).collect::<Result<Vec<_>, _>>()?;
        let task = Task { node, cell, corners, degrees };
        let most = task.corners.iter().copied().fold(0.0, f64::max);
        if most > MAX_RATIO[usize::from(goal.circuit.float == Float::F64)] * task.least() {
            return self.split(&task, task.steepest(), degrees);
        }
        self.pending.push(task);
        Ok(())
    }

    fn split(&mut self, task: &Task, axis: usize, degrees: Option<Degrees>) -> Result<(), Failure> {
        let [low, high] = task.cell.sides[axis];
        let first = self.tree.len();
        // Equal factors suit a wide range of a rate.
        let middle = if low > 0.0 { low.sqrt() * high.sqrt() } else { 0.5 * (low + high) };
        let at = self.goal.circuit.float.literal(&Scalar::from_float(middle)).value;
        (low < at && at < high && first < 2 * MAX_CELLS)
            .then_some(())
            .ok_or(Failure::OverBudget)?;
        self.tree.extend([Node::Open, Node::Open]);
        self.tree[task.node] = Node::Split(axis, at, first);
        (first..).zip([[low, at], [at, high]]).try_for_each(|(node, side)| {
            let mut cell = task.cell.clone();
            cell.sides[axis] = side;
            self.add(node, cell, degrees)
        })
    }

    fn finish(&mut self, whole: &Cell) -> Piecewise {
        let mut counts = [0, self.tree.len() as u16 / 2];
        let number = |node: &Node| {
            let count = &mut counts[usize::from(matches!(node, Node::Done(_)))];
            std::mem::replace(count, *count + 1)
        };
        let numbers: Vec<u16> = self.tree.iter().map(number).collect();
        let mut found =
            Piecewise { ranges: whole.sides.clone(), splits: Vec::new(), pieces: Vec::new() };
        for node in self.tree.drain(..) {
            match node {
                Node::Split(axis, at, first) => found.splits.push(Split {
                    axis: axis as u8,
                    at,
                    next: [numbers[first], numbers[first + 1]],
                }),
                Node::Done(piece) => found.pieces.push(piece),
                Node::Open => unreachable!("no cell is pending"),
            }
        }
        found
    }
}

impl Task {
    fn least(&self) -> f64 {
        self.corners.iter().copied().fold(f64::INFINITY, f64::min)
    }

    /// The axis along which the value changes by the largest factors.
    fn steepest(&self) -> usize {
        let change = |axis: usize| -> f64 {
            let corners = self.corners.iter().enumerate();
            corners
                .map(|(corner, value)| (value / self.corners[corner ^ 1 << axis]).ln().abs())
                .sum()
        };
        (0..self.cell.sides.len()).max_by(|&a, &b| change(a).total_cmp(&change(b))).unwrap_or(0)
    }

    fn highest(&self, degrees: Degrees) -> usize {
        let steepest = self.steepest();
        (0..degrees.len()).max_by_key(|&axis| (degrees[axis], axis == steepest)).unwrap_or(0)
    }

    /// Also gives the degrees that the cell seems to need, and the seconds that were spent.
    fn settle(
        &self,
        goal: &Goal,
        degrees: Degrees,
        seconds: f64,
        is_alone: bool,
    ) -> (Result<Outcome, Failure>, Degrees, f64) {
        let tolerance = AIM * goal.accuracy * self.least();
        let mut attempt = Attempt { goal, cell: &self.cell, degrees, tolerance, seconds, is_alone };
        let outcome = match self.raise(&mut attempt) {
            Err(Failure::Wide) => Ok(Outcome::Split(self.cell.widest())),
            Err(Failure::Large) => Ok(Outcome::Split(self.highest(attempt.degrees))),
            outcome => outcome,
        };
        (outcome, attempt.degrees, seconds - attempt.seconds)
    }

    fn raise(&self, attempt: &mut Attempt) -> Result<Outcome, Failure> {
        let goal = attempt.goal;
        let mut before = f64::INFINITY;
        for _ in 0..MAX_ATTEMPTS {
            let volume: f64 =
                attempt.degrees.iter().map(|&degree| f64::from(degree) + 1.0).product();
            let is_small = volume <= MAX_VOLUME
                && attempt.degrees.iter().all(|&degree| usize::from(degree) < MAX_ORDERS);
            if !is_small {
                return Err(Failure::Large);
            }
            let fit = (goal.fit)(attempt)?;
            if !fit.error().is_finite() {
                return Err(Failure::Wide);
            }
            if fit.is_proved && fit.error() <= 1.5 * attempt.tolerance {
                match trimmed(&fit, &self.cell, self.least(), goal.accuracy, goal.circuit.float) {
                    Ok(piece) => {
                        attempt.degrees = needed(&fit, attempt);
                        let is_short = BLOCK * piece.blocks.len() <= goal.max_terms;
                        return is_short.then_some(Outcome::Done(piece)).ok_or(Failure::Large);
                    }
                    Err(Flaw::Inaccurate(allowed)) => attempt.tolerance = allowed,
                    Err(Flaw::Steep) => break,
                }
            }
            // Higher degrees cannot help against rounding.
            if fit.rounding > (1.4 * attempt.tolerance).max(0.01 * fit.error())
                || fit.error() > 0.5 * before
            {
                break;
            }
            let needed = needed(&fit, attempt);
            (attempt.degrees, before) =
                (std::array::from_fn(|axis| needed[axis].max(attempt.degrees[axis])), fit.error());
        }
        Ok(Outcome::Split(self.steepest()))
    }
}

/// The degrees for the tolerance, if the error of each axis goes on falling as the coefficients do.
fn needed(fit: &Fit, attempt: &Attempt) -> Degrees {
    /// Other states may converge more slowly than the wanted one.
    const CAUTION: f64 = 0.85;
    let size: f64 = fit.terms.iter().map(|term| term.1.abs()).sum();
    let allowed = (attempt.tolerance - fit.rounding).max(0.2 * attempt.tolerance)
        / attempt.cell.sides.len() as f64;
    let of_axis = |axis: usize| {
        let degree = attempt.degrees[axis];
        let from = |order: u8| {
            fit.terms
                .iter()
                .filter(|term| term.0[axis] >= order)
                .map(|term| term.1.abs())
                .sum::<f64>()
        };
        // The last orders have few terms, and coefficients near the rounding say nothing.
        let last = (2..degree).rev().find(|&order| from(order) > 1e-13 * size).unwrap_or(2);
        let rate = CAUTION * (from(last / 2) / from(last)).ln() / f64::from(last - last / 2);
        let more = (fit.blame[axis] / allowed).ln() / rate.clamp(0.1, 5.0);
        (f64::from(degree) + (more + 1.0).max(-0.4 * f64::from(degree))).round().max(2.0) as u8
    };
    std::array::from_fn(|axis| if axis < attempt.cell.sides.len() { of_axis(axis) } else { 0 })
}
