//! Samples of a plan as tables and plots, and a chain as a drawing.
//!
//! Start at `grid`, which takes the samples. `table` writes them as CSV, and `page` chooses among
//! the plots `curve`, `curves` and `map`.

mod actions;
mod chain;
mod curve;
mod curves;
mod grid;
mod map;
mod numbers;
mod page;
mod plot;
mod policy;
mod regions;
mod scale;
mod sheet;
mod table;

pub use chain::chain;
pub use grid::{Axis, Series, Varied, count, word};
pub use numbers::{exact, rounded, short};
pub use page::svg;
pub use policy::policy;
pub use regions::{Regions, regions};
pub use scale::Scale;
pub use table::csv;
