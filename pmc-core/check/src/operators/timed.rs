//! Until within an interval of time or of reward, by transient analysis of a chain in which the states
//! that decide it are absorbing (Baier, Haverkort, Hermanns and Katoen).

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;

use super::until::{Until, unbounded};
use super::{Question, probabilities};
use crate::solve::{Result, START, Solver, System, TIME, transient, until_earned};

/// An interval of time, or of a reward that serves as time.
#[derive(Clone, Copy)]
pub struct TimeInterval {
    /// Its lower end, and the same as a mass.
    pub start: Number,
    pub wait: Mass,
    /// Whether it leaves out the first instant. That differs from a very short wait: a path that
    /// starts in a target succeeds at once, and after any wait only if it may also stay there.
    pub waits: Truth,
    pub end: Option<Number>,
    pub length: Option<Mass>,
    /// Whether it is empty after all, as `<t` is at 0.
    pub is_empty: Truth,
    /// Whether each end is left out.
    pub is_open: [bool; 2],
}

impl TimeInterval {
    /// `is_open` says whether each end is left out.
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

    /// The one from 0, with both its ends.
    pub fn up_to(circuit: &mut Circuit, end: Option<Number>) -> Self {
        Self::new(circuit, Number::ZERO, end, [false; 2])
    }

    pub fn may_wait(self) -> bool {
        self.waits != Truth::FALSE
    }

    /// The states whose values are needed at the moment that it opens.
    pub(super) fn at_opening(self, model: &Explicit, wanted: &[StateId]) -> Vec<StateId> {
        if self.may_wait() { model.states().collect() } else { wanted.to_vec() }
    }

    /// The value of each wanted state, from the values `at_opening` and, if it may wait, those of the
    /// wanted states before the wait.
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
                wanted.iter().zip(waited).map(either).collect::<Vec<_>>()
            }
            None => at_opening,
        };
        values
            .into_iter()
            .map(|value| circuit.select(self.is_empty, if_empty.number(), value))
            .collect()
    }
}

/// `clock` has each state's rate of reward, if the interval is one of that and not of time.
pub(super) fn timed_until(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    (interval, clock): (TimeInterval, Option<&[Mass]>),
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    let phase = |moving| Phase { chain, moving, clock, if_stuck: Truth::of(until.negated) };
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

/// A stretch in which only the `moving` states move.
pub(super) struct Phase<'a> {
    pub chain: &'a Explicit,
    pub moving: &'a [Truth],
    pub clock: Option<&'a [Mass]>,
    /// The value of a path on which the clock stops for ever.
    pub if_stuck: Truth,
}

impl Phase<'_> {
    /// That of `ends` in the state where the clock has advanced by `amount`, as a probability.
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

    pub fn system(&self, circuit: &mut Circuit, ends: &[Mass], wanted: &[StateId]) -> System {
        // Any reward will do for a state that does not move, but it must not count as a trap.
        let rate = |(&moves, &reward): (&Truth, &Mass)| {
            let earned = circuit.product(moves, reward);
            let rests = circuit.not(moves);
            circuit.sum(earned, rests)
        };
        let rates: Option<Vec<Mass>> =
            self.clock.map(|clock| self.moving.iter().zip(clock).map(rate).collect::<Vec<_>>());
        let own = |state: StateId| {
            [(START, ends[state]), (TIME, rates.as_ref().map_or(Mass::ZERO, |rates| rates[state]))]
        };
        System::of_chain(circuit, self.chain, wanted, |state| self.moving[state], own)
    }
}
