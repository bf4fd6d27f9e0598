//! Divides out the self-loop of each choice, and turns rates into probabilities.
//!
//! Without a bound, a scheduler that takes a choice once may as well take it until it leaves.

use super::Aim;
use super::problem::{End, Next, Problem, Repeats};
use crate::circuit::{Circuit, Mass, Truth};
use crate::graph::{ChoiceId, StateId};
use crate::model::Time;
use crate::scalar::Scalar;

/// Some edges, as shares of their total.
pub struct Leaving {
    pub edges: Vec<(Next, Mass)>,
    /// Whether they are all 0.
    pub is_trapped: Truth,
    /// Their total, or 1 if they are.
    pub divisor: Mass,
}

impl Leaving {
    pub fn new(circuit: &mut Circuit, edges: impl Iterator<Item = (Next, Mass)>) -> Self {
        let mut edges: Vec<(Next, Mass)> = edges.collect();
        let total = circuit.total_mass(&edges.iter().map(|edge| edge.1).collect::<Vec<_>>());
        let is_trapped = circuit.is_zero(total);
        let divisor = circuit.sum(total, is_trapped);
        edges.iter_mut().for_each(|edge| edge.1 = circuit.share(edge.1, divisor));
        Self { edges, is_trapped, divisor }
    }

    /// With an edge for the paths that are trapped.
    pub fn or_to(self, trap: Next) -> impl Iterator<Item = (Next, Mass)> {
        self.edges.into_iter().chain([(trap, self.is_trapped.mass())])
    }
}

/// The value of a path that takes a choice with this reward for ever.
pub fn trap(circuit: &mut Circuit, aim: Aim, reward: Mass) -> End {
    match aim {
        Aim::Reach => End::ZERO,
        Aim::Miss => End::ONE,
        Aim::Reward => End::INFINITE,
        Aim::Total => End { mass: Mass::ZERO, is_infinite: circuit.is_present(reward) },
    }
}

impl Problem {
    /// The edges of a choice to other states.
    pub(super) fn exits(
        &self,
        state: StateId,
        choice: ChoiceId,
    ) -> impl Iterator<Item = (Next, Mass)> {
        let edges = self.model.edges(choice).iter().filter(move |edge| edge.0 != state);
        edges.map(|&(target, weight)| (Next::State(target), weight))
    }

    pub(super) fn has_loop(&self, state: StateId, choice: ChoiceId) -> bool {
        self.model.edges(choice).iter().any(|edge| edge.0 == state)
    }

    /// The result is in discrete time.
    pub(super) fn without_loops(
        mut self,
        circuit: &mut Circuit,
        aim: Aim,
        repeats: Repeats,
    ) -> Self {
        let model = &self.model;
        let is_divided = |state, choice| model.is_delay(choice) || self.has_loop(state, choice);
        if model.all_choices().any(|(state, choice)| is_divided(state, choice)) {
            self = self.rewritten(circuit, repeats, Next::State, |circuit, state, draft| {
                for choice in model.choices(state) {
                    if !is_divided(state, choice) {
                        draft.copy(model, choice);
                        continue;
                    }
                    let (leaving, reward) =
                        (Leaving::new(circuit, self.exits(state, choice)), model.reward(choice));
                    let (trap, earned) =
                        (trap(circuit, aim, reward), circuit.quotient(reward, leaving.divisor));
                    draft.add(leaving.or_to(Next::End(trap)), earned, false);
                }
            });
        }
        self.model.time = Time::Discrete;
        self
    }
}

/// The truth that a total is too large to magnify what underflow has done to its parts.
pub fn is_large(circuit: &mut Circuit, total: Mass) -> Truth {
    if circuit.is_constant(total) {
        return Truth::TRUE;
    }
    let least =
        circuit.constant_mass(Scalar::from_float(circuit.float.max_magnification().sqrt().recip()));
    circuit.is_at_most(least, total)
}
