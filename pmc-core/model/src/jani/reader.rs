//! What is known while a model is read: its names and variables, and how much work is left.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span, list, nearest};

use super::json::Json;
use super::names::Names;
use super::network::{Instance, Reward, Selection};
use super::term;
use crate::prism::check::scope::Scope;
use crate::prism::syntax::ast::Name;
use crate::prism::syntax::decimals::Decimals;
use crate::{Expr, ModelType, Variable};

const MAX_WARNINGS: usize = 5;

/// The state that all stages of reading a JANI model share.
pub struct Reader<'a> {
    /// The scope of the PRISM front end, which holds the scalar constants, the limits and the
    /// errors.
    pub scope: Scope<'a>,
    pub warnings: Vec<Diagnostic>,
    pub decimals: Decimals,
    /// Maps each constant's name in the file to the name by which options and the scope know it.
    pub constants: BTreeMap<&'a str, &'a str>,
    pub globals: Names<'a>,
    pub instances: Vec<Instance<'a>>,
    /// The variables of a state, and after them one for each nondeterministic selection.
    pub slots: Vec<Variable>,
    /// The initial value of each transient variable.
    pub transients: Vec<Expr>,
    /// The lower and the upper bound of each transient variable's type.
    pub transient_ends: Vec<[Option<&'a Json>; 2]>,
    /// The slots of the global variables that have no initial value.
    pub open_globals: Vec<usize>,
    /// The conditions that an initial state satisfies.
    pub init: Vec<Expr>,
    /// Whether the initial values and locations leave only one state.
    pub has_one_start: bool,
    /// The selections of the assignment that is being read, or `None` where no selection may stand.
    pub selections: Option<Vec<Selection>>,
    pub rewards: Vec<Reward>,
    /// The names by which states are shown, and by which properties in PRISM's language know variables.
    pub public: BTreeMap<String, Expr>,
    /// The names of the variables in the file. No generated name in `public` may take one of these.
    pub reserved: BTreeSet<&'a str>,
}

impl<'a> Reader<'a> {
    pub fn new(kind: ModelType, span: Span, limits: Limits) -> Self {
        Self {
            scope: Scope::new(kind, span, limits),
            warnings: Vec::new(),
            decimals: Decimals::new(limits),
            constants: BTreeMap::new(),
            globals: Names::default(),
            instances: Vec::new(),
            slots: Vec::new(),
            transients: Vec::new(),
            transient_ends: Vec::new(),
            open_globals: Vec::new(),
            init: Vec::new(),
            has_one_start: true,
            selections: None,
            rewards: Vec::new(),
            public: BTreeMap::new(),
            reserved: BTreeSet::new(),
        }
    }

    /// The local names of an instance, or the global names for `None`.
    pub fn names(&mut self, instance: Option<usize>) -> &mut Names<'a> {
        instance.map_or(&mut self.globals, |instance| &mut self.instances[instance].names)
    }

    /// Records a warning, unless it repeats an earlier one or there are already too many.
    pub fn warn(&mut self, warning: Diagnostic) {
        let is_new = self.warnings.iter().all(|known| known.message != warning.message);
        if is_new && self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }

    /// Checks that an object has no members but `keys`, and each at most once.
    ///
    /// A member that looks like a misspelt key is an error, since to pass over a misspelt guard
    /// would give a wrong result. Any other gets a warning, except comments and `x-` extensions.
    pub fn allow(&mut self, object: &Json, keys: &[&str]) -> Result<()> {
        let members = object.members()?;
        self.spend(members.len().saturating_sub(keys.len()), object.span)?;
        let mut seen = Vec::new();
        for (Name { text, span }, _) in members {
            if seen.contains(&text) {
                return Err(Diagnostic::new(*span, format!("this object has \"{text}\" twice"))
                    .help("keep only one"));
            } else if keys.contains(&text.as_str()) {
                seen.push(text);
            } else if text != "comment" && !text.starts_with("x-") {
                let unknown = Diagnostic::new(*span, format!("unknown member \"{text}\""));
                match nearest(text, keys.iter().copied()) {
                    Some(meant) => return Err(unknown.help(format!("did you mean \"{meant}\"?"))),
                    None => {
                        self.warn(*unknown.help(format!("it is ignored; pmc reads {}", list(keys))))
                    }
                }
            }
        }
        Ok(())
    }

    /// Counts work against the limit on terms, before it is done.
    pub fn spend(&mut self, terms: usize, span: Span) -> Result<()> {
        if terms > 0 {
            self.scope.terms_left = self.scope.terms_left.saturating_sub(terms as u64 - 1);
            self.scope.within_limits(term::truth(true, span), span)?;
        }
        Ok(())
    }

    /// Checks an expression that was put together from others against the limits.
    pub fn admit(&mut self, expr: Expr) -> Result<Expr> {
        let span = expr.span;
        self.scope.within_limits(expr, span)
    }

    /// The Cartesian product: every way to take one item from each list. The last list changes
    /// fastest.
    pub fn product<'t, T>(&mut self, lists: &[&'t [T]], span: Span) -> Result<Vec<Vec<&'t T>>> {
        let count = lists.iter().fold(1_usize, |count, list| count.saturating_mul(list.len()));
        self.spend(count.saturating_mul(lists.len()), span)?;
        let combination = |mut number: usize| {
            let pick = |list: &&'t [T]| {
                let place = number % list.len();
                number /= list.len();
                &list[place]
            };
            let mut picks: Vec<&T> = lists.iter().rev().map(pick).collect();
            picks.reverse();
            picks
        };
        Ok((0..count).map(combination).collect())
    }
}
