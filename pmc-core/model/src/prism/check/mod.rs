//! Syntax trees to a checked model.
//!
//! Read `build.rs` first: it calls the stages in order. All of them resolve names and types through
//! the `Scope` of `scope.rs`. After an error, checking goes on with the next statement, so that one
//! run reports several.

mod build;
mod commands;
mod ltl;
mod modules;
mod operator;
pub mod overrides;
pub mod properties;
pub mod rate_guard;
pub mod scope;
mod selection;
mod settings;
mod system;
pub mod typing;

pub use build::check;
pub use selection::select;
pub use settings::settings;
