//! Merges the states that offer the same choices at every point: probabilistic bisimulation (Segala and Lynch).
//!
//! The signature of a choice is the fingerprint of a polynomial with an unknown for each block: the choice's
//! reward, plus each weight times the unknown of its target's block. The signature of a state is a product with one
//! factor for each of its distinct choices, so their order and repeats do not matter.

use pmc_base::graph::{ChoiceId, StateId};
use pmc_circuit::{Circuit, Fingerprint, Mass};
use pmc_model::Time;

use super::problem::{Next, Problem};
use crate::solve::system::partition::Partition;

impl Problem {
    /// The quotient under bisimulation. For a bounded question, `starts` has the last value of each state of the
    /// explored model, and states with different last values stay apart. Otherwise it is empty.
    pub(crate) fn lumped(self, circuit: &mut Circuit, starts: &[Mass]) -> Self {
        let model = &self.model;
        let field = circuit.field;
        let mut partition = Partition::by(model.states().map(|state| {
            let start =
                starts.get(self.origins[state].index()).map(|&start| circuit.fingerprint(start));
            (self.ends[state], start, model.time == Time::Continuous && model.is_urgent(state))
        }));
        let sources = model.sources(|_, _| ());
        let unknown = Fingerprint::of_symbol(u32::MAX, field);
        let mut is_touched = vec![false; self.size()];
        let mut touched = Vec::new();
        let mut choices = Vec::new();
        loop {
            while let Some(splitter) = partition.next_splitter() {
                let sources = partition.members(splitter).iter().flat_map(|&state| &sources[state]);
                for &(source, ()) in sources {
                    if !is_touched[source] {
                        is_touched[source] = true;
                        touched.push(source);
                    }
                }
            }
            if touched.is_empty() {
                break;
            }
            for &state in &touched {
                is_touched[state] = false;
            }
            // Sorted states read their rows in the order of memory.
            touched.sort_unstable();
            let of_choice = |choice: ChoiceId| {
                let term = |&(target, weight): &(StateId, Mass)| {
                    Fingerprint::of_symbol(partition.block_of[target], field)
                        .mul(circuit.fingerprint(weight), field)
                };
                model
                    .edges(choice)
                    .iter()
                    .map(term)
                    .fold(circuit.fingerprint(model.reward(choice)), |sum, term| {
                        sum.add(term, field)
                    })
            };
            let key = |state: StateId| {
                choices.clear();
                choices.extend(model.choices(state).map(of_choice));
                choices.sort();
                choices.dedup();
                let signature = choices.iter().fold(unknown, |product, &choice| {
                    product.mul(unknown.sub(choice, field), field)
                });
                (partition.block_of[state], signature, state)
            };
            let shared = touched.drain(..).filter(|&state| !partition.is_alone[state]);
            let mut keyed: Vec<_> = shared.map(key).collect();
            keyed.sort();
            for run in keyed.chunk_by(|a, b| a.0 == b.0) {
                partition.split(run);
            }
        }
        let firsts = partition.firsts();
        drop((sources, partition));
        if model.states().all(|state| firsts[state] == state) {
            return self;
        }
        self.redirected(circuit, |state| Next::State(firsts[state]))
    }
}
