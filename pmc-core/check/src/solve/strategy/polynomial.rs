//! Decides whether a polynomial over the declared ranges replaces a result that another method has given.

use pmc_base::method::Method;
use pmc_base::progress::Stage;
use pmc_base::request::Polynomials;
use pmc_base::scalar::Float;
use pmc_circuit::{Handle, Mass};

use super::cost::{self, POLYNOMIAL_TERM};
use crate::solve::polynomial::{Failure, FitRequest, Question, polynomial};
use crate::solve::solver::{NoPolynomial, Solver};
use crate::solve::system::System;

/// A result of fewer operations is never replaced unasked, so a small exact result stays exact.
const SMALL_RESULT: u64 = 3_000;
/// How many times cheaper a polynomial must be than a result that has no truncation error.
const WORTH_EXACTNESS: f64 = 2.0;
/// The most coefficients in one cell.
const MAX_TERMS: usize = 4_000;
/// The most bytes of coefficients in all cells, which come to less than 1 MB of source.
const MAX_BYTES: usize = 290_000;
/// `f32` is for devices, so it gets fewer bytes unless a polynomial is asked for.
const MAX_BYTES_ON_DEVICE: usize = 8_192;
/// One polynomial may use this share of the remaining budget. Later operators get what it leaves.
const SHARE_OF_BUDGET: f64 = 0.6;

/// Whether [`cheaper_polynomial`] could have an answer. It is cheap to ask.
pub fn may_apply(solver: &Solver) -> bool {
    match solver.tuning.polynomials {
        Polynomials::Auto => solver.circuit.has_declared_ranges(),
        Polynomials::Always => true,
        Polynomials::Never => false,
    }
}

/// The value of the one wanted state as a polynomial, if that is better than `exact`, which gives it already. The
/// polynomial then replaces the solver's selections from `first_selection` on.
pub fn cheaper_polynomial(
    solver: &mut Solver,
    system: &System,
    question: Question,
    exact: &[impl Handle],
    first_selection: usize,
) -> Option<Mass> {
    let exact = exact.first()?.node();
    let circuit = &*solver.circuit;
    if !may_apply(solver) || circuit.params_of(&[exact]).is_empty() {
        return None;
    }
    let operations = cost::typical_operations(circuit, exact);
    let is_asked_for = solver.tuning.polynomials == Polynomials::Always;
    if !is_asked_for && operations < SMALL_RESULT {
        return None;
    }
    let is_exact =
        circuit.calls_of(&[exact]).iter().all(|(_, call)| call.kernel.tolerance().is_none());
    let cost_of_term = if is_exact { POLYNOMIAL_TERM * WORTH_EXACTNESS } else { POLYNOMIAL_TERM };
    let worthwhile_terms = (operations as f64 / cost_of_term) as usize;
    let request = FitRequest {
        exact,
        seconds_of_exact: cost::evaluation(operations),
        max_terms: if is_asked_for { MAX_TERMS } else { worthwhile_terms.min(MAX_TERMS) },
        max_bytes: if is_asked_for || circuit.float == Float::F64 {
            MAX_BYTES
        } else {
            MAX_BYTES_ON_DEVICE
        },
        share_of_budget: SHARE_OF_BUDGET,
    };

    solver.announce(Method::Polynomial.into(), system.into(), &[]).ok()?;
    match polynomial(solver, system, question, request) {
        Ok(mass) => {
            solver.selections.truncate(first_selection);
            solver.selections.push(Method::Polynomial.into());
            Some(mass)
        }
        Err(failure) => {
            let reason = failure.reason();
            solver.no_polynomial =
                Some(NoPolynomial { reason, is_over_budget: failure == Failure::OverBudget });
            solver.report(Stage::GivenUp { method: Method::Polynomial, reason }).ok()?;
            None
        }
    }
}
