//! Elimination into the circuit, without subtraction, and right where an edge is 0.
//!
//! A row is divided by the sum of its exits, not by 1 minus its self-loop (Grassmann, Taksar and
//! Heyman). Where that sum can be 0, a guard sends the trapped mass to `NO`.
//!
//! Invariant: no entry is negative, and a closed row adds up to 1, at every valid point.
//!
//! Rounding is bounded as O'Cinneide does. Each step is exact on a chain with slightly different
//! rows. A value is a ratio of two polynomials with positive coefficients and degree 1 in each row,
//! so changing one row by a relative e changes it by at most 2e. `docs/theory.md` counts the
//! roundings of each step.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::{Circuit, Mass, Truth};

use super::eliminate::{Algebra, Row, add_to};
use super::range::{Magnification, is_moderate};
use crate::solve::system::column::{Column, GAIN, NO, REWARD, TIME};
use crate::solve::system::{System, entry};

/// The roundings of closing a row, beyond the levels of its sum: that sum's last level, the guard, the
/// gain of a trap (three), and the division.
const CLOSING: u32 = 6;
/// Those of a substitution: a product and a sum, and one for a constant factor that is moved outward.
const SUBSTITUTION: u32 = 3;

pub struct Gth<'a> {
    circuit: &'a mut Circuit,
    stochastic: bool,
    may_lie_in_bscc: &'a [bool],
    products: u64,
    max_products: u64,
    /// The sum of the relative changes to rows.
    changes: f64,
    /// How far from 1 each row's sum may be. It matters where a row is not divided by it.
    imbalance: Vec<f64>,
    /// The sum of all roundings, which no imbalance exceeds.
    roundings: f64,
    /// The largest error of a constant that was folded since the last step.
    folded: f64,
    /// None where the range of a float is no concern.
    magnification: Option<Magnification>,
}

impl<'a> Gth<'a> {
    pub fn new(
        circuit: &'a mut Circuit,
        system: &System,
        may_lie_in_bscc: &'a [bool],
        max_products: u64,
    ) -> Self {
        let row_error = |row: &[(Column, Mass)]| {
            row.iter().map(|entry| circuit.error(entry.1)).fold(0.0, f64::max)
        };
        let imbalance: Vec<f64> = system.rows.iter().map(row_error).collect();
        let changes = imbalance.iter().sum();
        let is_constant = system.weights().all(|weight| circuit.is_constant(weight));
        // Probabilities without a cycle are never divided.
        let has_cycle = || {
            let components = system.rows.components();
            let inside = |state: StateId, to: Column| {
                to.state().is_some_and(|to| components[to] == components[state])
            };
            system
                .states()
                .any(|state| system.rows[state].iter().any(|entry| inside(state, entry.0)))
        };
        let is_at_risk = !is_constant
            && (!system.is_stochastic() || has_cycle())
            && !is_moderate(circuit, system);
        Self {
            magnification: is_at_risk.then(|| Magnification::new(system.size())),
            circuit,
            stochastic: system.is_stochastic(),
            may_lie_in_bscc,
            products: 0,
            max_products,
            changes,
            imbalance,
            roundings: changes,
            folded: 0.0,
        }
    }

    /// A bound on the relative error of every value.
    pub fn error(&self) -> f64 {
        2.0 * self.changes
    }

    /// The truth under which plain floats have the range for that bound to hold.
    pub fn in_range(&mut self) -> Truth {
        self.magnification.as_mut().map_or(Truth::TRUE, |measured| measured.is_small(self.circuit))
    }

    fn apply(
        &mut self,
        op: impl FnOnce(&mut Circuit, Mass, Mass) -> Mass,
        a: Mass,
        b: Mass,
    ) -> Mass {
        let result = op(self.circuit, a, b);
        // Folding replaces a constant, alone or as a factor, by the middle of a new enclosure.
        let constants = [a, b, result].into_iter().filter_map(|node| self.circuit.value(node));
        let is_new = result != a && result != b;
        self.folded = constants
            .filter(|_| is_new)
            .map(|value| value.uncertainty())
            .fold(self.folded, f64::max);
        result
    }

    /// The error of a step of so many roundings in a row. A fold can move two operands and a result.
    fn step(&mut self, roundings: u32) -> f64 {
        let error = f64::from(roundings) * self.circuit.float.rounding()
            + 3.0 * std::mem::take(&mut self.folded);
        self.roundings += error;
        error
    }

    /// Gives a row whose exits add up to `exits` a way out where they are all 0.
    fn guard(&mut self, row: &mut Row<Mass>, exits: Mass) -> Mass {
        let trapped = self.circuit.is_zero(exits);
        let earned = entry(row, REWARD);
        let time = entry(row, TIME);
        if trapped != Truth::FALSE {
            self.magnification.iter_mut().for_each(|measured| measured.trap(trapped, exits));
            add_to(self, row, NO, trapped.mass());
            if time != Mass::ZERO && earned != Mass::ZERO {
                // The state is the last of a closed class, so its row describes one round trip.
                let average = self.apply(Circuit::quotient, earned, time);
                let gain = self.apply(Circuit::product, trapped.mass(), average);
                add_to(self, row, GAIN, gain);
            }
        }
        self.apply(Circuit::sum, exits, trapped.mass())
    }
}

impl Algebra for Gth<'_> {
    type Weight = Mass;

    fn sum(&mut self, a: &Mass, b: &Mass) -> Mass {
        self.apply(Circuit::sum, *a, *b)
    }

    fn product(&mut self, a: &Mass, b: &Mass) -> Mass {
        self.products += 1;
        self.apply(Circuit::product, *a, *b)
    }

    fn close(&mut self, state: StateId, row: &mut Row<Mass>, self_loop: Option<Mass>) -> bool {
        let exits: Vec<Mass> =
            row.iter().filter(|entry| entry.0.takes_mass()).map(|entry| entry.1).collect();
        let mut leaving = Mass::ONE;
        let mut total = Mass::ONE;
        if !self.stochastic || self_loop.is_some() {
            leaving = self.circuit.total_mass(&exits);
            total = leaving;
            if self.may_lie_in_bscc[state] || exits.is_empty() {
                total = self.guard(row, total);
            }
            for (column, weight) in row.iter_mut() {
                let divide = if column.takes_mass() { Circuit::share } else { Circuit::quotient };
                *weight = self.apply(divide, *weight, total);
            }
            self.imbalance[state] = self.step((exits.len() + 1).ilog2() + CLOSING);
        }
        if row.iter().filter(|entry| entry.0.takes_mass()).count() == 1 {
            row[0].1 = Mass::ONE;
        }
        if let Some(measured) = &mut self.magnification {
            measured.close(self.circuit, state, row, [leaving, total], !self.stochastic);
        }
        self.changes += self.imbalance[state];
        true
    }

    fn substituted(&mut self, from: StateId, into: StateId, weight: &Mass) -> bool {
        if let Some(measured) = &mut self.magnification {
            measured.substitute(self.circuit, from, into, *weight);
        }
        let change = self.step(SUBSTITUTION) + self.imbalance[from];
        self.changes += change;
        self.imbalance[into] = (self.imbalance[into] + change).min(self.roundings);
        self.products <= self.max_products
    }
}
