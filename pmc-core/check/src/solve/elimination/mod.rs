//! elimination

pub mod absorb;
pub mod boolean;
pub mod constant;
pub mod eliminate;
pub mod frontal;
pub mod gth;
pub mod order;
pub mod range;
pub mod shallow;
