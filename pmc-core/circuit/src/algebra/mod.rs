//! Exact polynomials and rational functions in several variables, for the closed forms of a
//! circuit.
//!
//! Read `program` first: it turns a list of arithmetic steps into a cancelled and factored
//! [`Fraction`], directly or by `interpolate`. `gcd`, `factor` and `dense` serve those two, and
//! `sign` decides the sign of a polynomial on a box.
//!
//! A function that takes [`Fuel`] and returns an `Option` gives `None` when the fuel runs out.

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
pub use program::{FieldOp, FieldProgram};

/// How much work is left, roughly in operations on one term. It counts work and not time, so the
/// same input always gives the same output.
#[derive(Debug)]
pub struct Fuel(pub u64);

impl Fuel {
    /// Takes `work` from the budget. If less is left, this empties the budget and returns `None`.
    pub fn spend(&mut self, work: usize) -> Option<()> {
        let left = self.0.checked_sub(work as u64);
        self.0 = left.unwrap_or(0);
        left.map(drop)
    }

    /// Runs `work` with a budget of at most `most`, and takes what it used from this budget.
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
