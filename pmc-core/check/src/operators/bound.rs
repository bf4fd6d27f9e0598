//! The bounds that an until can have, and the choice of a method for each kind.

use pmc_base::graph::StateId;
use pmc_circuit::{Mass, Number};
use pmc_explore::explicit::Explicit;

use super::opening::Opening;
use super::reward_bound::{DoubleBound, doubly_bounded};
use super::timed::{TimeInterval, timed_until};
use super::until::{Question, Until, within_steps};
use crate::solve::{Count, Result, Solver};

/// When an until must be satisfied.
pub enum Bound {
    /// The first step of the window, and its last step if it has one. If the last step is only
    /// known at run time, the first is 0.
    Steps(u64, Option<Count>),
    Time(TimeInterval),
    /// An interval for the accumulated reward, and each state's reward rate.
    Reward(TimeInterval, Vec<Mass>),
    Both(DoubleBound),
}

/// The value of `until` within `bound`, in each wanted state of a chain.
pub(super) fn within(
    solver: &mut Solver,
    chain: &Explicit,
    until: &Until,
    bound: &Bound,
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match bound {
        Bound::Steps(wait, end) => {
            within_steps(solver, chain, until, (*wait, *end), question, wanted)
        }
        Bound::Time(interval) => {
            timed_until(solver, chain, until, (*interval, None), question, wanted)
        }
        Bound::Reward(interval, rates) => {
            timed_until(solver, chain, until, (*interval, Some(rates)), question, wanted)
        }
        Bound::Both(bound) => doubly_bounded(solver, chain, until, bound, question, wanted)
            .unwrap_or_else(|| Opening { chain, until, bound, question }.values(solver, wanted)),
    }
}
