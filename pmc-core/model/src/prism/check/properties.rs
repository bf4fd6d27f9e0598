//! Checks a list of properties, which may refer to each other and to the definitions beside them.

use pmc_base::diagnostic::Diagnostic;
use rustc_hash::FxHashMap;
use rustc_hash::FxHashSet;

use super::scope::{Meaning, Namespace, Scope};
use crate::Property;
use crate::prism::syntax::ast::{self, Definition, Name};

/// Declares the formulas and the labels of `definitions`. Each is checked when it is first used.
pub fn declare_formulas<'a>(scope: &mut Scope<'a>, definitions: &'a ast::Definitions) {
    for Definition { name, value } in &definitions.formulas {
        scope.declare(Namespace::Bare, &name.text, name.span, Meaning::Formula(value));
    }
    for Definition { name, value } in &definitions.labels {
        scope.declare(Namespace::Quoted, &name.text, name.span, Meaning::Label(value));
    }
}

/// Declares the names of all `properties`, and checks those whose indices are in `wanted`.
pub fn check_properties<'a>(
    scope: &mut Scope<'a>,
    properties: &'a [ast::Property],
    wanted: &[usize],
) -> Vec<Property> {
    let mut by_name = FxHashMap::<&str, Vec<&ast::Property>>::default();
    for property in properties {
        if let Some(name) = &property.name {
            by_name.entry(&name.text).or_default().push(property);
        }
    }
    let clash = |name: &str| {
        let Name { text, span } = by_name[name].get(1)?.name.as_ref()?;
        let error = Diagnostic::new(*span, format!("there is already a property \"{text}\""));
        Some(error.help("give this one another name"))
    };
    // A property may share its name with a label, as in `"done": P=? [F "done"]`. The label wins.
    let mut declared = FxHashSet::default();
    for property in properties {
        let Some(Name { text, span }) = &property.name else { continue };
        if !scope.is_declared(Namespace::Quoted, text) {
            let formula = clash(text).map_or(property.formula.as_ref().map_err(Box::clone), Err);
            let meaning = formula.map_or_else(Meaning::Failed, Meaning::Formula);
            scope.declare(Namespace::Quoted, text, *span, meaning);
            declared.insert(text.as_str());
        }
    }
    let check = |&place: &usize| {
        let ast::Property { name, formula, .. } = &properties[place];
        let name = name.as_ref().map(|name| name.text.as_str());
        scope.attempt(|scope| {
            let written = name.and_then(clash).map_or(formula.as_ref().map_err(Box::clone), Err)?;
            let formula = match name.filter(|name| declared.contains(name)) {
                Some(name) => scope.lookup(Namespace::Quoted, name, written.span)?,
                None => scope.expr(written)?,
            };
            let name = name.map(str::to_owned);
            Ok(Property { name, position: place + 1, formula, span: written.span, text: None })
        })
    };
    wanted.iter().filter_map(check).collect()
}
