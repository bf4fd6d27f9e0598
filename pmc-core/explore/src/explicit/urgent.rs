//! The order in which actions follow each other while no time passes.

use petgraph::visit::DfsPostOrder;
use pmc_base::graph::{Digraph, Sparse, StateId};

use super::Explicit;

/// States with actions, each of which can lead to the next, and the last to the first.
#[derive(Debug, PartialEq, Eq)]
pub struct ZenoCycle(pub Vec<StateId>);

impl<W: Copy> Explicit<W> {
    /// The states with actions, each after all such states that it leads to. Fails with a cycle if
    /// there is no such order.
    pub fn urgent_order(&self) -> Result<Vec<StateId>, ZenoCycle> {
        let successors = self.successors();
        let is_urgent = |state: StateId| self.is_urgent(state);
        let graph = Digraph { rows: &successors, follows: &|target, ()| is_urgent(target) };
        let mut search = DfsPostOrder::empty(graph);
        let mut order = Vec::new();
        for root in self.states().filter(|&state| is_urgent(state)) {
            search.move_to(root);
            while let Some(state) = search.next(graph) {
                // A successor that is not finished before a state is on the path to it.
                let is_open = |target: StateId| target == state || !search.finished.0[target];
                if successors[state]
                    .iter()
                    .any(|&(target, ())| is_urgent(target) && is_open(target))
                {
                    return Err(self.cycle_through(state, &successors));
                }
                order.push(state);
            }
        }
        Ok(order)
    }

    /// Finds a cycle of states with actions in the component of `member`, which must lie on one.
    fn cycle_through(
        &self,
        member: StateId,
        successors: &Sparse<StateId, (StateId, ())>,
    ) -> ZenoCycle {
        let leads_back =
            successors.transposed().reach([member], |source, ()| self.is_urgent(source));
        let onward = |&state: &StateId| {
            successors[state].iter().map(|edge| edge.0).find(|&target| leads_back[target])
        };
        let mut places = vec![None; leads_back.len()];
        let mut path = Vec::new();
        for state in std::iter::successors(Some(member), onward) {
            if let Some(first) = places[state].replace(path.len()) {
                path.drain(..first);
                break;
            }
            path.push(state);
        }
        // Start the cycle at the state that exploration found first.
        if let Some(first) = (0..path.len()).min_by_key(|&place| path[place]) {
            path.rotate_left(first);
        }
        ZenoCycle(path)
    }
}
