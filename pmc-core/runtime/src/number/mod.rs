//! The number types on which a plan can run.
//!
//! Read `numeric` first: its trait `Numeric` is the arithmetic that every plan and kernel is
//! written in. Plain floats implement it, and so do these types:
//!
//! - `interval`: enclosures of the exact value, from which a `verdict` is read.
//! - `rounded` and `precise`: a running error bound, on one float and on twice the digits.
//! - `scaled`: a wide exponent, which `pairs` stores in plain scratch memory.
//! - `dual`, `jet` and `slopes`: derivatives at a point, where edges vanish, and over a box.
//! - `lanes`: several points at once.
//!
//! `real` and `elementary` have functions on plain floats. `table` interprets a plan that is stored
//! as bytes, with the operations of `op`.

pub mod dual;
pub mod elementary;
pub mod interval;
pub mod jet;
pub mod lanes;
pub mod numeric;
pub mod op;
pub mod pairs;
pub mod precise;
pub mod real;
pub mod rounded;
pub mod scaled;
pub mod slopes;
pub mod table;
pub mod verdict;
