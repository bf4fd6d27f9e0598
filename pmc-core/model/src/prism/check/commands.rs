//! Checks the commands of each module, and groups them by their action.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use rustc_hash::FxHashMap;

use super::modules::{Instance, declarations};
use super::rate_guard;
use super::scope::Scope;
use crate::prism::syntax::ast::{self, Type};
use crate::{Branch, Command, Group, Origin, SyncVector, Time, Update, Variable};
use crate::{Expr, Kind};

/// Checks all commands, and returns a group for each module and action.
pub fn groups<'a>(
    scope: &mut Scope<'a>,
    model: &'a ast::Model,
    instances: &[Instance<'a>],
    variables: &[Variable],
) -> Vec<Group> {
    let owners: Vec<_> = declarations(model, instances)
        .map(|(_, owner)| owner.map(|owner| owner.name.text.as_str()))
        .collect();
    let mut groups = Vec::new();
    for instance in instances {
        scope.rename(instance.renaming.clone());
        let checker = CommandChecker { module: &instance.name.text, variables, owners: &owners };
        let mut by_action: BTreeMap<_, Vec<Command>> = BTreeMap::new();
        for command in instance.commands {
            let action = command.action.as_ref().map(|action| instance.renamed(&action.text));
            by_action.entry(action).or_default().extend(checker.command(scope, command));
        }
        groups.extend(by_action.into_iter().map(|(action, commands)| Group {
            module: instance.name.text.clone(),
            action: action.map(str::to_owned),
            commands,
        }));
    }
    scope.rename(FxHashMap::default());
    groups
}

/// Fails if a delay would synchronise. In an `ma`, a name on a delay is only for rewards, as in
/// Storm.
pub fn refuse_synchronised_delays(groups: &[Group], moves: &[SyncVector]) -> Result<()> {
    let shared = moves.iter().filter(|step| step.groups.len() > 1).flat_map(|step| &step.groups);
    match shared.flat_map(|&group| &groups[group].commands).find(|command| command.is_delay) {
        None => Ok(()),
        Some(delay) => Err(Diagnostic::new(
            delay.origin.span,
            "a delay cannot synchronise with another module",
        )
        .help("give it a name of its own, and synchronise on an action that follows it")),
    }
}

/// Checks the commands of one module.
struct CommandChecker<'s> {
    module: &'s str,
    variables: &'s [Variable],
    /// The module that each variable belongs to, or `None` for a global variable.
    owners: &'s [Option<&'s str>],
}

impl CommandChecker<'_> {
    /// Checks a command. Errors are recorded in `scope`, and `None` means that the guard has one.
    fn command<'a>(&self, scope: &mut Scope<'a>, command: &'a ast::Command) -> Option<Command> {
        if command.markovian && scope.model_type.time() == Time::Discrete {
            scope.errors.add(
                *Diagnostic::new(command.span, "a `dtmc` or an `mdp` has no Markovian commands")
                    .help("start the command with `[]`"),
            );
        }
        let is_delay = command.markovian
            || (scope.model_type.time() == Time::Continuous && !scope.model_type.has_choices());
        let guard = scope.attempt(|scope| scope.typed(&command.guard, Type::Bool));
        let branches: Vec<Branch> = command
            .branches
            .iter()
            .map_while(|branch| scope.attempt(|scope| self.branch(scope, branch)))
            .collect();
        let weights: Vec<&Expr> = branches.iter().map(|branch| &branch.weight).collect();
        let (guard, positive_factors) =
            if is_delay { rate_guard::split(guard?, &weights) } else { (guard?, Vec::new()) };
        scope.attempt(|scope| scope.refuse_params(&guard, "a guard"))?;
        let origin = Origin { span: command.span, name: None };
        Some(Command {
            is_delay,
            guard,
            positive_factors,
            branches,
            distributions: Vec::new(),
            origin,
        })
    }

    fn branch<'a>(&self, scope: &mut Scope<'a>, branch: &'a ast::Branch) -> Result<Branch> {
        scope.terms_left = scope.terms_left.saturating_sub(1);
        let weight = match &branch.weight {
            Some(weight) => scope.typed(weight, Type::Double)?,
            None => Expr::new(Kind::Int(1), Type::Int, branch.span),
        };
        let mut updates: Vec<Update> = Vec::new();
        for ast::Definition { name, value } in &branch.updates {
            let (variable, ty) = self.target(scope, &name.text, name.span)?;
            if updates.iter().any(|update| update.variable == variable) {
                return Err(Diagnostic::new(
                    name.span,
                    format!("`{}` is updated twice in one branch", name.text),
                )
                .help("to choose between the two, separate them with `+`"));
            }
            let value = scope.structural(value, ty, "an update")?;
            updates.push(Update { variable, span: name.span.to(value.span), value });
        }
        Ok(Branch { weight, updates, span: branch.span })
    }

    /// The index and the type of the variable that an update names, which this module must be
    /// allowed to write.
    fn target<'a>(
        &self,
        scope: &mut Scope<'a>,
        name: &'a str,
        span: Span,
    ) -> Result<(usize, Type)> {
        let target = scope.bare(name, span)?;
        let Kind::Variable(variable) = target.kind else {
            return Err(Diagnostic::new(span, format!("`{name}` is not a variable"))
                .help("only variables can be updated"));
        };
        match self.owners[variable].filter(|&owner| owner != self.module) {
            None => Ok((variable, target.ty)),
            Some(owner) => {
                let name = &self.variables[variable].name;
                Err(Diagnostic::new(
                    span,
                    format!("`{}` updates `{name}`, which belongs to `{owner}`", self.module),
                )
                .help(format!("synchronise the modules on an action, or make `{name}` global")))
            }
        }
    }
}
