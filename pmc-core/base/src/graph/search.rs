//! Searches on rows of edges. None recurses, since a chain can be millions of states deep.

use super::{Digraph, Sparse, StateId};

/// Where an edge leads: to a state, or out of the graph.
pub trait Target: Copy {
    fn state(self) -> Option<StateId>;
}

impl Target for StateId {
    #[inline(always)]
    fn state(self) -> Option<StateId> {
        Some(self)
    }
}

impl<C: Target, T: Copy> Sparse<StateId, (C, T)> {
    /// The edges into each state, by their source.
    pub fn transposed(&self) -> Sparse<StateId, (StateId, T)> {
        let reversed = StateId::below(self.rows()).zip(self.iter()).flat_map(|(source, row)| {
            row.iter().filter_map(move |&(target, value)| Some((target.state()?, (source, value))))
        });
        Sparse::grouped(self.rows(), reversed)
    }

    /// Whether each state can be reached from `from`, along the edges that `follow` accepts.
    pub fn reach(
        &self,
        from: impl IntoIterator<Item = StateId>,
        follow: impl Fn(StateId, T) -> bool,
    ) -> Vec<bool> {
        let graph = Digraph { rows: self, follows: &follow };
        // States are numbered breadth first, so this search finds them in the cache more often than a deep one.
        let mut search = graph.breadth_first(from);
        while search.next(graph).is_some() {}
        search.discovered.0
    }

    /// The states that can be reached from `from`, with those first and then by their distance.
    pub fn breadth_first(&self, from: impl IntoIterator<Item = StateId>) -> Vec<StateId> {
        let graph = Digraph { rows: self, follows: &|_, _| true };
        let mut search = graph.breadth_first(from);
        std::iter::from_fn(|| search.next(graph)).collect()
    }

    /// The strongly connected component of each state. No edge leads to a higher number.
    pub fn components(&self) -> Vec<u32> {
        components(self.rows(), |state| &self[state])
    }
}

/// The strongly connected component of each state, by Tarjan's method. No edge leads to a higher number.
///
/// This is not left to `petgraph`. Its Tarjan recurses by the number of states. Its Kosaraju needs
/// the transposed rows, and with those took 1.6 times as long on a grid of a million states, and 4
/// times on an acyclic graph of that size. On a random graph the two are level.
pub fn components<'a, C: Target + 'a, T: 'a>(
    states: usize,
    edges: impl Fn(StateId) -> &'a [(C, T)],
) -> Vec<u32> {
    const NONE: u32 = u32::MAX;
    // For each state on Tarjan's stack `open`, the lowest position there that it is known to reach.
    let mut lowest = vec![NONE; states];
    let mut components = vec![NONE; states];
    let mut open = Vec::new();
    // The depth-first path: each state, its position on `open`, and how many of its edges are done.
    let mut path = Vec::<(StateId, u32, usize)>::new();
    let mut count = 0;
    for root in StateId::below(states) {
        let mut next = (lowest[root] == NONE).then_some(root);
        while next.is_some() || !path.is_empty() {
            if let Some(state) = next.take() {
                lowest[state] = open.len() as u32;
                path.push((state, open.len() as u32, 0));
                open.push(state);
            }
            let Some((state, place, followed)) = path.last_mut() else { break };
            match edges(*state).get(*followed).map(|(target, _)| target.state()) {
                Some(Some(target)) if lowest[target] == NONE => next = Some(target),
                Some(target) => {
                    if let Some(target) = target.filter(|&target| components[target] == NONE) {
                        lowest[*state] = lowest[*state].min(lowest[target]);
                    }
                    *followed += 1;
                }
                None => {
                    if lowest[*state] == *place {
                        for member in open.drain(*place as usize..) {
                            components[member] = count;
                        }
                        count += 1;
                    }
                    path.pop();
                }
            }
        }
    }
    components
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::{Sparse, StateId};

    fn graph<R: IntoIterator<Item = usize>>(
        rows: impl IntoIterator<Item = R>,
    ) -> Sparse<StateId, (StateId, ())> {
        rows.into_iter()
            .map(|row| row.into_iter().map(|target| (StateId::new(target), ())))
            .collect()
    }

    #[test]
    fn searches_do_not_recurse() {
        let ring = graph((0..1_000_000).map(|row| [(row + 1) % 1_000_000]));
        assert!(
            ring.reach([StateId::new(7)], |_, ()| true).into_iter().all(|is_reached| is_reached)
        );
        assert!(ring.components().into_iter().all(|component| component == 0));
    }

    #[test]
    fn the_roots_of_a_breadth_first_search_come_first_and_once() {
        let order = graph([vec![2], vec![3, 0], vec![4], vec![], vec![]])
            .breadth_first([1, 0, 1].map(StateId::new));
        assert_eq!(order, [1, 0, 3, 2, 4].map(StateId::new));
    }

    proptest! {
        #![proptest_config(pmc_seeded::seeded(300))]

        #[test]
        fn a_component_is_the_states_that_reach_each_other(rows in vec(vec(0..12_usize, 0..3), 12)) {
            let graph = graph(rows);
            let components = graph.components();
            let sources = graph.transposed();
            for a in StateId::below(12) {
                let after = graph.reach([a], |_, ()| true);
                let before = sources.reach([a], |_, ()| true);
                for b in StateId::below(12) {
                    prop_assert_eq!(components[a] == components[b], after[b] && before[b]);
                    prop_assert!(components[a] >= components[b] || !after[b]);
                }
            }
        }
    }
}
