//! Reduces a decision process to the states that have a choice, by eliminating the others as `gth` does.
//!
//! Elimination at build time does not care how slow a cycle is, and leaves less for each policy to solve.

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
/// By how much it may multiply the edges.
const MAX_FILL: usize = 2;

/// What an elimination has done to its entries.
#[derive(Clone, Copy)]
struct Rounding {
    error: f64,
    in_range: Truth,
}

impl Problem {
    /// None if there is nothing to eliminate, or that is too much work. A wanted state stays.
    pub(crate) fn in_leaps(&self, circuit: &mut Circuit, tuning: Tuning, aim: Aim) -> Option<Self> {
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
        // Each kept state is an exit, and each of its choices is a wanted state.
        let choices: Vec<ChoiceId> =
            model.all_choices().filter(|own| is_kept[own.0]).map(|own| own.1).collect();
        let all = states + choices.len();
        let time = Truth::of(aim == Aim::Total).mass();
        let column =
            |state: StateId| if is_kept[state] { Column::kept(state) } else { state.into() };
        let system = System::reachable(
            circuit,
            all,
            StateId::below(all).skip(states),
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
        let (rows, rounding) = eliminated(circuit, tuning, system)?;
        (rows.iter().map(Vec::len).sum::<usize>() <= MAX_FILL * model.edge_count() + 1_000)
            .then_some(())?;
        Some(self.rewritten(circuit, Repeats::Dropped, Next::State, |circuit, state, draft| {
            for choice in model.choices(state) {
                let row = &rows[choices.partition_point(|&other| other < choice)];
                let (edges, reward, in_range) = leap(circuit, row, state, aim, rounding);
                draft.range_tests.extend(Some(in_range).filter(|&test| test != Truth::TRUE));
                draft.add(edges, reward, false);
            }
        }))
    }
}

/// The rows of the wanted states without any state.
fn eliminated(
    circuit: &mut Circuit,
    tuning: Tuning,
    system: System,
) -> Option<(Vec<Row<Mass>>, Rounding)> {
    let max_operations = tuning.max_operations.min(MAX_OPERATIONS);
    let system = system.lumped(circuit);
    let system =
        without_constant_part(circuit, Tuning { max_operations, ..tuning }, &system).ok()?;
    let may_be_trapped = system.may_lie_in_bscc(circuit, &system.graph());
    let mut algebra = Gth::new(circuit, &system, &may_be_trapped, max_operations / 2);
    let rows = Elimination::new(&mut algebra, system.owned_rows())
        .run(&system.wanted, &Order::FewestProducts)?;
    let rounding = Rounding { error: algebra.error(), in_range: algebra.in_range() };
    let row = |&column: &Column| {
        column.state().map_or(vec![(column, Mass::ONE)], |state| rows[state].clone())
    };
    Some((system.wanted.iter().map(row).collect::<Vec<_>>(), rounding))
}

/// The edges, the reward and the range test of a row, given that it does not come back to `own`.
fn leap(
    circuit: &mut Circuit,
    row: &Row<Mass>,
    own: StateId,
    aim: Aim,
    rounding: Rounding,
) -> (Vec<(Next, Mass)>, Mass, Truth) {
    let Rounding { mut error, mut in_range } = rounding;
    let mut reward = entry(row, REWARD);
    let trapped = Next::End(trap(circuit, aim, entry(row, GAIN)));
    let next = |column: Column| {
        if column == NO { Some(trapped) } else { column.as_kept().map(Next::State) }
    };
    let exits = row.iter().filter(|entry| entry.0 != Column::kept(own));
    let mut edges: Vec<(Next, Mass)> =
        exits.filter_map(|&(column, mass)| Some((next(column)?, mass))).collect();
    if entry(row, Column::kept(own)) != Mass::ZERO {
        // An entry and the total each have the error so far. The sum and the division add theirs.
        error = 2.0 * error + (edges.len() + 2) as f64 * circuit.float.rounding();
        let leaving = Leaving::new(circuit, edges.into_iter());
        let looping = trap(circuit, aim, reward);
        in_range = circuit.and(in_range, leaving.in_range);
        reward = circuit.quotient(reward, leaving.divisor);
        edges = leaving.or_to(Next::End(looping)).collect::<Vec<_>>();
    }
    let mut settled = |mass: Mass, is_probability: bool| match circuit.sort(mass.node()) {
        Sort::Mass => {
            let number = circuit.number_in_range(mass, error, is_probability, Truth::TRUE);
            circuit.mass(number)
        }
        _ => mass,
    };
    for edge in &mut edges {
        edge.1 = settled(edge.1, true);
    }
    (edges, settled(reward, false), in_range)
}
