//! The best and the worst reward in a unit of time, in the long run.
//!
//! Almost every path ends up in an end component. `runtime::long_run` finds the gain of each, and the
//! rest is a question of reaching them, with one more choice in each of their states: to stay (de Alfaro).

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::kernel::{Algorithm, LongRun};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::{EndComponents, Graph};
use pmc_model::{Relation, Time};
use pmc_runtime::mdp::optimum::Report;
use rustc_hash::{FxHashMap, FxHashSet};

use super::loops::Leaving;
use super::problem::{End, Next, Problem, Repeats, steps};
use super::tabulate::Layout;
use super::{Aim, Wish};
use crate::solve::strategy::budget::LoopBudget;
use crate::solve::{Column, REWARD, Refusal, Result, Solver, System, TIME};

/// The most steps along edges to find a frequent state.
const MAX_SURVEY: usize = 20_000_000;

/// A problem without ends whose weights are probabilities, and how long each choice takes.
pub struct Timed {
    pub problem: Problem,
    durations: Vec<Mass>,
    maximises: bool,
}

impl Timed {
    /// A delay whose rates are all 0 is a self-loop.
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

    /// Whether each state can reach a choice. The other states are a chain.
    pub fn reaches_choice(&self) -> Vec<bool> {
        let model = &self.problem.model;
        let has_choice = model.states().map(|state| model.choices(state).len() > 1).collect();
        Graph::new(model, &|_| true).reach(has_choice, false, &|_| true)
    }

    /// The chain of the states that are not open, and in ascending order those at which it is entered.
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

    /// The place of the best choice of each wanted state. `places` has that for `reaching`, where place 0 is to stay,
    /// and `inside` has the best choice for a state that stays.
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

    /// That of `reaching`, under which a path that never stays is the worst.
    pub fn wish(&self) -> Wish {
        Wish {
            aim: if self.maximises { Aim::Total } else { Aim::Reward },
            maximises: self.maximises,
        }
    }

    /// What the loop reports for each open state that may share an end component with another. It runs with
    /// each of `budgets` in turn, until it succeeds.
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
        let mut found = vec![None; model.state_count()];
        if order.is_empty() {
            return Ok(found);
        }
        let is_analysed =
            order.iter().flat_map(|&state| model.edges_from(state)).all(|edge| is_sure(edge.1));
        let mut numbers = vec![StateId::new(0); model.state_count()];
        for (number, &state) in StateId::below(order.len() + 1).skip(1).zip(&order) {
            numbers[state] = number;
        }
        solver.note_lumped(order.len());
        let visits = self.visits(solver.circuit, &order, &stays);
        for &budget in budgets {
            let mut layout = Layout::new(1, budget);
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
                        (
                            model
                                .edges(choice)
                                .iter()
                                .map(move |&(target, weight)| (number(target), weight)),
                            model.reward(choice),
                        )
                    };
                    layout.add_state(choices.map(row));
                }
                // Biases are measured from the last state, and would cancel if that were a rare one.
                let places = block.iter().rev().zip(StateId::below(block.len()));
                layout.end_block(
                    true,
                    places.max_by(|a, b| visits[*a.0].total_cmp(&visits[*b.0])).map(|own| own.1),
                );
            }
            let Layout { tables, decisions, .. } = layout;
            let maximises = self.maximises;
            let tolerance =
                tables.tolerance(solver.circuit, order.len(), solver.tuning.accuracy / 2.0);
            let long_run = LongRun {
                tolerance,
                process: decisions,
                durations,
                maximises,
                is_analysed,
                report,
            };
            if let Some(outputs) =
                tables.run(solver.circuit, Algorithm::LongRun(Box::new(long_run)), order.len())
            {
                // The states of a component have one gain.
                let output = |state: StateId| {
                    if is_analysed && report == Report::Value { firsts[state] } else { state }
                };
                for &state in &order {
                    found[state] = Some(outputs[numbers[output(state)].index() - 1]);
                }
                return Ok(found);
            }
        }
        Err(Refusal::TooSlow)
    }

    /// Roughly how often each of some states is visited, if the choices that stay among them are made at random.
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
            let own = model.choices(state).filter(|&choice| stays[choice]);
            let share = 0.5 / own.clone().count() as f64;
            edges.extend(
                own.flat_map(|choice| model.edges(choice))
                    .map(|&(target, weight)| (state, target, share * chances[&weight])),
            );
        }
        (0..(MAX_SURVEY / edges.len()).min(20 * states.len())).fold(
            vec![1.0; model.state_count()],
            |now, _| {
                // Half stays, so that no period shows.
                let mut next: Vec<f64> = now.iter().map(|own| 0.5 * own).collect();
                for &(state, target, chance) in &edges {
                    next[target] += (chance * now[state]).max(1e-200);
                }
                next
            },
        )
    }

    /// The problem without rewards whose ends are gains. The first choice of a state that `stays` is to do so.
    pub fn reaching(
        &self,
        circuit: &mut Circuit,
        ends: &[Option<End>],
        stays: &[Option<Mass>],
        repeats: Repeats,
    ) -> Problem {
        let problem = &self.problem;
        let model = &self.problem.model;
        let standin = |state: StateId| ends[state].map_or(Next::State(state), Next::End);
        problem.rewritten(circuit, repeats, standin, |circuit, state, draft| {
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
