//! The code that runs on the device.
//!
//! These files use only `core`, never panic, and name their number type `Real`. Here that is
//! `f64`, and the engine calls them; generated code embeds the same text, with `f64` or `f32`.
//! They must compile in edition 2021 too.

pub mod chain;
pub mod mdp;
pub mod monitor;
pub mod number;
pub mod region;
pub mod reward;
pub mod sparse;
pub mod timed;

pub type Real = f64;

/// One file of the runtime, for embedding.
#[derive(Clone, Copy, Debug)]
pub struct Part {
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

/// Every file. Generated code has no folders, so each name must be unique. A file refers to another only
/// through `use`, and only to those before it.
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
