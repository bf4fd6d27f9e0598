//! Turns a request into a plan: the circuit that holds the answer to each property.
//!
//! Each layer calls only those after it in this list. `planner` runs the stages for a request,
//! `checker` evaluates formulas from the inside out, `operators` turns one operator into equations,
//! and `solve` turns equations into circuit nodes. `ltl` builds the automata for LTL path formulas.
//! Start with `planner/driver.rs`.

mod checker;
mod ltl;
mod operators;
mod planner;
mod solve;

pub use planner::{family, plan, validate};
