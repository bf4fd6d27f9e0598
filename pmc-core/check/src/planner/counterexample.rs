//! The path that shows why a property is false, in the terms of the model.

use pmc_circuit::Node;
use pmc_model::Property;
use pmc_plan::{Answer, Counterexample};

use crate::checker::{self, Checker, Subject};

/// The limit on a path's length times the number of variables. A longer path would take more memory
/// to print than to find.
const MAX_VALUES: usize = 1_000_000;

/// A counterexample to `property`, or `None` if no path is found or it is too long. Nothing is
/// searched unless the answer is surely false.
pub fn find(
    checker: &mut Checker,
    Subject { model, space, .. }: &Subject,
    property: &Property,
    answer: &Answer,
) -> Option<Counterexample> {
    if answer.enclosed.truth != Some(Node::ZERO) {
        return None;
    }
    let trace = checker::counterexample(checker, &property.formula)?;
    (trace.states.len().saturating_mul(model.variables.len()) <= MAX_VALUES).then(|| {
        Counterexample {
            variables: model.variables.clone(),
            states: trace.states.iter().map(|&state| space.states.values(state)).collect(),
            loops_to: trace.loops_to,
        }
    })
}
