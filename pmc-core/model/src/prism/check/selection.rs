//! Which of the properties are wanted.

use pmc_base::diagnostic::{Diagnostic, Result};

use crate::prism::syntax::ast::{Name, Property};

/// The places of the properties that `only` names, in the order of the input. Without any, all.
pub fn select(properties: &[Property], only: &[Name]) -> Result<Vec<usize>> {
    if only.is_empty() {
        return Ok((0..properties.len()).collect());
    }
    let mut places = Vec::new();
    for wanted in only {
        let named = |place: &usize| name_of(&properties[*place]) == Some(&wanted.text);
        // Two of one name are both kept, so that the clash is reported.
        let found: Vec<usize> = (0..properties.len()).filter(named).collect();
        places.extend(if found.is_empty() {
            vec![by_position(properties, wanted)?]
        } else {
            found
        });
    }
    places.sort_unstable();
    places.dedup();
    Ok(places)
}

fn name_of(property: &Property) -> Option<&str> {
    property.name.as_ref().map(|name| name.text.as_str())
}

/// `3`, or `p3`, which is what the output calls the third property if it has no name.
fn by_position(properties: &[Property], Name { text, span }: &Name) -> Result<usize> {
    let Ok(position) = text.strip_prefix('p').unwrap_or(text).parse::<usize>() else {
        let error = Diagnostic::new(*span, format!("no property is named \"{text}\""));
        return Err(match properties.iter().any(|property| property.name.is_some()) {
            true => error.suggest(text, properties.iter().filter_map(name_of)),
            false => error.help("none has a name: give a position, counted from 1"),
        });
    };
    let earlier = &properties[..position.saturating_sub(1).min(properties.len())];
    if let Some(Property { formula: Err(error), .. }) = earlier.iter().find(|p| !p.is_delimited) {
        let help = "end this property with `;`, so that the later ones can be counted";
        return Err(error.clone().help(help));
    }
    (1..=properties.len()).contains(&position).then(|| position - 1).ok_or_else(|| {
        Diagnostic::new(*span, format!("there is no property number {position}"))
            .help(format!("they are counted from 1, and there are {}", properties.len()))
    })
}
