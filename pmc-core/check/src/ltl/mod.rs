//! Limit-deterministic Büchi automata for LTL, built only as far as a model needs them.
//!
//! The first part (`progress.rs`, to be read first) is deterministic: its state is the *residual*,
//! the formula that must hold for the rest of the path. A co-safe formula needs no more. Otherwise
//! the automaton may jump once to a second deterministic part (`guess.rs`), by guessing which
//! subformulas hold infinitely often (Esparza, Křetínský and Sickert). A scheduler can put the
//! guess off until it knows the answer, so the automaton suits decision processes too.

mod formula;
mod guess;
mod progress;

pub use guess::Watch;
pub use progress::{Automaton, Letter, Residual};
