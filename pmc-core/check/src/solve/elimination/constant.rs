//! Solves the constant part of a system at build time.
//!
//! States with a parametric edge stay. Each constant state that they lead to gets a row that goes
//! straight to them or to an exit, and the other constant states vanish. Fractions are exact while
//! they are short; otherwise the work is done again in floats, by the method of `gth` and with its
//! error bound.

use pmc_base::graph::StateId;
use pmc_base::scalar::{Enclosure, Rational, Scalar};
use pmc_circuit::{Binary, Circuit, Margin, Mass, Op};
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::number::scaled::Scaled;
use rustc_hash::FxHashMap;

use super::eliminate::{Algebra, Elimination, Order, Row};
use crate::solve::system::System;
use crate::solve::system::column::Column;
use crate::solve::{Refusal, Result, Tuning};

/// The unit roundoff of `f64`.
const ROUNDING: f64 = f64::EPSILON / 2.0;

/// How many new entries may be made, for each old one and for each operation that the limit allows.
const MAX_FILL_FACTOR: u64 = 3;

/// Eliminates the constant states, in fractions if they stay short and otherwise in floats.
pub fn without_constant_part(
    circuit: &mut Circuit,
    tuning: Tuning,
    system: &System,
) -> Result<System> {
    exactly(circuit, tuning, system).map_or_else(|| in_floats(circuit, tuning, system), Ok)
}

/// Eliminates the constant states in fractions. `None` if the fractions grow too long, or take too much work.
pub fn exactly(circuit: &mut Circuit, tuning: Tuning, system: &System) -> Option<System> {
    // Each entry of a constant row takes at least one operation.
    let is_constant =
        |row: &&[(Column, Mass)]| row.iter().all(|entry| circuit.is_constant(entry.1));
    let least_work: usize = system.rows.iter().filter(is_constant).map(<[_]>::len).sum();
    if least_work as u64 > tuning.exact_work {
        return None;
    }
    let exact = Exact { bits: circuit.exact_bits, work: tuning.exact_work };
    ConstantPart::new(circuit, system).solve(circuit, exact)
}

/// Eliminates the constant states in floats with a wide exponent, which cannot underflow. Each resulting
/// weight is an enclosure of the exact one.
pub fn in_floats(circuit: &mut Circuit, tuning: Tuning, system: &System) -> Result<System> {
    let entries = tuning.max_operations.saturating_add(system.rows.entries().len() as u64);
    let floats = Floats {
        row_changes: 0.0,
        products: tuning.max_float_operations() / 2,
        entries: 0,
        max_entries: entries.saturating_mul(MAX_FILL_FACTOR),
    };
    ConstantPart::new(circuit, system).solve(circuit, floats).ok_or(Refusal::TooLarge)
}

/// Numbers that the constant part can be solved in.
trait Arithmetic {
    type Value: Clone;

    /// Converts a constant of the circuit. `None` if this arithmetic cannot represent it.
    fn convert(&mut self, value: &Scalar) -> Option<Self::Value>;
    /// Adds for `MassAdd`, multiplies for `MassMul`, and otherwise divides.
    fn apply(&mut self, op: Binary, a: &Self::Value, b: &Self::Value) -> Self::Value;
    /// Notes that a row has changed by a relative `error`. Returns false if the work has run out.
    fn changed(&mut self, error: f64) -> bool;
    /// Converts a result back to a constant, which accounts for all the errors that were noted.
    fn finish(&self, value: &Self::Value) -> Scalar;
}

/// Arithmetic in fractions.
struct Exact {
    /// The length of the longest fraction that is allowed.
    bits: u64,
    /// The work that is left. At 0 the attempt has failed, and further results are meaningless.
    work: u64,
}

impl Arithmetic for Exact {
    type Value = Rational;

    fn convert(&mut self, value: &Scalar) -> Option<Rational> {
        value.exact().cloned()
    }

    fn apply(&mut self, op: Binary, a: &Rational, b: &Rational) -> Rational {
        let result = match op {
            _ if self.work == 0 => return Rational::ONE,
            Binary::MassAdd => a + b,
            Binary::MassMul => a * b,
            _ => a / b,
        };
        let bits = result.bits();
        let work = if bits < 64 { 1 } else { bits * (1 + bits / 4_096) };
        self.work = if bits > self.bits { 0 } else { self.work.saturating_sub(work) };
        result
    }

    fn changed(&mut self, _: f64) -> bool {
        self.work > 0
    }

    fn finish(&self, value: &Rational) -> Scalar {
        Scalar::Exact(value.clone())
    }
}

/// Arithmetic in floats with a wide exponent.
struct Floats {
    /// The sum of the relative changes to rows, which bounds the error as `gth` explains.
    row_changes: f64,
    /// How many more products may be made.
    products: u64,
    /// How many entries have been made. A product makes a new entry, unless it is added to an old one.
    entries: u64,
    max_entries: u64,
}

impl Arithmetic for Floats {
    type Value = Scaled<f64>;

    fn convert(&mut self, value: &Scalar) -> Option<Scaled<f64>> {
        Some(match value.exact().filter(|exact| exact.bits() < 1_000) {
            Some(short) => Scaled::exact(short.to_f64()),
            None => value.enclosure().estimate(),
        })
    }

    #[inline]
    fn apply(&mut self, op: Binary, a: &Scaled<f64>, b: &Scaled<f64>) -> Scaled<f64> {
        match op {
            Binary::MassAdd => {
                self.entries = self.entries.saturating_sub(1);
                a.add(*b)
            }
            Binary::MassMul => {
                self.products = self.products.saturating_sub(1);
                self.entries += 1;
                a.mul(*b)
            }
            _ => a.div(*b),
        }
    }

    fn changed(&mut self, error: f64) -> bool {
        self.row_changes += error;
        self.products > 0 && self.entries <= self.max_entries
    }

    fn finish(&self, value: &Scaled<f64>) -> Scalar {
        // The error is twice the sum of the changes to rows, plus one rounding for applying the margin.
        let margin = Margin::unrounded(2.0 * self.row_changes) + ROUNDING;
        let digits = Interval::exact(value.digits).to_number(margin, f64::INFINITY);
        Scalar::Near(Enclosure::new(Scaled::new(digits, value.exponent)))
    }
}

/// The algebra that closes only the constant rows.
struct ConstantAlgebra<'a, N> {
    arithmetic: N,
    is_constant: &'a [bool],
    /// For each closed row, how far from 1 its sum may be.
    imbalance: Vec<f64>,
}

impl<N: Arithmetic> ConstantAlgebra<'_, N> {
    /// Adds up at least one entry in a balanced tree, so that the rounding error grows only with the
    /// logarithm of their number.
    fn pairwise_sum(&mut self, entries: &[(Column, N::Value)]) -> N::Value {
        if let [only] = entries {
            return only.1.clone();
        }
        let (left, right) = entries.split_at(entries.len() / 2);
        let left = self.pairwise_sum(left);
        let right = self.pairwise_sum(right);
        self.sum(&left, &right)
    }
}

impl<N: Arithmetic> Algebra for ConstantAlgebra<'_, N> {
    type Weight = N::Value;

    #[inline]
    fn sum(&mut self, a: &N::Value, b: &N::Value) -> N::Value {
        self.arithmetic.apply(Binary::MassAdd, a, b)
    }

    #[inline]
    fn product(&mut self, a: &N::Value, b: &N::Value) -> N::Value {
        self.arithmetic.apply(Binary::MassMul, a, b)
    }

    /// A state without exits is the last of a closed class. It stays, for `gth` to deal with.
    fn close(&mut self, state: StateId, row: &mut Row<N::Value>, _: Option<N::Value>) -> bool {
        let exits = row.partition_point(|entry| entry.0.takes_mass());
        if !self.is_constant[state] || exits == 0 {
            return false;
        }
        let total = self.pairwise_sum(&row[..exits]);
        for entry in row.iter_mut() {
            entry.1 = self.arithmetic.apply(Binary::MassDiv, &entry.1, &total);
        }
        // A pairwise sum has at most one level more than this logarithm, and the division rounds once.
        self.imbalance[state] = f64::from(exits.ilog2() + 2) * ROUNDING;
        self.arithmetic.changed(self.imbalance[state]);
        true
    }

    fn substituted(&mut self, from: StateId, _: StateId, _: &N::Value) -> bool {
        self.arithmetic.changed(self.imbalance[from] + 2.0 * ROUNDING)
    }
}

/// The constant rows of a system.
struct ConstantPart<'a> {
    system: &'a System,
    is_constant: Vec<bool>,
    /// A parametric payoff is split into a constant amount and a parametric unit, and the amount goes in a
    /// spare column. For each spare column, this list has the original column and the unit.
    units: Vec<(Column, Mass)>,
    /// The rows with their payoffs split. The row of a state with a parametric edge is empty.
    rows: Vec<Row<Mass>>,
}

impl<'a> ConstantPart<'a> {
    fn new(circuit: &Circuit, system: &'a System) -> Self {
        // An enclosure that reaches 0 has no relative error, so it must be carried like a parameter.
        let is_fixed = |weight: Mass| circuit.value(weight).is_some_and(Scalar::has_relative_error);
        let is_constant: Vec<bool> = system
            .rows
            .iter()
            .map(|row| row.iter().all(|entry| !entry.0.takes_mass() || is_fixed(entry.1)))
            .collect();
        let mut units = Vec::new();
        let mut columns = FxHashMap::default();
        let mut split = |&(column, weight): &(Column, Mass)| {
            let (amount, unit) = match circuit.op(weight) {
                _ if is_fixed(weight) => return (column, weight),
                Op::Binary(Binary::MassMul, amount, unit) if is_fixed(circuit.typed(amount)) => {
                    (circuit.typed(amount), circuit.typed(unit))
                }
                _ => (Mass::ONE, weight),
            };
            let spare = columns.entry((column, unit)).or_insert_with(|| {
                units.push((column, unit));
                Column::spare(units.len() - 1)
            });
            (*spare, amount)
        };
        let rows = system.rows.iter().zip(&is_constant).map(|(row, &is_constant)| {
            let mut row: Row<Mass> = row.iter().filter(|_| is_constant).map(&mut split).collect();
            row.sort();
            row
        });
        Self { system, rows: rows.collect(), is_constant, units }
    }

    /// Returns the system with its constant states eliminated. `None` if `arithmetic` cannot represent a
    /// weight, or runs out of work.
    fn solve<N: Arithmetic>(&self, circuit: &mut Circuit, mut arithmetic: N) -> Option<System> {
        let Self { system, is_constant, .. } = self;
        let mut convert = |row: &Row<Mass>| {
            let values = row.iter().filter_map(|entry| circuit.value(entry.1));
            // A short fraction becomes a float by two conversions and a division.
            arithmetic.changed(
                values
                    .clone()
                    .map(|value| value.uncertainty() + 3.0 * ROUNDING)
                    .fold(0.0, f64::max),
            );
            row.iter()
                .zip(values)
                .map(|(entry, value)| Some((entry.0, arithmetic.convert(value)?)))
                .collect::<Option<Vec<_>>>()
        };
        let rows = self.rows.iter().map(&mut convert).collect::<Option<Vec<_>>>()?;
        let parametric = system.states().filter(|&state| !is_constant[state]);
        let successors = parametric.flat_map(|state| &system.rows[state]).map(|entry| entry.0);
        let wanted: Vec<Column> = successors
            .chain(system.wanted.iter().copied())
            .filter(|&column| column.is_state())
            .collect();

        let mut algebra =
            ConstantAlgebra { arithmetic, is_constant, imbalance: vec![0.0; rows.len()] };
        let solved = Elimination::new(&mut algebra, rows)
            .run(&wanted, &Order::Phases(system.rows.components()))?;
        if !algebra.arithmetic.changed(0.0) {
            return None;
        }
        let wanted = system.wanted.iter().copied();
        Some(system.rewritten(circuit, wanted, system.sums, |circuit, state, entries| {
            if !is_constant[state] {
                return entries.extend(&system.rows[state]);
            }
            let row = &solved[state];
            let exits = row.partition_point(|entry| entry.0.takes_mass());
            if exits == 0 {
                entries.push((state.into(), Mass::ONE));
            }
            for (column, value) in row {
                let is_sure = exits == 1 && column.takes_mass();
                let amount = if is_sure {
                    Mass::ONE
                } else {
                    circuit.constant_mass(algebra.arithmetic.finish(value))
                };
                let (column, unit) =
                    column.as_spare().map_or((*column, Mass::ONE), |spare| self.units[spare]);
                entries.push((column, circuit.product(amount, unit)));
            }
        }))
    }
}
