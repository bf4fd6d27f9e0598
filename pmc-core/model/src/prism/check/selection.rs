//! Which of the properties are wanted.

use pmc_base::diagnostic::{Diagnostic, Result};

use crate::prism::syntax::ast::{Name, Property};

/// The indices of the properties that `only` names, in the order of the input. If `only` is empty,
/// all are selected.
pub fn select(properties: &[Property], only: &[Name]) -> Result<Vec<usize>> {
    if only.is_empty() {
        return Ok((0..properties.len()).collect());
    }
    let mut places = Vec::new();
    for wanted in only {
        let named = |place: &usize| name_of(&properties[*place]) == Some(&wanted.text);
        // Two of one name are both kept, so that the clash is reported.
        let with_name: Vec<usize> = (0..properties.len()).filter(named).collect();
        if with_name.is_empty() {
            places.push(by_position(properties, wanted)?);
        } else {
            places.extend(with_name);
        }
    }
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

fn name_of(property: &Property) -> Option<&str> {
    property.name.as_ref().map(|name| name.text.as_str())
}

/// The index of the property given as `3` or as `p3`, which is what the output calls the third
/// property if it has no name.
fn by_position(properties: &[Property], Name { text, span }: &Name) -> Result<usize> {
    let Ok(position) = text.strip_prefix('p').unwrap_or(text).parse::<usize>() else {
        let error = Diagnostic::new(*span, format!("no property is named \"{text}\""));
        return Err(if properties.iter().any(|property| property.name.is_some()) {
            error.suggest(text, properties.iter().filter_map(name_of))
        } else {
            error.help("none has a name: give a position, counted from 1")
        });
    };
    let earlier = &properties[..position.saturating_sub(1).min(properties.len())];
    if let Some(Property { formula: Err(error), .. }) =
        earlier.iter().find(|property| !property.is_delimited)
    {
        let help = "end this property with `;`, so that the later ones can be counted";
        return Err(error.clone().help(help));
    }
    if !(1..=properties.len()).contains(&position) {
        return Err(Diagnostic::new(*span, format!("there is no property number {position}"))
            .help(format!("they are counted from 1, and there are {}", properties.len())));
    }
    Ok(position - 1)
}
