//! Kernels for an until with bounds on both time and accumulated reward (CSRL).
//!
//! Read `cones` first: it has Sericola's recursion and the picture that the other files share.
//! `levels` sorts the reward rates for it. `occupation` is the kernel for upper bounds alone.
//! `crossing` is the kernel for intervals that start above 0; it integrates the polynomials of
//! `bernstein` along the pieces of `segment`.

pub mod bernstein;
pub mod cones;
pub mod crossing;
pub mod levels;
pub mod occupation;
pub mod segment;
