//! What keeps an input from taking all the memory or time. Each refusal names the option that raises its limit.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// In one file.
    pub bytes: u64,
    /// The levels of an expression, with its formulas written out.
    pub depth: u32,
    /// In an expression, with its formulas written out.
    pub terms: u64,
    /// In a number as it is written, and in its exponent.
    pub digits: u32,
    pub states: u32,
    /// In the circuit of one operator.
    pub operations: u64,
    /// The operations and table entries of generated code.
    pub code: u64,
    /// The operations on intervals of one proof, or of one search for an optimum.
    pub work: u64,
    /// The combinations of settings that are solved one by one.
    pub settings: u32,
}

impl Limits {
    pub const DEFAULT: Self = Self {
        bytes: 20_000_000,
        depth: 10_000,
        terms: 1_000_000,
        digits: 10_000,
        states: 10_000_000,
        operations: 5_000_000,
        code: 5_000_000,
        work: 100_000_000,
        settings: 256,
    };

    /// Enough to recurse over the deepest expression, in an unoptimised build.
    pub fn stack_bytes(&self) -> usize {
        (self.depth as usize).saturating_add(500).saturating_mul(26_000)
    }

    /// The `effort` of all the expressions in one pass over the states.
    pub fn effort(&self) -> u64 {
        500 * self.generous_states()
    }

    /// How many states of so many words each may be kept.
    pub fn states_of(&self, words: usize) -> u32 {
        u32::try_from(12 * self.generous_states() / words as u64).unwrap_or(u32::MAX)
    }

    /// A lower limit on states is no reason to refuse a small model that has long ones.
    fn generous_states(&self) -> u64 {
        self.states.max(Self::DEFAULT.states).into()
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
