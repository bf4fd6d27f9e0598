//! The input: everything that a plan depends on.

use std::num::{NonZeroU8, NonZeroU32};

use crate::Limits;
use crate::diagnostic::Source;
use crate::method::Method;
use crate::scalar::Float;

/// What a source other than the model contains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Properties,
    /// The query of a search. Unlike other properties, it leaves those of a JANI model in place.
    Objective,
    /// Values of constants: `N=16,p=1/3`.
    Constants,
    /// Constants to be left open: `p,q`.
    Params,
    /// Ranges of parameters: `x=0..0.2`.
    Ranges,
    /// Values of parameters, to check the properties there: `x=0.1`.
    Point,
    /// Integer and Boolean constants that are chosen at run time: `MAX=1..5,reset`.
    Settings,
    /// The ranges that a sweep varies.
    Axes,
    /// The name or the position of one property that is wanted. The others are then left out.
    Only,
}

/// How a path with bounds on both time and a reward is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum RewardMethod {
    #[default]
    Sericola,
    Erlang(NonZeroU32),
    Discretised(NonZeroU32),
}

/// When a value becomes a polynomial over the declared ranges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Polynomials {
    #[default]
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Options {
    /// The relative error allowed in results that cannot be exact. The default depends on the model
    /// type and the float.
    pub accuracy: Option<f64>,
    pub reward_method: RewardMethod,
    pub polynomials: Polynomials,
    /// For tests: a method to use wherever it applies, whatever it costs.
    pub forced_method: Option<Method>,
    /// Set for a macro. An editor may be waiting, so a polynomial that was not asked for gets
    /// little work.
    pub in_macro: bool,
    /// The highest order of a step towards a deadline in an `ma`.
    pub order: Option<NonZeroU8>,
    pub float: Float,
    /// Keeps constants as fractions at almost any cost.
    pub exact: bool,
    /// Answers from every state, not only from the initial ones.
    pub by_state: bool,
    /// Finds the best action of every state.
    pub policies: bool,
    /// Finds a path that shows why a formula of CTL is false.
    #[cfg(feature = "command")]
    pub counterexamples: bool,
    /// Finds the events that a monitor can count.
    pub events: bool,
    /// Works hard for a closed form to show. Otherwise only a short one is sought.
    pub long_formulas: bool,
    /// For a report: the point is only validated, and a small chain is kept to be drawn.
    pub for_report: bool,
    /// Gives each value of a setting a plan, even if it is only a step bound.
    pub lists_step_bounds: bool,
    pub limits: Limits,
}

/// What a setting stands for in one plan. A Boolean is 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Value(i64),
    /// A step bound that stays open, between these ends. It is a parameter, after all others.
    Steps([i64; 2]),
}

/// A model, and whatever else is said about it.
#[derive(Clone, Debug)]
pub struct Request {
    sources: Vec<Source>,
    roles: Vec<Role>,
    /// The name of each setting, and what it stands for in this plan.
    pub choices: Vec<(String, Choice)>,
    pub options: Options,
}

impl Request {
    pub fn new(model: Source, options: Options) -> Self {
        Self { sources: vec![model], roles: Vec::new(), choices: Vec::new(), options }
    }

    pub fn add(&mut self, role: Role, source: Source) {
        self.roles.push(role);
        self.sources.push(source);
    }

    /// The sources that spans refer to. The model is the first.
    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    /// The sources after the model, each with its place among `sources`.
    pub fn others(&self) -> impl Iterator<Item = (usize, Role, &Source)> {
        (1..).zip(&self.roles).map(|(index, &role)| (index, role, &self.sources[index]))
    }

    pub fn sources_of(&self, role: Role) -> impl Iterator<Item = &Source> {
        self.others().filter(move |other| other.1 == role).map(|other| other.2)
    }
}
