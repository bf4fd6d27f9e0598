//! The solvers. Each is a function of a system of equations or of an explicit model, and puts its
//! result into the circuit.

mod elimination;
mod iteration;
pub mod mdp;
mod polynomial;
mod reward;
mod strategy;
mod system;
#[cfg(test)]
mod tests;
mod transient;

pub use elimination::absorb::{Goal, absorb};
pub use elimination::boolean::{Fixpoint, fixpoint};
use pmc_base::progress::{Progress, Stage};
use pmc_base::request::{Polynomials, RewardMethod};
use pmc_circuit::Circuit;
pub use polynomial::Failure as NoPolynomial;
pub use reward::approximate::{discretised, erlang};
pub use reward::crossing::{Edge, Link, Plane};
pub use reward::duality::{dual, until_earned};
pub use reward::occupation::{Levels, occupation};
pub use system::column::{BEYOND, Column, NO, REWARD, START, TIME, YES};
pub use system::{Sums, System};
pub use transient::steps::{Count, iterate};
pub use transient::transient;

pub type Result<T> = std::result::Result<T, Refusal>;

#[derive(Debug)]
pub enum Refusal {
    /// The work would pass the limit on operations.
    TooLarge,
    /// A rate times a time is too much for a loop.
    TooManyTicks,
    /// An iteration has not reached its accuracy within the limit on work.
    Unsettled,
    /// Elimination would pass that limit, and the chain mixes too slowly for iteration.
    TooSlow,
    /// The automaton of a formula is past its limits.
    Automaton,
    /// A model with a memory of its path has more states than the limit.
    Product(u32),
    /// Cycles of actions have too many choices to be eliminated.
    ActionCycles,
    /// Two rates of reward differ, but too little for a window that opens late.
    CloseRewards,
    /// The method cannot leave these numbers open.
    NeedsConstants,
    /// The limit on work came when the value was known to be between these.
    OutOfWork([f64; 2]),
    /// Nobody waits for the result any more.
    CalledOff,
}

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// The most operations in the circuit of one system.
    pub max_operations: u64,
    /// The most states of a model with a memory of its path.
    pub max_states: u32,
    /// How much work may go into exact fractions, in bits, before floats take over.
    pub exact_work: u64,
    /// The relative error of a result that cannot be exact.
    pub accuracy: f64,
    /// The highest order of a step towards a deadline.
    pub order: usize,
    pub reward_method: RewardMethod,
    pub polynomials: Polynomials,
}

impl Tuning {
    #[cfg(test)]
    pub const FOR_TESTS: Self = Self {
        max_operations: 10_000,
        max_states: 10_000,
        exact_work: 1 << 20,
        accuracy: 1e-10,
        order: 12,
        reward_method: RewardMethod::Sericola,
        polynomials: Polynomials::Never,
    };

    /// Operations on floats at build time take no memory and little time, so many more are allowed.
    fn max_float_operations(self) -> u64 {
        self.max_operations.saturating_mul(4_000)
    }
}

/// What is left for work that only makes the generated code quicker. All properties share it.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Products, for the series of time bounds.
    pub series: u64,
    /// Predicted seconds.
    pub polynomials: f64,
    /// Operations on terms, for the proofs that a few policies suffice.
    pub policies: u64,
}

impl Budget {
    pub const NONE: Self = Self { series: 0, polynomials: 0.0, policies: 0 };
}

/// What every solver is given beside its equations.
pub struct Solver<'a> {
    pub circuit: &'a mut Circuit,
    pub tuning: Tuning,
    pub budget: Budget,
    /// Set if a polynomial was wanted, and there is none.
    pub no_polynomial: Option<NoPolynomial>,
    /// The most states that a system has had after lumping.
    pub lumped_states: usize,
    pub progress: Progress,
}

impl<'a> Solver<'a> {
    pub fn new(circuit: &'a mut Circuit, tuning: Tuning, budget: Budget) -> Self {
        Self {
            circuit,
            tuning,
            budget,
            no_polynomial: None,
            lumped_states: 0,
            progress: Progress::default(),
        }
    }

    /// Says which method starts, and what was predicted.
    fn announce(
        &self,
        method: &'static str,
        system: &System,
        predicted: &[(&'static str, f64)],
    ) -> Result<()> {
        self.announce_size(method, system.size(), system.rows.entries().len(), predicted)
    }

    fn announce_size(
        &self,
        method: &'static str,
        states: usize,
        entries: usize,
        predicted: &[(&'static str, f64)],
    ) -> Result<()> {
        self.report(Stage::Chosen { method, states, entries, predicted })
    }

    fn report(&self, stage: Stage) -> Result<()> {
        self.progress.goes_on(stage).then_some(()).ok_or(Refusal::CalledOff)
    }

    fn note_lumped(&mut self, states: usize) {
        self.lumped_states = self.lumped_states.max(states);
    }
}
