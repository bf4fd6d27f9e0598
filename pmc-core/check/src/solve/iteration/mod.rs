//! Writes unbounded questions as the tables of `runtime::chain::iterative`, which iterates and then proves an
//! error bound from the residual. `sweep_order` orders the states for it.
//!
//! For a long-run average, each closed component (one that mass never leaves) is solved by itself. The other
//! states then form one system that mass surely leaves.
//!
//! Invariant: every wanted state of a loop can reach a gain. Where an edge of weight 0 traps mass, the proof
//! fails, and there is no answer.

pub mod sweep_order;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Iteration, Tolerance};
use pmc_circuit::{Mass, Number};
use pmc_explore::explicit::complement;

use super::solver::{Refusal, Result, Solver};
use super::strategy::cost::SMALL_COMPONENT;
use super::system::column::{Column, NO, REWARD, TIME, YES};
use super::system::goal::Goal;
use super::system::graph::Graph;
use super::system::tabulate::{Tables, input_error, positions};
use super::system::{Sums, System};

/// A way to find the number for each wanted state of a system.
type PartSolver = fn(&mut Solver, System, Goal) -> Result<Vec<Number>>;

/// How the caller wants the parts of a system solved that are not iterated with the rest.
#[derive(Clone, Copy)]
pub struct PartSolvers {
    /// Solves one large closed component, or the states whose total reward is finite.
    pub any: PartSolver,
    /// Solves all small closed components together. It must not iterate.
    pub small: PartSolver,
}

/// The value of each wanted state, by iteration. The system must have been through Prob0 and Prob1.
pub fn iterated(
    solver: &mut Solver,
    system: &System,
    graph: &Graph,
    goal: Goal,
    parts: PartSolvers,
) -> Result<Vec<Number>> {
    let components = &graph.components;
    let closed = system.closed_components(components);
    let is_closed = |state: StateId| closed[components[state] as usize];
    let masses = match goal {
        Goal::LongRun { .. } if closed == [true] => {
            vec![call_kernel(solver, system, graph, REWARD, true)?[0]; system.wanted.len()]
        }
        Goal::LongRun { .. } => {
            let rest = with_closed_as_exits(solver, system, components, &closed, goal, parts)?;
            call_kernel(solver, &rest, &rest.graph(), REWARD, false)?
        }
        Goal::TotalReward if closed.contains(&true) => {
            return total_reward_with_traps(solver, system, is_closed, parts);
        }
        // Whether the target can be missed would depend on the point.
        Goal::ReachabilityReward if system.states_with(&[NO]).next().is_some() => {
            return Err(Refusal::TooLarge);
        }
        Goal::Reach => call_kernel(solver, system, graph, YES, false)?,
        Goal::Miss => call_kernel(solver, system, graph, NO, false)?,
        Goal::ReachabilityReward | Goal::TotalReward => {
            call_kernel(solver, system, graph, REWARD, false)?
        }
    };
    let circuit = &mut *solver.circuit;
    let number = |(wanted, mass): (&Column, Mass)| match (goal, *wanted) {
        (Goal::Reach, YES) | (Goal::Miss, NO) => Number::ONE,
        (Goal::ReachabilityReward, NO) => circuit.constant(Scalar::INFINITY),
        _ if !wanted.is_state() => Number::ZERO,
        _ => circuit.number(mass, goal.is_probability()),
    };
    Ok(system.wanted.iter().zip(masses).map(number).collect())
}

/// The system in which each state of a closed component leaves at once, and gains its average.
fn with_closed_as_exits(
    solver: &mut Solver,
    system: &System,
    components: &[u32],
    closed: &[bool],
    goal: Goal,
    parts: PartSolvers,
) -> Result<System> {
    let mut members = vec![(0, None); closed.len()];
    for state in system.states().filter(|&state| closed[components[state] as usize]) {
        let (size, first) = &mut members[components[state] as usize];
        *size += 1;
        first.get_or_insert(state);
    }
    let firsts = |is_small: bool| {
        members
            .iter()
            .filter(move |(size, _)| (*size <= SMALL_COMPONENT) == is_small)
            .filter_map(|member| member.1)
    };
    let mut averages = vec![Mass::ZERO; closed.len()];
    let large = firsts(false).map(|first| (vec![first], parts.any));
    for (wanted, solve) in large.chain([(firsts(true).collect::<Vec<_>>(), parts.small)]) {
        let copy =
            |_: &mut _, state: StateId, entries: &mut Vec<_>| entries.extend(&system.rows[state]);
        let part = system.rewritten(
            solver.circuit,
            wanted.iter().map(|&state| state.into()),
            system.sums,
            copy,
        );
        for (state, average) in wanted.into_iter().zip(solve(solver, part, goal)?) {
            averages[components[state] as usize] = solver.circuit.mass(average);
        }
    }
    Ok(system.rewritten(
        solver.circuit,
        system.wanted.iter().copied(),
        Sums::Any,
        |_, state, entries| {
            let component = components[state] as usize;
            if closed[component] {
                entries.extend([(YES, Mass::ONE), (REWARD, averages[component])]);
            } else {
                entries.extend(system.rows[state].iter().filter(|entry| entry.0.takes_mass()));
            }
        },
    ))
}

/// The total reward in a system with closed components. After Prob0 each such component earns for ever, so
/// each state that can reach one has an infinite value. Refuses if a weight can be 0, since the set of those
/// states would then depend on the point.
fn total_reward_with_traps(
    solver: &mut Solver,
    system: &System,
    is_closed: impl Fn(StateId) -> bool,
    parts: PartSolvers,
) -> Result<Vec<Number>> {
    if !system.weights().all(|weight| solver.circuit.is_positive(weight)) {
        return Err(Refusal::TooLarge);
    }
    let is_infinite = system
        .rows
        .transposed()
        .reach(system.states().filter(|&state| is_closed(state)), |_, _| true);
    let wanted = system.wanted_among(&complement(&is_infinite));
    let finite = system.rewritten(solver.circuit, wanted, system.sums, |_, state, entries| {
        entries.extend(&system.rows[state])
    });
    let values = (parts.any)(solver, finite, Goal::TotalReward)?;
    let infinity = solver.circuit.constant(Scalar::INFINITY);
    let value = |(wanted, value): (&Column, Number)| {
        if wanted.state().is_some_and(|state| is_infinite[state]) { infinity } else { value }
    };
    Ok(system.wanted.iter().zip(values).map(value).collect())
}

/// Builds the tables and calls the kernel. Returns what each wanted state collects in the column `gain`
/// before it takes an exit, or, if `is_average`, the long-run average of a system that is one closed
/// component.
fn call_kernel(
    solver: &mut Solver,
    system: &System,
    graph: &Graph,
    gain: Column,
    is_average: bool,
) -> Result<Vec<Mass>> {
    let wanted: Vec<StateId> =
        StateId::below(if is_average { 1 } else { system.outputs() }).collect();
    if !is_average {
        let can_gain =
            graph.sources.reach(system.states_with(std::slice::from_ref(&gain)), |_, _| true);
        if !wanted.iter().all(|&state| can_gain[state]) {
            return Err(Refusal::TooLarge);
        }
    }
    let order = sweep_order::order(solver.circuit, system, graph);
    let positions = positions(&order);
    let circuit = &mut *solver.circuit;
    let mut tables = Tables::default();
    let edges = |state: StateId, are_earlier: bool| {
        let positions = &positions;
        system
            .edges(state)
            .filter(move |&(target, _)| (positions[target] < positions[state]) == are_earlier)
    };
    for are_earlier in [true, false] {
        for &state in &order {
            tables
                .add_row(edges(state, are_earlier).map(|(target, mass)| (positions[target], mass)));
        }
    }
    let reverse_weights = order
        .iter()
        .flat_map(|&state| edges(state, true).map(move |(target, _)| system.entry(target, state)));
    let returns: Vec<_> = reverse_weights.map(|mass| tables.place(mass)).collect();
    let exits =
        tables.list(&order, |state| circuit.sum(system.entry(state, YES), system.entry(state, NO)));
    let gains = tables.list(&order, |state| system.entry(state, gain));
    let times =
        tables.list(if is_average { &order } else { &[] }, |state| system.entry(state, TIME));
    tables.origins.extend(order.iter().filter_map(|&state| system.origin(state)));

    let outputs = wanted.len();
    let weights = tables.weights.len();
    let tolerance = Tolerance {
        outputs,
        accuracy: solver.tuning.accuracy,
        input_error: input_error(circuit, &tables.weights),
    };
    // Allow far more passes than a grid of this size needs, but stay within the limit on work.
    let ample_passes = 2_000.0 + 200.0 * (system.size() as f64).sqrt();
    let passes = ample_passes
        .min(solver.tuning.max_float_operations() as f64 / system.rows.entries().len() as f64)
        as u32;
    let wanted: Vec<_> = wanted.into_iter().map(|state| positions[state].index() as u32).collect();
    let iteration = Iteration { tolerance, returns, exits, gains, times, wanted, weights, passes };
    let masses =
        tables.run(circuit, Algorithm::Iteration(iteration), outputs).ok_or(Refusal::TooSlow)?;
    if is_average {
        return Ok(masses);
    }
    let mass = |wanted: &Column| wanted.state().map_or(Mass::ZERO, |state| masses[state]);
    Ok(system.wanted.iter().map(mass).collect())
}

#[cfg(test)]
mod tests {
    use pmc_base::scalar::Float;
    use pmc_circuit::Circuit;
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::solve::{Budget, Tuning, absorb};

    const STATES: usize = 24;

    proptest! {
        #![proptest_config(pmc_seeded::seeded(300))]

        /// Rates span up to twelve orders of magnitude, so chains are stiff, and many mix slowly.
        #[test]
        fn an_iteration_encloses_the_exact_fraction(
            rows in vec(vec((0..STATES, 0..=12_u32), 1..4), STATES),
            span in 0..=12_u32,
            rewards in vec(0..3_i64, STATES),
            goal in prop::sample::select(vec![Goal::Reach, Goal::Miss, Goal::ReachabilityReward, Goal::LongRun { is_probability: false }]),
        ) {
            let circuit = &mut Circuit::new(Float::F64, 0, 1 << 16, pmc_base::scalar::Field::FIRST);
            let system = System::reachable(circuit, STATES, [StateId::new(0)], Sums::Any, |circuit, state, entries| {
                let mut rate = |digits: u32| circuit.constant_mass(Scalar::fraction(3, 10_i64.pow(digits * span / 12)));
                let ring = ((state.index() + 1) % STATES, rows[state][0].1);
                entries.extend(rows[state].iter().chain([&ring]).map(|&(target, digits)| (StateId::new(target).into(), rate(digits))));
                entries.extend(match (goal, state.index()) {
                    (Goal::LongRun { .. }, _) => Some((TIME, Mass::ONE)),
                    (_, 7) => Some((YES, rate(rows[7][0].1))),
                    (Goal::Reach | Goal::Miss, 3) => Some((NO, rate(0))),
                    _ => None,
                });
                let reward = rewards[state] + i64::from(state.index() == 5);
                entries.extend((!matches!(goal, Goal::Reach | Goal::Miss)).then(|| (REWARD, circuit.constant_mass(reward.into()))));
            });
            let solver = &mut Solver::new(circuit, Tuning { exact_work: 1 << 30, accuracy: 1e-8, ..Tuning::FOR_TESTS }, Budget::NONE);
            let exact = absorb(solver, system.clone(), goal).unwrap()[0];
            let result = iterated(solver, &system, &system.graph(), goal, PartSolvers { any: absorb, small: absorb });
            let exact = circuit.value(exact).and_then(Scalar::exact).unwrap().to_f64();
            // No answer is allowed only where the chain is very stiff.
            prop_assert!(result.is_ok() || span > 6);
            if let Ok(result) = result {
                let result = circuit.value(result[0]).unwrap().interval();
                prop_assert!(result.low <= exact && exact <= result.high, "{result:?} for {exact:e}");
                prop_assert!(span > 6 || result.high - result.low <= 3e-8 * exact, "{result:?}");
            }
        }
    }
}
