//! The engine of pmc: from a model and its properties to a plan of arithmetic.
//!
//! This crate is an implementation detail of `pmc-codegen`, `pmc-macros` and the `pmc` command.
//! Use those: nothing here is a stable interface.
//!
//! It touches no file and no terminal, and knows no Rust syntax. The modules follow the data, and
//! each imports only from those above it.
//!
//! ```
//! use pmc_core::diagnostic::Source;
//! use pmc_core::progress::Progress;
//! use pmc_core::request::{Options, Request, Role};
//!
//! let source = |text: &str| Source { name: "example".into(), text: text.into(), is_file: false };
//! let coin = "dtmc const double p; module coin heads : bool; [] true -> p : (heads'=true) + 1-p : true; endmodule";
//! let mut request = Request::new(source(coin), Options::default());
//! request.add(Role::Properties, source("T=? [ F heads ]"));
//!
//! let plan = pmc_core::plan::plan(&request, &Progress::default()).unwrap();
//! assert_eq!(plan.sampler(0).at(&[0.25]).unwrap().value, Some(4.0));
//! ```

#![doc(hidden)]

// What every stage uses.
pub mod help;

pub mod diagnostic;
mod limits;
mod parallel;
pub mod progress;
pub mod runtime;
pub mod scalar;

// The input.
pub mod request;

// The checked model, and the front ends that make one from text.
mod model;

mod prism;

#[cfg(feature = "jani")]
mod jani;

pub mod input;

// The explicit model, whose weights are nodes of a circuit, and the search that builds it.
mod graph;

pub mod circuit;

mod explicit;

mod explore;

// Automata for paths.
mod ltl;

// Closed forms.
mod algebra;

mod closed;

// Equations to nodes, operators to equations, and formulas to operators.
mod solve;

mod operators;

mod checker;

pub mod plan;

// Searches over the ranges of a plan.
pub mod prove;

pub use closed::{Formula, Monotony};
pub use explore::{Condition, ConditionRole};
pub use graph::StateId;
pub use limits::Limits;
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
