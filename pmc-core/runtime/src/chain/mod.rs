//! Kernels for Markov chains that are too large, or take too many steps, for straight-line code.
//!
//! Read `steps` first, the simplest: it solves step bounds. Unbounded values have two kernels.
//! `frontal` eliminates the states of a banded chain. `iterative` solves any chain and certifies
//! the result, with corrections from `krylov` on the equations of `splitting`.

pub mod frontal;
pub mod iterative;
pub mod krylov;
pub mod splitting;
pub mod steps;
