//! The operators of the logics, as functions of an explicit model.
//!
//! The operators see no formula: an operand is a truth for each state. A truth that depends on the
//! parameters multiplies the edges of the system, so its cases are never enumerated. Each function
//! returns a value for each of the `wanted` states, in their order.
//!
//! Read `objective.rs` first, for what can be asked. `chain.rs` dispatches an objective on a Markov
//! chain, and `optimal.rs` on a model with choices.

mod bound;
mod chain;
pub mod counter;
mod loss;
pub mod ltl_product;
mod next;
mod objective;
mod opening;
pub mod optimal;
mod policy;
pub mod qualitative;
mod reachable;
mod reward;
mod reward_bound;
#[cfg(test)]
mod tests;
mod timed;
mod until;

pub use bound::Bound;
pub use chain::{exists, value};
pub use loss::lost;
pub use objective::{Objective, Paths};
pub use policy::{Decisions, decisions};
pub use reachable::reachable;
pub use reward::{Duration, Horizon};
pub use reward_bound::DoubleBound;
pub use timed::TimeInterval;
pub use until::Until;
