//! The path that `pmc check` prints under a false property.

use pmc_core::Variable;
use pmc_core::plan::Counterexample;
use serde_json::{Map, Value, json};

/// How many states a long path shows at each end.
const END_STATES: usize = 10;
/// The most variables that one line lists.
const MAX_LINE_VALUES: usize = 20;

/// A line for each state, with the variables that differ from the line before.
pub fn text(path: &Counterexample) -> String {
    let count = path.states.len();
    let is_shown = |&step: &usize| {
        count <= 3 * END_STATES
            || step < END_STATES
            || step >= count - END_STATES
            || Some(step) == path.loops_to
    };
    let width = (count - 1).to_string().len();
    let mut text = "  counterexample:\n".to_owned();
    let mut before = None;
    for step in (0..count).filter(is_shown) {
        match before.map_or(0, |before| step - before - 1) {
            0 => {}
            1 => text += "    ... 1 state\n",
            hidden => text += &format!("    ... {hidden} states\n"),
        }
        text += &format!("    {step:width$}: {}\n", changes(path, before, step));
        before = Some(step);
    }
    text.extend(path.loops_to.map(|step| format!("    back to {step}, for ever\n")));
    text
}

/// The variables of the state at `step` that differ from those at `before`, or all of them if that
/// is `None`.
fn changes(path: &Counterexample, before: Option<usize>, step: usize) -> String {
    let state = &path.states[step];
    let differs =
        |&index: &usize| before.is_none_or(|before| path.states[before][index] != state[index]);
    let changed: Vec<usize> = (0..state.len()).filter(differs).collect();
    let pair = |&index: &usize| {
        let variable = &path.variables[index];
        format!("{}={}", variable.name, value(variable, state[index]))
    };
    let pairs = changed.iter().take(MAX_LINE_VALUES).map(pair).collect::<Vec<_>>().join(", ");
    match changed.len() {
        0 => "as above".into(),
        count if count > MAX_LINE_VALUES => format!("{pairs} and {} more", count - MAX_LINE_VALUES),
        _ => pairs,
    }
}

pub fn json(path: &Counterexample) -> Value {
    let state = |values: &Vec<i64>| {
        let pairs = path.variables.iter().zip(values);
        let pairs =
            pairs.map(|(variable, &number)| (variable.name.clone(), value(variable, number)));
        Value::Object(pairs.collect::<Map<_, _>>())
    };
    let mut object = json!({});
    object["states"] = path.states.iter().map(state).collect();
    if let Some(step) = path.loops_to {
        object["loops_to"] = step.into();
    }
    object
}

fn value(variable: &Variable, value: i64) -> Value {
    if variable.is_bool { json!(value != 0) } else { json!(value) }
}
