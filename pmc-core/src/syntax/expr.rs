//! Expressions, with PRISM's precedence.

use num_bigint::BigInt;

use super::ast::{Arithmetic, Expr, ExprKind, Infix, Logic, Relation};
use super::cursor::{Context, Cursor};
use super::keywords::FUNCTIONS;
use super::lexer::Kind;
use crate::diagnostic::{Diagnostic, Result};
use crate::scalar::Rational;

/// From the loosest binding to the tightest. Every infix operator groups to the left.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Condition,
    Implies,
    Iff,
    Or,
    And,
    Not,
    Equality,
    Order,
    Sum,
    Product,
    Power,
    Negation,
}

/// All the numbers of a text may be as long as this many of the longest.
const LONGEST_NUMBERS: u64 = 5_000;

pub fn relation(symbol: &str) -> Option<Relation> {
    Some(match symbol {
        "<" => Relation::Less,
        "<=" => Relation::LessOrEqual,
        ">" => Relation::Greater,
        ">=" => Relation::GreaterOrEqual,
        "=" => Relation::Equal,
        "!=" => Relation::NotEqual,
        _ => return None,
    })
}

fn infix(symbol: &str) -> Option<(Infix, Level)> {
    Some(match symbol {
        "=>" => (Infix::Logic(Logic::Implies), Level::Implies),
        "<=>" => (Infix::Logic(Logic::Iff), Level::Iff),
        "|" => (Infix::Logic(Logic::Or), Level::Or),
        "&" => (Infix::Logic(Logic::And), Level::And),
        "=" | "!=" => (Infix::Relation(relation(symbol)?), Level::Equality),
        "+" => (Infix::Arithmetic(Arithmetic::Add), Level::Sum),
        "-" => (Infix::Arithmetic(Arithmetic::Subtract), Level::Sum),
        "*" => (Infix::Arithmetic(Arithmetic::Multiply), Level::Product),
        "/" => (Infix::Arithmetic(Arithmetic::Divide), Level::Product),
        "^" => (Infix::Arithmetic(Arithmetic::Power), Level::Power),
        _ => (Infix::Relation(relation(symbol)?), Level::Order),
    })
}

impl Cursor<'_> {
    pub fn expr(&mut self) -> Result<Expr> {
        let depth = self.depth;
        let test = self.above(Level::Condition)?;
        if !self.eat("?") {
            return Ok(test);
        }
        self.deepen()?;
        let then = self.expr()?;
        self.expect(":")?;
        let otherwise = self.expr()?;
        self.depth = depth;
        Ok(Expr {
            span: self.since(test.span),
            kind: ExprKind::If(Box::new([test, then, otherwise])),
        })
    }

    /// An expression whose infix operators all bind more tightly than `floor`.
    pub fn above(&mut self, floor: Level) -> Result<Expr> {
        let depth = self.depth;
        self.deepen()?;
        let mut left = self.prefixed()?;
        while let Some((op, level)) = infix(self.text(0)).filter(|&(_, level)| level > floor) {
            self.advance();
            self.deepen()?;
            let right = self.above(level)?;
            left = Expr {
                span: self.since(left.span),
                kind: ExprKind::Infix(op, Box::new([left, right])),
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn prefixed(&mut self) -> Result<Expr> {
        let start = self.here();
        let kind = if self.eat("!") {
            ExprKind::Not(Box::new(self.above(Level::Not)?))
        } else if self.eat("-") {
            ExprKind::Negate(Box::new(self.above(Level::Negation)?))
        } else if self.at("(") {
            self.between(["(", ")"], Self::path_or_expr)?.kind
        } else if let Some(operator) = self.operator()? {
            operator
        } else {
            self.atom()?
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn atom(&mut self) -> Result<ExprKind> {
        let token = self.peek(0);
        match (token.kind, token.text) {
            (Kind::Number, _) => self.number(),
            (Kind::Quoted, _) => Ok(ExprKind::Quoted(self.take_name().text)),
            (Kind::Word, "true" | "false") => Ok(ExprKind::Bool(self.advance().text == "true")),
            (Kind::Word, name) if self.at_name() && self.text(1) == "(" && self.is_call(name) => {
                self.call()
            }
            _ if self.at_name() => Ok(ExprKind::Name(self.take_name().text)),
            _ => Err(self.expected("an expression")),
        }
    }

    /// In a path, a name before a parenthesis may be a bound, as in `F<=k (s=2)`.
    fn is_call(&self, name: &str) -> bool {
        self.context != Context::Path || name == "func" || FUNCTIONS.contains(&name)
    }

    fn call(&mut self) -> Result<ExprKind> {
        let mut name = self.take_name();
        self.expect("(")?;
        if name.text == "func" {
            name = self.name()?;
            self.expect(",")?;
        }
        let arguments = self.list(",", Self::expr)?;
        self.expect(")")?;
        Ok(ExprKind::Call(name, arguments))
    }

    fn number(&mut self) -> Result<ExprKind> {
        let token = self.advance();
        let text = token.text.replace(['−', '–'], "-");
        if text.bytes().all(|c| c.is_ascii_digit()) {
            return text.parse().map(ExprKind::Int).map_err(|_| {
                Diagnostic::new(token.span, "this integer overflows 64 bits")
                    .help("add `.0` to make it a double, which is exact at any size")
            });
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (exponent, limit) =
            (exponent.parse().unwrap_or(i32::MAX), u64::from(self.limits.digits).min(1 << 30));
        let length = u64::from(exponent.unsigned_abs()).max(mantissa.len() as u64);
        self.digits += if length <= limit { length } else { 0 };
        if length > limit || self.digits > LONGEST_NUMBERS * limit.max(10_000) {
            let message = match length > limit {
                true => format!("this number has more than the limit of {limit} digits"),
                false => format!(
                    "the numbers up to here are too long together, for the limit of {limit} digits"
                ),
            };
            return Err(Diagnostic::new(token.span, message)
                .help("round, or raise the limit with `--max-digits`"));
        }
        let digits: BigInt = format!("{whole}{fraction}").parse().unwrap_or_default();
        let shift = exponent - fraction.len() as i32;
        let scale = |power: i32| BigInt::from(10).pow(power.max(0).unsigned_abs());
        Ok(ExprKind::Double(Rational::new(digits * scale(shift), scale(-shift))))
    }
}
