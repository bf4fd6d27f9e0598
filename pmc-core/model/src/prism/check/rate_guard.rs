//! Guards that test their own rate, such as `k*x>0 -> k*x : ...`.
//!
//! Tools export reaction networks this way. Such a guard may have parameters, since a command that is
//! not enabled behaves as one whose rate is 0.

use pmc_base::scalar::Scalar;

use crate::prism::syntax::ast::{Arithmetic, Logic, Relation, Type};
use crate::{Expr, Kind};

/// Takes the conjuncts `x>0` out of a guard, where `x` has a parameter and is a factor of every
/// rate. Returns the rest of the guard, and each such `x`.
pub fn split(guard: Expr, rates: &[&Expr]) -> (Expr, Vec<Expr>) {
    let mut rest = Vec::new();
    let mut factors = Vec::new();
    for conjunct in guard.conjuncts() {
        let is_factor = |x: &&Expr| rates.iter().all(|rate| has_factor(rate, x));
        match tested(conjunct).filter(|x| x.symbolic).filter(is_factor) {
            Some(factor) => factors.push(factor.clone()),
            None => rest.push(conjunct.clone()),
        }
    }
    if factors.is_empty() {
        return (guard, factors);
    }
    let truth = |kind| Expr::new(kind, Type::Bool, guard.span);
    let both = |a: &Expr, b: &Expr| truth(Kind::Logic(Logic::And, a.clone(), b.clone()));
    (Expr::balanced(&rest, &both).unwrap_or_else(|| truth(Kind::Bool(true))), factors)
}

/// The `x` of `x>0` or `0<x`.
fn tested(conjunct: &Expr) -> Option<&Expr> {
    let is_zero = |x: &Expr| x.is_constant() && x.scalar(&[]) == Ok(Scalar::ZERO);
    match &conjunct.kind {
        Kind::Relation(Relation::Greater, x, zero) | Kind::Relation(Relation::Less, zero, x) => {
            is_zero(zero).then_some(x)
        }
        _ => None,
    }
}

/// Whether `rate` is 0 wherever `x` is, going by their factors.
fn has_factor(rate: &Expr, x: &Expr) -> bool {
    let rate_factors = numerator(rate);
    numerator(x).into_iter().all(|factor| rate_factors.iter().any(|other| other.is_same(factor)))
}

/// The factors of a product, without its divisors.
fn numerator(product: &Expr) -> Vec<&Expr> {
    match &product.kind {
        Kind::Arithmetic(Arithmetic::Multiply, a, b) => [numerator(a), numerator(b)].concat(),
        Kind::Arithmetic(Arithmetic::Divide, a, _) => numerator(a),
        _ => vec![product],
    }
}
