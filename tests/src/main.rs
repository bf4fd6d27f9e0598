//! End-to-end tests, through the public interface only.

mod automata;
mod continuous;
mod decisions;
mod edges;
mod fill;
mod filters;
#[cfg(unix)]
mod from_c;
mod generated;
mod harness;
mod infinite;
mod joint;
mod large;
mod macros;
mod monitor;
mod mutants;
mod no_answer;
mod oracle;
mod papers;
mod paths;
mod polynomials;
mod proofs;
mod random;
mod range;
mod rates;
mod series;
mod settings;
mod user_crate;
mod windows;
