//! The number of operations in one evaluation, and how it is put into words.

use std::fmt;

use super::{Circuit, Node, Op};

/// The operations of one call of a generated function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cost {
    /// The operations outside the loops whose length has no bound.
    pub operations: u64,
    /// Whether `operations` includes the worst case of a loop within the declared ranges.
    pub is_worst_case: bool,
    /// For the loops whose length has no bound: the operations of one step of each, added up, and
    /// what sets their length. `None` if there is no such loop.
    pub each_step: Option<(u64, Repetition)>,
}

/// What sets the number of steps of a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Repetition {
    /// The ticks of a Poisson clock.
    Ticks,
    /// The convergence of an iteration.
    Convergence,
}

impl Circuit {
    /// The cost of evaluating the roots in plain floats, with their range tests.
    pub fn cost_of(&self, roots: &[Node]) -> Cost {
        self.cost_without_tests(&self.with_range_tests(roots))
    }

    pub fn cost_without_tests(&self, roots: &[Node]) -> Cost {
        let mut cost = Cost { operations: 0, is_worst_case: false, each_step: None };
        for node in self.cone(roots) {
            let operations = self.own_operations(node);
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
                    cost.each_step = Some((others.saturating_add(operations), longest.max(kind)));
                }
                _ => {
                    cost.operations = cost.operations.saturating_add(operations);
                    cost.is_worst_case |= kernel.is_some();
                }
            }
        }
        cost
    }
}

impl Cost {
    /// The cost if each operation takes `factor` operations.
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
