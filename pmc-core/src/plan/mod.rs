//! The whole way from a request to a plan, which the front ends print, or emit as code.

mod answer;
mod assemble;
mod common;
mod counterexample;
mod diagram;
mod driver;
mod events;
mod family;
mod influence;
mod monotone;
mod point;
mod policy;
mod rates;
mod result;
mod sample;
mod sightings;
mod truncate;

pub use counterexample::Counterexample;
pub use diagram::{Diagram, Vertex};
pub use driver::{plan, validate};
pub use events::{Distribution, Event};
pub use family::Family;
pub use influence::Influence;
pub use policy::{Actions, Chooser, Policy};

pub use result::CheckResult;
pub use sample::{Sample, Sampler, Setting};
pub use sightings::{Only, Sighting};

use std::collections::BTreeMap;

pub use crate::model::Knob;
pub use crate::operators::Clock;

use crate::checker::Loss;
use crate::circuit::{Circuit, Node, Number};
use crate::closed::Formula;
use crate::diagnostic::{Diagnostic, Span};
use crate::explore::{Condition, Stop};
use crate::graph::StateId;
use crate::model::Variable;
use crate::scalar::Scalar;
use crate::solve::NoPolynomial;

#[derive(Debug)]
pub struct Plan {
    pub circuit: Circuit,
    /// The names of the run-time parameters, as the model orders them.
    pub params: Vec<String>,
    /// What the user has said about each of them.
    pub settings: Vec<Setting>,
    /// The exact ends of what each may be: its value twice, or else its range.
    pub(crate) extents: Vec<Option<[Scalar; 2]>>,
    /// The name and the value of each constant that is fixed.
    pub constants: Vec<(String, String)>,
    /// What makes a point valid.
    pub conditions: Vec<Condition>,
    pub properties: Vec<Answer>,
    /// Every state, if `Options::by_state` or `Options::policies` is set.
    pub states: Option<StateList>,
    /// The states that the tables of kernels stand for, as messages show them. Long tables have none.
    pub state_names: BTreeMap<StateId, String>,
    /// What a monitor can count, if `Options::events` is set.
    pub distributions: Vec<Distribution>,
    /// What a `Policy` chooses among.
    pub actions: Actions,
    /// Whether time is continuous.
    pub has_rates: bool,
    /// Set if only a part of the chain was built.
    pub truncated: Option<Truncated>,
    /// The error that is promised whatever the value is. It is 0 except in an `ma`.
    pub absolute_accuracy: f64,
    pub size: Size,
    /// The chain, if `Options::describes` is set and it is small.
    pub diagram: Option<Diagram>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub struct Truncated {
    losses: Vec<Loss>,
    stopped_by: Option<Stop>,
}

impl Truncated {
    /// At the limit on states, this absolute error will do for a value that may be 0.
    pub const NEGLIGIBLE: f64 = 1e-30;

    fn warnings(&self) -> Vec<Diagnostic> {
        let mut spans: Vec<Span> = self
            .losses
            .iter()
            .filter(|loss| !loss.is_guaranteed && loss.error != Number::ZERO)
            .map(|loss| loss.span)
            .collect();
        spans.dedup();
        let warning = |span| {
            Diagnostic::new(span, "the chain is cut off, and nothing limits this reward beyond the cut")
                .help("the value is guaranteed from below; from above, it assumes no larger reward than at the cut")
        };
        spans.into_iter().map(|span| *warning(span)).collect()
    }
}

/// What a property comes to.
#[derive(Clone, Debug)]
pub struct Answer {
    pub name: Option<String>,
    /// Its place in the input, from 1.
    pub position: usize,
    /// The property as it is written, on one line.
    pub text: String,
    pub span: Span,
    /// From the initial states.
    pub initial: Outcome,
    /// The same for enclosures, which need no guard against a chain that was cut off too early.
    pub enclosed: Outcome,
    /// From each state of `Plan::states`.
    pub by_state: Vec<Outcome>,
    /// What a requirement compares its value with.
    pub threshold: Option<Node>,
    pub policy: Option<Policy>,
    /// Why it is false, if `Options::counterexamples` is set and one path shows that.
    pub counterexample: Option<Counterexample>,
    pub formula: Option<Formula>,
    /// The most states in one of its systems, after lumping.
    pub lumped_states: usize,
    /// Whether it rests on a method without an error bound.
    pub is_approximate: bool,
    /// Set if a polynomial was wanted for it, and there is none.
    pub no_polynomial: Option<NoPolynomial>,
}

/// A query has only a value, a purely Boolean property only a truth, and a requirement both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub value: Option<Node>,
    pub truth: Option<Node>,
}

#[derive(Clone, Debug)]
pub struct StateList {
    pub variables: Vec<Variable>,
    /// The values of the variables in each state, in ascending order.
    pub values: Vec<Vec<i64>>,
    /// The place of the first initial state.
    pub initial: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

impl Outcome {
    pub fn nodes(self) -> Vec<Node> {
        self.value.into_iter().chain(self.truth).collect()
    }
}
