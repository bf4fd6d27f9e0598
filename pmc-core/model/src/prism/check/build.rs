//! Checks a whole model with its properties and the user's settings.

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span};

use super::modules::{self, Instance};
use super::overrides::{Overrides, declare_constants, fixed_constants, locate};
use super::properties::{check_properties, declare_formulas};
use super::scope::{Namespace, Scope};
use super::{commands, system};
use crate::prism::syntax::ast::{self, Definition, Earner, Name, Type};
use crate::{Hints, Model, ModelType, RewardItem, Rewards, SyncVector};

const HINTS: Hints = Hints {
    command: "command",
    init: "the `init` block",
    overlap: "as in PRISM, one of them is chosen uniformly at random",
    deadlock: "as in PRISM, such a deadlock gets a self-loop; write `[] ... -> true;` if you mean that",
    zeno: "put a delay, with `<>`, into the cycle",
    unweighted_branch: "a branch without a probability counts as 1; updates of one branch are joined by `&`",
};

/// Checks a model with its properties and settings. `wanted` has the indices of the properties to
/// check.
pub fn check(
    model: &ast::Model,
    properties: &ast::Properties,
    wanted: &[usize],
    overrides: &Overrides,
    limits: Limits,
) -> Result<Model> {
    let span = model.kind.as_ref().map_or(model.span, |name| name.span);
    let mut scope = Scope::new(model_type(model)?, span, limits);
    let checked = check_in(&mut scope, model, properties, wanted, overrides, span);
    scope.errors.finish(checked)
}

/// Runs all stages in order. The result is incomplete if `scope` has errors afterwards.
fn check_in<'a>(
    scope: &mut Scope<'a>,
    model: &'a ast::Model,
    properties: &'a ast::Properties,
    wanted: &[usize],
    overrides: &'a Overrides,
    span: Span,
) -> Result<Model> {
    let constants: Vec<_> =
        model.definitions.constants.iter().chain(&properties.definitions.constants).collect();
    let mut params = declare_constants(scope, &constants, overrides)?;
    let instances = Instance::all(model, scope.limits)?;
    modules::declare_variables(scope, model, &instances);
    declare_formulas(scope, &model.definitions);

    // A definition is checked even if nothing uses it.
    let defined = model.definitions.constants.iter().filter(|constant| constant.value.is_some());
    let others = model
        .definitions
        .formulas
        .iter()
        .chain(&overrides.constants)
        .map(|definition| &definition.name);
    for name in defined.map(|constant| &constant.name).chain(others) {
        scope.attempt(|scope| scope.bare(&name.text, name.span));
    }
    scope.attempt(|scope| locate(scope, &mut params, overrides));

    let variables = modules::variables(scope, model, &instances);
    let groups = commands::groups(scope, model, &instances, &variables);
    let moves = system::moves(model, &groups, scope.limits)?;
    if scope.model_type.has_choices() {
        scope.attempt(|_| commands::refuse_synchronised_delays(&groups, &moves));
    }
    let init = model.init.as_ref().and_then(|init| {
        scope.attempt(|scope| scope.structural(init, Type::Bool, "the `init` block"))
    });
    let rewards: Vec<_> = model
        .rewards
        .iter()
        .filter_map(|rewards| scope.attempt(|scope| reward_structure(scope, rewards, &moves)))
        .collect();

    scope.in_properties = true;
    declare_formulas(scope, &properties.definitions);
    let label = |Definition { name, value }: &'a Definition| {
        let expr =
            scope.attempt(|scope| scope.lookup(Namespace::Quoted, &name.text, value.span))?;
        Some((name.text.clone(), expr))
    };
    // Where only some properties are wanted, the labels beside them are checked when they are used.
    let all_are_wanted = wanted.len() == properties.properties.len();
    let added_labels = properties.definitions.labels.iter().filter(|_| all_are_wanted);
    let labels: Vec<_> =
        model.definitions.labels.iter().chain(added_labels).filter_map(label).collect();
    let properties = check_properties(scope, &properties.properties, wanted);
    let constants = fixed_constants(scope, constants.iter().map(|constant| &constant.name));
    Ok(Model {
        constants,
        kind: scope.model_type,
        span,
        params,
        variables,
        init,
        groups,
        moves,
        rewards,
        labels,
        properties,
        hints: &HINTS,
    })
}

/// The declared model type. As in PRISM, a model that declares none is an MDP.
fn model_type(model: &ast::Model) -> Result<ModelType> {
    let Some(name) = &model.kind else { return Ok(ModelType::Mdp) };
    match name.text.as_str() {
        "dtmc" | "probabilistic" => Ok(ModelType::Dtmc),
        "ctmc" | "stochastic" => Ok(ModelType::Ctmc),
        "mdp" | "nondeterministic" => Ok(ModelType::Mdp),
        "ma" => Ok(ModelType::Ma),
        other => {
            Err(Diagnostic::new(name.span, format!("the model type `{other}` is not supported"))
                .help(
                    "if the model has no choices, or may resolve them uniformly, make it a `dtmc`",
                ))
        }
    }
}

fn reward_structure<'a>(
    scope: &mut Scope<'a>,
    rewards: &'a ast::Rewards,
    moves: &[SyncVector],
) -> Result<Rewards> {
    let name = rewards.name.as_ref().map(|name| name.text.clone());
    if let Some(Name { text, span }) =
        rewards.name.as_ref().filter(|_| scope.reward_names.contains(&name))
    {
        return Err(Diagnostic::new(
            *span,
            format!("there is already a reward structure \"{text}\""),
        )
        .help("give this one another name"));
    }
    scope.reward_names.push(name);
    let item = |scope: &mut Scope<'a>, item: &'a ast::RewardItem| {
        let moves = match &item.earner {
            Earner::State => None,
            Earner::Transition(action) => Some(earning_moves(action.as_ref(), moves)?),
        };
        let guard = scope.structural(&item.guard, Type::Bool, "the guard of a reward")?;
        Ok(RewardItem {
            moves,
            guard,
            value: scope.typed(&item.value, Type::Double)?,
            is_mean: false,
        })
    };
    Ok(Rewards {
        items: rewards
            .items
            .iter()
            .filter_map(|written| scope.attempt(|scope| item(scope, written)))
            .collect(),
    })
}

/// The indices of the moves that have `action`. A named action that no move has is an error.
fn earning_moves(action: Option<&Name>, moves: &[SyncVector]) -> Result<Vec<usize>> {
    let text = action.map(|name| &name.text);
    let earning: Vec<usize> =
        (0..moves.len()).filter(|&index| moves[index].action.as_ref() == text).collect();
    match action {
        Some(Name { text, span }) if earning.is_empty() => {
            Err(Diagnostic::new(*span, format!("unknown action `{text}`"))
                .suggest(text, moves.iter().filter_map(|step| step.action.as_deref())))
        }
        _ => Ok(earning),
    }
}
