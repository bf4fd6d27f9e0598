//! A step bound: `x = A x + b`, repeated a number of times, with or without choices.

use pmc_base::scalar::Float;
use pmc_runtime::chain::steps as runtime;
use pmc_runtime::number::numeric::Numeric;

use super::{
    Algorithm, Describe, Field, Places, Record, Rows, StepRule, Support, Table, Tolerance, Traits,
    in_scratch, largest_error,
};

/// The tables of [`runtime::Steps`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Steps {
    pub gains: Places,
    pub starts: Places,
    pub choices: Vec<u32>,
    pub maximises: bool,
    pub count: u64,
    pub is_open: bool,
    pub support_only: bool,
}

impl Steps {
    /// `count` steps of a chain, which has no choices.
    pub fn of_chain(gains: Places, starts: Places, count: u64) -> Self {
        Self {
            gains,
            starts,
            choices: Vec::new(),
            maximises: false,
            count,
            is_open: false,
            support_only: false,
        }
    }

    fn loop_over<'a>(&'a self, rows: &'a Rows) -> runtime::Steps<'a, u32> {
        runtime::Steps {
            matrix: rows.matrix(),
            gains: &self.gains,
            starts: &self.starts,
            choices: &self.choices,
            maximises: self.maximises,
            count: self.count,
            is_open: self.is_open,
            support_only: self.support_only,
        }
    }

    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N]) -> Vec<N> {
        in_scratch(self.scratch(rows), |scratch| self.loop_over(rows).run(weights, scratch))
    }
}

impl Describe for Steps {
    fn name(&self) -> String {
        format!("repeat_{}_times", self.count)
    }

    fn purpose(&self) -> &'static str {
        "A bound on steps"
    }

    fn traits(&self) -> Traits {
        Traits {
            has_choices: !self.choices.is_empty(),
            counts_steps: true,
            has_open_count: self.is_open,
            is_qualitative: self.support_only,
            shows_paths: true,
            ..Traits::default()
        }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        None
    }

    fn scratch(&self, rows: &Rows) -> usize {
        self.loop_over(rows).scratch_len()
    }

    /// Each row of a state after its first costs a comparison.
    fn step_cost(&self, rows: &Rows) -> u64 {
        2 * (rows.edges.len() + rows.count() - self.starts.len()) as u64
    }

    fn worst_cost(&self, rows: &Rows) -> f64 {
        self.count as f64 * self.step_cost(rows) as f64
    }

    /// Every term is a mass, so relative errors add up. Each step adds the error of an edge, and one rounding for a
    /// product and for each sum of the longest row. The error of the gains and of the first values counts once.
    fn error(&self, rows: &Rows, weight_error: &dyn Fn(u32) -> f64, rounding: f64) -> f64 {
        if self.support_only {
            return 0.0;
        }
        let of_step =
            rows.edge_error(weight_error) + f64::from(rows.matrix().degree() + 1) * rounding;
        largest_error(&[&self.gains, &self.starts], weight_error) + self.count as f64 * of_step
    }

    fn support(&self) -> Support {
        let algorithm = Algorithm::Steps(Self { support_only: true, ..self.clone() });
        Support::OnTruths { algorithm, outputs: self.starts.len() }
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let rule =
            StepRule { gains: &self.gains, choices: &self.choices, maximises: self.maximises };
        let fields = [
            ("matrix", Field::Matrix(rows, (!self.support_only).then_some(rule))),
            ("gains", Field::Indices(&self.gains)),
            ("starts", Field::Indices(&self.starts)),
            ("choices", Field::Indices(&self.choices)),
            ("maximises", Field::Bool(self.maximises)),
            ("count", Field::Count(self.count)),
            ("is_open", Field::Bool(self.is_open)),
            ("support_only", Field::Bool(self.support_only)),
        ];
        Table::indexed(Record::new("steps", "Steps", fields))
    }
}
