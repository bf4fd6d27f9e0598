//! A decision process in which some states have a value in place of choices.
//!
//! Such a state is an *end*, and a state with choices is *open*. A problem is never changed in place: each
//! reduction builds a new one with `Problem::rewritten`, which keeps only what the wanted states reach.

use std::ops::Range;

use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::{Choices, Explicit};
use rustc_hash::FxHashMap;

/// The value of a state where paths end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    /// The value where it is finite. It has no meaning where `is_infinite` holds.
    pub mass: Mass,
    pub is_infinite: Truth,
}

impl End {
    pub const ZERO: Self = Self::of(Mass::ZERO);
    pub const ONE: Self = Self::of(Mass::ONE);
    pub const INFINITE: Self = Self { mass: Mass::ZERO, is_infinite: Truth::TRUE };

    pub const fn of(mass: Mass) -> Self {
        Self { mass, is_infinite: Truth::FALSE }
    }

    /// The value as one mass that may be infinite, for a comparison or a loop. Infinity is built as 1/0.
    pub(crate) fn whole(self, circuit: &mut Circuit) -> Mass {
        let is_finite = circuit.not(self.is_infinite);
        let endless = circuit.quotient(self.is_infinite.mass(), is_finite.mass());
        circuit.sum(self.mass, endless)
    }
}

/// Where an edge of a new problem leads: to a state of the old one, or to an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Next {
    State(StateId),
    End(End),
}

/// What becomes of equal choices of a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Repeats {
    /// A choice is dropped if it equals one shortly before it.
    Dropped,
    /// All choices are kept, so each keeps its position, by which a policy names it.
    Kept,
}

/// A decision process with the states whose values are asked for.
///
/// Invariant: every state can be reached from a wanted one, and has either choices or an end. The edges of a choice
/// are sorted, have each target once, and are not the constant 0.
#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Explicit,
    /// The value of each state where paths end, and `None` for an open state.
    pub ends: Vec<Option<End>>,
    pub wanted: Vec<StateId>,
    /// For each open state, a state of the explored model that it stands for.
    pub origins: Vec<StateId>,
    /// Truths that all hold if plain floats have the range for the problem's weights.
    pub range_tests: Vec<Truth>,
}

/// The choices of one state of a new problem.
#[derive(Default)]
pub struct Draft {
    edges: Vec<(Next, Mass)>,
    choices: Vec<DraftChoice>,
    /// Range tests for the new weights. They are kept from one state to the next, and go to the new problem.
    pub range_tests: Vec<Truth>,
}

struct DraftChoice {
    /// Where the choice's edges are in `Draft::edges`.
    range: Range<usize>,
    reward: Mass,
    is_action: bool,
}

impl Draft {
    /// Adds a choice, without the edges whose weight is the constant 0.
    pub fn add(
        &mut self,
        edges: impl IntoIterator<Item = (Next, Mass)>,
        reward: Mass,
        is_action: bool,
    ) {
        let start = self.edges.len();
        self.edges.extend(edges.into_iter().filter(|edge| edge.1 != Mass::ZERO));
        self.choices.push(DraftChoice { range: start..self.edges.len(), reward, is_action });
    }

    /// Adds a range test to the new problem, unless it always holds.
    pub fn require(&mut self, range_test: Truth) {
        if range_test != Truth::TRUE {
            self.range_tests.push(range_test);
        }
    }

    /// Adds a choice of `model` unchanged.
    pub fn copy(&mut self, model: &Explicit, choice: ChoiceId) {
        self.add(steps(model, choice), model.reward(choice), model.is_action(choice));
    }
}

/// The edges of a choice, in the form that a `Draft` takes.
pub fn steps(model: &Explicit, choice: ChoiceId) -> impl Iterator<Item = (Next, Mass)> + Clone {
    model.edges(choice).iter().map(|&(target, weight)| (Next::State(target), weight))
}

/// Numbers the states and the ends of a new problem, in the order in which they are met.
struct Renumbering {
    of_states: Vec<Option<StateId>>,
    of_ends: FxHashMap<End, StateId>,
    order: Vec<Next>,
}

impl Renumbering {
    fn number(&mut self, next: Next) -> StateId {
        let fresh = StateId::new(self.order.len());
        let number = match next {
            Next::State(state) => *self.of_states[state].get_or_insert(fresh),
            Next::End(end) => *self.of_ends.entry(end).or_insert(fresh),
        };
        if number == fresh {
            self.order.push(next);
        }
        number
    }
}

impl Problem {
    /// The part of `model` that `wanted` reaches. A path goes on from a state where its truth in `moves` holds, and
    /// otherwise ends with the state's value in `stops`.
    ///
    /// For a bounded question, `starts` has the value of each state when the bound runs out. A state whose start
    /// differs from its stop stays open, and takes one step to its end. `starts` is empty if there is no bound, and
    /// `rewards` is empty if no choice earns anything.
    pub fn new(
        circuit: &mut Circuit,
        model: &Explicit,
        (moves, stops, starts): (&[Truth], &[Mass], &[Mass]),
        rewards: &[Mass],
        wanted: &[StateId],
        repeats: Repeats,
    ) -> Self {
        let stop = |state: StateId| Next::End(End::of(stops[state]));
        let replacement = |state: StateId| {
            let starts_at_stop =
                starts.get(state.index()).is_none_or(|&start| start == stops[state]);
            if starts_at_stop && moves[state] == Truth::FALSE {
                stop(state)
            } else {
                Next::State(state)
            }
        };
        Self::reachable(
            circuit,
            model,
            wanted,
            repeats,
            &replacement,
            &mut |circuit, state, draft| {
                let moves = moves[state];
                let rests = circuit.not(moves);
                for choice in model.choices(state) {
                    let mut scaled = |mass: Mass| {
                        if moves == Truth::TRUE { mass } else { circuit.product(moves, mass) }
                    };
                    let reward = scaled(rewards.get(choice.index()).copied().unwrap_or(Mass::ZERO));
                    let edges = steps(model, choice).map(|(next, weight)| (next, scaled(weight)));
                    draft.add(
                        edges.chain([(stop(state), rests.mass())]),
                        reward,
                        model.is_action(choice),
                    );
                }
            },
        )
    }

    /// Builds the problem that `wanted` reaches, breadth first. Each state of `old_model` is replaced by its
    /// `replacement`, and `choices_of` drafts the choices of each state that remains.
    fn reachable(
        circuit: &mut Circuit,
        old_model: &Explicit,
        wanted: &[StateId],
        repeats: Repeats,
        replacement: &dyn Fn(StateId) -> Next,
        choices_of: &mut dyn FnMut(&mut Circuit, StateId, &mut Draft),
    ) -> Self {
        let mut numbers = Renumbering {
            of_states: vec![None; old_model.state_count()],
            of_ends: FxHashMap::default(),
            order: Vec::new(),
        };
        let wanted: Vec<_> =
            wanted.iter().map(|&state| numbers.number(replacement(state))).collect();
        let mut choices = Choices::default();
        let mut edges = Sparse::default();
        let mut rewards = Vec::new();
        let mut draft = Draft::default();
        let mut row = Vec::new();
        let mut merged = Vec::new();
        let mut done = 0;
        let mut are_actions = Vec::new();
        while let Some(&next) = numbers.order.get(done) {
            if let Next::State(state) = next {
                choices_of(circuit, state, &mut draft);
                debug_assert!(!draft.choices.is_empty(), "a state without an end has a choice");
            }
            let first = edges.rows();
            for DraftChoice { range, reward, is_action } in draft.choices.drain(..) {
                row.clear();
                row.extend(draft.edges[range].iter().map(|&(next, weight)| match next {
                    Next::State(state) => (numbers.number(replacement(state)), weight),
                    end => (numbers.number(end), weight),
                }));
                merge(circuit, &mut row, &mut merged);
                // Equal choices are mostly neighbours, and a state can have thousands.
                let mut others = (first..edges.rows()).rev().take(64).map(ChoiceId::new);
                if repeats == Repeats::Kept
                    || !others.any(|other| rewards[other] == reward && edges[other] == merged)
                {
                    edges.push(merged.iter().copied());
                    rewards.push(reward);
                    are_actions.push(is_action);
                }
            }
            draft.edges.clear();
            choices.push(are_actions.drain(..));
            done += 1;
        }
        if rewards.iter().all(|&reward| reward == Mass::ZERO) {
            rewards = Vec::new();
        }
        let split = |next: &Next| match *next {
            Next::State(state) => (None, state),
            Next::End(end) => (Some(end), StateId::new(0)),
        };
        let (ends, origins) = numbers.order.iter().map(split).unzip();
        Self {
            model: Explicit::new(old_model.time, 0, Some(choices), edges).with_rewards(rewards),
            ends,
            wanted,
            origins,
            range_tests: draft.range_tests,
        }
    }

    /// A new problem on the same states, as far as the wanted states reach. Each open state is replaced by its
    /// `replacement`, and `choices_of` drafts the choices of each state that remains.
    pub(crate) fn rewritten(
        &self,
        circuit: &mut Circuit,
        repeats: Repeats,
        replacement: impl Fn(StateId) -> Next,
        mut choices_of: impl FnMut(&mut Circuit, StateId, &mut Draft),
    ) -> Self {
        let replacement =
            |state: StateId| self.ends[state].map_or_else(|| replacement(state), Next::End);
        let mut new = Self::reachable(
            circuit,
            &self.model,
            &self.wanted,
            repeats,
            &replacement,
            &mut choices_of,
        );
        for origin in &mut new.origins {
            *origin = self.origins[*origin];
        }
        new.range_tests.extend(&self.range_tests);
        new.range_tests.sort_unstable();
        new.range_tests.dedup();
        new
    }

    /// A new problem in which each open state is replaced by its `replacement`, and the choices are copied.
    pub(crate) fn redirected(
        &self,
        circuit: &mut Circuit,
        replacement: impl Fn(StateId) -> Next,
    ) -> Self {
        self.rewritten(circuit, Repeats::Dropped, replacement, |_, state, draft| {
            for choice in self.model.choices(state) {
                draft.copy(&self.model, choice);
            }
        })
    }

    /// Turns each open state that has a value in `ends` into an end.
    pub(crate) fn with_ends(self, circuit: &mut Circuit, ends: &[Option<End>]) -> Self {
        let has_more = self.open_states().any(|state| ends[state].is_some());
        if !has_more {
            return self;
        }
        self.redirected(circuit, |state| ends[state].map_or(Next::State(state), Next::End))
    }

    /// Converts a mass that was computed from the problem's weights to a number, under the problem's range tests.
    pub(crate) fn number(&self, circuit: &mut Circuit, mass: Mass, is_probability: bool) -> Number {
        let in_range = circuit.all(&self.range_tests);
        circuit.number_in_range(mass, f64::INFINITY, is_probability, in_range)
    }

    /// Puts a number from another solver under the problem's range tests.
    pub(crate) fn tested(
        &self,
        circuit: &mut Circuit,
        value: Number,
        is_probability: bool,
    ) -> Number {
        if self.range_tests.is_empty() {
            return value;
        }
        let mass = circuit.mass(value);
        self.number(circuit, mass, is_probability)
    }

    /// The number of states.
    pub fn size(&self) -> usize {
        self.ends.len()
    }

    /// The states that have choices.
    pub(crate) fn open_states(&self) -> impl Iterator<Item = StateId> + Clone {
        self.model.states().filter(|&state| self.ends[state].is_none())
    }

    /// The weights of the edges, the rewards and the ends.
    pub(crate) fn weights(&self) -> impl Iterator<Item = Mass> {
        let choices = if self.model.has_rewards() { self.model.choice_count() } else { 0 };
        let ends = self.ends.iter().flatten().flat_map(|end| [end.mass, end.is_infinite.mass()]);
        self.model
            .weights()
            .chain(ChoiceId::below(choices).map(|choice| self.model.reward(choice)))
            .chain(ends)
    }

    pub(crate) fn is_constant(&self, circuit: &Circuit) -> bool {
        self.weights().all(|weight| circuit.is_constant(weight))
    }

    /// Whether the problem has a fixed graph, in which no edge leads to an end that may be infinite.
    pub(crate) fn is_finite_everywhere(&self, circuit: &Circuit) -> bool {
        let is_finite = |edge: &(StateId, Mass)| {
            self.ends[edge.0].is_none_or(|end| end.is_infinite == Truth::FALSE)
        };
        self.has_fixed_graph(circuit)
            && self.open_states().flat_map(|state| self.model.edges_from(state)).all(is_finite)
    }

    /// Whether no weight is 0 at some points and not at others.
    pub(crate) fn has_fixed_graph(&self, circuit: &Circuit) -> bool {
        self.weights().all(|weight| weight == Mass::ZERO || circuit.is_positive(weight))
    }
}

/// Sorts a row, and adds up the weights for each target.
fn merge(circuit: &mut Circuit, row: &mut [(StateId, Mass)], merged: &mut Vec<(StateId, Mass)>) {
    row.sort_unstable();
    merged.clear();
    merged.extend(row.chunk_by(|a, b| a.0 == b.0).map(|run| match run {
        [only] => *only,
        _ => (run[0].0, circuit.total_mass(&run.iter().map(|edge| edge.1).collect::<Vec<_>>())),
    }));
}
