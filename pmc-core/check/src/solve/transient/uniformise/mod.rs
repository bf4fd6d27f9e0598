//! Uniformisation at build time, for a large chain whose rates are all constant.
//!
//! It computes what `runtime::transient` does, but in plain floats with a bound that is known in
//! advance, and on two cores. For a few wanted states it goes `forward`, and for many `backward`.
//!
//! Invariant: every term is a mass, so rounding is relative. What is left out is bounded above, and
//! is a small share of the value unless that is about to underflow.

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

/// Going forward from each wanted state is better than going backward from all, up to so many.
const FEW_WANTED: usize = 3;
/// A first value or a gain that is known less well than this has an absolute error instead.
const MAX_RELATIVE: f64 = 0.05;
/// The accuracy is shared equally by the ticks that are left out, the mass that is dropped, and twice
/// by the steps that are skipped.
const SHARES: f64 = 4.0;
/// A step of these plain floats is this many times quicker than the operations that the limit counts.
const SPEED: u64 = 4;

/// A system in unit time as a chain that steps at each tick of a clock.
pub struct Uniformised {
    /// The expected number of ticks.
    pub rate: f64,
    /// Whether every gain and first value is known to be above 0 or to be 0.
    pub shows_paths: bool,
    /// Each has the place of its chance in `chances`.
    edges: Sparse<StateId, (StateId, u32)>,
    /// The first is 0.
    chances: Vec<f64>,
    stays: Vec<f64>,
    /// For each state: its value at the end, and what it gains at a tick.
    payoffs: [Vec<f64>; 2],
    /// The highest of each.
    highest: [f64; 2],
    /// The most that a path can be worth.
    stake: f64,
    /// The relative error that each step adds, and each expected tick.
    step_error: f64,
    /// The relative and the absolute error that the payoffs give a value.
    payoff_errors: [f64; 2],
}

/// A value as it was computed, and what is not known of it beside rounding.
#[derive(Clone, Copy)]
struct Sum {
    value: f64,
    /// The most that it has left out.
    missing: f64,
    /// The steps that it stands for, and the relative error of skipping some.
    steps: u64,
    skipping: f64,
}

/// Counts the work, and reports on it.
struct Meter<'a> {
    solver: &'a Solver<'a>,
    work_left: u64,
    unreported: u64,
}

impl Uniformised {
    /// None unless every weight is a finite constant, and every rate has a relative error.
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

        let mut payoff_errors = [0.0_f64; 2];
        let mut shows_paths = true;
        let mut payoffs = |column: Column| -> Option<Vec<f64>> {
            let mut known = FxHashMap::default();
            let mut absolute = 0.0_f64;
            let mut low_end = |mass: Mass| {
                let value = circuit.value(mass)?;
                let Interval { low, high } =
                    Some(value.interval()).filter(|ends| ends.high.is_finite())?;
                match high - low <= MAX_RELATIVE * low && low.is_normal() {
                    true => payoff_errors[0] = payoff_errors[0].max((high - low) / low),
                    false => absolute = absolute.max(high - low.max(0.0)),
                }
                shows_paths &= value.is_positive() || mass == Mass::ZERO;
                Some(low.max(0.0))
            };
            let values = system
                .states()
                .map(|state| system.entry(state, column))
                .map(|mass| *known.entry(mass).or_insert_with(|| low_end(mass)));
            let values = values.collect();
            payoff_errors[1] += absolute;
            values
        };
        let starts = payoffs(START)?;
        let gains = payoffs(REWARD)?;
        // A path gains at most the highest rate for the whole time, and at most once what an exit is worth.
        let highest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let of_exits: Vec<f64> =
            gains.iter().zip(&exits).map(|(gain, &exit)| gain / rates[exit as usize]).collect();
        let stake = HEADROOM * (highest(&starts) + highest(&gains).min(highest(&of_exits)));

        let mut sources = vec![0; system.size()];
        for &(target, _) in edges.entries() {
            sources[target] += 1;
        }
        let degree = edges.iter().map(<[_]>::len).chain(sources).fold(0, usize::max);
        Some(Self {
            rate,
            shows_paths,
            edges,
            chances: rates.iter().map(|own| own / rate).collect(),
            stays: totals.iter().map(|total| (rate - total) / rate).collect(),
            highest: [highest(&starts), highest(&gains) / rate],
            payoffs: [starts, gains.iter().map(|gain| gain / rate).collect::<Vec<_>>()],
            stake,
            step_error: HEADROOM * (degree as f64 + EACH_STEP) * f64::EPSILON / 2.0 + rate_error,
            payoff_errors,
        })
    }

    /// Encloses the values of the first states at time 1.
    pub fn values(&self, solver: &Solver, outputs: usize) -> Result<Vec<Interval>> {
        (2.0 * self.rate * self.step_error <= MAX_ROUNDING)
            .then_some(())
            .ok_or(Refusal::TooManyTicks)?;
        let work_left = solver.tuning.max_float_operations().saturating_mul(SPEED);
        let ticks = Ticks::new(self.rate);
        let meter = &mut Meter { solver, work_left, unreported: 0 };
        let share = solver.tuning.accuracy / SHARES;
        let sums = match outputs <= FEW_WANTED {
            true => StateId::below(outputs)
                .map(|state| forward::value(self, &ticks, state, share, meter))
                .collect::<Result<Vec<_>>>(),
            false => backward::values(self, &ticks, outputs, share, meter),
        }?;
        Ok(sums.into_iter().map(|sum| self.enclosure(&ticks, sum)).collect())
    }

    fn enclosure(&self, ticks: &Ticks, Sum { value, missing, steps, skipping }: Sum) -> Interval {
        // Each step is added to a sum, and each state's share of one to another.
        let of_sums = (steps + self.stays.len() as u64) as f64 * f64::EPSILON / 2.0;
        let rounding = (steps as f64 + self.rate + 1.0) * self.step_error + of_sums + ticks.error;
        let relative = compounded(rounding + skipping + self.payoff_errors[0]);
        Interval::exact(value).widen(relative, HEADROOM * (missing + self.payoff_errors[1]))
    }

    /// The factor by which every entry goes on changing at each step, and the relative error of taking
    /// it for so many `steps`, if that is within `share` or no worse than their rounding would be.
    ///
    /// If each entry has changed by a factor between two others, so will it later (Collatz and Wielandt).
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
            (least, most) = (least.min(now / before), most.max(now / before));
            (most - least <= allowed * least && least > 0.0).then_some(())?;
        }
        Some(if most == 0.0 {
            (0.0, 0.0)
        } else {
            (least, steps as f64 * ((most - least) / least + f64::EPSILON))
        })
    }
}

impl Meter<'_> {
    /// False if that is past the limit.
    fn spend(&mut self, work: usize, share: f64) -> Result<bool> {
        self.unreported += work as u64;
        if self.unreported > 1 << 27 {
            self.unreported = 0;
            self.solver.report(Stage::Stepping { share: share.min(1.0) })?;
        }
        self.work_left = self.work_left.saturating_sub(work as u64);
        Ok(self.work_left > 0)
    }
}
