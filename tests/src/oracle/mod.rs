//! A model checker for small chains in exact fractions. It follows the textbook, is slow, and shares
//! nothing with the engine. A decision process is the list of the chains of all its memoryless policies.

mod chain;
mod exponential;
mod formula;
mod ltl;

use std::cell::Cell;
use std::cmp::Ordering;

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

pub use chain::Chain;
pub use exponential::exponential;
pub use formula::{Accrual, Formula, Measure, Operator, Path, Relation, Window};
pub use ltl::{Foresight, Ltl};

pub type Exact = BigRational;
/// None is infinite.
pub type Value = Option<Exact>;

pub fn fraction(numerator: i64, denominator: i64) -> Exact {
    Exact::new(numerator.into(), denominator.into())
}

pub fn exact(float: f64) -> Exact {
    Exact::from_float(float).unwrap()
}

pub fn approximate(value: &Value) -> f64 {
    value.as_ref().map_or(f64::INFINITY, |value| value.to_f64().unwrap())
}

pub struct Oracle<'a> {
    chains: &'a [Chain],
    /// The least relative distance of a value from its bound so far, bounds of 0 and 1 aside.
    pub closest: Cell<f64>,
}

impl<'a> Oracle<'a> {
    pub fn new(chain: &'a Chain) -> Self {
        Self::of_policies(std::slice::from_ref(chain))
    }

    pub fn of_policies(chains: &'a [Chain]) -> Self {
        Self { chains, closest: Cell::new(f64::INFINITY) }
    }

    /// In each state, the best that any of the chains has. Within a bound, that is asked for each step.
    fn best<T: Ord>(&self, maximises: bool, of: impl Fn(&Chain) -> Vec<T>) -> Vec<T> {
        let better = |a: Vec<T>, b: Vec<T>| {
            a.into_iter().zip(b).map(|(a, b)| if maximises { a.max(b) } else { a.min(b) }).collect()
        };
        self.chains.iter().map(of).reduce(better).unwrap()
    }

    pub fn truths(&self, formula: &Formula) -> Vec<bool> {
        match formula {
            Formula::Among(states) => self.chains[0].each(|state| states.contains(&state)),
            Formula::Not(inner) => not(&self.truths(inner)),
            Formula::And(a, b) => and(&self.truths(a), &self.truths(b)),
            Formula::Or(a, b) => not(&and(&not(&self.truths(a)), &not(&self.truths(b)))),
            Formula::Exists(path) => self.exists(path, true),
            Formula::Forall(path) => not(&self.exists(path, false)),
            Formula::Compared(measures, relation) => {
                let [left, right] = measures.each_ref().map(|measure| self.values(measure));
                self.chains[0]
                    .each(|state| relation.admits(self.order(&left[state], &right[state])))
            }
            Formula::Bounded(measure, relation, bound) => {
                let values = self.values(measure);
                values.iter().map(|value| self.compare(measure, value, *relation, bound)).collect()
            }
        }
    }

    fn order(&self, left: &Value, right: &Value) -> Ordering {
        let (Some(a), Some(b)) = (left, right) else { return right.is_some().cmp(&left.is_some()) };
        let distance = if a == b { 0.0 } else { ((a - b).abs() / a.max(b)).to_f64().unwrap() };
        self.closest.set(self.closest.get().min(distance));
        a.cmp(b)
    }

    pub fn compare(
        &self,
        measure: &Measure,
        value: &Value,
        relation: Relation,
        bound: &Exact,
    ) -> bool {
        let Some(value) = value else { return relation.admits(Ordering::Greater) };
        let scale = match measure {
            _ if measure.is_reward() => bound.clone(),
            _ => bound.clone().min(Exact::one() - bound),
        };
        if !scale.is_zero() {
            self.closest
                .set(self.closest.get().min(((value - bound).abs() / scale).to_f64().unwrap()));
        }
        relation.admits(value.cmp(bound))
    }

    pub fn values(&self, measure: &Measure) -> Vec<Value> {
        let (maximises, measure) = if let Measure::Best(maximises, own) = measure {
            (*maximises, &**own)
        } else {
            (true, measure)
        };
        let finite = |values: Vec<Exact>| values.into_iter().map(Some).collect();
        let earned = |chain: &Chain| {
            chain.each(|state| &chain.state_rewards[state] + &chain.step_rewards[state])
        };
        let endless = |of: &dyn Fn(&Chain) -> Vec<Value>| {
            let ranked = self.best(maximises, |chain| {
                of(chain).into_iter().map(|value| (value.is_none(), value)).collect()
            });
            ranked.into_iter().map(|own| own.1).collect()
        };
        match measure {
            Measure::Best(..) => unreachable!(),
            Measure::Probability(path) => finite(self.probabilities(path, maximises)),
            Measure::Steady(formula) => {
                let holds = indicator(&self.truths(formula));
                finite(self.best(maximises, |chain| chain.long_run(&holds)))
            }
            Measure::Reward(Accrual::LongRun) => {
                finite(self.best(maximises, |chain| chain.long_run(&earned(chain))))
            }
            Measure::Reward(Accrual::Total) => endless(&|chain| chain.total(&earned(chain))),
            Measure::Reward(Accrual::Until(target)) => {
                let target = self.truths(target);
                endless(&|chain| chain.earned_until(&earned(chain), &target))
            }
            Measure::Reward(Accrual::Instantaneous(steps)) => {
                let last = self.chains[0].state_rewards.clone();
                finite(
                    (0..*steps)
                        .fold(last, |later, _| self.best(maximises, |chain| chain.step(&later))),
                )
            }
            Measure::Reward(Accrual::Cumulative(steps)) => {
                finite((0..*steps).fold(self.chains[0].each(|_| Exact::zero()), |later, _| {
                    self.best(maximises, |chain| {
                        chain.step(&later).iter().zip(earned(chain)).map(|(a, b)| a + b).collect()
                    })
                }))
            }
        }
    }

    /// For each step and state, whether a path that is still open there succeeds, fails or goes on.
    /// This is each operator's definition. A path that goes on for ever satisfies a weak one.
    fn rule(&self, path: &Path) -> impl Fn(u32, usize) -> Option<bool> {
        let (a, b) = (self.truths(&path.left), self.truths(&path.right));
        let (operator, (first, last)) = (path.operator, path.steps());
        move |step, state| {
            let (a, b, is_inside) = (a[state], b[state], step >= first);
            let decided = match operator {
                Operator::Next | Operator::Finally => (is_inside && b).then_some(true),
                Operator::Globally => (is_inside && !b).then_some(false),
                Operator::Until | Operator::WeakUntil if is_inside && b => Some(true),
                Operator::Until | Operator::WeakUntil => (!a).then_some(false),
                Operator::Release if is_inside && !b => Some(false),
                Operator::Release => a.then_some(true),
            };
            decided.or((Some(step) == last).then_some(operator.is_weak()))
        }
    }

    fn probabilities(&self, path: &Path, maximises: bool) -> Vec<Exact> {
        let (chain, rule, (first, last)) = (&self.chains[0], self.rule(path), path.steps());
        let end = last.unwrap_or(first);
        let [open, succeeds, fails] =
            [None, Some(true), Some(false)].map(|fate| chain.each(|s| rule(end, s) == fate));
        let at_end = self.best(maximises, |chain| match path.operator.is_weak() {
            true => chain.until(&open, &fails).iter().map(|value| Exact::one() - value).collect(),
            false => chain.until(&open, &succeeds),
        });
        (0..end).rev().fold(at_end, |later, step| {
            let next = self.best(maximises, |chain| chain.step(&later));
            chain.each(|s| rule(step, s).map_or(next[s].clone(), |fate| fraction(fate.into(), 1)))
        })
    }

    /// Whether some path has this `fate`.
    fn exists(&self, path: &Path, fate: bool) -> Vec<bool> {
        let (chain, rule, (first, last)) = (&self.chains[0], self.rule(path), path.steps());
        // A path that is open for as many steps as there are states can stay so for ever.
        let end = last.unwrap_or(first + chain.matrix.len() as u32);
        let at_end = chain.each(|s| rule(end, s).unwrap_or(path.operator.is_weak()) == fate);
        (0..end).rev().fold(at_end, |later, step| {
            let next = self.best(true, |chain| chain.step(&indicator(&later)));
            chain.each(|s| rule(step, s).map_or(next[s].is_positive(), |own| own == fate))
        })
    }
}

fn indicator(truths: &[bool]) -> Vec<Exact> {
    truths.iter().map(|&truth| fraction(truth.into(), 1)).collect()
}

fn not(truths: &[bool]) -> Vec<bool> {
    truths.iter().map(|truth| !truth).collect()
}

fn and(a: &[bool], b: &[bool]) -> Vec<bool> {
    a.iter().zip(b).map(|(a, b)| *a && *b).collect()
}
