//! Evaluates an expression that is not symbolic, in a state.
//!
//! A state is the value of each variable, with Booleans as 0 and 1.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::scalar::Scalar;
use pmc_runtime::number::op::{Binary, Unary};

use super::expr::{Arithmetic, Expr, Kind, Logic, Rounding, Type};

impl Expr {
    /// The value of a Boolean expression.
    pub fn truth(&self, state: &[i64]) -> Result<bool> {
        Ok(match &self.kind {
            Kind::Bool(value) => *value,
            Kind::Variable(index) => state[*index] != 0,
            Kind::Not(a) => !a.truth(state)?,
            Kind::Logic(Logic::And, a, b) => a.truth(state)? && b.truth(state)?,
            Kind::Logic(Logic::Or, a, b) => a.truth(state)? || b.truth(state)?,
            Kind::Logic(Logic::Implies, a, b) => !a.truth(state)? || b.truth(state)?,
            Kind::Logic(Logic::Iff, a, b) => a.truth(state)? == b.truth(state)?,
            Kind::Relation(relation, a, b) if a.ty == Type::Double || b.ty == Type::Double => {
                relation.admits(a.scalar(state)?.compare_loosely(&b.scalar(state)?))
            }
            Kind::Relation(relation, a, b) => {
                relation.admits(Some(a.int(state)?.cmp(&b.int(state)?)))
            }
            Kind::If(test, a, b) => (if test.truth(state)? { a } else { b }).truth(state)?,
            _ => return Err(self.has_no_value()),
        })
    }

    /// The value of an integer or a Boolean.
    #[inline]
    pub fn int(&self, state: &[i64]) -> Result<i64> {
        match self.kind {
            Kind::Int(value) => Ok(value),
            Kind::Variable(index) => Ok(state[index]),
            _ => self.compound_int(state),
        }
    }

    fn compound_int(&self, state: &[i64]) -> Result<i64> {
        match &self.kind {
            _ if self.ty == Type::Bool => self.truth(state).map(i64::from),
            Kind::Arithmetic(op, a, b) => {
                int_arithmetic(*op, a.int(state)?, b.int(state)?, self.span)
            }
            Kind::If(test, a, b) => (if test.truth(state)? { a } else { b }).int(state),
            Kind::Round(rounding, a) => {
                let value = a.scalar(state)?;
                rounded(*rounding, &value).ok_or_else(|| {
                    Diagnostic::new(self.span, format!("rounding {value} gives no 64-bit integer"))
                        .help("look for a division by zero or an overflow")
                })
            }
            _ => Err(self.has_no_value()),
        }
    }

    /// The value of a number: an exact fraction where possible, and otherwise an enclosure.
    pub fn scalar(&self, state: &[i64]) -> Result<Scalar> {
        match &self.kind {
            _ if self.ty != Type::Double => self.int(state).map(Scalar::from),
            Kind::Double(value) => Ok(value.clone()),
            Kind::If(test, a, b) => (if test.truth(state)? { a } else { b }).scalar(state),
            Kind::Arithmetic(op, a, b) => {
                let a = a.scalar(state)?;
                let b = b.scalar(state)?;
                Ok(match op.binary() {
                    Some(op) => a.apply(op, &b).shortened(),
                    None if *op == Arithmetic::Log => a.log(&b),
                    None => a.pow(&b),
                })
            }
            _ => Err(self.has_no_value()),
        }
    }

    fn has_no_value(&self) -> Box<Diagnostic> {
        let message = match self.kind {
            Kind::Fault(message) => message,
            _ => "this value is needed at build time, but is not known then",
        };
        Diagnostic::new(self.span, message)
    }
}

impl Arithmetic {
    /// The circuit operation that computes this, or `None` if it takes more than one.
    pub fn binary(self) -> Option<Binary> {
        Some(match self {
            Self::Add => Binary::Add,
            Self::Subtract => Binary::Sub,
            Self::Multiply => Binary::Mul,
            Self::Divide => Binary::Div,
            Self::Min => Binary::Min,
            Self::Max => Binary::Max,
            Self::Power | Self::Modulo | Self::Log => return None,
        })
    }
}

/// Rounds to an integer, or gives `None` if the result is not finite or does not fit 64 bits.
fn rounded(rounding: Rounding, value: &Scalar) -> Option<i64> {
    // An enclosure that holds an integer is taken to be it, as with `compare_loosely`.
    let floor = |x: &Scalar| match x {
        Scalar::Exact(_) => x.unary(Unary::Floor).to_integer(),
        Scalar::Near(_) => Scalar::from_float(x.interval().high.floor()).to_integer(),
    };
    match rounding {
        Rounding::Floor => floor(value),
        Rounding::Ceil => floor(&Scalar::ZERO.apply(Binary::Sub, value)).map(|n| -n),
        Rounding::Nearest => floor(&value.apply(Binary::Add, &Scalar::fraction(1, 2))),
    }
}

/// Applies `op` to two integers. `i64::MIN` counts as an overflow, so every result can be negated.
pub fn int_arithmetic(op: Arithmetic, a: i64, b: i64, span: Span) -> Result<i64> {
    let result = match op {
        Arithmetic::Add => a.checked_add(b),
        Arithmetic::Subtract => a.checked_sub(b),
        Arithmetic::Multiply => a.checked_mul(b),
        Arithmetic::Min => Some(a.min(b)),
        Arithmetic::Max => Some(a.max(b)),
        Arithmetic::Modulo if b == 0 => {
            return Err(Diagnostic::new(span, format!("`mod({a}, 0)` divides by zero"))
                .help("make sure that the second argument is not 0"));
        }
        Arithmetic::Modulo => a.checked_rem_euclid(b),
        Arithmetic::Power if b < 0 => {
            return Err(Diagnostic::new(span, format!("an integer has the negative exponent {b}"))
                .help(format!("for a fraction, make the base a double: `{a}.0`")));
        }
        // Above 64, only the bases -1, 0 and 1 do not overflow, and for those only the parity
        // matters.
        Arithmetic::Power => a.checked_pow(if b > 64 { 64 + (b & 1) as u32 } else { b as u32 }),
        Arithmetic::Divide | Arithmetic::Log => None,
    };
    result.filter(|&n| n != i64::MIN).ok_or_else(|| {
        Diagnostic::new(span, format!("integer overflow, with the operands {a} and {b}"))
            .help("integers have 64 bits; a double, such as `10.0`, is exact at any size")
    })
}
