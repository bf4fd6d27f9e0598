//! Evaluates a reward structure in every state and for every choice.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::ChoiceId;
use pmc_circuit::{Circuit, Number};
use pmc_model::{Model, RewardItem};

use super::{ConditionRole, Conditions, StateSpace, Symbolic, afford};

#[derive(Debug)]
pub struct Earnings<W> {
    /// For being in each state.
    pub state: Vec<W>,
    /// For each choice, the expected reward of its transitions and, unless it is an action, that of its
    /// state: in each step or unit of time.
    pub total: Vec<W>,
}

impl StateSpace {
    pub fn earnings(
        &self,
        model: &Model,
        items: &[&RewardItem],
        circuit: &mut Circuit,
        conditions: &mut Conditions,
    ) -> Result<Earnings<Number>> {
        let mut effort = 0_u64;
        for item in items {
            let each = item.guard.effort.saturating_add(if item.value.varies {
                item.value.effort
            } else {
                0
            });
            effort = effort.saturating_add(each.saturating_mul(self.states.count().into()));
            afford(effort, &self.limits, item.value.span)?;
        }
        let mut earnings = Earnings { state: Vec::new(), total: Vec::new() };
        let mut fixed: Vec<Option<Number>> = vec![None; items.len()];
        let mut values = Vec::new();
        let mut on_state = Vec::new();
        let mut on_moves = Vec::new();
        let mut terms = Vec::new();
        for state in self.explicit.states() {
            self.states.unpack(state, &mut values);
            let choices = self.explicit.choices(state);
            for (item, fixed) in items.iter().zip(&mut fixed) {
                let applies = item.moves.as_ref().is_none_or(|moves| {
                    choices.clone().any(|choice| self.taking(choice, moves).next().is_some())
                });
                if !applies || !item.guard.truth(&values)? {
                    continue;
                }
                let reward = match *fixed {
                    Some(reward) => reward,
                    None => checked(model, item, &values, circuit, conditions)?,
                };
                *fixed = (!item.value.varies).then_some(reward);
                match &item.moves {
                    None => on_state.push(reward),
                    Some(moves) => on_moves.push((moves, reward)),
                }
            }
            let own = circuit.add_all(&on_state);
            earnings.state.push(own);
            for choice in choices {
                for &(moves, reward) in &on_moves {
                    terms.extend(
                        self.taking(choice, moves).map(|weight| circuit.mul(weight, reward)),
                    );
                }
                let moving = circuit.add_all(&terms);
                earnings.total.push(if self.explicit.is_action(choice) {
                    moving
                } else {
                    circuit.add(own, moving)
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
                .any(|own| own.len() > 1 && own.iter().any(|&(step, _)| is_rewarded(step)))
    }

    /// The weights with which a choice takes some synchronisation vectors.
    fn taking(&self, choice: ChoiceId, moves: &[usize]) -> impl Iterator<Item = Number> {
        let taken = self.moves[choice].iter().filter(|(step, _)| moves.contains(&(*step as usize)));
        taken.map(|&(_, weight)| weight)
    }
}

/// What an item is worth in a state.
fn checked(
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
