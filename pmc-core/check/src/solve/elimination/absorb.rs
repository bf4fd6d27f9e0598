//! Unbounded questions: where the mass ends up, and what it earns on the way.
//!
//! The method is that of Filieri, Ghezzi and Tamburrelli: solve the absorbing chain once, with its
//! parameters open. The system is first made smaller by its graph, by lumping and by solving its
//! constant part, and is then eliminated in the cheapest of several orders. Where `cost` predicts too
//! much fill for that, it is eliminated in a loop, or iterated.
//!
//! Invariant: each step keeps the value of every wanted state at every valid point, also where an
//! edge is 0.

use pmc_base::graph::{StateId, Target};
use pmc_base::scalar::Scalar;
use pmc_circuit::closed::cheapest;
use pmc_circuit::{Circuit, Handle, Mass, Number, Truth};

use super::constant::{exactly, in_floats, without_constant_part};
use super::eliminate::{Elimination, Order, Row};
use super::frontal::Band;
use super::gth::Gth;
use super::order::candidates;
use super::shallow::never_underflows;
use crate::solve::iteration::iterated;
use crate::solve::polynomial::{Question, polynomial};
use crate::solve::strategy::cost::{self, ELIMINATION, FRONTAL, ITERATION, Profile};
use crate::solve::system::column::{Column, GAIN, NO, REWARD, YES};
use crate::solve::system::graph::Graph;
use crate::solve::system::{System, entry};
use crate::solve::{Refusal, Result, Solver};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// The probability of the exit `YES`.
    Reach,
    /// The probability of anything else.
    Miss,
    /// What is earned before the exit `YES`; infinite if that can be missed.
    ReachabilityReward,
    /// What is ever earned. The rows have no exits, and a `TIME`.
    TotalReward,
    /// What is earned for each unit of `TIME`, in the long run. The rows have no exits.
    LongRun { is_probability: bool },
}

impl Goal {
    pub(crate) fn is_probability(self) -> bool {
        matches!(self, Self::Reach | Self::Miss | Self::LongRun { is_probability: true })
    }

    /// The column of the value, and the one whose presence makes it infinite.
    fn columns(self) -> (Column, Option<Column>) {
        match self {
            Self::Reach => (YES, None),
            Self::Miss => (NO, None),
            Self::ReachabilityReward => (REWARD, Some(NO)),
            Self::TotalReward => (REWARD, Some(GAIN)),
            Self::LongRun { .. } => (GAIN, None),
        }
    }
}

/// The number for each wanted state.
pub fn absorb(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    // One step at a time, so that each system is freed before the next but one is built.
    let mut system = with_prob0_and_prob1(solver.circuit, system, goal);
    system = system.contracted(solver.circuit);
    system = system.lumped(solver.circuit);
    solver.note_lumped(system.size());
    if system
        .weights()
        .all(|weight| solver.circuit.value(weight).is_some_and(Scalar::has_relative_error))
    {
        return at_build_time(solver, system, goal);
    }
    let (values, sparsest) = match without_constant_part(solver.circuit, solver.tuning, &system) {
        Ok(smaller) => {
            let smaller = smaller.contracted(solver.circuit).lumped(solver.circuit);
            // Solving the constant part can make more entries than it takes out.
            let entries = |system: &System| system.rows.entries().len();
            let sparser = Some(system).filter(|system| entries(system) < entries(&smaller));
            let values =
                at_run_time(solver, &smaller, goal, Some(sparser.as_ref().unwrap_or(&smaller)))?;
            (values, sparser.unwrap_or(smaller))
        }
        Err(refusal) if !fits_tables(solver, &system) => return Err(refusal),
        Err(_) => {
            solver.announce(ITERATION, &system, &[])?;
            (iterated(solver, &system, &system.graph(), goal)?, system)
        }
    };
    let quicker = polynomial(solver, &sparsest, Question::Unbounded(goal), &values);
    Ok(quicker.map_or(values, |mass| vec![solver.circuit.number(mass, goal.is_probability())]))
}

/// The same without iteration.
pub(crate) fn eliminated(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    let smaller = without_constant_part(solver.circuit, solver.tuning, &system)?;
    at_run_time(solver, &smaller, goal, None)
}

/// Fractions are tried first, and each method in floats is there for where the other fails.
fn at_build_time(solver: &mut Solver, system: System, goal: Goal) -> Result<Vec<Number>> {
    let graph = system.graph();
    let decision = Profile::of(&system, &graph.components).at_build_time();
    let finish = |solver: &mut Solver, smaller: System| {
        let smallest = smaller.contracted(solver.circuit).lumped(solver.circuit);
        let solution =
            best_order(solver, &smallest, &smallest.graph(), vec![Order::FewestProducts], goal)?;
        Ok(numbers(solver.circuit, &smallest, solution, goal))
    };
    solver.announce("elimination in fractions", &system, &[])?;
    if let Some(smaller) = exactly(solver.circuit, solver.tuning, &system) {
        return finish(solver, smaller);
    }
    solver.announce(decision.method, &system, &decision.predicted)?;
    if decision.method == ITERATION {
        let values = iterated(solver, &system, &graph, goal);
        let is_final = values.as_ref().is_ok_and(|values| are_accurate(solver, values))
            || !cost::may_try(decision.cost(ELIMINATION), solver.tuning);
        if is_final {
            return values;
        }
        solver.announce(ELIMINATION, &system, &[])?;
        return in_floats(solver.circuit, solver.tuning, &system)
            .map_or(values, |smaller| finish(solver, smaller));
    }
    if let Ok(smaller) = in_floats(solver.circuit, solver.tuning, &system) {
        return finish(solver, smaller);
    }
    solver.announce(ITERATION, &system, &[])?;
    iterated(solver, &system, &graph, goal)
}

fn are_accurate(solver: &Solver, values: &[Number]) -> bool {
    let is_accurate = |value: &Scalar| {
        value.is_infinite()
            || value.exact().is_some()
            || (value.has_relative_error() && value.uncertainty() <= 2.0 * solver.tuning.accuracy)
    };
    values.iter().all(|&value| solver.circuit.value(value).is_some_and(is_accurate))
}

/// `to_iterate` has the same values, in the form that suits iteration, if that is allowed.
fn at_run_time(
    solver: &mut Solver,
    system: &System,
    goal: Goal,
    to_iterate: Option<&System>,
) -> Result<Vec<Number>> {
    let graph = system.graph();
    let orders = match system.weights().all(|weight| solver.circuit.is_constant(weight)) {
        true => vec![(0, Order::FewestProducts)],
        false => candidates(system, &graph.components, solver.tuning.max_operations / 2),
    };
    if orders.is_empty() && !fits_tables(solver, system) {
        return Err(Refusal::TooLarge);
    }
    let mut band = None;
    let decision =
        cost::at_run_time(system, &graph.components, orders.first().map(|order| order.0), || {
            band = Band::of(system, &graph.components);
            band.as_ref().map(Band::products)
        });
    if let Some(system) = to_iterate.filter(|_| decision.method == ITERATION) {
        solver.announce(ITERATION, system, &decision.predicted)?;
        return iterated(solver, system, &system.graph(), goal);
    }
    solver.announce(decision.method, system, &decision.predicted)?;
    let solution = match band.filter(|_| decision.method == FRONTAL) {
        Some(band) => {
            let (row, in_range) = band.eliminate(solver.circuit, system);
            Solution {
                values: read(solver.circuit, &[row], &system.wanted, goal),
                error: f64::INFINITY,
                in_range,
            }
        }
        None => best_order(
            solver,
            system,
            &graph,
            orders.into_iter().map(|order| order.1).collect::<Vec<_>>(),
            goal,
        )?,
    };
    Ok(numbers(solver.circuit, system, solution, goal))
}

/// A loop takes at least one operation for each entry.
fn fits_tables(solver: &Solver, system: &System) -> bool {
    system.rows.entries().len() as u64 <= solver.tuning.max_operations
}

fn numbers(
    circuit: &mut Circuit,
    system: &System,
    Solution { values, error, in_range }: Solution,
    goal: Goal,
) -> Vec<Number> {
    if !circuit.is_constant(in_range) {
        let second = never_underflows(circuit, system).unwrap_or(Truth::FALSE);
        circuit.add_second_test(in_range, second);
    }
    let is_probability = goal.is_probability();
    let infinity = circuit.constant(Scalar::INFINITY);
    let finish = |&(mass, is_infinite): &(Mass, Truth)| match values.len() {
        _ if is_infinite == Truth::TRUE => infinity,
        1 => {
            let finite = cheapest(circuit, mass, error, is_probability, in_range);
            circuit.select(is_infinite, infinity, finite)
        }
        _ => {
            let finite = circuit.number_in_range(mass, error, is_probability, in_range);
            circuit.select(is_infinite, infinity, finite)
        }
    };
    values.iter().map(finish).collect::<Vec<_>>()
}

/// Replaces by an exit each state whose value the graph gives away.
///
/// "Cannot reach" survives the loss of an edge. "Reaches almost surely" does not, so it is used
/// only where no trap can form.
fn with_prob0_and_prob1(circuit: &mut Circuit, mut system: System, goal: Goal) -> System {
    let mut graph = system.graph();
    let may_lie_in_bscc = system.may_lie_in_bscc(circuit, &graph);
    if matches!(goal, Goal::LongRun { .. }) && may_lie_in_bscc.contains(&false) {
        // What is earned on the way to a closed class does not count.
        system =
            system.rewritten(circuit, system.wanted.clone(), system.sums, |_, state, entries| {
                let row = system.rows[state].iter();
                entries.extend(row.filter(|entry| entry.0.takes_mass() || may_lie_in_bscc[state]));
            });
        graph = system.graph();
    }
    let sources = graph.sources;
    let reaching = |columns: &[Column], more: Vec<StateId>| {
        sources.reach(system.states_with(columns).chain(more), |_, _| true)
    };
    let mut standins: Vec<Column> = system.states().map(Column::from).collect();
    let mut decide = |exit: Column, undecided: &[bool]| {
        standins.iter_mut().zip(undecided).filter(|pair| !pair.1).for_each(|pair| *pair.0 = exit)
    };
    if matches!(goal, Goal::TotalReward | Goal::LongRun { .. }) {
        decide(NO, &reaching(&[REWARD], Vec::new()));
    } else {
        let hopeful = reaching(&[YES], Vec::new());
        let doubtful = system.states().filter(|&state| may_lie_in_bscc[state] || !hopeful[state]);
        decide(YES, &reaching(&[NO, REWARD], doubtful.collect::<Vec<_>>()));
        decide(NO, &hopeful);
        if goal == Goal::ReachabilityReward {
            let lost = system
                .states()
                .filter(|&state| !hopeful[state] || circuit.is_positive(system.entry(state, NO)));
            let infinite = sources.reach(lost, |_, weight| circuit.is_positive(weight));
            decide(NO, &infinite.iter().map(|infinite| !infinite).collect::<Vec<_>>());
        }
    }
    drop(sources);
    system.redirected(circuit, &standins)
}

struct Solution {
    /// For each wanted state, a mass, and whether the value is infinite instead.
    values: Vec<(Mass, Truth)>,
    error: f64,
    in_range: Truth,
}

fn best_order(
    solver: &mut Solver,
    system: &System,
    graph: &Graph,
    orders: Vec<Order>,
    goal: Goal,
) -> Result<Solution> {
    let may_lie_in_bscc = system.may_lie_in_bscc(solver.circuit, graph);
    let mut best = None::<(u64, Solution)>;
    let limit = solver.tuning.max_operations / 2;
    for order in orders {
        let mut algebra = Gth::new(solver.circuit, system, &may_lie_in_bscc, limit);
        let Some(rows) =
            Elimination::new(&mut algebra, system.owned_rows()).run(&system.wanted, &order)
        else {
            continue;
        };
        let error = algebra.error();
        let in_range = algebra.in_range();
        let values = read(solver.circuit, &rows, &system.wanted, goal);
        let roots = values.iter().flat_map(|(mass, is_infinite)| [mass.node(), is_infinite.node()]);
        let cost = solver.circuit.cost(&roots.chain([in_range.node()]).collect::<Vec<_>>());
        if best.as_ref().is_none_or(|best| cost < best.0) {
            best = Some((cost, Solution { values, error, in_range }));
        }
    }
    best.map(|best| best.1).ok_or(Refusal::TooLarge)
}

fn read(
    circuit: &mut Circuit,
    rows: &[Row<Mass>],
    wanted: &[Column],
    goal: Goal,
) -> Vec<(Mass, Truth)> {
    let (value, infinite) = goal.columns();
    let at = |wanted: Column, column: Column| match wanted.state() {
        Some(state) => entry(&rows[state], column),
        None => Truth::of(wanted == column).mass(),
    };
    let read = |&wanted: &Column| {
        let is_infinite =
            infinite.map_or(Truth::FALSE, |column| circuit.is_present(at(wanted, column)));
        (at(wanted, value), is_infinite)
    };
    wanted.iter().map(read).collect()
}
