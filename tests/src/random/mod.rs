//! Seeded random models and formulas, through generated code, against the exact oracle.

mod boxes;
mod continuous;
mod drift;
mod extremes;
pub mod formula;
mod ltl;
mod methods;
pub mod model;
mod policies;
mod polynomials;
mod proofs;
mod verdicts;
mod windows;

use pmc_codegen::Float;

#[derive(Clone, Copy)]
pub struct Precision {
    pub float: Float,
    pub name: &'static str,
    pub round: fn(f64) -> f64,
    pub epsilon: f64,
    /// The default relative error of an iteration.
    pub accuracy: f64,
}

pub const PRECISIONS: [Precision; 2] = [
    Precision {
        float: Float::F64,
        name: "f64",
        round: |x| x,
        epsilon: f64::EPSILON,
        accuracy: 1e-8,
    },
    Precision {
        float: Float::F32,
        name: "f32",
        round: |x| f64::from(x as f32),
        epsilon: f32::EPSILON as f64,
        accuracy: 1e-5,
    },
];

/// The seeds to run. `PMC_SEEDS=100..200` chooses others.
pub fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("PMC_SEEDS") else { return usual };
    let (first, end) = range.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}
