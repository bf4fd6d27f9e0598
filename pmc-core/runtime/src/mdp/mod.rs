//! Kernels that optimise over the schedulers of a Markov decision process or a Markov automaton.
//!
//! Read `process` first: it has the tables and the Bellman step. There are three entry points.
//! `optimum` solves unbounded probabilities and rewards, with graph analysis from `qualitative`,
//! policy evaluation from `evaluation` and value iteration from `sweeps`. `long_run` solves
//! long-run averages, with end components from `component` and their gains from `gain`. `deadline`
//! solves time bounds. All three read their weights through `interval_weights`.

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
