//! Builds the explicit state space of a checked model, and keeps the variables and commands behind
//! its states and choices.
//!
//! Start with [`explore`] in `search/mod.rs`. The graph that it builds is defined in [`explicit`].
//! Weights are nodes of the circuit (`symbolic.rs`), and `conditions.rs` collects what the
//! parameters must satisfy for those weights to be valid.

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
pub use effort::check_effort;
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
    /// Set if the chain was truncated, so that only a part of it was built.
    pub cut: Option<Cut>,
    /// The weights of each command as written, for warnings and for the events of a monitor.
    pub branchings: Vec<Branching>,
    pub limits: Limits,
    actions: Actions,
    /// The weight with which each choice takes each synchronisation vector. Empty if no reward needs it.
    moves: Sparse<ChoiceId, (u32, Number)>,
}

/// Where and why a truncated chain ends.
#[derive(Debug)]
pub struct Cut {
    /// Whether each state was left unexplored. It then has no edges.
    pub frontier: Vec<bool>,
    /// The limit that stopped the search, if one did.
    pub stopped_by: Option<Stop>,
    /// The reward structures that get an estimate beyond the cut, even if a bound is known.
    pub estimated: Vec<usize>,
}

/// The limit that ended a truncated search early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The limit on the number of states.
    States,
    /// The limit on how often probability mass is pushed along an edge.
    Work,
}

impl StateSpace {
    /// All states, in lexicographic order of the values of their variables.
    pub fn sorted_states(&self) -> Vec<StateId> {
        let mut order: Vec<StateId> = self.explicit.states().collect();
        order.sort_by_key(|&state| self.states.values(state));
        order
    }
}
