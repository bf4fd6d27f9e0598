//! Questions with a bound on continuous time. They have no closed form, so they become the tables of
//! `runtime::transient`, which uniformises.
//!
//! In these systems an edge is a rate, `NO` is the rate out of the states, `REWARD` is what is gained
//! in a unit of time, and `START` is the value of being in a state at the end.

pub mod series;
pub mod steps;
pub mod uniformise;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::{Circuit, Expansion, Handle, Mass, Method, Node, Timing};
use pmc_runtime::timed::uniformisation::CLOCK_HEADROOM;
use rustc_hash::FxHashMap;

use super::polynomial::{Question, may_apply, polynomial};
use super::strategy::cost::{self, SQUARING, UNIFORMISATION};
use super::system::column::{Column, NO, REWARD, START};
use super::system::tabulate::{Tables, input_error};
use super::system::{Sums, System};
use super::{Refusal, Result, Solver};
use series::series;
use uniformise::Uniformised;

/// The most states for which there is memory to square: in `f32`, in `f64`, and at build time.
const MAX_SQUARED: [usize; 3] = [16, 64, 700];
/// With fewer ticks than this, squaring is never cheaper.
const FEW_TICKS: f64 = 100.0;

/// The mass for each wanted state after `duration`.
pub fn transient(solver: &mut Solver, system: &System, duration: Mass) -> Result<Vec<Mass>> {
    if duration == Mass::ZERO {
        let first =
            |wanted: &Column| wanted.state().map_or(Mass::ZERO, |state| system.entry(state, START));
        return Ok(system.wanted.iter().map(first).collect::<Vec<_>>());
    }
    let system = without_still(solver.circuit, system).lumped(solver.circuit);
    solver.note_lumped(system.size());
    let is_open = |weight: Mass| !solver.circuit.is_constant(weight);
    let unscaled = (may_apply(solver) && system.weights().chain([duration]).any(is_open))
        .then(|| system.clone());
    let system = scaled(solver.circuit, system, duration);
    let outputs = match at_build_time(solver, &system)? {
        Some(outputs) => outputs,
        None => {
            if let Some(unscaled) = unscaled {
                let by_loop = as_kernel(solver, &system, None)?;
                if let Some(mass) =
                    polynomial(solver, &unscaled, Question::Time(duration), &by_loop)
                {
                    return Ok(vec![mass]);
                }
            }
            let series = series(solver, &system);
            if system.weights().any(|weight| !solver.circuit.is_constant(weight)) {
                solver.announce(UNIFORMISATION, &system, &[])?;
            }
            as_kernel(solver, &system, series)?
        }
    };
    // A state that nothing leaves or enriches keeps its first value exactly.
    let value =
        |(wanted, output): (&Column, Mass)| match wanted.state().map(|state| &system.rows[state]) {
            Some([(START, first)]) => *first,
            _ => output,
        };
    Ok(system.wanted.iter().zip(outputs).map(value).collect())
}

/// None if the weights are not all constant, or if a kernel would be as quick.
fn at_build_time(solver: &mut Solver, system: &System) -> Result<Option<Vec<Mass>>> {
    let Some(chain) = Uniformised::of(solver.circuit, system) else { return Ok(None) };
    let Some(decision) = cost::in_time(system, chain.rate, system.size() <= MAX_SQUARED[2]) else {
        return Ok(None);
    };
    solver.announce(decision.method, system, &decision.predicted)?;
    if decision.method == SQUARING {
        return Ok(None);
    }
    let values = chain.values(solver, system.outputs())?;
    // Every state that is left can reach a gain.
    let mass = |wanted: &Column| {
        wanted.state().map_or(Mass::ZERO, |state| {
            solver.circuit.constant_mass(Scalar::enclosed(values[state], chain.shows_paths))
        })
    };
    Ok(Some(system.wanted.iter().map(mass).collect::<Vec<_>>()))
}

fn as_kernel(
    solver: &mut Solver,
    system: &System,
    series: Option<(Expansion, Vec<Mass>)>,
) -> Result<Vec<Mass>> {
    let mut tables = Tables::default();
    let own = |state| [REWARD, START, NO].map(|column| system.entry(state, column));
    let [gains, starts, exits] = tables.add_system(system, false, own);
    let (series, ticks) = series.unzip();
    tables.weights.extend(ticks.into_iter().flatten().map(Mass::node));
    let timing = timing(solver, system, &tables.weights);
    let is_f64 = solver.circuit.float == Float::F64;
    let limit =
        MAX_SQUARED[if tables.are_constant(solver.circuit) { 2 } else { usize::from(is_f64) }];
    let may_square = system.size() <= limit && timing.most_ticks > FEW_TICKS;
    let method = Method::Transient { timing, gains, starts, exits, may_square, series };
    run(solver.circuit, system, tables, method)
}

/// The output for each wanted state. One that has become an exit gains nothing.
pub(crate) fn run(
    circuit: &mut Circuit,
    system: &System,
    tables: Tables,
    method: Method,
) -> Result<Vec<Mass>> {
    let outputs = tables.run(circuit, method, system.outputs()).ok_or(Refusal::TooManyTicks)?;
    Ok(system
        .wanted
        .iter()
        .map(|wanted| wanted.state().map_or(Mass::ZERO, |state| outputs[state]))
        .collect())
}

pub(crate) fn timing(solver: &Solver, system: &System, weights: &[Node]) -> Timing {
    let circuit = &*solver.circuit;
    let mut highest = FxHashMap::default();
    let mut ticks = |state: StateId| -> f64 {
        let leaving = system.rows[state]
            .iter()
            .filter(|&&(column, _)| column.takes_mass() && column != state);
        leaving
            .map(|&(_, rate)| {
                *highest.entry(rate).or_insert_with(|| circuit.declared_range(rate).high)
            })
            .sum()
    };
    // A further 1% is far more than the rounding of these sums.
    let most_ticks = (CLOCK_HEADROOM + 0.01) * system.states().map(&mut ticks).fold(0.0, f64::max);
    let input_error = input_error(circuit, weights);
    Timing { outputs: system.outputs(), accuracy: solver.tuning.accuracy, input_error, most_ticks }
}

/// Makes `duration` the unit of time.
pub(crate) fn scaled(circuit: &mut Circuit, system: System, duration: Mass) -> System {
    circuit.test_duration(duration, system.weights());
    system.rewritten(
        circuit,
        system.wanted.iter().copied(),
        Sums::Any,
        |circuit, state, entries| {
            let moving = system.rows[state].iter().filter(|entry| entry.0 != state);
            entries.extend(moving.map(|&(column, weight)| {
                match column.takes_mass() || column == REWARD {
                    true => (column, circuit.product(weight, duration)),
                    false => (column, weight),
                }
            }));
        },
    )
}

/// Turns the edges to states whose value never changes into exits, and drops self-loops.
fn without_still(circuit: &mut Circuit, system: &System) -> System {
    let can_gain = system.reaching(&[REWARD, START]);
    let still = |state: StateId| match system.rows[state]
        .iter()
        .all(|entry| entry.0 == START || entry.0 == state)
    {
        _ if !can_gain[state] => Some(Mass::ZERO),
        is_still => is_still.then(|| system.entry(state, START)),
    };
    system.rewritten(
        circuit,
        system.wanted_among(&can_gain),
        Sums::Any,
        |circuit, state, entries| {
            for &(column, weight) in system.rows[state].iter().filter(|entry| entry.0 != state) {
                match column.state().and_then(still) {
                    Some(value) => {
                        entries.extend([(NO, weight), (REWARD, circuit.product(weight, value))])
                    }
                    None => entries.push((column, weight)),
                }
            }
        },
    )
}
