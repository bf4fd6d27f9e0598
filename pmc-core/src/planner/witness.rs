//! What stands behind an answer: the policy that attains it, or the path that shows it false.

use pmc_base::diagnostic::Result;
use pmc_base::lean::*;
use pmc_circuit::{Handle, Node};
use pmc_graph::StateId;
use pmc_model::{Kind, Property, Query};
use pmc_plan::{Answer, Counterexample, Policy};

use crate::checker::{self, Checker, Subject, decisions};
use crate::operators::Decisions;

/// The most states times variables. A longer path would take more memory to print than to find.
const MAX_VALUES: usize = 1_000_000;

/// None if the property has no policy. `order` is that of `Plan::states`.
pub fn policy(
    checker: &mut Checker,
    property: &Property,
    order: &[StateId],
) -> Result<Option<Policy>> {
    let Kind::Query(query) = &property.formula.kind else { return Ok(None) };
    let (Query::Value(measure) | Query::Bounded(measure, ..)) = &**query else { return Ok(None) };
    Ok(decisions(checker, measure, property.span)?.map(|Decisions { clock, places }| Policy {
        clock: clock.map(|clock| (clock, checker.circuit.argument().node())),
        by_state: order.iter().map_vec(|&state| places[state].node()),
    }))
}

/// None, at no cost, unless the answer is false.
pub fn counterexample(
    checker: &mut Checker,
    Subject { model, space, .. }: &Subject,
    property: &Property,
    answer: &Answer,
) -> Option<Counterexample> {
    answer.initial.truth.filter(|&truth| truth == Node::ZERO)?;
    let trace = checker::counterexample(checker, &property.formula)?;
    (trace.states.len().saturating_mul(model.variables.len()) <= MAX_VALUES).then(|| {
        Counterexample {
            variables: model.variables.clone(),
            states: trace.states.iter().map_vec(|&state| space.states.values(state)),
            loops_to: trace.loops_to,
        }
    })
}
