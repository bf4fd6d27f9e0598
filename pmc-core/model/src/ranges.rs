//! Interval analysis of expressions without parameters (Cousot and Cousot): what they can be in
//! states that have not been explored.
//!
//! Invariant: a result holds the value in every state within the ranges where evaluation succeeds.

use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::op::Unary;

use super::checked::{Command, Model, Update, Variable};
use super::expr::{Arithmetic, Expr, Kind, Logic, Type};

const ZERO: Interval = Interval { low: 0.0, high: 0.0 };
/// For what always fails, any interval will do.
const NO_VALUE: Interval = ZERO;
const TRUTHS: Interval = Interval { low: 0.0, high: 1.0 };

/// An interval for each variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Ranges(Vec<Interval>);

impl Ranges {
    /// Nothing is known of a larger expression, since the work can be quadratic in its size.
    pub const MAX_SIZE: u64 = 4_096;

    /// All the values that some variables are declared to have.
    #[cfg(feature = "jani")]
    pub fn declared(variables: &[Variable]) -> Self {
        Self(variables.iter().map(|own| whole(own.low).hull(whole(own.high))).collect::<Vec<_>>())
    }

    /// Ranges that hold `states` and every state that they can reach: by widening, and then narrowing.
    pub fn reachable(model: &Model, states: impl Iterator<Item = Vec<i64>>) -> Self {
        let declared = |variable: &Variable| match variable.is_unbounded {
            true => Interval::EMPTY,
            false => whole(variable.low).hull(whole(variable.high)),
        };
        let mut seen = Self(model.variables.iter().map(declared).collect::<Vec<_>>());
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

    fn either(&self, [test, a, b]: [&Expr; 3], of: impl Fn(&Self, &Expr) -> Interval) -> Interval {
        let branch = |(holds, expr)| Some(of(&self.given(test, holds)?, expr));
        let succeeds = |own: &(bool, &Expr)| !matches!(own.1.kind, Kind::Fault(_));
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

    /// The values of an integer expression minus a variable times `sign`, which is 1 or -1.
    fn minus(&self, expr: &Expr, sign: f64, variable: usize) -> Interval {
        let minus = |expr, sign| self.minus(expr, sign, variable);
        let range = match &expr.kind {
            Kind::Variable(own) if *own == variable && sign > 0.0 => ZERO,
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
                self.either([test, a, b], |own, branch| own.minus(branch, sign, variable))
            }
            _ => self.of(expr).sub(self.0[variable].mul(Interval::exact(sign))),
        };
        tidy(range, Type::Int)
    }

    /// Ranges for the states in which a test has this truth. None if there is surely no such state.
    pub fn given(&self, test: &Expr, holds: bool) -> Option<Self> {
        let mut ranges = self.clone();
        ranges.assume(test, holds)?;
        Some(ranges)
    }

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
                    Self(a.0.into_iter().zip(b.0).map(|(a, b)| a.hull(b)).collect::<Vec<_>>())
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

    /// Takes in that an integer expression lies in `range`.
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
    /// Those of all its branches.
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.branches.iter().flat_map(|branch| &branch.updates)
    }
}

/// Whether the two are `-x` and `x`, for a variable.
fn is_negation(negation: &Expr, of: &Expr) -> bool {
    let Kind::Arithmetic(Arithmetic::Subtract, zero, x) = &negation.kind else { return false };
    matches!((&zero.kind, &x.kind, &of.kind), (Kind::Int(0), Kind::Variable(a), Kind::Variable(b)) if a == b)
}

fn whole(value: i64) -> Interval {
    Scalar::from(value).interval()
}

fn meet(a: Interval, b: Interval) -> Option<Interval> {
    Some(Interval { low: a.low.max(b.low), high: a.high.min(b.high) })
        .filter(|both| both.low <= both.high)
}

/// Without NaN or a lone infinity, and for an integer with whole ends.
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
