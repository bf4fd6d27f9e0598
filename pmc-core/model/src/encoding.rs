//! The errors for a file that was saved in an encoding that pmc does not read.
//!
//! Files are decoded before they reach this crate, and decoding never fails: an invalid byte becomes
//! U+FFFD. That character is harmless in a comment. Anywhere else it must be refused, since two names
//! that differ only in such bytes would otherwise become one.

use pmc_base::diagnostic::{Diagnostic, Source, Span};

/// What decoding leaves in place of an invalid byte.
pub const UNDECODED: char = char::REPLACEMENT_CHARACTER;

/// The error for the [`UNDECODED`] at byte `start` of `source`, which is source `index` of its request.
pub fn not_utf8(source: &Source, index: usize, start: usize) -> Box<Diagnostic> {
    let span = Span { source: index, start, end: start + UNDECODED.len_utf8() };
    if source.is_file {
        Diagnostic::new(span, "this file is not UTF-8: it has an invalid byte here")
            .help("save the file as UTF-8")
    } else {
        Diagnostic::new(span, "this character stands for a byte that was not UTF-8")
            .help("if it was copied from a file, save the file as UTF-8")
    }
}

/// The error for the NUL character at byte `start` of source `index`.
pub fn nul_character(index: usize, start: usize) -> Box<Diagnostic> {
    Diagnostic::new(
        Span { source: index, start, end: start + 1 },
        "there is a NUL character here, so this is UTF-16 without a byte-order mark, or a binary file",
    )
    .help("if it is the right file, save it as UTF-8")
}
