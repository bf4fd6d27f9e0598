//! Polynomials on the unit interval in Bernstein's basis, one for each state.
//!
//! Nothing here subtracts, so coefficients that are not negative keep their relative accuracy.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::fill;

/// A function of degree 1, by its values at 0 and at 1.
pub type Line<N> = [N; 2];

/// One polynomial for each state, stored as a vector over the states for each coefficient.
pub struct Polynomials<'m, N> {
    pub cells: &'m mut [N],
    pub states: usize,
}

/// The quotient of two counts.
#[inline]
fn ratio<N: Numeric>(numerator: usize, denominator: usize) -> N {
    N::exact(numerator as Real).div(N::exact(denominator as Real))
}

/// Fills `terms` with the sequence that is 1 at `peak` and in which term k is `quotient(k)` times
/// term k - 1. Starting at the peak means that only negligible terms can underflow.
pub fn from_peak<N: Numeric>(terms: &mut [N], peak: usize, quotient: impl Fn(usize) -> N) {
    let peak = peak.min(terms.len().saturating_sub(1));
    let mut term = N::exact(1.0);
    for (index, place) in terms.iter_mut().enumerate().skip(peak) {
        term = if index == peak { term } else { term.mul(quotient(index)) };
        *place = term;
    }
    term = N::exact(1.0);
    for (index, place) in terms.iter_mut().enumerate().take(peak).rev() {
        term = term.div(quotient(index + 1));
        *place = term;
    }
}

/// Fills `coefficients` with those of `line` to the power `coefficients.len() - 1`.
fn power<N: Numeric>(line: Line<N>, coefficients: &mut [N]) {
    let powers = |base: N| core::iter::successors(Some(N::exact(1.0)), move |x| Some(x.mul(base)));
    fill(coefficients, powers(line[1]));
    for (place, factor) in coefficients.iter_mut().rev().zip(powers(line[0])) {
        *place = place.mul(factor);
    }
}

impl<N: Numeric> Polynomials<'_, N> {
    /// Coefficient `k` of a state, or NaN if it lies beyond the cells.
    #[inline]
    pub fn at(&self, k: usize, state: usize) -> N {
        read(self.cells, k.wrapping_mul(self.states).wrapping_add(state) as u32)
    }

    #[inline]
    pub fn set(&mut self, k: usize, state: usize, value: N) {
        if let Some(cell) = self.cells.get_mut(k.wrapping_mul(self.states).wrapping_add(state)) {
            *cell = value;
        }
    }

    /// Replaces coefficient `k` by `share` times itself plus `other_share` times coefficient
    /// `other`.
    #[inline]
    pub fn blend(&mut self, k: usize, share: N, other: usize, other_share: N) {
        for state in 0..self.states {
            self.set(
                k,
                state,
                share.mul(self.at(k, state)).add(other_share.mul(self.at(other, state))),
            );
        }
    }

    /// Converts to Bernstein's basis by Horner's rule. On entry, coefficient k is the factor of
    /// `a^(degree-k) b^k`. Returns `None` if `spare` has fewer than `degree + 1` numbers.
    pub fn expand(&mut self, degree: usize, [a, b]: [Line<N>; 2], spare: &mut [N]) -> Option<()> {
        for k in 1..=degree {
            let b_power = spare.get_mut(..=k)?;
            power(b, b_power);
            // Coefficient k still has the factor of this power, so it is replaced last.
            for state in 0..self.states {
                let factor = self.at(k, state);
                let mut before = N::exact(0.0);
                for (i, &of_power) in b_power.iter().enumerate() {
                    let now = if i < k { self.at(i, state) } else { N::exact(0.0) };
                    let [left, right] = [(a[0], k - i, now), (a[1], i, before)]
                        .map(|(end, count, value)| end.mul(N::exact(count as Real)).mul(value));
                    let raised = left.add(right).div(N::exact(k as Real));
                    self.set(i, state, raised.add(factor.mul(of_power)));
                    before = now;
                }
            }
        }
        Some(())
    }

    /// The transpose of `expand`. On entry, coefficient k is the integral of some function times
    /// basis polynomial k. On return, it is the integral of that function times `a^(degree-k) b^k`.
    pub fn contract(&mut self, degree: usize, [a, b]: [Line<N>; 2], spare: &mut [N]) -> Option<()> {
        for k in (1..=degree).rev() {
            let b_power = spare.get_mut(..=k)?;
            power(b, b_power);
            for state in 0..self.states {
                let mut integral = N::exact(0.0);
                for (i, &of_power) in b_power.iter().enumerate() {
                    integral = integral.add(of_power.mul(self.at(i, state)));
                    if i < k {
                        let [left, right] =
                            [(a[0], k - i, i), (a[1], i + 1, i + 1)].map(|(end, count, at)| {
                                end.mul(N::exact(count as Real)).mul(self.at(at, state))
                            });
                        self.set(i, state, left.add(right).div(N::exact(k as Real)));
                    }
                }
                self.set(k, state, integral);
            }
        }
        Some(())
    }

    /// Sets coefficient i to the integral of `others` times basis polynomial i of `degree`.
    ///
    /// The integrals of one basis polynomial times all those of another degree are in proportion to
    /// a negative hypergeometric distribution, so they come from its quotients and its known total.
    pub fn integrate(
        &mut self,
        degree: usize,
        (others, other_degree): (&Polynomials<N>, usize),
        spare: &mut [N],
    ) -> Option<()> {
        let shares = spare.get_mut(..=degree)?;
        self.cells.fill(N::exact(0.0));
        for j in 0..=other_degree {
            let peak = (j * degree).checked_div(other_degree).unwrap_or(0);
            from_peak(shares, peak, |i| {
                ratio::<N>(degree + 1 - i, i).mul(ratio(j + i, other_degree - j + degree + 1 - i))
            });
            let total = shares.iter().fold(N::exact(0.0), |sum, &share| sum.add(share));
            let scale = ratio::<N>(1, other_degree + 1).div(total);
            for state in 0..self.states {
                let coefficient = others.at(j, state).mul(scale);
                for (i, share) in shares.iter().enumerate() {
                    self.set(i, state, self.at(i, state).add(share.mul(coefficient)));
                }
            }
        }
        Some(())
    }
}
