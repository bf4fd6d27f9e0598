//! Policy iteration in exact fractions, so that a value that equals its threshold is compared correctly. It starts
//! from the policy that is best in floats, so it usually needs few rounds.

use pmc_base::graph::{ChoiceId, StateId, Target};
use pmc_circuit::{Circuit, Mass};

use super::acyclic::Backups;
use super::optimum::ReducedProblem;
use super::problem::End;
use crate::solve::elimination::constant::exactly;
use crate::solve::system::tabulate::positions;
use crate::solve::{Column, REWARD, Solver, Sums, System, Tuning, YES};

/// The most policies that are evaluated before the iteration is given up.
const MAX_POLICIES: usize = 32;

impl ReducedProblem<'_> {
    /// Whether policy iteration in fractions can be tried.
    pub(crate) fn has_fractions(&self, circuit: &Circuit) -> bool {
        let is_exact =
            |mass: Mass| circuit.value(mass).is_some_and(|value| value.exact().is_some());
        self.is_analysed && self.problem.weights().all(is_exact)
    }

    /// The optimal value of every state. `None` if the fractions grow too long, or the iteration does not settle.
    /// `hint` has the position of a good choice among those of each open state, if floats have found one.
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
            let values = self.exact_values(circuit, solver.tuning, &policy)?;
            let mut backups = Backups::default();
            let mut is_optimal = true;
            for &state in &open {
                let mut best = values[state];
                for choice in model.choices(state) {
                    let value_of_choice = backups
                        .of_choice(circuit, problem, choice, |target| End::of(values[target]))
                        .mass;
                    let order = circuit.value(value_of_choice)?.compare(circuit.value(best)?)?;
                    let is_better =
                        if self.optimisation.maximises { order.is_gt() } else { order.is_lt() };
                    if is_better {
                        best = value_of_choice;
                        policy[state] = choice;
                        is_optimal = false;
                    }
                }
            }
            if is_optimal {
                return Some(values);
            }
        }
        None
    }

    /// The exact value of each state under a policy. `None` if the fractions grow too long, or a path may never end.
    fn exact_values(
        &self,
        circuit: &mut Circuit,
        tuning: Tuning,
        policy: &[ChoiceId],
    ) -> Option<Vec<Mass>> {
        let problem = self.problem;
        let model = &problem.model;
        let system = System::reachable(
            circuit,
            problem.size(),
            model.states(),
            Sums::One,
            |_, state, entries| {
                if let Some(end) = problem.ends[state] {
                    entries.extend([(YES, Mass::ONE), (REWARD, end.mass)]);
                } else {
                    let choice = policy[state];
                    let edges = model.edges(choice).iter();
                    entries.extend(edges.map(|&(target, mass)| (Column::from(target), mass)));
                    entries.push((REWARD, model.reward(choice)));
                }
            },
        );
        let solved = exactly(circuit, tuning, &system)?;
        let value = |column: &Column| {
            let state = column.state().filter(|&state| solved.entry(state, YES) == Mass::ONE)?;
            Some(solved.entry(state, REWARD))
        };
        solved.wanted.iter().map(value).collect()
    }

    /// The policy to start from: that of `hint`, or else one that moves each open state towards an end.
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
