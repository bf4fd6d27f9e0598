//! What the names of a JANI model stand for, and the context in which they are looked up.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Result};

use super::json::Json;
use super::value::Value;
use crate::Expr;
use crate::prism::syntax::ast::Name;

/// The variables, constant arrays and functions that the model or one automaton declares.
#[derive(Default)]
pub struct Names<'a> {
    pub values: BTreeMap<&'a str, Entry>,
    pub functions: BTreeMap<&'a str, &'a Json>,
}

/// The value of a variable or of a constant array. The two fields differ only for a transient
/// variable.
pub struct Entry {
    /// The value while a step is taken. A transient variable stands for itself here, until the
    /// assignments of the step are substituted for it.
    pub on_step: Value,
    /// The value in a state. For a transient variable it is `None` until the locations have been
    /// read.
    pub in_state: Option<Value>,
}

/// The context in which an expression is read.
#[derive(Clone, Default)]
pub struct Env<'a> {
    /// The instance whose local names are visible, or `None` if only the global ones are.
    pub instance: Option<usize>,
    /// Whether the expression is evaluated while a step is taken, and not in a state.
    pub is_step: bool,
    /// Whether the operators of properties are allowed.
    pub is_property: bool,
    /// The arguments of a function, and the variables of array constructors and selections.
    pub bound: Vec<(&'a str, Value)>,
}

impl<'a> Env<'a> {
    /// The context of an expression on states, inside `instance` or at the top of the model.
    pub fn of(instance: Option<usize>) -> Self {
        Self { instance, ..Self::default() }
    }

    /// This context, with `name` bound to `value`.
    pub fn with(&self, name: &'a str, value: Expr) -> Self {
        let mut env = self.clone();
        env.bound.push((name, value.into()));
        env
    }
}

/// The name as PRISM's language allows it: `_` replaces other characters, and precedes a leading
/// digit.
pub fn legal_name(name: &str) -> String {
    let plain = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    if plain.starts_with(|c: char| !c.is_ascii_digit()) { plain } else { format!("_{plain}") }
}

/// The error for the second declaration of a name.
pub fn already_declared(Name { text, span }: &Name) -> Box<Diagnostic> {
    Diagnostic::new(*span, format!("`{text}` is already declared"))
        .help("give this one another name")
}

/// Indexes objects by their member "name", which must be unique.
pub fn by_name(objects: &[Json]) -> Result<BTreeMap<&str, &Json>> {
    let mut named = BTreeMap::new();
    for object in objects {
        let name = object.need("name")?.name()?;
        if named.insert(&*name.text, object).is_some() {
            return Err(already_declared(name));
        }
    }
    Ok(named)
}

/// Looks up the JSON string `name`. `what` is the noun for an entry, for the error if there is
/// none.
pub fn find<'m, T>(known: &'m BTreeMap<&str, T>, name: &Json, what: &str) -> Result<&'m T> {
    let Name { text, span } = name.name()?;
    known.get(&**text).ok_or_else(|| {
        Diagnostic::new(*span, format!("unknown {what} `{text}`"))
            .suggest(text, known.keys().copied())
    })
}
