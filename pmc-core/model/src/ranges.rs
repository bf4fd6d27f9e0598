//! Interval analysis of expressions without parameters (Cousot and Cousot): what values they can
//! have in states that have not been explored.
//!
//! Invariant: a resulting interval contains the expression's value in every state within the ranges
//! in which its evaluation succeeds.

use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::op::Unary;

use super::checked::{Command, Model, Update, Variable};
use super::expr::{Arithmetic, Expr, Kind, Logic, Type};

const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
/// The result for an expression that always fails, for which any interval is sound.
const NO_VALUE: Interval = ZERO;
const TRUTHS: Interval = Interval { low: 0.0, high: 1.0 };

/// An interval for each variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranges(Vec<Interval>);

impl Ranges {
    /// Larger expressions are not analysed, since the work can be quadratic in their size.
    pub const MAX_SIZE: u64 = 4_096;

    /// The declared range of each of `variables`.
    #[cfg(feature = "jani")]
    pub fn declared(variables: &[Variable]) -> Self {
        Self(
            variables
                .iter()
                .map(|variable| whole(variable.low).hull(whole(variable.high)))
                .collect(),
        )
    }

    /// Ranges that contain `states` and every state reachable from them, found by widening and then
    /// narrowing.
    pub fn reachable(model: &Model, states: impl Iterator<Item = Vec<i64>>) -> Self {
        let declared = |variable: &Variable| {
            if variable.is_unbounded {
                Interval::EMPTY
            } else {
                whole(variable.low).hull(whole(variable.high))
            }
        };
        let mut seen = Self(model.variables.iter().map(declared).collect());
        for state in states {
            for (range, value) in seen.0.iter_mut().zip(state) {
                *range = range.hull(Interval::exact(value as f64));
            }
        }
        let mut wide = seen.clone();
        loop {
            let next = wide.after_step(model, seen.clone());
            let before = wide.clone();
            for (range, next) in wide.0.iter_mut().zip(&next.0) {
                range.low = if next.low < range.low { f64::NEG_INFINITY } else { range.low };
                range.high = if next.high > range.high { f64::INFINITY } else { range.high };
            }
            if wide == before {
                // A second step helps a variable that is set from another.
                return next.after_step(model, seen);
            }
        }
    }

    /// Adds to `known` what one step from these ranges can give the unbounded variables.
    fn after_step(&self, model: &Model, mut known: Self) -> Self {
        for command in model.groups.iter().flat_map(|group| &group.commands) {
            let is_unbounded = |update: &&Update| model.variables[update.variable].is_unbounded;
            let mut updates = command.updates().filter(is_unbounded).peekable();
            let Some(enabled) = updates.peek().and_then(|_| self.given(&command.guard, true))
            else {
                continue;
            };
            for Update { variable, value, .. } in updates {
                let new = enabled.of(value);
                let change = enabled.minus(value, 1.0, *variable);
                // An update that never lowers its variable sets no new minimum, and likewise upward.
                let Interval { low, high } = &mut known.0[*variable];
                *low = if change.low < 0.0 { low.min(new.low) } else { *low };
                *high = if change.high > 0.0 { high.max(new.high) } else { *high };
            }
        }
        known
    }

    pub fn is_finite(&self, variable: usize) -> bool {
        self.0[variable].size().is_finite()
    }

    /// The values of an expression. A Boolean counts as 0 or 1.
    pub fn of(&self, expr: &Expr) -> Interval {
        let range = match &expr.kind {
            Kind::Variable(variable) => self.0[*variable],
            _ if expr.ty == Type::Bool => TRUTHS,
            _ if expr.symbolic || expr.size > Self::MAX_SIZE => Interval::UNKNOWN,
            _ if !expr.varies => expr.scalar(&[]).map_or(NO_VALUE, |x| x.interval()),
            // The language has no `abs`, and this is how it is written.
            Kind::Arithmetic(Arithmetic::Max, a, b) if is_negation(a, b) || is_negation(b, a) => {
                self.of(a).greatest(self.of(b)).greatest(ZERO)
            }
            Kind::Arithmetic(op, a, b) => arithmetic(*op, self.of(a), self.of(b)),
            Kind::Round(_, a) => {
                let Interval { low, high } = self.of(a);
                Interval { low: low.floor(), high: high.ceil() }
            }
            Kind::If(test, a, b) => self.either([test, a, b], Self::of),
            _ => Interval::UNKNOWN,
        };
        tidy(range, expr.ty)
    }

    /// The hull of `evaluate` on the two branches of a conditional, each under the assumption that
    /// it is taken.
    fn either(
        &self,
        [test, a, b]: [&Expr; 3],
        evaluate: impl Fn(&Self, &Expr) -> Interval,
    ) -> Interval {
        let branch = |(holds, expr)| Some(evaluate(&self.given(test, holds)?, expr));
        let succeeds = |(_, expr): &(bool, &Expr)| !matches!(expr.kind, Kind::Fault(_));
        let branches = [(true, a), (false, b)].into_iter().filter(succeeds).filter_map(branch);
        branches.reduce(Interval::hull).unwrap_or(NO_VALUE)
    }

    /// The most by which an update can raise the absolute value of its variable. It may be negative, or infinite.
    pub fn growth(&self, &Update { variable, ref value, .. }: &Update) -> f64 {
        let on_side = |(sign, low, high): (f64, f64, f64)| {
            let mut side = self.clone();
            side.0[variable] = meet(self.0[variable], Interval { low, high })?;
            // Here |x| is sign x, and |e| - |x| is the greater of e - sign x and -(e + sign x).
            let [less, more] = [sign, -sign].map(|sign| side.minus(value, sign, variable));
            Some(less.high.max(-more.low))
        };
        let sides = [(1.0, 0.0, f64::INFINITY), (-1.0, f64::NEG_INFINITY, -1.0)];
        sides.into_iter().filter_map(on_side).reduce(f64::max).unwrap_or(0.0)
    }

    /// The values of `expr - sign * variable`, for an integer `expr` and a `sign` of 1 or -1. The
    /// variable is cancelled where `expr` adds it, which plain interval subtraction cannot do.
    fn minus(&self, expr: &Expr, sign: f64, variable: usize) -> Interval {
        let minus = |expr, sign| self.minus(expr, sign, variable);
        let range = match &expr.kind {
            Kind::Variable(read) if *read == variable && sign > 0.0 => ZERO,
            _ if expr.size > Self::MAX_SIZE => Interval::UNKNOWN,
            Kind::Arithmetic(Arithmetic::Add, a, b) => {
                minus(a, sign).add(self.of(b)).within(self.of(a).add(minus(b, sign)))
            }
            Kind::Arithmetic(Arithmetic::Subtract, a, b) => {
                minus(a, sign).sub(self.of(b)).within(self.of(a).sub(minus(b, -sign)))
            }
            Kind::Arithmetic(op @ (Arithmetic::Min | Arithmetic::Max), a, b) => {
                arithmetic(*op, minus(a, sign), minus(b, sign))
            }
            Kind::If(test, a, b) => {
                self.either([test, a, b], |ranges, branch| ranges.minus(branch, sign, variable))
            }
            _ => self.of(expr).sub(self.0[variable].mul(Interval::exact(sign))),
        };
        tidy(range, Type::Int)
    }

    /// The ranges of the states in which `test` has the value `holds`, or `None` if there is surely
    /// no such state.
    pub fn given(&self, test: &Expr, holds: bool) -> Option<Self> {
        let mut ranges = self.clone();
        ranges.assume(test, holds)?;
        Some(ranges)
    }

    /// Narrows the ranges in place, as `given` describes.
    fn assume(&mut self, test: &Expr, holds: bool) -> Option<()> {
        match &test.kind {
            _ if test.size > Self::MAX_SIZE => Some(()),
            Kind::Bool(value) => (*value == holds).then_some(()),
            Kind::Variable(_) => self.narrow(test, Interval::exact(f64::from(holds))),
            Kind::Not(a) => self.assume(a, !holds),
            Kind::Logic(op @ (Logic::And | Logic::Or | Logic::Implies), a, b) => {
                let first = holds != (*op == Logic::Implies);
                if holds == (*op == Logic::And) {
                    self.assume(a, first)?;
                    return self.assume(b, holds);
                }
                let hull = |a: Self, b: Self| {
                    Self(a.0.into_iter().zip(b.0).map(|(a, b)| a.hull(b)).collect())
                };
                let ways = self.given(a, first).into_iter().chain(self.given(b, holds));
                *self = ways.reduce(hull)?;
                Some(())
            }
            // Doubles that are close compare as equal, so only integers tell anything sure.
            Kind::Relation(relation, a, b) if a.ty == Type::Int && b.ty == Type::Int => {
                let gap = self.of(a).sub(self.of(b));
                let signs = [(f64::NEG_INFINITY, -1.0), (0.0, 0.0), (1.0, f64::INFINITY)];
                let gap = signs
                    .into_iter()
                    .filter(|(_, high)| relation.admits(high.partial_cmp(&0.0)) == holds)
                    .filter_map(|(low, high)| meet(gap, Interval { low, high }))
                    .reduce(Interval::hull)?;
                self.narrow(a, gap.add(self.of(b)))?;
                self.narrow(b, self.of(a).sub(gap))
            }
            _ => Some(()),
        }
    }

    /// Narrows the ranges to the states where the integer `expr` lies in `range`. `None` if there
    /// are none.
    fn narrow(&mut self, expr: &Expr, range: Interval) -> Option<()> {
        match &expr.kind {
            Kind::Variable(variable) => {
                self.0[*variable] = meet(self.0[*variable], tidy(range, Type::Int))?;
            }
            Kind::Arithmetic(Arithmetic::Add, a, b) => {
                self.narrow(a, range.sub(self.of(b)))?;
                self.narrow(b, range.sub(self.of(a)))?;
            }
            Kind::Arithmetic(Arithmetic::Subtract, a, b) => {
                self.narrow(a, range.add(self.of(b)))?;
                self.narrow(b, self.of(a).sub(range))?;
            }
            _ => {}
        }
        Some(())
    }
}

impl Command {
    /// The updates of all branches.
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.branches.iter().flat_map(|branch| &branch.updates)
    }
}

/// Whether `negation` is `-x` and `operand` is `x`, for some variable `x`.
fn is_negation(negation: &Expr, operand: &Expr) -> bool {
    let Kind::Arithmetic(Arithmetic::Subtract, zero, x) = &negation.kind else { return false };
    matches!((&zero.kind, &x.kind, &operand.kind), (Kind::Int(0), Kind::Variable(a), Kind::Variable(b)) if a == b)
}

/// An interval that contains the integer, even if no float equals it.
fn whole(value: i64) -> Interval {
    Scalar::from(value).interval()
}

/// The intersection, or `None` if it is empty.
fn meet(a: Interval, b: Interval) -> Option<Interval> {
    Some(Interval { low: a.low.max(b.low), high: a.high.min(b.high) })
        .filter(|both| both.low <= both.high)
}

/// Normalises a range. It becomes unknown if it is empty, has a NaN or holds only an infinity, and
/// the ends of an integer's range are rounded inward.
fn tidy(range: Interval, ty: Type) -> Interval {
    let Interval { low, high } = range;
    match ty {
        _ if !(low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY) => Interval::UNKNOWN,
        Type::Double => range,
        _ => Interval { low: low.ceil(), high: high.floor() },
    }
}

fn arithmetic(op: Arithmetic, a: Interval, b: Interval) -> Interval {
    let ln = |x: Interval| Unary::Ln.apply(x);
    match (op, op.binary()) {
        (_, Some(op)) => op.apply(a, b),
        (Arithmetic::Modulo, _) => Interval { low: 0.0, high: b.size() },
        (Arithmetic::Log, _) if a.low > 0.0 && b.low > 0.0 => ln(a).div(ln(b)),
        (Arithmetic::Power, _) if a.low > 0.0 => Unary::Exp.apply(b.mul(ln(a))).greatest(ZERO),
        // A base from 0 to 1 has no greater power, and a larger base has a larger one.
        (Arithmetic::Power, _) if a.low >= 0.0 && b.low >= 0.0 => {
            ZERO.hull(arithmetic(op, Interval { low: 1.0, high: a.high.max(1.0) }, b))
        }
        _ => Interval::UNKNOWN,
    }
}
