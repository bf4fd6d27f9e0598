//! What an evaluation costs, in words.

use std::fmt;

use super::{Circuit, Kernel, Node};

/// Operations, and what they are counted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    Exactly(u64),
    AtMost(u64),
    /// Of a loop whose length nothing bounds.
    EachStep(u64),
    /// Of an iteration over choices.
    EachSweep(u64),
}

impl Circuit {
    pub fn cost_of(&self, root: Node) -> Cost {
        let (calls, operations) = (self.calls_of(&[root]), self.operations(&[root]));
        let any = |test: fn(&Kernel) -> bool| calls.iter().any(|(_, call)| test(&call.kernel));
        match () {
            () if any(|kernel| kernel.method.has_choices()) => Cost::EachSweep(operations),
            () if any(|kernel| kernel.cost().is_none()) => Cost::EachStep(operations),
            () if any(|kernel| kernel.timing().is_some()) => Cost::AtMost(operations),
            () => Cost::Exactly(operations),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exactly(1) => write!(f, "1 operation"),
            Self::Exactly(count) => write!(f, "{count} operations"),
            Self::AtMost(count) => write!(f, "at most {count} operations"),
            Self::EachStep(count) => write!(
                f,
                "{count} operations for each step, and about as many steps as the largest rate times the time"
            ),
            Self::EachSweep(count) => write!(
                f,
                "{count} operations for each sweep of an iteration, which ends at the accuracy that was asked for"
            ),
        }
    }
}
