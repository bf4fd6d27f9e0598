//! The actions of a model with choices, as they were written.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::{ChoiceId, StateId};
use pmc_model::{Model, ModelType, Origin};
use rustc_hash::FxHashMap;

use super::StateSpace;
use crate::explicit::{Graph, ZenoCycle};

/// The commands of the model that make up one nondeterministic choice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    /// The index of its synchronisation vector.
    pub step: usize,
    /// One command from each module that takes part.
    pub commands: Vec<Origin>,
}

/// The action behind each choice, with equal actions stored once. Empty in a chain.
#[derive(Debug, Default)]
pub struct Actions {
    distinct: Vec<Action>,
    indices: FxHashMap<Action, u32>,
    /// For each choice, an index into `distinct`. It is `u32::MAX` for a delay, and for the
    /// self-loop of a deadlock.
    by_choice: Vec<u32>,
}

impl Actions {
    /// Records the action of the next choice: `None` for a delay or the self-loop of a deadlock.
    pub fn push(&mut self, action: Option<&Action>) {
        let index = action.map_or(u32::MAX, |action| self.intern(action));
        self.by_choice.push(index);
    }

    fn intern(&mut self, action: &Action) -> u32 {
        if let Some(&index) = self.indices.get(action) {
            return index;
        }
        let index = self.distinct.len() as u32;
        self.distinct.push(action.clone());
        self.indices.insert(action.clone(), index);
        index
    }

    /// The number of distinct actions.
    pub fn count(&self) -> usize {
        self.distinct.len()
    }

    fn get(&self, choice: ChoiceId) -> Option<&Action> {
        self.distinct.get(*self.by_choice.get(choice.index())? as usize)
    }
}

impl StateSpace {
    /// The choices of a state that stand for an action, each with that action.
    pub fn actions(&self, state: StateId) -> impl Iterator<Item = (ChoiceId, &Action)> + Clone {
        let action = |choice: ChoiceId| Some((choice, self.actions.get(choice)?));
        self.explicit.choices(state).filter_map(action)
    }

    /// Fails if a scheduler of a Markov automaton can take actions for ever, since time would stop.
    pub(super) fn refuse_zeno(&self, model: &Model) -> Result<()> {
        const SHOWN: usize = 8;
        let explicit = &self.explicit;
        if model.kind != ModelType::Ma || explicit.urgent_order().is_ok() {
            return Ok(());
        }
        let stays = Graph::new(explicit, &|_| true)
            .end_components(true, &|choice| explicit.is_action(choice))
            .stays;
        let Err(ZenoCycle(cycle)) = explicit.restricted(|_, choice| stays[choice]).urgent_order()
        else {
            return Ok(());
        };
        let describe = |&state: &StateId| model.describe(&self.states.values(state));
        let shown = cycle
            .iter()
            .take(SHOWN)
            .map(describe)
            .chain((cycle.len() > SHOWN).then(|| "...".to_owned()));
        let states: Vec<String> = shown.chain([describe(&cycle[0])]).collect();
        let closes = |choice: ChoiceId| {
            stays[choice] && explicit.edges(choice).iter().any(|&(target, _)| target == cycle[0])
        };
        let closing = self.actions(cycle[cycle.len() - 1]).find(|&(choice, _)| closes(choice));
        let span = closing.map_or(model.span, |(_, action)| action.commands[0].span);
        let message =
            format!("the model is Zeno: a cycle of actions can stop time: {}", states.join(" -> "));
        Err(Diagnostic::new(span, message).help(model.hints.zeno))
    }
}
