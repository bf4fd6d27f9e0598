//! Finds the choices and edges of one state.
//!
//! A chain in discrete time picks uniformly among its enabled commands, and one in continuous time lets
//! them race. A state without any gets a self-loop.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::StateId;
use pmc_base::progress::Stage;
use pmc_base::scalar::Scalar;
use pmc_circuit::Number;
use pmc_model::{Command, Time, Variable};

use super::{BATCH, Explorer};
use crate::check_effort;

/// The most choices that one synchronisation vector may have in one state.
const MAX_ACTIONS: usize = 100_000;
const PROGRESS_EVERY: usize = 1 << 10;

impl<'a> Explorer<'a> {
    /// Adds the choices of `state`. Their edges stay in a buffer until the next `flush`.
    pub(super) fn expand(&mut self, state: StateId) -> Result<()> {
        if state.index() % PROGRESS_EVERY == PROGRESS_EVERY - 1 {
            self.progress
                .report(Stage::Exploring { states: self.space.states.count() }, self.model.span)?;
        }
        self.weigher.effort +=
            (self.values.len() + self.model.moves.len() + self.enabled.len()) as u64;
        check_effort(self.weigher.effort, &self.limits, self.model.span)?;
        self.space.states.unpack(state, &mut self.values);
        let ways = self.find_enabled()?;
        let actions = if self.model.kind.has_choices() { self.add_actions(state)? } else { 0 };
        // Actions are urgent: no delay ends before one of them is taken.
        if actions == 0 {
            self.add_race(state, ways)?;
        }
        if let Some(choices) = &mut self.space.choices {
            let is_instant = actions > 0 && self.model.kind.time() == Time::Continuous;
            choices.push((0..actions.max(1)).map(|_| is_instant));
            if actions == 0 {
                self.space.actions.push(None);
            }
        }
        Ok(())
    }

    /// Adds the single choice in which all enabled commands take part. `ways` is the number of
    /// enabled combinations of commands, which are equally likely in discrete time.
    fn add_race(&mut self, state: StateId, ways: i64) -> Result<()> {
        let start = self.edges.len();
        let mut share = Number::ONE;
        if ways > 1 && self.model.kind.time() == Time::Discrete {
            share = self.weigher.circuit.constant(Scalar::fraction(1, ways));
            self.overlaps += 1;
            self.first_overlap =
                self.first_overlap.or_else(|| Some((state, self.last_enabled()?.origin.span)));
        }
        for (index, step) in self.model.moves.iter().enumerate() {
            if step.groups.iter().all(|&group| !self.enabled[group].is_empty()) {
                let first = self.edges.len();
                self.branch_out(state, &step.groups, share)?;
                if self.keeps_moves {
                    self.taken
                        .extend(self.edges[first..].iter().map(|edge| (index as u32, edge.1)));
                }
            }
        }
        if self.edges.len() == start {
            self.space.deadlocks.push(state);
            self.add_edge(state, Number::ONE);
        }
        self.end_choice();
        Ok(())
    }

    fn end_choice(&mut self) {
        self.ends.push(self.edges.len());
        if self.keeps_moves {
            self.space.moves.push(self.weigher.merged(&mut self.taken));
            self.taken.clear();
        }
    }

    /// Adds a choice for each action of a state, and returns how many it added.
    fn add_actions(&mut self, state: StateId) -> Result<usize> {
        let mut count = 0;
        for (index, step) in self.model.moves.iter().enumerate() {
            let actions = |&group: &usize| {
                self.enabled[group].iter().filter(|command| !command.is_delay).count()
            };
            let ways =
                step.groups.iter().map(actions).try_fold(1_usize, |ways, count| {
                    (count > 0).then(|| ways.saturating_mul(count))
                });
            let Some(ways) = ways else { continue };
            if ways > MAX_ACTIONS {
                let message = format!(
                    "the state {} has more than {MAX_ACTIONS} choices for one action",
                    self.model.describe(&self.values)
                );
                return Err(Diagnostic::new(self.enabled[step.groups[0]][0].origin.span, message)
                    .help("let the modules choose one after the other"));
            }
            for way in 0..ways {
                self.pick(index, way);
                self.branch_out(state, &step.groups, Number::ONE)?;
                if self.keeps_moves {
                    self.taken.push((index as u32, Number::ONE));
                }
                self.end_choice();
                let known = self.space.actions.count();
                self.space.actions.push(Some(&self.action));
                // A new action takes the memory of many edges.
                let cost = 1 + (self.space.actions.count() - known) * (32 + 6 * step.groups.len());
                self.branches_left = self.branches_left.saturating_sub(cost);
                count += 1;
                if self.is_full() {
                    return Ok(count);
                }
            }
        }
        self.picks.clear();
        Ok(count)
    }

    /// Selects combination number `way` of the enabled commands of synchronisation vector `step`,
    /// into `picks` and `action`. The last group changes fastest.
    fn pick(&mut self, step: usize, mut way: usize) {
        self.picks.clear();
        self.action.step = step;
        self.action.commands.clear();
        for &group in self.model.moves[step].groups.iter().rev() {
            let mut actions =
                self.enabled[group].iter().enumerate().filter(|(_, command)| !command.is_delay);
            let count = actions.clone().count();
            let (place, command) =
                actions.nth(way % count).expect("the way is one of those counted");
            self.picks.push(place);
            self.action.commands.push(command.origin.clone());
            way /= count;
        }
        self.action.commands.reverse();
    }

    /// Fills `enabled`, and returns the number of enabled combinations of commands over all
    /// synchronisation vectors.
    fn find_enabled(&mut self) -> Result<i64> {
        self.conjuncts.next_state();
        for (dispatch, enabled) in self.dispatch.iter().zip(&mut self.enabled) {
            enabled.clear();
            dispatch.collect(
                &self.values,
                &mut self.conjuncts,
                enabled,
                &mut self.weigher.effort,
            )?;
        }
        let ways = |groups: &[usize]| {
            groups
                .iter()
                .fold(1_i64, |ways, &group| ways.saturating_mul(self.enabled[group].len() as i64))
        };
        Ok(self.model.moves.iter().fold(0, |total, step| ways(&step.groups).saturating_add(total)))
    }

    /// The command that comes last in the text among those that can be taken, for a warning to
    /// point at.
    fn last_enabled(&self) -> Option<&'a Command> {
        let possible = self
            .model
            .moves
            .iter()
            .filter(|step| step.groups.iter().all(|&group| !self.enabled[group].is_empty()));
        let commands =
            possible.flat_map(|step| &step.groups).flat_map(|&group| &self.enabled[group]);
        commands.max_by_key(|command| command.origin.span.start).copied()
    }

    /// Adds an edge for each combination of one branch from each of `groups`. Branches come from
    /// the group's picked command if `picks` is set, and otherwise from all its enabled commands.
    /// `weight` is the product of the weights chosen so far.
    fn branch_out(&mut self, state: StateId, groups: &[usize], weight: Number) -> Result<()> {
        let Some((&group, rest)) = groups.split_first() else {
            self.add_edge(state, weight);
            return Ok(());
        };
        let picked = self.picks.get(rest.len()).map(|&place| place..place + 1);
        for index in picked.unwrap_or(0..self.enabled[group].len()) {
            if self.is_full() {
                break;
            }
            check_effort(self.weigher.effort, &self.limits, self.model.span)?;
            let command = self.enabled[group][index];
            let weights = self.weigher.weigh(command, &self.values)?;
            for (branch, &factor) in
                command.branches.iter().zip(weights.iter()).filter(|pair| *pair.1 != Number::ZERO)
            {
                let before = self.updates.len();
                for update in &branch.updates {
                    self.weigher.effort += 4 + update.value.effort;
                    self.updates.push((update, update.value.int(&self.values)?));
                }
                if let Some(clash) = self.updates[before..].iter().find(|new| {
                    self.updates[..before].iter().any(|old| old.0.variable == new.0.variable)
                }) {
                    let name = &self.model.variables[clash.0.variable].name;
                    return Err(Diagnostic::new(
                        clash.0.span,
                        format!("two synchronised commands both update `{name}`"),
                    )
                    .help("update a global variable in only one of them"));
                }
                let weight = self.weigher.product(weight, factor);
                self.branch_out(state, rest, weight)?;
                self.updates.truncate(before);
            }
        }
        Ok(())
    }

    /// Adds an edge to the state that results from applying `updates` to `state`. An update outside
    /// its variable's range is recorded as an error and skipped.
    fn add_edge(&mut self, state: StateId, weight: Number) {
        self.weigher.effort += 20 + self.space.states.width() as u64;
        let states = &self.space.states;
        let first = self.packed.len();
        self.packed.extend_from_slice(states.packed(state));
        for &(update, value) in &self.updates {
            let Variable { name, low, high, .. } = &self.model.variables[update.variable];
            if value < *low || value > *high {
                let from = self.model.describe(&self.values);
                let message = format!(
                    "this sets `{name}` to {value}, outside its range [{low}..{high}], in the state {from}"
                );
                let help = format!("strengthen the guard, or widen the range of `{name}`");
                self.weigher.errors.add(*Diagnostic::new(update.span, message).help(help));
                continue;
            }
            states.set(&mut self.packed[first..], update.variable, value);
        }
        // The source stands in for the target until `number_targets` looks the target up.
        self.edges.push((state, weight));
        if self.edges.len().is_multiple_of(4 * BATCH) {
            self.number_targets();
        }
        self.branches_left = self.branches_left.saturating_sub(1);
    }
}
