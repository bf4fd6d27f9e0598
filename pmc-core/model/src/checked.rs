//! A checked model: variables, commands and rewards, with every name resolved.

use std::rc::Rc;

use pmc_base::diagnostic::Span;
use pmc_base::scalar::Scalar;

use super::expr::{Expr, Property};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModelType {
    Dtmc,
    Ctmc,
    Mdp,
    Ma,
}

/// How time passes. That is a separate matter from whether there are choices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Time {
    /// In steps, and weights are probabilities.
    Discrete,
    /// Through delays, whose weights are rates.
    Continuous,
}

impl ModelType {
    pub fn time(self) -> Time {
        match self {
            Self::Dtmc | Self::Mdp => Time::Discrete,
            Self::Ctmc | Self::Ma => Time::Continuous,
        }
    }

    /// Whether a scheduler picks among the enabled actions.
    pub fn has_choices(self) -> bool {
        match self {
            Self::Dtmc | Self::Ctmc => false,
            Self::Mdp | Self::Ma => true,
        }
    }
}

#[derive(Debug)]
pub struct Model {
    pub kind: ModelType,
    /// Where the model type is written.
    pub span: Span,
    pub params: Vec<Param>,
    /// The name and the value of each constant that is fixed, for the record. Uses of them are folded.
    pub constants: Vec<(String, String)>,
    pub variables: Vec<Variable>,
    /// The `init` block. Without one, the variables give the only initial state.
    pub init: Option<Expr>,
    pub groups: Vec<Group>,
    pub moves: Vec<SyncVector>,
    pub rewards: Vec<Rewards>,
    pub labels: Vec<(String, Expr)>,
    pub properties: Vec<Property>,
    pub hints: &'static Hints,
}

/// Advice on what exploration finds, in the terms of the language that the model was written in.
#[derive(Debug)]
pub struct Hints {
    /// What it calls a command, and what picks the initial states.
    pub command: &'static str,
    pub init: &'static str,
    /// Several commands of a chain are enabled in one state.
    pub overlap: &'static str,
    /// None is.
    pub deadlock: &'static str,
    /// A scheduler can take actions for ever.
    pub zeno: &'static str,
    /// A command adds up to more than 1, and one of its branches has no weight.
    pub unweighted_branch: &'static str,
}

/// A run-time parameter.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub span: Span,
    pub range: Option<(Scalar, Scalar)>,
    /// The bounds of its type, of which one may be infinite. Unlike a range, they hold on a cut chain too.
    pub limits: Option<(Scalar, Scalar)>,
    /// Its value at the point to be checked, and where that is written.
    pub value: Option<(Scalar, Span)>,
    /// Its place among the parameters that a sweep varies.
    pub axis: Option<usize>,
    /// The distance of its values there, if that was given.
    pub step: Option<f64>,
}

/// An integer or a Boolean constant that takes several values. A truth is 0 or 1.
#[derive(Clone, Debug)]
pub struct Knob {
    pub name: String,
    pub span: Span,
    pub is_bool: bool,
    pub first: i64,
    pub step: i64,
    pub count: usize,
    /// Its place among what a sweep varies.
    pub axis: Option<usize>,
    /// Whether it is only a step bound, and so the count of a loop in one plan for all its values.
    pub is_loop: bool,
}

impl Knob {
    pub fn value(&self, place: usize) -> i64 {
        self.first + self.step * place as i64
    }

    pub fn last(&self) -> i64 {
        self.value(self.count - 1)
    }

    /// Its values, as they are typed.
    pub fn describe(&self) -> String {
        match (self.is_bool, self.step) {
            (true, _) if self.count > 1 => self.name.clone(),
            (true, _) => format!("{} = {}", self.name, self.first == 1),
            (_, 1) => format!("{} = {}..{}", self.name, self.first, self.last()),
            (_, step) => format!("{} = {}:{step}:{}", self.name, self.first, self.last()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub is_bool: bool,
    /// Declared as `int`. Its range is then that of an `i32`.
    pub is_unbounded: bool,
    pub low: i64,
    pub high: i64,
    pub init: i64,
}

/// The commands of one module that have the same action.
#[derive(Debug)]
pub struct Group {
    pub module: String,
    pub action: Option<String>,
    pub commands: Vec<Command>,
}

/// One way for the system to step: one enabled command from each of some groups, at once.
#[derive(Clone, Debug)]
pub struct SyncVector {
    /// The action, after hiding and renaming.
    pub action: Option<String>,
    pub groups: Vec<usize>,
}

#[derive(Debug)]
pub struct Command {
    /// Whether its weights are rates.
    pub is_delay: bool,
    pub guard: Expr,
    /// The parametric factors of its rates that must be above 0 too, for it to be enabled.
    pub positive_factors: Vec<Expr>,
    pub branches: Vec<Branch>,
    /// The lists of probabilities that its weights are products of, if they are not the weights themselves.
    pub distributions: Vec<Distribution>,
    pub origin: Origin,
}

/// What tells a command from the others.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub span: Span,
    /// Without one, it is known by its line.
    pub name: Option<Rc<str>>,
}

/// Probabilities that must add up to 1.
#[derive(Clone, Debug)]
pub struct Distribution {
    pub probabilities: Vec<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Branch {
    /// A probability or a rate.
    pub weight: Expr,
    pub updates: Vec<Update>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Update {
    pub variable: usize,
    pub value: Expr,
    pub span: Span,
}

#[derive(Debug)]
pub struct Rewards {
    pub items: Vec<RewardItem>,
}

#[derive(Debug)]
pub struct RewardItem {
    /// The moves that earn it, or None if states do.
    pub moves: Option<Vec<usize>>,
    pub guard: Expr,
    pub value: Expr,
    /// Whether the branches earn different amounts, of which `value` is the mean.
    pub is_mean: bool,
}

impl Variable {
    /// How many values it has, or the most that a `u64` counts.
    pub fn size(&self) -> u64 {
        self.high.abs_diff(self.low).saturating_add(1)
    }
}

impl Model {
    /// A state as messages show it.
    pub fn describe(&self, state: &[i64]) -> String {
        let pairs =
            self.variables.iter().zip(state).map(|(variable, &value)| match variable.is_bool {
                true => format!("{}={}", variable.name, value != 0),
                false => format!("{}={value}", variable.name),
            });
        format!("({})", pairs.collect::<Vec<_>>().join(", "))
    }
}
