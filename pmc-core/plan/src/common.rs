//! What the plans of a family must have in common: their events and their actions.

use std::collections::BTreeSet;

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::scalar::Scalar;
use pmc_circuit::Handle;
use pmc_explore::ConditionRole;

use super::{Distribution, Family, Plan, Sighting};

/// What tells one choice from another: the parameter of each outcome, and its scale.
fn key(choice: &Distribution) -> Vec<Option<(usize, Scalar)>> {
    choice.outcomes.iter().map(|event| event.param.clone()).collect()
}

fn find<'a>(plan: &'a Plan, choice: &Distribution) -> Option<&'a Distribution> {
    plan.distributions.iter().find(|own| key(own) == key(choice))
}

/// The choices of all plans, each with the branches of all.
pub fn shared_events(family: &Family, plans: &[Plan]) -> Result<Vec<Distribution>> {
    let mut shared: Vec<Distribution> =
        plans.iter().flat_map(|plan| plan.distributions.clone()).collect();
    shared.sort_by_key(|choice| key(choice).into_iter().flatten().next().map(|own| own.0));
    shared.dedup_by(|a, b| key(a) == key(b));
    for choice in &mut shared {
        let each: Vec<_> = plans.iter().map(|plan| find(plan, choice)).collect();
        for case in (0..plans.len()).filter(|&case| each[case].is_none()) {
            refuse_other_use(&plans[case], choice).map_err(|error| family.blame(case, error))?;
        }
        for (place, event) in choice.outcomes.iter_mut().enumerate() {
            let branches =
                |case: usize| each[case].map_or(&[][..], |own| &own.outcomes[place].branches);
            event.branches.clear();
            for (first, branch) in
                (0..plans.len()).flat_map(|case| branches(case).iter().map(move |own| (case, own)))
            {
                let cases: Vec<usize> =
                    (0..plans.len()).filter(|&case| branches(case).contains(branch)).collect();
                if cases[0] == first {
                    let some = cases.iter().filter(|_| cases.len() < plans.len());
                    let settings: Vec<_> = some.map(|&case| family.describe(case)).collect();
                    event.branches.push(Sighting { settings, ..branch.clone() });
                }
            }
        }
    }
    Ok(shared)
}

/// One monitor serves all plans, so one that lacks a choice must not use its parameters.
fn refuse_other_use(plan: &Plan, choice: &Distribution) -> Result<()> {
    let learnt: Vec<usize> = key(choice).into_iter().flatten().map(|own| own.0).collect();
    let is_weight = |role| matches!(role, ConditionRole::Probability | ConditionRole::Rate);
    let weights = plan
        .conditions
        .iter()
        .filter(|own| is_weight(own.role))
        .map(|own| (vec![own.number.node()], own.span));
    // A weight that is always valid has no condition.
    for (nodes, span) in
        weights.chain(plan.properties.iter().map(|answer| (answer.initial.nodes(), answer.span)))
    {
        if let Some(param) =
            plan.circuit.params_of(&nodes).into_iter().find(|own| learnt.contains(own))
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
        plans.iter_mut().map(|plan| &mut plan.actions).filter(|own| !own.names.is_empty())
    {
        for place in actions.menus.iter_mut().flatten() {
            *place = names.partition_point(|other| *other < actions.names[*place]);
        }
        actions.names.clone_from(&names);
    }
}
