//! State elimination into the circuit, without subtraction, and correct where an edge is 0.
//!
//! To *close* a row is to take out its self-loop and rescale the rest, so that the row gives its state's
//! value directly. The row is divided by the sum of the entries that leave the state, not by 1 minus the
//! self-loop, which could cancel (Grassmann, Taksar and Heyman: GTH). Where that sum can be 0, a guard term
//! sends the trapped mass to `NO`.
//!
//! Invariant: no entry is negative, and a closed row adds up to 1, at every valid point.
//!
//! # Rounding error
//!
//! Let u be the unit roundoff. Errors are relative, and add up as logarithms. A bound that is propagated node
//! by node grows exponentially with the depth of the circuit. So, following O'Cinneide, each step is seen as
//! an exact step on a chain whose rows differ a little. A result is a ratio of two polynomials that have
//! positive coefficients and degree 1 in each row. Changing one row by e changes each polynomial by at most
//! e, and the result by at most 2e. The bound is therefore twice the sum of all changes to rows:
//!
//! | step | change to the row |
//! | --- | --- |
//! | reading the row | the largest error of its entries |
//! | dividing it by the sum of its n entries that leave the state | (⌊log₂(n+1)⌋ + 6)u |
//! | substituting another row into it | 3u, plus how far the other row's sum may be from 1 |
//! | closing it without a division | how far its sum may be from 1 |
//! | folding constants during a step | three times their largest relative width, for two operands and a result |
//!
//! In a division, the balanced sum has ⌈log₂ n⌉ levels, and the guard, the gain of a trap and the division
//! itself round at most five more times. In a substitution, the product and the sum take 2u of the 3u.
//!
//! The circuit uses the smaller of this bound and the node-by-node bound. Both assume that nothing
//! underflows, which `range` tests.
//!
//! The loop of `frontal` has the same bound. It takes four rows in a pass, with the same roundings. With a
//! front of width w it sums a row in parts of 8, so a division counts (8 + ⌈w/8⌉ + 8)u. The last 8 are for
//! the row's two exits, its assembly, the guard, the gain of a trap (three), and the division.

use pmc_base::graph::{StateId, Target};
use pmc_circuit::{Circuit, Mass, Truth};

use super::eliminate::{Algebra, Row, add_to};
use super::range::{Magnification, is_moderate};
use crate::solve::system::column::{Column, GAIN, NO, REWARD, TIME};
use crate::solve::system::{System, entry};

/// The roundings of closing a row, beyond the levels of its sum: that sum's last level, the guard, the
/// gain of a trap (three), and the division.
const CLOSING_ROUNDINGS: u32 = 6;
/// The roundings of a substitution: a product, a sum, and one for a constant factor that is moved outward.
const SUBSTITUTION_ROUNDINGS: u32 = 3;

/// The algebra whose weights are masses of the circuit. It adds up the error bound as the elimination runs.
pub struct Gth<'a> {
    circuit: &'a mut Circuit,
    is_stochastic: bool,
    /// Whether each state may lie in a bottom strongly connected component at some valid point. Only such a
    /// state needs a guard.
    may_lie_in_bscc: &'a [bool],
    /// The products made so far. The elimination gives up past `max_products`.
    products: u64,
    max_products: u64,
    /// The sum of the relative changes to rows.
    row_changes: f64,
    /// How far from 1 each row's sum may be. It matters where a row is not divided by it.
    imbalance: Vec<f64>,
    /// The sum of all roundings, which no imbalance exceeds.
    roundings: f64,
    /// The largest error of a constant that was folded since the last step.
    folding_error: f64,
    /// Builds the range test. `None` where underflow is known to be harmless.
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
        let row_changes = imbalance.iter().sum();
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
            is_stochastic: system.is_stochastic(),
            may_lie_in_bscc,
            products: 0,
            max_products,
            row_changes,
            imbalance,
            roundings: row_changes,
            folding_error: 0.0,
        }
    }

    /// A bound on the relative error of every value.
    pub fn error(&self) -> f64 {
        2.0 * self.row_changes
    }

    /// The truth under which plain floats have the range for [`Self::error`] to hold.
    pub fn in_range(&mut self) -> Truth {
        self.magnification
            .as_mut()
            .map_or(Truth::TRUE, |magnification| magnification.is_small(self.circuit))
    }

    /// Applies `op`, and records the error of any constants that the circuit folds in doing so.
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
        self.folding_error = constants
            .filter(|_| is_new)
            .map(|value| value.uncertainty())
            .fold(self.folding_error, f64::max);
        result
    }

    /// The error of a step with this many successive roundings, and of the constants folded during it. A fold
    /// can move two operands and a result.
    fn step_error(&mut self, roundings: u32) -> f64 {
        let error = f64::from(roundings) * self.circuit.float.rounding()
            + 3.0 * std::mem::take(&mut self.folding_error);
        self.roundings += error;
        error
    }

    /// Sends the mass of a row to `NO` at the points where `exits`, the sum of its entries that leave the
    /// state, is 0. Returns the divisor for the row, which is 1 at those points.
    fn guard(&mut self, row: &mut Row<Mass>, exits: Mass) -> Mass {
        let trapped = self.circuit.is_zero(exits);
        let earned = entry(row, REWARD);
        let time = entry(row, TIME);
        if trapped != Truth::FALSE {
            if let Some(magnification) = &mut self.magnification {
                magnification.trap(trapped, exits);
            }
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
        if !self.is_stochastic || self_loop.is_some() {
            leaving = self.circuit.total_mass(&exits);
            total = leaving;
            if self.may_lie_in_bscc[state] || exits.is_empty() {
                total = self.guard(row, total);
            }
            for (column, weight) in row.iter_mut() {
                let divide = if column.takes_mass() { Circuit::share } else { Circuit::quotient };
                *weight = self.apply(divide, *weight, total);
            }
            self.imbalance[state] = self.step_error((exits.len() + 1).ilog2() + CLOSING_ROUNDINGS);
        }
        if row.iter().filter(|entry| entry.0.takes_mass()).count() == 1 {
            row[0].1 = Mass::ONE;
        }
        if let Some(magnification) = &mut self.magnification {
            magnification.close(self.circuit, state, row, [leaving, total], !self.is_stochastic);
        }
        self.row_changes += self.imbalance[state];
        true
    }

    fn substituted(&mut self, from: StateId, into: StateId, weight: &Mass) -> bool {
        if let Some(magnification) = &mut self.magnification {
            magnification.substitute(self.circuit, from, into, *weight);
        }
        let change = self.step_error(SUBSTITUTION_ROUNDINGS) + self.imbalance[from];
        self.row_changes += change;
        self.imbalance[into] = (self.imbalance[into] + change).min(self.roundings);
        self.products <= self.max_products
    }
}
