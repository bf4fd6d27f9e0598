//! Caches the conjuncts of guards, so that equal ones are evaluated only once in each state.
//!
//! A generated model repeats a few conjuncts, such as a sum of many variables, in thousands of
//! guards. Tests of a single variable do not come here: `enabled.rs` handles them.

use std::mem::{Discriminant, discriminant};

use pmc_base::diagnostic::Result;
use pmc_base::scalar::Scalar;
use pmc_model::{Expr, Kind, Term};
use rustc_hash::FxHashMap;

/// The structure of an expression, without its source position. Operands are given by the numbers
/// of their patterns.
#[derive(PartialEq, Eq, Hash)]
struct Pattern {
    kind: Discriminant<Kind>,
    /// The operator, the index of the variable, or the value of an integer or Boolean.
    tag: i64,
    constant: Option<Scalar>,
    operands: Vec<usize>,
}

#[derive(Default)]
pub struct Conjuncts {
    patterns: FxHashMap<Pattern, usize>,
    numbers: FxHashMap<*const Term, usize>,
    /// By the number of its pattern: the last state that a conjunct was evaluated in, and its truth there.
    known: Vec<(u64, bool)>,
    /// Counts the states visited, so that older entries of `known` are seen to be stale.
    state: u64,
}

#[derive(Clone, Copy)]
pub struct Conjunct<'a> {
    expr: &'a Expr,
    number: usize,
}

impl Conjuncts {
    pub fn add<'a>(&mut self, expr: &'a Expr) -> Conjunct<'a> {
        let number = self.number(expr);
        self.known.resize(self.numbers.len(), (0, false));
        Conjunct { expr, number }
    }

    /// The number of the pattern of `expr`. Structurally equal expressions share a number.
    fn number(&mut self, expr: &Expr) -> usize {
        let term: *const Term = &**expr;
        if let Some(&known) = self.numbers.get(&term) {
            return known;
        }
        let operands: Vec<_> =
            expr.kind.operands().into_iter().map(|operand| self.number(operand)).collect();
        let fresh = self.numbers.len();
        let (tag, constant) = match &expr.kind {
            Kind::Bool(value) => ((*value).into(), None),
            Kind::Int(value) => (*value, None),
            Kind::Double(value) if value.exact().is_some() => (0, Some(value.clone())),
            Kind::Variable(index) => (*index as i64, None),
            Kind::Logic(op, ..) => (*op as i64, None),
            Kind::Relation(op, ..) => (*op as i64, None),
            Kind::Arithmetic(op, ..) => (*op as i64, None),
            Kind::Round(op, _) => (*op as i64, None),
            Kind::Not(_) | Kind::If(..) => (0, None),
            // A unique tag keeps these expressions from matching any other.
            Kind::Double(_) | Kind::Param(_) | Kind::Query(_) | Kind::Fault(_) => {
                (-1 - fresh as i64, None)
            }
        };
        let pattern = Pattern { kind: discriminant(&expr.kind), tag, constant, operands };
        let number = *self.patterns.entry(pattern).or_insert(fresh);
        *self.numbers.entry(term).or_insert(number)
    }

    /// Invalidates the cached truths. Call it before evaluating guards in another state.
    pub fn next_state(&mut self) {
        self.state += 1;
    }

    /// Whether a conjunct holds in the current state. Only a cache miss adds to `effort`.
    #[inline]
    pub fn holds(&mut self, conjunct: Conjunct, state: &[i64], effort: &mut u64) -> Result<bool> {
        let (evaluated_in, truth) = &mut self.known[conjunct.number];
        if *evaluated_in != self.state {
            *effort = effort.saturating_add(conjunct.expr.effort);
            *truth = conjunct.expr.truth(state)?;
            *evaluated_in = self.state;
        }
        Ok(*truth)
    }
}
