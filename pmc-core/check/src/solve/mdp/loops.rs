//! Divides out the self-loop of each choice, and turns rates into probabilities.
//!
//! Without a bound, a scheduler that takes a choice once may as well take it until it leaves.

use std::collections::BTreeSet;

use pmc_base::graph::{ChoiceId, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Mass, Op, Truth};
use pmc_model::Time;

use super::Aim;
use super::problem::{Draft, End, Next, Problem, Repeats};

/// Some edges, as shares of their total.
pub struct Leaving {
    pub edges: Vec<(Next, Mass)>,
    /// Whether they are all 0.
    pub is_trapped: Truth,
    /// Their total, or 1 if they are.
    pub divisor: Mass,
    /// Whether that does not magnify an underflow.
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

    /// Adds them as a choice.
    pub fn add_to(self, draft: &mut Draft, trap: Next, reward: Mass) {
        draft.range_tests.extend(Some(self.in_range).filter(|&test| test != Truth::TRUE));
        draft.add(self.or_to(trap), reward, false);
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

    /// The result is in discrete time.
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
}

impl Problem {
    /// A loop would take an edge that has underflowed for one that is not there.
    pub(crate) fn test_edges(&mut self, circuit: &mut Circuit) {
        let open: BTreeSet<Mass> =
            self.weights().filter(|&weight| !circuit.is_constant(weight)).collect();
        for weight in open
            .into_iter()
            .filter(|&weight| may_underflow(circuit, weight, 1.0))
            .collect::<Vec<_>>()
        {
            let is_zero = circuit.is_zero(weight);
            let is_present = circuit.is_present(weight);
            let is_lost = circuit.and(is_zero, is_present);
            self.range_tests.extend(Some(circuit.not(is_lost)).filter(|&test| test != Truth::TRUE));
        }
    }
}

/// Whether a mass has a product of two numbers that may be tiny.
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
