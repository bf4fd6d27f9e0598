//! A time bound as a power series in the parametric rates, with the constant rates already solved.
//!
//! Each parametric rate is a Poisson clock. The value, given how often each clock ticks, is a constant.
//! While ticks are rare, as failures are, a few such constants give the answer. Otherwise the loop does.

use super::transient::Transient;
use super::uniformisation::{HEADROOM, NEGLIGIBLE, compounded, widen_all};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, fill, success};

/// The roundings of one degree, beside those of adding up the clocks: 1/n, two products for a power,
/// its coefficient, and the sum.
const EACH_DEGREE: Real = 5.0;

#[derive(Clone, Copy, Debug)]
pub struct Series<'a, I, const SQUARED: usize> {
    /// It has one output.
    pub fallback: Transient<'a, I, SQUARED>,
    /// The last so many weights are the expected ticks of the clocks.
    pub clocks: usize,
    /// By degree, and within one by descending exponents. Each is times the factorial of its degree.
    pub coefficients: &'a [Real],
    /// With more expected ticks than this, the series is too short.
    pub reach: Real,
    /// Given `n` ticks, the value is at most `top[0] + n * top[1]`.
    pub top: [Real; 2],
    /// A bound on the relative error of each coefficient.
    pub error: Real,
    /// A bound on what the coefficients leave out of the value.
    pub lost: Real,
}

impl<I: Index, const SQUARED: usize> Series<'_, I, SQUARED> {
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // Nothing bounds the slopes of the terms that are left out.
        match if N::HAS_SLOPES { None } else { self.sum(weights, scratch) } {
            Some(found) => fill(scratch, found),
            None => self.fallback.run(weights, scratch),
        }
    }

    /// The value and the status. None if the terms run out before the sum is accurate.
    #[inline]
    fn sum<N: Numeric>(&self, weights: &[N], powers: &mut [N]) -> Option<[N; 2]> {
        let ticks = weights.get(weights.len().checked_sub(self.clocks)?..)?;
        let zero = N::exact(0.0);
        let accuracy = self.fallback.accuracy / 2.0;
        let total = ticks.iter().copied().fold(zero, N::mass_add);
        (total.ends().1 <= self.reach).then_some(())?;

        // `mass` is the same sum for a value of 1, so no exponential is needed.
        let mut value = zero;
        let mut mass = zero;
        let mut chance = N::exact(1.0);
        let mut rest = self.coefficients;
        let mut width = 1;
        *powers.first_mut()? = chance;
        for degree in 0..self.coefficients.len() {
            let (own, later) = rest.split_at_checked(width)?;
            let term = |(&factor, power): (&Real, &N)| power.mass_mul(N::exact(factor));
            value = value.mass_add(own.iter().zip(&*powers).map(term).fold(zero, N::mass_add));
            let next = degree as Real + 1.0;
            let share = N::exact(1.0 / next);
            (mass, chance) = (mass.mass_add(chance), chance.mass_mul(total.mass_mul(share)));

            // From here on each term is at most half of the last.
            let omitted = 2.0 * chance.ends().1;
            let (least, most) = mass.ends();
            let top = self.top[0] + next * self.top[1];
            let lost = omitted * top + (self.lost + NEGLIGIBLE * (1.0 + top)) * most;
            if 2.0 * total.ends().1 <= next
                && omitted <= accuracy * least
                && lost <= accuracy * value.ends().0
            {
                let each =
                    self.fallback.input_error + (self.clocks as Real + EACH_DEGREE) * Real::EPSILON;
                // The value and the mass that divides it each have these errors.
                let rounding = self.error + 2.0 * next * each + width as Real * Real::EPSILON;
                let mut value = [value.mass_div(mass)];
                let relative = compounded(rounding + omitted / least);
                let error = widen_all(&mut value, HEADROOM * relative, HEADROOM * lost / least);
                return Some([value[0], success(error)]);
            }
            (rest, width) = (later, raise(powers, width, degree, ticks, share)?);
        }
        None
    }
}

/// Turns the `width` monomials of one degree into those of the next, times `share`, and counts them.
#[inline]
fn raise<N: Numeric>(
    powers: &mut [N],
    width: usize,
    degree: usize,
    ticks: &[N],
    share: N,
) -> Option<usize> {
    let (old, mut free) = powers.split_at_mut_checked(width)?;
    let (first, others) = ticks.split_first()?;
    let mut count = width;
    let mut raised = width;
    // A clock multiplies the monomials that have no earlier clock, which are the last `count`.
    for (clock, left) in others.iter().zip((1..ticks.len()).rev()) {
        count = count.checked_mul(left)?.checked_div(degree.checked_add(left)?)?;
        let (new, later) = free.split_at_mut_checked(count)?;
        let factor = clock.mass_mul(share);
        fill(new, old.get(width.checked_sub(count)?..)?.iter().map(|power| power.mass_mul(factor)));
        (free, raised) = (later, raised.checked_add(count)?);
    }
    let factor = first.mass_mul(share);
    old.iter_mut().for_each(|power| *power = power.mass_mul(factor));
    Some(raised)
}
