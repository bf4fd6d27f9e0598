//! What each firmware image computes. The host runs the same code, to say what the bits must be.

#![no_std]

pub mod benchmarks;
pub mod node;
pub mod rover;

/// Where a program reports to.
pub trait Bench {
    /// Bits that must be the same on every processor.
    fn value(&mut self, name: &str, bits: u32);

    /// Reports the instructions of one round of `work`, with those of the loop around it.
    fn cost(&mut self, name: &str, rounds: u32, work: impl FnMut());
}
