//! Comparisons and other small functions on plain floats.

use crate::Real;

/// Names a `Monotone`, for number types that treat each function in its own way.
#[derive(Clone, Copy)]
pub enum Function {
    Floor,
    Ln,
    Exp,
}

/// A function that never decreases.
#[derive(Clone, Copy)]
pub struct Monotone {
    pub function: Function,
    /// Computes the function.
    pub at: fn(Real) -> Real,
    /// Computes the first derivative.
    pub slope: fn(Real) -> Real,
    /// Computes the second derivative.
    pub bend: fn(Real) -> Real,
    /// A bound on the relative error of `at`.
    pub error: Real,
}

/// The minimum, or `a` if either is NaN. Unlike `min`, this is one comparison on every processor.
#[inline]
pub fn least(a: Real, b: Real) -> Real {
    if b < a { b } else { a }
}

/// The maximum, or `a` if either is NaN.
#[inline]
pub fn greatest(a: Real, b: Real) -> Real {
    if b > a { b } else { a }
}

/// A truth value as 0 or 1.
#[inline]
pub fn truth(holds: bool) -> Real {
    if holds { 1.0 } else { 0.0 }
}

/// Whether `low <= x <= high`. Floats from 0 up are ordered as their bits, which are quicker to compare.
#[inline]
pub fn is_between(x: Real, low: Real, high: Real) -> bool {
    let by_bits = x.to_bits() <= high.to_bits() || x.to_bits() == Real::to_bits(-0.0);
    if low == 0.0 && high > 0.0 { by_bits } else { low <= x && x <= high }
}

/// Calls `work`, and tells the compiler that this seldom happens.
#[cold]
#[inline(never)]
pub fn seldom<T>(work: impl FnOnce() -> T) -> T {
    work()
}
