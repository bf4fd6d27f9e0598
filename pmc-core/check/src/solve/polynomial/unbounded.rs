//! Fits an unbounded value or a long-run average, and bounds the error by putting the fit into the equations.
//!
//! Let (Lv)(s) be the sum of weight × (v(s) - v(t)) over the edges from s to t, with v = 0 at an exit. The values
//! solve Lx = g, for the gains g. Every state's value is sampled at Chebyshev nodes, by a method that need not be
//! trusted, and interpolated. The residual g - Lx of that fit is a series, so its norm r bounds it on the whole
//! cell, in each state.
//!
//! A second fit y, the witness, solves Ly = r. Suppose that its own residual is at most θr in each state, for
//! some θ < 1. Then Ly ≥ (1 - θ)r > 0, so mass surely leaves the system and the inverse of L has no negative entry.
//! The error of x is therefore at most y/(1 - θ).
//!
//! For an average G, the residual is g - G × time - Lx. Weighting it with any stationary distribution cancels Lx
//! and leaves the error of G. That error is therefore at most the largest r over its state's time (Odoni), and also
//! at most the long-run average of r. The witness bounds that average in the same way.

use pmc_circuit::kernel::Orders;
use pmc_runtime::timed::uniformisation::HEADROOM;

use super::attempt::{Attempt, Degrees, ErrorByAxis, Fit, apportioned};
use super::equations::{Equation, Equations};
use super::failure::Failure;
use super::nodes::{at_node, interpolate};
use super::operator::{Operator, SeriesVector, basis, error_by_axis};
use super::sampler::{Sampler, Samples};
use super::series::{Series, norm};
use super::sweeps::Point;
use crate::solve::strategy::cost::fitting;

/// Fits the value of the first state, or the long-run average if the sampler is for an average.
pub fn without_bound(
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
    attempt.check_memory(1.5 * count * states as f64)?;
    attempt.spend(seconds)?;

    let grid = Grid { equations, weights: &weights, degrees, basis: basis(degrees) };
    let samples =
        sampler.around(&weights.iter().map(|weight| weight.range().middle()).collect::<Vec<_>>());
    let wanted = if sampler.is_average { states } else { 0 };
    let gains: Vec<Series> = equations.rows.iter().map(|row| weights[row.gain].clone()).collect();
    let values = grid.fitted(&samples, &gains);
    let terms: Vec<(Orders, f64)> =
        grid.basis.iter().copied().zip(values.column(wanted).iter().copied()).collect();
    let Residuals { sizes, rounding_share, shares } = grid.residuals(&values, &gains);
    drop(values);
    let fit = |error: f64, is_proved: bool| Fit {
        terms: terms.clone(),
        truncation: apportioned(shares, (1.0 - rounding_share) * error),
        rounding: rounding_share * error,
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
    // The terms of the highest orders prove nothing, but while they are large, a witness would be wasted work.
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
    let witness_residuals = grid.residuals(&witness, &gains).sizes;
    // This is θ in the module's header.
    let worst = witness_residuals
        .iter()
        .zip(&sizes)
        .map(|(residual, size)| residual / size)
        .fold(0.0, f64::max);
    let bound = HEADROOM * witness.norms[wanted];
    if worst <= 0.75 && bound.is_finite() {
        Ok(fit(error.min(bound / (1.0 - worst)), true))
    } else {
        Ok(fit(bound.max(8.0 * attempt.tolerance), false))
    }
}

/// The equations on one cell, with a grid of Chebyshev nodes. Its vectors have a column for each state, then the
/// average, then the constant 1.
struct Grid<'a> {
    equations: &'a Equations,
    weights: &'a [Series],
    degrees: Degrees,
    basis: Vec<Orders>,
}

struct Residuals {
    /// A bound on the residual of each state, above 0 and never NaN.
    sizes: Vec<f64>,
    /// The share of the sum of `sizes` that is due to rounding.
    rounding_share: f64,
    /// The proportions in which the axes cause the rest.
    shares: ErrorByAxis,
}

impl Grid<'_> {
    /// Solves the equations with these gains at every node, and interpolates the solutions.
    fn fitted(&self, samples: &Samples, gains: &[Series]) -> SeriesVector {
        let counts = self.degrees.map(|degree| usize::from(degree) + 1);
        let width = gains.len() + 1;
        let at = |series: &Series, nodes: &[Vec<f64>]| -> f64 {
            let product = |orders: Orders| {
                nodes
                    .iter()
                    .zip(orders)
                    .map(|(polynomials, order)| polynomials[usize::from(order)])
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
                let node_on_axis = node % count;
                node /= count;
                (0..=highest)
                    .map(|order| at_node(order.into(), node_on_axis, count))
                    .collect::<Vec<_>>()
            });
            let evaluate = |list: &[Series]| -> Vec<f64> {
                list.iter().map(|series| at(series, &nodes)).collect()
            };
            Point { weights: evaluate(self.weights), gains: evaluate(gains) }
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
        let mut vector = SeriesVector::new(width + 1, starts.len());
        for column in 0..width {
            vector.set(column, starts.iter().map(|start| values[start + column]));
        }
        vector
    }

    /// Bounds what is left of each equation when `values` are put into it.
    fn residuals(&self, values: &SeriesVector, gains: &[Series]) -> Residuals {
        let weights = self.weights;
        let states = gains.len();
        let row = |(state, (row, gain)): (usize, (&Equation, &Series))| {
            let other_entries = [
                (state, Series::sum(row.leaving().map(|weight| &weights[weight]), -1.0)),
                (states, weights[row.time].times(-1.0)),
                (states + 1, gain.clone()),
            ];
            row.edges
                .iter()
                .map(|&(target, weight)| (target, weights[weight].clone()))
                .chain(other_entries)
                .collect::<Vec<_>>()
        };
        let mut operator = Operator::new(
            &self.basis,
            &mut self.equations.rows.iter().zip(gains).enumerate().map(row),
        );
        let mut by_order = vec![0.0; operator.orders.len()];
        let mut rounding = 0.0;
        let size = |state: usize| {
            let (residual, rounding_error) = operator.apply(state, values);
            for (total, coefficient) in by_order.iter_mut().zip(residual) {
                *total += coefficient.abs();
            }
            rounding += rounding_error;
            f64::INFINITY.min(HEADROOM * norm(residual) + rounding_error)
        };
        let sizes: Vec<f64> = (0..states).map(size).collect();
        Residuals {
            rounding_share: rounding / sizes.iter().sum::<f64>(),
            shares: error_by_axis(self.degrees, operator.orders.iter().copied().zip(by_order)),
            sizes,
        }
    }
}
