//! A window in time and a reward that opens late, as an integral along the edges of that window.

use super::transient::limits_of_series;
use pmc_base::scalar::Float;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::reward::crossing as runtime;

use super::{Describe, Field, Places, Record, Rows, Table, Tolerance, Traits, in_scratch};

/// The tables of [`runtime::Crossing`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Crossing {
    pub tolerance: Tolerance,
    pub rewards: Places,
    pub within: Places,
    pub beyond: Places,
    pub edges: Vec<u32>,
    pub wanted: Vec<u32>,
    pub known: Places,
    pub levels: usize,
    pub capacity: usize,
}

impl Crossing {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::Crossing<'a, u32> {
        runtime::Crossing {
            matrix: rows.matrix(),
            rewards: &self.rewards,
            within: &self.within,
            beyond: &self.beyond,
            edges: &self.edges,
            wanted: &self.wanted,
            known: &self.known,
            levels: self.levels,
            capacity: self.capacity,
            outputs: self.tolerance.outputs,
            accuracy: self.tolerance.accuracy,
            input_error,
        }
    }

    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N], input_error: f64) -> Vec<N> {
        in_scratch(self.scratch(rows), |scratch| {
            self.loop_over(rows, input_error).run(weights, scratch)
        })
    }
}

impl Describe for Crossing {
    fn name(&self) -> String {
        "crossing".into()
    }

    fn purpose(&self) -> &'static str {
        "A window in time and a reward that opens late"
    }

    fn traits(&self) -> Traits {
        Traits { subtracts: true, has_reward_levels: true, ..Traits::default() }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        Some(self.tolerance)
    }

    fn scratch(&self, rows: &Rows) -> usize {
        self.loop_over(rows, 0.0).scratch_len()
    }

    fn worst_cost(&self, rows: &Rows) -> f64 {
        // Five numbers describe an edge. The cones of both chains cut it, and a long segment is cut again.
        let segments = self.edges.len() / 5 * self.levels * (2 + self.capacity / 8);
        let step = self.step_cost(rows) as f64 + 3.0 * rows.count() as f64;
        (self.capacity * self.capacity * (self.levels + 8)) as f64 * step * segments as f64
    }

    /// The cost is cubic in the ticks, and a usual run takes about a sixteenth of the most.
    fn pessimism(&self) -> u64 {
        16 * 16 * 16
    }

    fn limits(&self, _: Float) -> Option<String> {
        Some(limits_of_series(self.tolerance, Some(self.capacity)))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("matrix", Field::Matrix(rows, None)),
            ("rewards", Field::Indices(&self.rewards)),
            ("within", Field::Indices(&self.within)),
            ("beyond", Field::Indices(&self.beyond)),
            ("edges", Field::Indices(&self.edges)),
            ("wanted", Field::Indices(&self.wanted)),
            ("known", Field::Indices(&self.known)),
            ("levels", Field::size(self.levels)),
            ("capacity", Field::size(self.capacity)),
        ];
        Table::indexed(Record::new("crossing", "Crossing", fields).with_tolerance(self.tolerance))
    }
}
