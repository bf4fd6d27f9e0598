//! The operators on a model with choices, under its best or its worst scheduler (Bianco and de Alfaro;
//! in continuous time, Hatefi and Hermanns).

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_model::Time;

use super::bound::Bound;
use super::objective::{Objective, Paths};
use super::reward::{Duration, Horizon};
use super::timed::TimeInterval;
use super::until::Until;
use super::{chain, next};
use crate::solve::mdp::{Aim, Optimisation, Problem, Repeats};
use crate::solve::strategy::mdp::{deadline, long_run, optimum, stages};
use crate::solve::{Count, Result, Solver};

/// A part of a path. The path earns `rewards` while it is in states where `moves` holds, and ends
/// with the value `stops` of the first state where it does not.
pub(super) struct Phase<'a> {
    pub model: &'a Explicit,
    pub moves: Vec<Truth>,
    pub stops: Vec<Mass>,
    /// The reward of each choice. Empty if nothing is earned.
    pub rewards: Vec<Mass>,
    pub optimisation: Optimisation,
}

/// How long a phase lasts.
#[derive(Clone, Copy)]
pub(super) enum Length {
    Steps(Count),
    Time(Mass),
}

/// An objective, reduced to one of the three problems that the MDP solvers take. A jump in
/// continuous time has no such form.
pub(super) enum Course<'a> {
    Unbounded(Phase<'a>),
    /// A phase of limited length, with the value of each state at its end.
    Bounded(Phase<'a>, Vec<Mass>, Length),
    LongRun(Phase<'a>),
}

/// The wait before the window of an until opens.
pub(super) struct Wait<'a> {
    pub phase: Phase<'a>,
    pub length: Length,
}

/// The greatest value of `objective` over all schedulers if `maximises` is set, and otherwise the
/// least.
pub fn value(
    solver: &mut Solver,
    model: &Explicit,
    objective: &Objective,
    maximises: bool,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    if model.time == Time::Discrete && !model.is_nondeterministic() {
        return chain::value(solver, model, objective, wanted);
    }
    if let Objective::Probability(Paths::TimedNext { targets, interval, negated, .. }) = objective {
        let by_choice = next::by_choice(solver, model, targets, *interval, *negated, wanted)?;
        return Ok(best_of_choices(solver.circuit, model, by_choice, maximises, wanted));
    }
    let (course, wait) = Course::new(solver.circuit, model, objective, maximises);
    let at_opening = if wait.is_some() { model.states().collect() } else { wanted.to_vec() };
    let values = course.values(solver, &at_opening)?;
    let waited =
        wait.map(|wait| wait.then(solver.circuit, &values).values(solver, wanted)).transpose()?;
    Ok(match objective {
        Objective::Probability(Paths::Until(until, Bound::Time(interval))) => {
            interval.outcome(solver.circuit, wanted, values, waited, Truth::of(until.negated))
        }
        _ => waited.unwrap_or(values),
    })
}

/// The greatest or least probability in each wanted state. `by_choice` has a probability for each
/// choice of those states, in order.
fn best_of_choices(
    circuit: &mut Circuit,
    model: &Explicit,
    by_choice: Vec<Number>,
    maximises: bool,
    wanted: &[StateId],
) -> Vec<Number> {
    let masses: Vec<Mass> = by_choice.into_iter().map(|value| circuit.mass(value)).collect();
    let mut masses = masses.into_iter();
    let best = |&state: &StateId| {
        let candidates: Vec<Mass> = masses.by_ref().take(model.choices(state).len()).collect();
        let best = circuit.extreme_mass(maximises, &candidates);
        circuit.number(best, true)
    };
    wanted.iter().map(best).collect()
}

/// Whether, from each wanted state, a scheduler can end up taking actions for ever, so that time
/// stops. Such a Zeno model is refused earlier, unless the fault arises only where an edge has
/// weight 0.
pub fn stops_time(solver: &mut Solver, model: &Explicit, wanted: &[StateId]) -> Result<Vec<Truth>> {
    if model.time == Time::Discrete || model.urgent_order().is_ok() {
        return Ok(vec![Truth::FALSE; wanted.len()]);
    }
    let waits: Vec<_> = model.states().map(|state| Truth::of(!model.is_urgent(state))).collect();
    let never_waits = Objective::Probability(Paths::reaching(solver.circuit, waits, true));
    let chances = value(solver, model, &never_waits, true, &model.states().collect::<Vec<_>>())?;
    let circuit = &mut *solver.circuit;
    let is_stuck: Vec<_> = chances.into_iter().map(|chance| circuit.is_present(chance)).collect();
    let gets_stuck = Paths::reaching(circuit, is_stuck, false);
    let scheduled = model.uniformly_scheduled(circuit);
    chain::exists(solver, &scheduled, &gets_stuck, wanted)
}

impl<'a> Phase<'a> {
    /// A phase in which no state stops a path.
    fn whole(model: &'a Explicit, rewards: Vec<Mass>, optimisation: Optimisation) -> Self {
        let states = model.state_count();
        Self {
            model,
            moves: vec![Truth::TRUE; states],
            stops: vec![Mass::ZERO; states],
            rewards,
            optimisation,
        }
    }

    /// The decision problem of this phase without a bound on its length.
    pub fn problem(&self, circuit: &mut Circuit, wanted: &[StateId], repeats: Repeats) -> Problem {
        Problem::new(
            circuit,
            self.model,
            (&self.moves, &self.stops, &[]),
            &self.rewards,
            wanted,
            repeats,
        )
    }

    /// The optimal values if the phase ends after `length`, and each state is then worth its entry
    /// in `starts`.
    pub fn within(
        &self,
        solver: &mut Solver,
        starts: &[Mass],
        length: Length,
        wanted: &[StateId],
    ) -> Result<Vec<Mass>> {
        let states = (&self.moves[..], &self.stops[..], starts);
        let problem = Problem::new(
            solver.circuit,
            self.model,
            states,
            &self.rewards,
            wanted,
            Repeats::Dropped,
        );
        match length {
            Length::Steps(count) => stages(solver, problem, starts, count, self.optimisation),
            Length::Time(duration) => {
                deadline(solver, problem, starts, duration, self.optimisation)
            }
        }
    }
}

impl Length {
    fn of(circuit: &mut Circuit, duration: Duration) -> Self {
        match duration {
            Duration::Steps(count) => Self::Steps(count),
            Duration::Time(end) => Self::Time(circuit.mass(end)),
        }
    }
}

impl<'a> Wait<'a> {
    /// The wait as a bounded problem, which ends with the `values` of all states when the window
    /// opens.
    pub fn then(self, circuit: &mut Circuit, values: &[Number]) -> Course<'a> {
        let Self { phase, length } = self;
        let start = |state: StateId| match (circuit.mass(values[state]), length) {
            (value, Length::Steps(_)) => value,
            // A path that is in a state at the opening was there just before, too.
            (value, Length::Time(_)) => {
                let rests = circuit.not(phase.moves[state]);
                let stayed = circuit.product(phase.moves[state], value);
                let left = circuit.product(rests, phase.stops[state]);
                circuit.sum(stayed, left)
            }
        };
        let starts: Vec<_> = phase.model.states().map(start).collect();
        Course::Bounded(phase, starts, length)
    }
}

impl<'a> Course<'a> {
    /// Splits an objective into its main problem, and the wait before it if its window opens late.
    pub fn new(
        circuit: &mut Circuit,
        model: &'a Explicit,
        objective: &Objective,
        maximises: bool,
    ) -> (Self, Option<Wait<'a>>) {
        let optimisation = |aim: Aim| Optimisation { aim, maximises };
        let masses = |truths: &[Truth]| truths.iter().map(|truth| truth.mass()).collect::<Vec<_>>();
        let course = match objective {
            Objective::Probability(Paths::Until(until, bound)) => {
                return Self::of_until(circuit, model, until, bound, maximises);
            }
            Objective::Probability(Paths::Next(targets) | Paths::TimedNext { targets, .. }) => {
                Self::Bounded(
                    Phase::whole(model, Vec::new(), optimisation(Aim::Reach)),
                    masses(targets),
                    Length::Steps(1.into()),
                )
            }
            Objective::Steady(holds) => {
                let share = |(state, choice)| {
                    if model.is_action(choice) { Mass::ZERO } else { Truth::mass(holds[state]) }
                };
                Self::LongRun(Phase::whole(
                    model,
                    model.all_choices().map(share).collect(),
                    optimisation(Aim::Reach),
                ))
            }
            Objective::Reward(earnings, horizon) => {
                let phase = Phase::whole(model, earnings.total.clone(), optimisation(Aim::Total));
                match horizon {
                    Horizon::Target(reached) => {
                        let moves: Vec<_> =
                            reached.iter().map(|&reached| circuit.not(reached)).collect();
                        Self::Unbounded(Phase {
                            moves,
                            optimisation: optimisation(Aim::Reward),
                            ..phase
                        })
                    }
                    Horizon::Cumulative(end) => Self::Bounded(
                        phase,
                        vec![Mass::ZERO; model.state_count()],
                        Length::of(circuit, *end),
                    ),
                    Horizon::Between(wait, length) => {
                        let wait = Wait {
                            phase: Phase::whole(model, Vec::new(), optimisation(Aim::Total)),
                            length: Length::of(circuit, *wait),
                        };
                        let starts = vec![Mass::ZERO; model.state_count()];
                        return (
                            Self::Bounded(phase, starts, Length::of(circuit, *length)),
                            Some(wait),
                        );
                    }
                    Horizon::Instant(end) => Self::Bounded(
                        Phase { rewards: Vec::new(), ..phase },
                        earnings.state.clone(),
                        Length::of(circuit, *end),
                    ),
                    Horizon::Total => Self::Unbounded(phase),
                    Horizon::LongRun => Self::LongRun(phase),
                }
            }
        };
        (course, None)
    }

    fn of_until(
        circuit: &mut Circuit,
        model: &'a Explicit,
        until: &Until,
        bound: &Bound,
        maximises: bool,
    ) -> (Self, Option<Wait<'a>>) {
        let optimisation =
            Optimisation { aim: if until.negated { Aim::Miss } else { Aim::Reach }, maximises };
        let phase = |moves: &[Truth], stops: Vec<Mass>| Phase {
            model,
            moves: moves.to_vec(),
            stops,
            rewards: Vec::new(),
            optimisation,
        };
        // A state that can stop in only one way has that value wherever it does.
        let outcome = |(&succeeds, &fails): (&Truth, &Truth)| {
            if fails == Truth::FALSE { Truth::TRUE } else { succeeds }
        };
        let outcomes: Vec<Truth> = until.succeeds.iter().zip(&until.fails).map(outcome).collect();
        let open = phase(&until.goes_on, until.ends(circuit, &outcomes));
        let (wait, length) = match *bound {
            Bound::Steps(wait, end) => (
                (wait > 0).then(|| Length::Steps(wait.into())),
                end.map(|end| Length::Steps(Count { most: end.most - wait, ..end })),
            ),
            Bound::Time(interval @ TimeInterval { wait, length, .. }) => {
                (interval.may_wait().then_some(Length::Time(wait)), length.map(Length::Time))
            }
            Bound::Reward(..) | Bound::Both(_) => {
                unreachable!("a reward is bounded only on a chain")
            }
        };
        let wait = wait.map(|length| Wait {
            phase: phase(&until.stays, vec![until.on_leaving.mass(); model.state_count()]),
            length,
        });
        match length {
            Some(length) => {
                (Self::Bounded(open, until.ends(circuit, &until.succeeds), length), wait)
            }
            None => (Self::Unbounded(open), wait),
        }
    }

    /// Solves the problem for the optimal value of each wanted state.
    pub fn values(&self, solver: &mut Solver, wanted: &[StateId]) -> Result<Vec<Number>> {
        match self {
            Self::Unbounded(phase) => {
                let problem = phase.problem(solver.circuit, wanted, Repeats::Dropped);
                optimum(solver, problem, phase.optimisation)
            }
            Self::Bounded(phase, starts, length) => {
                let masses = phase.within(solver, starts, *length, wanted)?;
                Ok(masses
                    .into_iter()
                    .map(|mass| {
                        solver.circuit.number(mass, phase.optimisation.aim.is_probability())
                    })
                    .collect())
            }
            Self::LongRun(phase) => {
                let problem = phase.problem(solver.circuit, wanted, Repeats::Dropped);
                let Optimisation { aim, maximises } = phase.optimisation;
                long_run(solver, problem, aim.is_probability(), maximises)
            }
        }
    }
}

/// The optimum of `objective` in the direction `maximises`, or its value on a chain if that is
/// `None`.
pub(super) fn value_or_optimum(
    solver: &mut Solver,
    model: &Explicit,
    objective: &Objective,
    maximises: Option<bool>,
    wanted: &[StateId],
) -> Result<Vec<Number>> {
    match maximises {
        Some(maximises) => value(solver, model, objective, maximises, wanted),
        None => chain::value(solver, model, objective, wanted),
    }
}
