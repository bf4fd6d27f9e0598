//! Unbounded values and long-run averages: every state's value is fitted, and the fit is put into the equations.
//!
//! What that leaves, the residual, is a series, whose norm bounds it on the whole cell. The error of the
//! value is at most the value of a chain that gains those bounds. That is fitted too, and is a witness if
//! its own residual is below its gains. An average is also within its largest residual (Odoni).

use pmc_circuit::kernel::Orders;
use pmc_runtime::timed::uniformisation::HEADROOM;

use super::equations::{Equation, Equations};
use super::nodes::{at_node, interpolate};
use super::operator::{Field, Operator, basis, blame};
use super::sampler::{Sampler, Samples};
use super::series::{Series, norm};
use super::{Attempt, Degrees, ErrorByAxis, Failure, Fit, shared};
use crate::solve::strategy::cost::fitting;

/// The value of the first state, or the average if the sampler is for one.
pub fn at_rest(
    equations: &Equations,
    sampler: &Sampler,
    attempt: &mut Attempt,
) -> Result<Fit, Failure> {
    let weights = attempt.expanded(&equations.weights)?;
    let states = equations.rows.len();
    let degrees = attempt.degrees_of(&weights);
    let count: f64 = degrees.iter().map(|&degree| f64::from(degree) + 1.0).product();
    let transform = fitting::TRANSFORM_PRODUCT
        * states as f64
        * degrees.iter().map(|&degree| f64::from(degree) + 10.0).sum::<f64>();
    let seconds = count * (sampler.seconds() + transform);
    attempt.hold(1.5 * count * states as f64)?;
    attempt.spend(seconds)?;

    let grid = Grid { equations, weights: &weights, degrees, basis: basis(degrees) };
    let samples =
        sampler.around(&weights.iter().map(|weight| weight.range().middle()).collect::<Vec<_>>());
    let wanted = if sampler.is_average { states } else { 0 };
    let gains: Vec<Series> = equations.rows.iter().map(|row| weights[row.gain].clone()).collect();
    let values = grid.fitted(&samples, &gains);
    let terms: Vec<(Orders, f64)> =
        grid.basis.iter().copied().zip(values.column(wanted).iter().copied()).collect();
    let Residuals { sizes, rounded, shares } = grid.residuals(&values, &gains);
    drop(values);
    let fit = |error: f64, is_proved: bool| Fit {
        terms: terms.clone(),
        blame: shared(shares, (1.0 - rounded) * error),
        rounding: rounded * error,
        is_proved,
    };

    let times: Vec<f64> = equations.rows.iter().map(|row| weights[row.time].range().low).collect();
    let mut error = f64::INFINITY;
    if sampler.is_average {
        if !times.iter().all(|&time| time > 0.0) {
            return Err(Failure::Wide);
        }
        error =
            HEADROOM * sizes.iter().zip(times).map(|(size, time)| size / time).fold(0.0, f64::max);
        if error <= attempt.tolerance {
            return Ok(fit(error, true));
        }
    }
    // The last terms prove nothing, but while they are large, a witness would be a waste.
    let is_last = |orders: &Orders| {
        orders.iter().zip(degrees).any(|(&order, degree)| order == degree && degree > 0)
    };
    let last: f64 = terms.iter().filter(|term| is_last(&term.0)).map(|term| term.1.abs()).sum();
    if last > 4.0 * attempt.tolerance {
        return Ok(fit(error.min(30.0 * last), false));
    }
    attempt.spend(seconds)?;
    let gains: Vec<Series> = sizes.iter().copied().map(Series::constant).collect();
    let witness = grid.fitted(&samples, &gains);
    let own = grid.residuals(&witness, &gains).sizes;
    let worst = own.iter().zip(&sizes).map(|(own, size)| own / size).fold(0.0, f64::max);
    let bound = HEADROOM * witness.norms[wanted];
    Ok(match worst <= 0.75 && bound.is_finite() {
        true => fit(error.min(bound / (1.0 - worst)), true),
        false => fit(bound.max(8.0 * attempt.tolerance), false),
    })
}

/// The columns of its fields are the states, the average, and 1.
struct Grid<'a> {
    equations: &'a Equations,
    weights: &'a [Series],
    degrees: Degrees,
    basis: Vec<Orders>,
}

struct Residuals {
    /// A bound for each state, above 0 and never NaN.
    sizes: Vec<f64>,
    /// The share of rounding in them all, and that of each axis in the rest.
    rounded: f64,
    shares: ErrorByAxis,
}

impl Grid<'_> {
    fn fitted(&self, samples: &Samples, gains: &[Series]) -> Field {
        let counts = self.degrees.map(|degree| usize::from(degree) + 1);
        let width = gains.len() + 1;
        let at = |series: &Series, nodes: &[Vec<f64>]| -> f64 {
            let product = |orders: Orders| {
                nodes
                    .iter()
                    .zip(orders)
                    .map(|(own, order)| own[usize::from(order)])
                    .product::<f64>()
            };
            series.terms.iter().map(|&(orders, factor)| factor * product(orders)).sum()
        };
        let highest = self
            .weights
            .iter()
            .flat_map(|weight| &weight.terms)
            .flat_map(|term| term.0)
            .max()
            .unwrap_or(0);
        let point = |mut node: usize| {
            let nodes = counts.map(|count| {
                let own = node % count;
                node /= count;
                (0..=highest).map(|order| at_node(order.into(), own, count)).collect::<Vec<_>>()
            });
            [self.weights, gains]
                .map(|all| all.iter().map(|series| at(series, &nodes)).collect::<Vec<_>>())
        };
        let mut values = samples.solve((0..counts.iter().product()).map(point));
        let mut strides = counts;
        strides.iter_mut().fold(width, |stride, count| {
            interpolate(&mut values, *count, stride);
            stride * std::mem::replace(count, stride)
        });
        let start = |orders: &Orders| {
            orders.iter().zip(strides).map(|(&order, stride)| usize::from(order) * stride).sum()
        };
        let starts: Vec<usize> = self.basis.iter().map(start).collect();
        let mut field = Field::new(width + 1, starts.len());
        for column in 0..width {
            field.set(column, starts.iter().map(|start| values[start + column]));
        }
        field
    }

    fn residuals(&self, values: &Field, gains: &[Series]) -> Residuals {
        let weights = self.weights;
        let states = gains.len();
        let row = |(state, (row, gain)): (usize, (&Equation, &Series))| {
            let own = [
                (state, Series::sum(row.leaving().map(|weight| &weights[weight]), -1.0)),
                (states, weights[row.time].times(-1.0)),
                (states + 1, gain.clone()),
            ];
            row.edges
                .iter()
                .map(|&(target, weight)| (target, weights[weight].clone()))
                .chain(own)
                .collect::<Vec<_>>()
        };
        let mut operator = Operator::new(
            &self.basis,
            &mut self.equations.rows.iter().zip(gains).enumerate().map(row),
        );
        let mut all = vec![0.0; operator.orders.len()];
        let mut rounding = 0.0;
        let size = |state: usize| {
            let (residual, slack) = operator.apply(state, values);
            for (all, own) in all.iter_mut().zip(residual) {
                *all += own.abs();
            }
            rounding += slack;
            f64::INFINITY.min(HEADROOM * norm(residual) + slack)
        };
        let sizes: Vec<f64> = (0..states).map(size).collect();
        Residuals {
            rounded: rounding / sizes.iter().sum::<f64>(),
            shares: blame(self.degrees, operator.orders.iter().copied().zip(all)),
            sizes,
        }
    }
}
