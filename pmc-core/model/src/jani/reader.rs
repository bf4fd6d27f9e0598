//! What is known while a model is read: its names and variables, and how much work is left.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span, list, nearest};

use super::automaton::Instance;
use super::effect::Selection;
use super::json::Json;
use super::rewards::Reward;
use super::term;
use super::value::Value;
use crate::prism::check::scope::Scope;
use crate::prism::syntax::ast::Name;
use crate::prism::syntax::decimals::Decimals;
use crate::{Expr, ModelType, Variable};

/// Until they are substituted away, transient variables are variables with numbers from here on.
pub const FIRST_TRANSIENT: usize = 1 << 30;
const MAX_WARNINGS: usize = 5;

pub struct Reader<'a> {
    /// It has the constants that are no arrays, the limits and the errors.
    pub scope: Scope<'a>,
    pub warnings: Vec<Diagnostic>,
    pub decimals: Decimals,
    /// For each constant, the name that options and the scope know it by.
    pub constants: BTreeMap<&'a str, &'a str>,
    pub globals: Names<'a>,
    pub instances: Vec<Instance<'a>>,
    /// The variables of a state, and after them one for each nondeterministic selection.
    pub slots: Vec<Variable>,
    /// The initial value of each transient variable.
    pub transients: Vec<Expr>,
    /// The bounds of each transient variable's type.
    pub transient_ends: Vec<[Option<&'a Json>; 2]>,
    /// The slots of the global variables that have no initial value.
    pub open_globals: Vec<usize>,
    /// What holds initially, and whether that leaves one state.
    pub init: Vec<Expr>,
    pub has_one_start: bool,
    /// Those of the assignment that is being read. None outside one.
    pub selections: Option<Vec<Selection>>,
    pub rewards: Vec<Reward>,
    /// The names by which states are shown, and by which properties in PRISM's language know variables.
    pub public: BTreeMap<String, Expr>,
    /// The names of variables in the file, which nothing else may take there.
    pub reserved: BTreeSet<&'a str>,
}

/// What the model or an automaton declares.
#[derive(Default)]
pub struct Names<'a> {
    pub values: BTreeMap<&'a str, Entry>,
    pub functions: BTreeMap<&'a str, &'a Json>,
}

/// A variable, or a constant array. Only for a transient variable do the two differ.
pub struct Entry {
    pub on_step: Value,
    /// None until the locations have been read.
    pub in_state: Option<Value>,
}

/// Where an expression stands.
#[derive(Clone, Default)]
pub struct Env<'a> {
    pub instance: Option<usize>,
    /// Whether it is evaluated while a step is taken, and not in a state.
    pub is_step: bool,
    pub is_property: bool,
    /// The arguments of a function, and the variables of array constructors and selections.
    pub bound: Vec<(&'a str, Value)>,
}

impl<'a> Env<'a> {
    pub fn of(instance: Option<usize>) -> Self {
        Self { instance, ..Self::default() }
    }

    pub fn with(&self, name: &'a str, value: Expr) -> Self {
        let mut env = self.clone();
        env.bound.push((name, value.into()));
        env
    }
}

/// A name as PRISM's language allows it.
pub fn legal(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if plain.starts_with(|c: char| !c.is_ascii_digit()) { plain } else { format!("_{plain}") }
}

pub fn twice(Name { text, span }: &Name) -> Box<Diagnostic> {
    Diagnostic::new(*span, format!("`{text}` is already declared"))
        .help("give this one another name")
}

/// Objects by their member "name".
pub fn by_name(objects: &[Json]) -> Result<BTreeMap<&str, &Json>> {
    let mut found = BTreeMap::new();
    for object in objects {
        let name = object.need("name")?.name()?;
        if found.insert(&*name.text, object).is_some() {
            return Err(twice(name));
        }
    }
    Ok(found)
}

/// The entry that a string names. `what` is its kind.
pub fn find<'m, T>(known: &'m BTreeMap<&str, T>, name: &Json, what: &str) -> Result<&'m T> {
    let Name { text, span } = name.name()?;
    known.get(&**text).ok_or_else(|| {
        Diagnostic::new(*span, format!("unknown {what} `{text}`"))
            .suggest(text, known.keys().copied())
    })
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

    pub fn names(&mut self, instance: Option<usize>) -> &mut Names<'a> {
        instance.map_or(&mut self.globals, |instance| &mut self.instances[instance].names)
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        let is_new = self.warnings.iter().all(|known| known.message != warning.message);
        if is_new && self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(warning);
        }
    }

    /// Checks that an object has no members but `keys`, and each once. To pass over a misspelt guard
    /// would give a wrong result.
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

    /// Every way to take one item from each list. The last changes fastest.
    pub fn product<'t, T>(&mut self, lists: &[&'t [T]], span: Span) -> Result<Vec<Vec<&'t T>>> {
        let count = lists.iter().fold(1_usize, |count, list| count.saturating_mul(list.len()));
        self.spend(count.saturating_mul(lists.len()), span)?;
        let way = |mut way: usize| {
            let pick = |list: &&'t [T]| {
                let place = way % list.len();
                way /= list.len();
                &list[place]
            };
            let mut picks: Vec<&T> = lists.iter().rev().map(pick).collect();
            picks.reverse();
            picks
        };
        Ok((0..count).map(way).collect())
    }
}
