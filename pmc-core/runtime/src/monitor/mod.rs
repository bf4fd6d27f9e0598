//! The runtime of a monitor, which estimates a model's parameters from observed events.
//!
//! Read `estimator` first: it counts the outcomes of probabilistic choices. `rates` extends it to
//! rates, with the sums of times in `dwell`. `confidence` gives an interval for each parameter, and
//! `joint` a tighter set for all of them together. `saved` stores the state as bytes.

pub mod confidence;
pub mod dwell;
pub mod estimator;
pub mod joint;
pub mod rates;
pub mod saved;
