//! Kernels for a time bound on a continuous-time Markov chain.
//!
//! Read `uniformisation` first: it has the step, the Poisson weights and the error analysis.
//! `transient` is the general kernel, which either steps or hands a small, stiff chain to
//! `squaring`. `tiny` squares a chain of up to four states in registers. `series` sums a few
//! precomputed terms while the parametric rates are small, and otherwise falls back on `transient`.

pub mod series;
pub mod squaring;
pub mod tiny;
pub mod transient;
pub mod uniformisation;
