//! Exact fractions that stay off the heap while they are small.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::{BigRational, Rational64};
use num_traits::{CheckedAdd, CheckedMul, CheckedSub, One, Signed, ToPrimitive, Zero};

/// An exact fraction. Each value has one representation, so equality and hashing can be structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Repr {
    /// In lowest terms, with a positive denominator. The numerator is never `i64::MIN`.
    Small(i64, i64),
    Big(Arc<(BigInt, BigInt)>),
}

impl Rational {
    pub const ZERO: Self = Self(Repr::Small(0, 1));
    pub const ONE: Self = Self(Repr::Small(1, 1));

    pub fn new(numerator: BigInt, denominator: BigInt) -> Self {
        let common = gcd(&numerator, &denominator) * denominator.signum();
        Self::reduced(numerator / &common, denominator / common)
    }

    /// Stores a fraction that is already in lowest terms, with a positive denominator.
    fn reduced(numerator: BigInt, denominator: BigInt) -> Self {
        match (numerator.to_i64(), denominator.to_i64()) {
            (Some(n), Some(d)) if n != i64::MIN => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Arc::new((numerator, denominator)))),
        }
    }

    /// The exact value of a float, or `None` for an infinity or NaN.
    pub fn from_float(value: f64) -> Option<Self> {
        let (numerator, denominator) = BigRational::from_float(value)?.into_raw();
        Some(Self::reduced(numerator, denominator))
    }

    /// The numerator and the denominator.
    pub fn parts(&self) -> (BigInt, BigInt) {
        match &self.0 {
            Repr::Small(n, d) => ((*n).into(), (*d).into()),
            Repr::Big(parts) => (**parts).clone(),
        }
    }

    /// The numerator and the denominator, if both fit an `i64`.
    pub fn small_parts(&self) -> Option<(i64, i64)> {
        match self.0 {
            Repr::Small(n, d) => Some((n, d)),
            Repr::Big(_) => None,
        }
    }

    fn small(&self) -> Option<Rational64> {
        self.small_parts().map(|(n, d)| Rational64::new_raw(n, d))
    }

    pub fn to_integer(&self) -> Option<i64> {
        self.small_parts().and_then(|(n, d)| (d == 1).then_some(n))
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    /// The number of bits in the longer of the numerator and the denominator.
    pub fn bits(&self) -> u64 {
        match &self.0 {
            Repr::Small(n, d) => u64::from((n.abs() | d).ilog2()) + 1,
            Repr::Big(parts) => parts.0.bits().max(parts.1.bits()),
        }
    }

    /// The binary logarithm of the absolute value, to within 1.
    pub fn log2(&self) -> i64 {
        match &self.0 {
            Repr::Small(n, d) => i64::from(d.leading_zeros()) - i64::from(n.abs().leading_zeros()),
            Repr::Big(parts) => parts.0.bits() as i64 - parts.1.bits() as i64,
        }
    }

    /// The value times 2 to the power `bits`.
    pub fn shifted(&self, bits: i64) -> Self {
        let (n, d) = self.parts();
        let n = n << bits.max(0);
        let d = d << (-bits).max(0);
        // Only 0 has no lowest bit.
        let Some(twos) = n.trailing_zeros().min(d.trailing_zeros()) else { return Self::ZERO };
        Self::reduced(n >> twos, d >> twos)
    }

    /// The nearest float.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Repr::Small(n, d) if self.bits() <= 53 => n as f64 / d as f64,
            _ => {
                let (n, d) = self.parts();
                BigRational::new_raw(n, d).to_f64().unwrap_or(f64::NAN)
            }
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(n, d) => n.div_euclid(*d).into(),
            Repr::Big(parts) => parts.0.div_floor(&parts.1).into(),
        }
    }

    /// The reciprocal of a value that is not 0.
    pub fn recip(&self) -> Self {
        match &self.0 {
            Repr::Small(n, d) => Self(Repr::Small(d * n.signum(), n.abs())),
            Repr::Big(parts) => Self::reduced(&parts.1 * parts.0.signum(), parts.0.abs()),
        }
    }

    pub fn pow(&self, exponent: u32) -> Self {
        let (n, d) = self.parts();
        Self::reduced(n.pow(exponent), d.pow(exponent))
    }

    /// The root of a positive value, where that is a fraction.
    pub fn root(&self, degree: u32) -> Option<Self> {
        let (n, d) = self.parts();
        let root = Self::reduced(n.nth_root(degree), d.nth_root(degree));
        (root.pow(degree) == *self).then_some(root)
    }

    /// The value as a decimal, where it has one with at most `places` places.
    pub fn to_decimal(&self, places: u32) -> Option<String> {
        let (n, d) = (self * &BigInt::from(10).pow(places).into()).parts();
        let places = places as usize;
        d.is_one().then(|| {
            let digits = format!("{:0>width$}", n.magnitude(), width = places + 1);
            let (whole, fraction) = digits.split_at(digits.len() - places);
            let sign = if n.is_negative() { "-" } else { "" };
            match fraction.trim_end_matches('0') {
                "" => format!("{sign}{whole}"),
                fraction => format!("{sign}{whole}.{fraction}"),
            }
        })
    }
}

/// The greatest common divisor, by Lehmer's method: many times faster on long numbers than the
/// binary method of `num-bigint`.
pub fn gcd(a: &BigInt, b: &BigInt) -> BigInt {
    let mut a = a.abs();
    let mut b = b.abs();
    if a < b {
        std::mem::swap(&mut a, &mut b);
    }
    while !b.is_zero() {
        if let (Some(a), Some(b)) = (a.to_u64(), b.to_u64()) {
            return a.gcd(&b).into();
        }
        // Run Euclid's algorithm on the leading 62 bits while its quotients are certain, and
        // collect the steps in the matrix [p q; r s].
        let shift = a.bits() - 62;
        let head = |x: &BigInt| (x >> shift).to_i64().expect("62 bits are left");
        let mut x = head(&a);
        let mut y = head(&b);
        let mut p = 1_i64;
        let mut q = 0_i64;
        let mut r = 0_i64;
        let mut s = 1_i64;
        while y + r > 0 && y + s > 0 && (x + p) / (y + r) == (x + q) / (y + s) {
            let quotient = (x + p) / (y + r);
            (p, q, r, s) = (r, s, p - quotient * r, q - quotient * s);
            (x, y) = (y, x - quotient * y);
        }
        (a, b) = if q == 0 { (b.clone(), a % b) } else { (&a * p + &b * q, a * r + b * s) };
    }
    a
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        if value == i64::MIN { BigInt::from(value).into() } else { Self(Repr::Small(value, 1)) }
    }
}

impl From<BigInt> for Rational {
    fn from(value: BigInt) -> Self {
        Self::reduced(value, BigInt::one())
    }
}

/// Applies `op` in machine words. Returns `None` if an operand or the result does not fit.
fn try_small(
    a: &Rational,
    b: &Rational,
    op: fn(&Rational64, &Rational64) -> Option<Rational64>,
) -> Option<Rational> {
    let (n, d) = op(&a.small()?, &b.small()?)?.into_raw();
    (n != i64::MIN).then_some(Rational(Repr::Small(n, d)))
}

impl Add for &Rational {
    type Output = Rational;
    fn add(self, other: Self) -> Rational {
        try_small(self, other, Rational64::checked_add).unwrap_or_else(|| {
            let (a, b) = self.parts();
            let (c, d) = other.parts();
            let shared = gcd(&b, &d);
            let b = b / &shared;
            let numerator = a * (&d / &shared) + c * &b;
            let common = gcd(&numerator, &shared);
            Rational::reduced(numerator / &common, b * (d / common))
        })
    }
}

impl Sub for &Rational {
    type Output = Rational;
    fn sub(self, other: Self) -> Rational {
        try_small(self, other, Rational64::checked_sub).unwrap_or_else(|| self + &-other)
    }
}

impl Mul for &Rational {
    type Output = Rational;
    fn mul(self, other: Self) -> Rational {
        try_small(self, other, Rational64::checked_mul).unwrap_or_else(|| {
            let (a, b) = self.parts();
            let (c, d) = other.parts();
            let first = gcd(&a, &d);
            let second = gcd(&c, &b);
            Rational::reduced((a / &first) * (c / &second), (b / second) * (d / first))
        })
    }
}

impl Div for &Rational {
    type Output = Rational;
    fn div(self, other: Self) -> Rational {
        self.mul(&other.recip())
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match &self.0 {
            Repr::Small(n, d) => Rational(Repr::Small(-n, *d)),
            Repr::Big(parts) => Rational::reduced(-&parts.0, parts.1.clone()),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Some((a, b)), Some((c, d))) = (self.small_parts(), other.small_parts()) {
            return (i128::from(a) * i128::from(d)).cmp(&(i128::from(c) * i128::from(b)));
        }
        let (a, b) = self.parts();
        let (c, d) = other.parts();
        (a * d).cmp(&(c * b))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parts() {
            (n, d) if d.is_one() => write!(f, "{n}"),
            (n, d) => write!(f, "{n}/{d}"),
        }
    }
}
