//! The best choices of a Markov automaton within a time bound, by digitisation.

use pmc_base::scalar::Float;
use pmc_runtime::mdp::deadline as runtime;
use pmc_runtime::number::numeric::Numeric;

use super::{
    Describe, Field, NO_ANSWER, Places, Record, Rows, Table, Tolerance, Traits, in_scratch,
};

/// The tables of [`runtime::Deadline`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Deadline {
    pub tolerance: Tolerance,
    pub owners: Vec<u32>,
    pub ends: Places,
    pub rewards: Places,
    pub states: usize,
    pub maximises: bool,
    pub order: usize,
    pub depth: usize,
}

impl Deadline {
    fn loop_over<'a>(&'a self, rows: &'a Rows, input_error: f64) -> runtime::Deadline<'a, u32> {
        runtime::Deadline {
            matrix: rows.matrix(),
            owners: &self.owners,
            ends: &self.ends,
            rewards: &self.rewards,
            states: self.states,
            maximises: self.maximises,
            order: self.order,
            depth: self.depth,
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

impl Describe for Deadline {
    fn name(&self) -> String {
        "deadline".into()
    }

    fn purpose(&self) -> &'static str {
        "The best choices within a deadline"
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

    fn limits(&self, _: Float) -> Option<String> {
        let accuracy = self.tolerance.accuracy;
        let error = if self.order >= runtime::HIGHEST_ORDER {
            format!(
                "a relative {accuracy:e}, or to the square of the float's epsilon if that is more"
            )
        } else {
            format!("an absolute {accuracy:e}, since its order is limited")
        };
        Some(format!(
            "The deadline is solved to {error}. {NO_ANSWER} if the loop cannot reach that."
        ))
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("matrix", Field::Matrix(rows, None)),
            ("owners", Field::Indices(&self.owners)),
            ("ends", Field::Indices(&self.ends)),
            ("rewards", Field::Indices(&self.rewards)),
            ("states", Field::size(self.states)),
            ("maximises", Field::Bool(self.maximises)),
            ("order", Field::size(self.order)),
            ("depth", Field::size(self.depth)),
        ];
        Table::indexed(Record::new("deadline", "Deadline", fields).with_tolerance(self.tolerance))
    }
}
