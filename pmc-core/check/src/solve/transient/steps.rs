//! Step-bounded questions: applies `x = A x + b` a given number of times.
//!
//! A few steps are written out as straight-line code. More become a loop over tables
//! (`runtime::chain::steps`), whose size does not depend on the bound. No term is negative, so nothing
//! cancels, and the relative error of k steps is at most k times that of one.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::kernel::{Algorithm, Steps};
use pmc_circuit::{Call, Circuit, Handle, Mass};

use crate::solve::solver::{Refusal, Result, Solver};
use crate::solve::system::column::{Column, REWARD, START};
use crate::solve::system::tabulate::Tables;
use crate::solve::system::{Sums, System};

/// A number of steps.
#[derive(Clone, Copy)]
pub struct Count {
    /// The number of steps, or an upper bound on it if `open` is given.
    pub most: u64,
    /// The actual number of steps, if it is known only at run time.
    pub open: Option<Mass>,
}

impl From<u64> for Count {
    fn from(most: u64) -> Self {
        Self { most, open: None }
    }
}

/// How long the code of steps that are written out may be.
#[derive(Clone, Copy)]
pub struct Unrolling {
    /// The most steps, unless all weights are constant.
    pub max_steps: u64,
    /// The most operations that the steps may add to those of the weights.
    pub max_operations: u64,
}

/// The mass of each of `wanted` after `count` steps of a chain, as straight-line code. `b` is the column `REWARD`, and
/// `x` begins as `START`. `None` if that code would be longer than `limits` allow.
pub fn chain_unrolled(
    solver: &mut Solver,
    system: &System,
    wanted: &[StateId],
    count: u64,
    limits: Unrolling,
) -> Option<Vec<Mass>> {
    let step = |circuit: &mut Circuit, values: &[Mass]| {
        let next = system.rows.iter().map(|row| {
            let term = |&(column, weight): &(Column, Mass)| {
                column.state().map_or(weight, |target| circuit.product(weight, values[target]))
            };
            let terms: Vec<Mass> = row.iter().filter(|entry| entry.0 != START).map(term).collect();
            circuit.total_mass(&terms)
        });
        next.collect()
    };
    let starts = system.states().map(|state| system.entry(state, START)).collect();
    unrolled(solver, system.weights().collect(), starts, wanted, count, limits, step)
}

/// The mass of each of `wanted` after `count` steps of a chain, from a loop.
pub fn chain_in_loop(
    solver: &mut Solver,
    system: &System,
    wanted: &[StateId],
    count: Count,
) -> Result<Vec<Mass>> {
    let mut tables = Tables::default();
    let payoffs = |state| [REWARD, START].map(|column| system.entry(state, column));
    let [gains, starts] = tables.add_system(system, true, payoffs);
    tables.weights.extend(count.open.map(Handle::node));
    let steps =
        Steps { is_open: count.open.is_some(), ..Steps::of_chain(gains, starts, count.most) };
    repeated(solver, tables.call(Algorithm::Steps(steps)), wanted)
}

/// The outputs of a loop of steps for the `wanted` states. Refuses if all weights are constant, so that the
/// loop would run at build time, and it would take too long.
pub(crate) fn repeated(solver: &mut Solver, call: Call, wanted: &[StateId]) -> Result<Vec<Mass>> {
    let runs_now = call.weights.iter().all(|&weight| solver.circuit.is_constant(weight));
    if runs_now && call.kernel.cost() > Some(solver.tuning.max_float_operations()) {
        return Err(Refusal::TooLarge);
    }
    Ok(solver.circuit.call(call, wanted.iter().map(|state| state.index())))
}

/// Replaces each edge to a state whose value never changes by a reward of that value.
pub fn without_settled(circuit: &mut Circuit, system: &System) -> System {
    let can_gain = system.reaching(&[REWARD, START]);
    let fixed_value = |state: StateId| match &system.rows[state] {
        _ if !can_gain[state] => Some(Mass::ZERO),
        [(REWARD, each), (START, first)] if each == first => Some(*first),
        _ => None,
    };
    system.rewritten(
        circuit,
        system.wanted_among(&can_gain),
        Sums::Any,
        |circuit, state, entries| {
            entries.extend(system.rows[state].iter().map(|&(column, weight)| {
                match column.state().and_then(fixed_value) {
                    Some(value) => (REWARD, circuit.product(weight, value)),
                    None => (column, weight),
                }
            }));
        },
    )
}

/// Applies `next` to `values` `count` times, or until they stop changing, and returns those of the `wanted`
/// states. `inputs` has the weight of each entry that a step reads. `None` if the code exceeds `limits`, or
/// if constant values stop being exact fractions or take too much work.
pub(crate) fn unrolled(
    solver: &mut Solver,
    inputs: Vec<Mass>,
    mut values: Vec<Mass>,
    wanted: &[StateId],
    count: u64,
    limits: Unrolling,
    next: impl Fn(&mut Circuit, &[Mass]) -> Vec<Mass>,
) -> Option<Vec<Mass>> {
    let circuit = &mut *solver.circuit;
    let is_constant = inputs.iter().all(|&weight| circuit.is_constant(weight));
    let mut work = solver.tuning.max_unrolling_work(is_constant);
    for step in 0..count {
        let lengths = values
            .iter()
            .filter_map(|&value| circuit.value(value))
            .map(|value| value.exact().map(|exact| exact.bits()));
        let bits = if is_constant {
            lengths.collect::<Option<Vec<_>>>()?.into_iter().max().unwrap_or(0)
        } else {
            0
        };
        work = work.checked_sub(inputs.len() as u64 * (1 + bits / 16 * (1 + bits / 4_096)))?;
        if !is_constant && step >= limits.max_steps {
            return None;
        }
        let next = next(circuit, &values);
        if std::mem::replace(&mut values, next) == values {
            break;
        }
    }
    let masses: Vec<Mass> = wanted.iter().map(|&state| values[state]).collect();
    let added = circuit
        .operations(&[&masses[..], &inputs].concat())
        .saturating_sub(circuit.operations(&inputs));
    (added <= limits.max_operations || count <= 1).then_some(masses)
}
