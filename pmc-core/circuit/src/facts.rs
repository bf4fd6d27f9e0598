//! What is known of each node at every valid point, above all a bound on its rounding error.
//!
//! Let u be the unit roundoff, 2⁻⁵³ or 2⁻²⁴; `EPSILON` is 2u. Errors are relative, and are added up
//! as logarithms: a value with error e is within a factor of exp(e) of the exact one.
//!
//! | node | error | why |
//! | --- | --- | --- |
//! | a parameter | 0 | it is taken as exactly the float that was passed |
//! | a short binary fraction | 0 | every float type holds it exactly |
//! | any other constant | the relative width of its enclosure, plus 1.01u | see `CONSTANT_ROUNDINGS` |
//! | a truth | 0 | nothing is rounded |
//! | a select | the larger error of its branches | nothing is rounded |
//! | a sum of masses | the larger error of its terms, plus u | the terms have one sign, so the sum's error lies between theirs |
//! | a product or a quotient | the sum of its operands' errors, plus u | logarithms add |
//! | `ToMass` | its slack: the margin of twice its number's error | an enclosure is twice as wide as the error |
//! | `ToNumber` | its margin, plus 2u | applying the margin rounds |
//!
//! The error of a number is only a guess, which sets the slack: the sum of its operands' errors,
//! plus u, or plus 32u for `ln` and `exp`. A number can cancel, so the guess is not trusted. The
//! generated `check` computes numbers on intervals that round outward, and `ToMass` shrinks such an
//! interval to a point only if it is within the slack. A wider interval stays an interval through
//! all operations on masses.

use super::{Binary, Circuit, Fingerprint, Handle, Node, Op, Sort, Unary};

/// The roundings of a constant: one, and 1% for going through `f64` on the way to `f32`.
const CONSTANT_ROUNDINGS: f64 = 1.01;
/// Twice the bound of `ln` and `exp` in `runtime::number::elementary`.
const ELEMENTARY_ROUNDINGS: f64 = 32.0;

/// A bound on a relative error, rounded up so that it can be hashed and emitted in any float.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Margin(u32);

impl Margin {
    /// The relative error that a sum e of logarithmic errors compounds to: exp(1.001 e) - 1.
    pub fn unrounded(error: f64) -> f64 {
        /// Covers the rounding of the sum itself, and that u is a little less than -ln(1 - u).
        const HEADROOM: f64 = 1.001;
        (error * HEADROOM).exp_m1()
    }

    /// The margin of a sum of logarithmic errors, rounded up to two digits.
    pub fn new(error: f64) -> Self {
        /// Rounding to two digits takes off at most a 21st (1.05 becomes 1.0), which this makes up
        /// for.
        const BEFORE_ROUNDING: f32 = 1.051;

        let margin = Self::unrounded(error) as f32;
        // Few digits, for the sake of those who read the generated code.
        let short: f32 =
            format!("{:.1e}", margin * BEFORE_ROUNDING).parse().unwrap_or(f32::INFINITY);
        Self(short.min(f32::MAX).to_bits())
    }

    pub fn get(self) -> f32 {
        f32::from_bits(self.0)
    }
}

/// What is known of a node at every valid point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facts {
    fingerprint: Fingerprint,
    /// Whether the node is a `Min` or `Max` of masses. Numbers use the same two operations, so the
    /// operation alone does not give the sort.
    pub picks_mass: bool,
    /// For a mass, a bound on the relative error. For a number, that bound if nothing cancels.
    error: f64,
    /// Whether the node is known to be above 0.
    positive: bool,
    /// Whether rounding can make the node negative where it should be 0.
    cancels: bool,
    /// Whether the node depends on NaN, or on a constant that is only enclosed. Two values with the
    /// same enclosures share a node, so such a node is not known to equal itself.
    inexact: bool,
}

impl Circuit {
    pub fn fingerprint(&self, node: impl Handle) -> Fingerprint {
        self.facts[node.node().index()].fingerprint
    }

    /// A bound on the relative error of a mass, from the operations that lead to it.
    pub fn error(&self, node: impl Handle) -> f64 {
        self.facts[node.node().index()].error
    }

    /// Whether a mass is known to be above 0 at every valid point.
    pub fn is_positive(&self, node: impl Handle) -> bool {
        self.facts[node.node().index()].positive
    }

    /// Whether rounding can make a number negative where it should be 0.
    pub fn cancels(&self, node: impl Handle) -> bool {
        self.facts[node.node().index()].cancels
    }

    pub(super) fn is_inexact(&self, node: impl Handle) -> bool {
        self.facts[node.node().index()].inexact
    }

    /// Derives the facts of a new node from those of its operands.
    pub(super) fn facts_of(&self, node: Node) -> Facts {
        let op = self.op(node);
        let mut inexact =
            self.value(node).is_some_and(|value| value.is_inexact() || value.is_nan());
        self.for_operands(node, |operand| {
            debug_assert!(operand < node, "operands precede their users");
            inexact |= self.is_inexact(operand);
        });
        let is_mass = |operand: Node| self.sort(operand) == Sort::Mass;
        let picks_mass =
            matches!(op, Op::Binary(Binary::Min | Binary::Max, a, b) if is_mass(a) || is_mass(b));
        Facts {
            fingerprint: self.fingerprint_of(op, node),
            picks_mass,
            error: self.error_of(op),
            positive: self.positivity_of(op),
            cancels: self.cancellation_of(op),
            inexact,
        }
    }

    /// Applies the table at the top of this file.
    fn error_of(&self, op: Op) -> f64 {
        let rounding = self.float.rounding();
        match op {
            Op::Constant(index) => {
                let value = &self.constants[index as usize];
                let short = |(n, d): (i64, i64)| n.abs() < 1 << 24 && d.count_ones() == 1;
                let is_exact =
                    value.exact().and_then(|value| value.small_parts()).is_some_and(short);
                if is_exact { 0.0 } else { value.uncertainty() + CONSTANT_ROUNDINGS * rounding }
            }
            Op::Binary(Binary::MassAdd, a, b) => self.error(a).max(self.error(b)) + rounding,
            Op::Binary(Binary::Min | Binary::Max, a, b) => self.error(a).max(self.error(b)),
            Op::Binary(
                Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::And | Binary::Or,
                ..,
            )
            | Op::Unary(Unary::Not | Unary::Floor, _)
            | Op::Param(_) => 0.0,
            Op::Binary(_, a, b) => self.error(a) + self.error(b) + rounding,
            Op::Unary(_, x) => self.error(x) + ELEMENTARY_ROUNDINGS * rounding,
            Op::Select(_, a, b) | Op::BoundarySelect(_, a, b) => self.error(a).max(self.error(b)),
            Op::ToMass(x) => self.slack(x).get().into(),
            Op::ToNumber { margin, .. } => f64::from(margin.get()) + 2.0 * rounding,
            Op::Call(index) => self.call_error(&self.calls[index as usize]),
            Op::Output(call, _) => self.error(call),
        }
    }

    /// The relative width up to which the enclosure of a number enters as a single point.
    pub fn slack(&self, number: impl Handle) -> Margin {
        Margin::new(2.0 * self.error(number))
    }

    fn positivity_of(&self, op: Op) -> bool {
        match op {
            Op::Constant(index) => self.constants[index as usize].is_positive(),
            Op::Binary(Binary::MassAdd | Binary::Max, a, b) => {
                self.is_positive(a) || self.is_positive(b)
            }
            Op::Binary(Binary::MassMul | Binary::Min, a, b) => {
                self.is_positive(a) && self.is_positive(b)
            }
            Op::Binary(Binary::MassDiv | Binary::MassShare, mass, _)
            | Op::ToNumber { mass, .. } => self.is_positive(mass),
            Op::ToMass(x) => self.is_positive(x) || self.range(x).low > 0.0,
            _ => false,
        }
    }

    /// A constant minus a parameter, such as `1-p`, is one rounding and does not count as cancelling.
    fn cancellation_of(&self, op: Op) -> bool {
        match op {
            Op::Binary(Binary::Sub, a, b) => {
                !self.is_constant(a) || !matches!(self.op(b), Op::Param(_))
            }
            Op::Binary(
                Binary::Add | Binary::Mul | Binary::Div | Binary::Min | Binary::Max,
                a,
                b,
            )
            | Op::Select(_, a, b) => self.cancels(a) || self.cancels(b),
            Op::Constant(index) => self.constants[index as usize].interval().low < 0.0,
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use pmc_base::scalar::Float;

    use super::*;

    #[test]
    fn a_margin_is_never_rounded_below_its_error() {
        for error in (100..1_000).map(|digits| f64::from(digits) * 1e-18) {
            let margin = f64::from(Margin::new(error).get());
            assert!(error <= margin && margin <= 1.11 * error, "{error:e} gives {margin:e}");
        }
    }

    #[test]
    fn equal_operations_share_a_node_and_errors_add_as_the_table_says() {
        let mut circuit = Circuit::new(Float::F64, 2, 64, pmc_base::scalar::Field::FIRST);
        let [x, y] = [0, 1].map(|index| {
            let param = circuit.param(index);
            circuit.mass(param)
        });
        let product = circuit.product(x, y);
        let unit = Float::F64.rounding();
        assert_eq!(circuit.product(y, x), product);
        let sum = circuit.sum(product, x);
        let share = circuit.share(product, sum);
        assert_eq!([product, sum, share].map(|node| circuit.error(node) / unit), [1.0, 2.0, 4.0]);
    }
}
