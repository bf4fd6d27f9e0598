//! The operators of the logics, as functions of an explicit model.
//!
//! They see no formula: an operand is a truth for each state. Where it depends on the parameters, it
//! multiplies the edges of the system, so the cases are never enumerated. Each function gives a value
//! for each wanted state.

pub mod counter;
pub mod linear;
mod loss;
mod next;
mod opening;
pub mod optimal;
mod policy;
pub mod qualitative;
mod reachable;
mod reward;
mod reward_bound;
#[cfg(test)]
mod tests;
mod timed;
mod until;

use std::rc::Rc;

pub use loss::lost;
use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::Earnings;
use pmc_explore::explicit::Explicit;
pub use policy::{Decisions, decisions};
pub use reachable::reachable;
pub use reward::{Duration, Horizon};
pub use reward_bound::DoubleBound;
pub use timed::TimeInterval;
pub use until::{Bound, Until};

use crate::solve::{Result, Solver};

/// A quantity that each state has, once any choices are made.
pub enum Objective {
    Probability(Paths),
    /// The share of the long run that is spent in some states.
    Steady(Vec<Truth>),
    Reward(Rc<Earnings<Mass>>, Horizon),
}

/// A set of paths.
pub enum Paths {
    /// The first step leads to one of these states.
    Next(Vec<Truth>),
    /// The first jump does, within the interval. Or, if it is negated, that is not so.
    TimedNext {
        targets: Vec<Truth>,
        interval: TimeInterval,
        /// An interval for what is earned until then, and each state's rate of reward.
        reward: Option<(TimeInterval, Vec<Number>)>,
        negated: bool,
    },
    Until(Until, Bound),
}

impl Paths {
    /// Those that reach one of some states, or if it is `negated`, those that do not.
    fn reaching(circuit: &mut Circuit, goal: Vec<Truth>, negated: bool) -> Self {
        Self::Until(
            Until::new(circuit, vec![Truth::TRUE; goal.len()], goal, None, negated),
            Bound::Steps(0, None),
        )
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Question {
    Probability,
    /// The answer is positive exactly where a path exists, even one of probability 0.
    Existence,
}

pub fn value(
    solver: &mut Solver,
    chain: &Explicit,
    objective: &Objective,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match objective {
        Objective::Probability(paths) => {
            measure(solver, chain, paths, Question::Probability, wanted)
        }
        Objective::Steady(holds) => reward::steady(solver, chain, holds, wanted),
        Objective::Reward(earnings, horizon) => {
            reward::expected(solver, chain, earnings, horizon, wanted)
        }
    }
}

/// `value`, or if there is a scheduler, which `maximises` or not, its optimum.
fn value_or_optimum(
    solver: &mut Solver,
    model: &Explicit,
    objective: &Objective,
    maximises: Option<bool>,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match maximises {
        Some(maximises) => optimal::value(solver, model, objective, maximises, wanted),
        None => value(solver, model, objective, wanted),
    }
}

/// Whether one of the paths starts in each wanted state.
pub fn exists(
    solver: &mut Solver,
    chain: &Explicit,
    paths: &Paths,
    wanted: &[StateId],
) -> Result<Vec<Truth>> {
    let values = measure(solver, chain, paths, Question::Existence, wanted)?;
    Ok(values.into_iter().map(|value| solver.circuit.is_present(value)).collect())
}

fn measure(
    solver: &mut Solver,
    chain: &Explicit,
    paths: &Paths,
    question: Question,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match paths {
        Paths::Next(targets) => next::step(solver, chain, targets, wanted),
        Paths::TimedNext { targets, interval, reward: Some((reward, rates)), negated } => {
            next::rewarded_jump(
                solver,
                chain,
                targets,
                ([*interval, *reward], rates),
                *negated,
                wanted,
            )
        }
        Paths::TimedNext { targets, interval, reward: None, negated } => {
            next::jump(solver, chain, targets, *interval, *negated, wanted)
        }
        Paths::Until(until, bound) => until::within(solver, chain, until, bound, question, wanted),
    }
}

fn probabilities(circuit: &mut Circuit, masses: Vec<Mass>) -> Vec<Number> {
    masses.into_iter().map(|mass| circuit.number(mass, true)).collect()
}
