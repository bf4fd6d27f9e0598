//! LTL, as reachability in the product of a model and an automaton from `crate::ltl`.
//!
//! A product state pairs a state of the model with the residual formula that must hold from there
//! on. It is *won* if the residual is true, or if the automaton's second part accepts some guess
//! from there with probability 1. Being won is a truth in the circuit, since it depends on which
//! edges are present at the point. The probability of the formula is that of reaching a won state.

use std::hash::Hash;
use std::rc::Rc;

use pmc_base::graph::{Sparse, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::Earnings;
use pmc_explore::explicit::{Choices, Explicit, Graph, Product};
use pmc_model::Time;
use rustc_hash::FxHashMap;

use super::chain::{exists, value};
use super::objective::{Objective, Paths};
use super::optimal::{self, value_or_optimum};
use super::reward::Horizon;
use crate::ltl::{Automaton, Letter, Residual, Watch};
use crate::solve::{Refusal, Result, Solver};

/// The automaton of an LTL formula, with the labelling of the model that it reads.
pub struct LtlQuery {
    pub automaton: Automaton,
    /// The automaton's initial state.
    pub first: Residual,
    /// For each state, the letters that it can show, each with the condition on the parameters
    /// under which it does.
    pub letters: Vec<Vec<(Letter, Truth)>>,
}

/// Which paths the second part must accept for a guess to count as right.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Acceptance {
    /// Almost every path is accepted, under some scheduler.
    AlmostSure,
    SomePath,
}

impl LtlQuery {
    /// The probability of the formula, maximised over the schedulers if the model has choices. With
    /// `is_missed`, returns 1 minus that value, computed without a subtraction.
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

    /// Whether a path that satisfies the formula starts in each wanted state.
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

    /// The expected reward that is earned before the state that shows a co-safe formula to hold.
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
        let mut shows = |state: StateId, &residual: &Residual| {
            let mut letters = self.letters[state].iter();
            letters.try_fold(Truth::FALSE, |shows, &(letter, holds)| {
                Some(if self.automaton.after(residual, letter)? == Residual::TRUE {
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

    /// Returns the numerator and the denominator of a conditional reward on a chain: what the paths
    /// that satisfy the formula earn before `target`, and the probability of those paths.
    ///
    /// Each state's reward is weighted by the probability of satisfying the formula from there, so
    /// a reward must not depend on the branch that is taken.
    pub fn reward_on_paths(
        mut self,
        solver: &mut Solver,
        chain: &Explicit,
        earnings: &Earnings<Mass>,
        target: &[Truth],
        wanted: &[StateId],
    ) -> Result<[Vec<Number>; 2]> {
        let chain = with_endless_paths(solver.circuit, chain);
        let product =
            self.first_part(solver, &chain, wanted, |residual| residual == Residual::TRUE)?;
        let won = self.won(solver, &chain, &product, Acceptance::AlmostSure)?;
        let all: Vec<StateId> = product.model.states().collect();
        let satisfying = Objective::Probability(Paths::reaching(solver.circuit, won, false));
        let chances = value(solver, &product.model, &satisfying, &all)?;
        let circuit = &mut *solver.circuit;
        let weighed = |&pair: &StateId| {
            let state = product.pairs[pair].0;
            let chance = circuit.mass(chances[pair]);
            let is_possible = circuit.is_present(chances[pair]);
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
            product.starts.iter().map(|&pair| chances[pair]).collect(),
        ])
    }

    /// The product with the automaton's first part. A path stops once its residual is true or
    /// false, unless `goes_on` holds for that residual.
    fn first_part(
        &mut self,
        solver: &mut Solver,
        model: &Explicit,
        wanted: &[StateId],
        goes_on: impl Fn(Residual) -> bool,
    ) -> Result<Product<Residual>> {
        let starts: Vec<_> = wanted.iter().map(|&state| (state, self.first)).collect();
        self.product(
            solver,
            model,
            starts,
            |&residual| residual > Residual::TRUE || goes_on(residual),
            |automaton, &residual, letter| automaton.after(residual, letter),
        )
    }

    /// The product with a deterministic automaton whose states are `M` and whose transition
    /// function is `after`. Only the automaton states that are `is_open` get successors.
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
            if count > limit as usize {
                return Err(Refusal::Product(limit));
            }
            let letters = self.letters[*state].iter().filter(|_| is_open(memory));
            let next = letters
                .map(|&(letter, holds)| Some((after(&mut self.automaton, memory, letter)?, holds)))
                .collect::<Option<Vec<_>>>();
            next.ok_or(Refusal::Automaton)
        })
    }

    /// Whether each state of the product `first` is won.
    fn won(
        &mut self,
        solver: &mut Solver,
        model: &Explicit,
        first: &Product<Residual>,
        acceptance: Acceptance,
    ) -> Result<Vec<Truth>> {
        // Every path ends up on a cycle and a guess can be put off, so guesses start only on
        // cycles.
        let components = first.model.components();
        let mut guesses = FxHashMap::default();
        let mut owners = Vec::new();
        let mut starts = Vec::new();
        for (pair, &(state, residual)) in first.model.states().zip(&first.pairs) {
            if first
                .model
                .edges_from(pair)
                .iter()
                .any(|&(target, _)| components[target] == components[pair])
            {
                let watches = guesses
                    .entry(residual)
                    .or_insert_with(|| self.automaton.guesses(residual))
                    .as_ref()
                    .ok_or(Refusal::Automaton)?;
                starts.extend(watches.iter().map(|watch| (state, watch.clone())));
                owners.resize(starts.len(), pair);
                if starts.len() > solver.tuning.max_states as usize {
                    return Err(Refusal::Product(solver.tuning.max_states));
                }
            }
        }
        let mut won = first.each(|_, &residual| Truth::of(residual == Residual::TRUE));
        if !starts.is_empty() {
            let second = self.product(
                solver,
                model,
                starts,
                |watch| !watch.has_failed(),
                Automaton::watched,
            )?;
            for (pair, is_right) in owners.into_iter().zip(accepted(solver, &second, acceptance)?) {
                won[pair] = solver.circuit.or(won[pair], is_right);
            }
        }
        Ok(won)
    }
}

/// Gives a self-loop to each state whose rates are all 0, since LTL speaks of infinite paths.
fn with_endless_paths(circuit: &mut Circuit, model: &Explicit) -> Explicit {
    if model.time == Time::Continuous { model.without_deadlocks(circuit) } else { model.clone() }
}

/// Whether each start state of the product with the automaton's second part is accepted.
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
            .collect());
    }
    let game = as_reachability(circuit, second, acceptance);
    let goal: Vec<bool> = game.states().map(|state| state.index() == model.state_count()).collect();
    if game.weights().all(|weight| circuit.is_positive(weight)) {
        let is_sure = Graph::new(&game, &|_| true).prob1(&goal, true, &|_| true);
        return Ok(second.starts.iter().map(|&start| Truth::of(is_sure[start])).collect());
    }
    let missing = Objective::Probability(Paths::reaching(
        circuit,
        goal.into_iter().map(Truth::of).collect(),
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

/// Reduces Büchi acceptance to reachability. Each accepting state sends half of its mass to a new
/// goal state, so the goal is reached almost surely exactly where paths accept infinitely often.
///
/// The goal and a dead end are numbered after the other states. For `SomePath`, each edge becomes a
/// choice.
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
                model.choices(state).map(|choice| model.edges(choice).to_vec()).collect()
            }
            Acceptance::SomePath => model.edges_from(state).iter().map(alone).collect(),
        };
        choices.push(rows.iter().map(|_| false));
        for row in rows {
            let kept = row.into_iter().filter(|&(_, weight)| weight != Mass::ZERO);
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
