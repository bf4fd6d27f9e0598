//! Evaluates an expression in a state to a node of the circuit.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number, Truth};
use pmc_model::{Arithmetic, Expr, Kind, Logic, Query, Relation, Rounding, Type, int_arithmetic};

/// The value of an expression: a number or a truth, according to its type.
#[derive(Clone, Copy, Debug)]
pub enum Value {
    Number(Number),
    Truth(Truth),
}

/// Evaluates expressions in one state, leaving the parameters open.
pub struct Symbolic<'a> {
    pub circuit: &'a mut Circuit,
    /// What each parameter stands for: itself, or its value.
    pub params: &'a [Number],
    pub state: &'a [i64],
    /// The answer in this state to each query in the expression.
    pub answers: &'a [(&'a Rc<Query>, Value)],
}

impl Symbolic<'_> {
    /// Evaluates a numeric expression. A Boolean counts as 0 or 1.
    pub fn number(&mut self, expr: &Expr) -> Result<Number> {
        Ok(match &expr.kind {
            _ if expr.ty == Type::Bool => self.truth(expr)?.number(),
            _ if !expr.symbolic => self.circuit.constant(expr.scalar(self.state)?),
            Kind::Param(index) => self.params[*index],
            Kind::Arithmetic(op, a, b) => {
                let a = self.number(a)?;
                let b = self.number(b)?;
                self.arithmetic(*op, a, b, expr)?
            }
            Kind::Round(rounding, a) => {
                let a = self.number(a)?;
                self.round(*rounding, a)
            }
            Kind::If(test, a, b) => self.branch([test, a, b], Self::number, Circuit::select)?,
            _ => match self.answer(expr) {
                Some(Value::Number(number)) => number,
                _ => return Err(Diagnostic::internal(expr.span, "this is not a number")),
            },
        })
    }

    pub fn truth(&mut self, expr: &Expr) -> Result<Truth> {
        Ok(match &expr.kind {
            _ if !expr.symbolic => Truth::of(expr.truth(self.state)?),
            Kind::Not(a) => {
                let a = self.truth(a)?;
                self.circuit.not(a)
            }
            Kind::Logic(op, a, b) => self.logic(*op, a, b)?,
            Kind::Relation(relation, a, b) => self.relation(*relation, a, b)?,
            Kind::If(test, a, b) => {
                self.branch([test, a, b], Self::truth, Circuit::select_truth)?
            }
            _ => match self.answer(expr) {
                Some(Value::Truth(truth)) => truth,
                _ => return Err(Diagnostic::internal(expr.span, "this is not a truth")),
            },
        })
    }

    /// The entry of `answers` for `expr`, or `None` if `expr` is not one of those queries.
    fn answer(&self, expr: &Expr) -> Option<Value> {
        let Kind::Query(query) = &expr.kind else { return None };
        self.answers.iter().find(|(known, _)| Rc::ptr_eq(known, query)).map(|&(_, value)| value)
    }

    /// Evaluates `test ? then : otherwise`. A branch that is surely not taken is skipped, since
    /// evaluating it in this state may be an error.
    fn branch<T>(
        &mut self,
        [test, then, otherwise]: [&Expr; 3],
        eval: fn(&mut Self, &Expr) -> Result<T>,
        select: fn(&mut Circuit, Truth, T, T) -> T,
    ) -> Result<T> {
        match self.truth(test)? {
            Truth::TRUE => eval(self, then),
            Truth::FALSE => eval(self, otherwise),
            test => {
                let then = eval(self, then)?;
                let otherwise = eval(self, otherwise)?;
                Ok(select(self.circuit, test, then, otherwise))
            }
        }
    }

    fn logic(&mut self, op: Logic, a: &Expr, b: &Expr) -> Result<Truth> {
        if op == Logic::Iff {
            return self.relation(Relation::Equal, a, b);
        }
        let first = self.truth(a)?;
        let first = if op == Logic::Implies { self.circuit.not(first) } else { first };
        // Short-circuit: the second operand may be an error where the first decides the result.
        if first == Truth::of(op != Logic::And) {
            return Ok(first);
        }
        let second = self.truth(b)?;
        Ok(if op == Logic::And {
            self.circuit.and(first, second)
        } else {
            self.circuit.or(first, second)
        })
    }

    fn relation(&mut self, relation: Relation, a: &Expr, b: &Expr) -> Result<Truth> {
        if a.ty != Type::Bool {
            let left = self.number(a)?;
            let right = self.number(b)?;
            return Ok(self.circuit.relate(relation, left, right));
        }
        let left = self.truth(a)?;
        let right = self.truth(b)?;
        let right = if relation == Relation::Equal { right } else { self.circuit.not(right) };
        let opposite = self.circuit.not(right);
        Ok(self.circuit.select_truth(left, right, opposite))
    }

    fn arithmetic(&mut self, op: Arithmetic, a: Number, b: Number, expr: &Expr) -> Result<Number> {
        let whole = |number| self.circuit.value(number).and_then(Scalar::to_integer);
        if let (Type::Int, Some(a), Some(b)) = (expr.ty, whole(a), whole(b)) {
            return Ok(self.circuit.constant(int_arithmetic(op, a, b, expr.span)?.into()));
        }
        let apply = match op {
            Arithmetic::Add => Circuit::add,
            Arithmetic::Subtract => Circuit::sub,
            Arithmetic::Multiply => Circuit::mul,
            Arithmetic::Divide => Circuit::div,
            Arithmetic::Min => Circuit::min,
            Arithmetic::Max => Circuit::max,
            Arithmetic::Log => Circuit::log,
            Arithmetic::Modulo => Circuit::modulo,
            Arithmetic::Power => Circuit::power,
        };
        let result = apply(self.circuit, a, b);
        // The answer to a query may be infinite, and then the laws behind the normal form fail.
        Ok(if self.answers.is_empty() { self.circuit.canonical(result) } else { result })
    }

    /// Expresses each kind of rounding through `floor`, the only one that the circuit has.
    fn round(&mut self, rounding: Rounding, x: Number) -> Number {
        let circuit = &mut *self.circuit;
        let shifted = match rounding {
            Rounding::Floor => x,
            Rounding::Ceil => circuit.negated(x),
            Rounding::Nearest => {
                let half = circuit.constant(Scalar::fraction(1, 2));
                circuit.add(x, half)
            }
        };
        let floor = circuit.floor(shifted);
        circuit.met_close_constants |=
            circuit.value(floor).is_some_and(|value| value.exact().is_none());
        if rounding == Rounding::Ceil { circuit.negated(floor) } else { floor }
    }
}
