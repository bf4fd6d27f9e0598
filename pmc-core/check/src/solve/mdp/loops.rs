//! Divides out the self-loop of each choice, and turns rates into probabilities.
//!
//! Without a bound, a scheduler that takes a choice once may as well take it until the state is left. The other
//! edges are divided by their sum, never by 1 minus the self-loop, so nothing cancels.

use std::collections::BTreeSet;

use pmc_base::graph::{ChoiceId, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Mass, Op, Truth};
use pmc_model::Time;

use super::Aim;
use super::problem::{Draft, End, Next, Problem, Repeats};

/// The edges that leave a state, each divided by their total.
pub struct Leaving {
    pub edges: Vec<(Next, Mass)>,
    /// Whether all of the edges are 0, so that the state is never left.
    pub is_trapped: Truth,
    /// The total of the edges, or 1 where that is 0.
    pub divisor: Mass,
    /// Whether dividing by the total does not magnify an underflow.
    pub in_range: Truth,
}

impl Leaving {
    pub fn new(circuit: &mut Circuit, edges: impl Iterator<Item = (Next, Mass)>) -> Self {
        let mut edges: Vec<(Next, Mass)> = edges.collect();
        let total = circuit.total_mass(&edges.iter().map(|edge| edge.1).collect::<Vec<_>>());
        let is_trapped = circuit.is_zero(total);
        let divisor = circuit.sum(total, is_trapped);
        for edge in &mut edges {
            edge.1 = circuit.share(edge.1, divisor);
        }
        Self { edges, is_trapped, divisor, in_range: is_large_or_absent(circuit, total) }
    }

    /// Adds the edges to `draft` as one choice, which leads to `trap` where they are all 0.
    pub fn add_to(self, draft: &mut Draft, trap: Next, reward: Mass) {
        draft.require(self.in_range);
        draft.add(self.or_to(trap), reward, false);
    }

    /// The edges, and one more to `trap`, which has weight 1 where the others are all 0.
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
    pub(crate) fn exits(
        &self,
        state: StateId,
        choice: ChoiceId,
    ) -> impl Iterator<Item = (Next, Mass)> {
        let edges = self.model.edges(choice).iter().filter(move |edge| edge.0 != state);
        edges.map(|&(target, weight)| (Next::State(target), weight))
    }

    pub(crate) fn has_loop(&self, state: StateId, choice: ChoiceId) -> bool {
        self.model.edges(choice).iter().any(|edge| edge.0 == state)
    }

    /// An equivalent problem in discrete time, in which no choice has a self-loop.
    pub(crate) fn without_loops(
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
                    let leaving = Leaving::new(circuit, self.exits(state, choice));
                    let reward = model.reward(choice);
                    let trap = trap(circuit, aim, reward);
                    let earned = circuit.quotient(reward, leaving.divisor);
                    leaving.add_to(draft, Next::End(trap), earned);
                }
            });
        }
        self.model.time = Time::Discrete;
        self
    }

    /// Adds a range test for each weight that may underflow to 0. A kernel would take such an edge for an absent
    /// one.
    pub(crate) fn test_edges(&mut self, circuit: &mut Circuit) {
        let parametric: BTreeSet<Mass> =
            self.weights().filter(|&weight| !circuit.is_constant(weight)).collect();
        let at_risk: Vec<Mass> =
            parametric.into_iter().filter(|&weight| may_underflow(circuit, weight, 1.0)).collect();
        for weight in at_risk {
            let is_zero = circuit.is_zero(weight);
            let is_present = circuit.is_present(weight);
            let is_lost = circuit.and(is_zero, is_present);
            let is_kept = circuit.not(is_lost);
            if is_kept != Truth::TRUE {
                self.range_tests.push(is_kept);
            }
        }
    }
}

/// Whether a parametric mass may be below `least` and involves something that can underflow: a product, a quotient,
/// a function, a kernel's output or a constant below `least`.
fn may_underflow(circuit: &Circuit, mass: Mass, least: f64) -> bool {
    let multiplies = |node| match circuit.op(node) {
        Op::Binary(Binary::Mul | Binary::MassMul | Binary::Div | Binary::MassDiv, ..)
        | Op::Unary(..)
        | Op::Output(..) => true,
        _ => circuit.value(node).is_some_and(|value| value.is_positive() && value.to_f64() < least),
    };
    !circuit.is_constant(mass)
        && circuit.cone(&[mass]).into_iter().any(multiplies)
        && circuit.range(mass).low < least
}

/// The truth that a mass is exactly 0, or far above what underflow can have done to its parts.
pub fn is_large_or_absent(circuit: &mut Circuit, mass: Mass) -> Truth {
    let least = circuit.float.max_magnification().sqrt().recip();
    if !may_underflow(circuit, mass, least) {
        return Truth::TRUE;
    }
    let least = circuit.constant_mass(Scalar::from_float(least));
    let is_present = circuit.is_present(mass);
    let is_large = circuit.is_at_most(least, mass);
    let is_absent = circuit.not(is_present);
    circuit.or(is_large, is_absent)
}
