//! The front end for JANI, version 1 (Budde, Dehnert, Hahn, Hartmanns, Junges and Turrini, 2017):
//! text to a checked model.
//!
//! A checked model has only integer variables, simultaneous updates, and rewards that are known
//! before a step. All else is worked out here: functions are inlined, each element of an array
//! becomes a variable, and transient variables and sequences of assignments are substituted away.
//!
//! Read `build.rs` first: it calls the stages in order. Each stage is a file that adds methods to
//! the `Reader` of `reader.rs`. The types that the stages share are in `names.rs` and `network.rs`.

mod automaton;
mod build;
mod compose;
mod constants;
mod display;
mod effect;
mod expr;
mod json;
mod names;
mod network;
mod path;
mod property;
mod reader;
mod rewards;
mod term;
mod value;
mod variables;

pub use build::{read, settings};
pub use path::path;
