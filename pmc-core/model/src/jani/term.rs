//! Builds checked expressions from operands of the right types, leaving out what a literal decides.

use pmc_base::diagnostic::Span;
use pmc_base::scalar::Scalar;
use rustc_hash::FxHashMap;

use crate::{Arithmetic, Expr, Kind, Logic, Relation, Rounding, Term, Type};

pub fn int(value: i64, span: Span) -> Expr {
    Expr::new(Kind::Int(value), Type::Int, span)
}

pub fn truth(value: bool, span: Span) -> Expr {
    Expr::new(Kind::Bool(value), Type::Bool, span)
}

/// An expression that is an error with `message`, but only where it is evaluated.
pub fn fault(message: &'static str, ty: Type, span: Span) -> Expr {
    Expr::new(Kind::Fault(message), ty, span)
}

/// The value of `test` if it is a literal, and otherwise `None`.
pub fn known(test: &Expr) -> Option<bool> {
    if let Kind::Bool(value) = test.kind { Some(value) } else { None }
}

/// Whether `expr` is the literal `number`.
pub fn is_number(expr: &Expr, number: i64) -> bool {
    match &expr.kind {
        Kind::Int(value) => *value == number,
        Kind::Double(value) => *value == Scalar::from(number),
        _ => false,
    }
}

/// The conjunction or the disjunction of `a` and `b`. `op` must be `And` or `Or`.
pub fn join(op: Logic, a: &Expr, b: &Expr) -> Expr {
    let neutral = op == Logic::And;
    match (known(a), known(b)) {
        (Some(value), _) => if value == neutral { b } else { a }.clone(),
        (_, Some(value)) => if value == neutral { a } else { b }.clone(),
        _ => Expr::new(Kind::Logic(op, a.clone(), b.clone()), Type::Bool, a.span),
    }
}

pub fn all(tests: &[Expr], span: Span) -> Expr {
    Expr::balanced(tests, &|a, b| join(Logic::And, a, b)).unwrap_or_else(|| truth(true, span))
}

pub fn any(tests: &[Expr], span: Span) -> Expr {
    Expr::balanced(tests, &|a, b| join(Logic::Or, a, b)).unwrap_or_else(|| truth(false, span))
}

/// Compares `a` with `b`. A whole real literal, such as a power of 2, becomes an integer, because
/// range analysis and look-ups of guards know only integers.
pub fn relate(relation: Relation, a: &Expr, b: &Expr) -> Expr {
    let whole = |side: &Expr| match &side.kind {
        Kind::Double(value) => {
            value.to_integer().map_or_else(|| side.clone(), |n| int(n, side.span))
        }
        _ => side.clone(),
    };
    Expr::new(Kind::Relation(relation, whole(a), whole(b)), Type::Bool, a.span)
}

/// `a op b`, which is an integer if both operands are. So `op` must not be a division, which is
/// always real.
pub fn apply(op: Arithmetic, a: &Expr, b: &Expr) -> Expr {
    let ty = if a.ty == b.ty { a.ty } else { Type::Double };
    Expr::new(Kind::Arithmetic(op, a.clone(), b.clone()), ty, a.span)
}

/// The product as a real number, which cannot overflow. A factor of 1 is left out.
pub fn times(a: &Expr, b: &Expr) -> Expr {
    match (is_number(a, 1), is_number(b, 1)) {
        (_, true) => a.clone(),
        (true, _) => b.clone(),
        _ => Expr::new(
            Kind::Arithmetic(Arithmetic::Multiply, a.clone(), b.clone()),
            Type::Double,
            a.span,
        ),
    }
}

pub fn sum(terms: &[Expr], span: Span) -> Expr {
    Expr::balanced(terms, &|a, b| apply(Arithmetic::Add, a, b)).unwrap_or_else(|| int(0, span))
}

pub fn round(rounding: Rounding, x: &Expr) -> Expr {
    match x.ty {
        Type::Int => x.clone(),
        _ => Expr::new(Kind::Round(rounding, x.clone()), Type::Int, x.span),
    }
}

/// If-then-else.
pub fn ite(test: &Expr, then: &Expr, otherwise: &Expr) -> Expr {
    match known(test) {
        Some(holds) => if holds { then } else { otherwise }.clone(),
        None if then.size == 1 && then.is_same(otherwise) => then.clone(),
        None => {
            let ty = if then.ty == otherwise.ty { then.ty } else { Type::Double };
            Expr::new(Kind::If(test.clone(), then.clone(), otherwise.clone()), ty, then.span)
        }
    }
}

/// `value`, but an error at `span` where `test` fails.
pub fn provided(test: &Expr, value: &Expr, message: &'static str, span: Span) -> Expr {
    ite(test, value, &fault(message, value.ty, span))
}

/// Picks the case at `index` by a binary tree of tests. `index` must be in range, and the first
/// case has the index `first`.
pub fn switch(index: &Expr, first: usize, cases: &[Expr]) -> Expr {
    if let [only] = cases {
        return only.clone();
    }
    let (left, right) = cases.split_at(cases.len() / 2);
    let middle = first + left.len();
    let is_left = relate(Relation::Less, index, &int(middle as i64, index.span));
    ite(&is_left, &switch(index, first, left), &switch(index, middle, right))
}

/// Replaces variables by expressions. A shared term is visited only once.
pub struct Substitution<F> {
    value_of: F,
    done: FxHashMap<*const Term, Expr>,
}

impl<F: Fn(usize) -> Option<Expr>> Substitution<F> {
    /// `value_of` gives the replacement for a slot, or `None` to keep the variable.
    pub fn new(value_of: F) -> Self {
        Self { value_of, done: FxHashMap::default() }
    }

    /// The number of terms visited so far, which measures the work done.
    pub fn visited(&self) -> usize {
        self.done.len()
    }

    /// `expr` with its variables replaced.
    pub fn apply(&mut self, expr: &Expr) -> Expr {
        let key: *const Term = &**expr;
        if !expr.varies {
            return expr.clone();
        } else if let Some(done) = self.done.get(&key) {
            return done.at(expr.span);
        }
        let same_type = |kind| Expr::new(kind, expr.ty, expr.span);
        let result = match &expr.kind {
            Kind::Variable(slot) => (self.value_of)(*slot).unwrap_or_else(|| expr.clone()),
            Kind::Not(a) => self.apply(a).not(),
            Kind::Logic(op @ (Logic::And | Logic::Or), a, b) => {
                join(*op, &self.apply(a), &self.apply(b))
            }
            Kind::Logic(op, a, b) => same_type(Kind::Logic(*op, self.apply(a), self.apply(b))),
            Kind::Relation(op, a, b) => {
                same_type(Kind::Relation(*op, self.apply(a), self.apply(b)))
            }
            Kind::Arithmetic(op, a, b) => {
                same_type(Kind::Arithmetic(*op, self.apply(a), self.apply(b)))
            }
            Kind::Round(rounding, a) => round(*rounding, &self.apply(a)),
            Kind::If(test, a, b) => ite(&self.apply(test), &self.apply(a), &self.apply(b)),
            _ => unreachable!("no operator of a property stands in an assignment or a reward"),
        };
        // A fault keeps the place that its message is about.
        let result =
            if matches!(result.kind, Kind::Fault(_)) { result } else { result.at(expr.span) };
        self.done.insert(key, result.clone());
        result
    }
}
