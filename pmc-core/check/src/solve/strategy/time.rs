//! Chooses the method for a time bound on a continuous-time chain.

use pmc_base::graph::Target;
use pmc_base::method::{Method, Selection};
use pmc_base::scalar::Float;
use pmc_circuit::Mass;
use pmc_circuit::kernel::Squaring;
use pmc_runtime::timed::tiny;

use super::cost::{self, INTERVALS};
use super::polynomial::{cheaper_polynomial, may_apply};
use super::unbounded::NO_WAIT;
use crate::solve::polynomial::Question;
use crate::solve::solver::{Result, Solver};
use crate::solve::system::column::{Column, START};
use crate::solve::system::{System, in_unit_time};
use crate::solve::transient::series::{SeriesThresholds, series};
use crate::solve::transient::uniformise::Uniformised;
use crate::solve::transient::{at_build_time, in_loop, most_ticks, without_absorbing};

/// The most states for which there is memory to square, in `f32`, in `f64` and at build time.
const MAX_SQUARED_IN_F32: usize = 16;
const MAX_SQUARED_IN_F64: usize = 64;
const MAX_SQUARED_AT_BUILD_TIME: usize = 700;
/// With fewer expected ticks than this, squaring is never cheaper than uniformisation.
const FEW_TICKS: f64 = 100.0;
/// A series must be 8 times cheaper than the loop, and building it may take the work of 500 runs of the loop.
const WORTHWHILE_SERIES: SeriesThresholds = SeriesThresholds { min_speedup: 8.0, max_runs: 500.0 };
const ANY_SERIES: SeriesThresholds = SeriesThresholds { min_speedup: 0.0, max_runs: f64::INFINITY };

/// The mass for each wanted state after `duration`.
pub fn transient(solver: &mut Solver, system: &System, duration: Mass) -> Result<Vec<Mass>> {
    if duration == Mass::ZERO {
        let first =
            |wanted: &Column| wanted.state().map_or(Mass::ZERO, |state| system.entry(state, START));
        return Ok(system.wanted.iter().map(first).collect());
    }
    let system = without_absorbing(solver.circuit, system).lumped(solver.circuit);
    solver.note_lumped(system.size());
    let is_open = |weight: Mass| !solver.circuit.is_constant(weight);
    let may_be_polynomial = may_apply(solver) && system.weights().chain([duration]).any(is_open);
    let unscaled = may_be_polynomial.then(|| system.clone());
    let system = in_unit_time(solver.circuit, system, duration);

    let outputs = if let Some(outputs) = large_and_constant(solver, &system)? {
        outputs
    } else {
        if let Some(unscaled) = unscaled {
            // The polynomial is weighed against this loop, which also guides its cuts.
            let (squaring, _) = squaring(solver, &system, false);
            let by_loop = in_loop(solver, &system, squaring, None)?;
            let first_selection = solver.selections.len();
            let question = Question::Time(duration);
            if let Some(mass) =
                cheaper_polynomial(solver, &unscaled, question, &by_loop, first_selection)
            {
                return Ok(vec![mass]);
            }
        }
        at_run_time(solver, &system)?
    };
    // A state that nothing leaves or enriches keeps its first value exactly.
    let value =
        |(wanted, output): (&Column, Mass)| match wanted.state().map(|state| &system.rows[state]) {
            Some([(START, first)]) => *first,
            _ => output,
        };
    Ok(system.wanted.iter().zip(outputs).map(value).collect())
}

/// Uniformises at build time. `None` if some weight is not constant, or if the loop of generated code is as quick.
fn large_and_constant(solver: &mut Solver, system: &System) -> Result<Option<Vec<Mass>>> {
    let Some(chain) = Uniformised::of(solver.circuit, system) else { return Ok(None) };
    let stepping = cost::uniformisation(system, chain.rate);
    let squaring =
        (system.size() <= MAX_SQUARED_AT_BUILD_TIME).then(|| cost::squaring(system, chain.rate));
    let is_worthwhile = INTERVALS * stepping > NO_WAIT / 10.0
        && squaring.is_none_or(|squaring| stepping <= squaring);
    if !is_worthwhile && !solver.forces(Method::ConstantUniformisation) {
        return Ok(None);
    }
    let mut predicted = vec![(Method::ConstantUniformisation, stepping)];
    predicted.extend(squaring.map(|seconds| (Method::Squaring, seconds)));
    solver.select(Method::ConstantUniformisation, system.into(), &predicted)?;
    at_build_time(solver, system, &chain).map(Some)
}

/// A loop, with a series in front of it where that pays.
fn at_run_time(solver: &mut Solver, system: &System) -> Result<Vec<Mass>> {
    let series = if solver.forces(Method::Series) {
        series(solver, system, ANY_SERIES)
    } else if system.size() > tiny::MAX_STATES && solver.tuning.forced_method.is_none() {
        series(solver, system, WORTHWHILE_SERIES)
    } else {
        None
    };
    let (squaring, selection) = squaring(solver, system, series.is_some());
    let selection = if series.is_some() { Method::Series.into() } else { selection };
    solver.select(selection, system.into(), &[])?;
    in_loop(solver, system, squaring, series)
}

/// Whether a loop squares, and the method that this makes it.
fn squaring(solver: &Solver, system: &System, has_series: bool) -> (Squaring, Selection) {
    let circuit = &*solver.circuit;
    let max_states = match circuit.float {
        _ if system.weights().all(|weight| circuit.is_constant(weight)) => {
            MAX_SQUARED_AT_BUILD_TIME
        }
        Float::F32 => MAX_SQUARED_IN_F32,
        Float::F64 => MAX_SQUARED_IN_F64,
    };
    let steps_because =
        |reason| (Squaring::Never, Method::Uniformisation.instead_of(Method::Squaring, reason));
    if solver.forces(Method::Uniformisation) {
        (Squaring::Never, Method::Uniformisation.into())
    } else if (1..=tiny::MAX_STATES).contains(&system.size())
        && !has_series
        && !solver.forces(Method::Squaring)
    {
        (Squaring::InRegisters, Method::SquaringInRegisters.into())
    } else if system.size() > max_states {
        steps_because("there are too many states to square")
    } else if most_ticks(circuit, system) > FEW_TICKS {
        (Squaring::WhereCheaper, Method::Squaring.into())
    } else {
        steps_because("the rates are too slow for squaring to pay")
    }
}
