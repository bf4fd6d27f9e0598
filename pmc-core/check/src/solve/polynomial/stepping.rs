//! Fits a value within a bound on steps or on time, by taking the steps on Chebyshev series, for a whole cell
//! at once.
//!
//! Each state has a series and a bound on its error. A step multiplies by the weights, which raises the
//! orders, and the terms beyond the orders that are kept, the basis, are dropped. The step adds their
//! norm, the sum of their absolute coefficients, to the state's error, and also its rounding, which
//! `operator` bounds.
//!
//! Earlier errors move as values do, with each weight at the worse end of its range on the cell. Those ends can add
//! up to more than 1, so errors would grow exponentially. The total of a row is known more closely than its
//! weights, and [`RowRanges::carry`] uses it to prevent that.
//!
//! For a time bound, the steps are those of the uniformised chain, and `clock` takes their Poisson mean.

use pmc_runtime::number::interval::Interval;
use pmc_runtime::timed::uniformisation::{CLOCK_HEADROOM, HEADROOM};

use super::attempt::{Attempt, ErrorByAxis, Fit, apportioned};
use super::clock::{Clock, History, StepError, ValueBound};
use super::equations::{Equation, Equations};
use super::failure::Failure;
use super::nodes::add_times;
use super::operator::{Operator, SeriesVector, basis, error_by_axis};
use super::series::{ROUNDING, Series, norm};

/// The matrix of one step, as a column and a series for each entry. The column after the states multiplies the
/// constant 1.
type StepRows = Vec<Vec<(usize, Series)>>;

/// Fits the value of the first state after `count` steps.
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
    let mut walk = Walk::new(equations, &weights, rows, 0.0, count as f64, attempt)?;
    for _ in 0..count {
        walk.step();
    }
    let terms: Vec<_> =
        walk.operator.orders.iter().copied().zip(walk.now.column(0).iter().copied()).collect();
    let StepError { truncation, rounding } = walk.errors[0];
    Ok(Fit {
        terms,
        truncation: walk.truncation_by_axis(attempt, truncation),
        rounding,
        is_proved: true,
    })
}

/// Fits the value of the first state after `duration`, which must be constant, or linear in one parameter that no
/// weight has.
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
    let value_bound =
        ValueBound { start: most(|row| row.start), per_tick: tick * most(|row| row.gain) };
    let clock = Clock::new(duration, tick, value_bound, attempt)?;
    let rows: Vec<_> = equations.rows.iter().enumerate().map(row).collect();
    let mut walk = Walk::new(equations, &weights, rows, 1.0, clock.steps as f64, attempt)?;
    // Each step keeps a series, and about 8 numbers of bookkeeping. Smaller cells would take as many steps, so a split would not help.
    attempt
        .check_memory((clock.steps * (walk.now.length + 8)) as f64)
        .or(Err(Failure::OverBudget))?;
    let mut history = History { series: Vec::new(), errors: Vec::new() };
    for _ in 0..=clock.steps {
        history.series.push(walk.now.column(0).to_vec());
        history.errors.push(walk.errors[0]);
        walk.step();
    }
    let (mut fit, truncation) = clock.mix(&history, &walk.operator.orders, attempt)?;
    add_times(&mut fit.truncation, 1.0, &walk.truncation_by_axis(attempt, truncation));
    Ok(fit)
}

/// The edges and the gain of a state as a row of `StepRows`, times `factor`.
fn entries(row: &Equation, weights: &[Series], states: usize, factor: f64) -> Vec<(usize, Series)> {
    let entries = row.edges.iter().copied().chain([(states, row.gain)]);
    entries.map(|(column, weight)| (column, weights[weight].times(factor))).collect()
}

/// The range of each weight of a row on the cell, through which the errors of its targets pass.
struct RowRanges {
    edges: Vec<(usize, Interval)>,
    /// An upper bound on the sum of the edges.
    total: f64,
    /// The target of the edge with the widest range.
    pivot: usize,
}

impl RowRanges {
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

    /// An upper bound on the weighted sum of the errors of the row's targets, anywhere on the cell.
    ///
    /// The sum is written as the pivot's error times the row's total, plus each weight times its target's
    /// difference from the pivot's error. The widest range then has no effect.
    fn carry(&self, error: impl Fn(usize) -> f64) -> f64 {
        let base = error(self.pivot);
        let mut sum = base * self.total;
        let mut size = base * self.total;
        for &(target, Interval { low, high }) in &self.edges {
            let more = error(target) - base;
            sum += (more * low).max(more * high);
            size += more.abs() * high;
        }
        sum + size * (self.edges.len() + 2) as f64 * f64::EPSILON
    }
}

/// The series and the error of every state, as the steps are taken.
struct Walk {
    operator: Operator,
    /// The share of its old value that a state keeps: 1 if the operator gives only the change in a step, and
    /// otherwise 0. Adding only the change lets a slow state round once in a step.
    kept: f64,
    row_ranges: Vec<RowRanges>,
    now: SeriesVector,
    next: SeriesVector,
    errors: Vec<StepError>,
    /// For each order beyond the basis, the total size of the coefficients that were dropped there.
    dropped: Vec<f64>,
}

impl Walk {
    fn new(
        equations: &Equations,
        weights: &[Series],
        rows: StepRows,
        kept: f64,
        steps: f64,
        attempt: &mut Attempt,
    ) -> Result<Self, Failure> {
        let basis = basis(attempt.degrees_of(weights));
        let states = rows.len();
        attempt.check_memory(2.0 * (basis.len() * states) as f64)?;
        let ranges = |(state, row): (usize, &Vec<(usize, Series)>)| {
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
            RowRanges::new(&row.iter().map(whole).collect::<Vec<_>>(), states)
        };
        let row_ranges: Vec<_> = rows.iter().enumerate().map(ranges).collect();
        let operator = Operator::new(&basis, &mut rows.into_iter());
        // Setting up is charged as ten steps.
        attempt.spend((steps + 10.0) * operator.seconds())?;
        let mut starts =
            equations.rows.iter().map(|row| vec![(states, weights[row.start].clone())]);
        let mut starts = Operator::new(&basis, &mut starts);
        let next = SeriesVector::new(states + 1, basis.len());
        let mut now = next.clone();
        let start = |state: usize| {
            // `next` is 0 but for its constant column, so this gives the first values.
            let (product, rounding_error) = starts.apply(state, &next);
            now.set(state, product.iter().copied());
            StepError {
                truncation: HEADROOM * norm(&product[basis.len()..]),
                rounding: rounding_error,
            }
        };
        let errors: Vec<_> = (0..states).map(start).collect();
        Ok(Self {
            dropped: vec![0.0; operator.orders.len() - basis.len()],
            operator,
            kept,
            row_ranges,
            now,
            next,
            errors,
        })
    }

    fn step(&mut self) {
        let errors = self.row_ranges.iter().enumerate().map(|(state, ranges)| {
            let (product, rounding_error) = self.operator.apply(state, &self.now);
            let (in_basis, dropped) = product.split_at(self.now.length);
            let sums = in_basis
                .iter()
                .zip(self.now.column(state))
                .map(|(more, old)| more + self.kept * old);
            self.next.set(state, sums);
            let rounding_error =
                rounding_error + HEADROOM * ROUNDING * self.kept * self.next.norms[state];
            for (total, coefficient) in self.dropped.iter_mut().zip(dropped) {
                *total += coefficient.abs();
            }
            let truncation = ranges.carry(|target| self.errors[target].truncation);
            let rounding = ranges.carry(|target| self.errors[target].rounding);
            StepError {
                truncation: truncation + HEADROOM * norm(dropped),
                rounding: rounding + rounding_error,
            }
        });
        self.errors = errors.collect();
        std::mem::swap(&mut self.now, &mut self.next);
    }

    /// Divides `error` among the axes, according to the terms that have been dropped.
    fn truncation_by_axis(&self, attempt: &Attempt, error: f64) -> ErrorByAxis {
        let orders = self.operator.orders[self.now.length..].iter().copied();
        apportioned(error_by_axis(attempt.degrees, orders.zip(self.dropped.iter().copied())), error)
    }
}
