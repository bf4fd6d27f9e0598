//! What the graph alone shows, at every valid point, also where some edges are 0.

use pmc_base::graph::{Sparse, StateId, Target};
use pmc_base::parallel::both;
use pmc_circuit::{Circuit, Fingerprint, Mass};

use super::System;
use super::column::Column;

/// The structure of a system that several analyses share.
pub struct Graph {
    /// The strongly connected component of each state. Edges never lead to a higher number.
    pub components: Vec<u32>,
    /// The edges into each state.
    pub sources: Sparse<StateId, (StateId, Mass)>,
}

impl System {
    /// Finds the strongly connected components, and reverses the edges.
    pub fn graph(&self) -> Graph {
        let rows = &self.rows;
        let reaches_all = |reached: Vec<bool>| !reached.contains(&false);
        let first = || self.states().take(1);
        // Many large chains are irreducible, which two searches show in a third of the time of Tarjan's.
        let has_exit =
            || rows.entries().iter().any(|entry| entry.0.takes_mass() && !entry.0.is_state());
        let (components, sources) = if self.size() > 10_000 && !has_exit() {
            let (leads_to_all, sources) = both(
                usize::MAX,
                || reaches_all(rows.reach(first(), |_, _| true)),
                || rows.transposed(),
            );
            let is_irreducible = leads_to_all && reaches_all(sources.reach(first(), |_, _| true));
            (if is_irreducible { vec![0; self.size()] } else { rows.components() }, sources)
        } else {
            both(20 * rows.entries().len(), || rows.components(), || rows.transposed())
        };
        Graph { components, sources }
    }

    /// Whether each state may, at some valid point, lie in a bottom strongly connected component: a set of
    /// states that mass never leaves. False is certain, and true may be wrong.
    pub fn may_lie_in_bscc(&self, circuit: &Circuit, graph: &Graph) -> Vec<bool> {
        let Graph { components, sources } = graph;
        let inside = |from: StateId, to: Column| {
            to.state().is_some_and(|to| components[from] == components[to])
        };
        let mut leaks: Vec<Leak> = self
            .states()
            .map(|state| {
                let masses = self.rows[state].iter().filter(|entry| entry.0.takes_mass());
                let mut leak = Leak {
                    total: Fingerprint::ZERO,
                    is_sure: false,
                    edges_inside: masses.clone().count(),
                };
                for entry in masses.filter(|entry| !inside(state, entry.0)) {
                    leak.add(circuit, entry.1, self.is_stochastic());
                }
                leak
            })
            .collect();
        let mut pending: Vec<StateId> =
            self.states().filter(|&state| leaks[state].is_sure).collect();
        while let Some(state) = pending.pop() {
            for &(source, weight) in
                sources[state].iter().filter(|source| inside(source.0, state.into()))
            {
                let leak = &mut leaks[source];
                if !leak.is_sure {
                    leak.add(circuit, weight, self.is_stochastic());
                    if leak.is_sure {
                        pending.push(source);
                    }
                }
            }
        }
        leaks.into_iter().map(|leak| !leak.is_sure).collect()
    }

    /// For each component, whether no edge and no exit leads out of it.
    pub fn closed_components(&self, components: &[u32]) -> Vec<bool> {
        let mut is_closed =
            vec![
                true;
                components.iter().fold(0, |count, &component| count.max(component as usize + 1))
            ];
        for (row, &component) in self.rows.iter().zip(components) {
            let stays = |column: Column| {
                column
                    .state()
                    .map_or(!column.takes_mass(), |target| components[target] == component)
            };
            is_closed[component as usize] &= row.iter().all(|entry| stays(entry.0));
        }
        is_closed
    }

    /// For each state, its successors and its predecessors.
    pub fn neighbours(&self) -> Sparse<StateId, (StateId, ())> {
        let sources = self.rows.transposed();
        let both_ways = |state: StateId| {
            self.edges(state).chain(sources[state].iter().copied()).map(|(other, _)| (other, ()))
        };
        self.states().map(both_ways).collect()
    }

    /// Skips each state that earns nothing and surely goes on to one particular place.
    pub fn contracted(self, circuit: &mut Circuit) -> Self {
        let mut next: Vec<Column> = self
            .states()
            .map(|state| {
                let mut leaving = self.rows[state].iter().filter(|entry| entry.0 != state);
                let is_sure = |weight: Mass| {
                    circuit.is_positive(weight)
                        || (self.is_stochastic() && self.rows[state].len() == 1)
                };
                match (leaving.next(), leaving.next()) {
                    (Some(&(column, weight)), None) if column.takes_mass() && is_sure(weight) => {
                        column
                    }
                    _ => state.into(),
                }
            })
            .collect();
        let mut seen = vec![false; next.len()];
        let mut path = Vec::new();
        for start in self.states() {
            let mut column = Column::from(start);
            while let Some(state) =
                column.state().filter(|&state| !std::mem::replace(&mut seen[state], true))
            {
                path.push(state);
                column = next[state];
            }
            // The path has left the states, closed a cycle, or joined an earlier one.
            let end = column
                .state()
                .filter(|state| !path.contains(state))
                .map_or(column, |state| next[state]);
            for state in path.drain(..) {
                next[state] = end;
            }
        }
        self.redirected(circuit, &next)
    }
}

/// The mass that leaves a candidate trap from one state.
struct Leak {
    /// The fingerprint of the sum of the weights that leave.
    total: Fingerprint,
    /// Whether some mass leaves at every valid point.
    is_sure: bool,
    /// How many edges stay inside.
    edges_inside: usize,
}

impl Leak {
    /// Counts one more edge as leaving. Mass surely leaves if that edge is always above 0, if the leaving
    /// weights add up to a constant, or if they are all the probabilities of the row.
    fn add(&mut self, circuit: &Circuit, weight: Mass, stochastic: bool) {
        self.total = self.total.add(circuit.fingerprint(weight), circuit.field);
        self.edges_inside -= 1;
        self.is_sure |= circuit.is_positive(weight)
            || self.total.is_constant()
            || (stochastic && self.edges_inside == 0);
    }
}
