//! Makes the plans of a family agree on their events and their actions, since one generated
//! interface serves them all.

use std::collections::BTreeSet;

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::scalar::Scalar;
use pmc_circuit::Handle;
use pmc_explore::ConditionRole;

use super::{Distribution, EventBranch, Family, Plan};

/// Identifies a distribution across plans, by the parameter and the scale of each outcome.
fn key(distribution: &Distribution) -> Vec<Option<(usize, Scalar)>> {
    distribution.outcomes.iter().map(|event| event.param.clone()).collect()
}

fn find<'a>(plan: &'a Plan, distribution: &Distribution) -> Option<&'a Distribution> {
    plan.distributions.iter().find(|other| key(other) == key(distribution))
}

/// The union of the distributions of all plans. Each event lists its branches from every plan, with
/// the settings under which a branch counts unless it does under all.
pub fn shared_events(family: &Family, plans: &[Plan]) -> Result<Vec<Distribution>> {
    let mut shared: Vec<Distribution> =
        plans.iter().flat_map(|plan| plan.distributions.clone()).collect();
    shared.sort_by_key(|distribution| {
        key(distribution).into_iter().flatten().next().map(|(param, _)| param)
    });
    shared.dedup_by(|a, b| key(a) == key(b));
    for distribution in &mut shared {
        let by_case: Vec<_> = plans.iter().map(|plan| find(plan, distribution)).collect();
        for case in (0..plans.len()).filter(|&case| by_case[case].is_none()) {
            refuse_other_use(&plans[case], distribution)
                .map_err(|error| family.blame(case, error))?;
        }
        for (place, event) in distribution.outcomes.iter_mut().enumerate() {
            let branches = |case: usize| {
                by_case[case].map_or(&[][..], |in_plan| &in_plan.outcomes[place].branches)
            };
            event.branches.clear();
            for (first, branch) in (0..plans.len())
                .flat_map(|case| branches(case).iter().map(move |branch| (case, branch)))
            {
                let cases: Vec<usize> =
                    (0..plans.len()).filter(|&case| branches(case).contains(branch)).collect();
                if cases[0] == first {
                    let partial_cases = cases.iter().filter(|_| cases.len() < plans.len());
                    let settings: Vec<_> =
                        partial_cases.map(|&case| family.describe(case)).collect();
                    event.branches.push(EventBranch { settings, ..branch.clone() });
                }
            }
        }
    }
    Ok(shared)
}

/// Fails if `plan`, which lacks `distribution`, still uses its parameters. One monitor serves all
/// plans, so it must learn a parameter from the same events in each.
fn refuse_other_use(plan: &Plan, distribution: &Distribution) -> Result<()> {
    let learnt: Vec<usize> =
        key(distribution).into_iter().flatten().map(|(param, _)| param).collect();
    let is_weight = |role| matches!(role, ConditionRole::Probability | ConditionRole::Rate);
    let weights = plan
        .conditions
        .iter()
        .filter(|condition| is_weight(condition.role))
        .map(|condition| (vec![condition.number.node()], condition.span));
    // A weight that is always valid has no condition, so the properties are searched too.
    for (nodes, span) in
        weights.chain(plan.properties.iter().map(|answer| (answer.initial.nodes(), answer.span)))
    {
        if let Some(param) =
            plan.circuit.params_of(&nodes).into_iter().find(|param| learnt.contains(param))
        {
            let message = format!(
                "`{}` is not learnt from the same events in every setting",
                plan.params[param]
            );
            return Err(Diagnostic::new(span, message)
                .help("keep the settings out of the weights that it is in, or generate a monitor for each"));
        }
    }
    Ok(())
}

/// Numbers the actions alike in all plans that have any.
pub fn share_actions(plans: &mut [Plan]) {
    let names: BTreeSet<&String> = plans.iter().flat_map(|plan| &plan.actions.names).collect();
    let names: Vec<String> = names.into_iter().cloned().collect();
    for actions in
        plans.iter_mut().map(|plan| &mut plan.actions).filter(|actions| !actions.names.is_empty())
    {
        for place in actions.menus.iter_mut().flatten() {
            *place = names.partition_point(|other| *other < actions.names[*place]);
        }
        actions.names.clone_from(&names);
    }
}
