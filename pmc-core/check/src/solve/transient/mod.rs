//! Step-bounded and time-bounded questions on a chain.
//!
//! `steps` has the step bounds. A bound on continuous time has no closed form, so this file writes it as the
//! tables of a loop that uniformises or squares (`runtime::timed`). `uniformise` instead solves a large
//! constant chain at build time, and `series` solves only the constant rates of a parametric chain there.
//!
//! In the system of a time bound, an edge is a rate, `NO` is the rate of leaving the system, `REWARD` is what
//! is gained in a unit of time, and `START` is the value of being in a state at the end. A system is *in unit
//! time* if its rates have been multiplied by the bound. A *tick* is an event of the Poisson process of
//! uniformisation, the *clock*.

pub mod series;
pub mod steps;
pub mod uniformise;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Expansion, Squaring, Transient};
use pmc_circuit::{Circuit, Handle, Mass};
use pmc_runtime::timed::uniformisation::CLOCK_HEADROOM;
use rustc_hash::FxHashMap;
use uniformise::Uniformised;

use super::solver::{Refusal, Result, Solver};
use super::system::column::{Column, NO, REWARD, START};
use super::system::tabulate::Tables;
use super::system::{Sums, System};

/// The mass for each wanted state of a constant system in unit time, by uniformisation at build time.
pub fn at_build_time(
    solver: &mut Solver,
    system: &System,
    chain: &Uniformised,
) -> Result<Vec<Mass>> {
    let values = chain.values(solver, system.outputs())?;
    // Every state that remains in the system can reach a gain, so its value is above 0 if the payoffs' signs
    // are known.
    let mass = |wanted: &Column| {
        wanted.state().map_or(Mass::ZERO, |state| {
            solver.circuit.constant_mass(Scalar::enclosed(values[state], chain.shows_paths))
        })
    };
    Ok(system.wanted.iter().map(mass).collect())
}

/// The mass for each wanted state of a system in unit time, from a loop. A `series` comes with the expected ticks
/// of its clocks.
pub fn in_loop(
    solver: &mut Solver,
    system: &System,
    squaring: Squaring,
    series: Option<(Expansion, Vec<Mass>)>,
) -> Result<Vec<Mass>> {
    let mut tables = Tables::default();
    let columns = |state| [REWARD, START, NO].map(|column| system.entry(state, column));
    let [gains, starts, exits] = tables.add_system(system, false, columns);
    let (series, ticks) = series.unzip();
    tables.weights.extend(ticks.into_iter().flatten().map(Mass::node));
    let tolerance = tables.tolerance(solver.circuit, system.outputs(), solver.tuning.accuracy);
    let most_ticks = most_ticks(solver.circuit, system);
    let transient = Transient { tolerance, most_ticks, gains, starts, exits, squaring, series };
    run(solver.circuit, system, tables, Algorithm::Transient(transient))
}

/// The output of a loop for each wanted state. A state that has become an exit gains nothing.
pub fn run(
    circuit: &mut Circuit,
    system: &System,
    tables: Tables,
    algorithm: Algorithm,
) -> Result<Vec<Mass>> {
    let outputs = tables.run(circuit, algorithm, system.outputs()).ok_or(Refusal::TooManyTicks)?;
    let output = |wanted: &Column| wanted.state().map_or(Mass::ZERO, |state| outputs[state]);
    Ok(system.wanted.iter().map(output).collect())
}

/// The most ticks that the clock of a system in unit time is expected to make, anywhere in the declared ranges.
pub fn most_ticks(circuit: &Circuit, system: &System) -> f64 {
    let mut highest_rates = FxHashMap::default();
    let mut ticks = |state: StateId| -> f64 {
        let leaving = system.rows[state]
            .iter()
            .filter(|&&(column, _)| column.takes_mass() && column != state);
        leaving
            .map(|&(_, rate)| {
                *highest_rates.entry(rate).or_insert_with(|| circuit.declared_range(rate).high)
            })
            .sum()
    };
    // A further 1% is far more than the rounding of these sums.
    (CLOCK_HEADROOM + 0.01) * system.states().map(&mut ticks).fold(0.0, f64::max)
}

/// Turns the edges to states whose value never changes into exits, and drops self-loops.
pub fn without_absorbing(circuit: &mut Circuit, system: &System) -> System {
    let can_gain = system.reaching(&[REWARD, START]);
    let fixed_value = |state: StateId| {
        if !can_gain[state] {
            return Some(Mass::ZERO);
        }
        let is_absorbing =
            system.rows[state].iter().all(|entry| entry.0 == START || entry.0 == state);
        is_absorbing.then(|| system.entry(state, START))
    };
    system.rewritten(
        circuit,
        system.wanted_among(&can_gain),
        Sums::Any,
        |circuit, state, entries| {
            for &(column, weight) in system.rows[state].iter().filter(|entry| entry.0 != state) {
                match column.state().and_then(fixed_value) {
                    Some(value) => {
                        entries.extend([(NO, weight), (REWARD, circuit.product(weight, value))])
                    }
                    None => entries.push((column, weight)),
                }
            }
        },
    )
}
