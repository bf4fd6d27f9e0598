//! The best and the worst scheduler of a Markov automaton, as kernels.

use super::decisions::{Choice, Decisions};
use super::tabulate::{Tables, input_error};
use super::{Refusal, Solver};
use crate::circuit::{Binary, Method, Node, Timing};
use crate::scalar::Scalar;

/// What a state does while a time bound runs.
pub enum Behaviour {
    /// Its rates, and its value if the time runs out there.
    Delays(Vec<(u32, Node)>, Node),
    Acts(Vec<Vec<(u32, Node)>>),
}

/// Numbers the states that `wanted` reaches, with those first.
fn numbered(
    states: usize,
    wanted: &[u32],
    successors: impl Fn(u32) -> Vec<u32>,
) -> (Vec<Option<u32>>, Vec<u32>, usize) {
    let (mut numbers, mut order) = (vec![None; states], Vec::new());
    let mut visit = |state: u32, order: &mut Vec<u32>| {
        numbers[state as usize].get_or_insert_with(|| {
            order.push(state);
            order.len() as u32 - 1
        });
    };
    wanted.iter().for_each(|&state| visit(state, &mut order));
    let outputs = order.len();
    for index in 0.. {
        let Some(&state) = order.get(index) else { break };
        successors(state).into_iter().for_each(|target| visit(target, &mut order));
    }
    (numbers, order, outputs)
}

impl Tables {
    fn add_row(
        &mut self,
        edges: impl IntoIterator<Item = (u32, Node)>,
        weight: Node,
        state: u32,
        is_action: bool,
    ) {
        let before = self.edges.len();
        for (target, weight) in edges {
            let edge = [target, self.number(weight)];
            self.edges.push(edge);
        }
        let row =
            [(self.edges.len() - before) as u32, self.number(weight), state, is_action.into()];
        self.rows.push(row);
    }
}

impl Solver<'_> {
    fn run_tables(
        &mut self,
        tables: Tables,
        outputs: usize,
        accuracy: f64,
        method: impl FnOnce(Timing) -> Method,
    ) -> Result<Vec<Node>, Refusal> {
        let input_error = input_error(self.circuit, &tables.weights);
        let method = method(Timing { outputs, accuracy, input_error, most_ticks: f64::INFINITY });
        tables.run(self.circuit, method, outputs).ok_or(Refusal::Unsettled)
    }

    /// The optimal expected value after `duration`, for each wanted state. `urgent` has the states
    /// with actions, each after those that it leads to.
    pub fn deadline(
        &mut self,
        behaviours: &[Behaviour],
        urgent: &[u32],
        wanted: &[u32],
        duration: Node,
        maximises: bool,
    ) -> Result<Vec<Node>, Refusal> {
        let successors = |state: u32| match &behaviours[state as usize] {
            Behaviour::Delays(edges, _) => edges.iter().map(|edge| edge.0).collect(),
            Behaviour::Acts(actions) => actions.iter().flatten().map(|edge| edge.0).collect(),
        };
        let (numbers, order, outputs) = numbered(behaviours.len(), wanted, successors);
        let number = |state: u32| numbers[state as usize].unwrap_or(0);
        let (mut tables, mut depths) = (Tables::default(), vec![0; behaviours.len()]);
        for &state in &order {
            if let Behaviour::Delays(edges, end) = &behaviours[state as usize] {
                let edges = edges
                    .iter()
                    .filter(|edge| edge.0 != state)
                    .map(|&(target, rate)| (number(target), self.circuit.product(rate, duration)));
                tables.add_row(edges, *end, number(state), false);
            }
        }
        for &state in urgent.iter().filter(|&&state| numbers[state as usize].is_some()) {
            let Behaviour::Acts(actions) = &behaviours[state as usize] else { continue };
            depths[state as usize] =
                1 + actions.iter().flatten().map(|edge| depths[edge.0 as usize]).max().unwrap_or(0);
            actions.iter().for_each(|edges| {
                tables.add_row(
                    edges.iter().map(|&(target, chance)| (number(target), chance)),
                    Node::ZERO,
                    number(state),
                    true,
                )
            });
        }
        self.lumped_states = self.lumped_states.max(order.len());
        let (states, depth, highest) =
            (order.len(), depths.into_iter().max().unwrap_or(0), self.order);
        // An interval takes two of these.
        let values = self.run_tables(tables, outputs, self.accuracy / 2.0, |timing| {
            Method::Deadline { timing, states, maximises, order: highest, depth }
        })?;
        Ok(wanted.iter().map(|&state| values[number(state) as usize]).collect())
    }

    /// The optimal chance of reaching `goal`, whose states have no choices, as numbers. This and
    /// `optimal_reward` assume that no weight is 0.
    pub fn optimal_chance(
        &mut self,
        decisions: &Decisions,
        goal: &[bool],
        wanted: &[u32],
        maximises: bool,
    ) -> Result<Vec<Node>, Refusal> {
        let (possible, sure) =
            (decisions.reaching(goal, !maximises, |_| true), decisions.surely(goal, maximises));
        let known: Vec<Option<Node>> = possible
            .iter()
            .zip(sure)
            .map(|(possible, sure)| (sure || !possible).then_some(Node::truth(sure)))
            .collect();
        self.optimum(decisions, &known, wanted, maximises, true)
    }

    /// The optimal reward before `goal`. A scheduler that can miss the goal earns without end.
    pub fn optimal_reward(
        &mut self,
        decisions: &Decisions,
        goal: &[bool],
        wanted: &[u32],
        maximises: bool,
    ) -> Result<Vec<Node>, Refusal> {
        let (finite, infinity) =
            (decisions.surely(goal, !maximises), self.circuit.constant(Scalar::INFINITY));
        let known: Vec<Option<Node>> = goal
            .iter()
            .zip(&finite)
            .map(
                |(&goal, finite)| {
                    if goal { Some(Node::ZERO) } else { (!finite).then_some(infinity) }
                },
            )
            .collect();
        let safe = |choices: &Vec<Choice>| {
            choices.iter().filter(|choice| choice.stays_in(&finite)).cloned().collect()
        };
        self.optimum(
            &Decisions(decisions.0.iter().map(safe).collect()),
            &known,
            wanted,
            maximises,
            false,
        )
    }

    fn optimum(
        &mut self,
        decisions: &Decisions,
        known: &[Option<Node>],
        wanted: &[u32],
        maximises: bool,
        is_probability: bool,
    ) -> Result<Vec<Node>, Refusal> {
        let open = Decisions(
            decisions
                .0
                .iter()
                .zip(known)
                .map(|(choices, known)| if known.is_some() { Vec::new() } else { choices.clone() })
                .collect(),
        );
        let (firsts, mut merged) = (open.end_components(), vec![Vec::new(); known.len()]);
        for (choices, &first) in open.0.into_iter().zip(&firsts) {
            merged[first as usize].extend(
                choices.into_iter().filter(|choice| {
                    choice.edges.iter().any(|edge| firsts[edge.0 as usize] != first)
                }),
            );
        }
        let unknown =
            |state: u32| known[state as usize].is_none().then_some(firsts[state as usize]);
        let successors = |state: u32| {
            merged[state as usize]
                .iter()
                .flat_map(|choice: &Choice| &choice.edges)
                .filter_map(|edge| unknown(edge.0))
                .collect()
        };
        let (numbers, order, outputs) = numbered(
            known.len(),
            &wanted.iter().filter_map(|&state| unknown(state)).collect::<Vec<_>>(),
            successors,
        );

        let (circuit, mut tables) = (&mut *self.circuit, Tables::default());
        // Values flow backwards, so a sweep starts far from the wanted states.
        for (number, &state) in order.iter().enumerate().rev() {
            for choice in &merged[state as usize] {
                let leaving: Vec<(u32, Node)> = choice
                    .edges
                    .iter()
                    .copied()
                    .filter(|edge| firsts[edge.0 as usize] != state)
                    .collect();
                let total = circuit
                    .total(Binary::Sum, &leaving.iter().map(|edge| edge.1).collect::<Vec<_>>());
                let wins = leaving
                    .iter()
                    .filter(|edge| known[edge.0 as usize] == Some(Node::ONE))
                    .map(|edge| edge.1);
                let gain =
                    circuit.total(Binary::Sum, &wins.chain([choice.reward]).collect::<Vec<_>>());
                let gain = circuit.binary(Binary::Ratio, gain, total);
                let edge = |&(target, mass): &(u32, Node)| {
                    Some((
                        numbers[unknown(target)? as usize]?,
                        circuit.binary(Binary::Share, mass, total),
                    ))
                };
                tables.add_row(leaving.iter().filter_map(edge), gain, number as u32, false);
            }
        }
        self.lumped_states = self.lumped_states.max(order.len());
        let values = self.run_tables(tables, outputs, self.accuracy, |timing| Method::Optimum {
            timing,
            states: order.len(),
            maximises,
        })?;
        let value = |&state: &u32| {
            let computed =
                || values[numbers[firsts[state as usize] as usize].unwrap_or(0) as usize];
            known[state as usize]
                .unwrap_or_else(|| self.circuit.number(computed(), f64::INFINITY, is_probability))
        };
        Ok(wanted.iter().map(value).collect())
    }
}
