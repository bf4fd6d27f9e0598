//! Qualitative reachability in a model with choices: the precomputations of Baier and Katoen.
//!
//! A parametric edge may be 0 at some points, so each analysis has two forms. With `surely`, its
//! result holds at every point. Without, it includes every state for which it holds at some point.
//! A set of states is a `bool` for each state.

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::Mass;

use super::Explicit;

/// The states that are not in a set.
pub fn complement(set: &[bool]) -> Vec<bool> {
    set.iter().map(|is_in| !is_in).collect()
}

/// A model with its reversed edges, for backward searches.
pub struct Graph<'a, W = Mass> {
    pub(super) model: &'a Explicit<W>,
    /// Whether a weight is above 0 at every valid point.
    pub(super) is_sure: &'a dyn Fn(W) -> bool,
    /// The edges into each state: the source, its choice, and whether the edge is sure.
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

    /// The states from which every scheduler reaches `goal` with a probability above 0, with the
    /// arguments of `reach`. The other states can avoid `goal` (Prob0E). A state that has choices,
    /// but no usable one, counts as a goal.
    pub fn force(
        &self,
        goal: Vec<bool>,
        surely: bool,
        usable: &dyn Fn(ChoiceId) -> bool,
    ) -> Vec<bool> {
        let model = self.model;
        let usable_count =
            |state: StateId| model.choices(state).filter(|&choice| usable(choice)).count() as u32;
        let is_stuck = |state: StateId| model.choices(state).len() > 0 && usable_count(state) == 0;
        let goal: Vec<_> = model.states().map(|state| goal[state] || is_stuck(state)).collect();
        self.attractor(goal, surely, usable, &usable_count)
    }

    /// Grows `reached` backwards: a state joins once `needed(state)` of its usable choices lead
    /// into the set. `petgraph` has no such search.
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
                // The probabilities of a choice cannot all be 0, so it surely leads into the set if
                // all its edges do.
                if is_sure || !surely || model.edges(choice).iter().all(|edge| reached[edge.0]) {
                    leads_there[choice] = true;
                    missing[state] -= 1;
                    reached[state] = missing[state] == 0;
                    if reached[state] {
                        pending.push(state);
                    }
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
            // A state that cannot avoid the unsafe states is unsafe too.
            let lost = self.force(complement(&safe), !surely, usable);
            let stays = |edge: &(StateId, W)| {
                !lost[edge.0] || goal[edge.0] || !(surely || (self.is_sure)(edge.1))
            };
            let is_safe =
                |choice: ChoiceId| usable(choice) && self.model.edges(choice).iter().all(stays);
            let mut smaller = self.reach(goal.to_vec(), surely, &is_safe);
            for (is_kept, was_safe) in smaller.iter_mut().zip(&safe) {
                *is_kept &= was_safe;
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

    /// The states that reach `goal` with probability 1, if every edge is there: under the best
    /// scheduler, or under the worst. The states of `goal` must have no choices.
    pub fn prob1(&self, goal: &[bool], at_best: bool) -> Vec<bool> {
        if at_best {
            return Graph::new(self, &|_| true).prob1(goal, true, &|_| true);
        }
        let can_avoid_goal = complement(&self.may_reach(goal, false));
        complement(&self.may_reach(&can_avoid_goal, true))
    }
}
