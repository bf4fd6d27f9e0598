//! Evaluates a reward structure in every state and for every choice.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::ChoiceId;
use pmc_circuit::{Circuit, Number};
use pmc_model::{Model, RewardItem};

use super::{ConditionRole, Conditions, StateSpace, Symbolic, check_effort};

/// A reward structure, evaluated over the state space.
#[derive(Debug)]
pub struct Earnings<W> {
    /// The reward for being in each state.
    pub state: Vec<W>,
    /// For each choice, the expected transition reward plus, unless the choice is an action, the
    /// reward of its state. Both are per step or per unit of time.
    pub total: Vec<W>,
}

impl StateSpace {
    /// Evaluates the sum of `items`, and adds a condition for each parametric reward.
    pub fn earnings(
        &self,
        model: &Model,
        items: &[&RewardItem],
        circuit: &mut Circuit,
        conditions: &mut Conditions,
    ) -> Result<Earnings<Number>> {
        let mut effort = 0_u64;
        for item in items {
            let value_effort = if item.value.varies { item.value.effort } else { 0 };
            let per_state = item.guard.effort.saturating_add(value_effort);
            effort = effort.saturating_add(per_state.saturating_mul(self.states.count().into()));
            check_effort(effort, &self.limits, item.value.span)?;
        }
        let mut earnings = Earnings { state: Vec::new(), total: Vec::new() };
        // A reward that does not depend on the state is evaluated only once.
        let mut cached: Vec<Option<Number>> = vec![None; items.len()];
        let mut values = Vec::new();
        let mut on_state = Vec::new();
        let mut on_moves = Vec::new();
        let mut terms = Vec::new();
        for state in self.explicit.states() {
            self.states.unpack(state, &mut values);
            let choices = self.explicit.choices(state);
            for (item, cached) in items.iter().zip(&mut cached) {
                let applies = item.moves.as_ref().is_none_or(|moves| {
                    choices.clone().any(|choice| self.move_weights(choice, moves).next().is_some())
                });
                if !applies || !item.guard.truth(&values)? {
                    continue;
                }
                let reward = match *cached {
                    Some(reward) => reward,
                    None => checked_reward(model, item, &values, circuit, conditions)?,
                };
                *cached = (!item.value.varies).then_some(reward);
                match &item.moves {
                    None => on_state.push(reward),
                    Some(moves) => on_moves.push((moves, reward)),
                }
            }
            let state_reward = circuit.add_all(&on_state);
            earnings.state.push(state_reward);
            for choice in choices {
                for &(moves, reward) in &on_moves {
                    terms.extend(
                        self.move_weights(choice, moves).map(|weight| circuit.mul(weight, reward)),
                    );
                }
                let transition_reward = circuit.add_all(&terms);
                earnings.total.push(if self.explicit.is_action(choice) {
                    transition_reward
                } else {
                    circuit.add(state_reward, transition_reward)
                });
                terms.clear();
            }
            on_state.clear();
            on_moves.clear();
        }
        Ok(earnings)
    }

    /// Whether what a choice earns depends on its branch: it takes a move that one of `items` rewards
    /// and another one too, or a move whose own branches differ.
    pub fn earns_by_branch(&self, items: &[RewardItem]) -> bool {
        let is_rewarded = |step: u32| {
            items.iter().flat_map(|item| &item.moves).any(|moves| moves.contains(&(step as usize)))
        };
        items.iter().any(|item| item.is_mean)
            || self
                .moves
                .iter()
                .any(|taken| taken.len() > 1 && taken.iter().any(|&(step, _)| is_rewarded(step)))
    }

    /// The weights with which `choice` takes the synchronisation vectors in `moves`.
    fn move_weights(&self, choice: ChoiceId, moves: &[usize]) -> impl Iterator<Item = Number> {
        let taken = self.moves[choice].iter().filter(|(step, _)| moves.contains(&(*step as usize)));
        taken.map(|&(_, weight)| weight)
    }
}

/// Evaluates a reward item in a state. A constant must be finite and not negative; a parametric
/// reward gets a condition that says so.
fn checked_reward(
    model: &Model,
    item: &RewardItem,
    state: &[i64],
    circuit: &mut Circuit,
    conditions: &mut Conditions,
) -> Result<Number> {
    let params = if item.value.symbolic { circuit.params() } else { Vec::new() };
    let reward = Symbolic { circuit, params: &params, state, answers: &[] }.number(&item.value)?;
    match circuit.value(reward) {
        None => conditions.require(circuit, reward, ConditionRole::Reward, item.value.span),
        Some(value) if ConditionRole::Reward.admits(value) => {}
        Some(value) => {
            let problem = if value.is_finite() { "negative" } else { "not finite" };
            let message = format!(
                "this reward is {problem} ({value}) in the state {}",
                model.describe(state)
            );
            return Err(Diagnostic::new(item.value.span, message).help(
                "a reward is finite and not negative; keep gains and losses in separate structures",
            ));
        }
    }
    Ok(reward)
}
