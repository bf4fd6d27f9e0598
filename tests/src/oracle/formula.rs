//! Formulas, and how PRISM spells them. The state is the variable `s`.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use super::Exact;

pub enum Formula {
    Among(Vec<usize>),
    Not(Box<Formula>),
    And(Box<Formula>, Box<Formula>),
    Or(Box<Formula>, Box<Formula>),
    Exists(Box<Path>),
    Forall(Box<Path>),
    Bounded(Box<Measure>, Relation, Exact),
    Compared(Box<[Measure; 2]>, Relation),
}

pub enum Measure {
    Probability(Path),
    Steady(Formula),
    Reward(Accrual),
    /// The greatest over all policies, or the least.
    Best(bool, Box<Measure>),
}

pub enum Accrual {
    Until(Formula),
    Cumulative(u32),
    Instantaneous(u32),
    Total,
    LongRun,
}

pub struct Path {
    pub operator: Operator,
    pub window: Window,
    pub left: Formula,
    pub right: Formula,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operator {
    Next,
    Finally,
    Globally,
    Until,
    WeakUntil,
    Release,
}

#[derive(Clone, Copy)]
pub enum Window {
    Always,
    Related(Relation, u32),
    Exactly(u32),
    Between(u32, u32),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Relation {
    Below,
    AtMost,
    AtLeast,
    Above,
}

impl Relation {
    pub fn admits(self, order: Ordering) -> bool {
        match self {
            Self::Below => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::AtLeast => order.is_ge(),
            Self::Above => order.is_gt(),
        }
    }
}

impl Operator {
    /// Whether a path satisfies it unless it does something wrong.
    pub fn is_weak(self) -> bool {
        matches!(self, Self::Globally | Self::WeakUntil | Self::Release)
    }
}

impl Path {
    /// The first and the last step at which the path may end.
    pub fn steps(&self) -> (u32, Option<u32>) {
        match self.window {
            _ if self.operator == Operator::Next => (1, Some(1)),
            Window::Always => (0, None),
            Window::Related(Relation::Below, steps) => (0, Some(steps - 1)),
            Window::Related(Relation::AtMost, steps) => (0, Some(steps)),
            Window::Related(Relation::AtLeast, steps) => (steps, None),
            Window::Related(Relation::Above, steps) => (steps + 1, None),
            Window::Exactly(steps) => (steps, Some(steps)),
            Window::Between(first, last) => (first, Some(last)),
        }
    }
}

impl Measure {
    pub fn is_reward(&self) -> bool {
        match self {
            Self::Best(_, measure) => measure.is_reward(),
            _ => matches!(self, Self::Reward(_)),
        }
    }

    /// With `=?` or a bound.
    pub fn with(&self, bound: &str) -> String {
        match self {
            Self::Best(maximises, measure) => {
                measure.with(&format!("{}{bound}", if *maximises { "max" } else { "min" }))
            }
            Self::Probability(path) => format!("P{bound} [ {path} ]"),
            Self::Steady(formula) => format!("S{bound} [ {formula} ]"),
            Self::Reward(Accrual::Until(target)) => format!("R{bound} [ F {target} ]"),
            Self::Reward(Accrual::Cumulative(steps)) => format!("R{bound} [ C<={steps} ]"),
            Self::Reward(Accrual::Instantaneous(steps)) => format!("R{bound} [ I={steps} ]"),
            Self::Reward(Accrual::Total) => format!("R{bound} [ C ]"),
            Self::Reward(Accrual::LongRun) => format!("R{bound} [ S ]"),
        }
    }
}

impl Display for Formula {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Among(states) if states.is_empty() => write!(f, "false"),
            Self::Among(states) => {
                write!(
                    f,
                    "({})",
                    states.iter().map(|state| format!("s={state}")).collect::<Vec<_>>().join("|")
                )
            }
            Self::Not(inner) => write!(f, "!{inner}"),
            Self::And(a, b) => write!(f, "({a} & {b})"),
            Self::Or(a, b) => write!(f, "({a} | {b})"),
            Self::Exists(path) => write!(f, "E [ {path} ]"),
            Self::Forall(path) => write!(f, "A [ {path} ]"),
            Self::Compared(measures, relation) => {
                write!(f, "({} {relation} {})", measures[0].with("=?"), measures[1].with("=?"))
            }
            Self::Bounded(measure, relation, bound) => f.write_str(&measure.with(&format!(
                "{relation}{}.0/{}.0",
                bound.numer(),
                bound.denom()
            ))),
        }
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { left, right, .. } = self;
        let window = match self.window {
            Window::Always => String::new(),
            Window::Related(relation, steps) => format!("{relation}{steps}"),
            Window::Exactly(steps) => format!("={steps}"),
            Window::Between(first, last) => format!("[{first},{last}]"),
        };
        match self.operator {
            Operator::Next => write!(f, "X {right}"),
            Operator::Finally => write!(f, "F{window} {right}"),
            Operator::Globally => write!(f, "G{window} {right}"),
            Operator::Until => write!(f, "{left} U{window} {right}"),
            Operator::WeakUntil => write!(f, "{left} W{window} {right}"),
            Operator::Release => write!(f, "{left} R{window} {right}"),
        }
    }
}

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(["<", "<=", ">=", ">"][*self as usize])
    }
}
