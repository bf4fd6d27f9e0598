//! Upper bounds on both time and a reward, by Sericola's occupation times.

use super::transient::limits_of_series;
use pmc_base::scalar::Float;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::reward::occupation as runtime;

use super::{
    Describe, Field, Places, Record, Rows, StepRule, Table, Tolerance, Traits, in_scratch,
};

/// The tables of [`runtime::Occupation`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Occupation {
    pub tolerance: Tolerance,
    pub within: Places,
    pub beyond: Places,
    pub rewards: Places,
    pub levels: usize,
    pub bound: u32,
    pub capacity: usize,
}

impl Occupation {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::Occupation<'a, u32> {
        runtime::Occupation {
            matrix: rows.matrix(),
            within: &self.within,
            beyond: &self.beyond,
            rewards: &self.rewards,
            levels: self.levels,
            bound: self.bound,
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

impl Describe for Occupation {
    fn name(&self) -> String {
        "occupation".into()
    }

    fn purpose(&self) -> &'static str {
        "Bounds on time and a reward"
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

    /// Tick n takes a step for each of its n coefficients, on each level.
    fn worst_cost(&self, rows: &Rows) -> f64 {
        let step = self.step_cost(rows) as f64 + 3.0 * rows.count() as f64;
        (self.capacity * self.capacity * self.levels) as f64 * step / 2.0
    }

    fn limits(&self, _: Float) -> Option<String> {
        Some(limits_of_series(self.tolerance, Some(self.capacity)))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("matrix", Field::Matrix(rows, Some(StepRule::default()))),
            ("within", Field::Indices(&self.within)),
            ("beyond", Field::Indices(&self.beyond)),
            ("rewards", Field::Indices(&self.rewards)),
            ("levels", Field::size(self.levels)),
            ("bound", Field::Count(self.bound.into())),
            ("capacity", Field::size(self.capacity)),
        ];
        Table::indexed(
            Record::new("occupation", "Occupation", fields).with_tolerance(self.tolerance),
        )
    }
}
