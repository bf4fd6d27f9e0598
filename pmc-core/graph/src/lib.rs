//! Typed ids, compressed rows, and the searches on them.

mod digraph;
mod ids;
mod search;
mod sparse;
mod trace;

pub use digraph::{Digraph, Visited};
pub use ids::{ChoiceId, EdgeId, StateId};
pub use search::{Target, components};
pub use sparse::Sparse;
pub use trace::{Layer, Region, Successors, Trace};
