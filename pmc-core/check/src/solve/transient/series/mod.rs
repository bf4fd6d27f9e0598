//! Solves the constant rates of a time bound at build time, for `runtime::series`.
//!
//! Invariant: every coefficient is a sum of products of chances, so its error is relative. The
//! series is as long as a budget of work allows, or as the declared ranges need.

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
/// The most terms and the highest degree, in `f32` and in `f64`.
const LONGEST: [(usize, usize); 2] = [(256, 20), (4_096, 32)];
/// The chance of the constant ticks that are left out.
const TAIL: f64 = 1e-30;
/// Ranges are covered for values down to this.
const SMALL_VALUE: f64 = 1e-12;
/// A factor on the largest value, for the rounding of the constants that it comes from.
const ABOVE_TOP: f64 = 1.01;
/// The roundings of a step, beside its two sums: 3 for a chance and its product, 6 for a Poisson weight,
/// 2 for the share of an order of ticks, and 1 to add the term.
const EACH_STEP: usize = 12;

/// When a series is worth having, beside the loop that it spares.
#[derive(Clone, Copy)]
pub struct Payoff {
    /// The series must be this many times cheaper than the loop.
    pub least_gain: f64,
    /// Building it may take the work of this many runs of the loop.
    pub max_runs: f64,
}

/// The series for the first state of a system in unit time, and the expected ticks of its clocks.
pub fn series(
    solver: &mut Solver,
    system: &System,
    payoff: Payoff,
) -> Option<(Expansion, Vec<Mass>)> {
    (system.outputs() == 1 && solver.budget.series > 0).then_some(())?;
    let mut clocks = RateComponents::of(solver.circuit, system)?;
    let depths = clocks.deepest_first();
    let circuit = &mut *solver.circuit;
    let expected = |clock: &clocks::RateComponent| {
        let rate = circuit.constant_mass(Scalar::from_float(clock.rate));
        let product = circuit.product_all(&clock.factors);
        circuit.product(rate, product)
    };
    let ticks: Vec<Mass> = clocks.parametric.iter().map(expected).collect();
    let (fewest, most) = ticks
        .iter()
        .map(|&ticks| circuit.range(ticks))
        .fold((0.0, 0.0), |sum, range| (sum.0 + range.low.max(0.0), sum.1 + range.high));

    let (degree, work) = degree(solver, system, &clocks, &depths, most, payoff)?;
    let reach = reach(degree, solver.tuning.accuracy);
    let rate = clocks.constant.rate;
    let (chances, tail, mean) = poisson(rate);
    let error = clocks_error(&clocks, (chances.len() + 2 * degree) as f64 + rate);
    (fewest <= reach && error <= solver.tuning.accuracy).then_some(())?;
    solver.budget.series -= work;

    let each = clocks.parametric.iter().map(|clock| clock.gain).fold(0.0, f64::max);
    let at_most =
        |constant_ticks: f64| ABOVE_TOP * (clocks.top + constant_ticks * clocks.constant.gain);
    let expansion = Expansion {
        clocks: ticks.len(),
        coefficients: terms::coefficients(&clocks, &depths, degree, &chances),
        widest: terms::count(ticks.len(), degree + 1) - terms::count(ticks.len(), degree),
        reach,
        top: [at_most(rate), ABOVE_TOP * each],
        error: error + tail,
        lost: tail * (at_most(mean) + degree as f64 * each),
    };
    let largest = solver.circuit.float.largest().sqrt();
    expansion
        .coefficients
        .iter()
        .chain(&expansion.top)
        .all(|&number| number <= largest)
        .then_some((expansion, ticks))
}

/// The degree to go to, for at most `most` parametric ticks, and the work that it takes.
fn degree(
    solver: &Solver,
    system: &System,
    clocks: &RateComponents,
    depths: &[usize],
    most: f64,
    payoff: Payoff,
) -> Option<(usize, u64)> {
    let rate = clocks.constant.rate;
    let count = clocks.parametric.len();
    let (most_terms, highest) = LONGEST[usize::from(solver.circuit.float == Float::F64)];
    let passes =
        |state: StateId| count + clocks.all().map(|clock| clock.moves[state].len()).sum::<usize>();
    let passes: Vec<usize> = StateId::below(depths.len()).map(passes).collect();
    let work = |degree: usize| {
        let terms = terms::count(count, degree);
        let steps = rate + 12.0 * rate.sqrt() + 20.0 + degree as f64;
        (terms <= most_terms).then_some(())?;
        let run = steps * (system.rows.entries().len() + system.size()) as f64;
        let step: usize = passes
            .iter()
            .zip(depths)
            .map(|(passes, &depth)| passes * terms::count_at(count, degree, depth))
            .sum();
        let work = steps * (step + terms + depths.len()) as f64;
        (payoff.least_gain * terms as f64 <= run
            && work <= (payoff.max_runs * run).min(solver.budget.series as f64 / 2.0))
        .then_some((degree, work as u64))
    };
    let is_enough = |degree: usize| most <= reach(degree, SMALL_VALUE * solver.tuning.accuracy);
    let needed = (LEAST_DEGREE..highest).find(|&degree| is_enough(degree)).unwrap_or(highest);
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

/// The chance of each number of ticks, a bound on that of the others, and one on their mean.
fn poisson(rate: f64) -> (Vec<f64>, f64, f64) {
    let mut poisson = Poisson::new(rate);
    let mut weights = vec![0.0; poisson.ticks as usize];
    loop {
        weights.push(poisson.advance());
        if let Some((tail, mean)) = poisson.tail(TAIL) {
            // Weights this small would only slow the arithmetic down.
            let kept =
                |&weight: &f64| if weight < TAIL * TAIL { 0.0 } else { weight / poisson.total };
            return (weights.iter().map(kept).collect::<Vec<_>>(), tail + TAIL, mean);
        }
    }
}

/// A bound on the relative error of the coefficients, for so many steps and expected ticks together.
fn clocks_error(clocks: &RateComponents, steps: f64) -> f64 {
    let mut sources = vec![0; clocks.ends.len()];
    let mut longest = 0;
    for row in clocks.all().flat_map(|clock| clock.moves.iter()) {
        for edge in row {
            sources[edge.0] += 1;
        }
        longest = row.len().max(longest);
    }
    let roundings = sources.into_iter().max().unwrap_or(0) + longest + EACH_STEP;
    HEADROOM
        * (steps * (2.0 * clocks.error + roundings as f64 * f64::EPSILON)
            + clocks.ends.len() as f64 * f64::EPSILON)
}
