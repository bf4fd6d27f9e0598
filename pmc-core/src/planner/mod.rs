//! The whole way from a request to a plan.

mod answer;
mod assemble;
mod driver;
mod family;
mod truncate;
mod witness;

pub use driver::{plan, validate};
pub use family::family;
