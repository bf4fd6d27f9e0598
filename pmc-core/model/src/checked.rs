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
    /// Time passes in steps, and weights are probabilities.
    Discrete,
    /// Time passes in delays, whose weights are rates.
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

/// A model with its properties, in a form that is the same for every input language.
#[derive(Debug)]
pub struct Model {
    pub kind: ModelType,
    /// Where the model type is written.
    pub span: Span,
    pub params: Vec<Param>,
    /// The name and the value of each constant that is fixed, for the record. Uses of them are folded.
    pub constants: Vec<(String, String)>,
    pub variables: Vec<Variable>,
    /// The condition on initial states. If it is `None`, the variables' initial values give the
    /// only one.
    pub init: Option<Expr>,
    pub groups: Vec<Group>,
    /// The ways in which groups of commands step together.
    pub moves: Vec<SyncVector>,
    pub rewards: Vec<Rewards>,
    pub labels: Vec<(String, Expr)>,
    pub properties: Vec<Property>,
    pub hints: &'static Hints,
}

/// Advice on what exploration finds, in the terms of the language that the model was written in.
#[derive(Debug)]
pub struct Hints {
    /// The language's word for a command.
    pub command: &'static str,
    /// The language's name for what picks the initial states.
    pub init: &'static str,
    /// The help for a state of a chain in which several commands are enabled.
    pub overlap: &'static str,
    /// The help for a state in which no command is enabled.
    pub deadlock: &'static str,
    /// The help for a cycle in which a scheduler can take actions for ever without time passing.
    pub zeno: &'static str,
    /// The help for a command that adds up to more than 1 and has a branch without a weight.
    pub unweighted_branch: &'static str,
}

/// A run-time parameter.
#[derive(Clone, Debug)]
pub struct Param {
    pub name: String,
    pub span: Span,
    /// The least and the greatest value, if a range was declared.
    pub range: Option<(Scalar, Scalar)>,
    /// The bounds of the parameter's type, of which one may be infinite. Unlike a range, they hold
    /// on a truncated chain too.
    pub limits: Option<(Scalar, Scalar)>,
    /// The value at the point to be checked, and where that is written.
    pub value: Option<(Scalar, Span)>,
    /// The parameter's position among the axes of a sweep, or `None` if no sweep varies it.
    pub axis: Option<usize>,
    /// The distance between the values of a sweep, if that was given.
    pub step: Option<f64>,
}

/// An integer or a Boolean constant that takes `count` values, from `first` on and `step` apart. A
/// Boolean is 0 or 1.
#[derive(Clone, Debug)]
pub struct Setting {
    pub name: String,
    pub span: Span,
    pub is_bool: bool,
    pub first: i64,
    pub step: i64,
    pub count: usize,
    /// The constant's position among the axes of a sweep, or `None` if no sweep varies it.
    pub axis: Option<usize>,
    /// Whether the constant is used only as a step bound. One plan then serves all its values, with
    /// the constant as the count of a loop.
    pub is_loop: bool,
}

impl Setting {
    /// The value at position `place`, counted from 0.
    pub fn value(&self, place: usize) -> i64 {
        self.first + self.step * place as i64
    }

    pub fn last(&self) -> i64 {
        self.value(self.count - 1)
    }

    /// The name and the values, as a user types them in an option.
    pub fn describe(&self) -> String {
        match (self.is_bool, self.step) {
            (true, _) if self.count > 1 => self.name.clone(),
            (true, _) => format!("{} = {}", self.name, self.first == 1),
            (_, 1) => format!("{} = {}..{}", self.name, self.first, self.last()),
            (_, step) => format!("{} = {}:{step}:{}", self.name, self.first, self.last()),
        }
    }
}

/// A variable of the state. A Boolean has the range from 0 to 1.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub is_bool: bool,
    /// Whether the variable was declared without a range, as `int`. Its range is then that of an
    /// `i32`.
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
    /// Indices into [`Model::groups`].
    pub groups: Vec<usize>,
}

#[derive(Debug)]
pub struct Command {
    /// Whether the weights of the branches are rates, and not probabilities.
    pub is_delay: bool,
    pub guard: Expr,
    /// Parametric factors of the rates that the written guard tested for being above 0. They were
    /// taken out of `guard`, and the command is enabled only where they are positive.
    pub positive_factors: Vec<Expr>,
    pub branches: Vec<Branch>,
    /// The lists of probabilities that must each add up to 1, where the weights are products of
    /// them. Empty if the weights themselves are what must be checked.
    pub distributions: Vec<Distribution>,
    pub origin: Origin,
}

/// Identifies a command, for messages and policies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub span: Span,
    /// A command without a name is known by its line.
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

/// Gives a variable a new value. All updates of a step read the state before it.
#[derive(Debug)]
pub struct Update {
    pub variable: usize,
    pub value: Expr,
    pub span: Span,
}

/// A reward structure: the sum of its items.
#[derive(Debug)]
pub struct Rewards {
    pub items: Vec<RewardItem>,
}

#[derive(Debug)]
pub struct RewardItem {
    /// The indices of the moves that earn this reward, or `None` for a state reward.
    pub moves: Option<Vec<usize>>,
    pub guard: Expr,
    pub value: Expr,
    /// Whether the branches earn different amounts, of which `value` is the mean.
    pub is_mean: bool,
}

impl Variable {
    /// The number of values in the range, saturating at `u64::MAX`.
    pub fn size(&self) -> u64 {
        self.high.abs_diff(self.low).saturating_add(1)
    }
}

impl Model {
    /// A state as messages show it.
    pub fn describe(&self, state: &[i64]) -> String {
        let pairs = self.variables.iter().zip(state).map(|(variable, &value)| {
            if variable.is_bool {
                format!("{}={}", variable.name, value != 0)
            } else {
                format!("{}={value}", variable.name)
            }
        });
        format!("({})", pairs.collect::<Vec<_>>().join(", "))
    }
}
