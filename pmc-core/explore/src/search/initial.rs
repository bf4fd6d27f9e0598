//! Lists the initial states.
//!
//! An `init` block is searched by halving the ranges of the variables. Interval arithmetic rules out
//! whole boxes, so the work follows the number of initial states, not that of all valuations.

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_model::{Expr, Kind, Logic, Model, Relation, Rounding};
use pmc_runtime::number::interval::{Interval, down, up};
use pmc_runtime::number::op::Unary;

use crate::States;

/// The lowest and the highest value of each variable.
type Ranges = [[i64; 2]];

/// Adds the initial states of `model` to `states`. Fails if there are none, or too many to try.
pub fn insert_initial(model: &Model, states: &mut States, limits: &Limits) -> Result<()> {
    let Some(init) = &model.init else {
        let values: Vec<i64> = model.variables.iter().map(|variable| variable.init).collect();
        states.intern(&states.pack(&values));
        return Ok(());
    };
    let noun = model.hints.init;
    let mut ranges: Vec<[i64; 2]> =
        model.variables.iter().map(|variable| [variable.low, variable.high]).collect();
    for (variable, values) in init.conjuncts().into_iter().filter_map(Expr::as_range) {
        let [low, high] = ranges[variable];
        ranges[variable] = [low.max(*values.start()), high.min(*values.end())];
    }
    let max_states =
        limits.states.max(Limits::DEFAULT.states).min(limits.max_states_of_width(states.width()));
    let tries_left = limits.effort() / init.effort.saturating_mul(10);
    if ranges.iter().all(|[low, high]| low <= high) {
        InitialSearch { init, noun, states, max_states, tries_left }.split(&mut ranges, 0)?;
    }
    if states.count() == 0 {
        return Err(Diagnostic::new(init.span, format!("no state satisfies {noun}"))
            .help("compare it with the ranges of the variables"));
    }
    Ok(())
}

/// The bisection of the variables' ranges for the states that satisfy `init`.
struct InitialSearch<'a> {
    init: &'a Expr,
    /// What messages call the `init` block in the model's language.
    noun: &'a str,
    states: &'a mut States,
    max_states: u32,
    /// How many more boxes may be tried.
    tries_left: u64,
}

impl InitialSearch<'_> {
    /// Adds the initial states in a box, in ascending order. The variables before `first` are fixed.
    fn split(&mut self, ranges: &mut Ranges, first: usize) -> Result<()> {
        let Some(variable) = (first..ranges.len()).find(|&v| ranges[v][0] < ranges[v][1]) else {
            self.count_try()?;
            let values: Vec<i64> = ranges.iter().map(|range| range[0]).collect();
            if self.init.truth(&values)? {
                self.states.intern(&self.states.pack(&values));
            }
            return Ok(());
        };
        let whole = ranges[variable];
        let mut pending = vec![whole];
        while let Some(part @ [low, high]) = pending.pop() {
            ranges[variable] = part;
            if low == high {
                self.split(ranges, variable + 1)?;
            } else {
                self.count_try()?;
                if enclose(self.init, ranges).high > 0.0 {
                    let middle = low.saturating_add_unsigned(high.abs_diff(low) / 2);
                    pending.extend([[middle + 1, high], [low, middle]]);
                }
            }
        }
        ranges[variable] = whole;
        Ok(())
    }

    fn count_try(&mut self) -> Result<()> {
        self.tries_left = self.tries_left.saturating_sub(1);
        if self.states.count() > self.max_states || self.tries_left == 0 {
            return Err(Diagnostic::new(
                self.init.span,
                format!("{} leaves too many states to try", self.noun),
            )
            .help(help![
                "fix more variables in it, as in `x=0 & ...`, or raise the limit with ",
                Flag::MaxStates
            ]));
        }
        Ok(())
    }
}

/// Encloses the values of `expr` in a box. False is 0, and true is 1.
fn enclose(expr: &Expr, ranges: &Ranges) -> Interval {
    let bounds = |operand: &Expr| enclose(operand, ranges);
    match &expr.kind {
        Kind::Bool(value) => Interval::exact(u8::from(*value).into()),
        Kind::Int(value) => integers([*value; 2]),
        Kind::Double(value) => value.interval(),
        Kind::Variable(variable) => integers(ranges[*variable]),
        Kind::Not(a) => bounds(a).not(),
        Kind::Logic(Logic::And, a, b) => bounds(a).least(bounds(b)),
        Kind::Logic(Logic::Or, a, b) => bounds(a).greatest(bounds(b)),
        Kind::Logic(Logic::Implies, a, b) => bounds(a).not().greatest(bounds(b)),
        Kind::Logic(Logic::Iff, a, b) => bounds(a).equal(bounds(b)),
        Kind::Relation(relation, a, b) => match relation {
            Relation::Less => bounds(a).less(bounds(b)),
            Relation::LessOrEqual => bounds(a).less_or_equal(bounds(b)),
            Relation::Greater => bounds(b).less(bounds(a)),
            Relation::GreaterOrEqual => bounds(b).less_or_equal(bounds(a)),
            Relation::Equal => bounds(a).equal(bounds(b)),
            Relation::NotEqual => bounds(a).equal(bounds(b)).not(),
        },
        Kind::If(test, a, b) => bounds(test).select(bounds(a), bounds(b)),
        Kind::Round(Rounding::Floor, a) => Unary::Floor.apply(bounds(a)),
        Kind::Arithmetic(op, a, b) => match op.binary() {
            Some(op) => op.apply(bounds(a), bounds(b)),
            None => at_a_point(expr, ranges),
        },
        Kind::Round(..) | Kind::Param(_) | Kind::Query(_) | Kind::Fault(_) => {
            at_a_point(expr, ranges)
        }
    }
}

/// The value of `expr` if the box fixes all its variables, and otherwise anything.
fn at_a_point(expr: &Expr, ranges: &Ranges) -> Interval {
    fn is_fixed(expr: &Expr, ranges: &Ranges) -> bool {
        match &expr.kind {
            Kind::Variable(variable) => ranges[*variable][0] == ranges[*variable][1],
            kind => kind.operands().into_iter().all(|operand| is_fixed(operand, ranges)),
        }
    }
    let value = || expr.scalar(&ranges.iter().map(|range| range[0]).collect::<Vec<_>>()).ok();
    is_fixed(expr, ranges).then(value).flatten().map_or(Interval::UNKNOWN, |value| value.interval())
}

/// Encloses a range of integers, rounding outward where a float cannot hold an end exactly.
fn integers([low, high]: [i64; 2]) -> Interval {
    let is_exact = |end: i64| end.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
    Interval {
        low: if is_exact(low) { low as f64 } else { down(low as f64) },
        high: if is_exact(high) { high as f64 } else { up(high as f64) },
    }
}
