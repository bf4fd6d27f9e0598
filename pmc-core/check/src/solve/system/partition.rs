//! A partition of states that is refined until it is stable.
//!
//! Each block serves as a *splitter*: other blocks are split by their states' total weights into it. When a
//! block that has already served is split, its largest part need not serve again, which gives O(m log n) time
//! (Valmari and Franceschinis).

use std::hash::Hash;

use pmc_base::graph::StateId;
use pmc_circuit::Fingerprint;
use rustc_hash::FxHashMap;

/// A range of `Partition::order`.
struct Block {
    start: usize,
    end: usize,
    is_pending: bool,
}

impl Block {
    fn is_single(&self) -> bool {
        self.end - self.start == 1
    }
}

pub struct Partition {
    /// The states, with those of each block next to each other.
    order: Vec<StateId>,
    /// The index of each state in `order`.
    position: Vec<usize>,
    pub block_of: Vec<u32>,
    /// Whether each state is the only one in its block. This list is small enough to stay in the cache,
    /// unlike `blocks`.
    pub is_alone: Vec<bool>,
    blocks: Vec<Block>,
    /// The blocks that have yet to split others.
    pending: Vec<u32>,
}

impl Partition {
    /// Groups the states by a key of each.
    pub fn by<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Self {
        let mut numbers = FxHashMap::default();
        let number = |key: K| {
            let fresh = numbers.len() as u32;
            *numbers.entry(key).or_insert(fresh)
        };
        let block_of: Vec<u32> = keys.map(number).collect();
        let mut order: Vec<StateId> = StateId::below(block_of.len()).collect();
        order.sort_by_key(|&state| block_of[state]);
        let mut position = vec![0; order.len()];
        for (index, &state) in order.iter().enumerate() {
            position[state] = index;
        }
        let runs = order.chunk_by(|&a, &b| block_of[a] == block_of[b]);
        let block = |run: &[StateId]| Block {
            start: position[run[0]],
            end: position[run[0]] + run.len(),
            is_pending: true,
        };
        let blocks: Vec<Block> = runs.map(block).collect();
        let is_alone: Vec<_> =
            block_of.iter().map(|&block| blocks[block as usize].is_single()).collect();
        let pending = (0..blocks.len() as u32).collect();
        Self { order, position, block_of, is_alone, blocks, pending }
    }

    /// Takes a block that has yet to serve as a splitter. `None` once the partition is stable, as it is if
    /// every state is alone.
    pub fn next_splitter(&mut self) -> Option<u32> {
        if self.blocks.len() == self.order.len() {
            return None;
        }
        self.pending.pop().inspect(|&block| self.blocks[block as usize].is_pending = false)
    }

    /// For each state, the lowest state of its block.
    pub fn firsts(&self) -> Vec<StateId> {
        let blocks = 0..self.blocks.len() as u32;
        let representatives: Vec<StateId> =
            blocks.filter_map(|block| self.members(block).iter().copied().min()).collect();
        self.block_of.iter().map(|&block| representatives[block as usize]).collect()
    }

    pub fn members(&self, block: u32) -> &[StateId] {
        let Block { start, end, .. } = self.blocks[block as usize];
        &self.order[start..end]
    }

    /// Splits one block by its states' weights into the splitter. `keyed` has the block, the weight and the
    /// state for each of its states that has an edge into the splitter, sorted by weight.
    pub fn split(&mut self, keyed: &[(u32, Fingerprint, StateId)]) {
        let old = keyed[0].0;
        let first_new = self.blocks.len() as u32;
        for group in keyed.chunk_by(|a, b| a.1 == b.1) {
            if group.len() == self.members(old).len() {
                break;
            }
            let end = self.blocks[old as usize].end;
            for &(_, _, state) in group {
                self.blocks[old as usize].end -= 1;
                let from = self.position[state];
                let to = self.blocks[old as usize].end;
                self.order.swap(from, to);
                self.position[self.order[from]] = from;
                self.position[state] = to;
                self.block_of[state] = self.blocks.len() as u32;
            }
            self.blocks.push(Block { start: end - group.len(), end, is_pending: false });
        }
        let parts = (first_new..self.blocks.len() as u32).chain([old]);
        let largest = parts.clone().max_by_key(|&part| self.members(part).len());
        let spared = if self.blocks[old as usize].is_pending { Some(old) } else { largest };
        for part in parts {
            let block = &mut self.blocks[part as usize];
            self.is_alone[self.order[block.start]] = block.is_single();
            if Some(part) != spared {
                block.is_pending = true;
                self.pending.push(part);
            }
        }
    }
}
