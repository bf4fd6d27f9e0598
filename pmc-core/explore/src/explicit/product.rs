//! A model together with a memory of its path: the state of an automaton, or a counter.

use std::hash::Hash;

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::{Circuit, Mass, Truth};
use rustc_hash::FxHashMap;

use super::{Choices, Explicit};

/// The reachable part of the product of a model with a memory of type `M`.
pub struct Product<M> {
    pub model: Explicit,
    /// The original state and the memory behind each state of the product.
    pub pairs: Vec<(StateId, M)>,
    /// The original choice behind each choice of the product.
    pub choices: Vec<ChoiceId>,
    /// The states of the product for the pairs that it was started from.
    pub starts: Vec<StateId>,
}

impl<M> Product<M> {
    /// Computes a value for each state of the product from its original state and its memory.
    pub fn each<T>(&self, mut from_pair: impl FnMut(StateId, &M) -> T) -> Vec<T> {
        self.pairs.iter().map(|(state, memory)| from_pair(*state, memory)).collect()
    }
}

/// The transition function of a memory, as described at `Explicit::product`.
type NextMemories<'a, M, E> =
    dyn FnMut(&(StateId, M), ChoiceId, usize) -> Result<Vec<(M, Truth)>, E> + 'a;

impl Explicit {
    /// Builds the part of the product with a memory that is reachable from `starts`.
    ///
    /// For a pair and a choice, `step` returns the possible next memories, each with the truth
    /// under which it applies. If it returns none, the choice becomes a self-loop. `step` also gets
    /// the number of pairs so far, so that it can fail at a limit.
    pub fn product<M: Clone + Eq + Hash, E>(
        &self,
        circuit: &mut Circuit,
        starts: Vec<(StateId, M)>,
        step: &mut NextMemories<M, E>,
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
        let mut product_choices = Choices::default();
        let mut edges = Sparse::default();
        let mut choices = Vec::new();
        let mut row = Vec::new();
        for source in (0..).map(StateId::new) {
            let Some(pair) = pairs.get(source.index()).cloned() else { break };
            for choice in self.choices(pair.0) {
                let next = step(&pair, choice, pairs.len())?;
                if next.is_empty() {
                    row.push((source, Mass::ONE));
                }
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
            product_choices.push(self.choices(pair.0).map(|choice| self.is_action(choice)));
        }
        let model =
            Self::new(self.time, 0, self.choices.is_some().then_some(product_choices), edges);
        Ok(Product { model, pairs, choices, starts })
    }
}
