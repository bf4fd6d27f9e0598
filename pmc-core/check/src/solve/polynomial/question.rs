//! What is asked of a system, and how the system is brought into the form that the error bounds assume.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::{Circuit, Handle, Mass};

use super::cell::ranges;
use super::failure::Failure;
use super::series::{CONSTANT, Series, are_rational};
use crate::solve::system::column::{NO, TIME};
use crate::solve::system::goal::Goal;
use crate::solve::system::{System, in_unit_time};

/// What is asked of a system.
#[derive(Clone, Copy)]
pub enum Question {
    /// The value after a number of steps.
    Steps(u64),
    /// The value after a time.
    Time(Mass),
    Unbounded(Goal),
}

/// Rewrites a system and its question into the form that the error bounds assume.
///
/// A time bound that cannot be an axis of its own is multiplied into the rates. Without a bound, the system must
/// have no closed class, or exactly one for a long-run average, and is then restricted to that class.
pub fn prepared(
    circuit: &mut Circuit,
    system: &System,
    question: Question,
) -> Result<(System, Question), Failure> {
    let goal = match question {
        Question::Time(duration) if !is_own_axis(circuit, system, duration) => {
            return Ok((
                in_unit_time(circuit, system.clone(), duration),
                Question::Time(Mass::ONE),
            ));
        }
        Question::Unbounded(goal) => goal,
        _ => return Ok((system.clone(), question)),
    };
    let components = system.graph().components;
    let closed = system.closed_components(&components);
    let has_exit = |column| system.states_with(&[column]).next().is_some();
    let is_suitable = match goal {
        Goal::LongRun { .. } => {
            closed.iter().filter(|&&is_closed| is_closed).count() == 1 && !has_exit(NO)
        }
        Goal::ReachabilityReward => !closed.contains(&true) && !has_exit(NO),
        _ => !closed.contains(&true),
    };
    if !is_suitable {
        return Err(Failure::Unsuitable);
    }
    let is_closed = |state: &StateId| closed[components[*state] as usize];
    // With every edge there, all mass ends in the one closed class, and stays together.
    let Some(inside) = system.states().find(is_closed).filter(|_| closed.len() > 1) else {
        let copy = |_: &mut _, state: StateId, entries: &mut Vec<_>| {
            entries.extend(
                system.rows[state].iter().filter(|entry| entry.0 != TIME || closed == [true]),
            )
        };
        return Ok((system.rewritten(circuit, system.wanted.clone(), system.sums, copy), question));
    };
    let mut edges = system.rows.entries().iter().filter(|entry| entry.0.state().is_some());
    if !edges.all(|entry| circuit.declared_range(entry.1).low > 0.0) {
        return Err(Failure::Unsuitable);
    }
    let copy =
        |_: &mut _, state: StateId, entries: &mut Vec<_>| entries.extend(&system.rows[state]);
    Ok((system.rewritten(circuit, [inside.into()], system.sums, copy), question))
}

/// Whether a time bound needs no rewriting: it is constant, or linear in one parameter that no weight has.
fn is_own_axis(circuit: &Circuit, system: &System, duration: Mass) -> bool {
    let params = circuit.params_of(&[duration]);
    let [param] = params[..] else { return params.is_empty() };
    let is_linear = |series: Vec<Series>| {
        series[0].terms.iter().all(|term| term.0 == CONSTANT || term.0[0] == 1)
    };
    !circuit.params_of(&system.weights().collect::<Vec<_>>()).contains(&param)
        && are_rational(circuit, &[duration.node()])
        && ranges(circuit, &params)
            .and_then(|whole| whole.expanded(circuit, &params, &[duration.node()]))
            .is_ok_and(is_linear)
}
