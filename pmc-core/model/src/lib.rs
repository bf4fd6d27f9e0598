//! The checked model and its properties: names resolved, types known, constants folded.
//!
//! This is all that a front end hands on. Later stages do not know what language it was written in.
//! Read `checked.rs` and `expr.rs` first for the types, and `input.rs` for the way from text to
//! them.

mod checked;
mod encoding;
mod eval;
mod expr;
mod horizon;
mod ltl;
mod query;
mod ranges;

// The front ends, which make a checked model from text.
mod prism;

#[cfg(feature = "jani")]
mod jani;

pub mod input;

pub use checked::{
    Branch, Command, Distribution, Group, Hints, Model, ModelType, Origin, Param, RewardItem,
    Rewards, Setting, SyncVector, Time, Update, Variable,
};
pub use eval::int_arithmetic;
pub use expr::{
    Accrual, Arithmetic, Expr, Filter, Kind, Logic, Measure, Path, Property, Query, RewardBound,
    Rounding, Shape, Term, Type, Window,
};
pub use horizon::{Clock, HorizonSegment};
pub use ltl::Ltl;
pub use pmc_base::scalar::Relation;
#[cfg(feature = "jani")]
pub use query::used_rewards;
pub use ranges::Ranges;
