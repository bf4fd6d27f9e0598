//! The states from which no cycle can be reached, as straight-line code: each choice is a `min` or a `max`.

use pmc_base::graph::{ChoiceId, StateId};
use pmc_circuit::{Circuit, Fingerprint, Mass, Truth};
use rustc_hash::FxHashMap;

use super::problem::{End, Problem};

/// Builds the values of choices, with one node for all that are the same function.
#[derive(Default)]
pub struct Values(FxHashMap<Fingerprint, Mass>);

impl Values {
    /// What a choice is worth, from the value of each state.
    pub fn of_choice(
        &mut self,
        circuit: &mut Circuit,
        problem: &Problem,
        choice: ChoiceId,
        of: impl Fn(StateId) -> End,
    ) -> End {
        let mut terms = vec![problem.model.reward(choice)];
        let mut is_infinite = Truth::FALSE;
        for &(target, weight) in problem.model.edges(choice) {
            let end = of(target);
            terms.push(circuit.product(weight, end.mass));
            if end.is_infinite != Truth::FALSE {
                let is_taken = circuit.is_present(weight);
                let is_endless = circuit.and(is_taken, end.is_infinite);
                is_infinite = circuit.or(is_infinite, is_endless);
            }
        }
        terms.retain(|&term| term != Mass::ZERO);
        let mass = circuit.total_mass(&terms);
        End { mass: *self.0.entry(circuit.fingerprint(mass)).or_insert(mass), is_infinite }
    }

    pub fn best(&mut self, circuit: &mut Circuit, maximises: bool, ends: &[End]) -> End {
        let truths: Vec<Truth> = ends.iter().map(|end| end.is_infinite).collect();
        let is_infinite = if maximises { circuit.any(&truths) } else { circuit.all(&truths) };
        if is_infinite == Truth::TRUE {
            return End::INFINITE;
        }
        // The least passes over those that are infinite, unless all are.
        let is_finite = circuit.not(is_infinite);
        let rival = |end: &End| match circuit.and(is_finite, end.is_infinite) {
            _ if maximises => Some(end.mass),
            Truth::TRUE => None,
            is_infinite => Some(End { is_infinite, ..*end }.whole(circuit)),
        };
        let mut masses: Vec<Mass> = ends.iter().filter_map(rival).collect();
        masses.sort_unstable();
        masses.dedup();
        let mass = circuit.extreme_mass(maximises, &masses);
        End { mass: *self.0.entry(circuit.fingerprint(mass)).or_insert(mass), is_infinite }
    }
}

impl Problem {
    pub(crate) fn without_acyclic_part(self, circuit: &mut Circuit, maximises: bool) -> Self {
        let components = self.model.components();
        let model = &self.model;
        let mut order: Vec<StateId> = self.open_states().collect();
        order.sort_by_key(|&state| components[state]);
        let mut ends = self.ends.clone();
        let mut values = Values::default();
        for state in order {
            if model.edges_from(state).iter().all(|edge| ends[edge.0].is_some()) {
                let of = |target: StateId| ends[target].expect("every target has a value");
                let own: Vec<End> = model
                    .choices(state)
                    .map(|choice| values.of_choice(circuit, &self, choice, of))
                    .collect();
                ends[state] = Some(values.best(circuit, maximises, &own));
            }
        }
        self.with_ends(circuit, &ends)
    }
}
