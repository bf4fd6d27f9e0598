//! A sum of dwell times, in any unit.
//!
//! An `f32` sum would soon stop growing, fixed point suits only some units, and a small processor
//! has no hardware for `f64`. So a sum is kept as the bits of an `f64`, and added with integer
//! operations.

use crate::Real;

const FRACTION_BITS: u32 = 52;
const HIDDEN_BIT: u64 = 1 << FRACTION_BITS;
/// A value is its integer significand times 2 to the power of its exponent field minus this.
const BIAS: i32 = 1_075;
/// The bits of the largest finite `f64`, at which sums saturate.
const LARGEST: u64 = 0x7fef_ffff_ffff_ffff;
/// The extra low bits with which a sum is formed before it is rounded.
const GUARD_BITS: u32 = 10;

/// A time, as the bits of an `f64` that is 0, or positive and normal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dwell(pub u64);

impl Dwell {
    pub const ZERO: Self = Self(0);

    /// The time nearest to `significand` times 2 to the `power`. It is 0 below the normal range,
    /// and saturates above it.
    pub fn new(significand: u64, power: i32) -> Self {
        let shift = significand.leading_zeros();
        let field = power + BIAS + 11 - shift as i32;
        let Some(top) = significand.checked_shl(shift).filter(|_| field > 0) else {
            return Self::ZERO;
        };
        // Ties round to even, so that their errors do not accumulate. A carry runs into the
        // exponent.
        let kept = top >> 11;
        let rest = top % 2_048;
        let rounded = kept + u64::from(rest + kept % 2 > 1_024);
        Self(
            (((field.min(2_047) - 1) as u64) << FRACTION_BITS).saturating_add(rounded).min(LARGEST),
        )
    }

    /// Converts a float. `None` if it is negative, infinite or NaN.
    pub fn of(time: Real) -> Option<Self> {
        const DIGITS: u32 = Real::MANTISSA_DIGITS - 1;
        let bits = time.abs().to_bits();
        let field = (bits >> DIGITS) as i32;
        let fraction = (bits % (1 << DIGITS)) as i64 as u64;
        let significand = fraction | u64::from(field > 0) << DIGITS;
        let power = field.max(1) - (Real::MAX_EXP - 1) - DIGITS as i32;
        (0.0..=Real::MAX).contains(&time).then(|| Self::new(significand, power))
    }

    /// Whether the bits are 0 or a positive normal float, which restored bits may not be.
    pub fn is_valid(self) -> bool {
        self.0 == 0 || (HIDDEN_BIT..=LARGEST).contains(&self.0)
    }

    /// The integer significand, and the power of 2 that multiplies it.
    fn parts(self) -> (u64, i32) {
        let significand = if self.0 == 0 { 0 } else { self.0 % HIDDEN_BIT + HIDDEN_BIT };
        (significand, (self.0 >> FRACTION_BITS) as i32 - BIAS)
    }

    pub fn add(self, other: Self) -> Self {
        let (large, power) = Self(self.0.max(other.0)).parts();
        let (small, lower) = Self(self.0.min(other.0)).parts();
        let aligned = (small << GUARD_BITS).checked_shr((power - lower) as u32).unwrap_or(0);
        Self::new((large << GUARD_BITS).wrapping_add(aligned), power - GUARD_BITS as i32)
    }

    /// The time with `shrink` applied to its significand, which is how it fades.
    pub fn shrunk(self, shrink: impl FnOnce(u64) -> u64) -> Self {
        let (significand, power) = self.parts();
        Self::new(shrink(significand << GUARD_BITS), power - GUARD_BITS as i32)
    }

    /// The time as a float. It overflows or underflows if it is outside the range of `Real`.
    pub fn real(self) -> Real {
        const STRIDE: i32 = 30;
        let (significand, mut power) = self.parts();
        let mut time = significand as Real;
        while power != 0 && time != 0.0 {
            let stride = power.abs().min(STRIDE);
            let factor = (1_u32 << stride) as Real;
            time = if power > 0 { time * factor } else { time / factor };
            power -= stride * power.signum();
        }
        time
    }
}
