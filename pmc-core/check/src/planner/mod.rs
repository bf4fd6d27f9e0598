//! The whole way from a request to a plan.

mod answer;
mod assemble;
#[cfg(feature = "command")]
mod counterexample;
mod driver;
mod family;
mod policy;
mod truncate;

pub use driver::{plan, validate};
pub use family::family;
