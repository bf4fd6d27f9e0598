//! Maximal end components at a point, by searches that need no stack.

use core::ops::Range;

use super::interval_weights::{float, set};
use super::process::{Cells, Pass, Row, is_open, open};
use super::qualitative::{LOST, PLAYS, WON};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::Index;

/// The mark of a state whose component has been solved.
pub const DONE: Real = -1.0;

/// The open states of a block, which are one end component.
pub struct Component<'a, I, N> {
    pub pass: Pass<'a, I, N>,
    /// For each row, the weight that is its duration.
    pub durations: &'a [I],
    pub block: Range<u32>,
}

impl<I: Index, N: Numeric> Component<'_, I, N> {
    /// How many edges of a state to some targets may be 0, and may not.
    pub fn doubts(&self, state: u32, counts: impl Fn(I) -> bool) -> usize {
        let edges = self.pass.process.rows(state).flat_map(|row| row.edges);
        let weights = self.pass.weights;
        edges
            .filter(|edge| {
                weights.is_present(edge[1], true) != weights.is_present(edge[1], false)
                    && counts(edge[0])
            })
            .count()
    }

    pub fn mark_open(&self, mark: Real, cells: &mut Cells<N>) {
        for state in self.block.clone() {
            if is_open(cells.marks, state) {
                set(cells.marks, state, mark);
            }
        }
    }

    /// The rows of a state that stay among the open ones.
    #[inline]
    pub fn rows<'c>(&'c self, state: u32, marks: &'c [N]) -> impl Iterator<Item = Row<'c, I>> {
        let stays = move |edge: &[I; 2]| {
            is_open(marks, edge[0]) || !self.pass.weights.is_present(edge[1], true)
        };
        self.pass.process.rows(state).filter(move |row| row.edges.iter().all(stays))
    }

    /// Opens the maximal end component of `root`, unless it has none, or that is done. It shrinks the
    /// states that are left to those which `root` reaches, and which reach it.
    pub fn find(&self, root: u32, is_whole: bool, cells: &mut Cells<N>) -> bool {
        if float(cells.marks, root) == DONE {
            return false;
        }
        for state in root..self.block.end {
            if float(cells.marks, state) != DONE {
                set(cells.marks, state, PLAYS);
            }
        }
        let count = |cells: &Cells<N>| open(cells.marks, &self.block).count();
        let mut before = if is_whole { count(cells) } else { 0 };
        while core::mem::replace(&mut before, count(cells)) != before {
            for is_forward in [true, false] {
                set(cells.marks, root, WON);
                while cells.may_sweep() && self.spread(is_forward, cells) {}
                for state in self.block.clone() {
                    match float(cells.marks, state) {
                        WON => set(cells.marks, state, PLAYS),
                        PLAYS => set(cells.marks, state, 0.0),
                        _ => {}
                    }
                }
            }
        }
        let is_found = self.rows(root, cells.marks).next().is_some();
        if !is_found {
            self.mark_open(0.0, cells);
        }
        is_found
    }

    /// One sweep of a search from the states that have `WON`. False if it has found no more.
    fn spread(&self, is_forward: bool, cells: &mut Cells<N>) -> bool {
        let mut has_grown = false;
        // Edges mostly lead to lower numbers.
        let mut states = self.block.clone();
        while let Some(state) = if is_forward { states.next_back() } else { states.next() } {
            for row in self.pass.process.rows(state) {
                let is_start = float(cells.marks, state) == if is_forward { WON } else { PLAYS };
                if !is_start || !self.rows(state, cells.marks).any(|own| own.place == row.place) {
                    continue;
                }
                for edge in
                    row.edges.iter().filter(|edge| self.pass.weights.is_present(edge[1], false))
                {
                    if float(cells.marks, edge[0]) == if is_forward { PLAYS } else { WON } {
                        set(cells.marks, if is_forward { edge[0].into() } else { state }, WON);
                        has_grown = true;
                    }
                }
            }
        }
        has_grown
    }

    /// Makes the policy reach the states that have `WON`, and changes only the choices that do not.
    pub fn lead_to_winners(&self, cells: &mut Cells<N>) {
        for may_change in [false, true] {
            let mut has_grown = true;
            while core::mem::take(&mut has_grown) && cells.may_sweep() {
                for state in self.block.clone() {
                    let mark = float(cells.marks, state);
                    let own = float(cells.policy, state) as u32;
                    let is_near = |edge: &[I; 2]| {
                        float(cells.marks, edge[0]) == WON
                            && self.pass.weights.is_present(edge[1], false)
                    };
                    let leads = |row: &Row<I>| {
                        (may_change || row.place == own) && row.edges.iter().any(is_near)
                    };
                    let is_left = mark == PLAYS || mark == LOST;
                    let found = self.rows(state, cells.marks).take_while(|_| is_left).find(leads);
                    if let Some(Row { place, .. }) = found {
                        set(cells.policy, state, place as Real);
                        set(cells.marks, state, WON);
                        has_grown = true;
                    }
                }
            }
        }
        self.mark_open(PLAYS, cells);
    }
}
