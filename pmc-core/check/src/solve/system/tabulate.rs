//! Writes rows of masses as the tables of a kernel, a loop in the runtime.
//!
//! The tables are constant. They refer to each weight by its *place*, an index into a list of circuit nodes
//! that is evaluated before the kernel runs.

use std::sync::Arc;

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::kernel::{Algorithm, Origins, Places, Rows, Tolerance};
use pmc_circuit::{Call, Circuit, Handle, Kernel, Margin, Mass, Node};
use rustc_hash::FxHashMap;

use super::System;

/// The tables of a kernel, while they are being built.
#[derive(Default)]
pub struct Tables {
    pub rows: Rows,
    /// The nodes that the kernel takes as its inputs.
    pub weights: Vec<Node>,
    /// The model's state for each row, where that is known.
    pub origins: Vec<StateId>,
    places: FxHashMap<Node, u32>,
}

impl Tables {
    /// The index of a weight in `weights`. The weight is appended if it is new.
    pub fn place(&mut self, weight: impl Handle) -> u32 {
        *self.places.entry(weight.node()).or_insert_with(|| {
            self.weights.push(weight.node());
            self.weights.len() as u32 - 1
        })
    }

    /// Adds a row for each state. Returns, for each of the `N` results of `state_weights`, a list of its
    /// places in the order of the rows. The wanted states keep their numbers, and the others are reordered.
    pub fn add_system<W: Handle, const N: usize>(
        &mut self,
        system: &System,
        keeps_loops: bool,
        state_weights: impl Fn(StateId) -> [W; N],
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
            for (list, weight) in lists.iter_mut().zip(state_weights(state)) {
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

    /// The place of `weight(state)` for each of `states`.
    pub fn list(&mut self, states: &[StateId], mut weight: impl FnMut(StateId) -> Mass) -> Places {
        states.iter().map(|&state| self.place(weight(state))).collect()
    }

    pub fn are_constant(&self, circuit: &Circuit) -> bool {
        self.weights.iter().all(|&weight| circuit.is_constant(weight))
    }

    /// The tolerance of a kernel that reads these weights and has `outputs` outputs.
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

/// A bound on the relative error of every one of `weights`.
pub fn input_error(circuit: &Circuit, weights: &[Node]) -> Margin {
    Margin::new(weights.iter().map(|&weight| circuit.error(weight)).fold(0.0, f64::max))
}

/// The inverse of a permutation: the position of each state in `order`.
pub fn positions(order: &[StateId]) -> Vec<StateId> {
    let mut positions = order.to_vec();
    for (position, &state) in StateId::below(order.len()).zip(order) {
        positions[state] = position;
    }
    positions
}
