//! Polynomials on the unit interval, one for each state, in Bernstein's basis. Nothing here subtracts.

use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::fill;

/// A function of degree 1, by its values at 0 and at 1.
pub type Line<N> = [N; 2];

/// A vector over the states for each coefficient. A place outside it reads as NaN.
pub struct Polynomials<'m, N> {
    pub cells: &'m mut [N],
    pub states: usize,
}

#[inline]
fn ratio<N: Numeric>(above: usize, below: usize) -> N {
    N::exact(above as Real).div(N::exact(below as Real))
}

/// Fills `terms` with a sequence that is 1 at `peak`, from the quotient of each term by the one before.
/// Only what is negligible beside the peak can underflow.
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

/// The coefficients of a power of `line`, as many as there are places.
fn power<N: Numeric>(line: Line<N>, coefficients: &mut [N]) {
    let powers = |base: N| core::iter::successors(Some(N::exact(1.0)), move |x| Some(x.mul(base)));
    fill(coefficients, powers(line[1]));
    for (place, factor) in coefficients.iter_mut().rev().zip(powers(line[0])) {
        *place = place.mul(factor);
    }
}

impl<N: Numeric> Polynomials<'_, N> {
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

    /// Makes coefficient `k` a combination of itself and coefficient `other`.
    #[inline]
    pub fn blend(&mut self, k: usize, own: N, other: usize, theirs: N) {
        for state in 0..self.states {
            self.set(k, state, own.mul(self.at(k, state)).add(theirs.mul(self.at(other, state))));
        }
    }

    /// By Horner's rule, from the factors of `a^(degree-k) b^k` for two lines.
    pub fn expand(&mut self, degree: usize, [a, b]: [Line<N>; 2], spare: &mut [N]) -> Option<()> {
        for k in 1..=degree {
            let own = spare.get_mut(..=k)?;
            power(b, own);
            // Coefficient k still has the factor of this power, so it is replaced last.
            for state in 0..self.states {
                let factor = self.at(k, state);
                let mut before = N::exact(0.0);
                for (i, &own) in own.iter().enumerate() {
                    let now = if i < k { self.at(i, state) } else { N::exact(0.0) };
                    let [left, right] = [(a[0], k - i, now), (a[1], i, before)]
                        .map(|(end, count, value)| end.mul(N::exact(count as Real)).mul(value));
                    let raised = left.add(right).div(N::exact(k as Real));
                    self.set(i, state, raised.add(factor.mul(own)));
                    before = now;
                }
            }
        }
        Some(())
    }

    /// The transpose of `expand`: from the integrals of something with each basis function, those
    /// with each `a^(degree-k) b^k`.
    pub fn contract(&mut self, degree: usize, [a, b]: [Line<N>; 2], spare: &mut [N]) -> Option<()> {
        for k in (1..=degree).rev() {
            let own = spare.get_mut(..=k)?;
            power(b, own);
            for state in 0..self.states {
                let mut integral = N::exact(0.0);
                for (i, &own) in own.iter().enumerate() {
                    integral = integral.add(own.mul(self.at(i, state)));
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

    /// Sets these to the integrals of `others` with each basis function of `degree`. Those of two
    /// basis functions follow the negative hypergeometric distribution.
    pub fn integrate(
        &mut self,
        degree: usize,
        (others, their_degree): (&Polynomials<N>, usize),
        spare: &mut [N],
    ) -> Option<()> {
        let shares = spare.get_mut(..=degree)?;
        self.cells.fill(N::exact(0.0));
        for j in 0..=their_degree {
            let peak = (j * degree).checked_div(their_degree).unwrap_or(0);
            from_peak(shares, peak, |i| {
                ratio::<N>(degree + 1 - i, i).mul(ratio(j + i, their_degree - j + degree + 1 - i))
            });
            let total = shares.iter().fold(N::exact(0.0), |sum, &share| sum.add(share));
            let scale = ratio::<N>(1, their_degree + 1).div(total);
            for state in 0..self.states {
                let theirs = others.at(j, state).mul(scale);
                for (i, share) in shares.iter().enumerate() {
                    self.set(i, state, self.at(i, state).add(share.mul(theirs)));
                }
            }
        }
        Some(())
    }
}
