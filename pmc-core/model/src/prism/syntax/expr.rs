//! Expressions, with PRISM's precedence.

use pmc_base::diagnostic::{Diagnostic, Result};

use super::ast::{Arithmetic, Expr, ExprKind, Infix, Logic, Relation};
use super::cursor::{Context, Cursor};
use super::keywords::FUNCTIONS;
use super::lexer::Kind;

/// Precedence levels, from the loosest binding to the tightest. `=>` and `^` group to the right, as
/// in PRISM's parser, and the others to the left. `%` is Storm's, and binds as it does there.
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
    Remainder,
    Power,
    Negation,
}

/// A chain of one associative operator is cut into runs of this length, which are joined pairwise. So
/// a list that a program wrote is a shallow tree, however long it is.
const RUN: usize = 64;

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
        "%" => (Infix::Arithmetic(Arithmetic::Modulo), Level::Remainder),
        "^" => (Infix::Arithmetic(Arithmetic::Power), Level::Power),
        _ => (Infix::Relation(relation(symbol)?), Level::Order),
    })
}

/// The operator that joins the runs of a long chain, if the level has one.
fn associative(level: Level) -> Option<Infix> {
    Some(match level {
        Level::Or => Infix::Logic(Logic::Or),
        Level::And => Infix::Logic(Logic::And),
        Level::Sum => Infix::Arithmetic(Arithmetic::Add),
        Level::Product => Infix::Arithmetic(Arithmetic::Multiply),
        _ => return None,
    })
}

fn joined(op: Infix, left: Expr, right: Expr) -> Expr {
    Expr { span: left.span.to(right.span), kind: ExprKind::Infix(op, Box::new([left, right])) }
}

/// `0-x` or `1/x`: the start of a run whose first operand `x` is subtracted or divided by.
fn inverted(op: Infix, x: Expr) -> Expr {
    let neutral = ExprKind::Int((op == Infix::Arithmetic(Arithmetic::Divide)).into());
    joined(op, Expr { kind: neutral, span: x.span }, x)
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
        while let Some((op, level)) = self.next_infix().filter(|&(_, level)| level > floor) {
            left = match level {
                Level::Implies | Level::Power => self.grouped_right(left, op, level)?,
                _ => self.grouped_left(left, level)?,
            };
        }
        self.depth = depth;
        Ok(left)
    }

    fn next_infix(&self) -> Option<(Infix, Level)> {
        // A `%` without a second operand means per cent, which has a message of its own.
        let has_operand = matches!(self.peek(1).kind, Kind::Word | Kind::Number)
            || matches!(self.text(1), "(" | "-");
        infix(self.text(0)).filter(|_| !self.at("%") || has_operand)
    }

    /// Parses the rest of a chain of `op` after its first operand, and groups it to the right.
    fn grouped_right(&mut self, mut last: Expr, op: Infix, level: Level) -> Result<Expr> {
        let symbol = self.text(0);
        let start = last.span;
        let mut earlier = Vec::new();
        while self.eat(symbol) {
            self.deepen()?;
            earlier.push(std::mem::replace(&mut last, self.above(level)?));
        }
        if earlier.len() > 1 {
            let reading =
                format!("`a {symbol} b {symbol} c` is read as `a {symbol} (b {symbol} c)`");
            self.warn_of_grouping(self.since(start), &reading);
        }
        Ok(earlier.into_iter().rfold(last, |right, left| joined(op, left, right)))
    }

    /// Parses the rest of a chain of operators at `level` after its first operand, and groups it to
    /// the left within runs of `RUN` operands.
    fn grouped_left(&mut self, mut run: Expr, level: Level) -> Result<Expr> {
        let join = associative(level);
        let depth = self.depth;
        let mut runs = Vec::new();
        let mut length = 0;
        while let Some((op, _)) = self.next_infix().filter(|&(_, next_level)| next_level == level) {
            self.advance();
            self.deepen()?;
            let right = self.above(level)?;
            if level == Level::Product && Self::is_bare_remainder(&right) {
                self.warn_of_grouping(right.span, "`a * b % c` is read as `a * (b % c)`");
            }
            length += 1;
            run = match join.filter(|_| length % RUN == 0) {
                None => joined(op, run, right),
                Some(join) => {
                    runs.push(run);
                    self.depth = depth;
                    if op == join { right } else { inverted(op, right) }
                }
            };
        }
        runs.push(run);
        while let Some(join) = join.filter(|_| runs.len() > 1) {
            let mut rest = std::mem::take(&mut runs).into_iter();
            while let Some(left) = rest.next() {
                runs.push(rest.next().into_iter().fold(left, |a, b| joined(join, a, b)));
            }
        }
        Ok(runs.swap_remove(0))
    }

    /// Whether `expr` is `a % b` without parentheses around it.
    fn is_bare_remainder(expr: &Expr) -> bool {
        matches!(&expr.kind, ExprKind::Infix(Infix::Arithmetic(Arithmetic::Modulo), operands)
            if operands[0].span.start == expr.span.start)
    }

    /// Parses an operand of an infix operator, with any `!` or `-` before it.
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
        self.refuse_unsupported_expression()?;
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

    /// Whether `name` before a parenthesis is a function. In a path it may be a bound instead, as
    /// in `F<=k (s=2)`.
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
        self.decimals.read(&text, token.span).map(ExprKind::Double)
    }
}
