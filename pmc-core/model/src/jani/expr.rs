//! Checks expressions. Calls are inlined, and arrays are taken apart.

use std::f64::consts::PI;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::{Interval, up};
use pmc_runtime::number::op::Unary;

use super::json::{Json, Node};
use super::names::{Env, find};
use super::reader::Reader;
use super::term::{self, int};
use super::value::{Value, conform};
use crate::prism::check::typing::uniform;
use crate::prism::syntax::ast::{Infix, Name};
use crate::{Arithmetic, Expr, Kind, Logic, Relation, Rounding, Type};

/// The operators with a "left" and a "right": as JANI spells each, and as PRISM does.
pub const BINARY: [(&str, &str, Infix); 18] = [
    ("∧", "&", Infix::Logic(Logic::And)),
    ("∨", "|", Infix::Logic(Logic::Or)),
    ("⇒", "=>", Infix::Logic(Logic::Implies)),
    ("=", "=", Infix::Relation(Relation::Equal)),
    ("≠", "!=", Infix::Relation(Relation::NotEqual)),
    ("<", "<", Infix::Relation(Relation::Less)),
    ("≤", "<=", Infix::Relation(Relation::LessOrEqual)),
    (">", ">", Infix::Relation(Relation::Greater)),
    ("≥", ">=", Infix::Relation(Relation::GreaterOrEqual)),
    ("+", "+", Infix::Arithmetic(Arithmetic::Add)),
    ("-", "-", Infix::Arithmetic(Arithmetic::Subtract)),
    ("*", "*", Infix::Arithmetic(Arithmetic::Multiply)),
    ("/", "/", Infix::Arithmetic(Arithmetic::Divide)),
    ("%", "mod", Infix::Arithmetic(Arithmetic::Modulo)),
    ("pow", "pow", Infix::Arithmetic(Arithmetic::Power)),
    ("log", "log", Infix::Arithmetic(Arithmetic::Log)),
    ("min", "min", Infix::Arithmetic(Arithmetic::Min)),
    ("max", "max", Infix::Arithmetic(Arithmetic::Max)),
];

/// The binary operator that JANI spells `op`.
pub fn binary(op: &str) -> Option<Infix> {
    BINARY.iter().find(|(jani, ..)| *jani == op).map(|&(.., infix)| infix)
}

impl<'a> Reader<'a> {
    /// Checks any expression, which may be an array.
    pub fn value(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        self.scope.depth += 1;
        let value = self.scope.refuse_depth(json.span).and_then(|()| self.value_by_kind(json, env));
        self.scope.depth -= 1;
        value
    }

    /// Checks an expression that must be a single value of type `ty`.
    pub fn typed(&mut self, json: &'a Json, ty: Type, env: &Env<'a>) -> Result<Expr> {
        conform(&self.value(json, env)?.scalar(json.span)?, ty)
    }

    /// Evaluates an integer that must be known at build time. `role` says what it is, for errors.
    pub fn whole(&mut self, json: &'a Json, role: &str, env: &Env<'a>) -> Result<i64> {
        let expr = self.typed(json, Type::Int, env)?;
        self.scope.refuse_params(&expr, role)?;
        uniform(expr, role)?.int(&[])
    }

    /// Checks the "exp" of the member `key`, as in a guard or a rate. `None` if there is no such
    /// member.
    pub fn wrapped(
        &mut self,
        object: &'a Json,
        key: &str,
        ty: Type,
        env: &Env<'a>,
    ) -> Result<Option<Expr>> {
        let Some(wrapper) = object.get(key) else { return Ok(None) };
        self.allow(wrapper, &["exp"])?;
        self.typed(wrapper.need("exp")?, ty, env).map(Some)
    }

    /// Does the work of `value`, which guards the depth of the recursion.
    fn value_by_kind(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        let span = json.span;
        let value = match &json.node {
            Node::Bool(value) => term::truth(*value, span).into(),
            Node::Number(text) => self.number(text, span)?.into(),
            Node::Text(name) => return self.spend(1, span).and_then(|()| self.named(name, env)),
            Node::Object(_) if json.get("constant").is_some() => mathematical(json)?.into(),
            Node::Object(_) if json.get("distribution").is_some() => {
                return Err(Diagnostic::new(span, "sampling from a distribution is not supported")
                    .help("give the edge a destination for each outcome"));
            }
            Node::Object(_) => self.operation(json, env)?,
            Node::Null | Node::List(_) => return Err(json.expected("an expression")),
        };
        value.map(|leaf| self.scope.within_limits(leaf.clone(), span))
    }

    fn number(&mut self, text: &str, span: Span) -> Result<Expr> {
        match text.parse() {
            Ok(whole) if whole != i64::MIN => Ok(int(whole, span)),
            _ => Ok(real(Scalar::Exact(self.decimals.read(text, span)?), span)),
        }
    }

    /// Looks a name up among the bound names, the local and global variables, and the constants, in
    /// that order.
    fn named(&mut self, Name { text, span }: &'a Name, env: &Env<'a>) -> Result<Value> {
        if let Some((_, value)) = env.bound.iter().rfind(|(name, _)| name == text) {
            return Ok(value.clone());
        }
        let locals = env.instance.map(|instance| &self.instances[instance].names);
        let visible = || locals.into_iter().chain([&self.globals]);
        match visible().find_map(|names| names.values.get(&**text)) {
            Some(entry) if env.is_step => Ok(entry.on_step.clone()),
            Some(entry) => entry.in_state.clone().ok_or_else(|| {
                Diagnostic::new(
                    *span,
                    format!("the transient variable `{text}` cannot be read here"),
                )
                .help("only edges and properties can read it")
            }),
            None if self.constants.contains_key(&**text) => {
                self.scope.bare(self.constants[&**text], *span).map(Value::from)
            }
            None => {
                let known =
                    visible().flat_map(|names| names.values.keys()).chain(self.constants.keys());
                Err(Diagnostic::new(*span, format!("unknown name `{text}`"))
                    .suggest(text, known.copied()))
            }
        }
    }

    fn operation(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        let op = json.need("op")?.name()?;
        match (op.text.as_str(), binary(&op.text)) {
            (_, Some(op)) => self.infix(json, op, env).map(Value::from),
            (op @ ("¬" | "floor" | "ceil" | "abs" | "sgn" | "trc"), _) => {
                self.unary(json, op, env).map(Value::from)
            }
            ("ite", _) => self.conditional(json, env),
            ("aa", _) => {
                let array = self.value(json.need("exp")?, env)?;
                self.element_of(&array, json, env)
            }
            ("av" | "ac", _) => self.array(json, env),
            ("call", _) => self.call(json, env),
            ("nondet", _) => {
                Err(Diagnostic::new(json.span, "a selection among reals is not supported")
                    .help("round it at once with \"trc\", or assign it to an integer as it is"))
            }
            _ => self.query(json, op, env).map(Value::from),
        }
    }

    fn infix(&mut self, json: &'a Json, op: Infix, env: &Env<'a>) -> Result<Expr> {
        self.allow(json, &["op", "left", "right"])?;
        let left = json.need("left")?;
        let right = json.need("right")?;
        let span = json.span;
        match op {
            Infix::Logic(op) => {
                let a = self.typed(left, Type::Bool, env)?;
                let (op, a) = if op == Logic::Implies { (Logic::Or, a.not()) } else { (op, a) };
                // A recursive function ends because what is not needed is not read.
                if term::known(&a) == Some(op == Logic::Or) {
                    return Ok(a);
                }
                Ok(term::join(op, &a, &self.typed(right, Type::Bool, env)?))
            }
            Infix::Relation(relation) => {
                match self.requirement(relation, [left, right], span, env)? {
                    Some(requirement) => Ok(requirement),
                    None => self.relation(relation, [left, right], span, env),
                }
            }
            Infix::Arithmetic(op) => {
                let wanted = if op == Arithmetic::Modulo { Type::Int } else { Type::Double };
                let a = self.typed(left, wanted, env)?;
                let b = self.typed(right, wanted, env)?;
                let is_real =
                    matches!(op, Arithmetic::Divide | Arithmetic::Power | Arithmetic::Log);
                let ty = if is_real || a.ty != b.ty { Type::Double } else { a.ty };
                Ok(Expr::new(Kind::Arithmetic(op, a, b), ty, span))
            }
        }
    }

    /// Checks a comparison. Two arrays are equal if all their elements are.
    fn relation(
        &mut self,
        relation: Relation,
        [left, right]: [&'a Json; 2],
        span: Span,
        env: &Env<'a>,
    ) -> Result<Expr> {
        if !matches!(relation, Relation::Equal | Relation::NotEqual) {
            let a = self.typed(left, Type::Double, env)?;
            return Ok(term::relate(relation, &a, &self.typed(right, Type::Double, env)?));
        }
        let a = self.value(left, env)?;
        let b = self.value(right, env)?;
        self.spend(a.leaves.len() - 1, span)?;
        let tests = a.zip(&b, span, |a, b| term::relate(relation, a, b))?.leaves;
        Ok(if relation == Relation::Equal {
            term::all(&tests, span)
        } else {
            term::any(&tests, span)
        })
    }

    fn unary(&mut self, json: &'a Json, op: &str, env: &Env<'a>) -> Result<Expr> {
        self.allow(json, &["op", "exp"])?;
        let exp = json.need("exp")?;
        if exp.op() == Some("nondet") && matches!(op, "trc" | "floor" | "ceil") {
            return self.rounded_selection(exp, op, env);
        }
        let x = self.typed(exp, if op == "¬" { Type::Bool } else { Type::Double }, env)?;
        let [minus, zero, one] = [-1, 0, 1].map(|number| int(number, json.span));
        let is = |relation| term::relate(relation, &x, &zero);
        let rounded = |rounding| term::round(rounding, &x);
        Ok(match op {
            "¬" => x.not(),
            "floor" => rounded(Rounding::Floor),
            "ceil" => rounded(Rounding::Ceil),
            "abs" => {
                term::apply(Arithmetic::Max, &x, &term::apply(Arithmetic::Subtract, &zero, &x))
            }
            "sgn" => term::ite(
                &is(Relation::Less),
                &minus,
                &term::ite(&is(Relation::Greater), &one, &zero),
            ),
            _ if x.ty == Type::Int => x,
            _ => {
                term::ite(&is(Relation::Less), &rounded(Rounding::Ceil), &rounded(Rounding::Floor))
            }
        })
    }

    fn conditional(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        self.allow(json, &["op", "if", "then", "else"])?;
        let then = json.need("then")?;
        let otherwise = json.need("else")?;
        let test = self.typed(json.need("if")?, Type::Bool, env)?;
        if let Some(holds) = term::known(&test) {
            return self.value(if holds { then } else { otherwise }, env);
        }
        let then = self.value(then, env)?;
        let otherwise = self.value(otherwise, env)?;
        then.zip(&otherwise, json.span, |a, b| term::ite(&test, a, b))
    }

    /// Checks the array access `json`, an "aa", whose "exp" has the value `array`.
    pub fn element_of(&mut self, array: &Value, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        self.allow(json, &["op", "exp", "index"])?;
        let index = self.typed(json.need("index")?, Type::Int, env)?;
        self.scope.refuse_params(&index, "an index")?;
        if !matches!(index.kind, Kind::Int(_)) {
            self.spend(array.leaves.len(), json.span)?;
        }
        array.at(&index, json.need("exp")?.span)?.map(|leaf| self.admit(leaf.clone()))
    }

    /// Checks an array value ("av") or an array constructor ("ac").
    fn array(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        let elements = if json.op() == Some("av") {
            self.allow(json, &["op", "elements"])?;
            json.nonempty_list("elements")?
                .iter()
                .map(|element| self.value(element, env))
                .collect::<Result<Vec<_>>>()?
        } else {
            self.allow(json, &["op", "var", "length", "exp"])?;
            let name = &json.need("var")?.name()?.text;
            let body = json.need("exp")?;
            let length = self.whole(json.need("length")?, "the length of an array", env)?;
            if length < 1 {
                return Err(Diagnostic::new(
                    json.span,
                    format!("this array has the length {length}"),
                )
                .help("give it at least one element"));
            }
            (0..length)
                .map(|index| self.value(body, &env.with(name, int(index, json.span))))
                .collect::<Result<Vec<_>>>()?
        };
        self.spend(elements.iter().map(|element| element.leaves.len()).sum(), json.span)?;
        Value::array(&elements, json.span)
    }

    /// Inlines a call: checks the function's body with its parameters bound to the arguments.
    fn call(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Value> {
        self.allow(json, &["op", "function", "args"])?;
        let name = json.need("function")?;
        let arguments = json.list("args")?;
        let is_local = |&instance: &usize| {
            name.text()
                .is_some_and(|name| self.instances[instance].names.functions.contains_key(name))
        };
        let instance = env.instance.filter(is_local);
        let function = *find(&self.names(instance).functions, name, "function")?;
        self.allow(function, &["name", "type", "parameters", "body"])?;
        let parameters = function.list("parameters")?;
        if parameters.len() != arguments.len() {
            let message = format!(
                "this function takes {} argument(s), not {}",
                parameters.len(),
                arguments.len()
            );
            return Err(Diagnostic::new(name.span, message));
        }
        let mut inner = Env { is_step: env.is_step, ..Env::of(instance) };
        for (parameter, argument) in parameters.iter().zip(arguments) {
            let value = self.of_type(argument, parameter.need("type")?, env)?;
            inner.bound.push((&parameter.need("name")?.name()?.text, value));
        }
        self.of_type(function.need("body")?, function.need("type")?, &inner)
    }
}

fn real(value: Scalar, span: Span) -> Expr {
    Expr::new(Kind::Double(value), Type::Double, span)
}

/// The constant e or π, as an enclosure.
fn mathematical(json: &Json) -> Result<Expr> {
    let Name { text, span } = json.need("constant")?.name()?;
    match text.as_str() {
        "e" => Ok(real(Scalar::ONE.unary(Unary::Exp), json.span)),
        // The float nearest to π is below π.
        "π" => Ok(real(Scalar::enclosed(Interval { low: PI, high: up(PI) }, true), json.span)),
        _ => {
            Err(Diagnostic::new(*span, format!("unknown constant `{text}`"))
                .suggest(text, ["e", "π"]))
        }
    }
}
