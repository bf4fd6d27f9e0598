//! How far a number can move while a requirement is proved to hold, in steps that double while they
//! succeed and halve when they fail.

use crate::Real;
use crate::number::real::least;

/// The most steps to try in one direction.
const TRIES: u32 = 160;
/// It stops when a step is this share of the way that it has come.
const RESOLUTION: Real = 1.0 / 1_024.0;

/// A number up to which `holds` has accepted every stretch from `start`, given as its two ends.
/// `direction` is 1 or -1.
pub fn reach(start: Real, direction: Real, holds: &mut dyn FnMut(Real, Real) -> bool) -> Real {
    let mut reached = start;
    let mut step = if start == 0.0 { 1.0 } else { start.abs() };
    let mut growth = 2.0;
    for _ in 0..TRIES {
        let next = reached + direction * step;
        if next == reached || step < RESOLUTION * (reached - start).abs() {
            break;
        } else if next.is_finite() && holds(reached, next) {
            // A long run of successes speeds up, so that any float is in reach.
            (reached, step, growth) = (next, step * growth, growth * 2.0);
            step = least(step, Real::MAX);
        } else {
            // So does one of failures at the start, since the first step may be far too long.
            step *= if reached == start { 0.125 } else { 0.5 };
            growth = 1.0;
        }
    }
    reached
}
