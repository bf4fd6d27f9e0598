//! How far into the future properties look, and where they need not look further.
//!
//! Exploration uses this to truncate a chain that is too large to build whole.

use std::rc::Rc;

use pmc_base::diagnostic::{Result, Span};

use super::checked::{Model, ModelType, Time};
use super::expr::{Accrual, Expr, Kind, Measure, Path, Query, Shape};

impl Expr {
    /// The outermost queries of the expression, each with its span.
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

/// What the bound of an operator counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    /// Time, or the steps of a chain in discrete time.
    Time,
    /// Jumps in continuous time, however late they come.
    Jumps,
    /// The reward of this structure.
    Reward(usize),
}

/// A stretch of the future that a property depends on: it lasts until `clock` has advanced by
/// `amount`.
#[derive(Debug)]
pub struct HorizonSegment {
    pub clock: Clock,
    pub amount: f64,
    /// How far nested operators with other clocks look, from any state on the way.
    pub then: Vec<HorizonSegment>,
}

impl HorizonSegment {
    /// Merges this leg into `legs`, which keep the longest leg for each clock.
    fn join(self, legs: &mut Vec<Self>) {
        match legs.iter_mut().find(|known| known.clock == self.clock) {
            None => legs.push(self),
            Some(known) => {
                known.amount = known.amount.max(self.amount);
                for inner in self.then {
                    inner.join(&mut known.then);
                }
            }
        }
    }
}

/// How far one query looks.
enum Reach<'a> {
    Nowhere,
    OneTick(Clock),
    Until(Clock, &'a Expr),
    Everywhere,
}

impl Query {
    fn reach(&self, kind: ModelType) -> Reach<'_> {
        match (self, self.measure()) {
            (Self::Initial, _) => Reach::Nowhere,
            (
                _,
                Some(Measure::Reward(_, Accrual::Cumulative(end) | Accrual::Instantaneous(end))),
            ) => Reach::Until(Clock::Time, end),
            (_, Some(Measure::Probability(path))) => path.reach(kind.time()),
            _ => Reach::Everywhere,
        }
    }
}

impl Path {
    fn reach(&self, time: Time) -> Reach<'_> {
        match (&self.shape, &self.window.upper, &self.reward_bound) {
            (Shape::Next(_), ..) if time == Time::Continuous => Reach::OneTick(Clock::Jumps),
            (Shape::Next(_), _, None) => Reach::OneTick(Clock::Time),
            (Shape::Until(..), Some(end), _) => Reach::Until(Clock::Time, end),
            (Shape::Until(..), None, Some(bound)) => match &bound.window.upper {
                Some(end) => Reach::Until(Clock::Reward(bound.structure), end),
                None => Reach::Everywhere,
            },
            _ => Reach::Everywhere,
        }
    }
}

impl Model {
    /// The span of an operator that needs the whole chain, or `None` if every operator is bounded.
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

    /// The future that `exprs` depend on, as one leg for each clock. `value` evaluates a bound.
    pub fn horizon<'a>(
        &self,
        exprs: impl IntoIterator<Item = &'a Expr>,
        value: &mut impl FnMut(&Expr) -> Result<f64>,
    ) -> Result<Vec<HorizonSegment>> {
        let mut legs = Vec::new();
        for (query, _) in exprs.into_iter().flat_map(Expr::queries) {
            let (clock, amount) = match query.reach(self.kind) {
                Reach::Nowhere => continue,
                Reach::OneTick(clock) => (clock, 1.0),
                Reach::Until(clock, end) => (clock, value(end)?),
                Reach::Everywhere => (Clock::Time, f64::INFINITY),
            };
            let mut leg = HorizonSegment { clock, amount, then: Vec::new() };
            for inner in self.horizon(query.operands(), value)? {
                // A nested operator starts as late as the outer one ends, so bounds on one clock
                // add up.
                if inner.clock == clock {
                    leg.amount += inner.amount;
                    for next in inner.then {
                        next.join(&mut leg.then);
                    }
                } else {
                    inner.join(&mut leg.then);
                }
            }
            leg.join(&mut legs);
        }
        Ok(legs)
    }

    /// Whether no property cares where a path goes from this state.
    pub fn is_decided(&self, state: &[i64]) -> Result<bool> {
        for (query, _) in self.properties.iter().flat_map(|property| property.formula.queries()) {
            let Some(path @ Path { shape: Shape::Until(left, right), .. }) = query.path() else {
                return Ok(false);
            };
            let stays = path.invariant.as_deref().unwrap_or(left);
            let may_wait = path.windows().any(|window| window.lower.is_some());
            if stays.symbolic
                || right.symbolic
                || (stays.truth(state)? && (may_wait || !right.truth(state)?))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
