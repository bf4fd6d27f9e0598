//! An order of the states that suits iteration.
//!
//! One sweep carries a value along a whole path, as long as the path keeps going to earlier states, or keeps
//! going to later ones. So the best order is the one in which likely paths change direction least often. A
//! chain that drifts away from its first state is ordered by the distance from that state, and a chain that
//! drifts back by the distance to it.

use std::cell::Cell;
use std::cmp::Reverse;

use petgraph::visit::VisitMap;
use pmc_base::graph::{Digraph, StateId};
use pmc_circuit::{Circuit, Mass};
use rustc_hash::FxHashMap;

use crate::solve::system::System;
use crate::solve::system::graph::Graph;
use crate::solve::system::tabulate::positions;

/// The states are already ordered by their distance from the first. The other order replaces that one only if
/// it has less than this fraction of its turns.
const MAX_TURN_RATIO: f64 = 0.8;
/// Turns are counted in a sample of about this many states.
const SAMPLED_STATES: usize = 20_000;

/// The states in the order of a sweep. The order follows the edges between components, so a sweep is exact
/// outside cycles.
pub fn order(circuit: &Circuit, system: &System, graph: &Graph) -> Vec<StateId> {
    let [from, to] = [system.states().collect(), by_distance_to(system, graph)].map(
        |mut order: Vec<StateId>| {
            order.sort_by_key(|&state| Reverse(graph.components[state]));
            order
        },
    );
    let is_back = turns(circuit, system, &to) < MAX_TURN_RATIO * turns(circuit, system, &from);
    in_waves(system, if is_back { to } else { from })
}

/// The states of each component, ordered by their distance to the component's first state.
fn by_distance_to(system: &System, Graph { components, sources }: &Graph) -> Vec<StateId> {
    let current = Cell::new(0);
    let graph =
        Digraph { rows: sources, follows: &|source, _| components[source] == current.get() };
    let mut search = graph.breadth_first([]);
    let mut order = Vec::with_capacity(system.size());
    for root in system.states() {
        current.set(components[root]);
        search.stack.extend(search.discovered.visit(root).then_some(root));
        order.extend(std::iter::from_fn(|| search.next(graph)));
    }
    order
}

/// The probability that two successive steps go opposite ways in `order`, summed over a sample of the states.
fn turns(circuit: &Circuit, system: &System, order: &[StateId]) -> f64 {
    let positions = positions(order);
    let mut typical_weights = FxHashMap::default();
    let mut chances = |state: StateId| -> Vec<(StateId, f64)> {
        let mut edges: Vec<_> = system
            .edges(state)
            .map(|(target, mass)| {
                (
                    target,
                    *typical_weights.entry(mass).or_insert_with(|| typical_weight(circuit, mass)),
                )
            })
            .collect();
        let total: f64 = edges.iter().map(|edge| edge.1).sum();
        for edge in &mut edges {
            edge.1 /= total;
        }
        edges
    };
    let mut turns = 0.0;
    for state in system.states().step_by(system.size().div_ceil(SAMPLED_STATES)) {
        for (next, chance) in chances(state) {
            let is_turn = |last: StateId| {
                (positions[state] < positions[next]) != (positions[next] < positions[last])
            };
            turns += chance
                * chances(next)
                    .iter()
                    .filter(|edge| is_turn(edge.0))
                    .map(|edge| edge.1)
                    .sum::<f64>();
        }
    }
    turns
}

/// The middle of a weight's range over the declared parameter ranges, or 1 if the upper end is 0, tiny or
/// infinite.
fn typical_weight(circuit: &Circuit, mass: Mass) -> f64 {
    Some(circuit.declared_range(mass))
        .filter(|range| range.high.is_normal())
        .map_or(1.0, |range| range.middle())
}

/// Reorders the states into waves that have no edge inside them, and keeps the direction of every edge. A
/// processor can overlap the rows of a wave. It also predicts their lengths, since equal ones are adjacent.
fn in_waves(system: &System, mut order: Vec<StateId>) -> Vec<StateId> {
    let positions = positions(&order);
    // For each state: its wave, and its numbers of edges to earlier and to later states.
    let mut keys = vec![(0_u32, 0_u32, 0_u32); order.len()];
    for &state in &order {
        let is_earlier = |&(target, _): &(StateId, Mass)| positions[target] < positions[state];
        let (mut wave, mut earlier, mut later) = keys[state];
        for (target, _) in system.edges(state).filter(is_earlier) {
            wave = wave.max(keys[target].0 + 1);
            earlier += 1;
        }
        for (target, _) in system.edges(state).filter(|edge| !is_earlier(edge)) {
            keys[target].0 = keys[target].0.max(wave + 1);
            later += 1;
        }
        keys[state] = (wave, earlier, later);
    }
    order.sort_by_key(|&state| keys[state]);
    order
}
