//! Every choice of a method. The solvers only solve: where one fails, the functions here try the next.
//!
//! | question | the methods, in the order in which they are tried | file |
//! | --- | --- | --- |
//! | how much of the model to build | the whole chain; a cut | `extent` |
//! | a chain, no bound, constant weights | fractions; elimination in floats or iteration, the quicker first | `unbounded` |
//! | a chain, no bound, parameters | a circuit; elimination in a loop; iteration | `unbounded` |
//! | a chain, a step bound | steps written out; a loop | `steps` |
//! | a chain, a time bound | uniformisation at build time; a series; squaring; uniformisation | `time` |
//! | any of the last three, with ranges | a polynomial replaces the result, if it is cheaper | `polynomial` |
//! | bounds on time and a reward | Sericola, unless the user asks for an approximation | `reward` |
//! | choices, no bound | a chain; a few policies; backward induction; policy iteration in fractions, or in a loop | `mdp` |
//! | choices, a step bound, a deadline or the long run | steps written out or a loop; digitisation; gains | `mdp` |
//!
//! [`Method`](pmc_base::method::Method) names them. `cost` has the unit costs and the predictions that decide
//! between methods, and `budget` has the limits on their work. A wrong prediction costs time, never accuracy.
//!
//! A test can force a method (`Options::forced_method`), which is then used wherever it applies.

pub mod budget;
pub mod cost;
pub mod extent;
pub mod mdp;
mod polynomial;
pub mod reward;
mod steps;
mod time;
mod unbounded;

pub use steps::after_steps;
pub use time::transient;
pub use unbounded::absorb;
