//! The best long-run average in each end component of a decision process.

use super::process::limits_of_choices;
use pmc_base::scalar::Float;
use pmc_runtime::mdp::long_run as runtime;
use pmc_runtime::mdp::optimum::Report;
use pmc_runtime::number::numeric::Numeric;

use super::{Describe, Field, Places, Process, Record, Rows, Table, Tolerance, Traits, in_scratch};

/// The tables of [`runtime::LongRun`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct LongRun {
    pub tolerance: Tolerance,
    pub process: Process,
    pub durations: Places,
    pub maximises: bool,
    pub is_analysed: bool,
    pub report: Report,
}

impl LongRun {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::LongRun<'a, u32> {
        runtime::LongRun {
            process: self.process.process(rows),
            fill: self.process.fill(),
            durations: &self.durations,
            maximises: self.maximises,
            is_analysed: self.is_analysed,
            report: self.report,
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

impl Describe for LongRun {
    fn name(&self) -> String {
        "long_run".into()
    }

    fn purpose(&self) -> &'static str {
        "The best choices in the long run"
    }

    fn traits(&self) -> Traits {
        Traits { has_choices: true, converges: true, ..Traits::default() }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        Some(self.tolerance)
    }

    fn scratch(&self, rows: &Rows) -> usize {
        self.loop_over(rows, 0.0).scratch_len()
    }

    fn worst_cost(&self, _: &Rows) -> f64 {
        f64::INFINITY
    }

    fn sweeps_of_failure(&self, rows: &Rows) -> u64 {
        self.process.most_sweeps(rows)
    }

    fn limits(&self, _: Float) -> Option<String> {
        Some(limits_of_choices(self.tolerance))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("durations", Field::Indices(&self.durations)),
            ("maximises", Field::Bool(self.maximises)),
            ("is_analysed", Field::Bool(self.is_analysed)),
            ("report", Field::variant("optimum", "Report", self.report)),
            ("accuracy", Field::Real(self.tolerance.accuracy)),
            ("input_error", Field::Margin(self.tolerance.input_error)),
        ];
        let fields = self.process.fields(rows).into_iter().chain(fields);
        Table::indexed(Record::new("long_run", "LongRun", fields))
    }
}
