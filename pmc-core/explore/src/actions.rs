//! The actions of a model with choices, as they were written.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::{ChoiceId, StateId};
use pmc_model::{Model, ModelType, Origin};
use rustc_hash::FxHashMap;

use super::StateSpace;
use crate::explicit::{Graph, ZenoCycle};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Action {
    /// The index of its synchronisation vector.
    pub step: usize,
    /// One command from each module that takes part.
    pub commands: Vec<Origin>,
}

/// What each choice was written as. Empty in a chain.
#[derive(Debug, Default)]
pub struct Actions {
    distinct: Vec<Action>,
    places: FxHashMap<Action, u32>,
    /// A place past `distinct` for a delay, and for the self-loop of a deadlock.
    of_choices: Vec<u32>,
}

impl Actions {
    /// That of the next choice.
    pub fn push(&mut self, action: Option<&Action>) {
        let place = |action: &Action| {
            self.places.get(action).copied().unwrap_or_else(|| {
                self.distinct.push(action.clone());
                *self.places.entry(action.clone()).or_insert(self.distinct.len() as u32 - 1)
            })
        };
        let place = action.map_or(u32::MAX, place);
        self.of_choices.push(place);
    }

    /// How many different ones there are.
    pub fn count(&self) -> usize {
        self.distinct.len()
    }

    fn of(&self, choice: ChoiceId) -> Option<&Action> {
        self.distinct.get(*self.of_choices.get(choice.index())? as usize)
    }
}

impl StateSpace {
    /// Those of a state, each with its choice.
    pub fn actions(&self, state: StateId) -> impl Iterator<Item = (ChoiceId, &Action)> + Clone {
        let action = |choice: ChoiceId| Some((choice, self.actions.of(choice)?));
        self.explicit.choices(state).filter_map(action)
    }

    /// It is an error if a scheduler can take actions for ever, since time would stop.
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
