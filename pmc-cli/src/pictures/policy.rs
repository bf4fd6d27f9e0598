//! A policy as CSV.

use pmc_codegen::Error;
use pmc_core::plan::{Clock, Plan, StateList};

use super::numbers::exact;
use super::sheet::{Sheet, text};

/// The most rows of a table with a step bound.
const MAX_ROWS: f64 = 2e7;
/// The most work under a step bound, in steps times states. Each number of steps left is solved
/// anew.
const MAX_STEPS: f64 = 2e9;
/// The number of moments at which a policy with a time bound is listed.
const MOMENTS: u32 = 100;

/// A row for each state that has an action: its variables, what is left of any bound, and the action.
pub fn policy(plan: &Plan) -> Result<String, Error> {
    let Some(StateList { variables, values, .. }) = &plan.states else {
        return Err(Error::plain(
            "a chain has no choices, and so no policy",
            "leave out `--policy`",
        ));
    };
    let mut choosers =
        plan.properties.iter().filter_map(|answer| plan.chooser(answer, 0..values.len()));
    let chooser = match (choosers.next(), choosers.count()) {
        (Some(only), 0) => only,
        (None, _) => {
            let help = "it must be one operator with `min`, `max` or a bound; in an `ma`, not `X` or a window that opens late";
            return Err(Error::plain("no property has a policy", help));
        }
        (_, more) => {
            return Err(Error::plain(
                format!("{} properties have a policy", more + 1),
                "choose one with `--only`",
            ));
        }
    };
    let point: Vec<f64> =
        plan.param_specs.iter().map(|spec| spec.value.unwrap_or(f64::NAN)).collect();
    let bound = chooser.bound(&point);
    let states = values.len() as f64;
    let (column, moments): (_, Vec<f64>) = match chooser.clock {
        None => (None, vec![0.0]),
        Some(Clock::Steps(_))
            if bound * states > MAX_ROWS || bound * bound * states > MAX_STEPS =>
        {
            let help = "shorten the bound, or call `policy` in the code that `pmc compile --with states` writes";
            return Err(Error::plain(
                format!("a table of {states} states for each of {bound} steps is too long"),
                help,
            ));
        }
        Some(Clock::Steps(count)) => {
            (Some("steps_left"), (1..=count).rev().map(|left| left as f64).collect())
        }
        Some(Clock::Time(_)) => (
            Some("time_left"),
            (1..=MOMENTS).rev().map(|left| bound * f64::from(left) / f64::from(MOMENTS)).collect(),
        ),
    };
    let names = variables.iter().map(|variable| &*variable.name).chain(column).chain(["action"]);
    let mut sheet = Sheet::new();
    sheet.add_row(names.map(text));
    for left in moments {
        let actions = chooser.actions(&point, left).ok_or_else(|| {
            Error::plain(
                "the policy has no answer at this point",
                "give every parameter a value with `--at`",
            )
        })?;
        let left = column.map(|_| exact(left));
        for (state, action) in
            values.iter().zip(actions).filter_map(|(state, action)| Some((state, action?)))
        {
            let values = variables.iter().zip(state).map(|(variable, &value)| {
                if variable.is_bool { (value != 0).to_string() } else { value.to_string() }
            });
            sheet.add_row(values.chain(left.clone()).chain([text(action)]));
        }
    }
    Ok(sheet.finish())
}
