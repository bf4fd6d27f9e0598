//! Corrects the values of a chain by van der Vorst's stabilised biconjugate gradient method.
//!
//! No error bound rests on this file. The method can stall or break down, and its callers, such as
//! `iterative`, check whatever it gives.

use super::splitting::{Splitting, plain};
use crate::Real;
use crate::number::numeric::Numeric;
use crate::sparse::matrix::{Index, fill};

/// The memory of the method: five vectors over the states, and the budget.
pub struct Krylov<'m, N> {
    /// For each state, the factor on its residual in inner products.
    pub scales: &'m mut [N],
    /// The search direction.
    pub direction: &'m mut [N],
    /// The product of the preconditioned matrix and `direction`.
    pub image: &'m mut [N],
    /// The change in the values that a direction stands for.
    pub step: &'m mut [N],
    /// The product of the preconditioned matrix and the residual. Callers may use it between
    /// corrections.
    pub spare: &'m mut [N],
    /// How many more passes over the edges may be made.
    pub passes: u32,
}

/// An entry of the shadow residual, the fixed vector that residuals are projected on. It only has
/// to be irregular.
#[inline]
fn shadow(state: usize) -> Real {
    ((state as u32).wrapping_add(1).wrapping_mul(0x9e37_79b9) >> 24) as Real + 64.0
}

/// Adds up K sums over the states at once. Even and odd states have separate accumulators, so that
/// the processor can overlap their additions.
#[inline]
fn sums<const K: usize>(terms: impl Iterator<Item = [Real; K]>) -> [Real; K] {
    let add = |sums: [Real; K], terms: [Real; K]| {
        let mut terms = terms.into_iter();
        sums.map(|sum| terms.next().map_or(sum, |term| sum + term))
    };
    let (odd, even) =
        terms.fold(([0.0; K], [0.0; K]), |(last, other), terms| (add(other, terms), last));
    add(odd, even)
}

impl<N: Numeric> Krylov<'_, N> {
    /// Corrects `values` so that their residuals shrink by about the factor `reduction`, and
    /// overwrites `residuals`. `None` if the method breaks down or the passes run out first.
    pub fn correct<I: Index>(
        &mut self,
        equations: &Splitting<I, N>,
        values: &mut [N],
        residuals: &mut [N],
        reduction: Real,
    ) -> Option<()> {
        equations.precondition(residuals)?;
        let scaled = residuals
            .iter()
            .zip(&*self.scales)
            .map(|(&residual, &scale)| (plain(residual) * plain(scale)).abs());
        let largest = scaled.fold(0.0, Real::greatest);
        if !largest.is_normal() {
            return largest.is_finite().then_some(());
        }
        // Normalise the scaled residuals, so that their squares stay within the range of a float.
        self.scales.iter_mut().for_each(|scale| *scale = N::exact(plain(*scale) / largest));
        self.step.fill(N::exact(0.0));
        let [mut rho, initial_size] =
            Self::advance(self.scales, 0.0, [&*self.step; 2], values, residuals);
        let goal = initial_size * reduction * reduction;
        fill(self.direction, residuals.iter().copied());
        while let Some(passes) = self.passes.checked_sub(2) {
            self.passes = passes;
            equations.apply(self.direction, self.step, self.image)?;
            let images = self.image.iter_mut().zip(&*self.step).zip(&*self.scales).enumerate();
            let [along] = sums(images.map(|(state, ((image, &step), &scale))| {
                *image = N::exact(plain(*image) + plain(step));
                [plain(*image) * plain(scale) * shadow(state)]
            }));
            let alpha = rho / along;
            if !alpha.is_finite() {
                return None;
            }
            let [_, size] =
                Self::advance(self.scales, alpha, [self.step, self.image], values, residuals);
            if size <= goal {
                return Some(());
            }

            equations.apply(residuals, self.step, self.spare)?;
            let images =
                self.spare.iter_mut().zip(&*self.step).zip(self.scales.iter().zip(&*residuals));
            let [across, length] = sums(images.map(|((image, &step), (&scale, &residual))| {
                *image = N::exact(plain(*image) + plain(step));
                let scaled = plain(*image) * plain(scale);
                [scaled * (plain(residual) * plain(scale)), scaled * scaled]
            }));
            let omega = across / length;
            if !omega.is_normal() {
                return None;
            }
            let [next, size] =
                Self::advance(self.scales, omega, [self.step, self.spare], values, residuals);
            if size <= goal {
                return Some(());
            }
            let beta = next / rho * (alpha / omega);
            rho = next;
            for ((direction, &image), &residual) in
                self.direction.iter_mut().zip(&*self.image).zip(&*residuals)
            {
                *direction =
                    N::exact(plain(residual) + beta * (plain(*direction) - omega * plain(image)));
            }
        }
        None
    }

    /// Adds `length` times `step` to the values, and updates the residuals by its `image`. Returns
    /// the inner products of the new residual with the shadow and with itself.
    #[inline(never)]
    fn advance(
        scales: &[N],
        length: Real,
        [step, image]: [&[N]; 2],
        values: &mut [N],
        residuals: &mut [N],
    ) -> [Real; 2] {
        for (value, &step) in values.iter_mut().zip(step) {
            *value = N::exact(plain(*value) + length * plain(step));
        }
        sums(residuals.iter_mut().zip(image).zip(scales).enumerate().map(
            |(state, ((residual, &image), &scale))| {
                *residual = N::exact(plain(*residual) - length * plain(image));
                let scaled = plain(*residual) * plain(scale);
                [scaled * shadow(state), scaled * scaled]
            },
        ))
    }
}
