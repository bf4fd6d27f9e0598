//! Polynomials and rational functions in several variables: cancelling, factoring, interpolating.

mod dense;
mod factor;
mod fraction;
mod gcd;
mod interpolate;
mod poly;
mod program;
pub mod sign;

pub use fraction::Fraction;
pub use poly::{Monomial, Poly};
pub use program::{Program, Step};

/// How much work is left, roughly in operations on one term. It counts work and not time, so the
/// same input always gives the same output.
#[derive(Debug)]
pub struct Fuel(pub u64);

impl Fuel {
    /// None once the budget is used up.
    pub fn spend(&mut self, work: usize) -> Option<()> {
        let left = self.0.checked_sub(work as u64);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }

    /// Lets `work` spend at most so much of it.
    pub fn within<T>(&mut self, most: u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let given = most.min(self.0);
        let mut share = Self(given);
        let result = work(&mut share);
        self.0 -= given - share.0;
        result
    }
}

#[cfg(test)]
mod tests;
