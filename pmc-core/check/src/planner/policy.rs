//! The policy that attains an answer.

use pmc_base::diagnostic::Result;
use pmc_base::graph::StateId;
use pmc_circuit::Handle;
use pmc_model::{Kind, Property, Query};
use pmc_plan::Policy;

use crate::checker::{Checker, decisions};
use crate::operators::Decisions;

/// The policy that attains the property's optimum, or `None` if it has no policy. `order` lists the
/// states as `Plan::states` does.
pub fn find(
    checker: &mut Checker,
    property: &Property,
    order: &[StateId],
) -> Result<Option<Policy>> {
    let Kind::Query(query) = &property.formula.kind else { return Ok(None) };
    let (Query::Value(measure) | Query::Bounded(measure, ..)) = &**query else { return Ok(None) };
    Ok(decisions(checker, measure, property.span)?.map(|Decisions { clock, places }| Policy {
        clock: clock.map(|clock| (clock, checker.circuit.argument().node())),
        by_state: order.iter().map(|&state| places[state].node()).collect(),
    }))
}
