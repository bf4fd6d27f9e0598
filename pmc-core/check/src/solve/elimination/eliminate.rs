//! State elimination: removes states from a system, one at a time, in any algebra (Filieri and
//! Tamburrelli). It is Gaussian elimination on sparse rows.
//!
//! Invariant: each remaining state has the same value as before. The order changes the cost, never
//! the exact value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pmc_base::graph::{StateId, Target};

use crate::solve::system::column::Column;

/// The entries of one state, sorted by column.
pub type Row<W> = Vec<(Column, W)>;

/// The arithmetic that an elimination runs in.
pub trait Algebra {
    type Weight: Clone;

    fn sum(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight;
    fn product(&mut self, a: &Self::Weight, b: &Self::Weight) -> Self::Weight;
    /// Rewrites a row, whose self-loop has been taken out, to give the state's value directly. Returning
    /// false keeps the state in the system.
    fn close(
        &mut self,
        state: StateId,
        row: &mut Row<Self::Weight>,
        self_loop: Option<Self::Weight>,
    ) -> bool;
    /// Notes that the closed row of `from`, times `weight`, has gone into the row of `into`. Returning false
    /// abandons the elimination.
    fn substituted(&mut self, from: StateId, into: StateId, weight: &Self::Weight) -> bool;
}

/// The rule that picks the next state to remove.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Order {
    /// The state whose removal takes the fewest products (Markowitz).
    FewestProducts,
    /// The state with the fewest products, less the entries that vanish with it.
    FewestEntries,
    /// The state with the lowest phase in this list, and within a phase the state with the fewest products.
    Phases(Vec<u32>),
}

/// An elimination in progress.
pub struct Elimination<'a, A: Algebra> {
    algebra: &'a mut A,
    rows: Vec<Row<A::Weight>>,
    /// For each state, the rows that have, or once had, an entry for it.
    sources: Vec<Vec<StateId>>,
    /// For each state, how many other remaining rows have an entry for it.
    in_degree: Vec<u32>,
    /// How many rounds of removals a state's row rests on. Ties go to the lowest, which pairs up
    /// neighbours: repeated structure then shares its nodes, and dependency chains stay short.
    level: Vec<u32>,
    removed: Vec<bool>,
    /// The entries that the current substitution adds to a row.
    fill_in: Row<A::Weight>,
    /// Scratch space for merging `fill_in` into the row.
    scratch: Row<A::Weight>,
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
            fill_in: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Removes every state that the algebra closes. The row of each wanted state is then free of
    /// removed states. None if the algebra gives up.
    pub fn run(mut self, wanted: &[Column], order: &Order) -> Option<Vec<Row<A::Weight>>> {
        // A single wanted state goes last, so that its row needs no back substitution.
        let last = if let [only] = wanted { only.state() } else { None };
        let phase = |state: StateId| match order {
            _ if Some(state) == last => u32::MAX,
            Order::Phases(phases) => phases[state],
            _ => 0,
        };
        // The cost, the level and the state in one integer, which a heap compares quickly.
        let key = |this: &Self, state: StateId| {
            let in_degree = u64::from(this.in_degree[state]);
            let row_length = this.rows[state].len() as u64;
            let cost = match order {
                Order::FewestEntries => (1 << 33) + in_degree * row_length - in_degree - row_length,
                _ => in_degree * row_length,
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
        let mut removal_order = Vec::new();
        let mut neighbours = Vec::new();
        let mut queue = BinaryHeap::new();
        for members in states.chunk_by(|&a, &b| phase(a) == phase(b)) {
            for &state in members {
                queue.push(key(&self, state));
            }
            let mut remaining = members.len();
            while let Some(entry) = queue.pop().filter(|_| remaining > 0) {
                let state = StateId::new(entry.0 as u32 as usize);
                // The heap keeps outdated keys, which are skipped here.
                if visited[state] || entry != key(&self, state) {
                    continue;
                }
                visited[state] = true;
                remaining -= 1;
                if self.remove(state, &mut neighbours)? {
                    removal_order.push(state);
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
        self.substitute_back(wanted, &removal_order)?;
        Some(self.rows)
    }

    /// Closes the row of `state` and substitutes it into each remaining row that refers to it. Adds the
    /// states whose cost has changed to `neighbours`. Returns whether the algebra closed the row, or `None`
    /// if it gave up.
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

    /// Replaces the entry for `state` in the row of `source` by the closed `row` of `state`. `None` if the
    /// algebra gives up.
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
                _ => self.fill_in.push((*column, product)),
            }
        }
        if !self.removed[source] {
            for column in successors(&self.fill_in, source) {
                self.sources[column].push(source);
                self.in_degree[column] += 1;
            }
        }
        merge(target, &mut self.fill_in, &mut self.scratch);
        self.algebra.substituted(state, source, &weight).then_some(())
    }

    /// Back substitution: clears the removed states out of the rows that the wanted states depend on,
    /// starting with the row that was removed last. `None` if the algebra gives up.
    fn substitute_back(&mut self, wanted: &[Column], removal_order: &[StateId]) -> Option<()> {
        let mut needed = vec![false; self.rows.len()];
        for state in wanted.iter().filter_map(|column| column.state()) {
            needed[state] = true;
        }
        for &state in removal_order {
            if needed[state] {
                for target in successors(&self.rows[state], state) {
                    needed[target] = true;
                }
            }
        }
        for &state in removal_order.iter().rev().filter(|&&state| needed[state]) {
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

/// The states that `row` has entries for, other than `state` itself.
fn successors<W>(row: &Row<W>, state: StateId) -> impl Iterator<Item = StateId> {
    row.iter().filter_map(|entry| entry.0.state()).filter(move |&target| target != state)
}

/// Moves the entries of `new` into `row`. Both are sorted, and they share no column.
fn merge<W>(row: &mut Row<W>, new: &mut Row<W>, scratch: &mut Row<W>) {
    while let Some(entry) = new.pop() {
        while let Some(later) = row.pop_if(|existing| existing.0 > entry.0) {
            scratch.push(later);
        }
        scratch.push(entry);
    }
    row.extend(scratch.drain(..).rev());
}

/// Removes the entry in `column` from a row, and returns its weight if there was one.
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
