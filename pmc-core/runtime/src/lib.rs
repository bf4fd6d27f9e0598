//! The code that runs on the device.
//!
//! These files use only `core`, never panic, and name their number type `Real`. Here that is `f64`,
//! and the engine calls them. Generated code embeds the same text, with `f64` or `f32`, so the
//! files must compile in edition 2021 too.
//!
//! A kernel is a loop over constant tables, for what straight-line code cannot or should not do.
//! The folders, with the foundations first:
//!
//! - `number`: the trait `Numeric`, and the floats, intervals and derivatives that implement it.
//! - `sparse`: the tables and scratch memory of a kernel, and how it reports failure.
//! - `chain`: kernels for a Markov chain with a step bound or with no bound.
//! - `timed`: kernels for a time bound on a continuous-time chain.
//! - `reward`: kernels for bounds on both time and accumulated reward.
//! - `mdp`: kernels for models with choices.
//! - `region`: polynomials and searches over ranges of parameters.
//! - `monitor`: estimates of parameters from observations, with confidence intervals.

pub mod chain;
pub mod mdp;
pub mod monitor;
pub mod number;
pub mod region;
pub mod reward;
pub mod sparse;
pub mod timed;

/// The float of the runtime. Generated code defines its own.
pub type Real = f64;

/// One file of the runtime, for embedding.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// The file's name without folder or extension, which names its module in generated code.
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! parts {
    ($($folder:ident / $name:ident),*) => {
        [$(Part {
            name: stringify!($name),
            text: include_str!(concat!(stringify!($folder), "/", stringify!($name), ".rs")),
        }),*]
    };
}

/// Every file that can be embedded. Generated code has no folders, so each name must be unique. A
/// file refers to other files only through `use`, and only to files earlier in this list.
pub const PARTS: &[Part] = &parts![
    number / verdict,
    sparse / lookup,
    number / real,
    number / interval,
    number / numeric,
    number / elementary,
    number / op,
    number / table,
    number / scaled,
    number / pairs,
    number / rounded,
    number / precise,
    number / lanes,
    sparse / matrix,
    chain / steps,
    timed / uniformisation,
    timed / squaring,
    timed / tiny,
    timed / transient,
    timed / series,
    region / polynomial,
    reward / levels,
    reward / cones,
    reward / occupation,
    reward / bernstein,
    reward / segment,
    reward / crossing,
    mdp / interval_weights,
    mdp / process,
    mdp / deadline,
    mdp / qualitative,
    mdp / evaluation,
    mdp / sweeps,
    mdp / optimum,
    mdp / component,
    mdp / gain,
    mdp / long_run,
    chain / frontal,
    chain / splitting,
    chain / krylov,
    chain / iterative,
    number / dual,
    number / jet,
    number / slopes,
    region / search,
    region / headroom,
    monitor / confidence,
    monitor / joint,
    monitor / estimator,
    monitor / saved,
    monitor / dwell,
    monitor / rates
];

#[cfg(test)]
mod tests;
