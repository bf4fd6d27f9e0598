//! Solves a system over the declared ranges at build time, and leaves a polynomial for run time.
//!
//! The ranges are cut into cells. On each, the value is a Chebyshev series with a proved absolute error,
//! which is within the accuracy of the least value there. `docs/theory.md` has the proofs.

mod cells;
mod clock;
mod equations;
mod least;
mod nodes;
mod operator;
mod sampler;
mod series;
mod stepping;
mod sweeps;
mod trim;
mod unbounded;

use cells::Cover;
use equations::Equations;
use pmc_base::graph::{StateId, Target};
use pmc_base::progress::Stage;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{Algorithm, MAX_AXES, Orders, Polynomial, Tolerance};
use pmc_circuit::{Circuit, Handle, Margin, Mass, Node};
use sampler::Sampler;
use series::{CONSTANT, Series, are_rational, expanded};

use super::solver::Solver;
use super::strategy::cost::fitting;
use super::system::column::{NO, REWARD, TIME, YES};
use super::system::tabulate::Tables;
use super::system::{System, goal, in_unit_time};

const ROUNDING: f64 = f64::EPSILON / 2.0;
/// A fit that would keep one core for more seconds is done as two cells, on two.
const MAX_ALONE: f64 = 0.4;
/// The most numbers that one fit keeps in memory.
const MAX_HELD: f64 = 2e7;

/// The highest order on each axis.
type Degrees = Orders;
/// A part of an error for each axis.
type ErrorByAxis = [f64; MAX_AXES];

/// What is asked of a system.
#[derive(Clone, Copy)]
pub enum Question {
    Steps(u64),
    Time(Mass),
    Unbounded(goal::Goal),
}

/// Why there is no polynomial.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    NoRanges,
    Unsuitable,
    Vanishes,
    OverBudget,
    /// These two only make a cell split: it is too wide for a weight or a proof, or its series is too long.
    Wide,
    Large,
}

impl Failure {
    pub fn reason(self) -> &'static str {
        match self {
            Self::NoRanges => {
                "it needs at most six parameters, each with a finite range, and a chain that is not cut off"
            }
            Self::Unsuitable => {
                "it needs one initial state, a finite value, one closed class for an average, and weights that are rational and valid throughout the ranges"
            }
            Self::Vanishes => {
                "at a corner of the ranges the value is 0 or out of range, and a polynomial has only an absolute error"
            }
            _ => "none reaches the accuracy within the budget",
        }
    }
}

/// The ends of each axis.
#[derive(Clone)]
struct Cell {
    sides: Vec<[f64; 2]>,
}

impl Cell {
    /// The centre and the scale of each axis, as floats that keep a scaled point within -1 and 1.
    fn frame(&self, float: Float) -> Vec<[f64; 2]> {
        let of_side = |&[low, high]: &[f64; 2]| {
            let centre = float.literal(&Scalar::from_float(0.5 * low + 0.5 * high)).value;
            let radius = (centre - low).max(high - centre) * (1.0 + 8.0 * float.rounding());
            [
                centre,
                if low == high {
                    0.0
                } else {
                    float.literal(&Scalar::from_float(1.0 / radius)).low
                },
            ]
        };
        self.sides.iter().map(of_side).collect::<Vec<_>>()
    }

    /// The axis that is longest beside its numbers.
    fn widest(&self) -> usize {
        let width = |axis: usize| {
            let [low, high] = self.sides[axis];
            (high - low) / (low.abs() + high.abs()).max(f64::MIN_POSITIVE)
        };
        (0..self.sides.len()).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0)
    }

    /// `params` are those of its axes.
    fn expanded(
        &self,
        circuit: &Circuit,
        params: &[usize],
        nodes: &[Node],
    ) -> Result<Vec<Series>, Failure> {
        let frame = self.frame(circuit.float);
        expanded(circuit, nodes, |param| {
            let axis = params.partition_point(|&other| other < param);
            let [centre, scale] = frame[axis];
            let orders = std::array::from_fn(|other| u8::from(other == axis));
            let mut series = Series::constant(centre);
            if scale > 0.0 {
                series.terms.push((orders, 1.0 / scale));
                series.remainder = f64::EPSILON / scale;
            }
            series
        })
    }
}

/// What is the same for all cells.
struct Goal<'a> {
    circuit: &'a Circuit,
    /// The parameter of each axis, in ascending order.
    params: &'a [usize],
    accuracy: f64,
    max_bytes: usize,
    max_terms: usize,
    /// The value at a point by another method, and the time of that. It only guides the cuts.
    exact: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    seconds_of_exact: f64,
    fit: &'a (dyn Fn(&mut Attempt) -> Result<Fit, Failure> + Sync),
}

/// One try at a cell.
struct Attempt<'a> {
    goal: &'a Goal<'a>,
    cell: &'a Cell,
    degrees: Degrees,
    /// The absolute error to aim for.
    tolerance: f64,
    /// What is left of its budget, in predicted seconds.
    seconds: f64,
    /// Whether the other core has nothing to do.
    is_alone: bool,
}

impl Attempt<'_> {
    fn expanded(&mut self, nodes: &[Node]) -> Result<Vec<Series>, Failure> {
        self.spend(fitting::EXPANSION + fitting::EXPANDED_WEIGHT * nodes.len() as f64)?;
        self.cell.expanded(self.goal.circuit, self.goal.params, nodes)
    }

    /// Its degrees on the axes that some weights have.
    fn degrees_of(&self, weights: &[Series]) -> Degrees {
        let is_used = |axis: usize| {
            weights.iter().flat_map(|weight| &weight.terms).any(|term| term.0[axis] > 0)
        };
        std::array::from_fn(|axis| if is_used(axis) { self.degrees[axis] } else { 0 })
    }

    fn spend(&mut self, seconds: f64) -> Result<(), Failure> {
        (!self.is_alone || seconds <= MAX_ALONE).then_some(()).ok_or(Failure::Large)?;
        (seconds <= self.seconds).then(|| self.seconds -= seconds).ok_or(Failure::OverBudget)
    }

    fn hold(&self, numbers: f64) -> Result<(), Failure> {
        (numbers <= MAX_HELD).then_some(()).ok_or(Failure::Large)
    }
}

/// A series for the value on a cell, with the parts of its absolute error.
struct Fit {
    terms: Vec<(Orders, f64)>,
    blame: ErrorByAxis,
    rounding: f64,
    /// Otherwise the error is a guess, for the next degrees.
    is_proved: bool,
}

impl Fit {
    fn error(&self) -> f64 {
        self.blame.iter().sum::<f64>() + self.rounding
    }
}

/// Parts in these proportions, which add up to at least `error`.
fn shared(mut shares: ErrorByAxis, error: f64) -> ErrorByAxis {
    shares[0] += f64::MIN_POSITIVE;
    let total: f64 = shares.iter().sum();
    shares.map(|share| 1.001 * error * (share / total))
}

/// What the caller knows and allows.
pub struct FitRequest {
    /// The same value by another method, which guides the cuts.
    pub exact: Node,
    /// The predicted seconds to evaluate `exact` once.
    pub seconds_of_exact: f64,
    /// The most coefficients in one cell.
    pub max_terms: usize,
    /// The most bytes of coefficients in all cells.
    pub max_bytes: usize,
    /// The share of the remaining budget that this polynomial may use.
    pub share_of_budget: f64,
}

/// The value of the one wanted state as a polynomial on each cell of the declared ranges.
pub fn polynomial(
    solver: &mut Solver,
    system: &System,
    question: Question,
    request: FitRequest,
) -> Result<Mass, Failure> {
    if system.wanted != [StateId::new(0)] {
        return Err(Failure::Unsuitable);
    }
    let (system, question) = prepared(solver.circuit, system, question)?;
    let gain = match question {
        Question::Unbounded(goal::Goal::Reach) => YES,
        Question::Unbounded(goal::Goal::Miss) => NO,
        _ => REWARD,
    };
    let circuit = &*solver.circuit;
    let equations = &Equations::new(&system, gain, matches!(question, Question::Steps(_)));
    let duration =
        if let Question::Time(duration) = question { duration } else { Mass::ONE }.node();
    let nodes = [&equations.weights[..], &[duration]].concat();
    let params = circuit.params_of(&nodes);
    let whole = ranges(circuit, &params)?;
    (solver.budget.polynomials > 0.0).then_some(()).ok_or(Failure::NoRanges)?;
    if !are_rational(circuit, &nodes) {
        return Err(Failure::Unsuitable);
    }

    let sampler = std::sync::OnceLock::new();
    let fit = |attempt: &mut Attempt| match question {
        Question::Steps(count) => stepping::after_steps(equations, count, attempt),
        Question::Time(_) => {
            stepping::after_time(equations, &attempt.expanded(&[duration])?[0], attempt)
        }
        Question::Unbounded(goal) => {
            let is_average = matches!(goal, goal::Goal::LongRun { .. });
            let sampler = sampler.get_or_init(|| {
                Sampler::new(circuit, &system, &system.graph(), equations, is_average)
            });
            unbounded::at_rest(equations, sampler, attempt)
        }
    };
    let tape = circuit.tape(&[request.exact]);
    let exact = |point: &[f64]| {
        // A parameter that has no axis does not change the value.
        let mut all: Vec<f64> = (0..circuit.param_count())
            .map(|param| circuit.range_of_param(param).middle())
            .collect();
        for (&param, &value) in params.iter().zip(point) {
            all[param] = value;
        }
        tape.run(&all)[0]
    };
    let accuracy = solver.tuning.accuracy;
    let goal = Goal {
        circuit,
        params: &params,
        accuracy,
        max_bytes: request.max_bytes,
        max_terms: request.max_terms,
        exact: &exact,
        seconds_of_exact: request.seconds_of_exact,
        fit: &fit,
    };
    let allowed = request.share_of_budget * solver.budget.polynomials;
    let mut cover = Cover::new(&goal, allowed);
    let found = cover.run(&whole, |share| solver.progress.goes_on(Stage::Fitting { share }));
    solver.budget.polynomials -= allowed - cover.seconds.max(0.0);

    let tolerance = Tolerance { outputs: 1, accuracy, input_error: Margin::new(0.0) };
    let algorithm = Algorithm::Polynomial(Polynomial { tolerance, pieces: found? });
    let mut tables = Tables::default();
    tables.weights =
        params.iter().map(|&param| solver.circuit.param(param).node()).collect::<Vec<_>>();
    Ok(solver.circuit.call(tables.call(algorithm), [0])[0])
}

fn ranges(circuit: &Circuit, params: &[usize]) -> Result<Cell, Failure> {
    let side = |&param: &usize| circuit.declared_side(param).map(|range| [range.low, range.high]);
    let sides: Option<Vec<_>> = params.iter().map(side).collect();
    let sides = sides.filter(|sides| (1..=MAX_AXES).contains(&sides.len()));
    sides.map(|sides| Cell { sides }).ok_or(Failure::NoRanges)
}

/// The form that the proofs need.
fn prepared(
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
        goal::Goal::LongRun { .. } => {
            closed.iter().filter(|&&is_closed| is_closed).count() == 1 && !has_exit(NO)
        }
        goal::Goal::ReachabilityReward => !closed.contains(&true) && !has_exit(NO),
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

/// Whether a time bound is constant, or linear in one parameter that no weight has.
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
