//! Documentation comments. Text from the user's files stays text.

use proc_macro2::TokenStream;
use quote::quote;

use crate::text::printable;

const DOC_WIDTH: usize = 88;

/// Markdown that shows the text as it is.
pub fn code_span(text: &str) -> String {
    format!("`{}`", printable(text).replace('`', "'"))
}

/// Paragraphs as doc comments. A line is never broken inside a code span.
pub fn docs(paragraphs: &[String]) -> TokenStream {
    let mut lines = Vec::<String>::new();
    for paragraph in paragraphs.iter().filter(|paragraph| !paragraph.is_empty()) {
        lines.extend((!lines.is_empty()).then(String::new));
        for item in paragraph.lines() {
            let mut line = String::new();
            let mut in_span = false;
            // Clippy wants the later lines of a list item indented.
            let margin = if item.starts_with("- ") { "  " } else { "" };
            let is_break = |c: char| {
                in_span ^= c == '`';
                c == ' ' && !in_span
            };
            for word in item.split(is_break) {
                if line.len() > 8 && line.len() + word.len() > DOC_WIDTH {
                    lines.push(std::mem::replace(&mut line, margin.into()));
                }
                line = format!("{line} {word}");
            }
            lines.push(line);
        }
    }
    quote!(#(#[doc = #lines])*)
}
