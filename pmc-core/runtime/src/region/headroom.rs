//! Finds how far a parameter can move while a requirement is proved to hold.
//!
//! Steps grow while the proof succeeds and shrink when it fails. Only steps that were proved count,
//! so the answer can be too near but never too far.

use crate::Real;
use crate::number::real::least;

/// The most steps to try in one direction.
const TRIES: u32 = 160;
/// The search stops when a step is less than this share of the distance covered.
const RESOLUTION: Real = 1.0 / 1_024.0;

/// The furthest number found such that `holds` has accepted every step from `start` to it. `holds`
/// receives the two ends of a step. `direction` is 1 or -1.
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
            reached = next;
            step = least(step * growth, Real::MAX);
            growth *= 2.0;
        } else {
            // Failures at the start shrink the step faster, since the first step may be far too
            // long.
            step *= if reached == start { 0.125 } else { 0.5 };
            growth = 1.0;
        }
    }
    reached
}
