//! Rows as a directed graph for `petgraph`: a row is a node, and an entry an edge to its target.
//!
//! Edges that lead out of the states are left out.

use petgraph::visit::{Bfs, GraphBase, GraphRef, IntoNeighbors, VisitMap, Visitable};

use super::{EdgeId, Sparse, StateId, Target};

/// A view of `rows` with only the edges that `follows` accepts, given their target and their value.
pub struct Digraph<'a, C, T, F> {
    pub rows: &'a Sparse<StateId, (C, T)>,
    pub follows: &'a F,
}

impl<C, T, F> Clone for Digraph<'_, C, T, F> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C, T, F> Copy for Digraph<'_, C, T, F> {}

impl<C, T, F> Digraph<'_, C, T, F> {
    /// A search from several states at once.
    pub fn breadth_first(self, from: impl IntoIterator<Item = StateId>) -> Bfs<StateId, Visited> {
        let mut discovered = self.visit_map();
        let stack = from.into_iter().filter(|&state| discovered.visit(state)).collect();
        Bfs { stack, discovered }
    }
}

impl<C, T, F> GraphBase for Digraph<'_, C, T, F> {
    type NodeId = StateId;
    type EdgeId = EdgeId;
}

impl<C, T, F> GraphRef for Digraph<'_, C, T, F> {}

impl<'a, C: Target, T: Copy, F: Fn(StateId, T) -> bool> IntoNeighbors for Digraph<'a, C, T, F> {
    type Neighbors = Successors<'a, C, T, F>;

    fn neighbors(self, state: StateId) -> Self::Neighbors {
        Successors { edges: self.rows[state].iter(), follows: self.follows }
    }
}

pub struct Successors<'a, C, T, F> {
    edges: std::slice::Iter<'a, (C, T)>,
    follows: &'a F,
}

impl<C: Target, T: Copy, F: Fn(StateId, T) -> bool> Iterator for Successors<'_, C, T, F> {
    type Item = StateId;

    #[inline]
    fn next(&mut self) -> Option<StateId> {
        self.edges.find_map(|&(target, value)| {
            target.state().filter(|&state| (self.follows)(state, value))
        })
    }
}

/// Whether each state has been visited.
pub struct Visited(pub Vec<bool>);

impl VisitMap<StateId> for Visited {
    #[inline]
    fn visit(&mut self, state: StateId) -> bool {
        !std::mem::replace(&mut self.0[state], true)
    }

    #[inline]
    fn unvisit(&mut self, state: StateId) -> bool {
        std::mem::take(&mut self.0[state])
    }

    fn is_visited(&self, state: &StateId) -> bool {
        self.0[*state]
    }
}

impl<C, T, F> Visitable for Digraph<'_, C, T, F> {
    type Map = Visited;

    fn visit_map(&self) -> Visited {
        Visited(vec![false; self.rows.rows()])
    }

    fn reset_map(&self, map: &mut Visited) {
        *map = self.visit_map();
    }
}
