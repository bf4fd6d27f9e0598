//! The best and the worst scheduler of a decision process, in discrete or continuous time.
//!
//! Invariant: each transformation keeps the optimal value of every wanted state at every valid point,
//! also where an edge is 0.

mod acyclic;
mod advantage;
mod chain;
mod cover;
pub(super) mod deadline;
mod decided;
mod deterministic;
mod exact;
mod fill;
mod instant;
pub(super) mod long_run;
mod loops;
mod lump;
pub(super) mod optimum;
pub(super) mod problem;
mod seeds;
pub(super) mod stages;
mod tabulate;

pub use pmc_runtime::mdp::qualitative::Aim;
pub use problem::{Problem, Repeats};

/// What a scheduler strives for.
#[derive(Clone, Copy, Debug)]
pub struct Wish {
    pub aim: Aim,
    pub maximises: bool,
}
