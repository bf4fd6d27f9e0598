//! Compiles a PRISM model and its requirements to `#![no_std]` Rust, from a build script.
//!
//! ```no_run
//! // build.rs
//! fn main() -> Result<(), pmc_codegen::Error> {
//!     pmc_codegen::compile("models/relay.pm", "models/relay.props")
//! }
//! ```
//!
//! The crate then says `include!(concat!(env!("OUT_DIR"), "/relay.rs"));`. [`Config`] has the
//! options.

#![warn(missing_docs)]
#![allow(clippy::needless_doctest_main, reason = "the examples are whole build scripts")]

// A hidden module has items that `internal` passes on.
//
// What every part uses.
mod error;
mod files;
#[doc(hidden)]
mod front_end;
mod options;

// From a front end's arguments to its result.
#[doc(hidden)]
mod cache;
mod config;
mod header;
#[doc(hidden)]
mod job;
mod proof;
#[cfg(feature = "standalone")]
#[doc(hidden)]
mod standalone;
mod timeout;

use std::path::Path;

pub use config::Config;
pub use error::Error;
pub use options::{Extra, Float, Polynomial, RewardMethod};

/// Solves the properties in the file `properties`, and writes `$OUT_DIR/<model's stem>.rs`.
///
/// Cargo runs the build script again when either file changes.
pub fn compile(model: impl AsRef<Path>, properties: impl AsRef<Path>) -> Result<(), Error> {
    Config::new(model).properties(properties).compile()
}

/// What the macros and the command build on. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use pmc_emit::text::printable;
    pub use pmc_emit::{Code, Expression, Names, Usage, allow_lints};

    pub use crate::cache::Cache;
    pub use crate::error::Message;
    pub use crate::files::write;
    pub use crate::front_end::FrontEnd;
    pub use crate::job::{Input, Job, Solved};
    pub use crate::options::{EXTRAS, FLOATS, POLYNOMIALS};
    #[cfg(feature = "standalone")]
    pub use crate::standalone::write_crate;
}
