//! Takes a request all the way to a plan.
//!
//! Start with `driver.rs`, which reads the model. `assemble.rs` makes one attempt at a plan, with
//! `answer.rs` for each property, and `truncate.rs` repeats the attempt until a truncated chain is
//! accurate enough. `family.rs` makes a plan for each combination of settings.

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
