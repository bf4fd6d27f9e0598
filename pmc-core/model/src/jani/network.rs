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

/// One element of the system. Several elements may be instances of the same automaton.
pub struct Instance<'a> {
    /// The name of the automaton, with a suffix if an earlier instance has that name.
    pub name: String,
    pub element: &'a Json,
    pub automaton: &'a Json,
    /// The number of each location, counted from 0.
    pub locations: BTreeMap<&'a str, i64>,
    /// The number of the current location: a variable, or the literal 0 if there is only one
    /// location.
    pub current_location: Expr,
    pub names: Names<'a>,
}

/// The edges of one instance, by their action. Silent edges are under `None`.
pub type Edges<'a> = BTreeMap<Option<&'a str>, Vec<Edge>>;

pub struct Edge {
    /// The name by which a policy refers to this edge.
    pub name: String,
    /// Whether the edge has a rate.
    pub is_delay: bool,
    /// The guard as written, and the test that the instance is in the source location.
    pub guard: Expr,
    /// See [`crate::Command::positive_factors`].
    pub positive_factors: Vec<Expr>,
    /// The probabilities of the destinations, or `None` if it is already clear that they add up to
    /// 1.
    pub distribution: Option<Distribution>,
    pub destinations: Vec<Destination>,
    pub span: Span,
}

pub struct Destination {
    /// The probability of the destination, times the rate if the edge has one.
    pub weight: Expr,
    /// The slot of the location variable and its new value, or `None` if the location stays.
    pub arrival: Option<(usize, Expr)>,
    pub assignments: Vec<Assignment>,
    pub span: Span,
}

impl Instance<'_> {
    /// The number of the location that the JSON string `name` names.
    pub fn location(&self, name: &Json) -> Result<i64> {
        find(&self.locations, name, "location").copied()
    }

    /// The test that this instance is in `location`.
    pub fn is_at(&self, location: i64, span: Span) -> Expr {
        term::relate(Relation::Equal, &self.current_location, &int(location, span)).at(span)
    }
}

pub struct Assignment {
    /// Assignments happen in the order of their indices, and those with the same index at once.
    pub index: i64,
    pub writes: Vec<Write>,
    /// The nondeterministic selections that the assigned value makes.
    pub selections: Vec<Selection>,
}

/// A conditional write to one variable. An assignment to an array at an index that depends on the
/// state gives one write for each element, with the condition that the index points to it.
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
    /// The new value of each variable that was written, by slot, as an expression of the source
    /// state.
    pub values: BTreeMap<usize, Expr>,
    /// What must hold in the source state for `picks` to be allowed.
    pub conditions: Vec<Expr>,
    /// The value that each selection took.
    pub picks: Vec<i64>,
}

/// A reward structure, as up to three expressions that are earned on different occasions.
#[derive(Default)]
pub struct Reward {
    /// Earned for each step or unit of time in a state.
    pub in_state: Option<Expr>,
    /// Earned for each transition from a state, in continuous time.
    pub on_exit: Option<Expr>,
    /// Earned for each transition, and evaluated after its assignments.
    pub on_step: Option<Expr>,
}

/// What a command earns, as an expression of the state that it leaves.
pub struct Earned {
    pub value: Expr,
    /// Whether the branches earn different amounts, of which `value` is the mean.
    pub is_mean: bool,
}

impl Earned {
    pub fn is_same(&self, other: &Self) -> bool {
        self.is_mean == other.is_mean && self.value.is_same(&other.value)
    }
}
