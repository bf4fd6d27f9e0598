//! Chooses how much of a model to build: the whole chain, or only the states that the properties are likely to reach.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::request::Options;
use pmc_model::{Model, Param};
use pmc_plan::Plan;

use super::budget::Exactness;

/// A chain with more states is cut off, if its properties allow that.
const WHOLE_STATES: u32 = 30_000;
/// An unbounded variable more likely means an infinite chain than a large one, so it gets only the limit on states
/// divided by this.
const UNBOUNDED_SHARE: u32 = 10;
/// A finite chain that could not be cut off well is built whole after all, within the limit divided by this.
const SECOND_TRY_SHARE: u32 = 5;

/// Builds and solves a model, to either extent.
pub trait Builder {
    /// `None` if the model has more than `max_states`.
    fn whole(&self, max_states: u32, exactness: Exactness) -> Result<Option<Plan>>;

    /// Moves a cut outward until it is accurate enough, or has `limit` states.
    fn truncated(&self, limit: u32) -> Result<Plan>;
}

/// The whole chain if it is small or cannot be cut off, and otherwise a cut.
pub fn whole_or_truncated(builder: &dyn Builder, model: &Model, options: &Options) -> Result<Plan> {
    let limit = options.limits.states;
    let unbounded = model.variables.iter().find(|variable| variable.is_unbounded);
    let obstacle = obstacle(model, options);
    let max_states = match (&obstacle, unbounded) {
        (None, _) => limit.min(WHOLE_STATES),
        (Some(_), Some(_)) => limit / UNBOUNDED_SHARE,
        (Some(_), None) => limit,
    };
    if let Some(plan) = whole(builder, options, max_states)? {
        return Ok(plan);
    }
    match (obstacle, unbounded) {
        (None, Some(_)) => builder.truncated(limit),
        (None, None) => large_and_finite(builder, model, options),
        (Some(obstacle), Some(variable)) => {
            let message = format!(
                "`{}` is unbounded, the chain goes on past {max_states} states, and {}",
                variable.name, obstacle.message
            );
            let help = help![
                obstacle.help.unwrap_or_default(),
                "; if the chain is finite, raise ",
                Flag::MaxStates
            ];
            Err(Diagnostic::new(obstacle.span, message).help(help))
        }
        (Some(_), None) => {
            let message = format!(
                "the model has more than {limit} states, or too many transitions or variables for that limit"
            );
            Err(Diagnostic::new(model.span, message).help(help![
                "narrow its variables, or raise the limit with ",
                Flag::MaxStates,
                "; for bounded properties with values or ranges for all parameters, only a part is built"
            ]))
        }
    }
}

/// Solves the whole chain, and again in longer fractions if floats could not decide a comparison.
fn whole(builder: &dyn Builder, options: &Options, max_states: u32) -> Result<Option<Plan>> {
    if options.exact {
        return builder.whole(max_states, Exactness::ON_REQUEST);
    }
    match builder.whole(max_states, Exactness::WHILE_CHEAP)? {
        Some(plan) if plan.circuit.met_close_constants => {
            builder.whole(max_states, Exactness::TO_DECIDE)
        }
        plan => Ok(plan),
    }
}

/// A finite chain that is not small. A cut is used while it stays far smaller than the whole chain, or where it makes
/// generated code smaller.
fn large_and_finite(builder: &dyn Builder, model: &Model, options: &Options) -> Result<Plan> {
    let limit = options.limits.states;
    let is_fixed = !options.for_report && model.params.iter().all(|param| param.value.is_some());
    let is_enough = |cut: &Result<Plan>| cut.as_ref().is_ok_and(|plan| !needs_whole_chain(plan));
    let is_at_limit =
        |plan: &Plan| plan.truncated.as_ref().is_some_and(|cut| cut.stopped_by.is_some());

    let cut = builder.truncated(if is_fixed { limit.min(WHOLE_STATES) } else { limit });
    if is_enough(&cut) && !(is_fixed && cut.as_ref().is_ok_and(is_at_limit)) {
        return cut;
    }
    if let Some(plan) = whole(builder, options, limit / SECOND_TRY_SHARE)? {
        return Ok(plan);
    }
    let cut = if is_fixed && limit > WHOLE_STATES { builder.truncated(limit) } else { cut };
    if is_enough(&cut) || !is_fixed {
        return cut;
    }
    // The last resort is all that the limit allows.
    whole(builder, options, limit)?.map_or(cut, Ok)
}

/// Whether the cut has left a requirement undecided, or could never show that it holds.
fn needs_whole_chain(plan: &Plan) -> bool {
    let is_estimated = plan
        .truncated
        .iter()
        .flat_map(|truncated| &truncated.losses)
        .any(|loss| !loss.is_guaranteed);
    let mut open = plan
        .properties
        .iter()
        .filter_map(|answer| answer.enclosed.truth)
        .filter(|&truth| !plan.circuit.is_constant(truth));
    open.any(|truth| is_estimated || plan.circuit.params_of(&[truth]).is_empty())
}

/// Why the chain cannot be cut off.
fn obstacle(model: &Model, options: &Options) -> Option<Box<Diagnostic>> {
    let has_extent = |param: &&Param| {
        param.value.is_some()
            || param.range.as_ref().is_some_and(|range| range.0.is_finite() && range.1.is_finite())
    };
    if let Some(span) = model.unbounded_operator() {
        Some(
                Diagnostic::new(span, "this needs all of it")
                    .help(r#"use only bounded operators, as in `F<=10`, without LTL, a condition, a filter or the label "deadlock""#),
            )
    } else if options.exact || options.by_state || model.kind.has_choices() {
        Some(
            Diagnostic::new(
                model.span,
                "an exact value, a function of the state and a model with choices need all of it",
            )
            .help("bound the variable"),
        )
    } else {
        let Param { name, span, .. } = model.params.iter().find(|param| !has_extent(param))?;
        Some(Diagnostic::new(*span, format!("where to cut it off depends on `{name}`")).help(
            help![
                "give every parameter a range, as in ",
                Flag::Range.range(name.to_string(), ["0.5", "2.5"]),
                ", or a value"
            ],
        ))
    }
}
