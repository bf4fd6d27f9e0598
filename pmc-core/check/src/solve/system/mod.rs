//! The equations `x = A x + b` that the solvers for chains work on, as one sparse row for each state.
//!
//! Read this file and `column` first. `goal` says what is asked of a system. `graph`, `qualitative` and
//! `lump` (with `partition`) analyse a system and make it smaller, and `tabulate` writes it as the tables of
//! a kernel.
//!
//! Invariant: a row is sorted by column, has each column once, and has no entry that is the constant 0. Every
//! state can be reached from a wanted state, and the wanted states come first.

pub mod column;
pub mod goal;
pub mod graph;
pub mod lump;
pub mod partition;
pub mod qualitative;
pub mod tabulate;

use crate::solve::solver::Size;
use column::REWARD;
use pmc_base::graph::{Sparse, StateId, Target};
use pmc_circuit::{Circuit, Handle, Mass, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Time;

use super::elimination::eliminate::Row;
use column::{Column, NO};

/// The type of a system's entries: a mass, or a truth that says whether an edge is present.
pub trait Weight: Handle {
    const ZERO: Self;

    fn total(circuit: &mut Circuit, terms: &[Self]) -> Self;
}

/// A function that appends the entries of one state to a list.
type WriteRow<'a, W> = dyn FnMut(&mut Circuit, StateId, &mut Vec<(Column, W)>) + 'a;

impl Weight for Mass {
    const ZERO: Self = Self::ZERO;

    fn total(circuit: &mut Circuit, terms: &[Self]) -> Self {
        circuit.total_mass(terms)
    }
}

impl Weight for Truth {
    const ZERO: Self = Self::FALSE;

    fn total(circuit: &mut Circuit, terms: &[Self]) -> Self {
        circuit.any(terms)
    }
}

/// What a row's entries for states and exits add up to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sums {
    /// Probabilities, which add up to 1.
    One,
    /// Rates, or probabilities of which some are left out.
    Any,
}

/// A system of linear equations, with a row for each state.
#[derive(Clone, Debug)]
pub struct System<W = Mass> {
    pub rows: Sparse<StateId, (Column, W)>,
    /// The states whose values are asked for, or the exits that they are known to take.
    pub wanted: Vec<Column>,
    pub sums: Sums,
    /// For each state, its number in the model or system that this one was first made from.
    origins: Vec<StateId>,
    /// Whether `origins` are states of the model.
    is_of_model: bool,
}

impl<W: Weight> System<W> {
    /// The part of a larger system that `wanted` reaches. `row` gives the entries of one of its
    /// `states` states, in any order and with repeats.
    pub fn reachable(
        circuit: &mut Circuit,
        states: usize,
        wanted: impl IntoIterator<Item = impl Into<Column>>,
        sums: Sums,
        mut row: impl FnMut(&mut Circuit, StateId, &mut Vec<(Column, W)>),
    ) -> Self {
        Self::search(
            circuit,
            states,
            &wanted.into_iter().map(Into::into).collect::<Vec<_>>(),
            sums,
            &mut row,
        )
    }

    /// The body of `reachable`. It is not generic in `row`, so that the many callers share one copy.
    fn search(
        circuit: &mut Circuit,
        states: usize,
        wanted: &[Column],
        sums: Sums,
        row: &mut WriteRow<W>,
    ) -> Self {
        // `NO` is not a state, so it can mark the states that have no new number yet.
        let mut numbers = vec![NO; states];
        let mut order = Vec::new();
        let mut number = |column: Column, order: &mut Vec<StateId>| {
            let Some(state) = column.state() else { return column };
            if !numbers[state].is_state() {
                numbers[state] = StateId::new(order.len()).into();
                order.push(state);
            }
            numbers[state]
        };
        let wanted: Vec<_> = wanted.iter().map(|&column| number(column, &mut order)).collect();
        let mut rows = Sparse::default();
        let mut entries = Vec::new();
        let mut weights = Vec::new();
        while let Some(&state) = order.get(rows.rows()) {
            entries.clear();
            row(circuit, state, &mut entries);
            entries.retain(|entry| entry.1 != W::ZERO);
            for entry in &mut entries {
                entry.0 = number(entry.0, &mut order);
            }
            entries.sort_unstable();
            rows.push(entries.chunk_by(|a, b| a.0 == b.0).map(|run| {
                weights.clear();
                weights.extend(run.iter().map(|entry| entry.1));
                (run[0].0, W::total(circuit, &weights))
            }));
        }
        Self { rows, wanted, sums, origins: order, is_of_model: false }
    }

    /// The system with the same states and other rows, as far as `wanted` reaches.
    pub fn rewritten(
        &self,
        circuit: &mut Circuit,
        wanted: impl IntoIterator<Item = Column>,
        sums: Sums,
        row: impl FnMut(&mut Circuit, StateId, &mut Vec<(Column, W)>),
    ) -> Self {
        let mut new = Self::reachable(circuit, self.size(), wanted, sums, row);
        for origin in &mut new.origins {
            *origin = self.origins[*origin];
        }
        Self { is_of_model: self.is_of_model, ..new }
    }

    /// The system in which each state is replaced by its entry of `standins`: a state or an exit.
    pub fn redirected(self, circuit: &mut Circuit, standins: &[Column]) -> Self {
        if self.states().zip(standins).all(|(state, &standin)| standin == state) {
            return self;
        }
        let standin = |column: Column| column.state().map_or(column, |state| standins[state]);
        self.rewritten(
            circuit,
            self.wanted.iter().copied().map(standin),
            self.sums,
            |_, state, entries| {
                entries.extend(
                    self.rows[state].iter().map(|&(column, weight)| (standin(column), weight)),
                );
            },
        )
    }

    /// A state of the model that `state` stands for. `None` if the system was not made from the model's
    /// states.
    pub fn origin(&self, state: StateId) -> Option<StateId> {
        self.is_of_model.then(|| self.origins[state])
    }

    /// The number of states.
    pub fn size(&self) -> usize {
        self.rows.rows()
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> + Clone + use<W> {
        StateId::below(self.size())
    }

    /// Whether each row holds probabilities that add up to 1.
    pub fn is_stochastic(&self) -> bool {
        self.sums == Sums::One
    }

    /// How many distinct states are wanted. They have the lowest numbers.
    pub fn outputs(&self) -> usize {
        let wanted = self.wanted.iter().filter_map(|column| column.state());
        wanted.fold(0, |count, state| count.max(state.index() + 1))
    }

    /// The wanted states, with the exit `NO` for each that is not in `set`.
    pub fn wanted_among(&self, set: &[bool]) -> Vec<Column> {
        let or_exit = |&wanted: &Column| {
            if wanted.state().is_some_and(|state| set[state]) { wanted } else { NO }
        };
        self.wanted.iter().map(or_exit).collect()
    }

    /// The entry of `state` in `column`, which is 0 if the row has none.
    pub fn entry(&self, state: StateId, column: impl Into<Column>) -> W {
        entry(&self.rows[state], column.into())
    }

    /// The entries of a state for other states.
    pub fn edges(&self, state: StateId) -> impl Iterator<Item = (StateId, W)> + Clone {
        let edges =
            self.rows[state].iter().map_while(|&(column, weight)| Some((column.state()?, weight)));
        edges.filter(move |&(target, _)| target != state)
    }

    /// Every entry, without its column.
    pub fn weights(&self) -> impl Iterator<Item = W> {
        self.rows.entries().iter().map(|&(_, weight)| weight)
    }

    /// Whether each state can reach one that has an entry in one of `columns`.
    pub fn reaching(&self, columns: &[Column]) -> Vec<bool> {
        self.rows.transposed().reach(self.states_with(columns), |_, _| true)
    }

    /// The states that have an entry in one of `columns`.
    pub fn states_with(&self, columns: &[Column]) -> impl Iterator<Item = StateId> {
        self.states()
            .filter(|&state| self.rows[state].iter().any(|entry| columns.contains(&entry.0)))
    }

    pub fn owned_rows(&self) -> Vec<Vec<(Column, W)>> {
        self.rows.iter().map(<[_]>::to_vec).collect()
    }
}

impl System {
    /// The system of the states of `chain` that `wanted` reaches. A state has its edges at the points where
    /// `follows` is true for it, and always has its `extra_entries`.
    pub fn of_chain<const N: usize>(
        circuit: &mut Circuit,
        chain: &Explicit,
        wanted: &[StateId],
        follows: impl Fn(StateId) -> Truth,
        extra_entries: impl Fn(StateId) -> [(Column, Mass); N],
    ) -> Self {
        Self::of_chain_dyn(circuit, chain, wanted, &follows, &|state, entries| {
            entries.extend(extra_entries(state))
        })
    }

    /// The body of `of_chain`. It is not generic, so that the callers share one copy.
    fn of_chain_dyn(
        circuit: &mut Circuit,
        chain: &Explicit,
        wanted: &[StateId],
        follows: &dyn Fn(StateId) -> Truth,
        extra_entries: &dyn Fn(StateId, &mut Row<Mass>),
    ) -> Self {
        let sums = if chain.time == Time::Discrete { Sums::One } else { Sums::Any };
        let row = |circuit: &mut Circuit, state: StateId, entries: &mut Vec<(Column, Mass)>| {
            extra_entries(state, entries);
            let edges = chain.edges(chain.only_choice(state)).iter();
            match follows(state) {
                Truth::FALSE => {}
                Truth::TRUE => entries.extend(edges.map(|&(target, mass)| (target.into(), mass))),
                truth => entries.extend(
                    edges.map(|&(target, mass)| (target.into(), circuit.product(truth, mass))),
                ),
            }
        };
        Self {
            is_of_model: true,
            ..Self::reachable(circuit, chain.state_count(), wanted.iter().copied(), sums, row)
        }
    }

    /// The system of truths that say whether each entry is above 0.
    pub fn support(self, circuit: &mut Circuit) -> System<Truth> {
        let Self { rows, wanted, origins, is_of_model, .. } = self;
        let rows = rows.map(|(column, mass)| (column, circuit.is_present(mass)));
        System { rows, wanted, sums: Sums::Any, origins, is_of_model }
    }
}

/// The entry of a sorted row, which is 0 if it has none.
pub fn entry<W: Weight>(row: &[(Column, W)], column: Column) -> W {
    row.binary_search_by_key(&column, |entry| entry.0).map_or(W::ZERO, |index| row[index].1)
}

impl From<&System> for Size {
    fn from(system: &System) -> Self {
        Self { states: system.size(), entries: system.rows.entries().len() }
    }
}

/// Makes `duration` the unit of time, by multiplying the rates and the rates of reward by it. Self-loops are
/// dropped, since they have no effect in continuous time.
pub fn in_unit_time(circuit: &mut Circuit, system: System, duration: Mass) -> System {
    circuit.test_duration(duration, system.weights());
    system.rewritten(
        circuit,
        system.wanted.iter().copied(),
        Sums::Any,
        |circuit, state, entries| {
            let moving = system.rows[state].iter().filter(|entry| entry.0 != state);
            entries.extend(moving.map(|&(column, weight)| {
                if column.takes_mass() || column == REWARD {
                    (column, circuit.product(weight, duration))
                } else {
                    (column, weight)
                }
            }));
        },
    )
}
