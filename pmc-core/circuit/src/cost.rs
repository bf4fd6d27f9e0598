//! What an evaluation costs, in words.

use std::fmt;

use super::{Circuit, Node, Op};

/// The operations of one call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    /// Outside the loops whose length nothing bounds.
    pub operations: u64,
    /// Whether that is only a worst case, which a loop has within the declared ranges.
    pub is_worst_case: bool,
    /// The operations of one step of each of the other loops together, and what sets their length.
    pub each_step: Option<(u64, Repetition)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Repetition {
    /// The ticks of a Poisson clock.
    Ticks,
    /// An iteration.
    Convergence,
}

impl Circuit {
    /// On plain floats, with the tests of their range.
    pub fn cost_of(&self, roots: &[Node]) -> Cost {
        self.cost_without_tests(&self.with_range_tests(roots))
    }

    pub fn cost_without_tests(&self, roots: &[Node]) -> Cost {
        let mut cost = Cost { operations: 0, is_worst_case: false, each_step: None };
        for node in self.cone(roots) {
            let own = self.own_operations(node);
            let kernel = if let Op::Call(index) = self.op(node) {
                Some(&self.call_at(index).kernel)
            } else {
                None
            };
            match kernel {
                Some(kernel) if kernel.cost().is_none() => {
                    let kind = if kernel.traits().converges {
                        Repetition::Convergence
                    } else {
                        Repetition::Ticks
                    };
                    let (others, longest) = cost.each_step.unwrap_or((0, kind));
                    cost.each_step = Some((others.saturating_add(own), longest.max(kind)));
                }
                _ => {
                    cost.operations = cost.operations.saturating_add(own);
                    cost.is_worst_case |= kernel.is_some();
                }
            }
        }
        cost
    }
}

impl Cost {
    /// If each operation takes so many.
    pub fn times(self, factor: u64) -> Self {
        Self {
            operations: self.operations.saturating_mul(factor),
            each_step: self.each_step.map(|(each, kind)| (each.saturating_mul(factor), kind)),
            ..self
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { operations, is_worst_case, each_step } = *self;
        let limit = if is_worst_case { "at most " } else { "" };
        let plural = if operations == 1 { "" } else { "s" };
        write!(f, "{limit}{operations} operation{plural}")?;
        each_step.map_or(Ok(()), |(each, _)| write!(f, ", and {each} for each step of a loop"))
    }
}
