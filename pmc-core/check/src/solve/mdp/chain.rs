//! Converts a decision process without a choice to a chain, so that every method for chains applies to it.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass};

use super::Aim;
use super::problem::{End, Problem};
use crate::solve::{Column, Goal, NO, REWARD, Sums, System, TIME, YES};

/// The goal of a chain that corresponds to `aim`, and the ends that such a chain can express, each with its exit.
fn goal_and_exits(aim: Aim) -> (Goal, &'static [(End, Column)]) {
    match aim {
        Aim::Reach => (Goal::Reach, &[(End::ONE, YES), (End::ZERO, NO)]),
        Aim::Miss => (Goal::Miss, &[(End::ZERO, YES), (End::ONE, NO)]),
        Aim::Reward => (Goal::ReachabilityReward, &[(End::ZERO, YES), (End::INFINITE, NO)]),
        Aim::Total => (Goal::TotalReward, &[(End::ZERO, NO)]),
    }
}

impl Problem {
    /// The chain that `wanted` reaches, in which every state must have one choice. `column` gives the state or the
    /// exit that stands for a target, and `payoffs` the reward and the time of a state.
    pub(crate) fn system(
        &self,
        circuit: &mut Circuit,
        wanted: &[StateId],
        column: impl Fn(StateId) -> Column,
        payoffs: impl Fn(StateId) -> [(Column, Mass); 2],
    ) -> System {
        let wanted = wanted.iter().map(|&state| column(state));
        System::reachable(circuit, self.size(), wanted, Sums::One, |_, state, entries| {
            entries.extend(
                self.model
                    .edges_from(state)
                    .iter()
                    .map(|&(target, weight)| (column(target), weight)),
            );
            entries.extend(payoffs(state));
        })
    }

    /// Whether every end can be expressed as an exit of a chain.
    pub(crate) fn has_exits(&self, aim: Aim) -> bool {
        self.ends
            .iter()
            .flatten()
            .all(|end| goal_and_exits(aim).1.iter().any(|exit| exit.0 == *end))
    }

    /// The problem as a chain, with its goal. `None` if a state has several choices, or an end is no exit of a
    /// chain.
    pub(crate) fn as_chain(&self, circuit: &mut Circuit, aim: Aim) -> Option<(System, Goal)> {
        if !self.has_exits(aim) || self.model.is_nondeterministic() {
            return None;
        }
        let (goal, exits) = goal_and_exits(aim);
        let exit = |end: End| exits.iter().find(|exit| exit.0 == end).map(|exit| exit.1);
        let column = |state: StateId| self.ends[state].and_then(exit).unwrap_or(state.into());
        let time = if aim == Aim::Total { Mass::ONE } else { Mass::ZERO };
        let payoffs = |state: StateId| {
            [(REWARD, self.model.reward(self.model.only_choice(state))), (TIME, time)]
        };
        Some((self.system(circuit, &self.wanted, column, payoffs), goal))
    }
}
