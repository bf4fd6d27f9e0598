//! sparse

pub mod lookup;
pub mod matrix;
