//! Checks an operator on a model with choices: an MDP or a Markov automaton.

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::graph::StateId;
use pmc_circuit::{Number, Truth};
use pmc_model::{Measure, Path, Time};

use super::{Checker, Side, memory, objective};
use crate::operators::qualitative::{self, Extremes};
use crate::operators::{self, Bound, Decisions, Objective, Paths, optimal};

/// The objective that a scheduler optimises, and whether the scheduler maximises it.
fn directed_objective(
    checker: &mut Checker,
    measure: &Measure,
    side: Side,
    span: Span,
) -> Result<(Objective, bool)> {
    let (measure, maximises) = direction(checker, measure, side, span)?;
    Ok((objective::evaluate(checker, measure, side, span)?, maximises))
}

/// Strips `min` or `max` from a measure, and returns the rest with whether it is to be maximised.
/// The complement side reverses the direction. A measure with no direction is an error if the model
/// is nondeterministic.
pub fn direction<'m>(
    checker: &Checker,
    measure: &'m Measure,
    side: Side,
    span: Span,
) -> Result<(&'m Measure, bool)> {
    let (measure, maximises) = match measure {
        Measure::Best(maximises, measure) => (&**measure, *maximises),
        _ if !checker.subject.space.explicit.is_nondeterministic() => (measure, true),
        _ => {
            let operator = match measure {
                Measure::Probability(_) => "P",
                Measure::Reward(Some(_), _) => "R",
                Measure::Reward(None, _) => "T",
                _ => "S",
            };
            return Err(Diagnostic::new(span, "the model has choices, so this depends on how they are made")
                .help(format!("ask for the least or the greatest value, as in `{operator}min=?` or `{operator}max=?`")));
        }
    };
    Ok((measure, maximises != (side == Side::Complement)))
}

/// The least or greatest value of `measure` in each of `states`. There is no answer at a point
/// where the model is Zeno.
pub fn optimal(
    checker: &mut Checker,
    measure: &Measure,
    side: Side,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Number>> {
    let (objective, maximises) = directed_objective(checker, measure, side, span)?;
    let is_zeno =
        checker.solve(span, |solver, model| optimal::stops_time(solver, model, states))?;
    if is_zeno.contains(&Truth::TRUE) {
        let message =
            "the model is Zeno at this point: an edge is 0, and a cycle of actions can stop time";
        return Err(Diagnostic::new(span, message).help(checker.subject.model.hints.zeno));
    }
    let values = checker.solve(span, |solver, model| {
        optimal::value(solver, model, &objective, maximises, states)
    })?;
    let circuit = &mut *checker.circuit;
    let guarded = |(is_zeno, value): (Truth, Number)| {
        // 0/0 is NaN in floats, and any number in intervals.
        let is_sound = circuit.not(is_zeno).number();
        let unknown = circuit.div(is_sound, is_sound);
        circuit.select(is_zeno, unknown, value)
    };
    Ok(is_zeno.into_iter().zip(values).map(guarded).collect())
}

/// Whether a satisfying path starts in each state. Under a time bound, the paths must have a
/// positive probability under some scheduler.
pub fn exists(
    checker: &mut Checker,
    path: &Path,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Truth>> {
    let paths = objective::paths(checker, path, path.negated)?;
    if checker.subject.explicit.time == Time::Discrete || !path.window.is_bounded() {
        let chain = checker.subject.explicit.uniformly_scheduled(checker.circuit);
        return checker.solve(span, |solver, _| operators::exists(solver, &chain, &paths, states));
    }
    let objective = Objective::Probability(paths);
    let values = checker
        .solve(span, |solver, model| optimal::value(solver, model, &objective, true, states))?;
    let extremes = graph_extremes(checker, &objective, true);
    let circuit = &mut *checker.circuit;
    let exists = |(&state, value): (&StateId, Number)| match (&extremes, circuit.is_present(value))
    {
        (Some(Extremes { is_zero, is_whole, .. }), is_seen) => {
            let is_possible = circuit.not(is_zero[state]);
            circuit.select_truth(*is_whole, is_possible, is_seen)
        }
        (None, is_seen) => is_seen,
    };
    Ok(states.iter().zip(values).map(exists).collect())
}

/// The states where the graph shows a timed until to have the value 0 or 1. `None` for any other
/// measure, or if an operand depends on the point.
pub fn extremes(checker: &mut Checker, measure: &Measure, span: Span) -> Result<Option<Extremes>> {
    let (objective, maximises) = directed_objective(checker, measure, Side::Plain, span)?;
    Ok(graph_extremes(checker, &objective, maximises))
}

fn graph_extremes(
    checker: &mut Checker,
    objective: &Objective,
    maximises: bool,
) -> Option<Extremes> {
    let Objective::Probability(Paths::Until(until, Bound::Time(interval))) = objective else {
        return None;
    };
    qualitative::of_until(checker.circuit, &checker.subject.explicit, until, *interval, maximises)
}

/// The choices that attain a least or a greatest value. `None` if the measure has no `min` or
/// `max`, or is of a kind that has no policy.
pub fn decisions(
    checker: &mut Checker,
    measure: &Measure,
    span: Span,
) -> Result<Option<Decisions>> {
    let Measure::Best(..) = measure else { return Ok(None) };
    if memory::is_needed(checker, measure) {
        return Err(Diagnostic::new(
            span,
            "one for LTL or a bound on a reward would have to remember the path",
        )
        .help("keep what it must remember in a variable of the model"));
    }
    let (objective, maximises) = directed_objective(checker, measure, Side::Plain, span)?;
    checker.solve(span, |solver, model| operators::decisions(solver, model, &objective, maximises))
}
