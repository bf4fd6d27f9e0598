//! Finds the maximal end components at a point, by searches that need no stack.
//!
//! An end component is a strongly connected set of states in which some scheduler can stay for
//! ever. Over a box, an edge that may be 0 counts as a way out but not as a connection, so a
//! component that is found is one at every point.

use core::ops::Range;

use super::interval_weights::{float, set};
use super::process::{ChoiceRow, Pass, Workspace, is_open, open};
use super::qualitative::{LOST, UNDECIDED, WON};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::Index;

/// The mark of a state whose component has been solved.
pub const DONE: Real = -1.0;

/// One end component, whose states are the open states of `block`.
pub struct Component<'a, I, N> {
    pub pass: Pass<'a, I, N>,
    /// For each row, the index of the weight that is its duration.
    pub durations: &'a [I],
    pub block: Range<u32>,
}

impl<I: Index, N: Numeric> Component<'_, I, N> {
    /// Counts the edges of `state` that are 0 in only a part of the box, and whose target
    /// `is_counted`.
    pub fn count_uncertain_edges(&self, state: u32, is_counted: impl Fn(I) -> bool) -> usize {
        let edges = self.pass.process.rows(state).flat_map(|row| row.edges);
        let weights = self.pass.weights;
        edges
            .filter(|edge| {
                weights.is_present(edge[1], true) != weights.is_present(edge[1], false)
                    && is_counted(edge[0])
            })
            .count()
    }

    /// Gives every open state this mark.
    pub fn mark_open(&self, mark: Real, workspace: &mut Workspace<N>) {
        for state in self.block.clone() {
            if is_open(workspace.marks, state) {
                set(workspace.marks, state, mark);
            }
        }
    }

    /// The rows of `state` that cannot leave the open states.
    #[inline]
    pub fn rows<'c>(
        &'c self,
        state: u32,
        marks: &'c [N],
    ) -> impl Iterator<Item = ChoiceRow<'c, I>> {
        let stays = move |edge: &[I; 2]| {
            is_open(marks, edge[0]) || !self.pass.weights.is_present(edge[1], true)
        };
        self.pass.process.rows(state).filter(move |row| row.edges.iter().all(stays))
    }

    /// Opens the maximal end component of `root`. Returns false if `root` is in none, or its
    /// component is already solved.
    ///
    /// It repeatedly shrinks the unsolved states to those that `root` reaches and that reach
    /// `root`. With `is_whole`, the block is known to be one component, and the search is skipped.
    pub fn find(&self, root: u32, is_whole: bool, workspace: &mut Workspace<N>) -> bool {
        if float(workspace.marks, root) == DONE {
            return false;
        }
        for state in root..self.block.end {
            if float(workspace.marks, state) != DONE {
                set(workspace.marks, state, UNDECIDED);
            }
        }
        let count = |workspace: &Workspace<N>| open(workspace.marks, &self.block).count();
        let mut before = if is_whole { count(workspace) } else { 0 };
        while core::mem::replace(&mut before, count(workspace)) != before {
            for is_forward in [true, false] {
                set(workspace.marks, root, WON);
                while workspace.may_sweep() && self.spread(is_forward, workspace) {}
                for state in self.block.clone() {
                    match float(workspace.marks, state) {
                        WON => set(workspace.marks, state, UNDECIDED),
                        UNDECIDED => set(workspace.marks, state, 0.0),
                        _ => {}
                    }
                }
            }
        }
        let is_found = self.rows(root, workspace.marks).next().is_some();
        if !is_found {
            self.mark_open(0.0, workspace);
        }
        is_found
    }

    /// One sweep of a forward or backward search from the states marked `WON`. Returns whether it
    /// has marked any more.
    fn spread(&self, is_forward: bool, workspace: &mut Workspace<N>) -> bool {
        let mut has_grown = false;
        // Edges mostly lead to lower numbers, so this order needs the fewest sweeps.
        let mut states = self.block.clone();
        while let Some(state) = if is_forward { states.next_back() } else { states.next() } {
            for row in self.pass.process.rows(state) {
                let is_start =
                    float(workspace.marks, state) == if is_forward { WON } else { UNDECIDED };
                if !is_start
                    || !self.rows(state, workspace.marks).any(|staying| staying.place == row.place)
                {
                    continue;
                }
                for edge in
                    row.edges.iter().filter(|edge| self.pass.weights.is_present(edge[1], false))
                {
                    if float(workspace.marks, edge[0]) == if is_forward { UNDECIDED } else { WON } {
                        set(workspace.marks, if is_forward { edge[0].into() } else { state }, WON);
                        has_grown = true;
                    }
                }
            }
        }
        has_grown
    }

    /// Makes the policy reach the states marked `WON`, changing only the choices that do not
    /// already. All open states are then `UNDECIDED` again.
    pub fn lead_to_winners(&self, workspace: &mut Workspace<N>) {
        for may_change in [false, true] {
            let mut has_grown = true;
            while core::mem::take(&mut has_grown) && workspace.may_sweep() {
                for state in self.block.clone() {
                    let mark = float(workspace.marks, state);
                    let current_place = float(workspace.policy, state) as u32;
                    let reaches_winner = |edge: &[I; 2]| {
                        float(workspace.marks, edge[0]) == WON
                            && self.pass.weights.is_present(edge[1], false)
                    };
                    let leads = |row: &ChoiceRow<I>| {
                        (may_change || row.place == current_place)
                            && row.edges.iter().any(reaches_winner)
                    };
                    let is_pending = mark == UNDECIDED || mark == LOST;
                    let leading =
                        self.rows(state, workspace.marks).take_while(|_| is_pending).find(leads);
                    if let Some(ChoiceRow { place, .. }) = leading {
                        set(workspace.policy, state, place as Real);
                        set(workspace.marks, state, WON);
                        has_grown = true;
                    }
                }
            }
        }
        self.mark_open(UNDECIDED, workspace);
    }
}
