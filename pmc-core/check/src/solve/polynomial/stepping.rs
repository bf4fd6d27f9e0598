//! Bounds on steps and on time: the steps are taken on series, for a whole cell at once.
//!
//! A step raises the orders, and what passes the basis is dropped. That is known exactly, and joins the
//! error of its state. Errors then move as values do, through the worst weights that the cell has.

use pmc_runtime::number::interval::Interval;
use pmc_runtime::timed::uniformisation::{CLOCK_HEADROOM, HEADROOM};

use super::clock::Clock;
use super::equations::{Equation, Equations};
use super::nodes::add_times;
use super::operator::{Field, Operator, basis, blame};
use super::series::{Series, norm};
use super::{Attempt, ErrorByAxis, Failure, Fit, ROUNDING, shared};

/// The series of the first state after each step, with two bounds on its error.
pub struct History {
    pub series: Vec<Vec<f64>>,
    /// From the terms that were dropped, and from rounding.
    pub errors: Vec<[f64; 2]>,
}

/// The entries of a step. The column after the states is 1.
type Rows = Vec<Vec<(usize, Series)>>;

pub fn after_steps(
    equations: &Equations,
    count: u64,
    attempt: &mut Attempt,
) -> Result<Fit, Failure> {
    let weights = attempt.expanded(&equations.weights)?;
    let rows: Vec<_> = equations
        .rows
        .iter()
        .map(|row| entries(row, &weights, equations.rows.len(), 1.0))
        .collect();
    let mut walk = Walk::new(equations, &weights, (rows, 0.0), count as f64, attempt)?;
    for _ in 0..count {
        walk.step();
    }
    let terms: Vec<_> =
        walk.operator.orders.iter().copied().zip(walk.now.column(0).iter().copied()).collect();
    let [truncation, rounding] = walk.errors[0];
    Ok(Fit { terms, blame: walk.blame(attempt, truncation), rounding, is_proved: true })
}

/// `duration` is constant, or linear in one parameter that no weight has.
pub fn after_time(
    equations: &Equations,
    duration: &Series,
    attempt: &mut Attempt,
) -> Result<Fit, Failure> {
    let weights = attempt.expanded(&equations.weights)?;
    let states = equations.rows.len();
    let total = |row: &Equation, factor: f64| {
        Series::sum(row.leaving().map(|weight| &weights[weight]), factor)
    };
    let fastest =
        equations.rows.iter().fold(0.0, |most, row| total(row, 1.0).range().high.max(most));
    let tick = (1.0 / (CLOCK_HEADROOM * fastest)).min(duration.range().high);
    let row = |(state, row): (usize, &Equation)| {
        let mut entries = entries(row, &weights, states, tick);
        entries.push((state, total(row, -tick)));
        entries
    };
    let most = |weight: fn(&Equation) -> usize| {
        equations.rows.iter().fold(0.0, |most, row| weights[weight(row)].norm().max(most))
    };
    let top = [most(|row| row.start), tick * most(|row| row.gain)];
    let clock = Clock::new(duration, tick, top, attempt)?;
    let rows: Vec<_> = equations.rows.iter().enumerate().map(row).collect();
    let mut walk = Walk::new(equations, &weights, (rows, 1.0), clock.steps as f64, attempt)?;
    // Smaller cells would take as many steps.
    attempt.hold((clock.steps * (walk.now.length + 8)) as f64).or(Err(Failure::OverBudget))?;
    let mut history = History { series: Vec::new(), errors: Vec::new() };
    for _ in 0..=clock.steps {
        history.series.push(walk.now.column(0).to_vec());
        history.errors.push(walk.errors[0]);
        walk.step();
    }
    let (mut fit, truncation) = clock.mix(&history, &walk.operator.orders, attempt)?;
    add_times(&mut fit.blame, 1.0, &walk.blame(attempt, truncation));
    Ok(fit)
}

fn entries(row: &Equation, weights: &[Series], states: usize, factor: f64) -> Vec<(usize, Series)> {
    let entries = row.edges.iter().copied().chain([(states, row.gain)]);
    entries.map(|(column, weight)| (column, weights[weight].times(factor))).collect()
}

/// The ranges of the edges of a row.
struct Spread {
    edges: Vec<(usize, Interval)>,
    /// The most that they add up to.
    total: f64,
    /// The target of the widest, whose width the total makes up for.
    pivot: usize,
}

impl Spread {
    fn new(entries: &[(usize, Series)], states: usize) -> Self {
        let entries = entries.iter().filter(|entry| entry.0 < states);
        let edges: Vec<_> = entries
            .clone()
            .map(|(target, weight)| (*target, weight.range().to_mass(0.0)))
            .collect();
        let widest =
            edges.iter().max_by(|a, b| (a.1.high - a.1.low).total_cmp(&(b.1.high - b.1.low)));
        let total = Series::sum(entries.map(|entry| &entry.1), 1.0).range().high;
        Self { pivot: widest.map_or(0, |edge| edge.0), total, edges }
    }

    /// The most that the row can make of the errors of its targets.
    fn carry(&self, error: impl Fn(usize) -> f64) -> f64 {
        let base = error(self.pivot);
        let mut sum = base * self.total;
        let mut size = base * self.total;
        for &(target, Interval { low, high }) in &self.edges {
            let more = error(target) - base;
            (sum, size) = (sum + (more * low).max(more * high), size + more.abs() * high);
        }
        sum + size * (self.edges.len() + 2) as f64 * f64::EPSILON
    }
}

struct Walk {
    operator: Operator,
    /// 1 if the operator only gives what a step adds, and otherwise 0. A slow state then rounds once in a step.
    kept: f64,
    spreads: Vec<Spread>,
    now: Field,
    next: Field,
    errors: Vec<[f64; 2]>,
    /// For each order past the basis, all that has been dropped there.
    dropped: Vec<f64>,
}

impl Walk {
    fn new(
        equations: &Equations,
        weights: &[Series],
        (rows, kept): (Rows, f64),
        steps: f64,
        attempt: &mut Attempt,
    ) -> Result<Self, Failure> {
        let basis = basis(attempt.degrees_of(weights));
        let states = rows.len();
        attempt.hold(2.0 * (basis.len() * states) as f64)?;
        let spread = |(state, row): (usize, &Vec<(usize, Series)>)| {
            let whole = |(target, weight): &(usize, Series)| {
                (
                    *target,
                    if *target == state {
                        weight.plus(&Series::constant(kept))
                    } else {
                        weight.clone()
                    },
                )
            };
            Spread::new(&row.iter().map(whole).collect::<Vec<_>>(), states)
        };
        let spreads: Vec<_> = rows.iter().enumerate().map(spread).collect();
        let operator = Operator::new(&basis, &mut rows.into_iter());
        attempt.spend((steps + 10.0) * operator.seconds())?;
        let mut starts =
            equations.rows.iter().map(|row| vec![(states, weights[row.start].clone())]);
        let mut starts = Operator::new(&basis, &mut starts);
        let next = Field::new(states + 1, basis.len());
        let mut now = next.clone();
        let start = |state: usize| {
            let (product, slack) = starts.apply(state, &next);
            now.set(state, product.iter().copied());
            [HEADROOM * norm(&product[basis.len()..]), slack]
        };
        let errors: Vec<_> = (0..states).map(start).collect();
        Ok(Self {
            dropped: vec![0.0; operator.orders.len() - basis.len()],
            operator,
            kept,
            spreads,
            now,
            next,
            errors,
        })
    }

    fn step(&mut self) {
        let errors = self.spreads.iter().enumerate().map(|(state, spread)| {
            let (product, slack) = self.operator.apply(state, &self.now);
            let (kept, dropped) = product.split_at(self.now.length);
            let sums =
                kept.iter().zip(self.now.column(state)).map(|(more, old)| more + self.kept * old);
            self.next.set(state, sums);
            let slack = slack + HEADROOM * ROUNDING * self.kept * self.next.norms[state];
            for (all, own) in self.dropped.iter_mut().zip(dropped) {
                *all += own.abs();
            }
            let carried = [0, 1].map(|kind| spread.carry(|target| self.errors[target][kind]));
            [carried[0] + HEADROOM * norm(dropped), carried[1] + slack]
        });
        self.errors = errors.collect::<Vec<_>>();
        std::mem::swap(&mut self.now, &mut self.next);
    }

    fn blame(&self, attempt: &Attempt, error: f64) -> ErrorByAxis {
        let orders = self.operator.orders[self.now.length..].iter().copied();
        shared(blame(attempt.degrees, orders.zip(self.dropped.iter().copied())), error)
    }
}
