//! Automata for linear temporal logic, built as far as a model needs them.
//!
//! The first part is deterministic: a state is what is left of the formula to hold. That is all that a
//! co-safe formula needs. Otherwise the automaton may jump once to a second deterministic part, by
//! guessing which subformulas hold again and again (Esparza, Křetínský and Sickert). A policy can put that
//! off until it knows, so the automaton suits decision processes too.

mod formula;
mod guess;
mod progress;

pub use guess::Watch;
pub use progress::{Automaton, Letter, Rest};
