//! The best choices of a decision process without a bound, by policy iteration or value iteration.

use super::process::limits_of_choices;
use pmc_base::scalar::Float;
use pmc_runtime::mdp::optimum as runtime;
use pmc_runtime::mdp::optimum::Report;
use pmc_runtime::mdp::qualitative::Aim;
use pmc_runtime::number::numeric::Numeric;

use super::{
    Algorithm, Describe, Field, Places, Process, Record, Rows, Support, Table, Tolerance, Traits,
    in_scratch,
};

/// The tables of [`runtime::Optimum`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Optimum {
    pub tolerance: Tolerance,
    pub process: Process,
    pub ends: Places,
    pub depths: Vec<u32>,
    pub seeds: Vec<u32>,
    pub nearest: Vec<u32>,
    pub wanted: Vec<u32>,
    pub aim: Aim,
    pub maximises: bool,
    pub is_analysed: bool,
    pub report: Report,
    /// The relative accuracy for each strongly connected component. Their errors add up to that of `tolerance`.
    pub block_accuracy: f64,
}

impl Optimum {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::Optimum<'a, u32> {
        runtime::Optimum {
            process: self.process.process(rows),
            fill: self.process.fill(),
            ends: &self.ends,
            depths: &self.depths,
            seeds: &self.seeds,
            nearest: &self.nearest,
            wanted: &self.wanted,
            aim: self.aim,
            maximises: self.maximises,
            is_analysed: self.is_analysed,
            report: self.report,
            accuracy: self.block_accuracy,
            input_error,
        }
    }

    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N], input_error: f64) -> Vec<N> {
        in_scratch(self.scratch(rows), |scratch| {
            self.loop_over(rows, input_error).run(weights, scratch)
        })
    }
}

impl Describe for Optimum {
    fn name(&self) -> String {
        "optimum".into()
    }

    fn purpose(&self) -> &'static str {
        "The best choices without a bound"
    }

    fn traits(&self) -> Traits {
        Traits {
            has_choices: true,
            converges: true,
            is_qualitative: self.report == Report::Support,
            shows_paths: true,
            ..Traits::default()
        }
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

    fn support(&self) -> Support {
        if self.is_analysed {
            // The graph analysis at build time has taken out every state whose value is 0.
            return Support::Always;
        }
        let algorithm =
            Algorithm::Optimum(Box::new(Self { report: Report::Support, ..self.clone() }));
        Support::OnTruths { algorithm, outputs: self.wanted.len() }
    }

    fn limits(&self, _: Float) -> Option<String> {
        Some(limits_of_choices(self.tolerance))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("ends", Field::Indices(&self.ends)),
            ("depths", Field::Indices(&self.depths)),
            ("seeds", Field::Indices(&self.seeds)),
            ("nearest", Field::Indices(&self.nearest)),
            ("wanted", Field::Indices(&self.wanted)),
            ("aim", Field::variant("qualitative", "Aim", self.aim)),
            ("maximises", Field::Bool(self.maximises)),
            ("is_analysed", Field::Bool(self.is_analysed)),
            ("report", Field::variant("optimum", "Report", self.report)),
            ("accuracy", Field::Real(self.block_accuracy)),
            ("input_error", Field::Margin(self.tolerance.input_error)),
        ];
        let fields = self.process.fields(rows).into_iter().chain(fields);
        Table::indexed(Record::new("optimum", "Optimum", fields))
    }
}
