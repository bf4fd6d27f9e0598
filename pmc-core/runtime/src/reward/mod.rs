//! reward

pub mod bernstein;
pub mod cones;
pub mod crossing;
pub mod levels;
pub mod occupation;
pub mod segment;
