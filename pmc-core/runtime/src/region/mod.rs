//! region

pub mod headroom;
pub mod polynomial;
pub mod search;
