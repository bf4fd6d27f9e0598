//! What every stage uses: the request, numbers, diagnostics and limits.

pub mod help;

pub mod diagnostic;
mod limits;
pub mod method;
pub mod parallel;
pub mod progress;
pub mod scalar;

pub mod graph;
pub mod request;

pub use limits::Limits;
