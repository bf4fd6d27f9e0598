//! The best and the worst long-run average reward for each unit of time.
//!
//! Almost every path ends up in an end component. `runtime::mdp::long_run` finds the optimal gain of each
//! component, and bounds its error. What remains is to reach the best components, with one more choice in each of
//! their states: to stay, and receive the gain (de Alfaro).

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::kernel::{Algorithm, LongRun};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::{EndComponents, Graph};
use pmc_model::{Relation, Time};
use pmc_runtime::mdp::optimum::Report;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::Leaving;
use super::problem::{End, Next, Problem, Repeats, steps};
use super::tabulate::ProcessLayout;
use super::{Aim, Optimisation};
use crate::solve::strategy::budget::LoopBudget;
use crate::solve::{Column, REWARD, Refusal, Result, Solver, System, TIME};

/// The most steps along edges that are spent on finding a state that is visited often.
const MAX_VISIT_STEPS: usize = 20_000_000;

/// A problem without ends whose weights are probabilities, and how long each choice takes.
pub struct LongRunProblem {
    pub problem: Problem,
    durations: Vec<Mass>,
    maximises: bool,
}

impl LongRunProblem {
    /// Turns each delay into a probabilistic choice with its mean duration. An action takes no time, and a step in
    /// discrete time takes one unit. A delay whose rates are all 0 becomes a self-loop.
    pub fn new(circuit: &mut Circuit, problem: Problem, maximises: bool) -> Self {
        let model = &problem.model;
        let mut durations = Vec::new();
        let mut problem =
            problem.rewritten(circuit, Repeats::Kept, Next::State, |circuit, state, draft| {
                for choice in model.choices(state) {
                    if !model.is_delay(choice) {
                        durations.push(Truth::of(!model.is_action(choice)).mass());
                        draft.copy(model, choice);
                        continue;
                    }
                    let jump = Leaving::new(circuit, problem.exits(state, choice));
                    durations.push(circuit.quotient(Mass::ONE, jump.divisor));
                    let reward = circuit.quotient(model.reward(choice), jump.divisor);
                    jump.add_to(draft, Next::State(state), reward);
                }
            });
        problem.model.time = Time::Discrete;
        if !problem.has_fixed_graph(circuit) {
            problem.test_edges(circuit);
        }
        Self { problem, durations, maximises }
    }

    /// Whether each state can reach a state with several choices. The other states form a chain.
    pub fn reaches_choice(&self) -> Vec<bool> {
        let model = &self.problem.model;
        let has_choice = model.states().map(|state| model.choices(state).len() > 1).collect();
        Graph::new(model, &|_| true).reach(has_choice, false, &|_| true)
    }

    /// The chain of the states for which `is_open` is false, and the states at which that chain is entered, in
    /// ascending order. Those are the chain's wanted states.
    pub fn chain_part(&self, circuit: &mut Circuit, is_open: &[bool]) -> (System, Vec<StateId>) {
        let model = &self.problem.model;
        let onward = model
            .states()
            .filter(|&state| is_open[state])
            .flat_map(|state| model.edges_from(state));
        let entered = self.problem.wanted.iter().copied().chain(onward.map(|&(target, _)| target));
        let mut entries: Vec<StateId> = entered.filter(|&state| !is_open[state]).collect();
        entries.sort_unstable();
        entries.dedup();
        let payoffs = |state: StateId| {
            let choice = model.only_choice(state);
            [(REWARD, model.reward(choice)), (TIME, self.durations[choice])]
        };
        (self.problem.system(circuit, &entries, Column::from, payoffs), entries)
    }

    /// The position of the best choice of each wanted state. `places` has the best positions in the problem from
    /// `reaching`, where position 0 is to stay if a state can. `inside` has the best choice within the end
    /// component, for each state that can stay.
    pub fn combined_policy(
        &self,
        circuit: &mut Circuit,
        places: Vec<Number>,
        inside: &[Option<Mass>],
    ) -> Vec<Number> {
        let place = |(&state, place): (&StateId, Number)| {
            let Some(inside) = inside[state] else { return place };
            let inside = circuit.number(inside, false);
            let stays = circuit.relate(Relation::Equal, place, Number::ZERO);
            let moving = circuit.sub(place, Number::ONE);
            circuit.select(stays, inside, moving)
        };
        self.problem.wanted.iter().zip(places).map(place).collect()
    }

    /// What to optimise in the problem from `reaching`. The aim gives the worst value to a path that never chooses
    /// to stay.
    pub fn optimisation(&self) -> Optimisation {
        Optimisation {
            aim: if self.maximises { Aim::Total } else { Aim::Reward },
            maximises: self.maximises,
        }
    }

    /// The gain or the best choice, as `report` says, of each open state that may share an end component with
    /// another state, and `None` for every other state. The loop is tried with each of `budgets` in turn, until it
    /// succeeds.
    pub fn solve(
        &self,
        solver: &mut Solver,
        is_open: &[bool],
        report: Report,
        budgets: &[LoopBudget],
    ) -> Result<Vec<Option<Mass>>> {
        let model = &self.problem.model;
        let is_sure = |weight: Mass| solver.circuit.is_positive(weight);
        let EndComponents { firsts, stays } =
            Graph::new(model, &is_sure).end_components(false, &|_| true);
        let members = Sparse::grouped(
            model.state_count(),
            model.states().filter(|&state| is_open[state]).map(|state| (firsts[state], state)),
        );
        let blocks: Vec<&[StateId]> = members.iter().filter(|block| block.len() > 1).collect();
        let order: Vec<StateId> =
            blocks.iter().flat_map(|block| block.iter().rev().copied()).collect();
        let mut results = vec![None; model.state_count()];
        if order.is_empty() {
            return Ok(results);
        }
        let is_analysed =
            order.iter().flat_map(|&state| model.edges_from(state)).all(|edge| is_sure(edge.1));
        // The number 0 stands for every target outside a state's own component.
        let mut numbers = vec![StateId::new(0); model.state_count()];
        for (number, &state) in StateId::below(order.len() + 1).skip(1).zip(&order) {
            numbers[state] = number;
        }
        solver.note_lumped(order.len());
        let visits = self.visits(solver.circuit, &order, &stays);
        for &budget in budgets {
            let mut layout = ProcessLayout::new(1, budget);
            let mut durations = Vec::new();
            for block in &blocks {
                for &state in block.iter().rev() {
                    let choices = model
                        .choices(state)
                        .filter(|&choice| stays[choice] || report == Report::Choice);
                    durations.extend(
                        choices.clone().map(|choice| layout.tables.place(self.durations[choice])),
                    );
                    let number = |target: StateId| {
                        if firsts[target] == firsts[state] {
                            numbers[target]
                        } else {
                            StateId::new(0)
                        }
                    };
                    let row = |choice: ChoiceId| {
                        let edges = model.edges(choice).iter();
                        (
                            edges.map(move |&(target, weight)| (number(target), weight)),
                            model.reward(choice),
                        )
                    };
                    layout.add_state(choices.map(row));
                }
                // Biases are measured from the state that is eliminated last, and would cancel if that state were
                // rarely visited.
                let places = block.iter().rev().zip(StateId::below(block.len()));
                let busiest = places.max_by(|a, b| visits[*a.0].total_cmp(&visits[*b.0]));
                layout.end_block(true, busiest.map(|(_, place)| place));
            }
            let ProcessLayout { tables, process, .. } = layout;
            let maximises = self.maximises;
            let tolerance =
                tables.tolerance(solver.circuit, order.len(), solver.tuning.accuracy / 2.0);
            let long_run =
                LongRun { tolerance, process, durations, maximises, is_analysed, report };
            if let Some(outputs) =
                tables.run(solver.circuit, Algorithm::LongRun(Box::new(long_run)), order.len())
            {
                // If the graph is fixed, the states of a component have one gain, and share one output.
                let output = |state: StateId| {
                    if is_analysed && report == Report::Value { firsts[state] } else { state }
                };
                for &state in &order {
                    results[state] = Some(outputs[numbers[output(state)].index() - 1]);
                }
                return Ok(results);
            }
        }
        Err(Refusal::TooSlow)
    }

    /// Roughly how often each of `states` is visited at a typical point, if each picks at random among its choices
    /// that stay in its end component.
    fn visits(&self, circuit: &Circuit, states: &[StateId], stays: &[bool]) -> Vec<f64> {
        let model = &self.problem.model;
        let weights: Vec<Mass> = model.weights().collect::<FxHashSet<_>>().into_iter().collect();
        let chances: FxHashMap<Mass, f64> = weights
            .iter()
            .copied()
            .zip(circuit.tape(&weights).run(&circuit.typical_point()))
            .collect();
        let mut edges = Vec::new();
        for &state in states {
            let staying = model.choices(state).filter(|&choice| stays[choice]);
            let share = 0.5 / staying.clone().count() as f64;
            edges.extend(
                staying
                    .flat_map(|choice| model.edges(choice))
                    .map(|&(target, weight)| (state, target, share * chances[&weight])),
            );
        }
        let rounds = (MAX_VISIT_STEPS / edges.len()).min(20 * states.len());
        let mut now = vec![1.0; model.state_count()];
        for _ in 0..rounds {
            // Half of the mass stays where it is, so that a periodic chain converges too.
            let mut next: Vec<f64> = now.iter().map(|visits| 0.5 * visits).collect();
            for &(state, target, chance) in &edges {
                next[target] += (chance * now[state]).max(1e-200);
            }
            now = next;
        }
        now
    }

    /// The problem of reaching the best gain: it has no rewards, and its ends are gains. `ends` has the gains that
    /// are known already. A state with a gain in `stays` gets a new first choice, which ends with that gain.
    pub fn reaching(
        &self,
        circuit: &mut Circuit,
        ends: &[Option<End>],
        stays: &[Option<Mass>],
        repeats: Repeats,
    ) -> Problem {
        let problem = &self.problem;
        let model = &self.problem.model;
        let replacement = |state: StateId| ends[state].map_or(Next::State(state), Next::End);
        problem.rewritten(circuit, repeats, replacement, |circuit, state, draft| {
            if let Some(gain) = stays[state] {
                draft.add([(Next::End(End::of(gain)), Mass::ONE)], Mass::ZERO, false);
            }
            for choice in model.choices(state) {
                // A self-loop that is never left is an end component of its own.
                if problem.has_loop(state, choice) && self.durations[choice] != Mass::ZERO {
                    let gain = circuit.quotient(model.reward(choice), self.durations[choice]);
                    let leaving = Leaving::new(circuit, problem.exits(state, choice));
                    leaving.add_to(draft, Next::End(End::of(gain)), Mass::ZERO);
                } else {
                    draft.add(steps(model, choice), Mass::ZERO, false);
                }
            }
        })
    }
}
