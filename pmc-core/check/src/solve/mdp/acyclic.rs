//! Solves the states from which no cycle can be reached, by backward induction in straight-line code.
//!
//! A choice is worth its reward plus the weighted values of its targets, and a state the `min` or `max` of its
//! choices. These are operations on masses, so the circuit's own error bound covers them.

use pmc_base::graph::{ChoiceId, StateId};
use pmc_circuit::{Circuit, Fingerprint, Mass, Truth};
use rustc_hash::FxHashMap;

use super::problem::{End, Problem};

/// Builds Bellman backups in the circuit. Values that are the same function share one node.
#[derive(Default)]
pub struct Backups {
    by_fingerprint: FxHashMap<Fingerprint, Mass>,
}

impl Backups {
    /// The first node that was built for the same function as `mass`.
    fn shared(&mut self, circuit: &Circuit, mass: Mass) -> Mass {
        *self.by_fingerprint.entry(circuit.fingerprint(mass)).or_insert(mass)
    }

    /// The value of a choice, given the value of each state. It is infinite where an edge that is present leads to
    /// an infinite value.
    pub fn of_choice(
        &mut self,
        circuit: &mut Circuit,
        problem: &Problem,
        choice: ChoiceId,
        value_of: impl Fn(StateId) -> End,
    ) -> End {
        let mut terms = vec![problem.model.reward(choice)];
        let mut is_infinite = Truth::FALSE;
        for &(target, weight) in problem.model.edges(choice) {
            let end = value_of(target);
            terms.push(circuit.product(weight, end.mass));
            if end.is_infinite != Truth::FALSE {
                let is_taken = circuit.is_present(weight);
                let is_endless = circuit.and(is_taken, end.is_infinite);
                is_infinite = circuit.or(is_infinite, is_endless);
            }
        }
        terms.retain(|&term| term != Mass::ZERO);
        let mass = circuit.total_mass(&terms);
        End { mass: self.shared(circuit, mass), is_infinite }
    }

    /// The greatest of `ends` if `maximises`, and otherwise the least.
    pub fn best(&mut self, circuit: &mut Circuit, maximises: bool, ends: &[End]) -> End {
        let truths: Vec<Truth> = ends.iter().map(|end| end.is_infinite).collect();
        let is_infinite = if maximises { circuit.any(&truths) } else { circuit.all(&truths) };
        if is_infinite == Truth::TRUE {
            return End::INFINITE;
        }
        // A minimum ignores the infinite values, unless all are infinite.
        let is_finite = circuit.not(is_infinite);
        let comparable_mass = |end: &End| match circuit.and(is_finite, end.is_infinite) {
            _ if maximises => Some(end.mass),
            Truth::TRUE => None,
            is_infinite => Some(End { is_infinite, ..*end }.whole(circuit)),
        };
        let mut masses: Vec<Mass> = ends.iter().filter_map(comparable_mass).collect();
        masses.sort_unstable();
        masses.dedup();
        let mass = circuit.extreme_mass(maximises, &masses);
        End { mass: self.shared(circuit, mass), is_infinite }
    }
}

impl Problem {
    /// Turns each state that reaches no cycle into an end with its optimal value.
    pub(crate) fn without_acyclic_part(self, circuit: &mut Circuit, maximises: bool) -> Self {
        let components = self.model.components();
        let model = &self.model;
        let mut order: Vec<StateId> = self.open_states().collect();
        order.sort_by_key(|&state| components[state]);
        let mut ends = self.ends.clone();
        let mut backups = Backups::default();
        for state in order {
            if model.edges_from(state).iter().all(|edge| ends[edge.0].is_some()) {
                let value_of = |target: StateId| ends[target].expect("every target has a value");
                let choice_values: Vec<End> = model
                    .choices(state)
                    .map(|choice| backups.of_choice(circuit, &self, choice, value_of))
                    .collect();
                ends[state] = Some(backups.best(circuit, maximises, &choice_values));
            }
        }
        self.with_ends(circuit, &ends)
    }
}
