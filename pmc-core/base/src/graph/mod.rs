//! Graphs as compressed sparse rows with typed ids, and the searches on them.
//!
//! Start with `sparse.rs` and `ids.rs`. `search.rs` has reachability and strongly connected
//! components, `digraph.rs` adapts rows to `petgraph`, and `trace.rs` finds paths for
//! counterexamples.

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
