//! Lumping: merges states that behave alike at every point, by partition refinement in O(m log n).
//!
//! Invariant: states of different blocks are known to differ. At the end, those of one block have the same value.
//!
//! Two states stay together if their weights into every block, and their entries in every other
//! column, have the same fingerprint.

use pmc_circuit::{Circuit, Fingerprint};

use super::System;
use super::column::Column;
use super::partition::Partition;

impl System {
    /// The system with each block of equivalent states replaced by the block's first state.
    pub fn lumped(self, circuit: &mut Circuit) -> Self {
        // The first partition separates the states whose exits or payoffs differ.
        let mut partition = Partition::by(self.rows.iter().map(|row| {
            let outside = row.iter().filter(|entry| !entry.0.is_state());
            outside.map(|entry| (entry.0, circuit.fingerprint(entry.1))).collect::<Vec<_>>()
        }));
        let sources = self.rows.transposed();
        let mut weights = vec![None::<Fingerprint>; self.size()];
        let mut touched = Vec::new();
        while let Some(splitter) = partition.next_splitter() {
            let edges = partition.members(splitter).iter().flat_map(|&state| &sources[state]);
            for &(source, weight) in edges.filter(|edge| !partition.is_alone[edge.0]) {
                let total = weights[source].get_or_insert_with(|| {
                    touched.push(source);
                    Fingerprint::ZERO
                });
                *total = total.add(circuit.fingerprint(weight), circuit.field);
            }
            let mut keyed: Vec<_> = touched
                .drain(..)
                .filter_map(|state| {
                    Some((partition.block_of[state], weights[state].take()?, state))
                })
                .collect();
            keyed.sort_unstable();
            for run in keyed.chunk_by(|a, b| a.0 == b.0) {
                partition.split(run);
            }
        }
        let standins: Vec<Column> = partition.firsts().into_iter().map(Column::from).collect();
        drop((sources, partition));
        self.redirected(circuit, &standins)
    }
}
