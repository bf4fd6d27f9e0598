//! The operators of the property language: `P`, `S`, `R`, `T`, `E`, `A`, `filter`, and paths.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result};

use super::ast::{
    Accrual, Endpoint, Expr, ExprKind, Filter, Modality, Operator, OperatorKind, Relation,
    Temporal, Window,
};
use super::cursor::{Context, Cursor};
use super::expr::relation;
use super::lexer::Kind;

/// The most tokens to look ahead. Nested operators each look ahead again, which would otherwise
/// take quadratic time.
const MAX_THRESHOLD_TOKENS: usize = 4_000;

impl Cursor<'_> {
    /// The operator that starts here, if one does.
    pub fn operator(&mut self) -> Result<Option<ExprKind>> {
        if self.context == Context::Model || self.peek(0).kind != Kind::Word {
            return Ok(None);
        }
        let word = self.text(0);
        let letter = word.strip_suffix("min").or(word.strip_suffix("max")).unwrap_or(word);
        let in_path = self.context == Context::Path;
        Ok(Some(match (word, letter) {
            ("X", _) if in_path => self.temporal(Modality::Next, None)?,
            ("F", _) if in_path => self.temporal(Modality::Finally, None)?,
            ("G", _) if in_path => self.temporal(Modality::Globally, None)?,
            ("filter", _) if self.text(1) == "(" => self.filter()?,
            ("E" | "A", _) if self.text(1) == "[" => self.quantity(word)?,
            (_, "P" | "S" | "LRA" | "R" | "T") if self.opens_operator() => self.quantity(letter)?,
            _ => return Ok(None),
        }))
    }

    /// Tells an operator from a constant or a variable of the same name, as in `I=T {x=0}` and
    /// `F<=T max(x,y)=1`.
    fn opens_operator(&self) -> bool {
        match (self.text(1), self.text(2)) {
            ("=", "?") | ("[", "exp") => true,
            ("min" | "max", next) => next != "(",
            ("[", _) => self.has_interval(1),
            ("{", _) => self.text(0).starts_with('R'),
            (symbol, _) => relation(symbol).is_some() && self.has_threshold(),
        }
    }

    /// Whether a threshold and `[` follow the relation, which tells `T<5 [ F done ]` from `T<5`.
    /// Outside parentheses, a threshold has only arithmetic, except in the test of a `?:`.
    fn has_threshold(&self) -> bool {
        let mut open = 0_usize;
        let mut is_in_test = false;
        for ahead in 2..MAX_THRESHOLD_TOKENS {
            let kind = self.peek(ahead).kind;
            let next = self.text(ahead + 1);
            match (kind, self.text(ahead)) {
                (_, "[") => return open == 0 && !is_in_test,
                (_, "(") => open += 1,
                (_, ")") if open > 0 => open -= 1,
                (Kind::End, _) | (_, "U" | "W" | "R" | "F" | "G" | "X" | "E" | "A") => break,
                (_, "P" | "Pmin" | "Pmax" | "S") if relation(next).is_some() => break,
                _ if kind != Kind::Symbol || open > 0 => {}
                (_, "+" | "-" | "*" | "/" | "%" | "^" | ":") => {}
                (_, "?") if self.text(ahead - 1) != "=" => is_in_test = false,
                (_, "!" | "&" | "|" | "=>" | "<=>") => is_in_test = true,
                (_, symbol) if relation(symbol).is_some() => is_in_test = true,
                _ => break,
            }
        }
        false
    }

    /// Parses an operator with brackets, whose name without `min` or `max` is `letter`. The older
    /// form of a filter, with `{states}` inside the brackets, is read here too.
    fn quantity(&mut self, letter: &str) -> Result<ExprKind> {
        let suffix = &self.text(0)[letter.len()..];
        let start = self.advance().span;
        if self.at("[")
            && self.text(1) == "exp"
            && self.text(2) == "]"
            && matches!(letter, "R" | "T")
        {
            self.between(["[", "]"], |cursor| cursor.expect("exp"))?;
        }
        self.refuse_discount()?;
        let structure =
            (letter == "R" && self.at("{")).then(|| self.between(["{", "}"], Self::expr));
        let structure = structure.transpose()?;
        self.refuse_discount()?;
        let maximises = [("min", false), ("max", true)]
            .into_iter()
            .find(|(word, _)| suffix == *word || self.eat(word))
            .map(|(_, maximises)| maximises);
        let bounds = if matches!(letter, "E" | "A") { Vec::new() } else { self.bounds()? };
        self.expect("[")?;
        let outer = std::mem::replace(&mut self.context, Context::Path);
        let first = self.text(0);
        let kind = match letter {
            "P" => OperatorKind::Probability(self.path_or_expr()?),
            "S" | "LRA" => OperatorKind::Steady(self.path_or_expr()?),
            "R" => OperatorKind::Reward(structure, self.accrual()?),
            "T" => OperatorKind::Time(self.path_or_expr()?),
            "E" => OperatorKind::Exists(self.path_or_expr()?),
            _ => OperatorKind::Forall(self.path_or_expr()?),
        };
        let is_conditional =
            matches!(letter, "P" | "R" | "T") && self.at("||") && self.has_temporal_ahead();
        let condition =
            (is_conditional && self.eat("||")).then(|| self.path_or_expr()).transpose()?;
        if !self.at("]") && !self.at("{") {
            self.refuse_discount()?;
            return Err(match first {
                "f" | "g" | "x" | "c" | "i" => self.expected_as(
                    "`]`",
                    format!("operators are upper case: write `{}`", first.to_uppercase()),
                ),
                _ => self.expected("`]`"),
            });
        }
        self.context = outer;
        let operator =
            ExprKind::Operator(Box::new(Operator { condition, kind, maximises, bounds }));
        if self.eat("]") {
            return Ok(operator);
        }
        let states = Some(self.between(["{", "}"], Self::expr)?);
        let mut op = self.at("{").then(|| self.between(["{", "}"], Self::name)).transpose()?;
        if let Some(op) = op.as_mut().filter(|_| self.at("{")) {
            self.between(["{", "}"], Self::name)?;
            op.text = "range".to_owned();
        }
        self.expect("]")?;
        let operand = Expr { kind: operator, span: self.since(start) };
        Ok(ExprKind::Filter(Box::new(Filter { op, operand, states })))
    }

    /// Tells the `||` before a condition from an "or" that is written as in C.
    fn has_temporal_ahead(&self) -> bool {
        let is_inside = |&ahead: &usize| {
            self.peek(ahead).kind != Kind::End && !matches!(self.text(ahead), "]" | ";")
        };
        (1..MAX_THRESHOLD_TOKENS)
            .take_while(is_inside)
            .map(|ahead| self.text(ahead))
            .any(|text| matches!(text, "X" | "F" | "G" | "U" | "W" | "R"))
    }

    /// Whether an interval of thresholds and the operator's bracket, `[a,b] [`, start `ahead`
    /// tokens from here.
    fn has_interval(&self, ahead: usize) -> bool {
        let end =
            (ahead + 1..MAX_THRESHOLD_TOKENS).find(|&at| matches!(self.text(at), "[" | "]" | ""));
        self.text(ahead) == "["
            && end.is_some_and(|end| self.text(end) == "]" && self.text(end + 1) == "[")
    }

    /// Parses the thresholds of an operator: none for `=?`, one for a comparison, and two for an
    /// interval.
    fn bounds(&mut self) -> Result<Vec<(Relation, Expr)>> {
        if self.has_interval(0) {
            let [lower, upper] = self.interval()?;
            return Ok(vec![(Relation::GreaterOrEqual, lower), (Relation::LessOrEqual, upper)]);
        }
        let Some(relation) = relation(self.text(0)) else {
            return Err(self.expected("`=?` or a comparison such as `<=0.01`"));
        };
        self.advance();
        if relation == Relation::Equal && self.eat("?") {
            return Ok(Vec::new());
        }
        Ok(vec![(relation, self.expr()?)])
    }

    fn interval(&mut self) -> Result<[Expr; 2]> {
        self.between(["[", "]"], |cursor| {
            let lower = cursor.expr()?;
            cursor.expect(",")?;
            Ok([lower, cursor.expr()?])
        })
    }

    /// Parses what stands between the brackets of an `R`.
    fn accrual(&mut self) -> Result<Accrual> {
        self.refuse_discount()?;
        let word = self.text(0);
        let next = self.text(1);
        let is_alone = matches!(next, "]" | "{") || self.starts_formula(1);
        let accrual = match (word, next) {
            ("C", "<=") | ("I", "=") => {
                self.advance();
                self.advance();
                if word == "C" {
                    Accrual::Cumulative(self.expr()?)
                } else {
                    Accrual::Instantaneous(self.expr()?)
                }
            }
            ("C", "[") => {
                self.advance();
                Accrual::Between(self.window()?)
            }
            ("C" | "S" | "LRA", _) if is_alone => {
                self.advance();
                if word == "C" { Accrual::Total } else { Accrual::LongRun }
            }
            _ => return Ok(Accrual::Path(self.path_or_expr()?)),
        };
        Ok(if self.starts_formula(0) {
            Accrual::Where(self.expr()?, accrual.into())
        } else {
            accrual
        })
    }

    /// Whether the token `ahead` tokens from here can only be the start of a new formula.
    fn starts_formula(&self, ahead: usize) -> bool {
        match (self.peek(ahead).kind, self.text(ahead)) {
            (Kind::End, _) | (Kind::Word, "U" | "W") => false,
            (Kind::Symbol, symbol) => matches!(symbol, "(" | "!"),
            _ => true,
        }
    }

    fn filter(&mut self) -> Result<ExprKind> {
        self.advance();
        self.expect("(")?;
        let mut op =
            if self.peek(0).kind == Kind::Symbol { self.take_name() } else { self.name()? };
        for (symbol, word) in [("+", "sum"), ("&", "forall"), ("|", "exists")] {
            op.text = op.text.replace(symbol, word);
        }
        self.expect(",")?;
        let operand = self.expr()?;
        let states = self.eat(",").then(|| self.expr()).transpose()?;
        self.expect(")")?;
        Ok(ExprKind::Filter(Box::new(Filter { op: Some(op), operand, states })))
    }

    /// An expression, or in a path also `a U b` and its like, which bind most loosely.
    pub fn path_or_expr(&mut self) -> Result<Expr> {
        let left = self.expr()?;
        let Some(modality) = self.infix_modality() else { return Ok(left) };
        let depth = self.depth;
        self.deepen()?;
        let start = left.span;
        let path = Expr { kind: self.temporal(modality, Some(left))?, span: self.since(start) };
        self.depth = depth;
        if self.infix_modality().is_some() {
            let message =
                format!("it is not clear what the left side of this `{}` is", self.text(0));
            return Err(Diagnostic::new(self.here(), message)
                .help("add parentheses: `a U (b U c)` and `(a U b) U c` differ"));
        }
        Ok(path)
    }

    fn infix_modality(&self) -> Option<Modality> {
        match self.text(0) {
            _ if self.context != Context::Path => None,
            "U" => Some(Modality::Until),
            "W" => Some(Modality::WeakUntil),
            "R" => Some(Modality::Release),
            _ => None,
        }
    }

    /// Parses a temporal operator from its keyword on: its bounds, and its right operand.
    fn temporal(&mut self, modality: Modality, left: Option<Expr>) -> Result<ExprKind> {
        self.advance();
        let bounded = matches!(self.text(0), "<" | "<=" | ">" | ">=" | "=" | "[" | "{" | "^");
        let windows = if !bounded {
            Vec::new()
        } else if self.eat("^") {
            self.between(["{", "}"], |cursor| cursor.list(",", Self::named_window))?
        } else {
            self.list(",", Self::window)?
        };
        Ok(ExprKind::Temporal(Box::new(Temporal { modality, left, right: self.expr()?, windows })))
    }

    /// Parses one of the bounds in `^{rew{"energy"}<=40, steps<=10}`.
    fn named_window(&mut self) -> Result<Window> {
        let is_reward = self.at("rew") && self.text(1) == "{";
        if !is_reward && !self.at("steps") && !self.at("time") {
            return Err(self.expected("`rew{\"name\"}`, `steps` or `time`"));
        }
        self.advance();
        self.window()
    }

    /// Parses a bound such as `<=10`, `[2,5]` or `{"energy"}<=40`.
    fn window(&mut self) -> Result<Window> {
        let start = self.here();
        let reward = self.at("{").then(|| self.between(["{", "}"], Self::expr)).transpose()?;
        let closed = |value| Some(Endpoint { value: Rc::new(value), strict: false });
        let (lower, upper) = if self.at("[") {
            let [lower, upper] = self.interval()?;
            (closed(lower), closed(upper))
        } else {
            let Some(relation) = relation(self.text(0)).filter(|&r| r != Relation::NotEqual) else {
                let mut error = self.expected("a bound such as `<=10` or `[2,5]`");
                error.span = start.to(error.span);
                return Err(error);
            };
            self.advance();
            let strict = matches!(relation, Relation::Less | Relation::Greater);
            let end = Some(Endpoint { value: Rc::new(self.expr()?), strict });
            match relation {
                Relation::Less | Relation::LessOrEqual => (None, end),
                Relation::Greater | Relation::GreaterOrEqual => (end, None),
                _ => (end.clone(), end),
            }
        };
        Ok(Window { reward, lower, upper, span: self.since(start) })
    }
}
