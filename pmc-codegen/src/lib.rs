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
mod config;
#[doc(hidden)]
mod header;
#[cfg(feature = "standalone")]
#[doc(hidden)]
mod standalone;

use std::path::Path;

pub use config::Config;
#[doc(inline)]
pub use pmc_job::{Error, Extra, Float, Polynomial, RewardMethod};

/// Solves the properties in the file `properties`, and writes `$OUT_DIR/<model's stem>.rs`.
///
/// Cargo runs the build script again when either file changes.
pub fn compile(model: impl AsRef<Path>, properties: impl AsRef<Path>) -> Result<(), Error> {
    Config::new(model).properties(properties).compile()
}

/// What the command builds on. It can change in any release.
#[doc(hidden)]
pub mod internal {
    pub use pmc_core::method::Method;
    pub use pmc_job::files::{refuse_foreign, write};
    pub use pmc_job::*;

    pub use crate::header::with_header;
    #[cfg(feature = "standalone")]
    pub use crate::standalone::write_crate;
}
