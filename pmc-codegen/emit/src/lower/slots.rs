//! Gives values places in the scratch array, and reuses a place once its value is dead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use pmc_circuit::Node;
use rustc_hash::FxHashMap;

pub struct Slots {
    /// The results have places of their own, for good.
    reserved: FxHashMap<Node, usize>,
    last_use: FxHashMap<Node, usize>,
    held: FxHashMap<Node, usize>,
    free: BinaryHeap<Reverse<usize>>,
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
        let (held, free) = Default::default();
        Self { reserved, last_use, held, free, count }
    }

    /// A sole result that the `last` step computes needs its place only then, so others may use it before.
    pub fn sharing_result(mut self, first: usize, last: Option<&Node>) -> Self {
        let is_last =
            self.count == first + 1 && last.is_some_and(|last| self.reserved.contains_key(last));
        self.free.extend(is_last.then_some(Reverse(first)));
        self
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn outlives(&self, node: Node, time: usize) -> bool {
        self.reserved.contains_key(&node)
            || self.last_use.get(&node).is_some_and(|&last| last > time)
    }

    pub fn of(&self, node: Node) -> Option<usize> {
        self.held.get(&node).copied()
    }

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
