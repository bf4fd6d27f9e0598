//! The operators of properties. Each becomes the tree of its PRISM form, with operands that are already
//! checked, so that both languages mean and refuse the same.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};

use super::expr::{BINARY, binary};
use super::json::Json;
use super::names::Env;
use super::reader::Reader;
use super::rewards::Accumulation;
use super::term;
use super::value::conform;
use crate::prism::check::scope::Scope;
use crate::prism::syntax::ast::{self, Accrual, ExprKind, Modality, Name, OperatorKind};
use crate::{Expr, Kind, Query, Relation, Time, Type};

const MODALITIES: [(&str, Modality); 5] = [
    ("U", Modality::Until),
    ("W", Modality::WeakUntil),
    ("R", Modality::Release),
    ("F", Modality::Finally),
    ("G", Modality::Globally),
];

/// Whether `json` is a probability, an expectation or a long-run value.
pub fn is_measure(json: &Json) -> bool {
    matches!(json.op(), Some("Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax"))
}

fn modality(json: &Json) -> Option<Modality> {
    MODALITIES.iter().find(|(op, _)| json.op() == Some(*op)).map(|&(_, modality)| modality)
}

/// Whether a temporal operator stands in `json`, outside any `Pmin` or the like.
fn is_path(json: &Json) -> bool {
    let is_logic = matches!(json.op(), Some("¬" | "∧" | "∨" | "⇒" | "=" | "≠" | "ite"));
    let mut operands =
        ["right", "exp", "if", "then", "else", "left"].into_iter().filter_map(|key| json.get(key));
    modality(json).is_some() || is_logic && operands.any(is_path)
}

/// Wraps a checked expression as a leaf of a PRISM syntax tree.
pub fn checked(expr: Expr) -> ast::Expr {
    ast::Expr { span: expr.span, kind: ExprKind::Checked(expr) }
}

fn unsupported(json: &Json, what: &str, help: &str) -> Box<Diagnostic> {
    Diagnostic::new(json.span, format!("{what} is not supported")).help(help)
}

impl<'a> Reader<'a> {
    /// A property, and the part of its text that it means.
    ///
    /// JANI puts each in a filter over the initial states. Where that changes nothing it is left out, so
    /// that the property has a threshold and a policy, and can be checked on a part of the model.
    pub fn property(&mut self, json: &'a Json) -> Result<(Expr, &'a Json)> {
        self.allow(json, &["name", "expression"])?;
        let whole = json.need("expression")?;
        let env = Env { is_property: true, ..Env::default() };
        let is_initial = whole.op() == Some("filter")
            && whole.get("states").and_then(Json::op) == Some("initial");
        let (inner, ty) = match whole.get("fun").and_then(Json::text).filter(|_| is_initial) {
            Some("values") => (whole.need("values")?, None),
            Some("∀") => (whole.need("values")?, Some(Type::Bool)),
            Some("∃") if self.has_one_start => (whole.need("values")?, Some(Type::Bool)),
            Some("min" | "max" | "sum" | "avg") if self.has_one_start => {
                (whole.need("values")?, Some(Type::Double))
            }
            _ => (whole, None),
        };
        let formula = self.value(inner, &env)?.scalar(json.need("name")?.span)?;
        Ok((conform(&formula, ty.unwrap_or(formula.ty))?, inner))
    }

    /// Checks an operator that no plain expression has: it belongs in a property, or is an error.
    pub fn query(&mut self, json: &'a Json, op: &Name, env: &Env<'a>) -> Result<Expr> {
        let atom = |query| Ok(Expr::new(Kind::Query(Rc::new(query)), Type::Bool, json.span));
        let is_known =
            is_measure(json) || matches!(&*op.text, "filter" | "∀" | "∃" | "initial" | "deadlock");
        match op.text.as_str() {
            text if modality(json).is_some() => {
                Err(Diagnostic::new(op.span, format!("`{text}` stands where no path can"))
                    .help("put it in \"Pmin\", \"Pmax\", \"∀\" or \"∃\""))
            }
            text if !is_known => {
                let error =
                    Diagnostic::new(op.span, format!("the operator `{text}` is not supported"));
                Err(match BINARY.iter().find(|(_, prism, _)| *prism == text) {
                    Some((meant, ..)) => error.help(format!("JANI writes it `{meant}`")),
                    None => error.help("of JANI's extensions, pmc reads arrays, derived operators, functions, nondeterministic selection and state-exit rewards"),
                })
            }
            text if !env.is_property => {
                Err(Diagnostic::new(op.span, format!("`{text}` cannot stand here"))
                    .help("it belongs in a property, outside rewards and functions"))
            }
            "initial" => atom(Query::Initial),
            "deadlock" => atom(Query::Deadlock),
            "filter" => self.filter(json, env),
            _ => self.operator(json, None, json.span, env),
        }
    }

    /// Checks the comparison of a measure with something else, or returns `None` for any other
    /// comparison.
    ///
    /// If the other side is the same in every state, the result is one operator with a threshold.
    /// Only in that form are the thresholds 0 and 1 decided on the graph.
    pub fn requirement(
        &mut self,
        relation: Relation,
        sides: [&'a Json; 2],
        span: Span,
        env: &Env<'a>,
    ) -> Result<Option<Expr>> {
        let (measure, relation, other) = match sides.map(|side| env.is_property && is_measure(side))
        {
            [true, false] => (sides[0], relation, sides[1]),
            [false, true] => (sides[1], relation.mirrored(), sides[0]),
            _ => return Ok(None),
        };
        let other = self.typed(other, Type::Double, env)?;
        let is_beyond = |relation: Relation, end: i64| {
            term::known(&term::relate(relation, &other, &term::int(end, span))) == Some(true)
        };
        // JANI may compare with any number, but a threshold is one that the measure can take.
        let is_probability = measure.op().is_some_and(|op| op.starts_with('P'));
        let is_out_of_range =
            is_beyond(Relation::Less, 0) || (is_probability && is_beyond(Relation::Greater, 1));
        let is_threshold = !other.varies && !is_out_of_range;
        Ok(Some(if is_threshold {
            self.operator(measure, Some((relation, checked(other))), span, env)?
        } else {
            term::relate(relation, &self.typed(measure, Type::Double, env)?, &other)
        }))
    }

    /// Checks a PRISM syntax tree with the PRISM front end.
    fn check(&mut self, kind: ExprKind, span: Span) -> Result<Expr> {
        self.spend(self.rewards.len() + self.scope.param_names.len(), span)?;
        // The tree is new, so it needs a scope that lives no longer than it does.
        let tree = ast::Expr { kind, span };
        let mut scope = Scope::new(self.scope.model_type, span, self.scope.limits);
        scope.param_names.clone_from(&self.scope.param_names);
        scope.open_steps = self.scope.open_steps.clone();
        scope.reward_names = vec![None; self.rewards.len()];
        scope.depth = self.scope.depth;
        scope.expr(&tree)
    }

    fn filter(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Expr> {
        self.allow(json, &["op", "fun", "values", "states"])?;
        let Name { text, span } = json.need("fun")?.name()?;
        let values = json.need("values")?;
        let text = match text.as_str() {
            "∀" => "forall",
            "∃" => "exists",
            "values" => "state",
            same @ ("min" | "max" | "sum" | "avg" | "count" | "argmin" | "argmax") => same,
            _ => return Err(Diagnostic::new(*span, format!("unknown filter `{text}`"))),
        };
        let filter = ast::Filter {
            op: Some(Name { text: text.to_owned(), span: *span }),
            operand: checked(self.value(values, env)?.scalar(values.span)?),
            states: Some(checked(self.typed(json.need("states")?, Type::Bool, env)?)),
        };
        self.check(ExprKind::Filter(filter.into()), json.span)
    }

    /// Checks a measure or a path quantifier, with `bound` as its threshold if it has one.
    fn operator(
        &mut self,
        json: &'a Json,
        bound: Option<(Relation, ast::Expr)>,
        span: Span,
        env: &Env<'a>,
    ) -> Result<Expr> {
        let op = json.op().unwrap_or_default();
        let exp = json.need("exp")?;
        let kind = match op {
            "Emin" | "Emax" => self.expectation(json, env)?,
            "Smin" | "Smax" => self.long_run(json, env)?,
            _ => {
                self.allow(json, &["op", "exp"])?;
                let path = self.path(exp, env)?;
                match op {
                    "∀" => OperatorKind::Forall(path),
                    "∃" => OperatorKind::Exists(path),
                    _ => OperatorKind::Probability(path),
                }
            }
        };
        let maximises = is_measure(json).then(|| op.ends_with("max"));
        let operator =
            ast::Operator { condition: None, kind, maximises, bounds: Vec::from_iter(bound) };
        self.check(ExprKind::Operator(operator.into()), span)
    }

    /// Translates `Emin` or `Emax` to an `R` operator.
    fn expectation(&mut self, json: &'a Json, env: &Env<'a>) -> Result<OperatorKind> {
        self.allow(
            json,
            &[
                "op",
                "exp",
                "accumulate",
                "reach",
                "step-instant",
                "time-instant",
                "reward-instants",
            ],
        )?;
        if let Some(instants) = json.get("reward-instants") {
            return Err(unsupported(
                instants,
                "an expectation at an amount of reward",
                "use a step or a time",
            ));
        }
        // An empty list is how some tools leave it out.
        let accumulate = json.get("accumulate").filter(|list| !matches!(list.items(), Ok([])));
        let when = accumulate.map(|list| self.accumulation(list)).transpose()?;
        let instant = self.by_clock(json, ["step-instant", "time-instant"])?;
        let instant = instant.map(|instant| self.bound(instant)).transpose()?;
        let accrual = match (when, json.get("reach"), instant) {
            (Some(_), None, None) => Accrual::Total,
            (Some(_), None, Some(end)) => Accrual::Cumulative(end),
            (None, None, Some(at)) => Accrual::Instantaneous(at),
            (Some(_), Some(target), None) => {
                let right = checked(self.typed(target, Type::Bool, env)?);
                let path = ast::Temporal {
                    modality: Modality::Finally,
                    left: None,
                    right,
                    windows: Vec::new(),
                };
                Accrual::Path(ast::Expr {
                    kind: ExprKind::Temporal(path.into()),
                    span: target.span,
                })
            }
            (_, Some(target), Some(_)) => {
                return Err(unsupported(target, "a target beside an instant", "keep one of them"));
            }
            (None, _, None) => {
                return Err(unsupported(
                    json,
                    "an expectation with neither \"accumulate\" nor an instant",
                    "add one of them",
                ));
            }
        };
        let structure = self.reward(json.need("exp")?, when.unwrap_or(self.while_in_state()))?;
        Ok(OperatorKind::Reward(Some(checked(structure)), accrual))
    }

    /// Translates `Smin` or `Smax`: to `S` for a set of states, and otherwise to a long-run reward.
    fn long_run(&mut self, json: &'a Json, env: &Env<'a>) -> Result<OperatorKind> {
        self.allow(json, &["op", "exp", "accumulate"])?;
        let exp = json.need("exp")?;
        let when = match json.get("accumulate") {
            Some(list) => self.accumulation(list)?,
            None => match self.value(exp, env)?.scalar(exp.span)? {
                states if states.ty == Type::Bool => {
                    return Ok(OperatorKind::Steady(checked(states)));
                }
                _ => Accumulation { steps: true, ..self.while_in_state() },
            },
        };
        Ok(OperatorKind::Reward(Some(checked(self.reward(exp, when)?)), Accrual::LongRun))
    }

    /// Of the two `keys`, the first counts steps and the second time. Returns the member that is
    /// present. A model in discrete time takes either.
    fn by_clock(&self, json: &'a Json, keys: [&str; 2]) -> Result<Option<&'a Json>> {
        match (keys.map(|key| json.get(key)), self.scope.model_type.time()) {
            ([Some(steps), _], Time::Continuous) => Err(unsupported(
                steps,
                "a number of steps in continuous time",
                "count them in a variable, or bound the time",
            )),
            ([Some(_), Some(time)], _) => {
                Err(unsupported(time, "a time beside a number of steps", "keep the steps"))
            }
            ([steps, time], _) => Ok(steps.or(time)),
        }
    }

    /// Reads an instant, or an end of a window. A step bound that stays open until run time is kept
    /// as its name.
    fn bound(&mut self, json: &'a Json) -> Result<ast::Expr> {
        if let Some(name) = json
            .text()
            .and_then(|name| self.constants.get(name).copied())
            .filter(|name| self.scope.open_steps.contains_key(name))
        {
            return Ok(ast::Expr { kind: ExprKind::Name(name.to_owned()), span: json.span });
        }
        let ty =
            if self.scope.model_type.time() == Time::Discrete { Type::Int } else { Type::Double };
        self.typed(json, ty, &Env::default()).map(checked)
    }

    fn path(&mut self, json: &'a Json, env: &Env<'a>) -> Result<ast::Expr> {
        if !is_path(json) {
            return self.typed(json, Type::Bool, env).map(checked);
        }
        self.scope.depth += 1;
        let kind = self.scope.refuse_depth(json.span).and_then(|()| self.connective(json, env));
        self.scope.depth -= 1;
        Ok(ast::Expr { kind: kind?, span: json.span })
    }

    /// Translates the temporal or Boolean operator at the root of a path formula.
    fn connective(&mut self, json: &'a Json, env: &Env<'a>) -> Result<ExprKind> {
        let mut operand = |key: &str| self.path(json.need(key)?, env);
        Ok(match (modality(json), json.op().and_then(binary)) {
            (Some(modality), _) => {
                let is_unary = matches!(modality, Modality::Finally | Modality::Globally);
                let left = (!is_unary).then(|| operand("left")).transpose()?;
                let right = operand(if is_unary { "exp" } else { "right" })?;
                self.allow(
                    json,
                    &["op", "exp", "left", "right", "step-bounds", "time-bounds", "reward-bounds"],
                )?;
                ExprKind::Temporal(
                    ast::Temporal { modality, left, right, windows: self.windows(json)? }.into(),
                )
            }
            (_, Some(op)) => ExprKind::Infix(op, [operand("left")?, operand("right")?].into()),
            _ if json.op() == Some("¬") => ExprKind::Not(operand("exp")?.into()),
            _ => ExprKind::If([operand("if")?, operand("then")?, operand("else")?].into()),
        })
    }

    /// The bounds of a temporal operator, on steps or time and on rewards.
    fn windows(&mut self, json: &'a Json) -> Result<Vec<ast::Window>> {
        let plain = self.by_clock(json, ["step-bounds", "time-bounds"])?;
        let mut windows =
            Vec::from_iter(plain.map(|bounds| self.window(bounds, None)).transpose()?);
        for bound in json.list("reward-bounds")? {
            self.allow(bound, &["exp", "accumulate", "bounds"])?;
            let when = self.accumulation(bound.need("accumulate")?)?;
            let structure = checked(self.reward(bound.need("exp")?, when)?);
            windows.push(self.window(bound.need("bounds")?, Some(structure))?);
        }
        Ok(windows)
    }

    fn window(&mut self, json: &'a Json, reward: Option<ast::Expr>) -> Result<ast::Window> {
        self.allow(json, &["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let mut end = |key: &str| -> Result<Option<ast::Endpoint>> {
            let strict = json.flag(&format!("{key}-exclusive"))?;
            let value = json.get(key).map(|end| self.bound(end)).transpose()?;
            Ok(value.map(|value| ast::Endpoint { value: value.into(), strict }))
        };
        Ok(ast::Window { reward, lower: end("lower")?, upper: end("upper")?, span: json.span })
    }
}
