//! Evaluates an objective on a Markov chain, by handing it to the file for its operator.

use pmc_base::graph::StateId;
use pmc_circuit::{Number, Truth};
use pmc_explore::explicit::Explicit;

use super::objective::{Objective, Paths};
use super::until::Question;
use super::{bound, next, reward};
use crate::solve::{Result, Solver};

/// The value of `objective` in each wanted state.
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

/// Whether some path in `paths` starts in each wanted state, even a path of probability 0.
pub fn exists(
    solver: &mut Solver,
    chain: &Explicit,
    paths: &Paths,
    wanted: &[StateId],
) -> Result<Vec<Truth>> {
    let values = measure(solver, chain, paths, Question::Existence, wanted)?;
    Ok(values.into_iter().map(|value| solver.circuit.is_present(value)).collect())
}

/// The probability of `paths` or, for `Question::Existence`, a number that is positive exactly
/// where such a path exists.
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
        Paths::Until(until, window) => {
            bound::within(solver, chain, until, window, question, wanted)
        }
    }
}
