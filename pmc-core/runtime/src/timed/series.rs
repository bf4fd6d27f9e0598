//! A time bound as a power series in the parametric rates, with the constant rates already solved.
//!
//! Each parametric rate is a Poisson clock. Given how often each clock ticks, the value is a
//! constant that is computed at build time. While ticks are rare, as failures are, a few such
//! constants give the answer. Otherwise the `Transient` kernel does.
//!
//! No term is negative or subtracted, so relative errors add up. With u as half of `EPSILON`, each
//! degree counts the error of the weights, and 2u for each clock and for each of 5 other roundings. It
//! counts once in the value and once in its normalisation. Each term of the last degree adds 2u. The
//! sum stops only where each degree has at most half the weight of the one before, so the rest is at
//! most twice the next.

use super::transient::Transient;
use super::uniformisation::{HEADROOM, NEGLIGIBLE, compounded, widen_all};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, fill, success};

/// The roundings of one degree, beside those of adding up the clocks: 1/n, two products for a power,
/// its coefficient, and the sum.
const EACH_DEGREE: Real = 5.0;

/// The constant tables of the kernel. `SQUARED` is passed on to `Transient`.
#[derive(Clone, Copy, Debug)]
pub struct Series<'a, I, const SQUARED: usize> {
    /// The kernel for points at which the series is too short. It has one output.
    pub fallback: Transient<'a, I, SQUARED>,
    /// The number of weights, at the end of the list, that are the expected ticks of the clocks.
    pub clocks: usize,
    /// The coefficients in order of degree, and within a degree by descending exponents. Each has
    /// been multiplied by the factorial of its degree.
    pub coefficients: &'a [Real],
    /// The most expected ticks, over all clocks, for which the series is tried.
    pub reach: Real,
    /// Given `n` ticks, the value is at most `top[0] + n * top[1]`.
    pub top: [Real; 2],
    /// A bound on the relative error of each coefficient.
    pub error: Real,
    /// A bound on what the coefficients leave out of the value.
    pub lost: Real,
}

impl<I: Index, const SQUARED: usize> Series<'_, I, SQUARED> {
    /// Leaves the value at the start of `scratch`, and after it a bound on its absolute error, which is 0
    /// if there is no answer.
    #[inline]
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // Nothing bounds the derivatives of the terms that are left out, so those need the
        // fallback.
        let summed = if N::HAS_SLOPES { None } else { self.sum(weights, scratch) };
        match summed {
            Some(value_and_status) => fill(scratch, value_and_status),
            None => self.fallback.run(weights, scratch),
        }
    }

    /// Returns the value and the status, or `None` if the terms run out before the sum is accurate.
    /// `powers` is memory for the monomials of one degree.
    #[inline]
    fn sum<N: Numeric>(&self, weights: &[N], powers: &mut [N]) -> Option<[N; 2]> {
        let ticks = weights.get(weights.len().checked_sub(self.clocks)?..)?;
        let zero = N::exact(0.0);
        let accuracy = self.fallback.accuracy / 2.0;
        let total = ticks.iter().copied().fold(zero, N::mass_add);
        let is_in_reach = total.ends().1 <= self.reach;
        if !is_in_reach {
            return None;
        }

        // `mass` is the same sum for a value of 1, so no exponential is needed.
        let mut value = zero;
        let mut normaliser = zero;
        let mut degree_weight = N::exact(1.0);
        let mut rest = self.coefficients;
        let mut width = 1;
        *powers.first_mut()? = degree_weight;
        for degree in 0..self.coefficients.len() {
            let (factors, later) = rest.split_at_checked(width)?;
            let term = |(&factor, power): (&Real, &N)| power.mass_mul(N::exact(factor));
            value = value.mass_add(factors.iter().zip(&*powers).map(term).fold(zero, N::mass_add));
            let next = degree as Real + 1.0;
            let share = N::exact(1.0 / next);
            normaliser = normaliser.mass_add(degree_weight);
            degree_weight = degree_weight.mass_mul(total.mass_mul(share));

            // This bounds the rest once each degree has at most half the weight of the one before,
            // which the first condition below tests.
            let omitted = 2.0 * degree_weight.ends().1;
            let (least, most) = normaliser.ends();
            let top = self.top[0] + next * self.top[1];
            let lost = omitted * top + (self.lost + NEGLIGIBLE * (1.0 + top)) * most;
            if 2.0 * total.ends().1 <= next
                && omitted <= accuracy * least
                && lost <= accuracy * value.ends().0
            {
                let per_degree =
                    self.fallback.input_error + (self.clocks as Real + EACH_DEGREE) * Real::EPSILON;
                // The value and the mass that divides it each have these errors.
                let rounding = self.error + 2.0 * next * per_degree + width as Real * Real::EPSILON;
                let mut value = [value.mass_div(normaliser)];
                let relative = compounded(rounding + omitted / least);
                let error = widen_all(&mut value, HEADROOM * relative, HEADROOM * lost / least);
                return Some([value[0], success(error)]);
            }
            rest = later;
            width = raise(powers, width, degree, ticks, share)?;
        }
        None
    }
}

/// Turns the `width` monomials of `degree` into those of the next degree, times `share`. Returns
/// how many those are, or `None` if they do not fit into `powers`.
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
        free = later;
        raised = raised.checked_add(count)?;
    }
    let factor = first.mass_mul(share);
    old.iter_mut().for_each(|power| *power = power.mass_mul(factor));
    Some(raised)
}
