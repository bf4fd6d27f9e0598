//! State elimination at run time, for a chain whose edges join only near states.

use pmc_base::scalar::Float;
use pmc_runtime::chain::frontal as runtime;
use pmc_runtime::number::numeric::Numeric;

use super::{
    Algorithm, Describe, Field, Places, Record, Rows, Support, Table, Tolerance, Traits,
    in_scratch, largest_error,
};

/// The roundings of closing a row, beside its sum: its two exits, its assembly, the guard, three for the gain of a
/// trap, and the division.
const CLOSING: usize = 8;

/// The tables of [`runtime::Frontal`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Frontal {
    pub hits: Places,
    pub misses: Places,
    pub rewards: Places,
    pub times: Places,
    pub width: usize,
    pub support_only: bool,
    pub is_closed: bool,
    /// At most so many times is one row substituted into another.
    pub substitutions: u64,
}

impl Frontal {
    fn loop_over<'a>(&'a self, rows: &'a Rows) -> runtime::Frontal<'a, u32> {
        runtime::Frontal {
            matrix: rows.matrix(),
            hits: &self.hits,
            misses: &self.misses,
            rewards: &self.rewards,
            times: &self.times,
            width: self.width,
            support_only: self.support_only,
            is_closed: self.is_closed,
        }
    }

    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N]) -> Vec<N> {
        in_scratch(self.scratch(rows), |scratch| self.loop_over(rows).run(weights, scratch))
    }
}

impl Describe for Frontal {
    fn name(&self) -> String {
        "eliminate".into()
    }

    fn purpose(&self) -> &'static str {
        "State elimination"
    }

    fn traits(&self) -> Traits {
        Traits {
            is_qualitative: self.support_only,
            needs_wide_exponents: true,
            ..Traits::default()
        }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        None
    }

    fn scratch(&self, rows: &Rows) -> usize {
        self.loop_over(rows).scratch_len()
    }

    fn step_cost(&self, rows: &Rows) -> u64 {
        2 * rows.edges.len() as u64
    }

    fn worst_cost(&self, rows: &Rows) -> f64 {
        (2.0 * self.substitutions as f64 + rows.count() as f64)
            * (self.width + runtime::EXTRA_COLUMNS) as f64
    }

    /// As for elimination into a circuit (O'Cinneide), each step is exact on a chain whose rows differ a little,
    /// and a result changes by at most twice the sum of all changes to rows. A row changes by the error of its
    /// weights, by the roundings of closing it, and in each substitution by a product, a sum and the closing of the
    /// other row. The loop sums a row in parts, so a term goes through the sums of its part and those of the parts.
    fn error(&self, rows: &Rows, weight_error: &dyn Fn(u32) -> f64, rounding: f64) -> f64 {
        if self.support_only {
            return 0.0;
        }
        let closing =
            (runtime::PART + self.width.div_ceil(runtime::PART) + CLOSING) as f64 * rounding;
        let lists = [&self.hits, &self.misses, &self.rewards, &self.times];
        let of_weights = largest_error(&lists, weight_error).max(rows.edge_error(weight_error));
        // A state has two rows in the matrix: the edges that leave it, and those that enter it.
        let of_rows = (rows.count() / 2) as f64 * (of_weights + closing);
        2.0 * (of_rows + self.substitutions as f64 * (closing + 2.0 * rounding))
    }

    fn support(&self) -> Support {
        let algorithm = Algorithm::Frontal(Self { support_only: true, ..self.clone() });
        Support::OnTruths { algorithm, outputs: runtime::EXTRA_COLUMNS }
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let fields = [
            ("matrix", Field::Matrix(rows, None)),
            ("hits", Field::Indices(&self.hits)),
            ("misses", Field::Indices(&self.misses)),
            ("rewards", Field::Indices(&self.rewards)),
            ("times", Field::Indices(&self.times)),
            ("width", Field::size(self.width)),
            ("support_only", Field::Bool(self.support_only)),
            ("is_closed", Field::Bool(self.is_closed)),
        ];
        Table::indexed(Record::new("frontal", "Frontal", fields))
    }
}
