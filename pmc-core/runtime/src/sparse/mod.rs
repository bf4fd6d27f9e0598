//! The constant sparse tables that kernels and generated code read.
//!
//! Read `matrix` first: it has the matrix type, and the conventions for scratch memory and for
//! failure that the kernels share. `lookup` finds a state from the values of its variables.

pub mod lookup;
pub mod matrix;
