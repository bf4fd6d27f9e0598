//! strategy

pub mod cost;
