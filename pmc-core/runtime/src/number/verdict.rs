//! The answer of a check that accounts for rounding.

/// Whether a requirement holds at a point, in exact arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// The exact value meets the requirement.
    Holds,
    /// The exact value breaks the requirement.
    Violated,
    /// The value is so near a bound that rounding could decide the answer.
    TooClose,
}
