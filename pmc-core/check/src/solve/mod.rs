//! The solvers. Each is a function of a system of equations or of a decision process, and puts its result into
//! the circuit.
//!
//! Read `strategy` first: it chooses the method for each question, and is the only module that calls more than
//! one solver. `system` holds the equations of a chain, and each other folder a family of methods.

mod elimination;
mod iteration;
pub mod mdp;
mod polynomial;
mod reward;
mod solver;
pub mod strategy;
mod system;
#[cfg(test)]
mod tests;
mod transient;

pub use elimination::boolean::{Fixpoint, fixpoint};
pub use reward::crossing::{Edge, Link, Plane};
pub use reward::duality::dual;
pub use reward::occupation::Levels;
pub use solver::{NoPolynomial, Refusal, Result, Solver};
pub use strategy::budget::{Budget, Tuning};
pub use strategy::reward::until_earned;
pub use strategy::{absorb, after_steps, transient};
pub use system::column::{BEYOND, Column, NO, REWARD, START, TIME, YES};
pub use system::goal::Goal;
pub use system::{Sums, System};
pub use transient::steps::Count;
