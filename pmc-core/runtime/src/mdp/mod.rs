//! mdp

pub mod component;
pub mod deadline;
pub mod evaluation;
pub mod gain;
pub mod interval_weights;
pub mod long_run;
pub mod optimum;
pub mod process;
pub mod qualitative;
pub mod sweeps;
