//! State elimination: removes states from a system, one at a time, in any algebra (Filieri and
//! Tamburrelli). It is Gaussian elimination on sparse rows.
//!
//! Invariant: each remaining state has the same value as before. The order changes the cost, never
//! the exact value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pmc_base::graph::{StateId, Target};

use crate::solve::system::column::Column;

pub type Row<W> = Vec<(Column, W)>;

pub trait Algebra {
    type Weight: Clone;

    fn sum(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight;
    fn product(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight;
    /// Makes a row, whose self-loop has been taken out, give the state's value directly. False
    /// keeps the state in the system.
    fn close(
        &mut self,
        state: StateId,
        row: &mut Row<Self::Weight>,
        self_loop: Option<Self::Weight>,
    ) -> bool;
    /// Notes that the closed row of `from`, times `weight`, has gone into that of `into`. False gives up.
    fn substituted(&mut self, from: StateId, into: StateId, weight: &Self::Weight) -> bool;
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Order {
    /// The state whose removal takes the fewest products (Markowitz).
    FewestProducts,
    /// The same, less the entries that go with the state.
    FewestEntries,
    /// By each state's number here, and among equals by the fewest products.
    Phases(Vec<u32>),
}

pub struct Elimination<'a, A: Algebra> {
    algebra: &'a mut A,
    rows: Vec<Row<A::Weight>>,
    /// The rows that have, or once had, an entry for each state.
    sources: Vec<Vec<StateId>>,
    in_degree: Vec<u32>,
    /// How many rounds of removals a state's row rests on. Ties go to the lowest, which pairs up
    /// neighbours: repeated structure then shares its nodes, and dependency chains stay short.
    level: Vec<u32>,
    removed: Vec<bool>,
    /// The entries that a substitution adds to a row, and room to merge them in.
    new: Row<A::Weight>,
    spare: Row<A::Weight>,
}

impl<'a, A: Algebra> Elimination<'a, A> {
    pub fn new(algebra: &'a mut A, rows: Vec<Row<A::Weight>>) -> Self {
        let mut sources = vec![Vec::new(); rows.len()];
        for (state, row) in StateId::below(rows.len()).zip(&rows) {
            for target in successors(row, state) {
                sources[target].push(state);
            }
        }
        let in_degree: Vec<_> = sources.iter().map(|sources| sources.len() as u32).collect();
        Self {
            algebra,
            sources,
            in_degree,
            level: vec![0; rows.len()],
            removed: vec![false; rows.len()],
            rows,
            new: Vec::new(),
            spare: Vec::new(),
        }
    }

    /// Removes every state that the algebra closes. The row of each wanted state is then free of
    /// removed states. None if the algebra gives up.
    pub fn run(mut self, wanted: &[Column], order: &Order) -> Option<Vec<Row<A::Weight>>> {
        let last =
            Some(wanted).filter(|wanted| wanted.len() == 1).and_then(|wanted| wanted[0].state());
        let phase = |state: StateId| match order {
            _ if Some(state) == last => u32::MAX,
            Order::Phases(phases) => phases[state],
            _ => 0,
        };
        // The cost, the level and the state in one integer, which a heap compares quickly.
        let key = |this: &Self, state: StateId| {
            let ins = u64::from(this.in_degree[state]);
            let outs = this.rows[state].len() as u64;
            let cost = match order {
                Order::FewestEntries => (1 << 33) + ins * outs - ins - outs,
                _ => ins * outs,
            };
            Reverse(
                u128::from(cost) << 64
                    | u128::from(this.level[state]) << 32
                    | state.index() as u128,
            )
        };
        let mut states: Vec<StateId> = StateId::below(self.rows.len()).collect();
        states.sort_by_key(|&state| phase(state));
        let mut visited = vec![false; self.rows.len()];
        let mut history = Vec::new();
        let mut neighbours = Vec::new();
        let mut queue = BinaryHeap::new();
        for members in states.chunk_by(|&a, &b| phase(a) == phase(b)) {
            for &state in members {
                queue.push(key(&self, state));
            }
            let mut left = members.len();
            while let Some(entry) = queue.pop().filter(|_| left > 0) {
                let state = StateId::new(entry.0 as u32 as usize);
                if visited[state] || entry != key(&self, state) {
                    continue;
                }
                (visited[state], left) = (true, left - 1);
                if self.remove(state, &mut neighbours)? {
                    history.push(state);
                }
                for neighbour in neighbours.drain(..).filter(|&neighbour| !visited[neighbour]) {
                    self.level[neighbour] = self.level[neighbour].max(self.level[state] + 1);
                    if phase(neighbour) == phase(state) {
                        queue.push(key(&self, neighbour));
                    }
                }
            }
            queue.clear();
        }
        self.substitute_back(wanted, &history)?;
        Some(self.rows)
    }

    fn remove(&mut self, state: StateId, neighbours: &mut Vec<StateId>) -> Option<bool> {
        let mut row = std::mem::take(&mut self.rows[state]);
        let self_loop = take(&mut row, state.into());
        let closed = self.algebra.close(state, &mut row, self_loop);
        if closed {
            self.removed[state] = true;
            neighbours.extend(successors(&row, state));
            for &target in neighbours.iter() {
                self.in_degree[target] -= 1;
            }
            for source in std::mem::take(&mut self.sources[state]) {
                if !self.removed[source] {
                    self.substitute(state, &row, source)?;
                    neighbours.push(source);
                }
            }
        }
        self.rows[state] = row;
        Some(closed)
    }

    /// Replaces the entry for `state` in the row of `source` by its closed `row`.
    fn substitute(&mut self, state: StateId, row: &Row<A::Weight>, source: StateId) -> Option<()> {
        let target = &mut self.rows[source];
        let weight = take(target, state.into()).expect("a source has an entry for the state");
        let mut position = 0;
        for (column, onward) in row {
            let product = self.algebra.product(&weight, onward);
            if target.len() > 16 * row.len() {
                position += target[position..].partition_point(|entry| entry.0 < *column);
            }
            while position < target.len() && target[position].0 < *column {
                position += 1;
            }
            match target.get_mut(position) {
                Some(entry) if entry.0 == *column => entry.1 = self.algebra.sum(&entry.1, &product),
                _ => self.new.push((*column, product)),
            }
        }
        if !self.removed[source] {
            for column in successors(&self.new, source) {
                self.sources[column].push(source);
                self.in_degree[column] += 1;
            }
        }
        merge(target, &mut self.new, &mut self.spare);
        self.algebra.substituted(state, source, &weight).then_some(())
    }

    fn substitute_back(&mut self, wanted: &[Column], history: &[StateId]) -> Option<()> {
        let mut needed = vec![false; self.rows.len()];
        for state in wanted.iter().filter_map(|column| column.state()) {
            needed[state] = true;
        }
        for &state in history {
            if needed[state] {
                for target in successors(&self.rows[state], state) {
                    needed[target] = true;
                }
            }
        }
        for &state in history.iter().rev().filter(|&&state| needed[state]) {
            let later: Vec<StateId> = successors(&self.rows[state], state)
                .filter(|&target| self.removed[target])
                .collect();
            for target in later {
                let row = std::mem::take(&mut self.rows[target]);
                self.substitute(target, &row, state)?;
                self.rows[target] = row;
            }
        }
        Some(())
    }
}

fn successors<W>(row: &Row<W>, state: StateId) -> impl Iterator<Item = StateId> {
    row.iter().filter_map(|entry| entry.0.state()).filter(move |&target| target != state)
}

/// Moves the entries of `new` into `row`. Both are sorted, and they share no column.
fn merge<W>(row: &mut Row<W>, new: &mut Row<W>, spare: &mut Row<W>) {
    while let Some(entry) = new.pop() {
        while let Some(later) = row.pop_if(|own| own.0 > entry.0) {
            spare.push(later);
        }
        spare.push(entry);
    }
    row.extend(spare.drain(..).rev());
}

fn take<W>(row: &mut Row<W>, column: Column) -> Option<W> {
    row.binary_search_by_key(&column, |entry| entry.0).ok().map(|index| row.remove(index).1)
}

/// Adds to one entry of a row.
pub fn add_to<A: Algebra>(
    algebra: &mut A,
    row: &mut Row<A::Weight>,
    column: Column,
    weight: A::Weight,
) {
    match row.binary_search_by_key(&column, |entry| entry.0) {
        Ok(index) => row[index].1 = algebra.sum(&row[index].1, &weight),
        Err(index) => row.insert(index, (column, weight)),
    }
}
