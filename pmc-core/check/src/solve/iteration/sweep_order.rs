//! An order of the states that suits iteration.
//!
//! One pass takes a value along a whole path, as long as that keeps going to earlier states, or to later
//! ones. So the best order is the one in which likely paths turn round least. A chain that drifts away
//! from its first state is ordered by the distance from it, and one that drifts back by the distance to it.

use std::cell::Cell;
use std::cmp::Reverse;

use petgraph::visit::VisitMap;
use pmc_base::graph::{Digraph, StateId};
use pmc_circuit::{Circuit, Mass};
use rustc_hash::FxHashMap;

use crate::solve::system::System;
use crate::solve::system::graph::Graph;
use crate::solve::system::tabulate::positions;

/// The states are already by their distance from the first, so the other order must be clearly better.
const CLEARLY: f64 = 0.8;
/// Turns are counted in about so many states.
const SAMPLE: usize = 20_000;

/// Components come whole and in the order of their edges, so a pass is exact outside cycles.
pub fn order(circuit: &Circuit, system: &System, graph: &Graph) -> Vec<StateId> {
    let [from, to] = [system.states().collect(), by_distance_to(system, graph)].map(
        |mut order: Vec<StateId>| {
            order.sort_by_key(|&state| Reverse(graph.components[state]));
            order
        },
    );
    let is_back = turns(circuit, system, &to) < CLEARLY * turns(circuit, system, &from);
    in_waves(system, if is_back { to } else { from })
}

/// Within each component, by the distance to its first state.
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

/// The chance that two steps go opposite ways, added up over a sample of the states.
fn turns(circuit: &Circuit, system: &System, order: &[StateId]) -> f64 {
    let positions = positions(order);
    let mut known = FxHashMap::default();
    let mut chances = |state: StateId| -> Vec<(StateId, f64)> {
        let mut edges: Vec<_> = system
            .edges(state)
            .map(|(target, mass)| {
                (target, *known.entry(mass).or_insert_with(|| typical(circuit, mass)))
            })
            .collect();
        let total: f64 = edges.iter().map(|edge| edge.1).sum();
        for edge in &mut edges {
            edge.1 /= total;
        }
        edges
    };
    let mut turns = 0.0;
    for state in system.states().step_by(system.size().div_ceil(SAMPLE)) {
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

/// A weight in the middle of the declared ranges, or else 1.
fn typical(circuit: &Circuit, mass: Mass) -> f64 {
    Some(circuit.declared_range(mass))
        .filter(|range| range.high.is_normal())
        .map_or(1.0, |range| range.middle())
}

/// The same direction for every edge, with the states in waves that have no edge inside them. A
/// processor can overlap the rows of a wave, and predicts their lengths, since equal ones are together.
fn in_waves(system: &System, mut order: Vec<StateId>) -> Vec<StateId> {
    let positions = positions(&order);
    let mut keys = vec![(0_u32, 0_u32, 0_u32); order.len()];
    for &state in &order {
        let is_earlier = |&(target, _): &(StateId, Mass)| positions[target] < positions[state];
        let (mut wave, mut earlier, mut later) = keys[state];
        for (target, _) in system.edges(state).filter(is_earlier) {
            (wave, earlier) = (wave.max(keys[target].0 + 1), earlier + 1);
        }
        for (target, _) in system.edges(state).filter(|edge| !is_earlier(edge)) {
            (keys[target].0, later) = (keys[target].0.max(wave + 1), later + 1);
        }
        keys[state] = (wave, earlier, later);
    }
    order.sort_by_key(|&state| keys[state]);
    order
}
