//! What the names of a JANI model stand for, and the context in which they are looked up.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Result};

use super::json::Json;
use super::value::Value;
use crate::Expr;
use crate::prism::syntax::ast::Name;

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
