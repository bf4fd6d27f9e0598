//! Finds the choices that attain an optimal value. Under a bound, the best choice depends on how
//! much of the bound is left.

use pmc_base::graph::{ChoiceId, StateId};
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Number};
use pmc_explore::explicit::Explicit;
use pmc_model::{Relation, Time};
use pmc_plan::Clock;

use super::objective::{Objective, Paths};
use super::optimal::{Course, Length, Phase};
use crate::solve::mdp::Repeats;
use crate::solve::strategy::mdp::{long_run_policy, policy};
use crate::solve::{Count, Result, Solver};

/// An optimal policy, as circuit nodes.
pub struct Decisions {
    /// The bound that counts down, if the choices depend on how much of it is left.
    pub clock: Option<Clock>,
    /// For each state, the index of the best choice among its choices. NaN where there is no
    /// answer.
    pub places: Vec<Number>,
}

/// An optimal policy for `objective`. In continuous time, returns `None` for a next operator and
/// for a window that opens late.
pub fn decisions(
    solver: &mut Solver,
    model: &Explicit,
    objective: &Objective,
    maximises: bool,
) -> Result<Option<Decisions>> {
    let (course, wait) = Course::new(solver.circuit, model, objective, maximises);
    let is_next =
        matches!(objective, Objective::Probability(Paths::Next(_) | Paths::TimedNext { .. }));
    if model.time == Time::Continuous && (is_next || wait.is_some()) {
        return Ok(None);
    }
    let left = if is_next { Number::ONE } else { solver.circuit.argument() };
    let in_window = of_course(solver, &course, left)?;
    let Some(wait) = wait else {
        return Ok(Some(Decisions { clock: in_window.clock.filter(|_| !is_next), ..in_window }));
    };
    // The steps that are left count down through the wait, and then through the window. A window
    // without an end counts as one last step, which repeats.
    let window = if let Some(Clock::Steps(count)) = in_window.clock { count } else { 1 };
    let values = course.values(solver, &model.states().collect::<Vec<_>>())?;
    let opening = solver.circuit.constant(Scalar::from_float(window as f64));
    let waiting = wait.then(solver.circuit, &values);
    let early = solver.circuit.sub(left, opening);
    let Decisions { clock, places } = of_course(solver, &waiting, early)?;
    let circuit = &mut *solver.circuit;
    let waits = circuit.relate(Relation::Greater, left, opening);
    let places = places
        .into_iter()
        .zip(in_window.places)
        .map(|(early, late)| circuit.select(waits, early, late));
    let total =
        |clock| if let Clock::Steps(count) = clock { Clock::Steps(count + window) } else { clock };
    Ok(Some(Decisions { clock: clock.map(total), places: places.collect() }))
}

/// The best choices for one problem, when `left` steps or units of time of its bound remain.
fn of_course(solver: &mut Solver, course: &Course, left: Number) -> Result<Decisions> {
    let (Course::Unbounded(phase) | Course::LongRun(phase) | Course::Bounded(phase, ..)) = course;
    let all: Vec<StateId> = phase.model.states().collect();
    let Course::Bounded(_, starts, length) = course else {
        let problem = phase.problem(solver.circuit, &all, Repeats::Kept);
        let places = match course {
            Course::LongRun(_) => long_run_policy(solver, problem, phase.optimisation.maximises),
            _ => policy(solver, problem, phase.optimisation),
        };
        return Ok(Decisions { clock: None, places: places? });
    };
    let circuit = &mut *solver.circuit;
    // A choice uses up one of the remaining steps in discrete time. An action in continuous time
    // uses up nothing.
    let (clock, after) = match *length {
        Length::Steps(Count { most, .. }) => {
            let fewer = circuit.sub(left, Number::ONE);
            let open = (most > 1).then(|| circuit.mass(fewer));
            (Clock::Steps(most), Length::Steps(Count { most: most.saturating_sub(1), open }))
        }
        Length::Time(whole) => (Clock::Time(whole), Length::Time(circuit.mass(left))),
    };
    let values = phase.within(solver, starts, after, &all)?;
    Ok(Decisions { clock: Some(clock), places: greedy(solver.circuit, phase, &values) })
}

/// For each state, the index of its first best choice, given the `values` of the successors.
fn greedy(circuit: &mut Circuit, phase: &Phase, values: &[Mass]) -> Vec<Number> {
    let model = phase.model;
    let succeeded = circuit.succeeded(values);
    let none = circuit.constant(Scalar::NAN);
    let better = if phase.optimisation.maximises { Relation::Greater } else { Relation::Less };
    let worth = |circuit: &mut Circuit, choice: ChoiceId| {
        let onward = model
            .edges(choice)
            .iter()
            .map(|&(target, chance)| circuit.product(chance, values[target]));
        let terms: Vec<Mass> = onward.chain(phase.rewards.get(choice.index()).copied()).collect();
        let total = circuit.sum_all(&terms);
        circuit.number(total, false)
    };
    let best = |state: StateId| {
        let mut best = None;
        let mut chosen = Number::ZERO;
        let rivals = model.choices(state).filter(|_| model.choices(state).len() > 1);
        for (place, choice) in (0_i64..).zip(rivals) {
            let candidate = worth(circuit, choice);
            let place = circuit.constant(place.into());
            let leader = best.unwrap_or(candidate);
            let is_better = circuit.relate(better, candidate, leader);
            best = Some(circuit.select(is_better, candidate, leader));
            chosen = circuit.select(is_better, place, chosen);
        }
        circuit.select(succeeded, chosen, none)
    };
    model.states().map(best).collect()
}
