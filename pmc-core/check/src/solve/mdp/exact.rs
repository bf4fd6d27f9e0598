//! Policy iteration in fractions, so that a value can equal its bound. It starts from what floats find best.

use pmc_base::graph::{ChoiceId, StateId, Target};
use pmc_circuit::{Circuit, Mass};

use super::acyclic::Values;
use super::optimum::Core;
use super::problem::End;
use crate::solve::elimination::constant::exactly;
use crate::solve::system::tabulate::positions;
use crate::solve::{Column, REWARD, Solver, Sums, System, YES};

const MAX_POLICIES: usize = 32;

impl Core<'_> {
    /// Whether policy iteration in fractions can be tried.
    pub(crate) fn has_fractions(&self, circuit: &Circuit) -> bool {
        let is_exact =
            |mass: Mass| circuit.value(mass).is_some_and(|value| value.exact().is_some());
        self.is_analysed && self.problem.weights().all(is_exact)
    }

    /// The value of every state. `None` if the fractions grow too long. `hint` has the place of a good choice for
    /// each open state, if floats have found one.
    pub(crate) fn exactly(
        &self,
        solver: &mut Solver,
        hint: Option<Vec<Mass>>,
    ) -> Option<Vec<Mass>> {
        let problem = self.problem;
        let model = &self.problem.model;
        let open: Vec<StateId> = problem.open_states().collect();
        let mut policy = self.first_policy(solver.circuit, &open, hint)?;
        let circuit = &mut *solver.circuit;
        for _ in 0..MAX_POLICIES {
            let system = System::reachable(
                circuit,
                problem.size(),
                model.states(),
                Sums::One,
                |_, state, entries| match (problem.ends[state], policy[state]) {
                    (Some(end), _) => entries.extend([(YES, Mass::ONE), (REWARD, end.mass)]),
                    (_, choice) => {
                        entries.extend(
                            model
                                .edges(choice)
                                .iter()
                                .map(|&(target, mass)| (Column::from(target), mass)),
                        );
                        entries.push((REWARD, model.reward(choice)));
                    }
                },
            );
            let solved = exactly(circuit, solver.tuning, &system)?;
            let value = |column: &Column| {
                let state =
                    column.state().filter(|&state| solved.entry(state, YES) == Mass::ONE)?;
                Some(solved.entry(state, REWARD))
            };
            let values: Vec<Mass> = solved.wanted.iter().map(value).collect::<Option<Vec<_>>>()?;
            let mut sums = Values::default();
            let mut is_optimal = true;
            for &state in &open {
                let mut best = values[state];
                for choice in model.choices(state) {
                    let own = sums
                        .of_choice(circuit, problem, choice, |target| End::of(values[target]))
                        .mass;
                    let order = circuit.value(own)?.compare(circuit.value(best)?)?;
                    if if self.wish.maximises { order.is_gt() } else { order.is_lt() } {
                        (best, policy[state], is_optimal) = (own, choice, false);
                    }
                }
            }
            if is_optimal {
                return Some(values);
            }
        }
        None
    }

    /// A choice for each open state, under which every path ends.
    fn first_policy(
        &self,
        circuit: &Circuit,
        open: &[StateId],
        hint: Option<Vec<Mass>>,
    ) -> Option<Vec<ChoiceId>> {
        let model = &self.problem.model;
        let places = positions(&self.problem.sweep_order());
        let mut policy = vec![ChoiceId::new(0); model.state_count()];
        for (index, &state) in open.iter().enumerate() {
            let advances = |&choice: &ChoiceId| {
                model.edges(choice).iter().any(|edge| places[edge.0] < places[state])
            };
            policy[state] = match &hint {
                Some(hint) => {
                    model.choices(state).nth(circuit.value(hint[index])?.to_f64() as usize)
                }
                None => model.choices(state).find(advances),
            }?;
        }
        Some(policy)
    }
}
