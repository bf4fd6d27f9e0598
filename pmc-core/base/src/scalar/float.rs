//! The number type of generated code, and constants rounded to it.

use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::op::Binary;

use super::Scalar;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Float {
    F32,
    #[default]
    F64,
}

/// A constant as the target holds it: the nearest value, and two that enclose the true one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Literal {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Float {
    /// The largest relative error of one rounding.
    pub fn rounding(self) -> f64 {
        match self {
            Self::F32 => f64::from(f32::EPSILON) / 2.0,
            Self::F64 => f64::EPSILON / 2.0,
        }
    }

    /// How many powers of two a normal number can be away from 1.
    pub fn exponent_range(self) -> i32 {
        match self {
            Self::F32 => 1 - f32::MIN_EXP,
            Self::F64 => 1 - f64::MIN_EXP,
        }
    }

    /// `runtime::scaled::UNIT_BITS` in generated code.
    pub fn unit_bits(self) -> i32 {
        (if self == Self::F32 { f32::MAX_EXP } else { f64::MAX_EXP }) / 4
    }

    /// The most by which a plain evaluation may magnify an underflow.
    ///
    /// An underflow changes one weight by less than the smallest float, and so a result by that
    /// much for each expected visit. The range test allows a third of the exponent's range for the
    /// visits. What is then lost is below 2⁻¹⁰⁰ for each operation in `f32`, and 2⁻⁷⁰⁰ in `f64`.
    pub fn max_magnification(self) -> f64 {
        2_f64.powi(self.exponent_range() / 3)
    }

    pub fn largest(self) -> f64 {
        match self {
            Self::F32 => f32::MAX.into(),
            Self::F64 => f64::MAX,
        }
    }

    pub fn is_normal(self, value: f64) -> bool {
        match self {
            Self::F32 => (value as f32).is_normal(),
            Self::F64 => value.is_normal(),
        }
    }

    /// A constant as the digits and the exponent of a `runtime::scaled::Scaled`.
    pub fn scaled(self, constant: &Scalar) -> (Scalar, i32) {
        match constant.split(self.unit_bits()) {
            // So near to 1, the float holds it as it is.
            (_, -2..=2) => (constant.clone(), 0),
            parts => parts,
        }
    }

    /// The smallest normal float.
    pub fn least_normal(self) -> f64 {
        2_f64.powi(-self.exponent_range())
    }

    /// The nearest value of this type.
    pub fn nearest(self, value: f64) -> f64 {
        if self == Self::F32 { (value as f32).into() } else { value }
    }

    /// Rounds a constant to this type. Neither end of the enclosure is subnormal, since a processor
    /// may flush those to 0. The enclosure of NaN holds every number.
    pub fn literal(self, constant: &Scalar) -> Literal {
        let interval = if constant.is_nan() { Interval::UNKNOWN } else { constant.interval() };
        Literal {
            value: self.nearest(constant.to_f64()),
            low: 0.0 - self.rounded_up(-interval.low),
            high: self.rounded_up(interval.high),
        }
    }

    /// A constant as the fields of a `runtime::precise::Precise`: the nearest float, a second float
    /// for the remainder, a bound on the error of their sum, and a bound on the denominator.
    pub fn precise(self, constant: &Scalar) -> [f64; 4] {
        let Literal { value, low, high } = self.literal(constant);
        let Some(exact) = constant.exact().filter(|_| value.is_finite()) else {
            let error = if low == high { 0.0 } else { self.rounded_up(high - low) };
            let is_known = error.is_finite();
            return [if is_known { value } else { f64::NAN }, 0.0, error, f64::INFINITY];
        };
        let less =
            |number: &Scalar, float: f64| number.apply(Binary::Sub, &Scalar::from_float(float));
        let remainder = less(constant, value);
        let rest = Some(self.nearest(remainder.to_f64())).filter(|&rest| self.is_normal(rest));
        let rest = rest.unwrap_or(0.0);
        let error = less(&remainder, rest).interval().size().abs();
        let denominator = Scalar::Exact(exact.parts().1.into()).interval().high;
        [value, rest, self.rounded_up(error), self.rounded_up(denominator)]
    }

    /// The least value of this type that is at least `end` and is not subnormal.
    fn rounded_up(self, end: f64) -> f64 {
        let nearest = self.nearest(end);
        match end {
            0.0 => 0.0,
            _ if end.abs() < self.least_normal() => f64::from(end > 0.0) * self.least_normal(),
            _ if nearest < end => (nearest as f32).next_up().into(),
            _ => nearest,
        }
    }
}

impl std::fmt::Display for Float {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Self::F32 { "f32" } else { "f64" })
    }
}

impl Literal {
    pub fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }

    pub fn is_exact(self) -> bool {
        self.low == self.high
    }
}
