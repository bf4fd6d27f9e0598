//! reward

pub mod approximate;
pub mod crossing;
pub mod duality;
pub mod occupation;
