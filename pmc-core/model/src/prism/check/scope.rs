//! What each name stands for. Definitions are resolved on first use, so their order is free.

use std::rc::Rc;

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use rustc_hash::FxHashMap;

use crate::ModelType;
use crate::prism::syntax::ast::{self, Type};
use crate::{Arithmetic, Expr, Kind, Query};

/// All the expressions together may have this many times the terms that one expression may have.
const LONGEST_EXPRESSIONS: u64 = 6;

/// What a name stands for. A definition becomes `Known` or `Failed` when it is first used.
#[derive(Clone)]
pub enum Meaning<'a> {
    Known(Expr),
    /// A constant that is not yet resolved, with its value if it has one.
    Constant(Type, Option<&'a ast::Expr>),
    Formula(&'a ast::Expr),
    Label(&'a ast::Expr),
    /// The definition is being resolved, so a use now closes a cycle.
    Open,
    /// The definition has an error. Every use gets that same error, which is reported once.
    Failed(Box<Diagnostic>),
}

/// Names are written bare or in quotes, and the two kinds never clash.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Bare,
    Quoted,
}

/// The declared names, with the limits and the errors of checking.
pub struct Scope<'a> {
    pub model_type: ModelType,
    pub param_names: Vec<String>,
    /// The step bounds that stay open until run time, each with the index of its parameter and its
    /// least value.
    pub open_steps: FxHashMap<&'a str, (usize, i64)>,
    /// The name of each reward structure, or `None` if it has none.
    pub reward_names: Vec<Option<String>>,
    /// Whether labels may be used, as they may in properties.
    pub in_properties: bool,
    /// The levels of expressions and definitions that are being resolved.
    pub depth: u32,
    /// How many more terms may be checked, in all expressions together.
    pub terms_left: u64,
    pub limits: Limits,
    pub errors: Errors,
    /// The meanings, indexed by `Namespace`.
    names: [FxHashMap<&'a str, Meaning<'a>>; 2],
    /// The syntax tree of each formula. A renamed module expands formulas anew, since PRISM renames
    /// inside them.
    formulas: FxHashMap<&'a str, &'a ast::Expr>,
    /// The renaming of the module that is being checked, from old names to new ones.
    renaming: FxHashMap<&'a str, &'a str>,
    /// The formulas that have been expanded under the current renaming.
    renamed_formulas: FxHashMap<&'a str, Expr>,
}

impl<'a> Scope<'a> {
    pub fn new(model_type: ModelType, span: Span, limits: Limits) -> Self {
        let builtin =
            |query| Meaning::Known(Expr::new(Kind::Query(Rc::new(query)), Type::Bool, span));
        let labels = [("init", builtin(Query::Initial)), ("deadlock", builtin(Query::Deadlock))];
        Self {
            model_type,
            param_names: Vec::new(),
            open_steps: FxHashMap::default(),
            reward_names: Vec::new(),
            in_properties: false,
            depth: 0,
            terms_left: limits.terms.max(Limits::DEFAULT.terms).saturating_mul(LONGEST_EXPRESSIONS),
            limits,
            errors: Errors::default(),
            names: [FxHashMap::default(), labels.into_iter().collect()],
            formulas: FxHashMap::default(),
            renaming: FxHashMap::default(),
            renamed_formulas: FxHashMap::default(),
        }
    }

    /// Runs `check`, and records its error so that the caller can go on with the next item. Returns
    /// `None` after an error, and without running `check` once there are too many errors or no
    /// terms are left.
    pub fn attempt<T>(&mut self, check: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        if self.errors.is_full() || (self.terms_left == 0 && !self.errors.is_empty()) {
            return None;
        }
        let result = check(self);
        self.errors.note(result)
    }

    /// Declares a name, or records an error if it is taken.
    pub fn declare(&mut self, space: Namespace, name: &'a str, span: Span, meaning: Meaning<'a>) {
        if self.is_declared(space, name) {
            return self.errors.add(
                *Diagnostic::new(span, format!("`{name}` is already declared"))
                    .help("give this one another name"),
            );
        } else if let (Namespace::Bare, Meaning::Formula(body)) = (space, &meaning) {
            self.formulas.insert(name, body);
        }
        self.names[space as usize].insert(name, meaning);
    }

    pub fn is_declared(&self, space: Namespace, name: &str) -> bool {
        self.names[space as usize].contains_key(name)
    }

    /// Applies `renaming` to every name from now on, and returns the one that it replaces.
    pub fn rename(&mut self, renaming: FxHashMap<&'a str, &'a str>) -> FxHashMap<&'a str, &'a str> {
        self.renamed_formulas.clear();
        std::mem::replace(&mut self.renaming, renaming)
    }

    pub fn renamed(&self, name: &'a str) -> &'a str {
        self.renaming.get(name).copied().unwrap_or(name)
    }

    /// Resolves a name without quotes, under the current renaming. In a property it may also be a
    /// label.
    pub fn bare(&mut self, name: &'a str, span: Span) -> Result<Expr> {
        if self.renaming.is_empty() {
            let is_label = !self.is_declared(Namespace::Bare, name)
                && self.is_declared(Namespace::Quoted, name);
            let space =
                if is_label && self.in_properties { Namespace::Quoted } else { Namespace::Bare };
            return self.lookup(space, name, span);
        }
        if let Some(Meaning::Failed(error)) = self.names[Namespace::Bare as usize].get(name) {
            return Err(error.clone());
        } else if let Some(known) = self.renamed_formulas.get(name) {
            return Ok(known.at(span));
        }
        if let Some(body) = self.formulas.get(name).copied() {
            let expr = self.expr(body)?;
            self.renamed_formulas.insert(name, expr.clone());
            return Ok(expr.at(span));
        }
        let name = self.renamed(name);
        let renaming = std::mem::take(&mut self.renaming);
        let expr = self.lookup(Namespace::Bare, name, span);
        self.renaming = renaming;
        expr
    }

    /// Resolves a name without renaming it, and remembers the result.
    pub fn lookup(&mut self, space: Namespace, name: &'a str, span: Span) -> Result<Expr> {
        if space == Namespace::Quoted && !self.in_properties {
            return Err(Diagnostic::new(span, "a label can only be used in a property")
                .help("define a `formula`, and use that in both places"));
        }
        let Some(entry) = self.names[space as usize].get_mut(name) else {
            return Err(self.unknown(space, name, span));
        };
        let resolved = match std::mem::replace(entry, Meaning::Open) {
            Meaning::Known(expr) => Ok(expr),
            Meaning::Failed(error) => Err(error),
            Meaning::Formula(body) => self.expr(body),
            Meaning::Label(body) => self.typed(body, Type::Bool),
            Meaning::Constant(ty, Some(value)) => self.constant(name, ty, value),
            Meaning::Constant(ty, None) => {
                let example = if ty == Type::Bool { "true" } else { "1" };
                Err(Diagnostic::new(span, format!("the constant `{name}` has no value")).help(
                    help![
                        "give it one, as in ",
                        Flag::Const.value(name.to_string(), Some(example)),
                        ", or leave it open with ",
                        Flag::Setting
                    ],
                ))
            }
            Meaning::Open => {
                Err(Diagnostic::new(span, format!("`{name}` is defined in terms of itself"))
                    .help("break the cycle of definitions"))
            }
        };
        self.names[space as usize]
            .insert(name, resolved.clone().map_or_else(Meaning::Failed, Meaning::Known));
        Ok(resolved?.at(span))
    }

    /// Checks the value of a constant, and folds it unless it has a parameter.
    fn constant(&mut self, name: &str, ty: Type, value: &'a ast::Expr) -> Result<Expr> {
        let expr = self.typed(value, ty)?;
        if expr.varies {
            return Err(Diagnostic::new(
                value.span,
                format!("the constant `{name}` depends on the state"),
            )
            .help("declare it as a `formula`"));
        }
        if !expr.symbolic {
            return expr.folded(ty);
        }
        if expr.ty == ty {
            return Ok(expr);
        }
        // There is no cast, so adding 0 gives the expression its declared type.
        let zero = Expr::new(Kind::Int(0), Type::Int, expr.span);
        Ok(Expr::new(Kind::Arithmetic(Arithmetic::Add, expr, zero), ty, value.span))
    }

    fn unknown(&self, space: Namespace, name: &str, span: Span) -> Box<Diagnostic> {
        let [bare, quoted] = self.names.each_ref().map(|names| names.keys().copied());
        match space {
            Namespace::Bare => {
                let labels = quoted.filter(|_| self.in_properties);
                let error = Diagnostic::new(span, format!("unknown name `{name}`"));
                match name.to_lowercase().as_str() {
                    word @ ("true" | "false") => error.help(format!("did you mean `{word}`?")),
                    _ => error.suggest(name, bare.chain(labels)),
                }
            }
            Namespace::Quoted => {
                let error = Diagnostic::new(span, format!("unknown label \"{name}\""));
                if self.is_declared(Namespace::Bare, name) {
                    error.help(format!("`{name}` is not a label: write it without quotes"))
                } else {
                    error.suggest(name, quoted)
                }
            }
        }
    }
}
