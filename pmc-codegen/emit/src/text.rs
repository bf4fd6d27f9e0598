//! Escapes the user's text for display, and lays out and tokenises generated text.

use proc_macro2::TokenStream;
use quote::quote;

/// Escapes whatever could end a line, move a terminal's cursor or reorder what a reader sees.
pub fn printable(text: &str) -> String {
    let is_hidden = |c: char| {
        c.is_control()
            || matches!(c, '\u{fffe}' | '\u{ffff}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.chars()
        .map(|c| if is_hidden(c) { c.escape_default().collect() } else { String::from(c) })
        .collect()
}

/// Tokenises generated text. Text that is not Rust becomes a `compile_error!`.
pub fn parse(text: &str) -> TokenStream {
    text.parse()
        .unwrap_or_else(|_| quote!(::core::compile_error!("pmc generated text that is not Rust");))
}

pub fn indented(text: &str) -> String {
    text.lines().flat_map(|line| [if line.is_empty() { "" } else { "    " }, line, "\n"]).collect()
}

/// A list with commas, in lines of 100 columns. It starts at `column`, and its later lines with `margin`.
pub fn wrapped(entries: impl Iterator<Item = String>, mut column: usize, margin: &str) -> String {
    let mut text = String::new();
    for entry in entries {
        if !text.is_empty() {
            let fits = column + entry.len() + 3 <= 100;
            text += &if fits { ", ".to_owned() } else { format!(",\n{margin}") };
            column = if fits { column + 2 } else { margin.len() };
        }
        text += &entry;
        column += entry.len();
    }
    text
}
