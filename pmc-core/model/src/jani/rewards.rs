//! Rewards: any expression, earned over time, on leaving a state, or after the assignments of a step.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Diagnostic, Result};

use super::compose::Composition;
use super::json::Json;
use super::names::Env;
use super::network::{Earned, Edges, FIRST_TRANSIENT, Outcome, Reward};
use super::reader::Reader;
use super::term::{self, int};
use crate::prism::syntax::ast::Name;
use crate::{Expr, Kind, Relation, RewardItem, Rewards, Time, Type};

/// Moves that earn the same share a reward item. Only this many items are searched for a match,
/// which keeps the work linear.
const MAX_ITEMS_SEARCHED: usize = 64;

/// When a reward is earned.
#[derive(Clone, Copy, Default)]
pub struct Accumulation {
    pub steps: bool,
    pub time: bool,
    pub exit: bool,
}

impl<'a> Reader<'a> {
    /// The accumulation that stands for a state reward: over time in continuous time, and on exit
    /// in discrete time.
    pub fn while_in_state(&self) -> Accumulation {
        let time = self.scope.model_type.time() == Time::Continuous;
        Accumulation { steps: false, time, exit: !time }
    }

    /// Reads the list of an "accumulate".
    pub fn accumulation(&mut self, list: &Json) -> Result<Accumulation> {
        let mut when = Accumulation::default();
        for Name { text, span } in
            list.items()?.iter().map(Json::name).collect::<Result<Vec<_>>>()?
        {
            match text.as_str() {
                "steps" => when.steps = true,
                "time" => when.time = true,
                "exit" => when.exit = true,
                _ => {
                    return Err(Diagnostic::new(
                        *span,
                        format!("a reward cannot accumulate over `{text}`"),
                    )
                    .suggest(text, ["steps", "time", "exit"]));
                }
            }
        }
        if when.time && !when.exit && self.scope.model_type.time() == Time::Discrete {
            self.warn(
                *Diagnostic::new(
                    list.span,
                    "no time passes in a `dtmc` or an `mdp`, so \"time\" earns nothing",
                )
                .help("for the reward of a state, write \"exit\""),
            );
        }
        Ok(when)
    }

    /// Adds a reward structure that earns `exp`, and returns its number, counted from 1. A Boolean
    /// earns 0 or 1.
    pub fn reward(&mut self, exp: &'a Json, when: Accumulation) -> Result<Expr> {
        let mut read = |is_wanted: bool, is_step: bool| {
            let value = is_wanted
                .then(|| self.value(exp, &Env { is_step, ..Env::default() })?.scalar(exp.span));
            let [zero, one] = [0, 1].map(|number| int(number, exp.span));
            let number = |value: Expr| {
                if value.ty == Type::Bool { term::ite(&value, &one, &zero) } else { value }
            };
            value.map(|value| value.map(number)).transpose()
        };
        let value = read(when.time || when.exit, false)?;
        let on_step = read(when.steps, true)?;
        let (in_state, on_exit) = match self.scope.model_type.time() {
            Time::Discrete => (value.filter(|_| when.exit), None),
            Time::Continuous => (value.clone().filter(|_| when.time), value.filter(|_| when.exit)),
        };
        self.rewards.push(Reward { in_state, on_exit, on_step });
        Ok(int(self.rewards.len() as i64, exp.span))
    }

    /// Makes a reward structure of each transient number, for properties in PRISM's language.
    ///
    /// The reward is earned in states if a location sets the variable, and on steps if an edge
    /// assigns to it. If neither does, every state earns its initial value.
    pub fn name_rewards(&mut self, location_values: &BTreeMap<usize, Expr>, edges: &[Edges]) {
        let destinations =
            edges.iter().flat_map(Edges::values).flatten().flat_map(|edge| &edge.destinations);
        let writes = destinations
            .flat_map(|destination| &destination.assignments)
            .flat_map(|assignment| &assignment.writes);
        let assigned: BTreeSet<usize> = writes.map(|write| write.slot).collect();
        let transient = |(name, variable): (&String, &Expr)| match variable.kind {
            Kind::Variable(slot @ FIRST_TRANSIENT..) if variable.ty != Type::Bool => {
                Some((slot, (name.clone(), variable.clone())))
            }
            _ => None,
        };
        for (slot, (name, variable)) in
            self.public.iter().filter_map(transient).collect::<BTreeMap<_, _>>()
        {
            let on_step = assigned.contains(&slot).then_some(variable);
            let initial =
                || on_step.is_none().then(|| self.transients[slot - FIRST_TRANSIENT].clone());
            let in_state = location_values.get(&slot).cloned().or_else(initial);
            self.rewards.push(Reward { in_state, on_exit: None, on_step });
            self.scope.reward_names.push(Some(name));
        }
    }

    /// Empties the structures that are not `used`, and returns what the others earn on steps.
    pub fn keep_rewards(&mut self, used: &BTreeSet<usize>) -> Vec<Expr> {
        for (index, reward) in self.rewards.iter_mut().enumerate() {
            if !used.contains(&index) {
                *reward = Reward::default();
            }
        }
        self.rewards.iter().filter_map(|reward| reward.on_step.clone()).collect()
    }

    /// The `reward` of a command whose branches have these probabilities and outcomes: their common
    /// value, or else their mean.
    pub fn earned(
        &mut self,
        reward: &Expr,
        probabilities: &[Expr],
        outcomes: &[&Outcome],
    ) -> Result<Earned> {
        let values = outcomes
            .iter()
            .map(|outcome| self.after(outcome, reward))
            .collect::<Result<Vec<_>>>()?;
        if values.iter().all(|value| value.is_same(&values[0])) {
            return Ok(Earned { value: values[0].clone(), is_mean: false });
        }
        let weighted = |(probability, value): (&Expr, &Expr)| {
            let zero = int(0, reward.span);
            let share = term::times(probability, value);
            // A negative reward must not hide in the mean, and one that is never earned may have no value.
            let is_valid = term::relate(Relation::GreaterOrEqual, value, &zero);
            let share = if value.symbolic {
                share
            } else {
                term::provided(&is_valid, &share, "this reward is negative", value.span)
            };
            if probability.symbolic {
                share
            } else {
                term::ite(&term::relate(Relation::Equal, probability, &zero), &zero, &share)
            }
        };
        let terms: Vec<Expr> = probabilities
            .iter()
            .zip(&values)
            .filter(|(_, value)| !term::is_number(value, 0))
            .map(weighted)
            .collect();
        Ok(Earned {
            value: self.admit(term::sum(&terms, reward.span).at(reward.span))?,
            is_mean: true,
        })
    }

    /// The reward structures of the checked model, now that the earnings of each move are known.
    pub fn reward_structures(
        &self,
        Composition { moves, earnings, .. }: &Composition,
    ) -> Vec<Rewards> {
        let item = |moves: Option<Vec<usize>>, value: &Expr, is_mean: bool| RewardItem {
            moves,
            guard: term::truth(true, value.span),
            value: value.clone(),
            is_mean,
        };
        let mut columns = 0..;
        let structure = |Reward { in_state, on_exit, on_step }: &Reward| {
            let mut items: Vec<RewardItem> = Vec::new();
            if let Some(column) = on_step.as_ref().and_then(|_| columns.next()) {
                for (step, Earned { value, is_mean }) in
                    earnings.iter().map(|row| &row[column]).enumerate()
                {
                    let is_alike = |known: &&mut RewardItem| {
                        known.is_mean == *is_mean && known.value.is_same(value)
                    };
                    match items.iter_mut().take(MAX_ITEMS_SEARCHED).find(is_alike) {
                        Some(alike) => alike.moves.get_or_insert_default().push(step),
                        None => items.push(item(Some(vec![step]), value, *is_mean)),
                    }
                }
            }
            items.extend(in_state.iter().map(|value| item(None, value, false)));
            items.extend(
                on_exit.iter().map(|value| item(Some((0..moves.len()).collect()), value, false)),
            );
            items.retain(|item| !term::is_number(&item.value, 0));
            Rewards { items }
        };
        self.rewards.iter().map(structure).collect()
    }
}
