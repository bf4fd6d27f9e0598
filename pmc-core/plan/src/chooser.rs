//! Evaluates a policy in some states, as generated code would.

use std::ops::Range;

use pmc_circuit::Tape;

use super::{Actions, Answer, Clock, Plan, Policy};

/// A policy, prepared for evaluation in a range of states.
#[derive(Debug)]
pub struct Chooser<'a> {
    actions: &'a Actions,
    states: Range<usize>,
    /// Computes the index of the best action in the menu of each state.
    places: Tape<'a>,
    pub clock: Option<Clock>,
    /// The time bound.
    time: Option<Tape<'a>>,
}

impl Plan {
    /// Prepares the policy of `answer` for a range of `Plan::states`. Returns `None` if the
    /// property has no policy.
    pub fn chooser(&self, answer: &Answer, states: Range<usize>) -> Option<Chooser<'_>> {
        let Policy { clock, by_state } = answer.policy.as_ref()?;
        let clock = clock.map(|clock| clock.0);
        let places = self.circuit.tape(&by_state[states.clone()]);
        let time = if let Some(Clock::Time(whole)) = clock {
            Some(self.circuit.tape(&[whole]))
        } else {
            None
        };
        Some(Chooser { actions: &self.actions, states, places, clock, time })
    }
}

impl<'a> Chooser<'a> {
    /// The steps or the time that are left at the start.
    pub fn bound(&self, point: &[f64]) -> f64 {
        match self.clock {
            Some(Clock::Steps(count)) => count as f64,
            _ => self.time.as_ref().map_or(0.0, |time| time.run_as_generated(point)[0]),
        }
    }

    /// The best action of each state when `left` steps or time remain, or `None` for a state
    /// without actions. The whole result is `None` if the policy has no answer at this point.
    pub fn actions(&self, point: &[f64], left: f64) -> Option<Vec<Option<&'a str>>> {
        let Actions { names, menus, by_state } = self.actions;
        let name = |(state, place): (usize, f64)| {
            (!place.is_nan())
                .then(|| menus[by_state[state]].get(place as usize).map(|&action| &*names[action]))
        };
        self.states
            .clone()
            .zip(self.places.run_as_generated(&[point, &[left]].concat()))
            .map(name)
            .collect()
    }
}
