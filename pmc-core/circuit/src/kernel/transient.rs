//! A time bound on a continuous-time chain, by uniformisation or by scaling and squaring. A series in the
//! parametric rates may be tried before either.

use pmc_base::scalar::Float;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::timed::series::Series;
use pmc_runtime::timed::tiny::{self, Tiny};
use pmc_runtime::timed::{squaring, transient as runtime};

use super::{
    Describe, Field, Generic, NO_ANSWER, Places, Record, Rows, StepRule, Support, Table, Tolerance,
    Traits, in_scratch,
};

/// The tables of [`runtime::Transient`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Transient {
    pub tolerance: Tolerance,
    /// The most ticks that its clock is expected to make at a valid point. Infinite without declared ranges.
    pub most_ticks: f64,
    pub gains: Places,
    pub starts: Places,
    pub exits: Places,
    pub squaring: Squaring,
    /// The series that it tries first. A kernel that squares in registers has none.
    pub series: Option<Expansion>,
}

/// Whether a time bound is solved by squaring the matrix of a short time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Squaring {
    Never,
    /// The loop has memory for it, and squares at a point where that is cheaper than the steps.
    WhereCheaper,
    /// It always squares, as [`Tiny`], which needs no memory and takes at most `tiny::MAX_STATES` states.
    InRegisters,
}

/// The data of a [`Series`], whose documentation says what each field means.
#[derive(Clone, Debug, PartialEq)]
pub struct Expansion {
    pub clocks: usize,
    pub coefficients: Vec<f64>,
    /// The most monomials of one degree that it works on, and so the memory that it needs.
    pub widest: usize,
    pub reach: f64,
    pub top: [f64; 2],
    pub error: f64,
    pub lost: f64,
}

/// Enough steps for any result that does not underflow, if a clock is expected to make so many `ticks`. By
/// Chernoff's bound, a clock that is expected to tick n times ticks k times with a chance below
/// exp(k - n - k ln(k/n)), which here is below exp(-745).
pub fn most_steps(ticks: f64) -> f64 {
    ticks + 40.0 * ticks.sqrt() + 200.0
}

/// What the documentation of generated code says of a loop that sums a Poisson series, and has memory for at most
/// `capacity` of its terms.
pub(super) fn limits_of_series(tolerance: Tolerance, capacity: Option<usize>) -> String {
    let memory = capacity.map(|steps| format!(", or if it needs more than {steps} steps"));
    format!(
        "Series are cut off at a relative error of {:e}. {NO_ANSWER} if the largest rate times the time is so \
         large that rounding could reach 1%{}.",
        tolerance.accuracy,
        memory.unwrap_or_default()
    )
}

/// The place of the rate from each state to each other, as [`Tiny`] wants it.
fn dense_rates(rows: &Rows) -> Vec<Vec<u8>> {
    let place = |edges: &[[u32; 2]], target: u32| {
        edges.iter().find(|edge| edge[0] == target).map_or(u8::MAX, |edge| edge[1] as u8)
    };
    let row = |edges| (0..rows.count() as u32).map(|target| place(edges, target)).collect();
    rows.matrix().each_row().map(row).collect()
}

impl Transient {
    fn loop_over<'a, const SQUARED: usize>(
        &'a self,
        rows: &'a Rows,
        input_error: f64,
    ) -> runtime::Transient<'a, u32, SQUARED> {
        runtime::Transient {
            matrix: rows.matrix(),
            gains: &self.gains,
            starts: &self.starts,
            exits: &self.exits,
            outputs: self.tolerance.outputs,
            accuracy: self.tolerance.accuracy,
            input_error,
        }
    }

    pub(super) fn run<N: Numeric>(&self, rows: &Rows, weights: &[N], input_error: f64) -> Vec<N> {
        let run = match (self.squaring, rows.count()) {
            (Squaring::Never, _) => Self::run_in_memory::<N, 0>,
            (Squaring::WhereCheaper, _) => Self::run_in_memory::<N, { squaring::ANY_SIZE }>,
            (Squaring::InRegisters, 1) => Self::run_in_registers::<N, 1>,
            (Squaring::InRegisters, 2) => Self::run_in_registers::<N, 2>,
            (Squaring::InRegisters, 3) => Self::run_in_registers::<N, 3>,
            (Squaring::InRegisters, _) => Self::run_in_registers::<N, { tiny::MAX_STATES }>,
        };
        in_scratch(self.scratch(rows), |scratch| run(self, rows, weights, input_error, scratch))
    }

    fn run_in_memory<N: Numeric, const SQUARED: usize>(
        &self,
        rows: &Rows,
        weights: &[N],
        input_error: f64,
        scratch: &mut [N],
    ) {
        let fallback = self.loop_over::<SQUARED>(rows, input_error);
        match self.series {
            Some(Expansion { clocks, ref coefficients, reach, top, error, lost, .. }) => {
                Series { fallback, clocks, coefficients, reach, top, error, lost }
                    .run(weights, scratch);
            }
            None => fallback.run(weights, scratch),
        }
    }

    fn run_in_registers<N: Numeric, const STATES: usize>(
        &self,
        rows: &Rows,
        weights: &[N],
        input_error: f64,
        scratch: &mut [N],
    ) {
        let [gains, starts, exits] = [&self.gains, &self.starts, &self.exits]
            .map(|places| std::array::from_fn(|state| places[state] as u8));
        let dense = dense_rates(rows);
        let rates = std::array::from_fn(|state| std::array::from_fn(|target| dense[state][target]));
        let Tolerance { outputs, accuracy, .. } = self.tolerance;
        Tiny::<STATES> { rates, exits, gains, starts, outputs, accuracy, input_error }
            .run(weights, scratch);
    }

    fn table_in_registers(&self, rows: &Rows) -> Table<'_> {
        let array = |places: &[u32]| {
            Field::Array(places.iter().map(|&place| Field::Count(place.into())).collect())
        };
        let row = |row: Vec<u8>| array(&row.into_iter().map(u32::from).collect::<Vec<_>>());
        let fields = [
            ("rates", Field::Array(dense_rates(rows).into_iter().map(row).collect())),
            ("gains", array(&self.gains)),
            ("starts", array(&self.starts)),
            ("exits", array(&self.exits)),
        ];
        let value = Record::new("tiny", "Tiny", fields).with_tolerance(self.tolerance);
        Table { value, generics: vec![Generic::Size(rows.count())] }
    }
}

impl Expansion {
    fn record<'a>(&self, fallback: Record<'a>) -> Record<'a> {
        let fields = [
            ("fallback", Field::Record(fallback)),
            ("clocks", Field::size(self.clocks)),
            ("coefficients", Field::Slice(Field::reals(&self.coefficients))),
            ("reach", Field::UpperBound(self.reach)),
            ("top", Field::Array(self.top.map(Field::UpperBound).into())),
            ("error", Field::UpperBound(self.error)),
            ("lost", Field::UpperBound(self.lost)),
        ];
        Record::new("series", "Series", fields)
    }
}

impl Describe for Transient {
    fn name(&self) -> String {
        "transient".into()
    }

    fn purpose(&self) -> &'static str {
        "A bound on time"
    }

    fn traits(&self) -> Traits {
        Traits { follows_clock: true, shows_paths: true, ..Traits::default() }
    }

    fn tolerance(&self) -> Option<Tolerance> {
        Some(self.tolerance)
    }

    fn scratch(&self, rows: &Rows) -> usize {
        let in_memory = match self.squaring {
            Squaring::Never => self.loop_over::<0>(rows, 0.0).scratch_len(),
            Squaring::WhereCheaper => {
                self.loop_over::<{ squaring::ANY_SIZE }>(rows, 0.0).scratch_len()
            }
            Squaring::InRegisters => self.tolerance.outputs + 1,
        };
        in_memory.max(self.series.as_ref().map_or(0, |series| series.widest))
    }

    fn worst_cost(&self, rows: &Rows) -> f64 {
        let step = self.step_cost(rows) as f64;
        let states = rows.count() as f64;
        let doublings = self.most_ticks.max(2.0).log2().ceil();
        let series = self.series.as_ref().map_or(0, |series| 4 * series.coefficients.len()) as f64;
        let stepping = 2.0 * most_steps(self.most_ticks) * step;
        match self.squaring {
            Squaring::Never => series + stepping,
            Squaring::WhereCheaper => {
                let squaring = 2.0
                    * (states + 2.0)
                    * (200.0 * step + 2.0 * (3.0 + doublings) * states * states);
                // The loop steps only where it estimates that to be cheaper than squaring.
                series + stepping.min(8.0 * squaring)
            }
            Squaring::InRegisters => {
                // It makes two tries, each with a series of at most so many terms. No float allows more halvings.
                let terms = 25.0 + 170.0;
                let halvings = 3.0 + doublings.min(45.0);
                2.0 * (terms + 2.0 * halvings) * states * (states + 1.0) * (states + 2.0)
            }
        }
    }

    /// The worst cost allows for the far tail of the clock, so it can be far above this.
    fn typical_cost(&self, rows: &Rows) -> Option<f64> {
        let step = self.step_cost(rows) as f64;
        let ticks = if self.most_ticks.is_finite() { self.most_ticks / 2.0 } else { 100.0 };
        let stepping = step * (ticks + 6.0 * ticks.sqrt() + 10.0);
        let squaring = 2.0 * squaring::cost(rows.count() as f64, step / 2.0, ticks);
        Some(if self.squaring == Squaring::Never { stepping } else { stepping.min(squaring) })
    }

    /// The worst cost in registers allows for the whole range of a float, and so is furthest from a usual one.
    fn pessimism(&self) -> u64 {
        if self.squaring == Squaring::InRegisters { 32 } else { 4 }
    }

    fn support(&self) -> Support {
        Support::ByReachability {
            gains: self.gains.clone(),
            starts: self.starts.clone(),
            outputs: self.tolerance.outputs,
        }
    }

    fn limits(&self, _: Float) -> Option<String> {
        let series = self.series.as_ref().map(|series| {
            format!(" While the parametric rates are slow, at most {} terms of a series can replace the steps.", series.coefficients.len())
        });
        Some(limits_of_series(self.tolerance, None) + &series.unwrap_or_default())
    }

    fn table<'a>(&'a self, rows: &'a Rows, _: Float) -> Table<'a> {
        let squared = match self.squaring {
            Squaring::Never => 0,
            Squaring::WhereCheaper => rows.count(),
            Squaring::InRegisters => return self.table_in_registers(rows),
        };
        let fields = [
            ("matrix", Field::Matrix(rows, Some(StepRule::default()))),
            ("gains", Field::Indices(&self.gains)),
            ("starts", Field::Indices(&self.starts)),
            ("exits", Field::Indices(&self.exits)),
        ];
        let mut value =
            Record::new("transient", "Transient", fields).with_tolerance(self.tolerance);
        if let Some(series) = &self.series {
            value = series.record(value);
        }
        Table { value, generics: vec![Generic::Static, Generic::Index, Generic::Size(squared)] }
    }
}
