//! Step-bounded questions: `x = A x + b`, so many times.
//!
//! A few steps are written out. More become a loop over tables, whose size does not depend on the
//! bound. Every term is a mass, so the error of k steps is at most k times that of one.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::closed::cheapest;
use pmc_circuit::{Call, Circuit, Handle, Mass, Method, Number, Truth};

use crate::solve::polynomial::{Question, polynomial};
use crate::solve::system::column::{Column, REWARD, START};
use crate::solve::system::tabulate::Tables;
use crate::solve::system::{Sums, System};
use crate::solve::{Refusal, Result, Solver};

const MAX_UNROLLED_STEPS: u64 = 32;
const MAX_UNROLLED_OPERATIONS: u64 = 1_500;
/// The most products to try when writing steps out, unless exact fractions are asked for.
const MAX_UNROLLING_WORK: u64 = 100_000;

/// A number of steps.
#[derive(Clone, Copy)]
pub struct Count {
    pub most: u64,
    /// A smaller one that is known only at run time.
    pub open: Option<Mass>,
}

impl From<u64> for Count {
    fn from(most: u64) -> Self {
        Self { most, open: None }
    }
}

/// The number for each wanted state. `b` is the column `REWARD`, and `x` begins as `START`.
pub fn iterate(
    solver: &mut Solver,
    system: &System,
    count: impl Into<Count>,
    is_probability: bool,
) -> Result<Vec<Number>> {
    let Count { most: count, open } = count.into();
    let system = without_settled(solver.circuit, system).lumped(solver.circuit);
    solver.note_lumped(system.size());
    let states: Vec<StateId> = system.wanted.iter().filter_map(|column| column.state()).collect();
    let step = |circuit: &mut Circuit, values: &[Mass]| {
        let next = system.rows.iter().map(|row| {
            let term = |&(column, weight): &(Column, Mass)| {
                column.state().map_or(weight, |target| circuit.product(weight, values[target]))
            };
            let terms: Vec<Mass> = row.iter().filter(|entry| entry.0 != START).map(term).collect();
            circuit.total_mass(&terms)
        });
        next.collect::<Vec<_>>()
    };
    let weights = system.weights().collect::<Vec<_>>();
    let starts = system.states().map(|state| system.entry(state, START)).collect::<Vec<_>>();
    let is_fixed = open.is_none() || states.is_empty();
    let masses =
        match is_fixed.then(|| unrolled(solver, weights, starts, &states, count, step)).flatten() {
            Some(masses) => masses,
            None => {
                let mut tables = Tables::default();
                let [gains, starts] = tables.add_system(&system, true, |state| {
                    [REWARD, START].map(|column| system.entry(state, column))
                });
                tables.weights.extend(open.map(Handle::node));
                let call =
                    tables.call(Method::steps(gains, starts, (count, open.is_some()), false));
                repeated(solver, call, &states)?
            }
        };
    if is_fixed && let Some(mass) = polynomial(solver, &system, Question::Steps(count), &masses) {
        return Ok(vec![solver.circuit.number(mass, is_probability)]);
    }
    let mut masses = masses.into_iter();
    let finish = |wanted: &Column| {
        let mass = if wanted.is_state() {
            masses.next().expect("each wanted state has a mass")
        } else {
            Mass::ZERO
        };
        match system.wanted.len() {
            1 => cheapest(solver.circuit, mass, f64::INFINITY, is_probability, Truth::TRUE),
            _ => solver.circuit.number(mass, is_probability),
        }
    };
    Ok(system.wanted.iter().map(finish).collect())
}

/// The outputs of a loop of steps, unless it would run now and take too long.
pub(crate) fn repeated(solver: &mut Solver, call: Call, wanted: &[StateId]) -> Result<Vec<Mass>> {
    let runs_now = call.weights.iter().all(|&weight| solver.circuit.is_constant(weight));
    if runs_now && call.kernel.cost() > Some(solver.tuning.max_float_operations()) {
        return Err(Refusal::TooLarge);
    }
    Ok(solver.circuit.call(call, wanted.iter().map(|state| state.index())))
}

/// Takes out the edges to states whose value never changes.
fn without_settled(circuit: &mut Circuit, system: &System) -> System {
    let can_gain = system.reaching(&[REWARD, START]);
    let settled = |state: StateId| match &system.rows[state] {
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
                match column.state().and_then(settled) {
                    Some(value) => (REWARD, circuit.product(weight, value)),
                    None => (column, weight),
                }
            }));
        },
    )
}

/// The steps written out, if that is short. `inputs` has the weight of each entry that a step reads.
pub(crate) fn unrolled(
    solver: &mut Solver,
    inputs: Vec<Mass>,
    mut values: Vec<Mass>,
    wanted: &[StateId],
    count: u64,
    next: impl Fn(&mut Circuit, &[Mass]) -> Vec<Mass>,
) -> Option<Vec<Mass>> {
    let circuit = &mut *solver.circuit;
    let is_constant = inputs.iter().all(|&weight| circuit.is_constant(weight));
    let mut work = if is_constant { solver.tuning.exact_work / 16 } else { MAX_UNROLLING_WORK };
    for step in 0..count {
        let longest = values
            .iter()
            .filter_map(|&value| circuit.value(value))
            .map(|value| value.exact().map(|exact| exact.bits()));
        let bits = if is_constant {
            longest.collect::<Option<Vec<_>>>()?.into_iter().max().unwrap_or(0)
        } else {
            0
        };
        work = work.checked_sub(inputs.len() as u64 * (1 + bits / 16 * (1 + bits / 4_096)))?;
        (is_constant || step < MAX_UNROLLED_STEPS).then_some(())?;
        let next = next(circuit, &values);
        if std::mem::replace(&mut values, next) == values {
            break;
        }
    }
    let masses: Vec<Mass> = wanted.iter().map(|&state| values[state]).collect();
    let added = circuit
        .operations(&[&masses[..], &inputs].concat())
        .saturating_sub(circuit.operations(&inputs));
    (added <= MAX_UNROLLED_OPERATIONS || count <= 1).then_some(masses)
}
