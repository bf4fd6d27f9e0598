//! Numbers on the host: exact wherever they can be, and otherwise enclosed.
//!
//! Start with [`Scalar`] here. It is either a fraction (`rational.rs`) or an interval that rounds
//! outward (`enclosure.rs`). `float.rs` rounds it for generated code, and `modular.rs` has the
//! prime fields for fingerprints and interpolation.

mod enclosure;
mod float;
pub mod modular;
mod rational;
mod relation;

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};

pub use enclosure::Enclosure;
pub use float::{Float, Literal};
pub use modular::Field;
use pmc_runtime::number::interval::Interval;
use pmc_runtime::number::numeric::Numeric;
use pmc_runtime::number::op::{Binary, Unary};
use pmc_runtime::number::scaled::Scaled;
pub use rational::Rational;
pub use rational::gcd;
pub use relation::Relation;

/// A fraction in a model with more bits than this is enclosed instead.
const MODEL_BITS: u64 = 1 << 16;

/// A constant: an exact fraction, or an enclosure of the true value.
#[derive(Clone, Debug)]
pub enum Scalar {
    Exact(Rational),
    /// An irrational, very long or unknown value, an infinity, or NaN. Two that have the same
    /// enclosure need not be equal.
    Near(Enclosure),
}

impl Scalar {
    pub const ZERO: Self = Self::Exact(Rational::ZERO);
    pub const ONE: Self = Self::Exact(Rational::ONE);
    pub const INFINITY: Self = Self::Near(Enclosure::unscaled(f64::INFINITY, f64::INFINITY));
    pub const NAN: Self = Self::Near(Enclosure::unscaled(f64::NAN, f64::NAN));
    /// Anything from -1 to 1.
    pub const PLUS_MINUS_ONE: Self = Self::Near(Enclosure::unscaled(-1.0, 1.0));
    /// Anything that is not negative.
    pub const ANY_MASS: Self = Self::Near(Enclosure::unscaled(0.0, f64::INFINITY));
    const ANYTHING: Self = Self::Near(Enclosure::unscaled(f64::NEG_INFINITY, f64::INFINITY));

    pub fn from_float(value: f64) -> Self {
        Rational::from_float(value)
            .map_or(Self::Near(Enclosure::unscaled(value, value)), Self::Exact)
    }

    pub fn fraction(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator).apply(Binary::Div, &denominator.into())
    }

    /// An unknown value in `interval`. `is_positive` asserts that it is above 0, even if the
    /// interval reaches 0.
    pub fn enclosed(interval: Interval, is_positive: bool) -> Self {
        let enclosure = Enclosure::new(Scaled::new(interval, 0));
        Self::near(Enclosure { is_positive: is_positive || enclosure.is_positive, ..enclosure })
    }

    /// Wraps an enclosure, as an exact value if it is a single float.
    fn near(enclosure: Enclosure) -> Self {
        let Interval { low, high } = enclosure.bounds.plain();
        if low == high { Self::from_float(low) } else { Self::Near(enclosure) }
    }

    /// The value, enclosed if it has grown too long to compute with.
    pub fn shortened(self) -> Self {
        self.within_bits(MODEL_BITS)
    }

    /// The value, enclosed if its numerator or denominator has more than `bits` bits.
    pub fn within_bits(self, bits: u64) -> Self {
        if self.exact().is_some_and(|value| value.bits() > bits) {
            Self::Near(self.enclosure())
        } else {
            self
        }
    }

    pub fn exact(&self) -> Option<&Rational> {
        match self {
            Self::Exact(value) => Some(value),
            Self::Near(_) => None,
        }
    }

    pub fn to_integer(&self) -> Option<i64> {
        self.exact()?.to_integer()
    }

    /// The nearest float, which can be 0 or infinite where the value is not.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Exact(value) => value.to_f64(),
            Self::Near(enclosure) => enclosure.estimate().plain(),
        }
    }

    /// False for an infinity and NaN, and where nothing at all is known.
    pub fn is_finite(&self) -> bool {
        match self {
            Self::Exact(_) => true,
            Self::Near(enclosure) => enclosure.estimate().digits.is_finite(),
        }
    }

    /// Whether it is known to be below 0.
    pub fn is_negative(&self) -> bool {
        match self {
            Self::Exact(value) => *value < Rational::ZERO,
            Self::Near(enclosure) => enclosure.bounds.digits.high < 0.0,
        }
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Self::Near(enclosure) if enclosure.bounds.digits.low.is_nan())
    }

    /// Whether it is known to be plus or minus infinity.
    pub fn is_infinite(&self) -> bool {
        let Self::Near(Enclosure { bounds: Scaled { digits, .. }, .. }) = self else {
            return false;
        };
        digits.low == f64::INFINITY || digits.high == f64::NEG_INFINITY
    }

    /// Whether the value is only known to lie in its enclosure. False for an infinity and NaN.
    pub fn is_inexact(&self) -> bool {
        self.exact().is_none() && !self.is_infinite() && !self.is_nan()
    }

    /// Whether it is known to be above 0.
    pub fn is_positive(&self) -> bool {
        match self {
            Self::Exact(value) => *value > Rational::ZERO,
            Self::Near(enclosure) => enclosure.is_positive,
        }
    }

    /// Whether `uncertainty` describes it: it is exact, or its bounds are finite and above 0.
    pub fn has_relative_error(&self) -> bool {
        let Self::Near(Enclosure { bounds: Scaled { digits, .. }, .. }) = self else { return true };
        digits.low > 0.0 && digits.high.is_finite()
    }

    pub fn enclosure(&self) -> Enclosure {
        match self {
            Self::Exact(value) => Enclosure::of(value),
            Self::Near(enclosure) => *enclosure,
        }
    }

    /// An interval of plain floats that contains the value.
    pub fn interval(&self) -> Interval {
        self.enclosure().bounds.plain()
    }

    /// A bound on the relative distance from `to_f64` to the true value, rounding and range aside.
    pub fn uncertainty(&self) -> f64 {
        let Self::Near(enclosure) = self else { return 0.0 };
        match enclosure.bounds.digits {
            // An enclosure that reaches 0 is kept whole at run time, so it adds nothing here.
            Interval { low, high } if low < high && low.abs().min(high.abs()) > 0.0 => {
                (high - low) / low.abs().min(high.abs())
            }
            _ => 0.0,
        }
    }

    /// The order of two values, where it is certain.
    pub fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => Some(a.cmp(b)),
            _ if self.is_nan() || other.is_nan() => None,
            _ if self.is_infinite() && self == other => Some(Ordering::Equal),
            _ => self.enclosure().compare(other.enclosure()),
        }
    }

    /// The order of two values, taking enclosures that overlap as equal. Returns `None` if the
    /// order is uncertain and a value fails `is_finite`, as NaN does.
    pub fn compare_loosely(&self, other: &Self) -> Option<Ordering> {
        self.compare(other).or((self.is_finite() && other.is_finite()).then_some(Ordering::Equal))
    }

    /// Arithmetic. Division by zero gives an infinity or NaN, as in PRISM.
    pub fn apply(&self, op: Binary, other: &Self) -> Self {
        use Binary::*;
        let divides_by_zero = matches!(op, Div | MassDiv | MassShare) && *other == Self::ZERO;
        match (op, self, other) {
            (Add | MassAdd, Self::Exact(a), Self::Exact(b)) => return Self::Exact(a + b),
            (Sub, Self::Exact(a), Self::Exact(b)) => return Self::Exact(a - b),
            (Mul | MassMul, Self::Exact(a), Self::Exact(b)) => return Self::Exact(a * b),
            (Div | MassDiv | MassShare, Self::Exact(a), Self::Exact(b)) if !divides_by_zero => {
                return Self::Exact(a / b);
            }
            _ if self.is_nan() || other.is_nan() => return Self::NAN,
            (Min | Max, ..) => match self.compare(other) {
                Some(order) if order.is_gt() == (op == Min) => return other.clone(),
                Some(_) => return self.clone(),
                None => {}
            },
            _ if self.is_infinite() || other.is_infinite() || divides_by_zero => {
                return self.apply_with_infinity(op, other);
            }
            _ => {}
        }
        Self::near(self.enclosure().apply(op, other.enclosure()))
    }

    /// Arithmetic with an infinite operand or a divisor of 0, where only the sign of a finite
    /// operand matters.
    fn apply_with_infinity(&self, op: Binary, other: &Self) -> Self {
        let is_sum = matches!(op, Binary::Add | Binary::MassAdd | Binary::Sub);
        let sign = |x: &Self| match x.compare(&Self::ZERO) {
            _ if x.is_infinite() => Some(x.to_f64()),
            Some(order) => Some(f64::from(order as i8)),
            None => (is_sum && x.is_finite()).then_some(0.0),
        };
        sign(self)
            .zip(sign(other))
            .map_or(Self::ANYTHING, |(a, b)| Self::from_float(op.apply(a, b)))
    }

    pub fn unary(&self, op: Unary) -> Self {
        match (op, self) {
            (Unary::Floor, Self::Exact(value)) => Self::Exact(value.floor()),
            (Unary::Ln, _) if *self == Self::ONE => Self::ZERO,
            (Unary::Ln, _) if self.compare(&Self::ZERO) == Some(Ordering::Less) => Self::NAN,
            (Unary::Exp, _) if *self == Self::ZERO => Self::ONE,
            _ if self.is_infinite() || self.is_nan() => Self::from_float(op.apply(self.to_f64())),
            _ => Self::near(self.enclosure().unary(op)),
        }
    }

    /// Splits the value into `digits × 2^(unit_bits × exponent)`, where the digits are within about
    /// `unit_bits` powers of two of 1.
    pub fn split(&self, unit_bits: i32) -> (Self, i32) {
        let enclosure = self.enclosure();
        let size = enclosure.bounds.digits.magnitude();
        if size == 0.0 {
            return (self.clone(), 0);
        }
        let scale_bits = i64::from(enclosure.bounds.exponent)
            * i64::from(pmc_runtime::number::scaled::UNIT_BITS);
        let exponent = (scale_bits + size.log2() as i64) / i64::from(unit_bits);
        let bits = -exponent * i64::from(unit_bits);
        let digits = match self {
            Self::Exact(value) => Self::Exact(value.shifted(bits)),
            Self::Near(_) => {
                let factor = Interval::exact(2_f64.powi((scale_bits + bits) as i32));
                Self::enclosed(enclosure.bounds.digits.mul(factor), enclosure.is_positive)
            }
        };
        (digits, exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }

    /// The power, exact if `exact_power` finds it and otherwise enclosed.
    pub fn pow(&self, exponent: &Self) -> Self {
        if let (Self::Exact(base), Self::Exact(exponent)) = (self, exponent)
            && let Some(power) = exact_power(base, exponent)
        {
            return Self::Exact(power);
        }
        let is_special = |x: &Self| x.is_infinite() || x.is_nan();
        if is_special(self) || is_special(exponent) || *self == Self::ZERO {
            return Self::from_float(self.to_f64().powf(exponent.to_f64()));
        }
        match (self.compare(&Self::ZERO), exponent.to_integer()) {
            (Some(Ordering::Less), Some(whole)) => {
                let magnitude = Self::ZERO.apply(Binary::Sub, self).pow(exponent);
                magnitude.apply(Binary::Mul, &Self::from(1 - 2 * (whole & 1)))
            }
            // The base may be 0, or on either side of it.
            (None, Some(whole @ 0..=64)) => {
                (0..whole).fold(Self::ONE, |power, _| power.apply(Binary::Mul, self))
            }
            _ => exponent.apply(Binary::Mul, &self.unary(Unary::Ln)).unary(Unary::Exp),
        }
    }

    /// The logarithm to `base`, exact if the value is a whole power of the base.
    pub fn log(&self, base: &Self) -> Self {
        let quotient = self.unary(Unary::Ln).apply(Binary::Div, &base.unary(Unary::Ln));
        let whole = Self::from_float(quotient.to_f64().round());
        if self.exact().is_some() && base.pow(&whole) == *self { whole } else { quotient }
    }
}

/// The power as a fraction. Returns `None` if it is irrational, undefined, or too long.
fn exact_power(base: &Rational, exponent: &Rational) -> Option<Rational> {
    let (times, degree) = exponent.small_parts()?;
    if base.is_zero() {
        return (times >= 0).then(|| i64::from(times == 0).into());
    }
    let root = match u32::try_from(degree).ok()? {
        1 => base.clone(),
        degree if *base > Rational::ZERO && u64::from(degree) <= base.bits() => {
            base.root(degree)?
        }
        _ => return None,
    };
    let count = if root.bits() == 1 { times.unsigned_abs() % 2 } else { times.unsigned_abs() };
    let power = (root.bits().checked_mul(count)? <= MODEL_BITS).then(|| root.pow(count as u32))?;
    Some(if times < 0 { power.recip() } else { power })
}

impl From<i64> for Scalar {
    fn from(value: i64) -> Self {
        Self::Exact(value.into())
    }
}

/// Sameness of representation, for interning. `compare` orders values.
impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Exact(a), Self::Exact(b)) => a == b,
            (Self::Near(a), Self::Near(b)) => a.key() == b.key(),
            _ => false,
        }
    }
}

impl Eq for Scalar {}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Exact(value) => value.hash(state),
            Self::Near(enclosure) => enclosure.key().hash(state),
        }
    }
}

/// A short decimal where there is one, and otherwise the nearest float.
impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.exact().filter(|value| value.bits() < 64).and_then(|value| value.to_decimal(9)) {
            Some(decimal) => f.write_str(&decimal),
            None => write!(f, "{:?}", self.to_f64()),
        }
    }
}

#[cfg(test)]
mod tests;
