//! What a method of fitting is given for one cell, an [`Attempt`], and what it returns, a [`Fit`].

use pmc_circuit::kernel::{MAX_AXES, Orders};
use pmc_circuit::{Circuit, Node};

use super::cell::RangeCell;
use super::failure::Failure;
use super::series::Series;
use crate::solve::strategy::cost::fitting;

/// A fit that would keep one core busy for more seconds, while the other is idle, is done as two cells.
const MAX_ALONE: f64 = 0.4;
/// The most numbers that one fit keeps in memory.
const MAX_HELD: f64 = 2e7;

/// The highest order on each axis.
pub type Degrees = Orders;
/// A part of an error for each axis.
pub type ErrorByAxis = [f64; MAX_AXES];

/// The value to fit and the limits on its polynomial, which are the same for all cells.
pub struct FitProblem<'a> {
    pub circuit: &'a Circuit,
    /// The parameter of each axis, in ascending order.
    pub params: &'a [usize],
    /// The relative error that is allowed.
    pub accuracy: f64,
    /// The most bytes of coefficients in all cells.
    pub max_bytes: usize,
    /// The most coefficients in one cell.
    pub max_terms: usize,
    /// Computes the value at a point by another method. It only guides the cuts, and no bound rests on it.
    pub exact: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    /// The predicted seconds for one call of `exact`.
    pub seconds_of_exact: f64,
    /// The method that fits one cell.
    pub fit: &'a (dyn Fn(&mut Attempt) -> Result<Fit, Failure> + Sync),
}

/// One try at fitting a cell, with given degrees.
pub struct Attempt<'a> {
    pub problem: &'a FitProblem<'a>,
    pub cell: &'a RangeCell,
    pub degrees: Degrees,
    /// The absolute error to aim for.
    pub tolerance: f64,
    /// What is left of the cell's budget, in predicted seconds.
    pub seconds: f64,
    /// Whether the other core has nothing to do.
    pub is_alone: bool,
}

impl Attempt<'_> {
    /// Expands `nodes` as series on the cell, and charges the budget for that.
    pub fn expanded(&mut self, nodes: &[Node]) -> Result<Vec<Series>, Failure> {
        self.spend(fitting::EXPANSION + fitting::EXPANDED_WEIGHT * nodes.len() as f64)?;
        self.cell.expanded(self.problem.circuit, self.problem.params, nodes)
    }

    /// The attempt's degrees, with 0 for each axis on which none of `weights` depends.
    pub fn degrees_of(&self, weights: &[Series]) -> Degrees {
        let is_used = |axis: usize| {
            weights.iter().flat_map(|weight| &weight.terms).any(|term| term.0[axis] > 0)
        };
        std::array::from_fn(|axis| if is_used(axis) { self.degrees[axis] } else { 0 })
    }

    /// Charges the budget for work that is about to be done.
    pub fn spend(&mut self, seconds: f64) -> Result<(), Failure> {
        let suits_one_core = !self.is_alone || seconds <= MAX_ALONE;
        if !suits_one_core {
            return Err(Failure::Large);
        }
        let is_affordable = seconds <= self.seconds;
        if !is_affordable {
            return Err(Failure::OverBudget);
        }
        self.seconds -= seconds;
        Ok(())
    }

    /// Fails if so many numbers are too many to keep in memory.
    pub fn check_memory(&self, numbers: f64) -> Result<(), Failure> {
        if numbers <= MAX_HELD { Ok(()) } else { Err(Failure::Large) }
    }
}

/// A series for the value on a cell, with the parts of its absolute error.
pub struct Fit {
    pub terms: Vec<(Orders, f64)>,
    /// The error that higher degrees would reduce, attributed to the axes whose degrees cause it.
    pub truncation: ErrorByAxis,
    /// The error that higher degrees would not reduce.
    pub rounding: f64,
    /// Whether the error is a proved bound. Otherwise it is an estimate, used to choose the next degrees.
    pub is_proved: bool,
}

impl Fit {
    pub fn error(&self) -> f64 {
        self.truncation.iter().sum::<f64>() + self.rounding
    }
}

/// Divides `error` among the axes in the proportions of `shares`. The parts add up to at least `error`.
pub fn apportioned(mut shares: ErrorByAxis, error: f64) -> ErrorByAxis {
    shares[0] += f64::MIN_POSITIVE;
    let total: f64 = shares.iter().sum();
    shares.map(|share| 1.001 * error * (share / total))
}
