//! Arithmetic on numbers.

use pmc_base::scalar::Relation;
use pmc_base::scalar::Scalar;

use super::{Binary, Circuit, Number, Op, Truth, Unary};

impl Circuit {
    pub fn add(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Add, a.0, b.0))
    }

    pub fn sub(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Sub, a.0, b.0))
    }

    pub fn mul(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Mul, a.0, b.0))
    }

    pub fn div(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Div, a.0, b.0))
    }

    pub fn min(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Min, a.0, b.0))
    }

    pub fn max(&mut self, a: Number, b: Number) -> Number {
        Number(self.binary(Binary::Max, a.0, b.0))
    }

    pub fn floor(&mut self, x: Number) -> Number {
        Number(self.unary(Unary::Floor, x.0))
    }

    pub fn exp(&mut self, x: Number) -> Number {
        Number(self.unary(Unary::Exp, x.0))
    }

    pub fn negated(&mut self, x: Number) -> Number {
        self.sub(Number::ZERO, x)
    }

    /// `a - b` for finite numbers, in normal form.
    pub fn difference(&mut self, a: Number, b: Number) -> Number {
        let difference = if a == b { Number::ZERO } else { self.sub(a, b) };
        self.canonical(difference)
    }

    /// The sum, pairwise.
    pub fn add_all(&mut self, terms: &[Number]) -> Number {
        Number(self.balanced(Binary::Add, terms))
    }

    /// The sum, with constants and equal terms collected.
    pub fn total(&mut self, terms: &[Number]) -> Number {
        Number(self.collected(Binary::Add, terms))
    }

    /// The greatest or the least of some numbers, or 0 if there are none.
    pub fn extreme(&mut self, is_greatest: bool, numbers: &[Number]) -> Number {
        Number(self.balanced(if is_greatest { Binary::Max } else { Binary::Min }, numbers))
    }

    pub fn select(&mut self, test: Truth, then: Number, otherwise: Number) -> Number {
        Number(self.choose(Op::Select, test.0, then.0, otherwise.0))
    }

    /// A select between a formula for a face of the valid region, where `test` holds, and one for
    /// its inside. Derivatives come from `inside`.
    pub fn boundary_select(&mut self, test: Truth, on_face: Number, inside: Number) -> Number {
        Number(self.choose(Op::BoundarySelect, test.0, on_face.0, inside.0))
    }

    /// `base` to the power `exponent`: by squaring for a constant whole exponent, and otherwise as
    /// `exp(exponent * ln(base))`, with a special case for a base of 0.
    pub fn power(&mut self, base: Number, exponent: Number) -> Number {
        if let (Some(base), Some(exponent)) = (self.value(base), self.value(exponent)) {
            return self.constant(base.pow(exponent));
        }
        if let Some(whole) = self.value(exponent).and_then(Scalar::to_integer) {
            let power = Number(self.whole_power(Binary::Mul, base.0, whole.unsigned_abs()));
            return if whole < 0 { self.div(Number::ONE, power) } else { power };
        }
        let ln = Number(self.unary(Unary::Ln, base.0));
        let product = self.mul(exponent, ln);
        let power = Number(self.unary(Unary::Exp, product.0));
        // The logarithm fails at 0, where the power is 1, or from an exponent of 1 on is smooth. These
        // tests do not use `Equal`, which in `runtime::jet` looks past the point.
        let [at_most_zero, at_least_zero, is_smooth, is_linear] = [
            (base, Number::ZERO),
            (Number::ZERO, base),
            (Number::ONE, exponent),
            (exponent, Number::ONE),
        ]
        .map(|(a, b)| self.relate(Relation::LessOrEqual, a, b));
        let at_zero = self.select(is_linear, base, Number::ZERO);
        let vanishes = self.all(&[is_smooth, at_most_zero, at_least_zero]);
        let power = self.select(vanishes, at_zero, power);
        let has_no_factor = self.relate(Relation::Equal, exponent, Number::ZERO);
        let is_empty_product = self.and(has_no_factor, at_most_zero);
        self.select(is_empty_product, Number::ONE, power)
    }

    pub fn log(&mut self, x: Number, base: Number) -> Number {
        if let (Some(x), Some(base)) = (self.value(x), self.value(base)) {
            return self.constant(x.log(base));
        }
        let [x, base] = [x, base].map(|number| Number(self.unary(Unary::Ln, number.0)));
        self.div(x, base)
    }

    /// The remainder from 0 up to the size of `divisor`.
    pub fn modulo(&mut self, x: Number, divisor: Number) -> Number {
        let negated = self.negated(divisor);
        let size = self.max(divisor, negated);
        // A whole `x` plus a half is far from any multiple, so rounding cannot move the floor.
        let half = self.constant(Scalar::fraction(1, 2));
        let nudged = self.add(x, half);
        let quotient = self.div(nudged, size);
        let times = self.floor(quotient);
        let multiple = self.mul(times, size);
        self.sub(x, multiple)
    }
}
