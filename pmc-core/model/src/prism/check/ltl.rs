//! Checks a path with several temporal operators, or none.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};

use super::scope::Scope;
use crate::prism::syntax::ast::{self, ExprKind, Infix, Modality, Temporal, Type};
use crate::{Logic, Ltl, ModelType, Relation, Time};

/// The most steps before a window opens. Each of those steps becomes an `X` of its own.
const MAX_WAIT: u64 = 1_000;

/// Whether a temporal operator stands in `expr`, outside any `P`, `E` or the like.
pub fn is_temporal(expr: &ast::Expr) -> bool {
    match &expr.kind {
        ExprKind::Temporal(_) => true,
        ExprKind::Not(inner) => is_temporal(inner),
        ExprKind::Infix(Infix::Logic(_) | Infix::Relation(_), operands) => {
            operands.iter().any(is_temporal)
        }
        ExprKind::If(operands) => operands.iter().any(is_temporal),
        _ => false,
    }
}

/// The error for a path formula outside the brackets of an operator.
pub fn misplaced(span: Span) -> Box<Diagnostic> {
    Diagnostic::new(span, "a path stands where a number or a state formula is needed")
        .help("put it in an operator, as in `P>=1 [ G safe ]`")
}

impl<'a> Scope<'a> {
    /// Fails if `path` is only a state formula. LTL allows that, but in a `T` operator it is a
    /// forgotten `F`.
    pub(super) fn require_path(&mut self, path: &'a ast::Expr) -> Result<()> {
        if is_temporal(path) {
            return Ok(());
        }
        self.expr(path)?;
        Err(Diagnostic::new(path.span, "expected a path, found a state formula")
            .help("say when it should hold, as in `F done`"))
    }

    /// Checks a path formula, and expresses it with the few operators of [`Ltl`].
    pub(super) fn ltl(&mut self, expr: &'a ast::Expr) -> Result<Rc<Ltl>> {
        if self.model_type == ModelType::Ma {
            return Err(Diagnostic::new(expr.span, "LTL is not supported in an `ma`: a path has one of X, F, G, U, W and R")
                .help("to nest them, put the inner one in an operator, as in `Pmax=? [ F P>=1 [ G safe ] ]`"));
        } else if !is_temporal(expr) {
            return Ok(Ltl::State(self.typed(expr, Type::Bool)?).into());
        }
        let either = |test: Rc<Ltl>, then: Rc<Ltl>, otherwise| {
            Rc::clone(&test).and(then).or(test.not().and(otherwise))
        };
        Ok(match &expr.kind {
            ExprKind::Temporal(step) => self.temporal(step)?,
            ExprKind::Not(inner) => self.ltl(inner)?.not(),
            ExprKind::If(parts) => {
                either(self.ltl(&parts[0])?, self.ltl(&parts[1])?, self.ltl(&parts[2])?)
            }
            ExprKind::Infix(op, operands) => {
                match (op, self.ltl(&operands[0])?, self.ltl(&operands[1])?) {
                    (Infix::Logic(Logic::And), a, b) => a.and(b),
                    (Infix::Logic(Logic::Or), a, b) => a.or(b),
                    (Infix::Logic(Logic::Implies), a, b) => a.not().or(b),
                    (Infix::Logic(_) | Infix::Relation(Relation::Equal), a, b) => {
                        either(a, Rc::clone(&b), b.not())
                    }
                    (Infix::Relation(Relation::NotEqual), a, b) => {
                        either(a, Rc::clone(&b).not(), b)
                    }
                    _ => return Err(misplaced(expr.span)),
                }
            }
            _ => return Err(misplaced(expr.span)),
        })
    }

    fn temporal(
        &mut self,
        Temporal { modality, left, right, windows }: &'a Temporal,
    ) -> Result<Rc<Ltl>> {
        let left = left.as_ref().map(|left| self.ltl(left)).transpose()?;
        let right = self.ltl(right)?;
        let mut wait = 0;
        let mut steps = None;
        for (place, bound) in windows.iter().enumerate() {
            let refuse =
                |message: &str, help: &str| Err(Diagnostic::new(bound.span, message).help(help));
            if self.model_type.time() == Time::Continuous && bound.reward.is_none() {
                let help =
                    "put the bounded path in an operator of its own, as in `G P>=0.9 [ F<=2 up ]`";
                return refuse(
                    "a time bound is not supported inside LTL or a condition on a `ctmc`",
                    help,
                );
            } else if bound.reward.is_some() || place > 0 || *modality == Modality::Next {
                return refuse(
                    "this bound is not supported inside LTL or a condition",
                    "each of F, G, U, W and R takes one bound on steps there",
                );
            }
            let window = self.window(bound)?;
            let [first, last] =
                [window.lower, window.upper].map(|end| end.map(|end| end.int(&[])).transpose());
            wait = first?.unwrap_or(0) as u64;
            steps = last?.map(|last| last as u64 - wait);
            if wait > MAX_WAIT {
                return refuse(
                    &format!("inside LTL, a window opens after at most {MAX_WAIT} steps"),
                    "count the steps in a variable of the model",
                );
            }
        }
        let until =
            |left, right, is_weak| Rc::new(Ltl::Until { left, right, is_weak, wait, steps });
        Ok(match modality {
            Modality::Next => Ltl::Next(right).into(),
            Modality::Finally | Modality::Until => until(left, right, false),
            Modality::WeakUntil => until(left, right, true),
            Modality::Globally | Modality::Release => {
                until(left.map(Ltl::not), right.not(), false).not()
            }
        })
    }
}
