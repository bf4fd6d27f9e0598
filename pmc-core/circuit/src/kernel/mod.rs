//! Kernels: loops over constant tables, for where straight-line code would be too long or cannot exist.
//!
//! Each kernel has two files. The one in `pmc_runtime` holds the loop, which runs both on the device and at
//! build time, and says how much scratch memory that loop takes. The one in this folder owns the tables and
//! implements [`Describe`]: the cost, the error, and the fields that the emitter writes out. Nothing else
//! needs to know which kernel it has.

mod crossing;
mod deadline;
mod frontal;
mod iteration;
mod long_run;
mod occupation;
mod optimum;
mod polynomial;
mod process;
mod steps;
mod table;
mod transient;

pub use crossing::Crossing;
pub use deadline::Deadline;
pub use frontal::Frontal;
pub use iteration::Iteration;
pub use long_run::LongRun;
pub use occupation::Occupation;
pub use optimum::Optimum;
use pmc_base::graph::StateId;
use pmc_base::scalar::Float;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::sparse::matrix::Matrix;
pub use polynomial::{MAX_AXES, MAX_ORDERS, Orders, Piece, Piecewise, Polynomial};
pub use process::Process;
pub use steps::Steps;
pub use table::{Field, Generic, Record, StepRule, Table};
pub use transient::{Expansion, Squaring, Transient, most_steps};

use crate::Margin;

/// The words with which the documentation of generated code starts on the cases that have no answer.
const NO_ANSWER: &str = "There is no answer (NaN, false, `TooClose`)";

/// A loop with its tables. A call supplies the weights that the tables refer to.
#[derive(Clone, Debug, PartialEq)]
pub struct Kernel {
    pub rows: Rows,
    pub algorithm: Algorithm,
    pub origins: Origins,
}

/// Which loop a kernel runs, with the tables that it has beside its rows.
#[derive(Clone, Debug, PartialEq)]
pub enum Algorithm {
    Steps(Steps),
    Frontal(Frontal),
    Iteration(Iteration),
    Transient(Transient),
    Occupation(Occupation),
    Crossing(Crossing),
    Deadline(Deadline),
    Optimum(Box<Optimum>),
    LongRun(Box<LongRun>),
    Polynomial(Polynomial),
}

/// The data of a sparse `Matrix`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rows {
    /// The number of edges in each row.
    pub lengths: Vec<u32>,
    /// The target state of each edge, and the place of its weight.
    pub edges: Vec<[u32; 2]>,
}

/// For each row or state, the place of a weight in the list of a call.
pub type Places = Vec<u32>;

/// For each state of a kernel, a state of the model that it stands for. Empty if its states are made up.
#[derive(Clone, Debug, Default)]
pub struct Origins(pub Vec<StateId>);

/// Origins only label the generated tables, so two kernels that differ in nothing else are equal.
impl PartialEq for Origins {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What a loop aims for if it stops at some accuracy. Such a loop can fail, so it runs in
/// `runtime::matrix::attempt`, and leaves a status after its outputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance {
    /// The number of values that it gives.
    pub outputs: usize,
    /// The relative error at which it stops.
    pub accuracy: f64,
    /// A bound on the relative error of the weights, which the loop adds to its own.
    pub input_error: Margin,
}

/// What the rest of the engine must know about how a kernel treats its numbers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Traits {
    /// It subtracts some weights, so those are not masses, and a constant must reach it as an enclosure.
    pub subtracts: bool,
    /// It sorts levels of reward, so only intervals can bound its error.
    pub has_reward_levels: bool,
    /// It takes the best of several choices.
    pub has_choices: bool,
    /// It runs until it has converged, however long that takes.
    pub converges: bool,
    /// Its work grows with a rate times a time, so a bound on its cost holds only within the ranges.
    pub follows_clock: bool,
    /// It repeats one step a number of times, and its rounding grows with that number.
    pub counts_steps: bool,
    /// Its last weight is a number of steps that is known only at run time.
    pub has_open_count: bool,
    /// Its weights and outputs are truths, so it has no error.
    pub is_qualitative: bool,
    /// It gives exactly 0 where no path counts, so any other output is above 0.
    pub shows_paths: bool,
    /// It would not notice that a weight has underflowed to 0.
    pub trusts_zero_weights: bool,
    /// Its intermediate numbers can leave the range of a float, so a second try needs wide exponents inside
    /// the loop too.
    pub needs_wide_exponents: bool,
}

/// How to tell whether the exact value of an output is above 0.
pub enum Support {
    /// Every output is above 0 at every valid point.
    Always,
    /// Only the computed output can tell.
    AsComputed,
    /// It is above 0 if no weight is 0. Otherwise only the computed output can tell.
    UnlessEdgeVanishes,
    /// This loop on the same rows tells, if each weight is replaced by the truth that it is above 0.
    OnTruths { algorithm: Algorithm, outputs: usize },
    /// It is above 0 if the state can reach one that has a gain or a first value.
    ByReachability { gains: Places, starts: Places, outputs: usize },
}

/// Everything about one kind of kernel, other than its run, which is generic in the number type.
pub trait Describe {
    /// The name under which `pmc formula --circuit` shows a call.
    fn name(&self) -> String;

    /// The first sentence of the documentation of its generated table.
    fn purpose(&self) -> &'static str;

    fn traits(&self) -> Traits;

    /// `None` if the loop always runs to its end, and cannot fail.
    fn tolerance(&self) -> Option<Tolerance>;

    /// How many numbers the loop needs to work in, beside its weights.
    fn scratch(&self, rows: &Rows) -> usize;

    /// The operations of one step or one sweep.
    fn step_cost(&self, rows: &Rows) -> u64 {
        2 * (rows.edges.len() + rows.count()) as u64
    }

    /// The most operations of a run. Infinite if nothing bounds them.
    fn worst_cost(&self, rows: &Rows) -> f64;

    /// The operations of a run at an ordinary point, to weigh it against a polynomial. `None` if the worst
    /// cost is the best estimate.
    fn typical_cost(&self, _: &Rows) -> Option<f64> {
        None
    }

    /// About how many times the worst cost is above that of a usual run, for the budget of a proof.
    fn pessimism(&self) -> u64 {
        if self.tolerance().is_some() { 4 } else { 1 }
    }

    /// The sweeps of a run that fails, if it fails only once it has used up its budget.
    fn sweeps_of_failure(&self, _: &Rows) -> u64 {
        0
    }

    /// A bound on the relative error of every output, from that of the weight in each place and from the unit
    /// roundoff. It is 0 for a loop with a tolerance, which widens its outputs itself.
    fn error(&self, _: &Rows, _weight_error: &dyn Fn(u32) -> f64, _rounding: f64) -> f64 {
        0.0
    }

    fn support(&self) -> Support {
        Support::AsComputed
    }

    /// What the documentation of a generated function says of its error, and of where it has no answer.
    fn limits(&self, _: Float) -> Option<String> {
        None
    }

    /// The value of the runtime's type that generated code holds as a constant.
    fn table<'a>(&'a self, rows: &'a Rows, float: Float) -> Table<'a>;
}

impl Rows {
    pub fn count(&self) -> usize {
        self.lengths.len()
    }

    pub fn matrix(&self) -> Matrix<'_, u32> {
        Matrix { lengths: &self.lengths, edges: &self.edges, unrolled: None }
    }

    /// The largest error of the weight of an edge.
    fn edge_error(&self, weight_error: &dyn Fn(u32) -> f64) -> f64 {
        self.edges.iter().map(|&[_, weight]| weight_error(weight)).fold(0.0, f64::max)
    }
}

/// The largest error of the weights in some lists of places.
fn largest_error(lists: &[&Places], weight_error: &dyn Fn(u32) -> f64) -> f64 {
    lists.iter().copied().flatten().map(|&weight| weight_error(weight)).fold(0.0, f64::max)
}

/// Runs a loop in fresh memory of this length, and returns that memory.
fn in_scratch<N: Numeric>(length: usize, run: impl FnOnce(&mut [N])) -> Vec<N> {
    let mut scratch = vec![N::exact(0.0); length];
    run(&mut scratch);
    scratch
}

impl Kernel {
    pub fn describe(&self) -> &dyn Describe {
        match &self.algorithm {
            Algorithm::Steps(kernel) => kernel,
            Algorithm::Frontal(kernel) => kernel,
            Algorithm::Iteration(kernel) => kernel,
            Algorithm::Transient(kernel) => kernel,
            Algorithm::Occupation(kernel) => kernel,
            Algorithm::Crossing(kernel) => kernel,
            Algorithm::Deadline(kernel) => kernel,
            Algorithm::Optimum(kernel) => &**kernel,
            Algorithm::LongRun(kernel) => &**kernel,
            Algorithm::Polynomial(kernel) => kernel,
        }
    }

    /// Runs the loop at build time, by the code that a device would run. Returns its scratch memory, which
    /// begins with the outputs.
    pub fn run<N: Numeric>(&self, weights: &[N]) -> Vec<N> {
        self.run_with(weights, None)
    }

    /// [`Self::run`] for weights whose error is `input_error`, if that is given, and not the one that the kernel
    /// was made for.
    pub(super) fn run_with<N: Numeric>(
        &self,
        weights: &[N],
        input_error: Option<Margin>,
    ) -> Vec<N> {
        let Some(tolerance) = self.tolerance() else { return self.run_to_end(weights) };
        let error = f64::from(input_error.unwrap_or(tolerance.input_error).get());
        let rows = &self.rows;
        match &self.algorithm {
            Algorithm::Steps(_) | Algorithm::Frontal(_) => unreachable!("these have no tolerance"),
            Algorithm::Iteration(kernel) => kernel.run(rows, weights, error),
            Algorithm::Transient(kernel) => kernel.run(rows, weights, error),
            Algorithm::Occupation(kernel) => kernel.run(rows, weights, error),
            Algorithm::Crossing(kernel) => kernel.run(rows, weights, error),
            Algorithm::Deadline(kernel) => kernel.run(rows, weights, error),
            Algorithm::Optimum(kernel) => kernel.run(rows, weights, error),
            Algorithm::LongRun(kernel) => kernel.run(rows, weights, error),
            Algorithm::Polynomial(kernel) => kernel.run(weights),
        }
    }

    /// [`Self::run`] for a kernel without a tolerance. A number type that meets no other kind of kernel then
    /// need not have the others compiled for it.
    pub(super) fn run_to_end<N: Numeric>(&self, weights: &[N]) -> Vec<N> {
        match &self.algorithm {
            Algorithm::Steps(kernel) => kernel.run(&self.rows, weights),
            Algorithm::Frontal(kernel) => kernel.run(&self.rows, weights),
            _ => unreachable!("the other kernels have a tolerance"),
        }
    }

    pub fn traits(&self) -> Traits {
        self.describe().traits()
    }

    pub fn tolerance(&self) -> Option<Tolerance> {
        self.describe().tolerance()
    }

    pub fn scratch(&self) -> usize {
        self.describe().scratch(&self.rows)
    }

    pub fn step_cost(&self) -> u64 {
        self.describe().step_cost(&self.rows)
    }

    /// The most operations that a run takes. `None` if that depends on convergence, or on parameters without
    /// a range.
    pub fn cost(&self) -> Option<u64> {
        let cost = self.describe().worst_cost(&self.rows);
        cost.is_finite().then_some(cost as u64)
    }

    /// The operations of a run that uses up its budget and gives no answer.
    pub fn cost_of_failure(&self) -> u64 {
        self.step_cost().saturating_mul(self.describe().sweeps_of_failure(&self.rows))
    }

    pub fn table(&self, float: Float) -> Table<'_> {
        self.describe().table(&self.rows, float)
    }
}
