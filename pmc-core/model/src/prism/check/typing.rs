//! Gives expressions their types, by PRISM's rules.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;

use super::scope::{Namespace, Scope};
use crate::prism::syntax::FUNCTIONS;
use crate::prism::syntax::ast::{self, Arithmetic, ExprKind, Infix, Logic, Relation, Type};
use crate::{Expr, Kind, Rounding};

impl Type {
    fn described(self) -> &'static str {
        match self {
            Self::Bool => "a Boolean",
            Self::Int => "an integer",
            Self::Double => "a double",
        }
    }

    /// The type of a result whose operands have these two types: an integer and a double give a
    /// double.
    fn join(self, other: Self) -> Self {
        if self == other { self } else { Self::Double }
    }
}

/// Checks that `expr` can stand where `ty` is wanted. An integer can stand for a double.
pub fn conform(expr: Expr, ty: Type) -> Result<Expr> {
    let (wanted, help) = match (ty, expr.ty) {
        (wanted, found) if wanted == found => return Ok(expr),
        (Type::Double, Type::Int) => return Ok(expr),
        (Type::Bool, _) => ("a Boolean", "compare it with something, as in `x>0`"),
        (Type::Int, Type::Double) => {
            ("an integer", "round it with `floor`, `ceil` or `round`; `/` gives a double")
        }
        (Type::Int, _) => ("an integer", "turn it into one, as in `b ? 1 : 0`"),
        (Type::Double, _) => ("a number", "turn it into one, as in `b ? 1 : 0`"),
    };
    Err(Diagnostic::new(expr.span, format!("expected {wanted}, found {}", expr.ty.described()))
        .help(help))
}

impl<'a> Scope<'a> {
    /// Checks an expression that must have the type `ty`.
    pub fn typed(&mut self, expr: &'a ast::Expr, ty: Type) -> Result<Expr> {
        conform(self.expr(expr)?, ty)
    }

    /// Checks an expression that helps to decide which states there are, and so must have no
    /// parameter.
    pub fn structural(&mut self, expr: &'a ast::Expr, ty: Type, role: &str) -> Result<Expr> {
        let expr = self.expr(expr)?;
        self.refuse_params(&expr, role)?;
        conform(expr, ty)
    }

    /// Fails if `expr` has a parameter. `role` says what the expression is, as in "a guard".
    pub fn refuse_params(&self, expr: &Expr, role: &str) -> Result<()> {
        let Some(param) = expr.first_param() else { return Ok(()) };
        let name = &self.param_names[param];
        Err(Diagnostic::new(
            expr.span,
            format!("{role} depends on the run-time parameter `{name}`"),
        )
        .help(help![
            "parameters can stand in probabilities, rates, rewards and thresholds; \
             fix this one, as in ",
            Flag::Const.value(name.to_string(), Some("0.5"))
        ]))
    }

    /// Checks an expression that must be the same in every state, and known at build time.
    pub fn fixed(&mut self, expr: &'a ast::Expr, ty: Type, role: &str) -> Result<Expr> {
        uniform(self.structural(expr, ty, role)?, role)
    }

    /// Checks an expression of any type, within the limits on size and depth.
    pub fn expr(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        self.depth += 1;
        let checked = self.refuse_depth(expr.span).and_then(|()| self.expr_by_kind(expr));
        self.depth -= 1;
        self.within_limits(checked?, expr.span)
    }

    pub fn refuse_depth(&self, span: Span) -> Result<()> {
        if self.depth > self.limits.depth { Err(self.too_deep(span)) } else { Ok(()) }
    }

    /// Counts one more term, and checks the size of the expression that it is the root of.
    pub fn within_limits(&mut self, checked: Expr, span: Span) -> Result<Expr> {
        // A long fraction takes the memory and the time of many terms.
        let bits =
            if let Kind::Double(Scalar::Exact(value)) = &checked.kind { value.bits() } else { 0 };
        self.terms_left = self.terms_left.saturating_sub(1 + bits / 64 * (1 + bits / 16_384));
        let limit = self.limits.terms;
        let message = if checked.size > limit {
            format!("with its formulas written out, this has more than the limit of {limit} terms")
        } else if self.terms_left == 0 {
            format!(
                "the expressions up to here are too long together, for the limit of {limit} terms"
            )
        } else if checked.depth > self.limits.depth {
            return Err(self.too_deep(span));
        } else {
            return Ok(checked);
        };
        Err(Diagnostic::new(span, message)
            .help(help!["use fewer formulas, or raise the limit with ", Flag::MaxTerms]))
    }

    fn too_deep(&self, span: Span) -> Box<Diagnostic> {
        Diagnostic::new(
            span,
            format!(
                "with its formulas written out, this is nested deeper than the limit of {} levels",
                self.limits.depth
            ),
        )
        .help(help!["use fewer levels of formulas, or raise the limit with ", Flag::MaxDepth])
    }

    /// Does the work of `expr`, which enforces the limits.
    fn expr_by_kind(&mut self, expr: &'a ast::Expr) -> Result<Expr> {
        let span = expr.span;
        let (kind, ty) = match &expr.kind {
            ExprKind::Bool(value) => (Kind::Bool(*value), Type::Bool),
            ExprKind::Int(value) => (Kind::Int(*value), Type::Int),
            ExprKind::Double(value) => (Kind::Double(Scalar::Exact(value.clone())), Type::Double),
            ExprKind::Checked(checked) => return Ok(checked.clone()),
            ExprKind::Name(name) => return self.bare(name, span),
            ExprKind::Quoted(name) => return self.lookup(Namespace::Quoted, name, span),
            ExprKind::Not(operand) => (Kind::Not(self.typed(operand, Type::Bool)?), Type::Bool),
            ExprKind::Negate(operand) => {
                let zero = Expr::new(Kind::Int(0), Type::Int, span);
                return arithmetic(Arithmetic::Subtract, zero, self.expr(operand)?, span);
            }
            ExprKind::Infix(op, operands) => {
                return infix(*op, self.expr(&operands[0])?, self.expr(&operands[1])?, span);
            }
            ExprKind::If(parts) => {
                let test = self.typed(&parts[0], Type::Bool)?;
                let then = self.expr(&parts[1])?;
                let otherwise = self.typed(&parts[2], family(then.ty))?;
                let ty = then.ty.join(otherwise.ty);
                (Kind::If(test, then, otherwise), ty)
            }
            ExprKind::Call(name, arguments) => return self.call(name, arguments, span),
            ExprKind::Temporal(_) => return Err(super::ltl::misplaced(span)),
            ExprKind::Operator(operator) => return self.operator(operator, span),
            ExprKind::Filter(filter) => return self.filter(filter, span),
        };
        Ok(Expr::new(kind, ty, span))
    }

    fn call(
        &mut self,
        name: &'a ast::Name,
        arguments: &'a [ast::Expr],
        span: Span,
    ) -> Result<Expr> {
        let function = self.renamed(&name.text);
        if !FUNCTIONS.contains(&function) {
            let error = Diagnostic::new(name.span, format!("unknown function `{function}`"));
            return Err(error.suggest(function, FUNCTIONS));
        }
        let arguments = arguments.iter().map(|argument| self.typed(argument, Type::Double));
        let arguments = arguments.collect::<Result<Vec<_>>>()?;
        let round =
            |rounding, x: &Expr| Ok(Expr::new(Kind::Round(rounding, x.clone()), Type::Int, span));
        match (function, arguments.as_slice()) {
            ("min", all) => extreme(Arithmetic::Min, all, span),
            ("max", all) => extreme(Arithmetic::Max, all, span),
            ("floor", [x]) => round(Rounding::Floor, x),
            ("ceil", [x]) => round(Rounding::Ceil, x),
            ("round", [x]) => round(Rounding::Nearest, x),
            ("pow", [a, b]) => arithmetic(Arithmetic::Power, a.clone(), b.clone(), span),
            ("mod", [a, b]) => arithmetic(Arithmetic::Modulo, a.clone(), b.clone(), span),
            ("log", [a, b]) => arithmetic(Arithmetic::Log, a.clone(), b.clone(), span),
            _ => {
                let usage = match function {
                    "pow" => "base, exponent",
                    "mod" => "i, n",
                    "log" => "x, base",
                    _ => "x",
                };
                let message = format!("`{function}` does not take {} argument(s)", arguments.len());
                Err(Diagnostic::new(span, message).help(format!("write `{function}({usage})`")))
            }
        }
    }
}

/// `min` or `max` of one or more numbers, as a shallow tree.
fn extreme(op: Arithmetic, numbers: &[Expr], span: Span) -> Result<Expr> {
    if let [only] = numbers {
        return Ok(only.clone());
    }
    let (left, right) = numbers.split_at(numbers.len().div_ceil(2));
    arithmetic(op, extreme(op, left, span)?, extreme(op, right, span)?, span)
}

/// Checks that `expr` is the same in every state. `role` says what the expression is.
pub fn uniform(expr: Expr, role: &str) -> Result<Expr> {
    if expr.varies {
        Err(Diagnostic::new(expr.span, format!("{role} depends on the state"))
            .help("use only numbers and constants here"))
    } else {
        Ok(expr)
    }
}

/// The widest type that a value of type `ty` can be compared with.
fn family(ty: Type) -> Type {
    if ty == Type::Bool { Type::Bool } else { Type::Double }
}

fn infix(op: Infix, a: Expr, b: Expr, span: Span) -> Result<Expr> {
    let kind = match op {
        Infix::Arithmetic(op) => return arithmetic(op, a, b, span),
        Infix::Logic(op) => {
            let a = conform(a, Type::Bool)?;
            let b = conform(b, Type::Bool)?;
            match (op, &a.kind) {
                (Logic::And, Kind::Bool(false)) | (Logic::Or, Kind::Bool(true)) => a.kind.clone(),
                _ => Kind::Logic(op, a, b),
            }
        }
        Infix::Relation(op @ (Relation::Equal | Relation::NotEqual)) => {
            let b = conform(b, family(a.ty))?;
            Kind::Relation(op, a, b)
        }
        Infix::Relation(op) => {
            Kind::Relation(op, conform(a, Type::Double)?, conform(b, Type::Double)?)
        }
    };
    Ok(Expr::new(kind, Type::Bool, span))
}

fn arithmetic(op: Arithmetic, a: Expr, b: Expr, span: Span) -> Result<Expr> {
    let wanted = if op == Arithmetic::Modulo { Type::Int } else { Type::Double };
    let a = conform(a, wanted)?;
    let b = conform(b, wanted)?;
    let ty = if matches!(op, Arithmetic::Divide | Arithmetic::Log) {
        Type::Double
    } else {
        a.ty.join(b.ty)
    };
    Ok(Expr::new(Kind::Arithmetic(op, a, b), ty, span))
}
