//! The code that runs on the device.
//!
//! These files use only `core`, never panic, and name their number type `Real`. Here that is
//! `f64`, and the engine calls them; generated code embeds the same text, with `f64` or `f32`.
//! They must compile in edition 2021 too.

pub mod bernstein;
pub mod component;
pub mod cones;
pub mod confidence;
pub mod crossing;
pub mod deadline;
pub mod decided;
pub mod dual;
pub mod dwell;
pub mod elementary;
pub mod estimator;
pub mod evaluation;
pub mod frontal;
pub mod gain;
pub mod headroom;
pub mod interval;
pub mod jet;
pub mod joint;
pub mod krylov;
pub mod ladder;
pub mod lanes;
pub mod leaning;
pub mod linear;
pub mod long_run;
pub mod lookup;
pub mod matrix;
pub mod number;
pub mod occupation;
pub mod op;
pub mod optimum;
pub mod pairs;
pub mod polynomial;
pub mod precise;
pub mod process;
pub mod rates;
pub mod real;
pub mod rounded;
pub mod saved;
pub mod scaled;
pub mod search;
pub mod series;
pub mod slopes;
pub mod splitting;
pub mod squaring;
pub mod steps;
pub mod stretch;
pub mod sweeps;
pub mod table;
pub mod tiny;
pub mod transient;
pub mod uniform;
pub mod verdict;

pub type Real = f64;

/// One file of the runtime, for embedding.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub name: &'static str,
    pub text: &'static str,
}

macro_rules! parts {
    ($($name:literal),*) => {
        [$(Part { name: $name, text: include_str!(concat!($name, ".rs")) }),*]
    };
}

/// Every file. One refers to another as `super::name::`, and only to those before it.
pub const PARTS: &[Part] = &parts![
    "verdict",
    "lookup",
    "real",
    "interval",
    "number",
    "elementary",
    "op",
    "table",
    "scaled",
    "pairs",
    "rounded",
    "precise",
    "lanes",
    "matrix",
    "steps",
    "uniform",
    "squaring",
    "tiny",
    "transient",
    "series",
    "polynomial",
    "ladder",
    "cones",
    "occupation",
    "bernstein",
    "stretch",
    "crossing",
    "leaning",
    "process",
    "deadline",
    "decided",
    "evaluation",
    "sweeps",
    "optimum",
    "component",
    "gain",
    "long_run",
    "frontal",
    "splitting",
    "krylov",
    "linear",
    "dual",
    "jet",
    "slopes",
    "search",
    "headroom",
    "confidence",
    "joint",
    "estimator",
    "saved",
    "dwell",
    "rates"
];

#[cfg(test)]
mod tests;
