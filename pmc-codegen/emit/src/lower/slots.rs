//! Gives values places in the scratch array, and reuses a place once its value is dead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pmc_circuit::Node;
use rustc_hash::FxHashMap;

pub struct Slots {
    /// The slot of each result, which it never gives up.
    reserved: FxHashMap<Node, usize>,
    /// The last step that reads each node.
    last_use: FxHashMap<Node, usize>,
    /// The slot of each live value.
    held: FxHashMap<Node, usize>,
    free: BinaryHeap<Reverse<usize>>,
    /// The length of the scratch array so far.
    count: usize,
}

impl Slots {
    /// Reserves places for the results, from `first` on. `uses` has the operands of each step, in order of time.
    pub fn new(
        first: usize,
        results: impl Iterator<Item = Node>,
        uses: impl Iterator<Item = impl IntoIterator<Item = Node>>,
    ) -> Self {
        let mut reserved = FxHashMap::default();
        let mut count = first;
        for result in results {
            reserved.entry(result).or_insert(count);
            count += 1;
        }
        let mut last_use = FxHashMap::default();
        for (time, operands) in uses.enumerate() {
            last_use.extend(operands.into_iter().map(|operand| (operand, time)));
        }
        Self { reserved, last_use, held: FxHashMap::default(), free: BinaryHeap::new(), count }
    }

    /// If the only result is computed by the `last` step, lends its slot to intermediate values
    /// until then.
    pub fn sharing_result(mut self, first: usize, last: Option<&Node>) -> Self {
        let is_last =
            self.count == first + 1 && last.is_some_and(|last| self.reserved.contains_key(last));
        self.free.extend(is_last.then_some(Reverse(first)));
        self
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether a node is a result, or is read after step `time`.
    pub fn outlives(&self, node: Node, time: usize) -> bool {
        self.reserved.contains_key(&node)
            || self.last_use.get(&node).is_some_and(|&last| last > time)
    }

    /// The slot that holds a node now, or `None` if it is not stored.
    pub fn slot_of(&self, node: Node) -> Option<usize> {
        self.held.get(&node).copied()
    }

    /// Gives a node its reserved slot, or else the lowest free one.
    pub fn assign(&mut self, node: Node) -> usize {
        let slot = self.reserved.get(&node).copied().unwrap_or_else(|| self.take());
        self.held.insert(node, slot);
        slot
    }

    fn take(&mut self) -> usize {
        self.free.pop().map(|Reverse(slot)| slot).unwrap_or_else(|| {
            self.count += 1;
            self.count - 1
        })
    }

    /// Frees the places of those nodes that nothing after `time` uses.
    pub fn release(&mut self, nodes: impl IntoIterator<Item = Node>, time: usize) {
        for node in nodes {
            if !self.outlives(node, time) {
                self.free.extend(self.held.remove(&node).map(Reverse));
            }
        }
    }
}
