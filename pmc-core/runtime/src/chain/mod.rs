//! chain

pub mod frontal;
pub mod iterative;
pub mod krylov;
pub mod splitting;
pub mod steps;
