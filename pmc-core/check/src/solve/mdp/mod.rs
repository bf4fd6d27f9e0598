//! The best and the worst scheduler of a decision process, in discrete or continuous time.
//!
//! Read `problem` first: it defines the [`Problem`] that every other file transforms or solves. `strategy::mdp`
//! chooses among the methods.
//!
//! - One file for each question: `optimum` (no bound), `stages` (a bound on steps), `deadline` (a bound on time)
//!   and `long_run` (an average).
//! - Reductions: `decided` (graph analysis), `lump` (bisimulation), `loops` (self-loops and rates), `instant`
//!   (cycles of actions), `acyclic` (states that reach no cycle) and `deterministic` (states without a choice).
//! - Methods that need no loop at run time: `chain` (no choice is left), `cover` with `advantage` (a few policies
//!   suffice) and `exact` (constant weights, in fractions).
//! - The tables of the loops in `runtime::mdp`: `tabulate`, `fill` and `seeds`.
//!
//! Invariant: each transformation keeps the optimal value of every wanted state at every valid point, also where an
//! edge is 0.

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

/// What a scheduler optimises: the kind of value, and the direction.
#[derive(Clone, Copy, Debug)]
pub struct Optimisation {
    pub aim: Aim,
    pub maximises: bool,
}
