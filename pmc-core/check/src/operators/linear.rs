//! Linear temporal logic, as reachability in the product of a model and an automaton.
//!
//! A pair is won if nothing is left to hold, or if some guess there is accepted with probability 1. That
//! is a truth, since it depends on which edges are present.

use std::hash::Hash;
use std::rc::Rc;

use pmc_base::graph::{Sparse, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::Earnings;
use pmc_explore::explicit::{Choices, Explicit, Graph, Product};
use pmc_model::Time;
use rustc_hash::FxHashMap;

use super::{Horizon, Objective, Paths, exists, optimal, value, value_or_optimum};
use crate::ltl::{Automaton, Letter, Rest, Watch};
use crate::solve::{Refusal, Result, Solver};

/// A formula on a model.
pub struct Linear {
    pub automaton: Automaton,
    pub first: Rest,
    /// For each state, the letters that it can show, each with the truth that it does.
    pub letters: Vec<Vec<(Letter, Truth)>>,
}

/// What makes a guess right.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Acceptance {
    /// Almost every path is accepted, under some scheduler.
    AlmostSure,
    SomePath,
}

impl Linear {
    /// The probability of the formula, or its greatest over the schedulers. If `is_missed`, 1 minus that.
    pub fn probability(
        mut self,
        solver: &mut Solver,
        model: &Explicit,
        is_missed: bool,
        wanted: &[StateId],
    ) -> Result<Vec<Number>> {
        let model = with_endless_paths(solver.circuit, model);
        let product = self.first_part(solver, &model, wanted, |_| false)?;
        let won = self.won(solver, &model, &product, Acceptance::AlmostSure)?;
        let objective = Objective::Probability(Paths::reaching(solver.circuit, won, is_missed));
        value_or_optimum(
            solver,
            &product.model,
            &objective,
            model.is_nondeterministic().then_some(!is_missed),
            &product.starts,
        )
    }

    pub fn exists(
        mut self,
        solver: &mut Solver,
        model: &Explicit,
        wanted: &[StateId],
    ) -> Result<Vec<Truth>> {
        let chain = with_endless_paths(solver.circuit, model).uniformly_scheduled(solver.circuit);
        let product = self.first_part(solver, &chain, wanted, |_| false)?;
        let won = self.won(solver, &chain, &product, Acceptance::SomePath)?;
        let paths = Paths::reaching(solver.circuit, won, false);
        exists(solver, &product.model, &paths, &product.starts)
    }

    /// What is earned before the state that shows a co-safe formula to hold.
    pub fn reward(
        mut self,
        solver: &mut Solver,
        model: &Explicit,
        earnings: &Earnings<Mass>,
        maximises: Option<bool>,
        wanted: &[StateId],
    ) -> Result<Vec<Number>> {
        let model = with_endless_paths(solver.circuit, model);
        let product = self.first_part(solver, &model, wanted, |_| false)?;
        let mut shows = |state: StateId, &rest: &Rest| {
            let mut letters = self.letters[state].iter();
            letters.try_fold(Truth::FALSE, |shows, &(letter, holds)| {
                Some(if self.automaton.after(rest, letter)? == Rest::TRUE {
                    solver.circuit.or(shows, holds)
                } else {
                    shows
                })
            })
        };
        let target = product
            .each(&mut shows)
            .into_iter()
            .collect::<Option<_>>()
            .ok_or(Refusal::Automaton)?;
        let total: Vec<_> = product.choices.iter().map(|&choice| earnings.total[choice]).collect();
        let objective = Objective::Reward(
            Rc::new(Earnings { state: Vec::new(), total }),
            Horizon::Target(target),
        );
        value_or_optimum(solver, &product.model, &objective, maximises, &product.starts)
    }

    /// On a chain: what the paths that satisfy the formula earn before `target`, and their probability. Each
    /// reward counts as far as such paths go through it, so it must not depend on the branch that is taken.
    pub fn reward_on_paths(
        mut self,
        solver: &mut Solver,
        chain: &Explicit,
        earnings: &Earnings<Mass>,
        target: &[Truth],
        wanted: &[StateId],
    ) -> Result<[Vec<Number>; 2]> {
        let chain = with_endless_paths(solver.circuit, chain);
        let product = self.first_part(solver, &chain, wanted, |rest| rest == Rest::TRUE)?;
        let won = self.won(solver, &chain, &product, Acceptance::AlmostSure)?;
        let all = product.model.states().collect::<Vec<_>>();
        let satisfying = Objective::Probability(Paths::reaching(solver.circuit, won, false));
        let chances = value(solver, &product.model, &satisfying, &all)?;
        let circuit = &mut *solver.circuit;
        let weighed = |&own: &StateId| {
            let state = product.pairs[own].0;
            let chance = circuit.mass(chances[own]);
            let is_possible = circuit.is_present(chances[own]);
            let is_lost = circuit.not(is_possible);
            (
                circuit.product(chance, earnings.total[chain.only_choice(state)]),
                circuit.or(target[state], is_lost),
            )
        };
        let (total, ends) = all.iter().map(weighed).unzip();
        let objective = Objective::Reward(
            Rc::new(Earnings { state: Vec::new(), total }),
            Horizon::Target(ends),
        );
        Ok([
            value(solver, &product.model, &objective, &product.starts)?,
            product.starts.iter().map(|&own| chances[own]).collect::<Vec<_>>(),
        ])
    }

    /// Each state with what is left to hold from it on. A path stops where that is decided, unless it `goes_on`.
    fn first_part(
        &mut self,
        solver: &mut Solver,
        model: &Explicit,
        wanted: &[StateId],
        goes_on: impl Fn(Rest) -> bool,
    ) -> Result<Product<Rest>> {
        let starts: Vec<_> = wanted.iter().map(|&state| (state, self.first)).collect();
        self.product(
            solver,
            model,
            starts,
            |&rest| rest > Rest::TRUE || goes_on(rest),
            |automaton, &rest, letter| automaton.after(rest, letter),
        )
    }

    fn product<M: Clone + Eq + Hash>(
        &mut self,
        solver: &mut Solver,
        model: &Explicit,
        starts: Vec<(StateId, M)>,
        is_open: impl Fn(&M) -> bool,
        after: impl Fn(&mut Automaton, &M, Letter) -> Option<M>,
    ) -> Result<Product<M>> {
        let limit = solver.tuning.max_states;
        model.product(solver.circuit, starts, &mut |(state, memory), _, count| {
            (count <= limit as usize).then_some(()).ok_or(Refusal::Product(limit))?;
            let letters = self.letters[*state].iter().filter(|_| is_open(memory));
            let next = letters
                .map(|&(letter, holds)| Some((after(&mut self.automaton, memory, letter)?, holds)))
                .collect::<Option<Vec<_>>>();
            next.ok_or(Refusal::Automaton)
        })
    }

    /// Whether each pair is won.
    fn won(
        &mut self,
        solver: &mut Solver,
        model: &Explicit,
        first: &Product<Rest>,
        acceptance: Acceptance,
    ) -> Result<Vec<Truth>> {
        // A guess can wait until a path is on a cycle, where it ends up.
        let components = first.model.components();
        let mut guesses = FxHashMap::default();
        let mut owners = Vec::new();
        let mut starts = Vec::new();
        for (own, &(state, rest)) in first.model.states().zip(&first.pairs) {
            if first.model.edges_from(own).iter().any(|edge| components[edge.0] == components[own])
            {
                let watches = guesses
                    .entry(rest)
                    .or_insert_with(|| self.automaton.guesses(rest))
                    .as_ref()
                    .ok_or(Refusal::Automaton)?;
                starts.extend(watches.iter().map(|watch| (state, watch.clone())));
                owners.resize(starts.len(), own);
                (starts.len() <= solver.tuning.max_states as usize)
                    .then_some(())
                    .ok_or(Refusal::Product(solver.tuning.max_states))?;
            }
        }
        let mut won = first.each(|_, &rest| Truth::of(rest == Rest::TRUE));
        if !starts.is_empty() {
            let second = self.product(
                solver,
                model,
                starts,
                |watch| !watch.has_failed(),
                Automaton::watched,
            )?;
            for (own, is_right) in owners.into_iter().zip(accepted(solver, &second, acceptance)?) {
                won[own] = solver.circuit.or(won[own], is_right);
            }
        }
        Ok(won)
    }
}

/// A state whose rates are all 0 takes steps to itself.
fn with_endless_paths(circuit: &mut Circuit, model: &Explicit) -> Explicit {
    if model.time == Time::Continuous { model.without_deadlocks(circuit) } else { model.clone() }
}

/// Whether each start of a second part accepts.
fn accepted(
    solver: &mut Solver,
    second: &Product<Watch>,
    acceptance: Acceptance,
) -> Result<Vec<Truth>> {
    let model = &second.model;
    let circuit = &mut *solver.circuit;
    if acceptance == Acceptance::AlmostSure && !model.is_nondeterministic() {
        // In a chain, wherever a path gets, it must be able to accept again.
        let accepting =
            Paths::reaching(circuit, second.each(|_, watch| Truth::of(watch.accepts)), false);
        let can_accept = exists(solver, model, &accepting, &model.states().collect::<Vec<_>>())?;
        let is_lost: Vec<_> = can_accept.into_iter().map(|can| solver.circuit.not(can)).collect();
        let losing = Paths::reaching(solver.circuit, is_lost, false);
        return Ok(exists(solver, model, &losing, &second.starts)?
            .into_iter()
            .map(|can| solver.circuit.not(can))
            .collect::<Vec<_>>());
    }
    let game = as_reachability(circuit, second, acceptance);
    let goal: Vec<bool> = game.states().map(|state| state.index() == model.state_count()).collect();
    if game.weights().all(|weight| circuit.is_positive(weight)) {
        let is_sure = Graph::new(&game, &|_| true).prob1(&goal, true, &|_| true);
        return Ok(second
            .starts
            .iter()
            .map(|&start| Truth::of(is_sure[start]))
            .collect::<Vec<_>>());
    }
    let missing = Objective::Probability(Paths::reaching(
        circuit,
        goal.into_iter().map(Truth::of).collect::<Vec<_>>(),
        true,
    ));
    let misses = optimal::value(solver, &game, &missing, false, &second.starts)?;
    let circuit = &mut *solver.circuit;
    let is_sure = |miss: Number| {
        let can_miss = circuit.is_present(miss);
        circuit.not(can_miss)
    };
    Ok(misses.into_iter().map(is_sure).collect())
}

/// Half of the paths through an accepting state end in a goal, so that is reached surely exactly where they
/// accept again and again. The goal and a dead end follow the other states. For `SomePath`, each edge is a choice.
fn as_reachability(
    circuit: &mut Circuit,
    second: &Product<Watch>,
    acceptance: Acceptance,
) -> Explicit {
    let model = &second.model;
    let half = circuit.constant_mass(Scalar::fraction(1, 2));
    let [goal, dead_end] = [0, 1].map(|more| StateId::new(model.state_count() + more));
    let mut choices = Choices::default();
    let mut edges = Sparse::default();
    for (state, (_, watch)) in model.states().zip(&second.pairs) {
        let alone = |&(target, weight): &(StateId, Mass)| {
            let is_there = circuit.is_present(weight);
            vec![(target, is_there.mass()), (dead_end, circuit.not(is_there).mass())]
        };
        let rows: Vec<Vec<(StateId, Mass)>> = match acceptance {
            Acceptance::AlmostSure => {
                model.choices(state).map(|choice| model.edges(choice).to_vec()).collect::<Vec<_>>()
            }
            Acceptance::SomePath => model.edges_from(state).iter().map(alone).collect::<Vec<_>>(),
        };
        choices.push(rows.iter().map(|_| false));
        for row in rows {
            let kept = row.into_iter().filter(|edge| edge.1 != Mass::ZERO);
            let share = if watch.accepts { half } else { Mass::ONE };
            edges.push(
                kept.map(|(target, weight)| (target, circuit.product(share, weight)))
                    .chain(watch.accepts.then_some((goal, half))),
            );
        }
    }
    for end in [goal, dead_end] {
        choices.push([false]);
        edges.push([(end, Mass::ONE)]);
    }
    Explicit::new(Time::Discrete, 0, Some(choices), edges)
}
