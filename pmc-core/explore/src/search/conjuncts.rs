//! The parts of guards that are more than a test of one variable, each evaluated once in a state.
//!
//! A generated model repeats the same few, such as a sum of many variables, in thousands of guards.

use std::mem::{Discriminant, discriminant};

use pmc_base::diagnostic::Result;
use pmc_base::scalar::Scalar;
use pmc_model::{Expr, Kind, Term};
use rustc_hash::FxHashMap;

/// An expression without its place in the text. Operands are given by their own numbers.
#[derive(PartialEq, Eq, Hash)]
struct Pattern(Discriminant<Kind>, i64, Option<Scalar>, Vec<usize>);

#[derive(Default)]
pub struct Conjuncts {
    patterns: FxHashMap<Pattern, usize>,
    numbers: FxHashMap<*const Term, usize>,
    /// By the number of its pattern: the last state that a conjunct was evaluated in, and its truth there.
    known: Vec<(u64, bool)>,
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

    fn number(&mut self, expr: &Expr) -> usize {
        let term: *const Term = &**expr;
        if let Some(&known) = self.numbers.get(&term) {
            return known;
        }
        let operands: Vec<_> =
            expr.kind.operands().into_iter().map(|operand| self.number(operand)).collect();
        let fresh = self.numbers.len();
        let (own, value) = match &expr.kind {
            Kind::Bool(value) => ((*value).into(), None),
            Kind::Int(value) => (*value, None),
            Kind::Double(value) if value.exact().is_some() => (0, Some(value.clone())),
            Kind::Variable(index) => (*index as i64, None),
            Kind::Logic(op, ..) => (*op as i64, None),
            Kind::Relation(op, ..) => (*op as i64, None),
            Kind::Arithmetic(op, ..) => (*op as i64, None),
            Kind::Round(op, _) => (*op as i64, None),
            Kind::Not(_) | Kind::If(..) => (0, None),
            // These equal nothing else.
            Kind::Double(_) | Kind::Param(_) | Kind::Query(_) | Kind::Fault(_) => {
                (-1 - fresh as i64, None)
            }
        };
        let number = *self
            .patterns
            .entry(Pattern(discriminant(&expr.kind), own, value, operands))
            .or_insert(fresh);
        *self.numbers.entry(term).or_insert(number)
    }

    /// Forgets the truths.
    pub fn next_state(&mut self) {
        self.state += 1;
    }

    #[inline]
    pub fn holds(&mut self, conjunct: Conjunct, state: &[i64], effort: &mut u64) -> Result<bool> {
        let known = &mut self.known[conjunct.number];
        if known.0 != self.state {
            *effort = effort.saturating_add(conjunct.expr.effort);
            *known = (self.state, conjunct.expr.truth(state)?);
        }
        Ok(known.1)
    }
}
