//! Typed ids, compressed rows, and the searches on them.

mod digraph;
mod ids;
mod search;
mod sparse;

pub use digraph::{Digraph, Visited};
pub use ids::{ChoiceId, EdgeId, StateId};
pub use search::{Target, components};
pub use sparse::Sparse;
