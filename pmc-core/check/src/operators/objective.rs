//! What an operator asks for, once its operands have been evaluated to a truth for each state.

use std::rc::Rc;

use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::Earnings;

use super::bound::Bound;
use super::reward::Horizon;
use super::timed::TimeInterval;
use super::until::Until;

/// A quantity that has a value in each state, once a scheduler has resolved any choices.
pub enum Objective {
    Probability(Paths),
    /// The long-run share of time that is spent in the given states.
    Steady(Vec<Truth>),
    Reward(Rc<Earnings<Mass>>, Horizon),
}

/// A set of paths.
pub enum Paths {
    /// The first step leads to one of these states.
    Next(Vec<Truth>),
    /// The first jump comes within `interval` and leads to one of `targets`. If `negated` is set,
    /// the complement of those paths is meant.
    TimedNext {
        targets: Vec<Truth>,
        interval: TimeInterval,
        /// An interval for the reward that is earned before the jump, and each state's reward rate.
        reward: Option<(TimeInterval, Vec<Number>)>,
        negated: bool,
    },
    Until(Until, Bound),
}

impl Paths {
    /// The paths that reach a `goal` state or, if `negated` is set, the paths that never do.
    pub(super) fn reaching(circuit: &mut Circuit, goal: Vec<Truth>, negated: bool) -> Self {
        Self::Until(
            Until::new(circuit, vec![Truth::TRUE; goal.len()], goal, None, negated),
            Bound::Steps(0, None),
        )
    }
}
