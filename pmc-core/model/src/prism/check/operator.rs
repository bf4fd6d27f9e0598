//! Checks the operators of properties, and brings paths into one shape.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::scalar::Scalar;

use super::ltl::is_temporal;
use super::scope::{Namespace, Scope};
use super::typing::{conform, uniform};
use crate::prism::syntax::ast::{self, ExprKind, Modality, OperatorKind, Relation, Type};
use crate::{Accrual, Expr, Filter, Kind, Measure, Path, Query, RewardBound, Shape, Window};
use crate::{ModelType, Time};

const FILTERS: [(&str, Filter); 11] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("count", Filter::Count),
    ("sum", Filter::Sum),
    ("avg", Filter::Average),
    ("first", Filter::First),
    ("state", Filter::State),
    ("forall", Filter::Forall),
    ("exists", Filter::Exists),
];

/// Whether the operands of a temporal operator are state formulas.
fn is_simple(temporal: &ast::Temporal) -> bool {
    !temporal.left.iter().chain([&temporal.right]).any(is_temporal)
}

fn query(query: Query, ty: Type, span: Span) -> Expr {
    Expr::new(Kind::Query(Rc::new(query)), ty, span)
}

impl<'a> Scope<'a> {
    /// Checks a `P`, `S`, `R`, `T`, `E` or `A`. An interval of thresholds becomes the conjunction
    /// of two comparisons.
    pub fn operator(&mut self, operator: &'a ast::Operator, span: Span) -> Result<Expr> {
        let [lower, upper] = &operator.bounds[..] else {
            return self.compared(operator, operator.bounds.first(), span);
        };
        let [low, high] = [lower, upper].map(|(_, end)| self.typed(end, Type::Double));
        let low = low?;
        let high = high?;
        if low.is_constant()
            && high.is_constant()
            && low.scalar(&[])?.compare(&high.scalar(&[])?).is_some_and(|order| order.is_gt())
        {
            return Err(Diagnostic::new(low.span.to(high.span), "this interval is empty")
                .help("its end must not come before its start"));
        }
        let above_lower = self.compared(operator, Some(lower), span)?;
        let below_upper = self.compared(operator, Some(upper), span)?;
        Ok(above_lower.and(&below_upper))
    }

    /// Checks an operator with one threshold, or with none.
    fn compared(
        &mut self,
        operator: &'a ast::Operator,
        bound: Option<&'a (Relation, ast::Expr)>,
        span: Span,
    ) -> Result<Expr> {
        if let OperatorKind::Time(path) = &operator.kind {
            self.require_path(path)?;
        }
        let measure = match &operator.kind {
            OperatorKind::Exists(path) => {
                return Ok(query(Query::Exists(self.path(path)?), Type::Bool, span));
            }
            OperatorKind::Forall(path) => {
                let path = self.path(path)?;
                let counterexample = Path { negated: !path.negated, ..path };
                return Ok(query(Query::Exists(counterexample), Type::Bool, span).not());
            }
            OperatorKind::Probability(path) if operator.condition.is_some() => {
                Measure::Probability(self.general(path)?)
            }
            OperatorKind::Probability(path) => Measure::Probability(self.path(path)?),
            OperatorKind::Steady(states) => Measure::Steady(self.typed(states, Type::Bool)?),
            OperatorKind::Time(path) => Measure::Reward(None, self.reaching(path)?),
            OperatorKind::Reward(structure, accrual) => Measure::Reward(
                Some(self.structure(structure.as_ref(), span)?),
                self.accrual(accrual)?,
            ),
        };
        let measure = match &operator.condition {
            Some(condition) => self.given(measure, condition)?,
            None => measure,
        };
        if self.model_type.has_choices()
            && operator.maximises.is_none()
            && matches!(operator.bounds[..], [(Relation::Equal | Relation::NotEqual, _)])
        {
            return Err(Diagnostic::new(span, "this depends on how choices are made")
                .help("add `min` or `max`"));
        }
        // A bound must hold for every scheduler. A chain has only one, so `min` and `max` change nothing.
        let implied =
            bound.map(|(relation, _)| matches!(relation, Relation::Less | Relation::LessOrEqual));
        let measure = Rc::new(match operator.maximises.or(implied) {
            Some(maximises) if self.model_type.has_choices() => {
                Measure::Best(maximises, Box::new(measure))
            }
            _ => measure,
        });
        let Some((relation, bound)) = bound else {
            return Ok(query(Query::Value(measure), Type::Double, span));
        };
        let bound = uniform(self.typed(bound, Type::Double)?, "a threshold")?;
        if bound.is_constant() {
            let value = bound.scalar(&[])?;
            let at_least =
                |a: &Scalar, b: &Scalar| a.compare_loosely(b).is_some_and(|order| order.is_ge());
            if measure.is_probability()
                && !(at_least(&value, &Scalar::ZERO) && at_least(&Scalar::ONE, &value))
            {
                return Err(Diagnostic::new(
                    bound.span,
                    format!("the threshold {value} is not a probability"),
                )
                .help("give a number from 0 to 1"));
            } else if !at_least(&value, &Scalar::ZERO) {
                return Err(Diagnostic::new(
                    bound.span,
                    format!("the threshold {value} is not a reward"),
                )
                .help("give a number that is not negative"));
            }
        }
        Ok(query(Query::Bounded(measure, *relation, bound), Type::Bool, span))
    }

    /// Puts a measure under the `condition` that follows `||`.
    fn given(&mut self, measure: Measure, condition: &'a ast::Expr) -> Result<Measure> {
        let refuse =
            |message: &str, help: &str| Err(Diagnostic::new(condition.span, message).help(help));
        if self.model_type.has_choices() {
            return refuse(
                "a condition is not supported in a model with choices",
                "fix the choices, and make it a chain",
            );
        } else if !matches!(
            measure,
            Measure::Probability(_) | Measure::Reward(_, Accrual::Until(_))
        ) {
            return refuse(
                "this reward takes no condition",
                "a condition can follow a path, or the `F target` of a reward",
            );
        }
        Ok(Measure::Given(measure.into(), self.ltl(condition)?))
    }

    /// The index of the reward structure with this name or number. Without either, the first is
    /// meant.
    fn structure(&mut self, name: Option<&'a ast::Expr>, span: Span) -> Result<usize> {
        let count = self.reward_names.len();
        let Some(name) = name else {
            if count == 0 {
                return Err(Diagnostic::new(span, "the model has no reward structure")
                    .help("add `rewards ... endrewards`, or count steps with `T=? [ F goal ]`"));
            }
            return Ok(0);
        };
        if let ExprKind::Quoted(text) = &name.kind {
            return self
                .reward_names
                .iter()
                .position(|known| known.as_ref() == Some(text))
                .ok_or_else(|| {
                    Diagnostic::new(name.span, format!("unknown reward structure \"{text}\""))
                        .suggest(text, self.reward_names.iter().flatten().map(String::as_str))
                });
        }
        if let ExprKind::Name(text) = &name.kind
            && !self.is_declared(Namespace::Bare, text)
            && self.reward_names.iter().flatten().any(|known| known == text)
        {
            return Err(Diagnostic::new(name.span, "the name of a reward structure takes quotes")
                .help(format!("write `\"{text}\"`")));
        }
        let index = self.fixed(name, Type::Int, "the number of a reward structure")?.int(&[])?;
        usize::try_from(index - 1).ok().filter(|&index| index < count).ok_or_else(|| {
            Diagnostic::new(name.span, format!("unknown reward structure {index}"))
                .help(format!("they are counted from 1, and the model has {count}"))
        })
    }

    fn accrual(&mut self, accrual: &'a ast::Accrual) -> Result<Accrual> {
        Ok(match accrual {
            ast::Accrual::Path(path) => self.reaching(path)?,
            ast::Accrual::Cumulative(end) => Accrual::Cumulative(self.duration(end)?),
            ast::Accrual::Instantaneous(at) => Accrual::Instantaneous(self.duration(at)?),
            ast::Accrual::Between(window) => match self.window(window)? {
                _ if self.model_type == ModelType::Ma => {
                    return Err(Diagnostic::new(window.span, "`C` takes no interval in an `ma`")
                        .help("write `C<=t`"));
                }
                Window { lower: Some(start), upper: Some(end), .. } => Accrual::Between(start, end),
                _ => return Err(Diagnostic::internal(window.span, "an interval has two ends")),
            },
            ast::Accrual::Where(formula, accrual) => {
                Accrual::Where(self.typed(formula, Type::Bool)?, self.accrual(accrual)?.into())
            }
            ast::Accrual::Total => Accrual::Total,
            ast::Accrual::LongRun => Accrual::LongRun,
        })
    }

    /// Checks the bound of `C<=` or `I=`, which may be a step bound that stays open until run time.
    fn duration(&mut self, end: &'a ast::Expr) -> Result<Expr> {
        self.open_bound(end, 0).map_or_else(|| self.instant(end, 0), Ok)
    }

    /// Checks the path up to which a reward accumulates: `F target`, or else a formula of LTL.
    fn reaching(&mut self, path: &'a ast::Expr) -> Result<Accrual> {
        if let ExprKind::Temporal(temporal) = &path.kind
            && is_simple(temporal)
            && temporal.windows.is_empty()
        {
            let left =
                temporal.left.as_ref().map(|left| self.typed(left, Type::Bool)).transpose()?;
            let goes_on = left.is_none_or(|left| matches!(left.kind, Kind::Bool(true)));
            if goes_on && matches!(temporal.modality, Modality::Finally | Modality::Until) {
                return Ok(Accrual::Until(self.typed(&temporal.right, Type::Bool)?));
            }
        }
        Ok(Accrual::Satisfied(self.ltl(path)?))
    }

    /// Checks a path as a formula of LTL, whatever its shape.
    fn general(&mut self, path: &'a ast::Expr) -> Result<Path> {
        let shape = Shape::Ltl(self.ltl(path)?);
        Ok(Path {
            negated: false,
            shape,
            invariant: None,
            window: Window::default(),
            reward_bound: None,
        })
    }

    /// Checks a path. A single temporal operator becomes a next or an until, perhaps negated, and
    /// anything else LTL.
    fn path(&mut self, path: &'a ast::Expr) -> Result<Path> {
        let temporal = match &path.kind {
            ExprKind::Temporal(temporal) if is_simple(temporal) => temporal,
            ExprKind::Not(inner) => {
                return self.path(inner).map(|path| Path { negated: !path.negated, ..path });
            }
            // An `ma` has no LTL, but a path that is a state formula φ is also `false U φ`.
            _ if self.model_type == ModelType::Ma && !is_temporal(path) => {
                let never = Expr::new(Kind::Bool(false), Type::Bool, path.span);
                let shape = Shape::Until(never, self.typed(path, Type::Bool)?);
                return Ok(Path {
                    negated: false,
                    shape,
                    invariant: None,
                    window: Window::default(),
                    reward_bound: None,
                });
            }
            _ => return self.general(path),
        };
        let right = self.typed(&temporal.right, Type::Bool)?;
        let left = match &temporal.left {
            Some(left) => self.typed(left, Type::Bool)?,
            None => {
                Expr::new(Kind::Bool(temporal.modality == Modality::Finally), Type::Bool, path.span)
            }
        };
        let opens_late = temporal.windows.iter().any(|window| window.lower.is_some());
        let invariant = (temporal.modality == Modality::WeakUntil && opens_late)
            .then(|| Box::new(left.clone()));
        let (negated, shape) = match temporal.modality {
            Modality::Next => (false, Shape::Next(right)),
            Modality::Finally | Modality::Until => (false, Shape::Until(left, right)),
            Modality::Globally | Modality::Release => (true, Shape::Until(left.not(), right.not())),
            Modality::WeakUntil => {
                (true, Shape::Until(left.and(&right.not()), left.not().and(&right.not())))
            }
        };
        let (window, reward_bound) = self.path_bounds(temporal, &shape, invariant.is_some())?;
        Ok(Path { negated, shape, invariant, window, reward_bound })
    }

    /// Checks the bounds of a single temporal operator: its window on steps or time, and its bound on a reward.
    fn path_bounds(
        &mut self,
        temporal: &'a ast::Temporal,
        shape: &Shape,
        has_invariant: bool,
    ) -> Result<(Window, Option<Box<RewardBound>>)> {
        let mut window = None;
        let mut reward_bound = None;
        for bound in &temporal.windows {
            let refuse =
                |message: &str, help: &str| Err(Diagnostic::new(bound.span, message).help(help));
            let is_discrete = self.model_type.time() == Time::Discrete;
            let is_next = matches!(shape, Shape::Next(_));
            match &bound.reward {
                None if is_next && is_discrete => {
                    return refuse(
                        "`X` takes no bound in discrete time",
                        "for the state after k steps, write `F=k`",
                    );
                }
                None if window.is_none() => {
                    // Only a plain upper bound is the count of one loop.
                    let end = bound
                        .upper
                        .as_ref()
                        .filter(|_| bound.lower.is_none() && temporal.windows.len() == 1);
                    window = Some(
                        match end
                            .and_then(|end| self.open_bound(&end.value, -i64::from(end.strict)))
                        {
                            upper @ Some(_) => Window { upper, ..Window::default() },
                            None => self.window(bound)?,
                        },
                    );
                }
                Some(_) if (is_next && is_discrete) || self.model_type == ModelType::Ma => {
                    return refuse(
                        "a bound on a reward is not supported here",
                        "it can stand on `F`, `G`, `U`, `W` and `R`, in a `dtmc`, a `ctmc` or an `mdp`, and on `X` in a `ctmc`",
                    );
                }
                Some(_) if is_discrete && has_invariant => {
                    return refuse(
                        "a bound on a reward is not supported here",
                        "with one, `W` takes only upper bounds",
                    );
                }
                Some(name) if reward_bound.is_none() => {
                    let structure = self.structure(Some(name), bound.span)?;
                    let span = bound.span;
                    reward_bound =
                        Some(RewardBound { structure, window: self.window(bound)?, span }.into());
                }
                _ => {
                    return refuse(
                        "a path takes one bound on time and one on a reward",
                        "join two ends in an interval, as in `F[2,10]`",
                    );
                }
            }
        }
        Ok((window.unwrap_or_default(), reward_bound))
    }

    /// Checks the ends of a window, and that it is not empty where they are constant.
    pub(super) fn window(&mut self, window: &'a ast::Window) -> Result<Window> {
        let mut end = |end: &'a Option<ast::Endpoint>, inward: i64| {
            end.as_ref()
                .map(|end| self.instant(&end.value, if end.strict { inward } else { 0 }))
                .transpose()
        };
        let lower = end(&window.lower, 1)?;
        let upper = end(&window.upper, -1)?;
        let is_open = [&window.lower, &window.upper].map(|end| {
            end.as_ref().is_some_and(|end| end.strict) && self.model_type.time() == Time::Continuous
        });
        let value = |end: &Expr| end.is_constant().then(|| end.scalar(&[])).transpose();
        let low = lower.as_ref().map_or(Ok(Some(Scalar::ZERO)), value)?;
        let high = upper.as_ref().map_or(Ok(None), value)?;
        if low.zip(high).is_some_and(|(low, high)| {
            low.compare(&high).is_some_and(|order| order.is_gt() || (order.is_eq() && is_open[1]))
        }) {
            return Err(Diagnostic::new(window.span, "this interval is empty")
                .help("its end must not come before its start, which is 0 unless given"));
        }
        Ok(Window { lower, upper, is_open })
    }

    /// Checks a number of steps, which is moved by `shift` to close a strict bound, or a point in
    /// time.
    fn instant(&mut self, value: &'a ast::Expr, shift: i64) -> Result<Expr> {
        let is_discrete = self.model_type.time() == Time::Discrete;
        let expr = if is_discrete {
            self.fixed(value, Type::Int, "a step bound")?
        } else {
            uniform(self.typed(value, Type::Double)?, "a time bound")?
        };
        if expr.is_constant() {
            let number = expr.scalar(&[])?;
            if !number.is_finite() || number.to_f64() < 0.0 {
                let problem = if number.is_finite() { "negative" } else { "not finite" };
                return Err(Diagnostic::new(
                    value.span,
                    format!("the bound {number} is {problem}"),
                )
                .help("steps and time are counted from 0"));
            }
        }
        if is_discrete {
            Ok(Expr::new(Kind::Int(expr.int(&[])?.saturating_add(shift)), Type::Int, value.span))
        } else {
            Ok(expr)
        }
    }

    pub fn filter(&mut self, filter: &'a ast::Filter, span: Span) -> Result<Expr> {
        let operand = self.expr(&filter.operand)?;
        let states = match &filter.states {
            Some(states) => self.typed(states, Type::Bool)?,
            None => Expr::new(Kind::Bool(true), Type::Bool, span),
        };
        let op = match filter.op.as_ref().map(|name| (name.text.as_str(), name.span)) {
            None if operand.ty == Type::Bool => Filter::Forall,
            None => Filter::State,
            Some(("print" | "printall" | "store", _)) => return Ok(operand),
            Some(("range", span)) => {
                return Err(Diagnostic::new(span, "a range is two values, and a property has one")
                    .help("write one property with `min` and one with `max`"));
            }
            Some((name, span)) => {
                let Some(&(_, op)) = FILTERS.iter().find(|(known, _)| *known == name) else {
                    return Err(Diagnostic::new(span, format!("unknown filter `{name}`"))
                        .suggest(name, FILTERS.map(|(known, _)| known)));
                };
                op
            }
        };
        let (wanted, ty) = match op {
            Filter::Min | Filter::Max | Filter::Sum => (Type::Double, operand.ty),
            Filter::Average => (Type::Double, Type::Double),
            Filter::ArgMin | Filter::ArgMax => (Type::Double, Type::Bool),
            Filter::Count => (Type::Bool, Type::Int),
            Filter::Forall | Filter::Exists => (Type::Bool, Type::Bool),
            Filter::First | Filter::State => (operand.ty, operand.ty),
        };
        Ok(query(Query::Filter { op, operand: conform(operand, wanted)?, states }, ty, span))
    }
}
