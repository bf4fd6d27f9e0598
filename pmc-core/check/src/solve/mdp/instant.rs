//! Removes the cycles of actions from a Markov automaton. Such cycles take no time, and the kernel for a deadline
//! needs the actions in a topological order.
//!
//! The method is state elimination with choices: a choice that leads to an eliminated state becomes one choice for
//! each choice of that state.

use pmc_base::graph::{Sparse, StateId};
use pmc_circuit::{Circuit, Mass};

use super::loops::Leaving;
use super::problem::{End, Next, Problem, Repeats, steps};
use crate::solve::{Refusal, Result};

/// The most choices that one state can come to have.
const MAX_CHOICES: usize = 4_096;

/// A choice of an urgent state, while states are being eliminated.
#[derive(Clone)]
struct Action {
    edges: Vec<(Next, Mass)>,
    reward: Mass,
}

impl Action {
    /// The probability of going to `state`.
    fn weight_to(&self, circuit: &mut Circuit, state: StateId) -> Mass {
        let edges = self.edges.iter().filter(|edge| edge.0 == Next::State(state));
        circuit.total_mass(&edges.map(|edge| edge.1).collect::<Vec<_>>())
    }

    /// The edges that do not lead to `state`.
    fn others(&self, state: StateId) -> impl Iterator<Item = (Next, Mass)> {
        self.edges.iter().copied().filter(move |edge| edge.0 != Next::State(state))
    }

    /// The action that takes `onward` at once whenever this action leads to `state`, which it does with probability
    /// `weight`.
    fn followed_by(
        &self,
        circuit: &mut Circuit,
        state: StateId,
        weight: Mass,
        onward: &Self,
    ) -> Self {
        let mut edges: Vec<(Next, Mass)> = self.others(state).collect();
        for &(next, chance) in &onward.edges {
            let chance = circuit.product(weight, chance);
            match edges.iter_mut().find(|edge| edge.0 == next) {
                Some(edge) => edge.1 = circuit.sum(edge.1, chance),
                None => edges.push((next, chance)),
            }
        }
        let earned = circuit.product(weight, onward.reward);
        Self { edges, reward: circuit.sum(self.reward, earned) }
    }
}

impl Problem {
    /// An equivalent problem whose actions form no cycle. The value of a state that can reach a cycle which is
    /// never left has no meaning. Fails if a state would get more than `MAX_CHOICES` choices.
    pub(crate) fn without_action_cycles(self, circuit: &mut Circuit) -> Result<Self> {
        let model = &self.model;
        if model.urgent_order().is_ok() {
            return Ok(self);
        }
        let instant = |state: StateId| {
            model.edges_from(state).iter().copied().filter(move |_| model.is_urgent(state))
        };
        let components = model.states().map(instant).collect::<Sparse<StateId, _>>().components();
        let members = Sparse::grouped(
            self.size(),
            model.states().map(|state| (components[state] as usize, state)),
        );
        let mut new_choices: Vec<Vec<Action>> = vec![Vec::new(); self.size()];
        for state in model.states().filter(|&state| model.is_urgent(state)) {
            let action_of = |choice| Action {
                edges: steps(model, choice).collect(),
                reward: model.reward(choice),
            };
            let mut choices: Vec<Action> = model.choices(state).map(action_of).collect();
            for &earlier in
                members[components[state] as usize].iter().take_while(|&&other| other < state)
            {
                for choice in std::mem::take(&mut choices) {
                    match choice.weight_to(circuit, earlier) {
                        Mass::ZERO => choices.push(choice),
                        weight => choices.extend(
                            new_choices[earlier]
                                .iter()
                                .map(|onward| choice.followed_by(circuit, earlier, weight, onward)),
                        ),
                    }
                    if choices.len() > MAX_CHOICES {
                        return Err(Refusal::ActionCycles);
                    }
                }
            }
            for choice in choices
                .iter_mut()
                .filter(|choice| choice.edges.iter().any(|edge| edge.0 == Next::State(state)))
            {
                let leaving = Leaving::new(circuit, choice.others(state));
                let reward = circuit.quotient(choice.reward, leaving.divisor);

                *choice = Action { edges: leaving.or_to(Next::End(End::ZERO)).collect(), reward };
            }
            new_choices[state] = choices;
        }
        Ok(self.rewritten(circuit, Repeats::Dropped, Next::State, |_, state, draft| {
            for choice in &new_choices[state] {
                draft.add(choice.edges.iter().copied(), choice.reward, true);
            }
            for choice in model.choices(state).filter(|&choice| model.is_delay(choice)) {
                draft.copy(model, choice);
            }
        }))
    }
}
