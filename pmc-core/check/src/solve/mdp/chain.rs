//! A decision process without a choice is a chain, and has all of its methods.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass};

use super::Aim;
use super::problem::{End, Problem};
use crate::solve::{Column, Goal, NO, REWARD, Sums, System, TIME, YES};

/// What a chain is asked, and the exit for each end.
fn of_chain(aim: Aim) -> (Goal, &'static [(End, Column)]) {
    match aim {
        Aim::Reach => (Goal::Reach, &[(End::ONE, YES), (End::ZERO, NO)]),
        Aim::Miss => (Goal::Miss, &[(End::ZERO, YES), (End::ONE, NO)]),
        Aim::Reward => (Goal::ReachabilityReward, &[(End::ZERO, YES), (End::INFINITE, NO)]),
        Aim::Total => (Goal::TotalReward, &[(End::ZERO, NO)]),
    }
}

impl Problem {
    /// The chain of the first choice of each state, in which `column` says what stands for a target.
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

    /// Whether each end is an exit of a chain.
    pub(crate) fn has_exits(&self, aim: Aim) -> bool {
        self.ends.iter().flatten().all(|end| of_chain(aim).1.iter().any(|exit| exit.0 == *end))
    }

    /// The chain that this is, and what is asked of it. `None` if there is a choice, or an end that is no exit.
    pub(crate) fn as_chain(&self, circuit: &mut Circuit, aim: Aim) -> Option<(System, Goal)> {
        if !self.has_exits(aim) || self.model.is_nondeterministic() {
            return None;
        }
        let (goal, exits) = of_chain(aim);
        let exit = |end: End| exits.iter().find(|exit| exit.0 == end).map(|exit| exit.1);
        let column = |state: StateId| self.ends[state].and_then(exit).unwrap_or(state.into());
        let time = if aim == Aim::Total { Mass::ONE } else { Mass::ZERO };
        let payoffs = |state: StateId| {
            [(REWARD, self.model.reward(self.model.only_choice(state))), (TIME, time)]
        };
        Some((self.system(circuit, &self.wanted, column, payoffs), goal))
    }
}
