//! Text that crosses a border: from the user to a reader, or from us to the compiler.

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

/// Tokens of our own text.
pub fn parse(text: &str) -> TokenStream {
    text.parse()
        .unwrap_or_else(|_| quote!(::core::compile_error!("pmc generated text that is not Rust");))
}
