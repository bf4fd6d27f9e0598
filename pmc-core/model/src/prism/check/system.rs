//! Works out which commands move together, from the `system` block or from shared actions.

use std::collections::BTreeSet;

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use rustc_hash::FxHashMap;

use crate::prism::syntax::ast::{self, Name, System};
use crate::{Group, SyncVector};

/// The synchronisation vectors of the model. Without a `system` block, all modules run in parallel
/// and synchronise on the actions that they share.
pub fn moves(model: &ast::Model, groups: &[Group], limits: Limits) -> Result<Vec<SyncVector>> {
    let mut composer =
        Composer { model, groups, limits, depth: 0, used: Vec::new(), open: Vec::new() };
    let Some((_, main)) =
        model.systems.iter().find(|(name, _)| name.is_none()).or(model.systems.first())
    else {
        return model.modules.iter().try_fold(Vec::new(), |all, module| {
            let module_moves = composer.module(&module.name)?;
            composer.parallel(all, module_moves, None)
        });
    };
    let moves = composer.compose(main)?;
    match model.modules.iter().find(|module| !composer.used.contains(&module.name.text.as_str())) {
        None => Ok(moves),
        Some(ast::Module { name, .. }) => Err(Diagnostic::new(
            name.span,
            format!("the `system` block leaves out the module `{}`", name.text),
        )
        .help("each module must stand in it exactly once")),
    }
}

struct Composer<'a> {
    model: &'a ast::Model,
    groups: &'a [Group],
    limits: Limits,
    depth: u32,
    /// The modules that have been composed so far. Each must stand in the system exactly once.
    used: Vec<&'a str>,
    /// The named systems that are being expanded.
    open: Vec<&'a str>,
}

impl<'a> Composer<'a> {
    /// The moves of `system`. This guards the depth of the recursion, and `combine` does the work.
    fn compose(&mut self, system: &'a System) -> Result<Vec<SyncVector>> {
        if self.depth == self.limits.depth {
            let message = format!(
                "the `system` blocks are nested deeper than the limit of {} levels",
                self.limits.depth
            );
            return Err(Diagnostic::new(self.model.span, message)
                .help(help!["raise the limit with ", Flag::MaxDepth]));
        }
        self.depth += 1;
        let moves = self.combine(system);
        self.depth -= 1;
        moves
    }

    fn combine(&mut self, system: &'a System) -> Result<Vec<SyncVector>> {
        match system {
            System::Module(name) => self.module(name),
            System::Named(name) => self.named(name),
            System::Parallel(sides, actions) => {
                let left = self.compose(&sides[0])?;
                let right = self.compose(&sides[1])?;
                for action in actions.iter().flatten() {
                    self.require_action(action, left.iter().chain(&right))?;
                }
                self.parallel(left, right, actions.as_deref())
            }
            System::Hide(inner, actions) => {
                self.relabel(inner, actions.iter().map(|old| (old, None)).collect())
            }
            System::Rename(inner, pairs) => {
                self.relabel(inner, pairs.iter().map(|(old, new)| (old, Some(new))).collect())
            }
        }
    }

    /// The moves of one module alone: one for each of its groups.
    fn module(&mut self, name: &'a Name) -> Result<Vec<SyncVector>> {
        let modules = self.model.modules.iter().map(|module| module.name.text.as_str());
        if !modules.clone().any(|known| known == name.text) {
            return Err(Diagnostic::new(name.span, format!("unknown module `{}`", name.text))
                .suggest(&name.text, modules));
        } else if self.used.contains(&name.text.as_str()) {
            return Err(Diagnostic::new(
                name.span,
                format!("the module `{}` appears twice", name.text),
            )
            .help("for a second copy, define a module by renaming"));
        }
        self.used.push(&name.text);
        let groups = self.groups.iter().enumerate().filter(|(_, group)| group.module == name.text);
        Ok(groups
            .map(|(index, group)| SyncVector { action: group.action.clone(), groups: vec![index] })
            .collect())
    }

    fn named(&mut self, name: &'a Name) -> Result<Vec<SyncVector>> {
        let named = self
            .model
            .systems
            .iter()
            .filter_map(|(name, system)| Some((name.as_ref()?.text.as_str(), system)));
        let Some((_, system)) = named.clone().find(|(known, _)| *known == name.text) else {
            let error = Diagnostic::new(name.span, format!("unknown system \"{}\"", name.text));
            return Err(error.suggest(&name.text, named.map(|(known, _)| known)));
        };
        if self.open.contains(&name.text.as_str()) {
            return Err(Diagnostic::new(
                name.span,
                format!("the system \"{}\" contains itself", name.text),
            )
            .help("break the cycle of definitions"));
        }
        self.open.push(&name.text);
        let moves = self.compose(system);
        self.open.pop();
        moves
    }

    /// Checks that `action` is the action of one of `moves`, or of some command.
    fn require_action<'m>(
        &self,
        action: &Name,
        moves: impl Iterator<Item = &'m SyncVector>,
    ) -> Result<()> {
        let mut actions: Vec<&str> = moves.filter_map(|step| step.action.as_deref()).collect();
        actions.extend(self.groups.iter().filter_map(|group| group.action.as_deref()));
        if actions.contains(&action.text.as_str()) {
            Ok(())
        } else {
            Err(Diagnostic::new(action.span, format!("unknown action `{}`", action.text))
                .suggest(&action.text, actions))
        }
    }

    /// The moves of `inner`, with each action in `changes` renamed, or hidden for `None`.
    fn relabel(
        &mut self,
        inner: &'a System,
        changes: Vec<(&Name, Option<&Name>)>,
    ) -> Result<Vec<SyncVector>> {
        let mut moves = self.compose(inner)?;
        for (old, _) in &changes {
            self.require_action(old, moves.iter())?;
        }
        for step in &mut moves {
            if let Some((_, new)) =
                changes.iter().find(|(old, _)| step.action.as_ref() == Some(&old.text))
            {
                step.action = new.map(|new| new.text.clone());
            }
        }
        Ok(moves)
    }

    /// The moves of two systems in parallel. They synchronise on `actions` or, for `None`, on all
    /// that both have.
    fn parallel(
        &self,
        left: Vec<SyncVector>,
        right: Vec<SyncVector>,
        actions: Option<&[Name]>,
    ) -> Result<Vec<SyncVector>> {
        let mut partners = FxHashMap::<&String, Vec<&SyncVector>>::default();
        for step in &right {
            if let Some(action) = &step.action {
                partners.entry(action).or_default().push(step);
            }
        }
        let shared: BTreeSet<String> = match actions {
            Some(actions) => actions.iter().map(|name| name.text.clone()).collect(),
            None => left
                .iter()
                .flat_map(|step| &step.action)
                .filter(|action| partners.contains_key(action))
                .cloned()
                .collect(),
        };
        let is_shared =
            |step: &SyncVector| step.action.as_ref().is_some_and(|action| shared.contains(action));
        let (waiting, mut moves): (Vec<SyncVector>, Vec<SyncVector>) =
            left.into_iter().partition(is_shared);
        moves.extend(right.iter().filter(|step| !is_shared(step)).cloned());
        let mut terms = 0;
        for first in &waiting {
            for second in first.action.iter().filter_map(|action| partners.get(action)).flatten() {
                let groups = [&first.groups[..], &second.groups].concat();
                terms += groups.len() as u64;
                moves.push(SyncVector { action: first.action.clone(), groups });
            }
            if terms > self.limits.terms {
                let message = format!(
                    "the ways in which the modules synchronise have more than the limit of {} terms",
                    self.limits.terms
                );
                return Err(Diagnostic::new(self.model.span, message).help(help![
                    "rename fewer actions to the same name, or raise the limit with ",
                    Flag::MaxTerms
                ]));
            }
        }
        Ok(moves)
    }
}
