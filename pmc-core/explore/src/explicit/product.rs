//! A model together with a memory of its path: the state of an automaton, or a counter.

use std::hash::Hash;

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::{Circuit, Mass, Truth};
use rustc_hash::FxHashMap;

use super::{Choices, Explicit};

pub struct Product<M> {
    pub model: Explicit,
    /// The state and the memory that each of its states is.
    pub pairs: Vec<(StateId, M)>,
    /// The choice that each of its choices is.
    pub choices: Vec<ChoiceId>,
    /// The numbers of the pairs that it was started from.
    pub starts: Vec<StateId>,
}

impl<M> Product<M> {
    /// Something for each state, from its pair.
    pub fn each<T>(&self, mut of: impl FnMut(StateId, &M) -> T) -> Vec<T> {
        self.pairs.iter().map(|(state, memory)| of(*state, memory)).collect()
    }
}

type Step<'a, M, E> = dyn FnMut(&(StateId, M), ChoiceId, usize) -> Result<Vec<(M, Truth)>, E> + 'a;

impl Explicit {
    /// `step` gives the next memories, each with the truth under which it is that. Where it gives none, the
    /// path stays for ever. It is also told how many pairs there are, and may refuse to go on.
    pub fn product<M: Clone + Eq + Hash, E>(
        &self,
        circuit: &mut Circuit,
        starts: Vec<(StateId, M)>,
        step: &mut Step<M, E>,
    ) -> Result<Product<M>, E> {
        let mut numbers = FxHashMap::default();
        let mut pairs = Vec::new();
        let mut number = |pair: (StateId, M), pairs: &mut Vec<(StateId, M)>| {
            *numbers.entry(pair).or_insert_with_key(|pair| {
                pairs.push(pair.clone());
                StateId::new(pairs.len() - 1)
            })
        };
        let starts: Vec<_> = starts.into_iter().map(|pair| number(pair, &mut pairs)).collect();
        let mut own_choices = Choices::default();
        let mut edges = Sparse::default();
        let mut choices = Vec::new();
        let mut row = Vec::new();
        for own in (0..).map(StateId::new) {
            let Some(pair) = pairs.get(own.index()).cloned() else { break };
            for choice in self.choices(pair.0) {
                let next = step(&pair, choice, pairs.len())?;
                row.extend(next.is_empty().then_some((own, Mass::ONE)));
                for (memory, holds) in next {
                    for &(target, weight) in
                        self.edges(choice).iter().filter(|edge| edge.1 != Mass::ZERO)
                    {
                        row.push((
                            number((target, memory.clone()), &mut pairs),
                            circuit.product(holds, weight),
                        ));
                    }
                }
                row.sort_unstable();
                edges.push(row.drain(..));
                choices.push(choice);
            }
            own_choices.push(self.choices(pair.0).map(|choice| self.is_action(choice)));
        }
        let model = Self::new(self.time, 0, self.choices.is_some().then_some(own_choices), edges);
        Ok(Product { model, pairs, choices, starts })
    }
}
