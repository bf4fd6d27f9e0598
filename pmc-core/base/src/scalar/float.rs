//! The number type of generated code, and constants rounded to it.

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

    /// The most by which a plain evaluation may magnify an underflow: a third of the range, in bits.
    /// What is then lost is below 2⁻¹⁰⁰ for each operation in `f32`, and 2⁻⁷⁰⁰ in `f64`.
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

    pub fn literal(self, constant: &Scalar) -> Literal {
        let (value, interval) = (constant.to_f64(), constant.interval());
        if self == Self::F64 {
            return Literal { value, low: interval.low, high: interval.high };
        }
        let (low, high) = (interval.low as f32, interval.high as f32);
        Literal {
            value: (value as f32).into(),
            low: (if f64::from(low) > interval.low { low.next_down() } else { low }).into(),
            high: (if f64::from(high) < interval.high { high.next_up() } else { high }).into(),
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
