//! Solves a system over the declared ranges at build time, and leaves a polynomial for run time.
//!
//! The ranges are cut into boxes, called cells. On a cell each parameter is scaled to run from -1 to 1, and the
//! value is a Chebyshev series with a proved absolute error. That error is within the requested accuracy of the
//! least value on the cell, so it is also a relative bound.
//!
//! Read `series` first: it has the arithmetic on which every bound rests. Then follow [`polynomial`]:
//!
//! - `question` and `equations` prepare the system.
//! - `subdivision` chooses the cells and the degrees. Each try is an `attempt` at a `cell`.
//! - `stepping` fits a value within a bound on steps, and with `clock` a value within a bound on time.
//! - `unbounded` fits a value without a bound, from the samples of `sampler` and `sweeps`.
//! - `operator` and `nodes` have the products and the interpolation that both methods use.
//! - `trim` shortens a fit for the generated code, using the lower bound from `least`.

mod attempt;
mod cell;
mod clock;
mod equations;
mod failure;
mod least;
mod nodes;
mod operator;
mod question;
mod sampler;
mod series;
mod stepping;
mod subdivision;
mod sweeps;
mod trim;
mod unbounded;

use attempt::{Attempt, FitProblem};
use cell::ranges;
use equations::Equations;
pub use failure::Failure;
use pmc_base::graph::StateId;
use pmc_base::progress::Stage;
use pmc_circuit::kernel::{Algorithm, Polynomial, Tolerance};
use pmc_circuit::{Handle, Margin, Mass, Node};
pub use question::Question;
use question::prepared;
use sampler::Sampler;
use series::are_rational;
use subdivision::Subdivision;

use super::solver::Solver;
use super::system::System;
use super::system::column::{NO, REWARD, YES};
use super::system::goal::Goal;
use super::system::tabulate::Tables;

/// What the caller knows and allows.
pub struct FitRequest {
    /// The same value by another method, which guides the cuts.
    pub exact: Node,
    /// The predicted seconds to evaluate `exact` once.
    pub seconds_of_exact: f64,
    /// The most coefficients in one cell.
    pub max_terms: usize,
    /// The most bytes of coefficients in all cells.
    pub max_bytes: usize,
    /// The share of the remaining budget that this polynomial may use.
    pub share_of_budget: f64,
}

/// The value of the one wanted state as a polynomial on each cell of the declared ranges.
pub fn polynomial(
    solver: &mut Solver,
    system: &System,
    question: Question,
    request: FitRequest,
) -> Result<Mass, Failure> {
    if system.wanted != [StateId::new(0)] {
        return Err(Failure::Unsuitable);
    }
    let (system, question) = prepared(solver.circuit, system, question)?;
    let gain = match question {
        Question::Unbounded(Goal::Reach) => YES,
        Question::Unbounded(Goal::Miss) => NO,
        _ => REWARD,
    };
    let circuit = &*solver.circuit;
    let equations = &Equations::new(&system, gain, matches!(question, Question::Steps(_)));
    let duration =
        if let Question::Time(duration) = question { duration } else { Mass::ONE }.node();
    let nodes = [&equations.weights[..], &[duration]].concat();
    let params = circuit.params_of(&nodes);
    let whole = ranges(circuit, &params)?;
    let has_budget = solver.budget.polynomials > 0.0;
    if !has_budget {
        return Err(Failure::NoRanges);
    }
    if !are_rational(circuit, &nodes) {
        return Err(Failure::Unsuitable);
    }

    let sampler = std::sync::OnceLock::new();
    let fit = |attempt: &mut Attempt| match question {
        Question::Steps(count) => stepping::after_steps(equations, count, attempt),
        Question::Time(_) => {
            stepping::after_time(equations, &attempt.expanded(&[duration])?[0], attempt)
        }
        Question::Unbounded(goal) => {
            let is_average = matches!(goal, Goal::LongRun { .. });
            let sampler = sampler.get_or_init(|| {
                Sampler::new(circuit, &system, &system.graph(), equations, is_average)
            });
            unbounded::without_bound(equations, sampler, attempt)
        }
    };
    let tape = circuit.tape(&[request.exact]);
    let exact = |point: &[f64]| {
        // A parameter that has no axis does not change the value.
        let mut full_point: Vec<f64> = (0..circuit.param_count())
            .map(|param| circuit.range_of_param(param).middle())
            .collect();
        for (&param, &value) in params.iter().zip(point) {
            full_point[param] = value;
        }
        tape.run(&full_point)[0]
    };
    let accuracy = solver.tuning.accuracy;
    let problem = FitProblem {
        circuit,
        params: &params,
        accuracy,
        max_bytes: request.max_bytes,
        max_terms: request.max_terms,
        exact: &exact,
        seconds_of_exact: request.seconds_of_exact,
        fit: &fit,
    };
    let allowed = request.share_of_budget * solver.budget.polynomials;
    let mut subdivision = Subdivision::new(&problem, allowed);
    let pieces =
        subdivision.run(&whole, |share| solver.progress.should_continue(Stage::Fitting { share }));
    solver.budget.polynomials -= allowed - subdivision.seconds.max(0.0);

    let tolerance = Tolerance { outputs: 1, accuracy, input_error: Margin::new(0.0) };
    let algorithm = Algorithm::Polynomial(Polynomial { tolerance, pieces: pieces? });
    let mut tables = Tables::default();
    tables.weights = params.iter().map(|&param| solver.circuit.param(param).node()).collect();
    Ok(solver.circuit.call(tables.call(algorithm), [0])[0])
}
