//! Syntax trees to a checked model. After an error it goes on with the next statement, so that one run
//! reports several.

mod build;
mod commands;
mod knobs;
mod ltl;
mod modules;
mod property;
mod rate_guard;
mod scope;
mod selection;
mod settings;
mod system;
mod typing;

pub use build::check;
pub use knobs::knobs;
pub use selection::select;
pub use settings::Settings;
