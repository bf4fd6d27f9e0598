//! Solves the constant rates of a time bound at build time, which leaves a power series in the parametric
//! rates for `runtime::timed::series`.
//!
//! `clocks` splits the rates among Poisson clocks: one for the constants, and one for each product of
//! parameters. Given how often each parametric clock ticks, the value is a constant, and `terms` computes
//! those constants as the coefficients. The series is as long as the declared ranges need, or as a budget of
//! work allows.
//!
//! # Error
//!
//! Every coefficient is a sum of products of probabilities, so its error is relative. Let u be the unit
//! roundoff. Each step, and each expected constant tick, counts:
//!
//! - twice the error of the constants, which enter once in an edge and once in its state's total rate;
//! - 2u for each term of the longest row and of the longest column, and for `EACH_STEP` other roundings.
//!
//! Adding up the states counts 2u for each state. The tail of the constant clock's Poisson distribution that
//! is left out counts both as a relative error and as an absolute one. The runtime adds the error of
//! evaluating the series.

mod clocks;
mod terms;

use clocks::RateComponents;
use pmc_base::graph::StateId;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::Mass;
use pmc_circuit::kernel::Expansion;
use pmc_runtime::timed::uniformisation::{HEADROOM, Poisson};

use crate::solve::Solver;
use crate::solve::system::System;

/// A shorter series is of little use.
const LEAST_DEGREE: usize = 4;
/// The most terms and the highest degree in `f32`.
const LONGEST_IN_F32: (usize, usize) = (256, 20);
/// The most terms and the highest degree in `f64`.
const LONGEST_IN_F64: (usize, usize) = (4_096, 32);
/// The probability of the numbers of constant ticks that are left out.
const TAIL: f64 = 1e-30;
/// The degree is chosen so that values as small as this keep their accuracy over the declared ranges.
const SMALL_VALUE: f64 = 1e-12;
/// A factor on the largest value, for the rounding of the constants that it comes from.
const ABOVE_TOP: f64 = 1.01;
/// The roundings of a step, beside its two sums: 3 for a chance and its product, 6 for a Poisson weight,
/// 2 for the share of an order of ticks, and 1 to add the term.
const EACH_STEP: usize = 12;

/// When a series is worth having, beside the loop that it spares.
#[derive(Clone, Copy)]
pub struct SeriesThresholds {
    /// The series must be this many times cheaper than the loop.
    pub min_speedup: f64,
    /// Building it may take the work of this many runs of the loop.
    pub max_runs: f64,
}

/// The series for the first state of a system in unit time, and the expected ticks of each parametric clock.
/// `None` if the system does not have that form, or the series would be too inaccurate or not worth its cost.
pub fn series(
    solver: &mut Solver,
    system: &System,
    payoff: SeriesThresholds,
) -> Option<(Expansion, Vec<Mass>)> {
    if system.outputs() != 1 || solver.budget.series == 0 {
        return None;
    }
    let mut clocks = RateComponents::of(solver.circuit, system)?;
    let depths = clocks.deepest_first();
    let circuit = &mut *solver.circuit;
    let expected = |clock: &clocks::RateComponent| {
        let rate = circuit.constant_mass(Scalar::from_float(clock.rate));
        let product = circuit.product_all(&clock.factors);
        circuit.product(rate, product)
    };
    let ticks: Vec<Mass> = clocks.parametric.iter().map(expected).collect();
    let (fewest_ticks, most_ticks) = ticks
        .iter()
        .map(|&ticks| circuit.range(ticks))
        .fold((0.0, 0.0), |sum, range| (sum.0 + range.low.max(0.0), sum.1 + range.high));

    let (degree, work) = degree(solver, system, &clocks, &depths, most_ticks, payoff)?;
    let reach = reach(degree, solver.tuning.accuracy);
    let rate = clocks.constant.rate;
    let (chances, tail, mean) = poisson(rate);
    let error = coefficient_error(&clocks, (chances.len() + 2 * degree) as f64 + rate);
    let is_useful = fewest_ticks <= reach && error <= solver.tuning.accuracy;
    if !is_useful {
        return None;
    }
    solver.budget.series -= work;

    let gain_per_tick = clocks.parametric.iter().map(|clock| clock.gain).fold(0.0, f64::max);
    let at_most =
        |constant_ticks: f64| ABOVE_TOP * (clocks.top + constant_ticks * clocks.constant.gain);
    let expansion = Expansion {
        clocks: ticks.len(),
        coefficients: terms::coefficients(&clocks, &depths, degree, &chances),
        widest: terms::count(ticks.len(), degree + 1) - terms::count(ticks.len(), degree),
        reach,
        top: [at_most(rate), ABOVE_TOP * gain_per_tick],
        error: error + tail,
        lost: tail * (at_most(mean) + degree as f64 * gain_per_tick),
    };
    let largest = solver.circuit.float.largest().sqrt();
    expansion
        .coefficients
        .iter()
        .chain(&expansion.top)
        .all(|&number| number <= largest)
        .then_some((expansion, ticks))
}

/// The degree of the series for at most `most_ticks` expected parametric ticks, and the work of building it.
/// `None` if even `LEAST_DEGREE` is too costly.
fn degree(
    solver: &Solver,
    system: &System,
    clocks: &RateComponents,
    depths: &[usize],
    most_ticks: f64,
    payoff: SeriesThresholds,
) -> Option<(usize, u64)> {
    let rate = clocks.constant.rate;
    let count = clocks.parametric.len();
    let (most_terms, highest_degree) =
        if solver.circuit.float == Float::F64 { LONGEST_IN_F64 } else { LONGEST_IN_F32 };
    let passes =
        |state: StateId| count + clocks.all().map(|clock| clock.moves[state].len()).sum::<usize>();
    let passes: Vec<usize> = StateId::below(depths.len()).map(passes).collect();
    let work = |degree: usize| {
        let terms = terms::count(count, degree);
        let steps = rate + 12.0 * rate.sqrt() + 20.0 + degree as f64;
        if terms > most_terms {
            return None;
        }
        let loop_cost = steps * (system.rows.entries().len() + system.size()) as f64;
        let step: usize = passes
            .iter()
            .zip(depths)
            .map(|(passes, &depth)| passes * terms::count_at(count, degree, depth))
            .sum();
        let work = steps * (step + terms + depths.len()) as f64;
        (payoff.min_speedup * terms as f64 <= loop_cost
            && work <= (payoff.max_runs * loop_cost).min(solver.budget.series as f64 / 2.0))
        .then_some((degree, work as u64))
    };
    let is_enough =
        |degree: usize| most_ticks <= reach(degree, SMALL_VALUE * solver.tuning.accuracy);
    let needed =
        (LEAST_DEGREE..highest_degree).find(|&degree| is_enough(degree)).unwrap_or(highest_degree);
    (LEAST_DEGREE..=needed).map_while(work).last()
}

/// The expected ticks up to which a series of this degree can leave out less than `share`.
fn reach(degree: usize, share: f64) -> f64 {
    let is_within = |ticks: &f64| {
        let (mass, first_omitted) = (1..=degree + 1)
            .fold((0.0, 1.0), |(mass, term), n| (mass + term, term * ticks / n as f64));
        first_omitted <= share * mass
    };
    let candidates = std::iter::successors(Some(degree as f64), |ticks| Some(ticks * 0.875));
    candidates.into_iter().find(is_within).unwrap_or(0.0) / 0.875
}

/// The Poisson probability of each number of ticks up to a cut-off, a bound on the probability that is left
/// out, and a bound on the mean number of ticks past the cut-off.
fn poisson(rate: f64) -> (Vec<f64>, f64, f64) {
    let mut poisson = Poisson::new(rate);
    let mut weights = vec![0.0; poisson.ticks as usize];
    loop {
        weights.push(poisson.advance());
        if let Some((tail, mean)) = poisson.tail(TAIL) {
            // Weights this small would only slow the arithmetic down.
            let kept =
                |&weight: &f64| if weight < TAIL * TAIL { 0.0 } else { weight / poisson.total };
            return (weights.iter().map(kept).collect(), tail + TAIL, mean);
        }
    }
}

/// A bound on the relative error of the coefficients. `steps` is the number of steps plus the expected
/// constant ticks.
fn coefficient_error(clocks: &RateComponents, steps: f64) -> f64 {
    let mut in_degrees = vec![0; clocks.ends.len()];
    let mut longest = 0;
    for row in clocks.all().flat_map(|clock| clock.moves.iter()) {
        for edge in row {
            in_degrees[edge.0] += 1;
        }
        longest = row.len().max(longest);
    }
    let roundings = in_degrees.into_iter().max().unwrap_or(0) + longest + EACH_STEP;
    HEADROOM
        * (steps * (2.0 * clocks.error + roundings as f64 * f64::EPSILON)
            + clocks.ends.len() as f64 * f64::EPSILON)
}
