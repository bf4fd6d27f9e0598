//! A request to a plan: the solvers, and the checker that calls them for each operator of a formula.

// Automata for paths.
mod ltl;

// Equations to nodes, operators to equations, formulas to operators, and a request to a plan.
mod solve;

mod operators;

mod checker;

mod planner;

pub use planner::{family, plan, validate};
