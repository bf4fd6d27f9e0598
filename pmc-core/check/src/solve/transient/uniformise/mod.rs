//! Uniformisation at build time, for a large chain whose rates are all constant.
//!
//! The chain takes a discrete step at each tick of a Poisson clock, and the value is the sum over the steps,
//! each weighted by its Poisson probability (`ticks`). This is what `runtime::timed::transient` computes, but
//! here in plain floats with an error bound that is known in advance, and on two cores (`product`). For a few
//! wanted states the distribution is stepped `forward`, and for many the values are stepped `backward`.
//!
//! # Error
//!
//! No term is negative, so rounding errors are relative. Let u be the unit roundoff, and d the most edges out
//! of a state or into one. These relative errors add up:
//!
//! - Each step taken, and each expected tick, counts (d + `EACH_STEP`)u plus the error of the rates.
//! - The sum over the steps and the sum over the states count u for each term.
//! - The Poisson weights and the payoffs count once each.
//! - Once all entries change by nearly the same factor, later steps are extrapolated, which counts its own
//!   error.
//!
//! Mass that is dropped counts as an absolute error, times the most that a path can be worth, and so do the
//! ticks that are left out. Both are kept to a small share of the value, unless that is about to underflow.

mod backward;
mod forward;
mod product;
#[cfg(test)]
mod tests;
mod ticks;

use pmc_base::graph::{Sparse, StateId};
use pmc_base::progress::Stage;
use pmc_circuit::{Circuit, Mass};
use pmc_runtime::number::interval::Interval;
use pmc_runtime::timed::uniformisation::{
    CLOCK_HEADROOM, EACH_STEP, HEADROOM, LEAST_RATE, MAX_ROUNDING, compounded,
};
use rustc_hash::FxHashMap;
use ticks::Ticks;

use crate::solve::system::System;
use crate::solve::system::column::{Column, NO, REWARD, START};
use crate::solve::{Refusal, Result, Solver};

/// Up to this many wanted states, going forward from each is quicker than going backward from all.
const MAX_FORWARD_STATES: usize = 3;
/// A payoff whose enclosure has a larger relative width counts as an absolute error instead.
const MAX_RELATIVE: f64 = 0.05;
/// The accuracy is cut into this many equal shares: one for the ticks that are left out, one for the mass
/// that is dropped, and two for the steps that are extrapolated.
const ACCURACY_SHARES: f64 = 4.0;
/// A step of these plain floats is this many times quicker than the operations that the limit counts.
const SPEEDUP: u64 = 4;

/// A system in unit time as a chain that steps at each tick of a clock.
pub struct Uniformised {
    /// The expected number of ticks.
    pub rate: f64,
    /// Whether every payoff is known either to be above 0 or to be 0, so that a path to one proves a value
    /// above 0.
    pub shows_paths: bool,
    /// The edges of each state: the target, and the index of the edge's probability in `chances`.
    edges: Sparse<StateId, (StateId, u32)>,
    /// The probability at a tick for each distinct rate. The first is 0, for padding.
    chances: Vec<f64>,
    /// For each state, the probability of staying in it at a tick.
    stays: Vec<f64>,
    /// Two lists over the states: the value of ending in each, and what each gains at a tick.
    payoffs: [Vec<f64>; 2],
    /// The largest entry of each list of `payoffs`.
    highest: [f64; 2],
    /// The most that a path can be worth.
    value_bound: f64,
    /// The relative error that each step adds, and each expected tick.
    step_error: f64,
    /// The relative error that the uncertainty of the payoffs gives a value.
    payoff_relative_error: f64,
    /// The absolute error from the payoffs that are too uncertain for a relative one.
    payoff_absolute_error: f64,
}

/// A computed value, with what is needed to bound its error.
#[derive(Clone, Copy)]
struct Estimate {
    value: f64,
    /// An upper bound on what `value` leaves out.
    missing: f64,
    /// The number of steps that the value stands for, including the extrapolated ones.
    steps: u64,
    /// The relative error of extrapolating the last steps instead of taking them.
    extrapolation_error: f64,
}

/// Counts the work against its limit, and reports progress.
struct WorkMeter<'a> {
    solver: &'a Solver<'a>,
    work_left: u64,
    /// The work done since the last report of progress.
    unreported: u64,
}

impl Uniformised {
    /// Uniformises a system in unit time. `None` unless every weight is a finite constant, and every rate has
    /// a relative error.
    pub fn of(circuit: &Circuit, system: &System) -> Option<Self> {
        let mut places = FxHashMap::default();
        let mut rates = vec![0.0];
        let mut rate_error = 0.0_f64;
        let mut place = |rate: Mass| match places.get(&rate) {
            _ if rate == Mass::ZERO => Some(0),
            Some(&known) => Some(known),
            None => {
                let value = circuit
                    .value(rate)
                    .filter(|value| value.has_relative_error() && value.to_f64().is_normal())?;
                // Making a float of a fraction rounds up to three times.
                rate_error = rate_error.max(value.uncertainty() + 1.5 * f64::EPSILON);
                rates.push(value.to_f64());
                Some(*places.entry(rate).or_insert(rates.len() as u32 - 1))
            }
        };
        let mut edges = Sparse::default();
        let mut exits = Vec::new();
        let mut row = Vec::new();
        for state in system.states() {
            for (target, rate) in system.edges(state) {
                row.push((target, place(rate)?));
            }
            edges.push(row.drain(..));
            exits.push(place(system.entry(state, NO))?);
        }
        let total = |(row, &exit): (&[(StateId, u32)], &u32)| {
            row.iter().fold(rates[exit as usize], |sum, edge| sum + rates[edge.1 as usize])
        };
        let totals: Vec<f64> = edges.iter().zip(&exits).map(total).collect();
        let rate = CLOCK_HEADROOM * totals.iter().copied().fold(LEAST_RATE, f64::max);

        let mut payoff_relative_error = 0.0_f64;
        let mut payoff_absolute_error = 0.0_f64;
        let mut shows_paths = true;
        let mut payoffs = |column: Column| -> Option<Vec<f64>> {
            let mut known = FxHashMap::default();
            let mut absolute = 0.0_f64;
            let mut low_end = |mass: Mass| {
                let value = circuit.value(mass)?;
                let Interval { low, high } =
                    Some(value.interval()).filter(|ends| ends.high.is_finite())?;
                if high - low <= MAX_RELATIVE * low && low.is_normal() {
                    payoff_relative_error = payoff_relative_error.max((high - low) / low);
                } else {
                    absolute = absolute.max(high - low.max(0.0));
                }
                shows_paths &= value.is_positive() || mass == Mass::ZERO;
                Some(low.max(0.0))
            };
            let values = system
                .states()
                .map(|state| system.entry(state, column))
                .map(|mass| *known.entry(mass).or_insert_with(|| low_end(mass)));
            let values = values.collect();
            payoff_absolute_error += absolute;
            values
        };
        let starts = payoffs(START)?;
        let gains = payoffs(REWARD)?;
        // A path gains at most the highest rate for the whole time, and at most once what an exit is worth.
        let highest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let exit_values: Vec<f64> =
            gains.iter().zip(&exits).map(|(gain, &exit)| gain / rates[exit as usize]).collect();
        let value_bound =
            HEADROOM * (highest(&starts) + highest(&gains).min(highest(&exit_values)));

        let mut in_degrees = vec![0; system.size()];
        for &(target, _) in edges.entries() {
            in_degrees[target] += 1;
        }
        let degree = edges.iter().map(<[_]>::len).chain(in_degrees).fold(0, usize::max);
        Some(Self {
            rate,
            shows_paths,
            edges,
            chances: rates.iter().map(|unscaled| unscaled / rate).collect(),
            stays: totals.iter().map(|total| (rate - total) / rate).collect(),
            highest: [highest(&starts), highest(&gains) / rate],
            payoffs: [starts, gains.iter().map(|gain| gain / rate).collect()],
            value_bound,
            step_error: HEADROOM * (degree as f64 + EACH_STEP) * f64::EPSILON / 2.0 + rate_error,
            payoff_relative_error,
            payoff_absolute_error,
        })
    }

    /// Encloses the values of the first `outputs` states at time 1.
    pub fn values(&self, solver: &Solver, outputs: usize) -> Result<Vec<Interval>> {
        let is_rounding_small = 2.0 * self.rate * self.step_error <= MAX_ROUNDING;
        if !is_rounding_small {
            return Err(Refusal::TooManyTicks);
        }
        let work_left = solver.tuning.max_float_operations().saturating_mul(SPEEDUP);
        let ticks = Ticks::new(self.rate);
        let meter = &mut WorkMeter { solver, work_left, unreported: 0 };
        let share = solver.tuning.accuracy / ACCURACY_SHARES;
        let sums = if outputs <= MAX_FORWARD_STATES {
            StateId::below(outputs)
                .map(|state| forward::value(self, &ticks, state, share, meter))
                .collect::<Result<Vec<_>>>()?
        } else {
            backward::values(self, &ticks, outputs, share, meter)?
        };
        Ok(sums.into_iter().map(|sum| self.enclosure(&ticks, sum)).collect())
    }

    /// Widens an estimate by all the errors that the module's header lists.
    fn enclosure(
        &self,
        ticks: &Ticks,
        Estimate { value, missing, steps, extrapolation_error }: Estimate,
    ) -> Interval {
        // The sum over the steps and the sum over the states round once for each term.
        let summation_error = (steps + self.stays.len() as u64) as f64 * f64::EPSILON / 2.0;
        let rounding =
            (steps as f64 + self.rate + 1.0) * self.step_error + summation_error + ticks.error;
        let relative = compounded(rounding + extrapolation_error + self.payoff_relative_error);
        Interval::exact(value).widen(relative, HEADROOM * (missing + self.payoff_absolute_error))
    }

    /// The common factor by which the entries change at each step, and the relative error of extrapolating
    /// `steps` steps with it. `pairs` has each entry before and after the last step. `None` if that error is
    /// above both `share` and the rounding error of taking the steps.
    ///
    /// If all entries have changed by factors within an interval, so will they at each later step (Collatz
    /// and Wielandt).
    fn settled(
        &self,
        pairs: impl Iterator<Item = (f64, f64)>,
        steps: u64,
        share: f64,
    ) -> Option<(f64, f64)> {
        let mut least = f64::INFINITY;
        let mut most = 0.0_f64;
        let allowed = (share / steps as f64).max(self.step_error);
        for (before, now) in pairs.filter(|pair| *pair != (0.0, 0.0)) {
            least = least.min(now / before);
            most = most.max(now / before);
            let factors_agree = most - least <= allowed * least && least > 0.0;
            if !factors_agree {
                return None;
            }
        }
        Some(if most == 0.0 {
            (0.0, 0.0)
        } else {
            (least, steps as f64 * ((most - least) / least + f64::EPSILON))
        })
    }
}

impl WorkMeter<'_> {
    /// Counts `work`, and now and then reports `progress`, a fraction of the whole. Returns false once the
    /// limit is reached.
    fn spend(&mut self, work: usize, progress: f64) -> Result<bool> {
        self.unreported += work as u64;
        if self.unreported > 1 << 27 {
            self.unreported = 0;
            self.solver.report(Stage::Stepping { share: progress.min(1.0) })?;
        }
        self.work_left = self.work_left.saturating_sub(work as u64);
        Ok(self.work_left > 0)
    }
}
