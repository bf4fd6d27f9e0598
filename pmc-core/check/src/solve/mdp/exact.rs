//! Policy iteration in fractions, so that a value can equal its bound. It starts from what floats find best.

use pmc_base::graph::{ChoiceId, StateId, Target};
use pmc_circuit::{Circuit, Mass};
use pmc_runtime::mdp::optimum::Report;

use super::acyclic::Values;
use super::optimum::Core;
use super::problem::End;
use crate::solve::elimination::constant::exactly;
use crate::solve::system::tabulate::positions;
use crate::solve::{Column, REWARD, Solver, Sums, System, YES};

/// An edge costs about this much of the work that is allowed for fractions.
const WORK_PER_EDGE: u64 = 400;
const MAX_POLICIES: usize = 32;

impl Core<'_> {
    /// The value of every state. None unless the weights are fractions, and those stay short.
    pub(super) fn exactly(&self, solver: &mut Solver) -> Option<Vec<Mass>> {
        let problem = self.problem;
        let model = &self.problem.model;
        let is_exact = |circuit: &Circuit, mass: Mass| {
            circuit.value(mass).is_some_and(|value| value.exact().is_some())
        };
        let is_cheap =
            (1..=solver.tuning.exact_work / WORK_PER_EDGE).contains(&(model.edge_count() as u64));
        (self.is_analysed
            && is_cheap
            && problem.weights().all(|weight| is_exact(solver.circuit, weight)))
        .then_some(())?;
        let open: Vec<StateId> = problem.open_states().collect();
        let mut policy = self.first_policy(solver, &open)?;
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
    fn first_policy(&self, solver: &mut Solver, open: &[StateId]) -> Option<Vec<ChoiceId>> {
        let model = &self.problem.model;
        let found = self.run(solver, open, Report::Choice).ok();
        let places = positions(&self.problem.sweep_order());
        let mut policy = vec![ChoiceId::new(0); model.state_count()];
        for (index, &state) in open.iter().enumerate() {
            let advances = |&choice: &ChoiceId| {
                model.edges(choice).iter().any(|edge| places[edge.0] < places[state])
            };
            policy[state] = match &found {
                Some(found) => {
                    model.choices(state).nth(solver.circuit.value(found[index])?.to_f64() as usize)
                }
                None => model.choices(state).find(advances),
            }?;
        }
        Some(policy)
    }
}
