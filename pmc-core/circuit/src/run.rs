//! Runs a kernel at build time, by the code that a device would run.

use pmc_runtime::chain::frontal::Frontal;
use pmc_runtime::chain::iterative::Iteration;
use pmc_runtime::chain::steps::Steps;
use pmc_runtime::mdp::deadline::Deadline;
use pmc_runtime::mdp::long_run::LongRun;
use pmc_runtime::mdp::optimum::Optimum;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::reward::crossing::Crossing;
use pmc_runtime::reward::occupation::Occupation;
use pmc_runtime::sparse::matrix::attempt;
use pmc_runtime::timed::series::Series;
use pmc_runtime::timed::squaring;
use pmc_runtime::timed::tiny::{self, Tiny};
use pmc_runtime::timed::transient::Transient;

use super::{Expansion, Kernel, Margin, Method, Timing};

impl Kernel {
    /// The scratch memory after a run, which begins with the outputs.
    pub fn run<N: Numeric>(&self, weights: &[N]) -> Vec<N> {
        self.run_with(weights, None)
    }

    /// The same, where the weights may have another error than the one that it was made for.
    pub(super) fn run_with<N: Numeric>(
        &self,
        weights: &[N],
        input_error: Option<Margin>,
    ) -> Vec<N> {
        let Some(timing) = self.timing() else { return self.run_to_end(weights) };
        // Iteration works in plain floats, which take less memory than the type of its results.
        let is_iterative = matches!(self.method, Method::Iteration { .. });
        let length = if is_iterative { timing.outputs + 1 } else { self.scratch() };
        let mut memory = vec![N::exact(0.0); length];
        let matrix = self.rows.matrix();
        let scratch = &mut memory[..];
        let Timing { outputs, accuracy, .. } = timing;
        let input_error = f64::from(input_error.unwrap_or(timing.input_error).get());
        match self.method {
            Method::Steps { .. } | Method::Frontal { .. } => unreachable!("these have no timing"),
            Method::Polynomial { ref pieces, .. } => pieces.run(weights, scratch),
            Method::Iteration {
                ref returns,
                ref exits,
                ref gains,
                ref times,
                ref wanted,
                passes,
                ..
            } => {
                let linear = Iteration {
                    matrix,
                    returns,
                    exits,
                    gains,
                    times,
                    wanted,
                    outputs,
                    accuracy,
                    input_error,
                    passes,
                };
                attempt(outputs, scratch, |results, _| {
                    linear.solve(weights, results, &mut vec![0.0; self.scratch()])
                });
            }
            Method::Transient {
                ref gains, ref starts, ref exits, may_square, ref series, ..
            } => {
                let stepping: Transient<_, 0> =
                    Transient { matrix, gains, starts, exits, outputs, accuracy, input_error };
                let squaring: Transient<_, { squaring::ANY_SIZE }> =
                    Transient { matrix, gains, starts, exits, outputs, accuracy, input_error };
                match (self.tiny(), may_square) {
                    (Some(rates), _) => {
                        let run = [
                            run_tiny::<N, 1>,
                            run_tiny::<N, 2>,
                            run_tiny::<N, 3>,
                            run_tiny::<N, { tiny::MAX_STATES }>,
                        ];
                        run[rates.len() - 1](stepping, &rates, weights, scratch)
                    }
                    (_, true) => run_transient(squaring, series.as_ref(), weights, scratch),
                    (_, false) => run_transient(stepping, series.as_ref(), weights, scratch),
                }
            }
            Method::Occupation {
                ref within,
                ref beyond,
                ref rewards,
                levels,
                bound,
                capacity,
                ..
            } => {
                Occupation {
                    matrix,
                    within,
                    beyond,
                    rewards,
                    outputs,
                    levels,
                    bound,
                    capacity,
                    accuracy,
                    input_error,
                }
                .run(weights, scratch);
            }
            Method::Crossing {
                ref rewards,
                ref within,
                ref beyond,
                ref edges,
                ref wanted,
                ref known,
                levels,
                capacity,
                ..
            } => {
                Crossing {
                    matrix,
                    rewards,
                    within,
                    beyond,
                    edges,
                    wanted,
                    known,
                    outputs,
                    levels,
                    capacity,
                    accuracy,
                    input_error,
                }
                .run(weights, scratch);
            }
            Method::Deadline {
                ref owners,
                ref ends,
                ref rewards,
                states,
                maximises,
                order,
                depth,
                ..
            } => {
                Deadline {
                    matrix,
                    owners,
                    ends,
                    rewards,
                    states,
                    outputs,
                    maximises,
                    order,
                    depth,
                    accuracy,
                    input_error,
                }
                .run(weights, scratch);
            }
            Method::Optimum {
                ref decisions,
                ref ends,
                ref depths,
                ref seeds,
                ref nearest,
                ref wanted,
                aim,
                maximises,
                is_analysed,
                report,
                accuracy,
                ..
            } => {
                let process = decisions.process(&self.rows);
                let fill = decisions.fill();
                Optimum {
                    process,
                    fill,
                    ends,
                    depths,
                    seeds,
                    nearest,
                    wanted,
                    aim,
                    maximises,
                    is_analysed,
                    report,
                    accuracy,
                    input_error,
                }
                .run(weights, scratch);
            }
            Method::LongRun {
                ref decisions,
                ref durations,
                maximises,
                is_analysed,
                report,
                ..
            } => {
                let process = decisions.process(&self.rows);
                let fill = decisions.fill();
                LongRun {
                    process,
                    fill,
                    durations,
                    maximises,
                    is_analysed,
                    report,
                    accuracy,
                    input_error,
                }
                .run(weights, scratch);
            }
        }
        memory
    }

    /// `run`, for a kernel that does not stop at some accuracy. A number type that meets no other kind
    /// need not have the others compiled for it.
    pub(super) fn run_to_end<N: Numeric>(&self, weights: &[N]) -> Vec<N> {
        let mut memory = vec![N::exact(0.0); self.scratch()];
        let matrix = self.rows.matrix();
        let scratch = &mut memory[..];
        match self.method {
            Method::Frontal {
                ref hits,
                ref misses,
                ref rewards,
                ref times,
                width,
                support_only,
                is_closed,
                ..
            } => Frontal { matrix, hits, misses, rewards, times, width, support_only, is_closed }
                .run(weights, scratch),
            Method::Steps {
                ref gains,
                ref starts,
                ref choices,
                maximises,
                count,
                is_open,
                support_only,
            } => Steps { matrix, gains, starts, choices, maximises, count, is_open, support_only }
                .run(weights, scratch),
            _ => unreachable!("the others have a timing"),
        }
        memory
    }
}

fn run_transient<N: Numeric, const SQUARED: usize>(
    fallback: Transient<u32, SQUARED>,
    series: Option<&Expansion>,
    weights: &[N],
    scratch: &mut [N],
) {
    match series {
        Some(&Expansion { clocks, ref coefficients, reach, top, error, lost, .. }) => {
            Series { fallback, clocks, coefficients, reach, top, error, lost }.run(weights, scratch)
        }
        None => fallback.run(weights, scratch),
    }
}

fn run_tiny<N: Numeric, const STATES: usize>(
    tables: Transient<u32, 0>,
    rates: &[Vec<u8>],
    weights: &[N],
    scratch: &mut [N],
) {
    tiny::<STATES>(tables, rates).run(weights, scratch);
}

fn tiny<const STATES: usize>(tables: Transient<u32, 0>, rates: &[Vec<u8>]) -> Tiny<STATES> {
    let Transient { gains, starts, exits, outputs, accuracy, input_error, .. } = tables;
    let [gains, starts, exits] =
        [gains, starts, exits].map(|places| std::array::from_fn(|state| places[state] as u8));
    let rates = std::array::from_fn(|state| std::array::from_fn(|target| rates[state][target]));
    Tiny { rates, exits, gains, starts, outputs, accuracy, input_error }
}
