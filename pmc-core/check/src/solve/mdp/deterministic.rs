//! Reduces a decision process to the states that have a choice, by eliminating the others as `elimination::gth`
//! does.
//!
//! Each remaining choice then leads straight to the next states that have a choice. Elimination does not care how
//! slowly a cycle is left, and leaves less for each policy to solve. The new weights carry the error bound of the
//! elimination, so later solvers count it as an error of their inputs.

use pmc_base::graph::{ChoiceId, StateId, Target};
use pmc_circuit::{Circuit, Handle, Mass, Sort, Truth};

use super::Aim;
use super::loops::{Leaving, trap};
use super::problem::{Next, Problem, Repeats};
use crate::solve::Tuning;
use crate::solve::elimination::constant::without_constant_part;
use crate::solve::elimination::eliminate::{Elimination, Order, Row};
use crate::solve::elimination::gth::Gth;
use crate::solve::system::column::{Column, GAIN, NO, REWARD, TIME};
use crate::solve::system::{Sums, System, entry};

/// The most operations on parameters that are spent on elimination.
const MAX_OPERATIONS: u64 = 20_000;
/// The factor by which elimination may multiply the number of edges.
const MAX_FILL: usize = 2;

/// How far the entries that an elimination leaves can be trusted.
#[derive(Clone, Copy)]
struct EliminationError {
    /// A bound on the relative error of each entry.
    error: f64,
    /// Whether plain floats had the range for the elimination.
    in_range: Truth,
}

impl Problem {
    /// Eliminates the states that have one choice and are not wanted. `None` if there are no such states, or if
    /// that takes too much work or adds too many edges.
    pub(crate) fn eliminate_deterministic(
        &self,
        circuit: &mut Circuit,
        tuning: Tuning,
        aim: Aim,
    ) -> Option<Self> {
        let model = &self.model;
        let states = self.size();
        let mut is_kept: Vec<bool> =
            model.states().map(|state| model.choices(state).len() != 1).collect();
        for &state in &self.wanted {
            is_kept[state] = true;
        }
        if !is_kept.contains(&false) {
            return None;
        }
        // In the system, each kept state is an exit, and each of its choices is an extra state, which is wanted.
        let choices: Vec<ChoiceId> = model
            .all_choices()
            .filter(|&(state, _)| is_kept[state])
            .map(|(_, choice)| choice)
            .collect();
        let system_states = states + choices.len();
        let time = Truth::of(aim == Aim::Total).mass();
        let column =
            |state: StateId| if is_kept[state] { Column::kept(state) } else { state.into() };
        let system = System::reachable(
            circuit,
            system_states,
            StateId::below(system_states).skip(states),
            Sums::One,
            |_, state, entries| {
                let choice = state
                    .index()
                    .checked_sub(states)
                    .map_or_else(|| model.only_choice(state), |place| choices[place]);
                entries.extend(
                    model.edges(choice).iter().map(|&(target, mass)| (column(target), mass)),
                );
                entries.extend([(REWARD, model.reward(choice)), (TIME, time)]);
            },
        );
        let (rows, error_bound) = eliminated(circuit, tuning, system)?;
        let entries: usize = rows.iter().map(Vec::len).sum();
        if entries > MAX_FILL * model.edge_count() + 1_000 {
            return None;
        }
        Some(self.rewritten(circuit, Repeats::Dropped, Next::State, |circuit, state, draft| {
            for choice in model.choices(state) {
                let row = &rows[choices.partition_point(|&other| other < choice)];
                let (edges, reward, in_range) =
                    choice_of_row(circuit, row, state, aim, error_bound);
                draft.require(in_range);
                draft.add(edges, reward, false);
            }
        }))
    }
}

/// Eliminates every state, and returns the row of each wanted state, which then has only exits and payoffs. `None`
/// if that takes too many operations.
fn eliminated(
    circuit: &mut Circuit,
    tuning: Tuning,
    system: System,
) -> Option<(Vec<Row<Mass>>, EliminationError)> {
    let max_operations = tuning.max_operations.min(MAX_OPERATIONS);
    let system = system.lumped(circuit);
    let system =
        without_constant_part(circuit, Tuning { max_operations, ..tuning }, &system).ok()?;
    let may_be_trapped = system.may_lie_in_bscc(circuit, &system.graph());
    let mut algebra = Gth::new(circuit, &system, &may_be_trapped, max_operations / 2);
    let rows = Elimination::new(&mut algebra, system.owned_rows())
        .run(&system.wanted, &Order::FewestProducts)?;
    let error_bound = EliminationError { error: algebra.error(), in_range: algebra.in_range() };
    let row = |&column: &Column| {
        column.state().map_or(vec![(column, Mass::ONE)], |state| rows[state].clone())
    };
    Some((system.wanted.iter().map(row).collect(), error_bound))
}

/// The edges, the reward and the range test of the choice that an eliminated row stands for. An edge back to the
/// choice's own state, `source`, is divided out.
fn choice_of_row(
    circuit: &mut Circuit,
    row: &Row<Mass>,
    source: StateId,
    aim: Aim,
    error_bound: EliminationError,
) -> (Vec<(Next, Mass)>, Mass, Truth) {
    let EliminationError { mut error, mut in_range } = error_bound;
    let mut reward = entry(row, REWARD);
    let trapped = Next::End(trap(circuit, aim, entry(row, GAIN)));
    let next = |column: Column| {
        if column == NO { Some(trapped) } else { column.as_kept().map(Next::State) }
    };
    let exits = row.iter().filter(|entry| entry.0 != Column::kept(source));
    let mut edges: Vec<(Next, Mass)> =
        exits.filter_map(|&(column, mass)| Some((next(column)?, mass))).collect();
    if entry(row, Column::kept(source)) != Mass::ZERO {
        // An entry and the total each have the error so far. The sum and the division add theirs.
        error = 2.0 * error + (edges.len() + 2) as f64 * circuit.float.rounding();
        let leaving = Leaving::new(circuit, edges.into_iter());
        let looping = trap(circuit, aim, reward);
        in_range = circuit.and(in_range, leaving.in_range);
        reward = circuit.quotient(reward, leaving.divisor);
        edges = leaving.or_to(Next::End(looping)).collect();
    }
    let mut with_error_bound = |mass: Mass, is_probability: bool| match circuit.sort(mass.node()) {
        Sort::Mass => {
            let number = circuit.number_in_range(mass, error, is_probability, Truth::TRUE);
            circuit.mass(number)
        }
        _ => mass,
    };
    for edge in &mut edges {
        edge.1 = with_error_bound(edge.1, true);
    }
    (edges, with_error_bound(reward, false), in_range)
}
