//! The best action in each state, by name.

use std::collections::BTreeSet;

use pmc_base::diagnostic::Source;
use pmc_base::graph::StateId;
use pmc_circuit::{Mass, Node};
use pmc_explore::{Action, StateSpace};
use pmc_model::{Group, Model, ModelType, Origin};
use rustc_hash::FxHashMap;

/// What a policy must know beside the state. It is the argument of the circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// The steps that are left of so many.
    Steps(u64),
    /// The time that is left of so much.
    Time(Mass),
}

#[derive(Clone, Debug)]
pub struct Policy {
    /// What it must know beside the state, and the node that stands for that.
    pub clock: Option<(Clock, Node)>,
    /// For each state of `Plan::states`, the place of the best action in its menu, or NaN.
    pub by_state: Vec<Node>,
}

#[derive(Clone, Debug, Default)]
pub struct Actions {
    /// In order.
    pub names: Vec<String>,
    /// The lists of actions that states offer, as places in `names`.
    pub menus: Vec<Vec<usize>>,
    /// The menu of each state of `Plan::states`.
    pub by_state: Vec<usize>,
}

impl Actions {
    /// `order` is that of `Plan::states`.
    pub fn new(model: &Model, space: &StateSpace, order: &[StateId], sources: &[Source]) -> Self {
        let mut numbers = FxHashMap::default();
        let mut menus = Vec::<Vec<String>>::new();
        let menu = |&state: &StateId| {
            *numbers
                .entry(space.actions(state).map(|own| own.1).collect::<Vec<_>>())
                .or_insert_with_key(|rivals: &Vec<&Action>| {
                    menus.push(names(rivals, model, sources));
                    menus.len() - 1
                })
        };
        let by_state: Vec<_> = order.iter().map(menu).collect();
        let names: Vec<String> =
            menus.iter().flatten().collect::<BTreeSet<_>>().into_iter().cloned().collect();
        let places = |menu: &Vec<String>| {
            menu.iter().map(|name| names.partition_point(|other| other < name)).collect::<Vec<_>>()
        };
        Self { menus: menus.iter().map(places).collect(), names, by_state }
    }
}

/// The copies of a module share their lines, so there an action starts with the module that it is of.
fn names(rivals: &[&Action], model: &Model, sources: &[Source]) -> Vec<String> {
    let plain: Vec<String> =
        rivals.iter().map(|action| name(action, rivals, model, sources)).collect();
    let qualified = |(action, own): (&&Action, &String)| {
        let step = &model.moves[action.step];
        let has_line = |group: &&Group| {
            group.commands.iter().any(|command| command.origin == action.commands[0])
        };
        let is_copied = model.kind == ModelType::Mdp
            && step.action.is_none()
            && action.commands[0].name.is_none()
            && model.groups.iter().filter(has_line).count() > 1;
        match is_copied || plain.iter().filter(|&other| other == own).count() > 1 {
            true => format!("{}_{own}", model.groups[step.groups[0]].module),
            false => own.clone(),
        }
    };
    rivals.iter().zip(&plain).map(qualified).collect()
}

/// Its label, with the names or the lines of its commands if that does not tell it from the other actions of its state.
fn name(action: &Action, rivals: &[&Action], model: &Model, sources: &[Source]) -> String {
    let label = |action: &Action| model.moves[action.step].action.as_deref();
    let is_unique =
        |name: &&str| rivals.iter().filter(|other| label(other) == Some(name)).count() == 1;
    if let Some(name) = label(action).filter(is_unique) {
        return name.to_owned();
    }
    let place = |Origin { span, name }: &Origin| {
        if let Some(name) = name {
            return name.to_string();
        }
        let line = span.line(sources);
        let others = rivals.iter().flat_map(|other| &other.commands);
        let earlier = others
            .map(|other| other.span)
            .filter(|other| other.start < span.start && other.line(sources) == line);
        format!("line_{line}{}", "_next".repeat(earlier.count()))
    };
    label(action)
        .map(str::to_owned)
        .into_iter()
        .chain(action.commands.iter().map(place))
        .collect::<Vec<_>>()
        .join("_")
}
