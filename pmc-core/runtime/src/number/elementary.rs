//! `floor`, `ln` and `exp`, which `core` lacks.

use super::real::{Function, Monotone};
use crate::Real;

pub const FLOOR: Monotone =
    Monotone { function: Function::Floor, at: floor, slope: |_| 0.0, bend: |_| 0.0, error: 0.0 };
pub const LN: Monotone = Monotone {
    function: Function::Ln,
    at: ln,
    slope: |x| 1.0 / x,
    bend: |x| -1.0 / (x * x),
    error: 8.0 * Real::EPSILON,
};
pub const EXP: Monotone = Monotone {
    function: Function::Exp,
    at: exp,
    slope: exp,
    bend: exp,
    error: 8.0 * Real::EPSILON,
};

// ln 2 in two parts. The first is short, so its multiples are exact.
const LN_2_HEAD: Real = 355.0 / 512.0;
const LN_2_TAIL: Real = -2.121_944_400_546_905_8e-4;
const FRACTION_BITS: u32 = Real::MANTISSA_DIGITS - 1;
const BIAS: i32 = Real::MAX_EXP - 1;

/// Rounds down. Adding and subtracting a number too large to have a fraction gives the nearest
/// integer.
pub fn floor(x: Real) -> Real {
    const NO_FRACTION: Real = 1.0 / Real::EPSILON;
    if x.abs() >= NO_FRACTION {
        return x;
    }
    let shift = if x < 0.0 { -NO_FRACTION } else { NO_FRACTION };
    let nearest = (x + shift) - shift;
    if nearest > x { nearest - 1.0 } else { nearest }
}

/// 2 to a power within the normal range.
fn two_to(power: i32) -> Real {
    let unit = Real::MIN_POSITIVE.to_bits();
    Real::from_bits(unit.wrapping_mul(((power + BIAS) as u16).into()))
}

/// The natural logarithm, from the float's exponent and a series in its significand.
pub fn ln(x: Real) -> Real {
    if x == 0.0 {
        return Real::NEG_INFINITY;
    } else if x < 0.0 {
        return Real::NAN;
    } else if !x.is_finite() {
        return x;
    }
    let (x, lifted) = if x < Real::MIN_POSITIVE { (x * two_to(64), 64) } else { (x, 0) };
    let biased = x.to_bits() >> FRACTION_BITS;
    let mut power = biased as i32 - BIAS - lifted;
    let mut rest = Real::from_bits(x.to_bits() ^ (biased << FRACTION_BITS) | Real::to_bits(1.0));
    if rest > 1.4 {
        rest *= 0.5;
        power += 1;
    }
    // ln(rest) = 2 atanh(s), and |s| < 0.18 gains five bits a term.
    let s = (rest - 1.0) / (rest + 1.0);
    let terms = (0..=Real::MANTISSA_DIGITS / 5).rev();
    let series = terms.fold(0.0, |tail, k| tail * s * s + 1.0 / (2 * k + 1) as Real);
    power as Real * LN_2_HEAD + (power as Real * LN_2_TAIL + 2.0 * s * series)
}

/// The exponential, as a power of two times a Taylor series in what remains of the argument.
pub fn exp(x: Real) -> Real {
    let power = floor(x / (LN_2_HEAD + LN_2_TAIL) + 0.5);
    if power > Real::MAX_EXP as Real {
        return Real::INFINITY;
    } else if power < (Real::MIN_EXP - 64) as Real {
        return 0.0;
    }
    let rest = (x - power * LN_2_HEAD) - power * LN_2_TAIL;
    let terms = (1..=Real::MANTISSA_DIGITS / 4 + 2).rev();
    let series = terms.fold(1.0, |tail, k| 1.0 + tail * rest / k as Real);
    // The power of two is applied in halves, since it may itself lie outside the normal range.
    let half = power as i32 / 2;
    series * two_to(half) * two_to(power as i32 - half)
}
