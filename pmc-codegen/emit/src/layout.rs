//! The layout of a generated file, beyond what `prettyplease` does.

use proc_macro2::TokenStream;

use crate::Refusal;

/// The width of a line inside the generated module.
const WIDTH: usize = 104;

pub fn formatted(items: &TokenStream) -> Result<String, Refusal> {
    let file = syn::parse2(items.clone())
        .map_err(|error| Refusal::bug("the generated code is not Rust", error))?;
    Ok(spaced(&joined(&prettyplease::unparse(&file))))
}

/// Puts the fields of a literal, or the arguments of a call, on one line where they fit.
fn joined(text: &str) -> Vec<String> {
    let mut lines = Vec::<String>::new();
    for line in text.lines() {
        let is_element =
            |line: &&String| line.ends_with(',') && !line.contains("//") && !line.contains("=>");
        let depth = |line: &str| line.len() - line.trim_start().len();
        let inside = lines.iter().rev().take(WIDTH).take_while(|inner| depth(inner) > depth(line));
        let count = inside.clone().count();
        let are_elements = { inside }.all(|inner| is_element(&inner));
        let group = &lines[lines.len().saturating_sub(count + 1)..];
        let gap = match (
            group.first().and_then(|first| first.chars().last()),
            line.trim_start().chars().next(),
        ) {
            (Some('{'), Some('}'))
                if !group[0].contains("struct ") && !group[0].contains("enum ") =>
            {
                Some(" ")
            }
            (Some('('), Some(')')) => Some(""),
            _ => None,
        };
        let whole = gap.filter(|_| count > 0 && are_elements).map(|gap| {
            let elements: Vec<&str> = group[1..].iter().map(|inner| inner.trim_start()).collect();
            // A tuple of one needs its comma.
            let comma = if gap.is_empty()
                && count == 1
                && !group[0].trim_end_matches('(').ends_with(char::is_alphanumeric)
            {
                ","
            } else {
                ""
            };
            format!(
                "{}{gap}{}{comma}{gap}{}",
                group[0],
                elements.join(" ").trim_end_matches(','),
                line.trim_start()
            )
        });
        match whole.filter(|whole| whole.len() <= WIDTH) {
            Some(whole) => {
                lines.truncate(lines.len() - count - 1);
                lines.push(whole);
            }
            None => lines.push(line.to_owned()),
        }
    }
    lines
}

/// Adds the blank lines between items that `prettyplease` leaves out.
fn spaced(lines: &[String]) -> String {
    let mut spaced = String::new();
    let mut previous = "";
    for line in lines {
        let starts_item = ["///", "#[", "impl", "mod ", "pub mod ", "fn "]
            .iter()
            .any(|start| line.trim_start().starts_with(start));
        let is_code = !previous.trim_start().starts_with("///");
        if starts_item && is_code && previous.ends_with(['}', ';']) {
            spaced.push('\n');
        }
        spaced.extend([line, "\n"]);
        previous = line;
    }
    spaced
}
