//! The best action in each state, by name.

use std::collections::BTreeSet;

use pmc_base::diagnostic::Source;
use pmc_base::graph::StateId;
use pmc_circuit::{Mass, Node};
use pmc_explore::{Action, StateSpace};
use pmc_model::{Group, Model, ModelType, Origin};
use rustc_hash::FxHashMap;

/// The bound that a policy depends on beside the state. What is left of it is the argument of the
/// circuit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// A bound of this many steps.
    Steps(u64),
    /// A bound of this much time.
    Time(Mass),
}

/// An optimal scheduler, as nodes of the circuit.
#[derive(Clone, Debug)]
pub struct Policy {
    /// The bound of the property, and the node for what is left of it. `None` if the policy depends
    /// only on the state.
    pub clock: Option<(Clock, Node)>,
    /// For each state of `Plan::states`, the place of the best action in its menu, or NaN.
    pub by_state: Vec<Node>,
}

/// The names of all actions, and which of them each state offers.
#[derive(Clone, Debug, Default)]
pub struct Actions {
    /// Sorted, without duplicates.
    pub names: Vec<String>,
    /// The lists of actions that states offer, as indices into `names`.
    pub menus: Vec<Vec<usize>>,
    /// The menu of each state of `Plan::states`.
    pub by_state: Vec<usize>,
}

impl Actions {
    /// Names the actions of the states in `order`, which is the order of `Plan::states`.
    pub fn new(model: &Model, space: &StateSpace, order: &[StateId], sources: &[Source]) -> Self {
        let mut numbers = FxHashMap::default();
        let mut menus = Vec::<Vec<String>>::new();
        let menu = |&state: &StateId| {
            *numbers
                .entry(space.actions(state).map(|(_, action)| action).collect::<Vec<_>>())
                .or_insert_with_key(|offered: &Vec<&Action>| {
                    menus.push(names(offered, model, sources));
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

/// Names the actions that one state offers. Renamed copies of a module share their line numbers, so
/// an action of a copy, or one whose name is ambiguous, gets its module's name as a prefix.
fn names(offered: &[&Action], model: &Model, sources: &[Source]) -> Vec<String> {
    let plain: Vec<String> =
        offered.iter().map(|action| name(action, offered, model, sources)).collect();
    let qualified = |(action, name): (&&Action, &String)| {
        let step = &model.moves[action.step];
        let has_line = |group: &&Group| {
            group.commands.iter().any(|command| command.origin == action.commands[0])
        };
        let is_copied = model.kind == ModelType::Mdp
            && step.action.is_none()
            && action.commands[0].name.is_none()
            && model.groups.iter().filter(has_line).count() > 1;
        if is_copied || plain.iter().filter(|&other| other == name).count() > 1 {
            format!("{}_{name}", model.groups[step.groups[0]].module)
        } else {
            name.clone()
        }
    };
    offered.iter().zip(&plain).map(qualified).collect()
}

/// The label of `action`, with the names or line numbers of its commands if the label does not tell
/// it from the other `offered` actions.
fn name(action: &Action, offered: &[&Action], model: &Model, sources: &[Source]) -> String {
    let label = |action: &Action| model.moves[action.step].action.as_deref();
    let is_unique =
        |name: &&str| offered.iter().filter(|other| label(other) == Some(name)).count() == 1;
    if let Some(name) = label(action).filter(is_unique) {
        return name.to_owned();
    }
    let place = |Origin { span, name }: &Origin| {
        if let Some(name) = name {
            return name.to_string();
        }
        let line = span.line(sources);
        let others = offered.iter().flat_map(|other| &other.commands);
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
