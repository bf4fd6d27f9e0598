//! A network of automata once its JSON has been read: instances, edges, assignments and rewards.
//!
//! These types lie between the file and the checked model. Their expressions are checked, but may still
//! read transient variables. A *slot* is the number of a variable, as in `Kind::Variable`.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Result, Span};

use super::json::Json;
use super::names::{Names, find};
use super::term::{self, int};
use crate::{Distribution, Expr, Relation};

/// The slot of the first transient variable. They have slots only until they are substituted away.
pub const FIRST_TRANSIENT: usize = 1 << 30;

/// One element of the system. An automaton may be several.
pub struct Instance<'a> {
    pub name: String,
    pub element: &'a Json,
    pub automaton: &'a Json,
    pub locations: BTreeMap<&'a str, i64>,
    /// The number of its current location: a variable, or 0 if there is only one.
    pub place: Expr,
    pub names: Names<'a>,
}

/// Those of one instance, by their action.
pub type Edges<'a> = BTreeMap<Option<&'a str>, Vec<Edge>>;

pub struct Edge {
    /// For the actions of a policy.
    pub name: String,
    pub is_delay: bool,
    /// It includes the source location.
    pub guard: Expr,
    pub positive_factors: Vec<Expr>,
    /// None if it is clear that the probabilities add up to 1.
    pub distribution: Option<Distribution>,
    pub destinations: Vec<Destination>,
    pub span: Span,
}

pub struct Destination {
    /// Its probability, times the rate if the edge has one.
    pub weight: Expr,
    /// The variable of the location and its new value, if that changes.
    pub arrival: Option<(usize, Expr)>,
    pub assignments: Vec<Assignment>,
    pub span: Span,
}

impl Instance<'_> {
    pub fn location(&self, name: &Json) -> Result<i64> {
        find(&self.locations, name, "location").copied()
    }

    pub fn is_at(&self, location: i64, span: Span) -> Expr {
        term::relate(Relation::Equal, &self.place, &int(location, span)).at(span)
    }
}

pub struct Assignment {
    pub index: i64,
    pub writes: Vec<Write>,
    pub selections: Vec<Selection>,
}

/// A value for one variable. With an index that depends on the state, each element may be the one.
#[derive(Clone)]
pub struct Write {
    pub slot: usize,
    pub when: Expr,
    pub value: Expr,
    pub span: Span,
}

/// An integer that a scheduler picks, among those that satisfy a constraint.
pub struct Selection {
    pub slot: usize,
    pub constraint: Expr,
}

/// The result of a step, for one value of each selection.
#[derive(Clone, Default)]
pub struct Outcome {
    pub values: BTreeMap<usize, Expr>,
    /// What must hold for those values to be picked.
    pub conditions: Vec<Expr>,
    pub picks: Vec<i64>,
}

#[derive(Default)]
pub struct Reward {
    /// For each step or unit of time in a state.
    pub in_state: Option<Expr>,
    /// For each transition from a state, in continuous time.
    pub on_exit: Option<Expr>,
    pub on_step: Option<Expr>,
}

/// What a command earns, as an expression of the state that it leaves.
pub struct Earned {
    pub value: Expr,
    /// As in `RewardItem`.
    pub is_mean: bool,
}

impl Earned {
    pub fn is_same(&self, other: &Self) -> bool {
        self.is_mean == other.is_mean && self.value.is_same(&other.value)
    }
}
