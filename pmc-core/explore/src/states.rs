//! A numbered set of states, each packed into a few words.

use std::hash::BuildHasher;

use pmc_base::graph::StateId;
use pmc_model::Variable;
use rustc_hash::FxBuildHasher;

const VACANT: u32 = 0;

/// The bits of a packed state that hold one variable, as an offset from its lowest value.
#[derive(Clone, Copy, Debug)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
    low: i64,
}

/// The states found so far, numbered in the order of their discovery.
#[derive(Debug)]
pub struct States {
    fields: Vec<Field>,
    width: usize,
    words: Vec<u64>,
    /// A hash table with linear probing, at most half full. The low bits of an entry are a state's
    /// number plus 1. The remaining bits come from its hash, which avoids most comparisons with the
    /// wrong state.
    table: Vec<u32>,
}

impl States {
    pub fn new(variables: &[Variable]) -> Self {
        let mut word = 0;
        let mut used = 0;
        let field = |variable: &Variable| {
            let bits = variable.high.abs_diff(variable.low).max(1).ilog2() + 1;
            if used + bits > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            Field {
                word,
                shift: used - bits,
                mask: u64::MAX >> (u64::BITS - bits),
                low: variable.low,
            }
        };
        let fields: Vec<_> = variables.iter().map(field).collect();
        Self { fields, width: word + 1, words: Vec::new(), table: vec![VACANT; 64] }
    }

    /// The number of 64-bit words in one packed state.
    pub fn width(&self) -> usize {
        self.width
    }

    pub fn count(&self) -> u32 {
        (self.words.len() / self.width) as u32
    }

    pub fn packed(&self, state: StateId) -> &[u64] {
        &self.words[state.index() * self.width..][..self.width]
    }

    pub fn pack(&self, values: &[i64]) -> Vec<u64> {
        let mut packed = vec![0; self.width];
        for (variable, &value) in values.iter().enumerate() {
            self.set(&mut packed, variable, value);
        }
        packed
    }

    /// Sets a variable to a value in its range.
    #[inline]
    pub fn set(&self, packed: &mut [u64], variable: usize, value: i64) {
        let Field { word, shift, mask, low } = self.fields[variable];
        packed[word] = packed[word] & !(mask << shift) | value.abs_diff(low) << shift;
    }

    /// Replaces the contents of `values` with the value of each variable in `state`.
    pub fn unpack(&self, state: StateId, values: &mut Vec<i64>) {
        let packed = self.packed(state);
        values.clear();
        values.extend(
            self.fields
                .iter()
                .map(|f| f.low.wrapping_add_unsigned(packed[f.word] >> f.shift & f.mask)),
        );
    }

    pub fn values(&self, state: StateId) -> Vec<i64> {
        let mut values = Vec::new();
        self.unpack(state, &mut values);
        values
    }

    /// Returns the number of a packed state. A new state is added, with the next free number.
    pub fn intern(&mut self, packed: &[u64]) -> StateId {
        let (mut slot, tag) = self.home(packed);
        let mask = self.table.len() - 1;
        while self.table[slot] != VACANT {
            let state = (self.table[slot] ^ tag).wrapping_sub(1) as usize;
            if state < mask && self.packed(StateId::new(state)).iter().eq(packed) {
                return StateId::new(state);
            }
            slot = (slot + 1) & mask;
        }
        let state = self.count();
        self.words.extend_from_slice(packed);
        self.table[slot] = tag | (state + 1);
        if 2 * state as usize >= self.table.len() {
            self.grow();
        }
        StateId::new(state as usize)
    }

    /// Interns consecutive packed states. A batch is faster because its cache misses overlap.
    pub fn intern_all(&mut self, packed: &[u64]) -> impl Iterator<Item = StateId> {
        self.preload(packed);
        packed.chunks_exact(self.width).map(|packed| self.intern(packed))
    }

    /// The number of packed states in a slice of words.
    pub fn count_in(&self, packed: &[u64]) -> usize {
        packed.len() / self.width
    }

    /// Frees the memory that only `intern` needs.
    pub fn close(&mut self) {
        self.table = Vec::new();
    }

    /// Reads the first slot of each packed state, to bring it into the processor's cache.
    fn preload(&self, packed: &[u64]) {
        let entries = packed.chunks_exact(self.width).map(|packed| self.table[self.home(packed).0]);
        std::hint::black_box(entries.fold(0, |all, entry| all ^ entry));
    }

    /// Doubles the hash table and inserts every state again.
    fn grow(&mut self) {
        self.table = vec![VACANT; 2 * self.table.len()];
        let mask = self.table.len() - 1;
        let mut entry = 0;
        for batch in self.words.chunks(64 * self.width) {
            self.preload(batch);
            for packed in batch.chunks_exact(self.width) {
                let (mut slot, tag) = self.home(packed);
                while self.table[slot] != VACANT {
                    slot = (slot + 1) & mask;
                }
                entry += 1;
                self.table[slot] = tag | entry;
            }
        }
    }

    /// The slot at which probing for a state starts, and the hash bits that tag its entry.
    #[inline]
    fn home(&self, packed: &[u64]) -> (usize, u32) {
        let hash = packed
            .iter()
            .fold(0, |hash: u64, word| FxBuildHasher.hash_one(hash ^ word ^ word >> 32));
        let hash = hash.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let mask = self.table.len() - 1;
        ((hash >> 32) as usize & mask, hash as u32 & !(mask as u32))
    }
}
