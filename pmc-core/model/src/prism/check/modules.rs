//! Checks modules: their variables, with renaming carried out.

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use rustc_hash::FxHashMap;

use super::scope::{Meaning, Namespace, Scope};
use crate::Variable;
use crate::prism::syntax::ast::{self, Domain, ModuleBody, Name, Type};
use crate::{Expr, Kind};

/// A module as its written body and the renaming to apply to that.
#[derive(Clone)]
pub struct Instance<'a> {
    pub name: &'a Name,
    variables: &'a [ast::Variable],
    pub commands: &'a [ast::Command],
    pub renaming: FxHashMap<&'a str, &'a str>,
}

impl<'a> Instance<'a> {
    /// An instance for each module of the model, within the limits on modules and variables.
    pub fn all(model: &'a ast::Model, limits: Limits) -> Result<Vec<Self>> {
        if model.modules.is_empty() {
            return Err(Diagnostic::new(model.span, "the model has no module")
                .help("add `module m ... endmodule`"));
        }
        // Later stages recurse over the modules, and over the variables.
        let too_many = |name: &Name, limit: u32, what: &str| {
            Diagnostic::new(name.span, format!("there are more than the limit of {limit} {what}"))
                .help(help!["raise the limit with ", Flag::MaxDepth])
        };
        let modules = limits.depth.div_ceil(10);
        let variables = limits.depth;
        if let Some(module) = model.modules.get(modules as usize) {
            return Err(too_many(&module.name, modules, "modules"));
        }
        let mut all = Vec::new();
        for module in &model.modules {
            all.push(Self::new(module, &model.modules, &all, 0)?);
        }
        let excess =
            declarations(model, &all).nth(variables as usize).map(|(variable, _)| variable);
        excess.map_or(Ok(all), |variable| Err(too_many(&variable.name, variables, "variables")))
    }

    /// Follows a module's renamings back to a written body, and composes them. `earlier` has the
    /// instances made so far, and `depth` counts the renamings followed, to detect a cycle.
    fn new(
        module: &'a ast::Module,
        all: &'a [ast::Module],
        earlier: &[Self],
        depth: usize,
    ) -> Result<Self> {
        let name = &module.name;
        let (base, pairs) = match &module.body {
            ModuleBody::Written { variables, commands } => {
                return Ok(Self { name, variables, commands, renaming: FxHashMap::default() });
            }
            ModuleBody::Renamed { base, renaming } => (base, renaming),
        };
        let Some(original) = all.iter().find(|other| other.name.text == base.text) else {
            let error = Diagnostic::new(base.span, format!("unknown module `{}`", base.text));
            return Err(error.suggest(&base.text, all.iter().map(|other| other.name.text.as_str())));
        };
        if depth > all.len() {
            return Err(Diagnostic::new(
                base.span,
                format!("the module `{}` is a renaming of itself", name.text),
            )
            .help("rename a module that is written out"));
        }
        let known = earlier.iter().find(|known| known.name.text == base.text).cloned();
        let original = known.map_or_else(|| Self::new(original, all, earlier, depth + 1), Ok)?;
        let mut direct = FxHashMap::default();
        for (old, new) in pairs {
            if direct.insert(old.text.as_str(), new.text.as_str()).is_some() {
                return Err(Diagnostic::new(old.span, format!("`{}` is renamed twice", old.text))
                    .help("keep only one"));
            }
        }
        let mut inherited =
            original.variables.iter().map(|variable| original.renamed(&variable.name.text));
        if let Some(kept) = inherited.find(|variable| !direct.contains_key(variable)) {
            return Err(Diagnostic::new(
                name.span,
                format!("the module `{}` does not rename the variable `{kept}`", name.text),
            )
            .help(format!("add `{kept}=...` to its renaming")));
        }
        let mut renaming = direct.clone();
        renaming.extend(
            original
                .renaming
                .iter()
                .map(|(&old, &new)| (old, direct.get(new).copied().unwrap_or(new))),
        );
        Ok(Self { name, renaming, ..original })
    }

    pub fn renamed(&self, name: &'a str) -> &'a str {
        self.renaming.get(name).copied().unwrap_or(name)
    }
}

/// Every variable in order, globals first, each with its module.
pub fn declarations<'i, 'a>(
    model: &'a ast::Model,
    instances: &'i [Instance<'a>],
) -> impl Iterator<Item = (&'a ast::Variable, Option<&'i Instance<'a>>)> {
    let locals = instances.iter().flat_map(|instance| {
        instance.variables.iter().map(move |variable| (variable, Some(instance)))
    });
    model.globals.iter().map(|variable| (variable, None)).chain(locals)
}

/// Declares the name of each variable, after renaming. Ranges are checked later, by `variables`.
pub fn declare_variables<'a>(
    scope: &mut Scope<'a>,
    model: &'a ast::Model,
    instances: &[Instance<'a>],
) {
    for (index, (variable, owner)) in declarations(model, instances).enumerate() {
        let Name { text, span } = &variable.name;
        let ty = if matches!(variable.domain, Domain::Bool) { Type::Bool } else { Type::Int };
        let name = owner.map_or(text.as_str(), |owner| owner.renamed(text));
        let place = owner.filter(|_| name != text).map_or(*span, |owner| owner.name.span);
        scope.declare(
            Namespace::Bare,
            name,
            place,
            Meaning::Known(Expr::new(Kind::Variable(index), ty, *span)),
        );
    }
}

/// Checks the range and the initial value of each variable.
pub fn variables<'a>(
    scope: &mut Scope<'a>,
    model: &'a ast::Model,
    instances: &[Instance<'a>],
) -> Vec<Variable> {
    let checked = declarations(model, instances).map(|(variable, owner)| {
        if let (Some(init), Some(_)) = (&variable.init, &model.init) {
            let error = Diagnostic::new(
                init.span,
                "a variable has a start value, but the model has an `init` block",
            );
            scope.errors.add(*error.help("move it into the block"));
        }
        scope.rename(owner.map(|owner| owner.renaming.clone()).unwrap_or_default());
        // A variable with an error gets a placeholder, of which only the name matters.
        let name = scope.renamed(&variable.name.text).to_owned();
        let span = variable.name.span;
        let unknown =
            Variable { name, span, is_bool: false, is_unbounded: false, low: 0, high: 0, init: 0 };
        scope.attempt(|scope| check_variable(scope, variable)).unwrap_or(unknown)
    });
    checked.collect()
}

fn check_variable<'a>(scope: &mut Scope<'a>, variable: &'a ast::Variable) -> Result<Variable> {
    let name = scope.renamed(&variable.name.text);
    let span = variable.name.span;
    let mut end = |expr| scope.fixed(expr, Type::Int, "the range of a variable")?.int(&[]);
    let (low, high, start) = match &variable.domain {
        Domain::Bool => (0, 1, 0),
        Domain::Range(low, high) => end(low).and_then(|low| Ok((low, end(high)?, low)))?,
        Domain::Unbounded => (i32::MIN.into(), i32::MAX.into(), 0),
    };
    if low > high {
        return Err(Diagnostic::new(
            span,
            format!("the range [{low}..{high}] of `{name}` is empty"),
        )
        .help("put the lower end first"));
    }
    let is_bool = matches!(variable.domain, Domain::Bool);
    let is_unbounded = matches!(variable.domain, Domain::Unbounded);
    let ty = if is_bool { Type::Bool } else { Type::Int };
    let init = variable.init.as_ref().map(|init| scope.fixed(init, ty, "a start value")?.int(&[]));
    let init = init.unwrap_or(Ok(start))?;
    if let Some(written) = variable.init.as_ref().filter(|_| !(low..=high).contains(&init)) {
        return Err(Diagnostic::new(
            written.span,
            format!("`{name}` starts at {init}, outside its range [{low}..{high}]"),
        )
        .help(format!("choose a start from {low} to {high}, or widen the range of `{name}`")));
    }
    Ok(Variable { name: name.to_owned(), span, is_bool, is_unbounded, low, high, init })
}
