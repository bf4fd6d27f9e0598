//! The path that shows why a property is false, in the terms of the model.

use super::Answer;
use crate::checker::{Checker, Subject, counterexample};
use crate::circuit::Node;
use crate::model::{Property, Variable};

/// The most states times variables. A longer path would take more memory to print than to find.
const MAX_VALUES: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Counterexample {
    pub variables: Vec<Variable>,
    /// The values of the variables in each state, from an initial one.
    pub states: Vec<Vec<i64>>,
    /// The place of the state that follows the last, if the path goes on for ever.
    pub loops_to: Option<usize>,
}

impl Counterexample {
    /// None, at no cost, unless the answer is false.
    pub(super) fn of(
        checker: &mut Checker,
        Subject { model, space, .. }: &Subject,
        property: &Property,
        answer: &Answer,
    ) -> Option<Self> {
        answer.initial.truth.filter(|&truth| truth == Node::ZERO)?;
        let trace = counterexample(checker, &property.formula)?;
        (trace.states.len().saturating_mul(model.variables.len()) <= MAX_VALUES).then(|| Self {
            variables: model.variables.clone(),
            states: trace.states.iter().map(|&state| space.states.values(state)).collect(),
            loops_to: trace.loops_to,
        })
    }
}
