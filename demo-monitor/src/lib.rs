//! A battery-powered sensor node that learns its radio link, checks its requirements and adapts.
//!
//! [`Node`] is what you would copy. [`simulation`] stands in for the radio, on the host and in the
//! emulated firmware alike.

#![no_std]

mod node;
pub mod simulation;

pub use node::{Attempt, Node, Power, Radio, Status, TRIES};

/// What `build.rs` made of `models/node.pm`.
pub mod model {
    include!(concat!(env!("OUT_DIR"), "/node.rs"));
}
