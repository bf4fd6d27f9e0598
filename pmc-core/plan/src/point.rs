//! The valid region, and the point at which properties are to be checked.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number};
use pmc_explore::{Condition, ConditionRole, Conditions, StateSpace, Symbolic};
use pmc_model::{Expr, Kind, Measure, Model, Param, Query};

/// Completes the `conditions` of the edges with those of rewards, thresholds and time bounds.
pub fn all_conditions(
    model: &Model,
    space: &StateSpace,
    circuit: &mut Circuit,
    mut conditions: Conditions,
) -> Result<Vec<Condition>> {
    let rewards: Vec<_> = model
        .rewards
        .iter()
        .flat_map(|rewards| &rewards.items)
        .filter(|item| item.value.symbolic)
        .collect();
    if !rewards.is_empty() {
        space.earnings(model, &rewards, circuit, &mut conditions)?;
    }
    let params = circuit.params();
    let mut pending: Vec<&Expr> =
        model.properties.iter().map(|property| &property.formula).collect();
    while let Some(expr) = pending.pop() {
        if let Kind::Query(query) = &expr.kind {
            for (number, role, span) in bounds(query, circuit, &params)? {
                match circuit.value(number) {
                    None => conditions.require(circuit, number, role, span),
                    Some(value) if role.admits(value) => {}
                    Some(_) => {
                        return Err(Diagnostic::new(span, "this bound is never valid")
                            .help("an interval must not end before it starts"));
                    }
                }
            }
        }
        pending.extend(expr.kind.operands().into_iter().filter(|operand| operand.symbolic));
    }
    Ok(conditions.finish(circuit, &model.params))
}

/// The numbers of an operator that need a condition: its threshold, and the ends and lengths of its
/// windows.
fn bounds(
    query: &Query,
    circuit: &mut Circuit,
    params: &[Number],
) -> Result<Vec<(Number, ConditionRole, Span)>> {
    let mut symbolic = Symbolic { circuit, params, state: &[], answers: &[] };
    let mut bounds = Vec::new();
    if let Query::Bounded(measure, _, bound) = query {
        bounds.push((
            symbolic.number(bound)?,
            if measure.is_probability() {
                ConditionRole::Probability
            } else {
                ConditionRole::Reward
            },
            bound.span,
        ));
    }
    let times = if let Some(Measure::Reward(_, accrual)) = query.measure() {
        accrual.times()
    } else {
        Vec::new()
    };
    let windows = query.path().into_iter().flat_map(|path| path.windows());
    for ends in windows
        .map(|window| window.lower.iter().chain(&window.upper).collect::<Vec<_>>())
        .chain([times])
    {
        let mut before = Number::ZERO;
        for end in ends {
            let number = symbolic.number(end)?;
            bounds.extend(
                [number, symbolic.circuit.difference(number, before)]
                    .map(|number| (number, ConditionRole::Bound, end.span)),
            );
            before = number;
        }
    }
    Ok(bounds)
}

/// The least and the greatest value of a parameter, if it has a value or a range.
pub fn extent(param: &Param) -> Option<[Scalar; 2]> {
    let fixed = param.value.as_ref().map(|(value, _)| [value.clone(), value.clone()]);
    fixed.or_else(|| param.range.clone().map(Into::into))
}

/// The node that each parameter stands for: its value if it was given one, and otherwise itself.
/// Fails if the given values violate a condition.
pub fn bind(model: &Model, circuit: &mut Circuit, conditions: &[Condition]) -> Result<Vec<Number>> {
    let node = |(index, param): (usize, &Param)| match &param.value {
        Some((value, _)) => circuit.constant(value.clone()),
        None => circuit.param(index),
    };
    let point: Vec<Number> = model.params.iter().enumerate().map(node).collect();
    if model.params.iter().all(|param| param.value.is_none()) {
        return Ok(point);
    }
    let numbers = circuit
        .bind(&conditions.iter().map(|condition| condition.number).collect::<Vec<_>>(), &point);
    for (condition, number) in conditions.iter().zip(numbers) {
        if let Some(value) = circuit.value(number).filter(|value| !condition.admits(value, circuit))
        {
            let names: Vec<String> = model.params.iter().map(|param| param.name.clone()).collect();
            let involved = circuit
                .params_of(&[condition.number])
                .into_iter()
                .map(|index| &model.params[index]);
            let at: Vec<String> = involved
                .filter_map(|param| Some(format!("{}={}", param.name, param.value.as_ref()?.0)))
                .collect();
            let message = format!(
                "the point {} is not valid: `{}` is {value}",
                at.join(","),
                circuit.display(condition.number, &names)
            );
            return Err(Diagnostic::new(condition.span, message)
                .help(format!("a valid point has {}", condition.describe(circuit, &names))));
        }
    }
    Ok(point)
}
