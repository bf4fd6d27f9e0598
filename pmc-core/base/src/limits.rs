//! The limits that keep an input from taking all the memory or time. Each refusal names the option
//! that raises its limit.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// The size of one input file.
    pub bytes: u64,
    /// The nesting depth of an expression, with its formulas written out.
    pub depth: u32,
    /// The terms in an expression, with its formulas written out.
    pub terms: u64,
    /// The digits of a number as it is written, and the size of its exponent.
    pub digits: u32,
    pub states: u32,
    /// The operations in the circuit for one operator.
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

    /// The stack size needed to recurse over the deepest expression, in an unoptimised build.
    pub fn stack_bytes(&self) -> usize {
        (self.depth as usize).saturating_add(500).saturating_mul(26_000)
    }

    /// The most work allowed for evaluating expressions in one pass over the states.
    pub fn effort(&self) -> u64 {
        500 * self.generous_states()
    }

    /// The most states that memory allows, if each takes `words` 64-bit words.
    pub fn max_states_of_width(&self, words: usize) -> u32 {
        u32::try_from(12 * self.generous_states() / words as u64).unwrap_or(u32::MAX)
    }

    /// The limit on states, but at least the default. Lowering that limit should not refuse a small
    /// model whose states or expressions are long.
    fn generous_states(&self) -> u64 {
        self.states.max(Self::DEFAULT.states).into()
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::DEFAULT
    }
}
