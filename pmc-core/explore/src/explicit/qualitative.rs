//! What the graph of a model with choices shows, also where some edges may be 0.
//!
//! These are the precomputations of Baier and Katoen. A set of states is a truth for each.

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::Mass;

use super::Explicit;

/// The states that are not in a set.
pub fn complement(set: &[bool]) -> Vec<bool> {
    set.iter().map(|is_in| !is_in).collect()
}

/// A model with its edges reversed, and with which of them are there at every point.
pub struct Graph<'a, W = Mass> {
    pub(super) model: &'a Explicit<W>,
    pub(super) is_sure: &'a dyn Fn(W) -> bool,
    sources: Sparse<StateId, (StateId, (ChoiceId, bool))>,
}

impl<'a, W: Copy> Graph<'a, W> {
    pub fn new(model: &'a Explicit<W>, is_sure: &'a dyn Fn(W) -> bool) -> Self {
        Self { model, is_sure, sources: model.sources(|choice, weight| (choice, is_sure(weight))) }
    }

    /// The states from which some choices lead to `goal` with a probability above 0: at every point if
    /// `surely`, and otherwise at some point. Only the choices that are `usable` are taken.
    pub fn reach(
        &self,
        goal: Vec<bool>,
        surely: bool,
        usable: &dyn Fn(ChoiceId) -> bool,
    ) -> Vec<bool> {
        self.attractor(goal, surely, usable, &|_| 1)
    }

    /// The same for every choice. The others are the states that can avoid `goal` (Prob0E).
    pub fn force(
        &self,
        goal: Vec<bool>,
        surely: bool,
        usable: &dyn Fn(ChoiceId) -> bool,
    ) -> Vec<bool> {
        let model = self.model;
        let ways =
            |state: StateId| model.choices(state).filter(|&choice| usable(choice)).count() as u32;
        let is_stuck = |state: StateId| model.choices(state).len() > 0 && ways(state) == 0;
        let goal: Vec<_> = model.states().map(|state| goal[state] || is_stuck(state)).collect();
        self.attractor(goal, surely, usable, &ways)
    }

    /// `petgraph` has none of these. A state joins once it has `needed` so many choices that lead there.
    fn attractor(
        &self,
        mut reached: Vec<bool>,
        surely: bool,
        usable: &dyn Fn(ChoiceId) -> bool,
        needed: &dyn Fn(StateId) -> u32,
    ) -> Vec<bool> {
        let model = self.model;
        let mut missing: Vec<u32> = model.states().map(needed).collect();
        let mut leads_there = vec![false; model.choice_count()];
        let mut pending: Vec<StateId> = model.states().filter(|&state| reached[state]).collect();
        while let Some(target) = pending.pop() {
            for &(state, (choice, is_sure)) in &self.sources[target] {
                if reached[state] || leads_there[choice] || !usable(choice) {
                    continue;
                }
                // Probabilities cannot all be 0.
                if is_sure || !surely || model.edges(choice).iter().all(|edge| reached[edge.0]) {
                    leads_there[choice] = true;
                    missing[state] -= 1;
                    reached[state] = missing[state] == 0;
                    pending.extend(reached[state].then_some(state));
                }
            }
        }
        reached
    }

    /// The states from which some choices reach `goal` with probability 1 (Prob1E), with the
    /// arguments of `reach`. A state of `goal` has no choices, or a usable one that stays in `goal`.
    pub fn prob1(
        &self,
        goal: &[bool],
        surely: bool,
        usable: &dyn Fn(ChoiceId) -> bool,
    ) -> Vec<bool> {
        let mut safe = self.reach(goal.to_vec(), surely, usable);
        while safe.contains(&false) {
            // Whoever cannot keep away from the others is lost with them.
            let lost = self.force(complement(&safe), !surely, usable);
            let stays = |edge: &(StateId, W)| {
                !lost[edge.0] || goal[edge.0] || !(surely || (self.is_sure)(edge.1))
            };
            let is_safe =
                |choice: ChoiceId| usable(choice) && self.model.edges(choice).iter().all(stays);
            let mut smaller = self.reach(goal.to_vec(), surely, &is_safe);
            for (own, was_safe) in smaller.iter_mut().zip(&safe) {
                *own &= was_safe;
            }
            if std::mem::replace(&mut safe, smaller) == safe {
                break;
            }
        }
        safe
    }
}

impl Explicit {
    /// The states that reach `goal` with a probability above 0, if every edge is there: under the best
    /// scheduler, or under the worst.
    pub fn may_reach(&self, goal: &[bool], at_best: bool) -> Vec<bool> {
        let graph = Graph::new(self, &|_| true);
        if at_best {
            graph.reach(goal.to_vec(), true, &|_| true)
        } else {
            graph.force(goal.to_vec(), true, &|_| true)
        }
    }

    /// The same for probability 1. The states of `goal` have no choices.
    pub fn prob1(&self, goal: &[bool], at_best: bool) -> Vec<bool> {
        match at_best {
            true => Graph::new(self, &|_| true).prob1(goal, true, &|_| true),
            false => complement(&self.may_reach(&complement(&self.may_reach(goal, false)), true)),
        }
    }
}
