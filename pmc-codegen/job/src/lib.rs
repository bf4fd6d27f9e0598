//! What every front end does: read the inputs, solve them, cache the result and report errors.
//!
//! It stands apart from `pmc-codegen`, so that the macros compile nothing that only a file needs.
//! Start with [`Job`] in `job.rs`.

// What every part uses.
mod error;
pub mod files;
mod front_end;
mod options;

// From a front end's arguments to its result.
mod cache;
mod job;
mod proof;
mod timeout;

pub use cache::Cache;
pub use error::{Error, Message};
pub use front_end::FrontEnd;
pub use job::{Input, Job, Solved};
pub use options::{EXTRAS, Extra, FLOATS, Float, POLYNOMIALS, Polynomial, RewardMethod};
pub use pmc_emit::text::printable;
pub use pmc_emit::{Code, Expression, Names, Usage, allow_lints};
