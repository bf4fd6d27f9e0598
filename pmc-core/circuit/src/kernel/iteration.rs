//! An iterative solver for a chain without a bound, which proves the error of its result.

use pmc_base::scalar::Float;
use pmc_runtime::chain::iterative as runtime;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::sparse::matrix::attempt;

use super::{
    Describe, Field, NO_ANSWER, Places, Record, Rows, Support, Table, Tolerance, Traits, in_scratch,
};

/// The tables of [`runtime::Iteration`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Iteration {
    pub tolerance: Tolerance,
    pub returns: Places,
    pub exits: Places,
    pub gains: Places,
    pub times: Places,
    pub wanted: Vec<u32>,
    /// The number of weights in the list of a call.
    pub weights: usize,
    pub passes: u32,
}

impl Iteration {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::Iteration<'a, u32> {
        runtime::Iteration {
            matrix: rows.matrix(),
            returns: &self.returns,
            exits: &self.exits,
            gains: &self.gains,
            times: &self.times,
            wanted: &self.wanted,
            passes: self.passes,
            outputs: self.tolerance.outputs,
            accuracy: self.tolerance.accuracy,
            input_error,
        }
    }

    /// The iteration itself works in plain floats, which take less memory than the type of its results.
    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N], input_error: f64) -> Vec<N> {
        let outputs = self.tolerance.outputs;
        let mut memory = vec![0.0; self.scratch(rows)];
        in_scratch(outputs + 1, |scratch| {
            attempt(outputs, scratch, |results, _| {
                self.loop_over(rows, input_error).solve(weights, results, &mut memory)
            });
        })
    }
}

impl Describe for Iteration {
    fn name(&self) -> String {
        "iterate".into()
    }

    fn purpose(&self) -> &'static str {
        "Iteration with a certificate"
    }

    fn traits(&self) -> Traits {
        Traits {
            converges: true,
            shows_paths: true,
            trusts_zero_weights: true,
            ..Traits::default()
        }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        Some(self.tolerance)
    }

    fn scratch(&self, rows: &Rows) -> usize {
        self.loop_over(rows, 0.0).scratch_len(self.weights)
    }

    /// Each state has two rows, and takes part in about ten sums of vectors.
    fn step_cost(&self, rows: &Rows) -> u64 {
        2 * (rows.edges.len() + 5 * rows.count()) as u64
    }

    fn worst_cost(&self, _: &Rows) -> f64 {
        f64::INFINITY
    }

    fn sweeps_of_failure(&self, _: &Rows) -> u64 {
        self.passes.into()
    }

    /// The solver makes sure that every wanted state can reach a gain.
    fn support(&self) -> Support {
        Support::UnlessEdgeVanishes
    }

    fn limits(&self, _: Float) -> Option<String> {
        Some(format!(
            "An iteration proves a relative error of {:e}, plus its rounding. {NO_ANSWER} if the chain mixes so slowly \
         that this could reach 1%, or if a weight of 0 traps probability in a cycle.",
            self.tolerance.accuracy
        ))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("matrix", Field::Matrix(rows, None)),
            ("returns", Field::Indices(&self.returns)),
            ("exits", Field::Indices(&self.exits)),
            ("gains", Field::Indices(&self.gains)),
            ("times", Field::Indices(&self.times)),
            ("wanted", Field::Indices(&self.wanted)),
            ("passes", Field::Count(self.passes.into())),
        ];
        Table::indexed(Record::new("iterative", "Iteration", fields).with_tolerance(self.tolerance))
    }
}
