//! A path formula of linear temporal logic, as it is written.

use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::expr::Expr;

/// A formula of LTL. Subformulas are shared, since `<=>` and `? :` use some of their operands
/// twice.
#[derive(Debug)]
pub enum Ltl {
    State(Expr),
    Not(Rc<Ltl>),
    And(Rc<Ltl>, Rc<Ltl>),
    Next(Rc<Ltl>),
    /// `left` holds for `wait` steps, and from then on until `right` does, which must be within
    /// `steps` further steps.
    ///
    /// `None` stands for `true` in `left`, and for no bound in `steps`. A weak until is also
    /// satisfied if `left` holds to the end.
    Until {
        left: Option<Rc<Ltl>>,
        right: Rc<Ltl>,
        is_weak: bool,
        wait: u64,
        steps: Option<u64>,
    },
}

impl Ltl {
    pub fn not(self: Rc<Self>) -> Rc<Self> {
        Self::Not(self).into()
    }

    pub fn and(self: Rc<Self>, other: Rc<Self>) -> Rc<Self> {
        Self::And(self, other).into()
    }

    pub fn or(self: Rc<Self>, other: Rc<Self>) -> Rc<Self> {
        self.not().and(other.not()).not()
    }

    /// The state formulas, from left to right. A shared one is listed once.
    pub fn leaves(&self) -> Vec<&Expr> {
        let mut pending = vec![self];
        let mut seen = FxHashSet::default();
        let mut leaves = Vec::new();
        while let Some(part) = pending.pop() {
            match part {
                _ if !seen.insert(std::ptr::from_ref(part)) => {}
                Self::State(leaf) => leaves.push(leaf),
                Self::Not(inner) | Self::Next(inner) => pending.push(inner),
                Self::And(a, b) => pending.extend([&**b, &**a]),
                Self::Until { left, right, .. } => {
                    pending.extend([&**right].into_iter().chain(left.as_deref()))
                }
            }
        }
        leaves
    }
}
