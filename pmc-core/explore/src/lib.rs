//! A checked model to an explicit one, with the variables and commands behind its states and choices.

pub mod explicit;

mod actions;
mod conditions;
mod effort;
mod rewards;
pub mod rows;
mod search;
mod states;
mod symbolic;

pub use actions::Action;
use actions::Actions;
pub use conditions::{Condition, ConditionRole, Conditions};
pub use effort::afford;
use pmc_base::Limits;
use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::Number;
pub use rewards::Earnings;
pub use search::{Branching, Extent, Truncation, explore};
pub use states::States;
pub use symbolic::{Symbolic, Value};

use crate::explicit::Explicit;

/// The states that some valid point can reach.
#[derive(Debug)]
pub struct StateSpace {
    pub explicit: Explicit<Number>,
    /// The values of the variables in each state.
    pub states: States,
    /// States without a command, in order. Each has been given a self-loop.
    pub deadlocks: Vec<StateId>,
    /// Set if only a part of a chain was built.
    pub cut: Option<Cut>,
    pub branchings: Vec<Branching>,
    pub limits: Limits,
    actions: Actions,
    /// The weight with which each choice takes each synchronisation vector. Empty if no reward needs it.
    moves: Sparse<ChoiceId, (u32, Number)>,
}

#[derive(Debug)]
pub struct Cut {
    /// Whether each state was left unexplored. It then has no edges.
    pub frontier: Vec<bool>,
    /// The limit that stopped the search, if one did.
    pub stopped_by: Option<Stop>,
    /// As in `Truncation`.
    pub estimated: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    States,
    /// That on the steps along edges.
    Work,
}

impl StateSpace {
    /// By the values of their variables.
    pub fn sorted_states(&self) -> Vec<StateId> {
        let mut order: Vec<StateId> = self.explicit.states().collect();
        order.sort_by_key(|&state| self.states.values(state));
        order
    }
}
