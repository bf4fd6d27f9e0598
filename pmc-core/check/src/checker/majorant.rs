//! Bounds an expression by a polynomial in the *size* of the state: the sum of the absolute values of
//! those variables in it that have no finite range.
//!
//! Invariant: no coefficient is negative at any point, so a majorant rises with the size.

use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number};
use pmc_explore::Symbolic;
use pmc_model::{Arithmetic, Expr, Kind, Ranges};
use pmc_runtime::number::interval::Interval;

const MAX_DEGREE: usize = 16;

/// A polynomial upper bound, as its coefficients from the constant term up. The last coefficient is
/// not 0. Holds `None` if no bound is known.
#[derive(Clone, Debug)]
pub struct Majorant(Option<Vec<Number>>);

impl Majorant {
    pub const ZERO: Self = Self(Some(Vec::new()));
    const UNKNOWN: Self = Self(None);

    fn new(mut coefficients: Vec<Number>) -> Self {
        while coefficients.pop_if(|last| *last == Number::ZERO).is_some() {}
        Self((coefficients.len() <= MAX_DEGREE + 1).then_some(coefficients))
    }

    /// A constant bound on every value up to `most`. It is unknown if `most` is infinite or NaN.
    pub fn up_to(circuit: &mut Circuit, most: f64) -> Self {
        if most < f64::INFINITY {
            Self::new(vec![circuit.constant(Scalar::from_float(most.max(0.0)))])
        } else {
            Self::UNKNOWN
        }
    }

    pub fn coefficients(&self) -> Option<&[Number]> {
        self.0.as_deref()
    }

    pub fn is_zero(&self) -> bool {
        self.0.as_ref().is_some_and(Vec::is_empty)
    }

    pub fn plus(&self, circuit: &mut Circuit, other: &Self) -> Self {
        self.termwise(other, |a, b| circuit.add(a, b))
    }

    /// A bound on the larger of two values.
    fn greater(&self, circuit: &mut Circuit, other: &Self) -> Self {
        self.termwise(other, |a, b| circuit.max(a, b))
    }

    fn termwise(&self, other: &Self, mut join: impl FnMut(Number, Number) -> Number) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self::UNKNOWN };
        let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
        let joined = short.iter().zip(long).map(|(&a, &b)| join(a, b));
        Self::new(joined.chain(long[short.len()..].iter().copied()).collect())
    }

    /// The better of two bounds on the same value: the one of lower degree, or the smaller of two
    /// constants.
    fn lesser(self, circuit: &mut Circuit, other: Self) -> Self {
        match (self.coefficients(), other.coefficients()) {
            (Some(&[a]), Some(&[b])) => Self::new(vec![circuit.min(a, b)]),
            (Some(a), Some(b)) if b.len() < a.len() => other,
            (None, _) => other,
            _ => self,
        }
    }

    pub fn times(&self, circuit: &mut Circuit, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self::UNKNOWN };
        let mut product = vec![Number::ZERO; a.len() + b.len() - 1];
        for (shift, &a) in a.iter().enumerate() {
            for (sum, &b) in product[shift..].iter_mut().zip(b) {
                let term = circuit.mul(a, b);
                *sum = circuit.add(*sum, term);
            }
        }
        Self::new(product)
    }
}

/// A value is at most `above`, and at least minus `below`.
#[derive(Clone)]
struct Sides {
    above: Majorant,
    below: Majorant,
}

impl Sides {
    const ZERO: Self = Self { above: Majorant::ZERO, below: Majorant::ZERO };
    const UNKNOWN: Self = Self { above: Majorant::UNKNOWN, below: Majorant::UNKNOWN };

    fn within(circuit: &mut Circuit, Interval { low, high }: Interval) -> Self {
        Self { above: Majorant::up_to(circuit, high), below: Majorant::up_to(circuit, -low) }
    }

    fn exactly(circuit: &mut Circuit, number: Number) -> Self {
        let [above, below] = [number, circuit.negated(number)]
            .map(|side| Majorant::new(vec![circuit.max(side, Number::ZERO)]));
        Self { above, below }
    }

    fn negated(self) -> Self {
        Self { above: self.below, below: self.above }
    }

    fn plus(&self, circuit: &mut Circuit, other: &Self) -> Self {
        let above = self.above.plus(circuit, &other.above);
        Self { above, below: self.below.plus(circuit, &other.below) }
    }

    fn times(&self, circuit: &mut Circuit, other: &Self) -> Self {
        let mut side = |with_above: &Majorant, with_below: &Majorant| {
            let first = self.above.times(circuit, with_above);
            self.below.times(circuit, with_below).greater(circuit, &first)
        };
        Self { above: side(&other.above, &other.below), below: side(&other.below, &other.above) }
    }

    fn min(self, circuit: &mut Circuit, other: Self) -> Self {
        let below = self.below.greater(circuit, &other.below);
        Self { above: self.above.lesser(circuit, other.above), below }
    }

    /// Bounds on a value that may be either of two values.
    fn hull(&self, circuit: &mut Circuit, other: &Self) -> Self {
        let above = self.above.greater(circuit, &other.above);
        Self { above, below: self.below.greater(circuit, &other.below) }
    }
}

/// Derives majorants from the structure of expressions.
pub struct Majoriser<'a> {
    pub circuit: &'a mut Circuit,
    /// What each parameter stands for: itself, or its value.
    pub params: &'a [Number],
}

impl Majoriser<'_> {
    /// An upper bound on `expr` in all states within `ranges`.
    pub fn majorant(&mut self, expr: &Expr, ranges: &Ranges) -> Majorant {
        self.sides(expr, ranges).above
    }

    /// Bounds `expr` on both sides. Uses its interval where that is finite, and otherwise also the
    /// bounds of its operands.
    fn sides(&mut self, expr: &Expr, ranges: &Ranges) -> Sides {
        if expr.size > Ranges::MAX_SIZE {
            return Sides::UNKNOWN;
        }
        if !expr.varies {
            return self.uniform(expr).map_or(Sides::UNKNOWN, |x| Sides::exactly(self.circuit, x));
        }
        let range = ranges.of(expr);
        let known = Sides::within(self.circuit, range);
        if range.size().is_finite() {
            return known;
        }
        let derived = self.by_parts(expr, ranges).unwrap_or(Sides::UNKNOWN);
        let above = known.above.lesser(self.circuit, derived.above);
        Sides { above, below: known.below.lesser(self.circuit, derived.below) }
    }

    /// The value of an expression that does not depend on the state, or `None` if it cannot be
    /// evaluated.
    fn uniform(&mut self, expr: &Expr) -> Option<Number> {
        let Self { circuit, params } = self;
        Symbolic { circuit, params, state: &[], answers: &[] }.number(expr).ok()
    }

    /// Bounds `expr` from the bounds of its operands. `None` if there is no rule for its operator.
    fn by_parts(&mut self, expr: &Expr, ranges: &Ranges) -> Option<Sides> {
        Some(match &expr.kind {
            Kind::Variable(_) => {
                let size = Majorant::new(vec![Number::ZERO, Number::ONE]);
                Sides { above: size.clone(), below: size }
            }
            Kind::Round(_, a) => {
                let shift = Sides::within(self.circuit, Interval { low: -1.0, high: 1.0 });
                self.sides(a, ranges).plus(self.circuit, &shift)
            }
            Kind::If(test, a, b) => {
                let [a, b] = [(true, a), (false, b)].map(|(holds, branch)| {
                    ranges
                        .given(test, holds)
                        .map_or(Sides::ZERO, |narrowed| self.sides(branch, &narrowed))
                });
                a.hull(self.circuit, &b)
            }
            Kind::Arithmetic(Arithmetic::Divide, a, b) => {
                let inverse = if b.varies {
                    Sides::within(self.circuit, Interval::exact(1.0).div(ranges.of(b)))
                } else {
                    let divisor = self.uniform(b)?;
                    let inverse = self.circuit.div(Number::ONE, divisor);
                    Sides::exactly(self.circuit, inverse)
                };
                self.sides(a, ranges).times(self.circuit, &inverse)
            }
            Kind::Arithmetic(Arithmetic::Power, a, b) => {
                let exponent = ranges.of(b);
                let base = self.sides(a, ranges);
                let is_in_range = exponent.low >= 0.0 && exponent.high <= MAX_DEGREE as f64;
                if !is_in_range {
                    return None;
                }
                let one = Sides::exactly(self.circuit, Number::ONE);
                let mut power = one.clone();
                // Any other power of a non-negative base is at most the next whole power of
                // max(base, 1).
                let is_whole = exponent.low == exponent.high.ceil();
                if !is_whole && !base.below.is_zero() {
                    return None;
                }
                let base = if is_whole { base } else { base.hull(self.circuit, &one) };
                for _ in 0..exponent.high.ceil() as usize {
                    power = power.times(self.circuit, &base);
                }
                power
            }
            Kind::Arithmetic(op, a, b) => {
                let a = self.sides(a, ranges);
                let b = self.sides(b, ranges);
                match op {
                    Arithmetic::Add => a.plus(self.circuit, &b),
                    Arithmetic::Subtract => a.plus(self.circuit, &b.negated()),
                    Arithmetic::Multiply => a.times(self.circuit, &b),
                    Arithmetic::Min => a.min(self.circuit, b),
                    Arithmetic::Max => a.negated().min(self.circuit, b.negated()).negated(),
                    _ => return None,
                }
            }
            _ => return None,
        })
    }
}
