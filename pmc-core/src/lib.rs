//! The engine of pmc: from a PRISM model and its properties to a plan of arithmetic.
//!
//! This crate is an implementation detail of `pmc-codegen`, `pmc-macros` and the `pmc` command.
//! Use those: nothing here is a stable interface.
//!
//! It touches no file and no terminal, and knows no Rust syntax. The modules follow the data, and
//! each imports only from those above it.

#![doc(hidden)]

// What every stage uses.
pub mod diagnostic;
mod parallel;
pub mod runtime;
pub mod scalar;

// Text to a checked model.
mod syntax;

mod model;

// A model to a chain, whose weights are nodes of a circuit.
pub mod circuit;

mod chain;

// Closed forms.
mod algebra;

mod closed;

// Properties to equations, and equations to nodes.
mod solve;

mod analysis;

pub mod plan;

pub use chain::{Condition, Role as ConditionRole};
pub use closed::Formula;
pub use model::Variable;

/// Property-based tests run the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
