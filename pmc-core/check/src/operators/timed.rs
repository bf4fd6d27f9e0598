//! Until within an interval of time or of reward, by transient analysis of a chain in which the states
//! that decide it are absorbing (Baier, Haverkort, Hermanns and Katoen).

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;

use super::until::{Question, Until, unbounded};
use crate::solve::{Result, START, Solver, System, TIME, transient, until_earned};

/// An interval of time, or of a reward that serves as time.
#[derive(Clone, Copy)]
pub struct TimeInterval {
    /// The lower end.
    pub start: Number,
    /// The lower end as a mass.
    pub wait: Mass,
    /// Whether the interval excludes time 0. Even a very short wait differs from none: a path that
    /// starts in a target succeeds at once, but after a wait only if it may also stay there.
    pub waits: Truth,
    /// The upper end, or `None` if the interval is unbounded.
    pub end: Option<Number>,
    pub length: Option<Mass>,
    /// Whether the interval is empty at the point, as `<t` is for t = 0.
    pub is_empty: Truth,
    /// Whether the lower and the upper end are excluded.
    pub is_open: [bool; 2],
}

impl TimeInterval {
    /// The interval from `start` to `end`. `is_open` says whether each of those ends is excluded.
    pub fn new(
        circuit: &mut Circuit,
        start: Number,
        end: Option<Number>,
        is_open: [bool; 2],
    ) -> Self {
        let length = end.map(|end| {
            let length = circuit.difference(end, start);
            circuit.mass(length)
        });
        let wait = circuit.mass(start);
        let waits = if is_open[0] { Truth::TRUE } else { circuit.is_present(wait) };
        let is_empty =
            length.filter(|_| is_open[1]).map_or(Truth::FALSE, |length| circuit.is_zero(length));
        Self { start, wait, waits, end, length, is_empty, is_open }
    }

    /// The closed interval from 0 to `end`.
    pub fn up_to(circuit: &mut Circuit, end: Option<Number>) -> Self {
        Self::new(circuit, Number::ZERO, end, [false; 2])
    }

    /// Whether the interval can exclude time 0, at some point of the parameters.
    pub fn may_wait(self) -> bool {
        self.waits != Truth::FALSE
    }

    /// The states whose values are needed at the moment when the interval opens.
    pub(super) fn at_opening(self, model: &Explicit, wanted: &[StateId]) -> Vec<StateId> {
        if self.may_wait() { model.states().collect() } else { wanted.to_vec() }
    }

    /// Selects the value of each wanted state: `if_empty` if the interval is empty, `waited` if it
    /// starts after a wait, and otherwise `at_opening`.
    ///
    /// `at_opening` has a value for each state that [`Self::at_opening`] lists. `waited` has one
    /// for each wanted state, and is `None` if the interval never waits.
    pub(super) fn outcome(
        self,
        circuit: &mut Circuit,
        wanted: &[StateId],
        at_opening: Vec<Number>,
        waited: Option<Vec<Number>>,
        if_empty: Truth,
    ) -> Vec<Number> {
        let values = match waited {
            Some(waited) => {
                let either =
                    |(&state, waited)| circuit.select(self.waits, waited, at_opening[state]);
                wanted.iter().zip(waited).map(either).collect()
            }
            None => at_opening,
        };
        values
            .into_iter()
            .map(|value| circuit.select(self.is_empty, if_empty.number(), value))
            .collect()
    }
}

/// Until within one interval. If the interval bounds a reward instead of time, `clock` holds each
/// state's reward rate.
pub(super) fn timed_until(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    (interval, clock): (TimeInterval, Option<&[Mass]>),
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let phase = |moving| ChainPhase { chain, moving, clock, if_stuck: Truth::of(until.negated) };
    let at_opening = interval.at_opening(chain, wanted);
    let values = match interval.length {
        Some(length) => {
            let ends = until.ends(solver.circuit, &until.succeeds);
            phase(&until.goes_on).expectation(solver, &ends, length, &at_opening)?
        }
        None => unbounded(solver, chain, until, question, &at_opening)?,
    };
    let waited = interval.may_wait().then(|| {
        let ends = until.on_opening(solver.circuit, &values);
        phase(&until.stays).expectation(solver, &ends, interval.wait, wanted)
    });
    Ok(interval.outcome(
        solver.circuit,
        wanted,
        values,
        waited.transpose()?,
        Truth::of(until.negated),
    ))
}

/// A part of a path during which all states but the `moving` ones are absorbing.
pub(super) struct ChainPhase<'a> {
    pub chain: &'a Explicit,
    pub moving: &'a [Truth],
    /// Each state's reward rate, if the phase is measured in reward instead of time.
    pub clock: Option<&'a [Mass]>,
    /// The value of a path on which the clock stops for ever.
    pub if_stuck: Truth,
}

impl ChainPhase<'_> {
    /// The expected value of `ends` in the state that a path is in when the clock has advanced by
    /// `amount`. The result is a probability.
    fn expectation(
        &self,
        solver: &mut Solver,
        ends: &[Mass],
        amount: Mass,
        wanted: &[StateId],
    ) -> Result<Vec<Number>> {
        let system = self.system(solver.circuit, ends, wanted);
        match self.clock {
            None => transient(solver, &system, amount)
                .map(|masses| probabilities(solver.circuit, masses)),
            Some(_) => until_earned(solver, &system, amount, self.if_stuck),
        }
    }

    /// The equations of the phase, in which `ends` is the value of finishing in each state.
    pub fn system(&self, circuit: &mut Circuit, ends: &[Mass], wanted: &[StateId]) -> System {
        // Any reward will do for a state that does not move, but it must not count as a trap.
        let rate = |(&moves, &reward): (&Truth, &Mass)| {
            let earned = circuit.product(moves, reward);
            let rests = circuit.not(moves);
            circuit.sum(earned, rests)
        };
        let rates: Option<Vec<Mass>> =
            self.clock.map(|clock| self.moving.iter().zip(clock).map(rate).collect());
        let payoffs = |state: StateId| {
            [(START, ends[state]), (TIME, rates.as_ref().map_or(Mass::ZERO, |rates| rates[state]))]
        };
        System::of_chain(circuit, self.chain, wanted, |state| self.moving[state], payoffs)
    }
}

/// Converts masses that are known to be at most 1 to numbers.
pub(super) fn probabilities(circuit: &mut Circuit, masses: Vec<Mass>) -> Vec<Number> {
    masses.into_iter().map(|mass| circuit.number(mass, true)).collect()
}
