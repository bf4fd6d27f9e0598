//! Evaluates the operands and bounds of an operator, which turns it into an `Objective`.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::request::RewardMethod;
use pmc_circuit::{Mass, Number};
use pmc_explore::Earnings;
use pmc_model::{Accrual, Expr, Measure, Path, RewardBound, Shape, Time, Window};

use super::{Checker, Side};
use crate::operators::{
    Bound, DoubleBound, Duration, Horizon, Objective, Paths, TimeInterval, Until,
};
use crate::solve::Count;

/// The objective for one side of `measure`. The caller must have dealt with any `min`, `max`,
/// condition or LTL formula.
pub fn evaluate(
    checker: &mut Checker,
    measure: &Measure,
    side: Side,
    span: Span,
) -> Result<Objective> {
    let is_complement = side == Side::Complement;
    Ok(match measure {
        Measure::Probability(path) => {
            Objective::Probability(paths(checker, path, path.negated != is_complement)?)
        }
        Measure::Steady(formula) => {
            Objective::Steady(checker.operand(&negated_if(is_complement, formula))?)
        }
        Measure::Reward(structure, Accrual::Where(formula, accrual)) => Objective::Reward(
            earnings_where(checker, *structure, formula)?.into(),
            horizon(checker, accrual)?,
        ),
        Measure::Reward(structure, accrual) => {
            Objective::Reward(earnings(checker, *structure)?, horizon(checker, accrual)?)
        }
        Measure::Best(..) | Measure::Given(..) => {
            return Err(Diagnostic::internal(span, "this is more than one operator"));
        }
    })
}

fn negated_if(negated: bool, formula: &Expr) -> Expr {
    if negated { formula.not() } else { formula.clone() }
}

/// The rewards of a structure as masses.
pub fn earnings(checker: &mut Checker, structure: Option<usize>) -> Result<Rc<Earnings<Mass>>> {
    let Checker { subject, circuit, memo, .. } = checker;
    if let Some(known) = memo.earnings.get(&structure) {
        return Ok(Rc::clone(known));
    }
    let Earnings { state, total } = subject.earnings(circuit, structure)?;
    let earnings =
        Earnings { state: subject.masses(circuit, state), total: subject.masses(circuit, total) };
    circuit.test_sizes(&[&earnings.state[..], &earnings.total].concat());
    Ok(Rc::clone(memo.earnings.entry(structure).or_insert(Rc::new(earnings))))
}

/// The rewards of a structure, kept only in the states that satisfy `formula` and on the
/// transitions from them.
fn earnings_where(
    checker: &mut Checker,
    structure: Option<usize>,
    formula: &Expr,
) -> Result<Earnings<Mass>> {
    let all = earnings(checker, structure)?;
    let counts = checker.operand(formula)?;
    let model = &checker.subject.explicit;
    let circuit = &mut *checker.circuit;
    let state: Vec<_> = counts
        .iter()
        .zip(&all.state)
        .map(|(&counts, &reward)| circuit.product(counts, reward))
        .collect();
    let total: Vec<_> = model
        .all_choices()
        .zip(&all.total)
        .map(|((state, _), &reward)| circuit.product(counts[state], reward))
        .collect();
    Ok(Earnings { state, total })
}

fn horizon(checker: &mut Checker, accrual: &Accrual) -> Result<Horizon> {
    let mut duration = |end: &Expr| match checker.subject.explicit.time {
        Time::Discrete => count(checker, end).map(Duration::Steps),
        Time::Continuous => checker.uniform(end).map(Duration::Time),
    };
    Ok(match accrual {
        Accrual::Cumulative(end) => Horizon::Cumulative(duration(end)?),
        Accrual::Instantaneous(end) => Horizon::Instant(duration(end)?),
        Accrual::Between(start, end) => match (duration(start)?, duration(end)?) {
            (wait @ Duration::Steps(start), Duration::Steps(end)) => {
                Horizon::Between(wait, Duration::Steps((end.most - start.most).into()))
            }
            (wait, _) => {
                let start = checker.uniform(start)?;
                let end = checker.uniform(end)?;
                Horizon::Between(wait, Duration::Time(checker.circuit.difference(end, start)))
            }
        },
        Accrual::Where(formula, _) => {
            return Err(Diagnostic::internal(formula.span, "a reward takes one formula"));
        }
        Accrual::Until(target) => Horizon::Target(checker.operand(target)?),
        Accrual::Satisfied(formula) => {
            return Err(Diagnostic::internal(formula.leaves()[0].span, "LTL needs its automaton"));
        }
        Accrual::Total => Horizon::Total,
        Accrual::LongRun => Horizon::LongRun,
    })
}

/// The value of a constant step bound.
pub fn steps(count: &Expr) -> Result<u64> {
    u64::try_from(count.int(&[])?)
        .map_err(|_| Diagnostic::internal(count.span, "a number of steps is negative"))
}

/// A step bound. If it is a setting that stays open until run time, its declared range limits it.
fn count(checker: &mut Checker, end: &Expr) -> Result<Count> {
    if !end.symbolic {
        return steps(end).map(Count::from);
    }
    let open = checker.uniform(end)?;
    Ok(Count {
        most: checker.circuit.declared_range(open).high as u64,
        open: Some(checker.circuit.mass(open)),
    })
}

pub fn interval(checker: &mut Checker, window: &Window) -> Result<TimeInterval> {
    let start = window.lower.as_ref().map_or(Ok(Number::ZERO), |start| checker.uniform(start))?;
    let end = window.upper.as_ref().map(|end| checker.uniform(end)).transpose()?;
    Ok(TimeInterval::new(checker.circuit, start, end, window.is_open))
}

/// The set of paths of a next or an until, or its complement if `negated` is set. `negated`
/// replaces `path.negated`.
pub fn paths(checker: &mut Checker, path: &Path, negated: bool) -> Result<Paths> {
    Ok(match (&path.shape, checker.subject.explicit.time) {
        (Shape::Next(next), Time::Discrete) => {
            Paths::Next(checker.operand(&negated_if(negated, next))?)
        }
        (Shape::Next(next), Time::Continuous) => Paths::TimedNext {
            targets: checker.operand(next)?,
            interval: interval(checker, &path.window)?,
            reward: path
                .reward_bound
                .as_deref()
                .map(|bound| {
                    Result::Ok((interval(checker, &bound.window)?, reward_rates(checker, bound)?))
                })
                .transpose()?,
            negated,
        },
        (Shape::Ltl(formula), _) => {
            return Err(Diagnostic::internal(formula.leaves()[0].span, "LTL needs its automaton"));
        }
        (Shape::Until(left, right), _) => {
            let left = checker.operand(left)?;
            let right = checker.operand(right)?;
            let invariant =
                path.invariant.as_deref().map(|stays| checker.operand(stays)).transpose()?;
            Paths::Until(
                Until::new(checker.circuit, left, right, invariant, negated),
                bound(checker, path)?,
            )
        }
    })
}

/// The bound of an until. In discrete time this ignores any bound on a reward, which `memory.rs`
/// handles.
fn bound(checker: &mut Checker, path: &Path) -> Result<Bound> {
    let Window { lower, upper, .. } = &path.window;
    Ok(match (checker.subject.explicit.time, &path.reward_bound) {
        (Time::Discrete, _) => Bound::Steps(
            lower.as_ref().map_or(Ok(0), steps)?,
            upper.as_ref().map(|end| count(checker, end)).transpose()?,
        ),
        (_, None) => Bound::Time(interval(checker, &path.window)?),
        (_, Some(reward)) if path.window.is_bounded() => {
            Bound::Both(double_bound(checker, path, reward)?)
        }
        (_, Some(reward)) => {
            let rates = reward_rates(checker, reward)?;
            let rates = checker.subject.masses(checker.circuit, rates);
            Bound::Reward(interval(checker, &reward.window)?, rates)
        }
    })
}

/// The bound of an until on both time and a reward. Refuses the combinations that the chosen method
/// cannot solve.
fn double_bound(checker: &mut Checker, path: &Path, bound: &RewardBound) -> Result<DoubleBound> {
    let time = interval(checker, &path.window)?;
    let reward = interval(checker, &bound.window)?;
    let both = DoubleBound { time, reward, rates: reward_rates(checker, bound)? };
    if path.invariant.is_some() {
        return Err(Diagnostic::new(bound.span, "these two bounds cannot be combined on `W`")
            .help("with both a time and a reward, `W` takes only upper bounds"));
    }
    if checker.subject.tuning.reward_method != RewardMethod::Sericola {
        if !both.is_plain() {
            return Err(Diagnostic::new(
                bound.span,
                "the approximations take only `<=y`, with a time of `<=t` or `[t,t]`",
            )
            .help(help!["leave out ", Flag::RewardMethod]));
        }
        checker.notes.is_approximate = true;
    }
    Ok(both)
}

/// The rate of reward in each state, at the point.
fn reward_rates(checker: &mut Checker, bound: &RewardBound) -> Result<Vec<Number>> {
    let subject = checker.subject;
    if subject.model.rewards[bound.structure].items.iter().any(|item| item.moves.is_some()) {
        return Err(Diagnostic::new(
            bound.span,
            "a reward that is earned on transitions cannot be bounded",
        )
        .help("use a reward structure that has only state rewards"));
    }
    let earnings = subject.earnings(checker.circuit, Some(bound.structure))?;
    Ok(checker.circuit.bind(&earnings.state, &subject.params))
}
