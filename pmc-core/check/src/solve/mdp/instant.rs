//! Takes out the cycles of actions, which end with probability 1 and take no time.
//!
//! It is state elimination with choices: a choice that leads to an eliminated state becomes one for each
//! choice there.

use pmc_base::graph::{Sparse, StateId};
use pmc_circuit::{Circuit, Mass};

use super::loops::Leaving;
use super::problem::{End, Next, Problem, Repeats, steps};
use crate::solve::{Refusal, Result};

/// The most choices that one state can come to have.
const MAX_CHOICES: usize = 4_096;

#[derive(Clone)]
struct Choice {
    edges: Vec<(Next, Mass)>,
    reward: Mass,
}

impl Choice {
    fn weight_to(&self, circuit: &mut Circuit, state: StateId) -> Mass {
        let own = self.edges.iter().filter(|edge| edge.0 == Next::State(state));
        circuit.total_mass(&own.map(|edge| edge.1).collect::<Vec<_>>())
    }

    fn others(&self, state: StateId) -> impl Iterator<Item = (Next, Mass)> {
        self.edges.iter().copied().filter(move |edge| edge.0 != Next::State(state))
    }

    /// It goes on with `onward` where it has led to `state`, which it does with this `weight`.
    fn then(&self, circuit: &mut Circuit, (state, weight): (StateId, Mass), onward: &Self) -> Self {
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
    /// The value of a state that can reach a cycle which is never left means nothing.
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
        let mut new: Vec<Vec<Choice>> = vec![Vec::new(); self.size()];
        for state in model.states().filter(|&state| model.is_urgent(state)) {
            let own = |choice| Choice {
                edges: steps(model, choice).collect(),
                reward: model.reward(choice),
            };
            let mut choices: Vec<Choice> = model.choices(state).map(own).collect();
            for &earlier in
                members[components[state] as usize].iter().take_while(|&&other| other < state)
            {
                for choice in std::mem::take(&mut choices) {
                    match choice.weight_to(circuit, earlier) {
                        Mass::ZERO => choices.push(choice),
                        weight => choices.extend(
                            new[earlier]
                                .iter()
                                .map(|onward| choice.then(circuit, (earlier, weight), onward)),
                        ),
                    }
                    (choices.len() <= MAX_CHOICES).then_some(()).ok_or(Refusal::ActionCycles)?;
                }
            }
            for choice in choices
                .iter_mut()
                .filter(|choice| choice.edges.iter().any(|edge| edge.0 == Next::State(state)))
            {
                let leaving = Leaving::new(circuit, choice.others(state));
                let reward = circuit.quotient(choice.reward, leaving.divisor);

                *choice = Choice { edges: leaving.or_to(Next::End(End::ZERO)).collect(), reward };
            }
            new[state] = choices;
        }
        Ok(self.rewritten(circuit, Repeats::Dropped, Next::State, |_, state, draft| {
            for choice in &new[state] {
                draft.add(choice.edges.iter().copied(), choice.reward, true);
            }
            for choice in model.choices(state).filter(|&choice| model.is_delay(choice)) {
                draft.copy(model, choice);
            }
        }))
    }
}
