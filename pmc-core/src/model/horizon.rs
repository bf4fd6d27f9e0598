//! How far into the future properties look, and where they need not look further.

use std::rc::Rc;

use super::checked::{Model, ModelType, Time};
use super::expr::{Accrual, Expr, Kind, Measure, Path, Query, Shape};
use crate::diagnostic::{Result, Span};

impl Expr {
    /// The queries in it that are not inside another.
    pub fn queries(&self) -> Vec<(&Rc<Query>, Span)> {
        match &self.kind {
            Kind::Query(query) => vec![(query, self.span)],
            kind => kind
                .operands()
                .into_iter()
                .filter(|operand| operand.symbolic)
                .flat_map(Expr::queries)
                .collect(),
        }
    }
}

/// How far one query looks.
pub enum Reach<'a> {
    Nowhere,
    OneStep,
    Until(&'a Expr),
    Everywhere,
}

impl Query {
    pub fn reach(&self, kind: ModelType) -> Reach<'_> {
        match (self, self.measure()) {
            (Self::Initial, _) => Reach::Nowhere,
            (
                _,
                Some(Measure::Reward(_, Accrual::Cumulative(end) | Accrual::Instantaneous(end))),
            ) => Reach::Until(end),
            (_, Some(Measure::Probability(path))) => match (&path.shape, &path.window.upper) {
                _ if kind.time() == Time::Discrete && path.reward_bound.is_some() => {
                    Reach::Everywhere
                }
                (Shape::Next(_), _) if kind.time() == Time::Discrete => Reach::OneStep,
                (Shape::Until(..), Some(end)) => Reach::Until(end),
                _ => Reach::Everywhere,
            },
            _ => Reach::Everywhere,
        }
    }
}

impl Model {
    /// An operator that needs the whole chain, if there is one.
    pub fn unbounded_operator(&self) -> Option<Span> {
        let mut pending: Vec<_> =
            self.properties.iter().rev().flat_map(|property| property.formula.queries()).collect();
        while let Some((query, span)) = pending.pop() {
            if matches!(query.reach(self.kind), Reach::Everywhere) {
                return Some(span);
            }
            pending.extend(query.operands().into_iter().flat_map(Expr::queries));
        }
        None
    }

    /// The latest time that matters to an expression. `value` gives that of a bound.
    pub fn horizon(
        &self,
        expr: &Expr,
        value: &mut impl FnMut(&Expr) -> Result<f64>,
    ) -> Result<f64> {
        let mut latest = 0.0_f64;
        for (query, _) in expr.queries() {
            let own = match query.reach(self.kind) {
                Reach::Nowhere => 0.0,
                Reach::OneStep => 1.0,
                Reach::Until(end) => value(end)?,
                Reach::Everywhere => f64::INFINITY,
            };
            latest =
                query.operands().into_iter().try_fold(latest.max(own), |latest, operand| {
                    Result::Ok(latest.max(own + self.horizon(operand, value)?))
                })?;
        }
        Ok(latest)
    }

    /// Whether no property cares where a path goes from this state.
    pub fn is_decided(&self, state: &[i64]) -> Result<bool> {
        for (query, _) in self.properties.iter().flat_map(|property| property.formula.queries()) {
            let Some(path @ Path { shape: Shape::Until(left, right), .. }) = query.path() else {
                return Ok(false);
            };
            let stays = path.invariant.as_deref().unwrap_or(left);
            if stays.symbolic
                || right.symbolic
                || (stays.truth(state)? && (path.window.lower.is_some() || !right.truth(state)?))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
