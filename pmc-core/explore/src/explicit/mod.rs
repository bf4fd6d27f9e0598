//! The explicit model: states have choices, and choices have weighted edges.
//!
//! A chain is the case of one choice for each state. Whether time is discrete is a separate matter.
//! A model never changes: each transformation returns a new one.
//!
//! Read this file first. `transform.rs` and `product.rs` derive new models, while `qualitative.rs`,
//! `end_components.rs` and `urgent.rs` analyse the graph.

mod end_components;
mod product;
mod qualitative;
#[cfg(test)]
mod tests;
mod transform;
mod urgent;

use std::ops::Range;

pub use end_components::EndComponents;
use pmc_base::graph::{ChoiceId, Sparse, StateId, components};
use pmc_circuit::Mass;
use pmc_model::Time;
pub use product::Product;
pub use qualitative::{Graph, complement};
pub use urgent::ZenoCycle;

/// A Markov model as a sparse graph. The weights `W` are numbers during exploration, and masses
/// (nodes that are never negative) during solving.
#[derive(Clone, Debug)]
pub struct Explicit<W = Mass> {
    pub time: Time,
    /// How many of the first states are initial.
    initial: usize,
    /// None in a chain, whose choices are numbered as its states are.
    choices: Option<Choices>,
    /// The edges of each choice, sorted by target. Weights are probabilities, or the rates of a
    /// delay.
    edges: Sparse<ChoiceId, (StateId, W)>,
    /// What each choice earns: once, or for a delay in each unit of time. Empty if nothing does.
    rewards: Vec<W>,
}

/// Which choices each state has. A state without any stays for ever.
#[derive(Clone, Debug)]
pub struct Choices {
    /// The first choice of each state, followed by the total number of choices.
    firsts: Vec<ChoiceId>,
    /// Whether each choice is an instantaneous action in continuous time. A state with an action
    /// has no delay, since actions are urgent.
    is_action: Vec<bool>,
}

impl Default for Choices {
    fn default() -> Self {
        Self { firsts: vec![ChoiceId::new(0)], is_action: Vec::new() }
    }
}

impl Choices {
    /// Adds a state. For each of its choices, `are_actions` says whether it is an action.
    pub fn push(&mut self, are_actions: impl IntoIterator<Item = bool>) {
        self.is_action.extend(are_actions);
        self.firsts.push(ChoiceId::new(self.is_action.len()));
    }
}

impl<W: Copy> Explicit<W> {
    pub fn new(
        time: Time,
        initial: usize,
        choices: Option<Choices>,
        edges: Sparse<ChoiceId, (StateId, W)>,
    ) -> Self {
        let model = Self { time, initial, choices, edges, rewards: Vec::new() };
        debug_assert!(
            model
                .choices
                .as_ref()
                .is_none_or(|choices| choices.is_action.len() == model.choice_count())
        );
        debug_assert!(initial <= model.state_count());
        model
    }

    pub fn state_count(&self) -> usize {
        self.choices.as_ref().map_or(self.edges.rows(), |choices| choices.firsts.len() - 1)
    }

    pub fn choice_count(&self) -> usize {
        self.edges.rows()
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + Clone + use<W> {
        StateId::below(self.state_count())
    }

    pub fn initial_states(&self) -> impl Iterator<Item = StateId> + use<W> {
        StateId::below(self.initial)
    }

    pub fn is_initial(&self, state: StateId) -> bool {
        state.index() < self.initial
    }

    #[inline]
    fn choice_range(&self, state: StateId) -> Range<usize> {
        match &self.choices {
            None => state.index()..state.index() + 1,
            Some(Choices { firsts, .. }) => {
                firsts[state].index()..firsts[state.index() + 1].index()
            }
        }
    }

    #[inline]
    pub fn choices(
        &self,
        state: StateId,
    ) -> impl ExactSizeIterator<Item = ChoiceId> + Clone + use<W> {
        self.choice_range(state).map(ChoiceId::new)
    }

    /// Every choice, with its state.
    pub fn all_choices(&self) -> impl Iterator<Item = (StateId, ChoiceId)> + Clone {
        self.states().flat_map(|state| self.choices(state).map(move |choice| (state, choice)))
    }

    /// The single choice of a state of a chain.
    #[inline]
    pub fn only_choice(&self, state: StateId) -> ChoiceId {
        let choices = self.choice_range(state);
        debug_assert_eq!(choices.len(), 1, "only a chain has one choice in each state");
        ChoiceId::new(choices.start)
    }

    /// Whether a scheduler has anything to decide.
    pub fn is_nondeterministic(&self) -> bool {
        self.choices.is_some() && self.states().any(|state| self.choices(state).len() > 1)
    }

    pub fn is_action(&self, choice: ChoiceId) -> bool {
        self.choices.as_ref().is_some_and(|choices| choices.is_action[choice])
    }

    /// Whether a state has actions, so that no time passes in it.
    pub fn is_urgent(&self, state: StateId) -> bool {
        self.choices(state).next().is_some_and(|choice| self.is_action(choice))
    }

    #[inline]
    pub fn edges(&self, choice: ChoiceId) -> &[(StateId, W)] {
        &self.edges[choice]
    }

    /// The edges of all the choices of a state.
    #[inline]
    pub fn edges_from(&self, state: StateId) -> &[(StateId, W)] {
        self.edges.of_rows(self.choice_range(state))
    }

    pub fn edge_count(&self) -> usize {
        self.edges.entries().len()
    }

    /// The weight of every edge.
    pub fn weights(&self) -> impl Iterator<Item = W> {
        self.edges.entries().iter().map(|&(_, weight)| weight)
    }

    /// The successors of each state under any choice, sorted and without duplicates.
    pub fn successors(&self) -> Sparse<StateId, (StateId, ())> {
        let row = |state: StateId| {
            let mut targets: Vec<_> =
                self.edges_from(state).iter().map(|&(target, _)| (target, ())).collect();
            targets.sort_unstable();
            targets.dedup();
            targets
        };
        self.states().map(row).collect()
    }

    /// The strongly connected component of each state. No edge leads to a higher number.
    pub fn components(&self) -> Vec<u32> {
        components(self.state_count(), |state| self.edges_from(state))
    }

    /// The number of pairs of a state and a successor.
    pub fn transition_count(&self) -> usize {
        match self.choices {
            None => self.edges.entries().len(),
            Some(_) => {
                // Remembering the last source of each target counts parallel edges once.
                let mut last_source = vec![None; self.state_count()];
                let count_targets = |state: StateId| {
                    let edges = self.edges_from(state).iter();
                    edges.filter(|edge| last_source[edge.0].replace(state) != Some(state)).count()
                };
                self.states().map(count_targets).sum()
            }
        }
    }

    /// The edges into each state: their source, and what `label` makes of their choice and weight.
    pub fn sources<T: Copy>(
        &self,
        label: impl Fn(ChoiceId, W) -> T + Copy,
    ) -> Sparse<StateId, (StateId, T)> {
        let reversed = self.all_choices().flat_map(|(source, choice)| {
            self.edges(choice)
                .iter()
                .map(move |&(target, weight)| (target, (source, label(choice, weight))))
        });
        Sparse::grouped(self.state_count(), reversed)
    }
}

impl Explicit {
    /// Whether the weights of a choice are rates.
    pub fn is_delay(&self, choice: ChoiceId) -> bool {
        self.time == Time::Continuous && !self.is_action(choice)
    }

    pub fn has_rewards(&self) -> bool {
        !self.rewards.is_empty()
    }

    pub fn reward(&self, choice: ChoiceId) -> Mass {
        if self.rewards.is_empty() { Mass::ZERO } else { self.rewards[choice] }
    }
}
