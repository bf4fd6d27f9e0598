//! The best and the worst scheduler of a decision process, in discrete or continuous time.
//!
//! Invariant: each transformation keeps the optimal value of every wanted state at every valid point,
//! also where an edge is 0.

mod acyclic;
mod advantage;
mod chain;
mod cover;
mod deadline;
mod decided;
mod deterministic;
mod exact;
mod fill;
mod instant;
mod long_run;
mod loops;
mod lump;
mod optimum;
mod problem;
mod seeds;
mod stages;
mod tabulate;

pub use deadline::deadline;
pub use long_run::{long_run, long_run_policy};
pub use optimum::{optimum, policy};
pub use pmc_runtime::mdp::qualitative::Aim;
pub use problem::{Problem, Repeats};
pub use stages::stages;

/// What a scheduler strives for.
#[derive(Clone, Copy, Debug)]
pub struct Wish {
    pub aim: Aim,
    pub maximises: bool,
}
