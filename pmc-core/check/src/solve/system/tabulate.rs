//! Rows of masses as the tables of a kernel.

use std::sync::Arc;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Origins, Places, Rows, Tolerance};
use pmc_circuit::{Call, Circuit, Handle, Kernel, Margin, Mass, Node};
use rustc_hash::FxHashMap;

use super::System;

#[derive(Default)]
pub struct Tables {
    pub rows: Rows,
    pub weights: Vec<Node>,
    pub origins: Vec<StateId>,
    places: FxHashMap<Node, u32>,
}

impl Tables {
    /// The place of a weight in the list, where each is once.
    pub fn place(&mut self, weight: impl Handle) -> u32 {
        *self.places.entry(weight.node()).or_insert_with(|| {
            self.weights.push(weight.node());
            self.weights.len() as u32 - 1
        })
    }

    /// Adds a row for each state, and gives a list for each of the weights that `own` has for a state.
    /// The wanted states keep their numbers.
    pub fn add_system<W: Handle, const N: usize>(
        &mut self,
        system: &System,
        keeps_loops: bool,
        own: impl Fn(StateId) -> [W; N],
    ) -> [Places; N] {
        let edges = |state: StateId| {
            let edges = system.rows[state]
                .iter()
                .filter_map(|&(column, mass)| Some((column.state()?, mass)));
            edges.filter(move |&(target, _)| keeps_loops || target != state)
        };
        // Rows of equal length in a run let a processor predict where each ends.
        let mut order: Vec<StateId> = system.states().collect();
        order[system.outputs()..].sort_by_key(|&state| edges(state).count());
        let numbers = positions(&order);
        self.origins.extend(order.iter().filter_map(|&state| system.origin(state)));
        let mut lists = [const { Places::new() }; N];
        for state in order {
            self.add_row(edges(state).map(|(target, weight)| (numbers[target], weight)));
            for (list, weight) in lists.iter_mut().zip(own(state)) {
                list.push(self.place(weight));
            }
        }
        lists
    }

    pub fn add_row(&mut self, edges: impl IntoIterator<Item = (StateId, Mass)>) {
        let before = self.rows.edges.len();
        for (target, weight) in edges {
            let edge = [target.index() as u32, self.place(weight)];
            self.rows.edges.push(edge);
        }
        self.rows.lengths.push((self.rows.edges.len() - before) as u32);
    }

    /// The places of one weight of each of some states.
    pub fn list(&mut self, states: &[StateId], weight: impl FnMut(StateId) -> Mass) -> Places {
        states.iter().copied().map(weight).map(|weight| self.place(weight)).collect::<Vec<_>>()
    }

    pub fn are_constant(&self, circuit: &Circuit) -> bool {
        self.weights.iter().all(|&weight| circuit.is_constant(weight))
    }

    /// The tolerance of a loop over these weights that gives so many outputs.
    pub fn tolerance(&self, circuit: &Circuit, outputs: usize, accuracy: f64) -> Tolerance {
        Tolerance { outputs, accuracy, input_error: input_error(circuit, &self.weights) }
    }

    pub fn call(self, algorithm: Algorithm) -> Call {
        let kernel = Kernel { rows: self.rows, algorithm, origins: Origins(self.origins) };
        Call { kernel: Arc::new(kernel), weights: self.weights }
    }

    /// The first outputs of a loop that can fail. `None` if it runs at build time, and fails there.
    pub fn run(
        self,
        circuit: &mut Circuit,
        algorithm: Algorithm,
        outputs: usize,
    ) -> Option<Vec<Mass>> {
        outputs_of(circuit, self.call(algorithm), outputs)
    }
}

/// The first outputs of a call that can fail. `None` if it runs at build time, and fails there.
pub fn outputs_of(circuit: &mut Circuit, call: Call, count: usize) -> Option<Vec<Mass>> {
    let outputs = circuit.call(call, 0..count);
    let has_failed = outputs.iter().filter_map(|&output| circuit.value(output)).any(Scalar::is_nan);
    (!has_failed).then_some(outputs)
}

pub fn input_error(circuit: &Circuit, weights: &[Node]) -> Margin {
    Margin::new(weights.iter().map(|&weight| circuit.error(weight)).fold(0.0, f64::max))
}

/// The place of each state in an order of them all.
pub fn positions(order: &[StateId]) -> Vec<StateId> {
    let mut positions = order.to_vec();
    for (position, &state) in StateId::below(order.len()).zip(order) {
        positions[state] = position;
    }
    positions
}
