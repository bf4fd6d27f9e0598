//! Transformations that derive a new model from an existing one. The states keep their numbers.

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Truth};

use super::{Choices, Explicit};

impl<W: Copy> Explicit<W> {
    /// A copy with each weight mapped by `weigh`, without rewards. An edge is dropped where `weigh`
    /// returns `None`.
    pub fn reweighted<V: Copy>(&self, mut weigh: impl FnMut(W) -> Option<V>) -> Explicit<V> {
        let mut edges = Sparse::default();
        for row in self.edges.iter() {
            edges.push(row.iter().filter_map(|&(target, weight)| Some((target, weigh(weight)?))));
        }
        Explicit::new(self.time, self.initial, self.choices.clone(), edges)
    }

    /// Attaches a reward to each choice. An empty list means that nothing earns a reward.
    pub fn with_rewards(self, rewards: Vec<W>) -> Self {
        debug_assert!(rewards.is_empty() || rewards.len() == self.choice_count());
        Self { rewards, ..self }
    }

    /// A copy with only the choices that `keeps` accepts, without rewards.
    pub fn restricted(&self, keeps: impl Fn(StateId, ChoiceId) -> bool) -> Self {
        let mut choices = Choices::default();
        let mut edges = Sparse::default();
        for state in self.states() {
            let kept = self.choices(state).filter(|&choice| keeps(state, choice));
            choices.push(kept.clone().map(|choice| self.is_action(choice)));
            for choice in kept {
                edges.push(self.edges(choice).iter().copied());
            }
        }
        Self::new(self.time, self.initial, Some(choices), edges)
    }

    /// A copy in which only the states that `moves` accepts keep their choices. A choice without
    /// edges, such as a delay whose rates are all 0, is dropped too.
    pub fn moving(&self, moves: impl Fn(StateId) -> bool) -> Self {
        self.restricted(|state, choice| moves(state) && !self.edges(choice).is_empty())
    }
}

impl Explicit {
    /// The chain in which each choice of a state is as likely as the others. It has the same paths.
    pub fn uniformly_scheduled(&self, circuit: &mut Circuit) -> Self {
        let row = |state: StateId| {
            let share =
                circuit.constant_mass(Scalar::fraction(1, self.choices(state).len().max(1) as i64));
            let edges = self.edges_from(state).iter();
            edges
                .map(|&(target, weight)| (target, circuit.product(share, weight)))
                .collect::<Vec<_>>()
        };
        Self::new(self.time, self.initial, None, self.states().map(row).collect())
    }

    /// A chain in which a state whose rates are all 0 at the point has a self-loop, as a deadlock has.
    pub fn without_deadlocks(&self, circuit: &mut Circuit) -> Self {
        let row = |state: StateId| {
            let edges = self.edges(self.only_choice(state));
            let present: Vec<Truth> =
                edges.iter().map(|&(_, rate)| circuit.is_present(rate)).collect();
            let moves = circuit.any(&present);
            edges.iter().copied().chain([(state, Mass::from(circuit.not(moves)))])
        };
        Self::new(self.time, self.initial, None, self.states().map(row).collect())
    }
}
