//! What every solver is given beside its equations, and how it refuses.

use pmc_base::method::{Method, Selection};
use pmc_base::progress::{Progress, Stage};
use pmc_circuit::Circuit;

use super::strategy::budget::{Budget, Tuning};

pub type Result<T> = std::result::Result<T, Refusal>;

/// Why a solver gives no result.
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

/// Why a value that was to be a polynomial is none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NoPolynomial {
    pub reason: &'static str,
    pub is_over_budget: bool,
}

/// The circuit that results go into, the limits on the work, and notes on what was done.
pub struct Solver<'a> {
    pub circuit: &'a mut Circuit,
    pub tuning: Tuning,
    pub budget: Budget,
    /// The methods behind the results so far.
    pub selections: Vec<Selection>,
    /// Set if a polynomial was wanted, and there is none.
    pub no_polynomial: Option<NoPolynomial>,
    /// The most states that a system has had after lumping.
    pub lumped_states: usize,
    pub progress: Progress,
}

/// The size of a system or a decision process.
#[derive(Clone, Copy)]
pub struct Size {
    pub states: usize,
    pub entries: usize,
}

impl<'a> Solver<'a> {
    pub fn new(circuit: &'a mut Circuit, tuning: Tuning, budget: Budget) -> Self {
        Self {
            circuit,
            tuning,
            budget,
            selections: Vec::new(),
            no_polynomial: None,
            lumped_states: 0,
            progress: Progress::default(),
        }
    }

    /// Whether a test asks for this method, whatever it costs.
    pub(super) fn forces(&self, method: Method) -> bool {
        self.tuning.forced_method == Some(method)
    }

    /// Whether a test asks for one of these methods.
    pub(super) fn forces_any(&self, methods: &[Method]) -> bool {
        methods.iter().any(|&method| self.forces(method))
    }

    /// Tells the front end that a method starts, with the predicted seconds of those that were weighed.
    pub(super) fn announce(
        &self,
        selection: Selection,
        size: Size,
        predicted: &[(Method, f64)],
    ) -> Result<()> {
        self.report(Stage::Chosen {
            selection,
            states: size.states,
            entries: size.entries,
            predicted,
        })
    }

    /// Announces a method, and notes that a result comes from it.
    pub(super) fn select(
        &mut self,
        selection: impl Into<Selection>,
        size: Size,
        predicted: &[(Method, f64)],
    ) -> Result<()> {
        let selection = selection.into();
        self.selections.push(selection);
        self.announce(selection, size, predicted)
    }

    /// Runs a method that may fail and leave the question to another. Only a success is noted.
    pub(super) fn attempt<T>(
        &mut self,
        selection: impl Into<Selection>,
        size: Size,
        predicted: &[(Method, f64)],
        run: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Result<Option<T>> {
        let before = self.selections.len();
        self.select(selection, size, predicted)?;
        let result = run(self);
        if result.is_none() {
            self.selections.truncate(before);
        }
        Ok(result)
    }

    /// An error if nobody waits for the result any more.
    pub(super) fn report(&self, stage: Stage) -> Result<()> {
        if self.progress.should_continue(stage) { Ok(()) } else { Err(Refusal::CalledOff) }
    }

    pub(super) fn note_lumped(&mut self, states: usize) {
        self.lumped_states = self.lumped_states.max(states);
    }
}
