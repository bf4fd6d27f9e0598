//! A solved model: what the front ends print, sample, prove or emit as code.
//!
//! Start with [`Plan`] in this file. The crate depends on no solver, so it compiles in parallel
//! with them.

#[cfg(feature = "command")]
mod chooser;
pub mod common;
mod diagram;
pub mod events;
mod family;
#[cfg(feature = "command")]
mod influence;
mod monotone;
pub mod point;
mod policy;
pub mod rates;
mod result;
#[cfg(feature = "command")]
mod sample;
mod sightings;
mod truncated;

#[cfg(feature = "command")]
pub use chooser::Chooser;
pub use diagram::{Diagram, Vertex};
pub use events::{Distribution, Event};
pub use family::Family;
#[cfg(feature = "command")]
pub use influence::Influence;
use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Span};
use pmc_base::graph::StateId;
use pmc_base::method::Selection;
use pmc_base::scalar::Scalar;
use pmc_circuit::closed::Formula;
use pmc_circuit::{Circuit, Node};
use pmc_explore::Condition;
pub use pmc_model::Setting;
use pmc_model::{Param, Variable};
pub use policy::{Actions, Clock, Policy};
pub use result::{CheckResult, has_digits};
#[cfg(feature = "command")]
pub use sample::{Sample, Sampler};
pub use sightings::{EventBranch, EventBranches, Only};
pub use truncated::{Fallback, Loss, Truncated};

/// One circuit for all properties of a model, with everything needed to evaluate and describe it.
#[derive(Debug)]
pub struct Plan {
    pub circuit: Circuit,
    /// The names of the run-time parameters, as the model orders them.
    pub params: Vec<String>,
    /// The value or the range that the user gave for each parameter.
    pub param_specs: Vec<ParamSpec>,
    /// The exact lowest and highest value of each parameter: its value twice, or else its range.
    /// `None` if it has neither.
    pub extents: Vec<Option<[Scalar; 2]>>,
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
    /// The actions that a `Policy` chooses among.
    pub actions: Actions,
    /// Whether time is continuous.
    pub has_rates: bool,
    /// Set if only a part of the chain was built.
    pub truncated: Option<Truncated>,
    /// The relative error allowed in results that cannot be exact.
    pub accuracy: f64,
    pub size: Size,
    /// The chain, if `Options::for_report` is set and it is small.
    pub diagram: Option<Diagram>,
    pub warnings: Vec<Diagnostic>,
}

/// What the user has said about a parameter.
#[derive(Clone, Copy, Debug)]
pub struct ParamSpec {
    pub value: Option<f64>,
    pub range: Option<[f64; 2]>,
    /// The parameter's index among those that a sweep varies.
    pub axis: Option<usize>,
    /// The spacing of the parameter's values in a sweep, if one was given.
    pub step: Option<f64>,
}

impl ParamSpec {
    pub fn of(param: &Param) -> Self {
        Self {
            value: param.value.as_ref().map(|value| value.0.to_f64()),
            range: param.range.as_ref().map(|(low, high)| [low.to_f64(), high.to_f64()]),
            axis: param.axis,
            step: param.step,
        }
    }
}

/// The solution of one property, as nodes of the circuit.
#[derive(Clone, Debug)]
pub struct Answer {
    pub name: Option<String>,
    /// The property's position in the input, counted from 1.
    pub position: usize,
    /// The property as it is written, on one line.
    pub text: String,
    pub span: Span,
    /// The result from the initial states, guarded for plain floats: NaN or false where there is no
    /// answer.
    pub initial: Outcome,
    /// The result from the initial states, for interval arithmetic. It needs no guard, since an
    /// enclosure shows by itself where there is no answer.
    pub enclosed: Outcome,
    /// The truth under which `initial` has a verdict, so that false means violated.
    pub has_verdict: Node,
    /// Like `initial`, from each state of `Plan::states`.
    pub by_state: Vec<Outcome>,
    /// Like `enclosed`, from each state of `Plan::states`.
    pub enclosed_by_state: Vec<Outcome>,
    /// What a requirement compares its value with.
    pub threshold: Option<Node>,
    pub policy: Option<Policy>,
    /// A path that violates the property, if `Options::counterexamples` is set and one path
    /// suffices.
    pub counterexample: Option<Counterexample>,
    /// The closed form of the value, if one was found.
    pub formula: Option<Formula>,
    /// The most states in any system of equations for this property, after lumping.
    pub lumped_states: usize,
    /// The methods that solve the property from the initial states.
    pub selections: Vec<Selection>,
    /// Whether the result rests on a method without an error bound.
    pub is_approximate: bool,
    /// Why there is no polynomial, if one was wanted for this property.
    pub no_polynomial: Option<&'static str>,
}

/// A query has only a value, a purely Boolean property only a truth, and a requirement both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Outcome {
    pub value: Option<Node>,
    pub truth: Option<Node>,
}

/// The path that shows why a property is false, in the terms of the model.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub variables: Vec<Variable>,
    /// The values of the variables in each state, from an initial one.
    pub states: Vec<Vec<i64>>,
    /// The index in `states` of the state that follows the last, if the path goes on for ever.
    pub loops_to: Option<usize>,
}

/// The states of the model, in the order that results by state use.
#[derive(Clone, Debug)]
pub struct StateList {
    pub variables: Vec<Variable>,
    /// The values of the variables in each state, in ascending order.
    pub values: Vec<Vec<i64>>,
    /// The index in `values` of the first initial state.
    pub initial: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Size {
    pub states: usize,
    pub transitions: usize,
}

impl Answer {
    /// Whether the property has a verdict, unlike a query such as `P=?`.
    pub fn is_requirement(&self) -> bool {
        self.initial.truth.is_some()
    }
}

impl Outcome {
    pub fn nodes(self) -> Vec<Node> {
        self.value.into_iter().chain(self.truth).collect()
    }
}
