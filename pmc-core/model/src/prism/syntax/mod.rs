//! Text to syntax trees, for models, properties and the values of options.
//!
//! The parser is a recursive descent. Read `ast.rs` for the trees and `cursor.rs` for the parser's
//! state. Most other files add the methods of `Cursor` for one part of the grammar.

pub mod ast;
mod cursor;
pub mod decimals;
mod expr;
mod keywords;
mod lexer;
mod mistakes;
mod model;
mod operator;
mod overrides;
mod property;
mod system;
#[cfg(test)]
mod tests;
mod unsupported;

pub use cursor::Cursor;
pub use keywords::FUNCTIONS;
pub use lexer::first_undecoded;
