//! Cuts the ranges into cells, and raises the degrees on each until its fit is proved accurate.
//!
//! Everything here is heuristic, and decides only the cost: a cell is accepted once its fit has a proved error and
//! `trim` finds that error small enough. Cells are fitted two at a time, on two cores.

use pmc_base::parallel::both;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{MAX_ORDERS, Piece, Piecewise};
use pmc_runtime::region::polynomial::{BLOCK, Split};
use rustc_hash::FxHashMap;

use super::attempt::{Attempt, Degrees, Fit, FitProblem};
use super::cell::RangeCell;
use super::failure::Failure;
use super::trim::{Flaw, trimmed};

const MAX_CELLS: usize = 256;
/// The largest ratio between the values at two corners of a cell, which share one absolute error.
const MAX_RATIO_F32: f64 = 40.0;
const MAX_RATIO_F64: f64 = 3_000.0;
/// With a larger product of degrees, two cells are cheaper to fit than one.
const MAX_VOLUME: f64 = 60_000.0;
/// The highest degree that the halves of a cell start from. The degrees of a cell that had to be split can be far
/// too high.
const MAX_GUESS: u8 = 36;
const MAX_ATTEMPTS: usize = 5;
/// The share of the allowed error that a fit aims for. What it does not use makes the series shorter.
const TOLERANCE_SHARE: f64 = 0.4;

/// A cell that is yet to be fitted.
struct PendingCell {
    /// The cell's index in `Subdivision::tree`.
    node: usize,
    cell: RangeCell,
    /// The value at each corner. Bit i of a corner's index is set if it is at the high end of axis i.
    corners: Vec<f64>,
    /// The degrees to try first. `None` takes those of the cell that was finished last.
    degrees: Option<Degrees>,
}

enum TreeNode {
    Open,
    /// A cut of `axis` at `at`. The two halves are the nodes `first` and `first + 1`.
    Split {
        axis: usize,
        at: f64,
        first: usize,
    },
    Done(Piece),
}

/// What fitting a cell comes to: its polynomial, or the axis along which to split it.
enum Outcome {
    Done(Piece),
    Split(usize),
}

/// A binary tree of cuts through the ranges, while its leaves are being fitted.
pub struct Subdivision<'a> {
    problem: &'a FitProblem<'a>,
    tree: Vec<TreeNode>,
    pending: Vec<PendingCell>,
    /// The values at the corners so far, by the bits of their coordinates. Neighbouring cells share corners.
    corner_values: FxHashMap<Vec<u64>, f64>,
    /// What is left of the budget, in predicted seconds.
    pub seconds: f64,
}

impl<'a> Subdivision<'a> {
    pub fn new(problem: &'a FitProblem, seconds: f64) -> Self {
        Self {
            problem,
            tree: vec![TreeNode::Open],
            pending: Vec::new(),
            corner_values: FxHashMap::default(),
            seconds,
        }
    }

    /// Covers `whole` with fitted cells. `goes_on` is told the share of the cells that are done, and returns false
    /// to give up.
    pub fn run(
        &mut self,
        whole: &RangeCell,
        goes_on: impl Fn(f64) -> bool,
    ) -> Result<Piecewise, Failure> {
        self.add(0, whole.clone(), None)?;
        let problem = self.problem;
        let axes = whole.sides.len();
        let first_degree = [16, 10, 8, 6, 5, 4][axes - 1];
        let mut latest_degrees: Degrees =
            std::array::from_fn(|axis| if axis < axes { first_degree } else { 0 });
        let mut done = 0;
        let mut bytes = 0;
        let budget = self.seconds;
        while let Some(task) = self.pending.pop() {
            let other = self.pending.pop();
            let allowed = self.seconds;
            let share = if other.is_some() { 0.5 * allowed } else { allowed };
            let settle = |task: &PendingCell| {
                task.settle(problem, task.degrees.unwrap_or(latest_degrees), share, other.is_none())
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
                            piece.bytes(problem.circuit.float).iter().map(Vec::len).sum::<usize>();
                        done += 1;
                        latest_degrees = degrees;
                        self.tree[task.node] = TreeNode::Done(piece);
                    }
                    Outcome::Split(axis) => {
                        let lower = |index: usize| {
                            (degrees[index] - if index == axis { degrees[index] / 3 } else { 0 })
                                .min(MAX_GUESS)
                        };
                        self.split(&task, axis, Some(std::array::from_fn(lower)))?;
                    }
                }
            }
            // Give up as soon as the cells so far show that the rest will exceed the bytes or the budget.
            let share = f64::from(done) / (f64::from(done) + self.pending.len() as f64);
            let allowed_share = if done < 8 { 1.0 } else { (4.0 * share).min(1.0) };
            let fits = bytes as f64 <= allowed_share * problem.max_bytes as f64
                && budget - self.seconds <= allowed_share * budget;
            if !fits || !goes_on(share) {
                return Err(Failure::OverBudget);
            }
        }
        Ok(self.finish(whole))
    }

    /// Adds a cell, in parts if its values differ too much for one absolute error.
    fn add(
        &mut self,
        node: usize,
        cell: RangeCell,
        degrees: Option<Degrees>,
    ) -> Result<(), Failure> {
        let problem = self.problem;
        let corner = |corner: usize| {
            let point: Vec<f64> = cell
                .sides
                .iter()
                .enumerate()
                .map(|(axis, side)| side[corner >> axis & 1])
                .collect();
            let value = *self
                .corner_values
                .entry(point.iter().map(|x| x.to_bits()).collect::<Vec<_>>())
                .or_insert_with(|| {
                    self.seconds -= problem.seconds_of_exact;
                    (problem.exact)(&point)
                });
            let limit = 2_f64.powi(problem.circuit.float.exponent_range() / 2);
            let has_budget = self.seconds >= 0.0;
            if !has_budget {
                return Err(Failure::OverBudget);
            }
            (1.0 / limit..limit).contains(&value).then_some(value).ok_or(Failure::Vanishes)
        };
        let corners = (0..1 << cell.sides.len()).map(corner).collect::<Result<Vec<_>, _>>()?;
        let task = PendingCell { node, cell, corners, degrees };
        let most = task.corners.iter().copied().fold(0.0, f64::max);
        let max_ratio =
            if problem.circuit.float == Float::F64 { MAX_RATIO_F64 } else { MAX_RATIO_F32 };
        if most > max_ratio * task.least() {
            return self.split(&task, task.steepest(), degrees);
        }
        self.pending.push(task);
        Ok(())
    }

    fn split(
        &mut self,
        task: &PendingCell,
        axis: usize,
        degrees: Option<Degrees>,
    ) -> Result<(), Failure> {
        let [low, high] = task.cell.sides[axis];
        let first = self.tree.len();
        // The geometric mean suits a rate whose range spans several orders of magnitude.
        let middle = if low > 0.0 { low.sqrt() * high.sqrt() } else { 0.5 * (low + high) };
        let at = self.problem.circuit.float.literal(&Scalar::from_float(middle)).value;
        let can_split = low < at && at < high && first < 2 * MAX_CELLS;
        if !can_split {
            return Err(Failure::OverBudget);
        }
        self.tree.extend([TreeNode::Open, TreeNode::Open]);
        self.tree[task.node] = TreeNode::Split { axis, at, first };
        (first..).zip([[low, at], [at, high]]).try_for_each(|(node, side)| {
            let mut cell = task.cell.clone();
            cell.sides[axis] = side;
            self.add(node, cell, degrees)
        })
    }

    /// Converts the finished tree to the tables of the kernel.
    fn finish(&mut self, whole: &RangeCell) -> Piecewise {
        // The generated code numbers the splits first, and the pieces after them.
        let mut next_split = 0;
        let mut next_piece = self.tree.len() as u16 / 2;
        let number = |node: &TreeNode| {
            let count =
                if matches!(node, TreeNode::Done(_)) { &mut next_piece } else { &mut next_split };
            std::mem::replace(count, *count + 1)
        };
        let numbers: Vec<u16> = self.tree.iter().map(number).collect();
        let mut piecewise =
            Piecewise { ranges: whole.sides.clone(), splits: Vec::new(), pieces: Vec::new() };
        for node in self.tree.drain(..) {
            match node {
                TreeNode::Split { axis, at, first } => piecewise.splits.push(Split {
                    axis: axis as u8,
                    at,
                    next: [numbers[first], numbers[first + 1]],
                }),
                TreeNode::Done(piece) => piecewise.pieces.push(piece),
                TreeNode::Open => unreachable!("no cell is pending"),
            }
        }
        piecewise
    }
}

impl PendingCell {
    /// The least value at a corner.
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

    /// The axis with the highest degree. Among equals, the steepest is preferred.
    fn highest(&self, degrees: Degrees) -> usize {
        let steepest = self.steepest();
        (0..degrees.len()).max_by_key(|&axis| (degrees[axis], axis == steepest)).unwrap_or(0)
    }

    /// Fits the cell or decides to split it. Returns that outcome, the degrees that the cell seems to need, and the
    /// seconds that were spent.
    fn settle(
        &self,
        problem: &FitProblem,
        degrees: Degrees,
        seconds: f64,
        is_alone: bool,
    ) -> (Result<Outcome, Failure>, Degrees, f64) {
        let tolerance = TOLERANCE_SHARE * problem.accuracy * self.least();
        let mut attempt =
            Attempt { problem, cell: &self.cell, degrees, tolerance, seconds, is_alone };
        let outcome = match self.raise_degrees(&mut attempt) {
            Err(Failure::Wide) => Ok(Outcome::Split(self.cell.widest())),
            Err(Failure::Large) => Ok(Outcome::Split(self.highest(attempt.degrees))),
            outcome => outcome,
        };
        (outcome, attempt.degrees, seconds - attempt.seconds)
    }

    /// Fits with higher and higher degrees, until a fit is accurate or stops improving.
    fn raise_degrees(&self, attempt: &mut Attempt) -> Result<Outcome, Failure> {
        let problem = attempt.problem;
        let mut previous_error = f64::INFINITY;
        for _ in 0..MAX_ATTEMPTS {
            let volume: f64 =
                attempt.degrees.iter().map(|&degree| f64::from(degree) + 1.0).product();
            let is_small = volume <= MAX_VOLUME
                && attempt.degrees.iter().all(|&degree| usize::from(degree) < MAX_ORDERS);
            if !is_small {
                return Err(Failure::Large);
            }
            let fit = (problem.fit)(attempt)?;
            if !fit.error().is_finite() {
                return Err(Failure::Wide);
            }
            if fit.is_proved && fit.error() <= 1.5 * attempt.tolerance {
                match trimmed(
                    &fit,
                    &self.cell,
                    self.least(),
                    problem.accuracy,
                    problem.circuit.float,
                ) {
                    Ok(piece) => {
                        attempt.degrees = needed_degrees(&fit, attempt);
                        let is_short = BLOCK * piece.blocks.len() <= problem.max_terms;
                        return is_short.then_some(Outcome::Done(piece)).ok_or(Failure::Large);
                    }
                    Err(Flaw::Inaccurate(allowed)) => attempt.tolerance = allowed,
                    Err(Flaw::Steep) => break,
                }
            }
            // Higher degrees cannot help against rounding.
            if fit.rounding > (1.4 * attempt.tolerance).max(0.01 * fit.error())
                || fit.error() > 0.5 * previous_error
            {
                break;
            }
            let needed = needed_degrees(&fit, attempt);
            attempt.degrees = std::array::from_fn(|axis| needed[axis].max(attempt.degrees[axis]));
            previous_error = fit.error();
        }
        Ok(Outcome::Split(self.steepest()))
    }
}

/// The degrees for the tolerance, if the error of each axis goes on falling as the coefficients do.
fn needed_degrees(fit: &Fit, attempt: &Attempt) -> Degrees {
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
        let more = (fit.truncation[axis] / allowed).ln() / rate.clamp(0.1, 5.0);
        (f64::from(degree) + (more + 1.0).max(-0.4 * f64::from(degree))).round().max(2.0) as u8
    };
    std::array::from_fn(|axis| if axis < attempt.cell.sides.len() { of_axis(axis) } else { 0 })
}
