//! Typed ids, compressed rows, and the searches on them.

mod digraph;
mod ids;
mod search;
mod sparse;
#[cfg(feature = "command")]
mod trace;

pub use digraph::{Digraph, Visited};
pub use ids::{ChoiceId, EdgeId, StateId};
pub use search::{Target, components};
pub use sparse::Sparse;
#[cfg(feature = "command")]
pub use trace::{Layer, Region, Successors, Trace};
