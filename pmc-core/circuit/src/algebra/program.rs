//! A rational function given as steps of field arithmetic, and its closed form.

use pmc_base::scalar::{Field, Rational};

use super::interpolate::interpolate;
use super::{Fraction, Fuel, Poly};

/// Interpolation is dense, so it suits only few variables.
const MAX_INTERPOLATED_VARIABLES: usize = 4;

/// One step of a program. Its operands are the indices of earlier steps.
#[derive(Clone, Debug)]
pub enum FieldOp {
    Constant(Rational),
    Variable(usize),
    Add(usize, usize),
    Sub(usize, usize),
    Mul(usize, usize),
    Div(usize, usize),
}

/// A rational function as straight-line code. The last step gives its value.
#[derive(Clone, Debug)]
pub struct FieldProgram {
    /// The first prime field in which the function is interpolated.
    pub field: Field,
    /// The number of variables.
    pub variables: usize,
    pub steps: Vec<FieldOp>,
}

impl FieldProgram {
    /// The function, cancelled and factored, unless it has more than `max_terms` terms or the
    /// budget runs out.
    ///
    /// Carrying out the steps on polynomials suits many variables and low degrees. Where that is
    /// not done soon, the function is interpolated, which costs nothing for large steps in between.
    pub fn closed_form(&self, max_terms: usize, fuel: &mut Fuel) -> Option<Fraction> {
        let can_interpolate = self.variables <= MAX_INTERPOLATED_VARIABLES;
        let share = fuel.0 / if can_interpolate { 64 } else { 4 };
        fuel.0 -= share;
        let direct = self
            .carry_out(max_terms, &mut Fuel(share))
            .and_then(|fraction| fraction.cancelled(fuel));
        let fraction =
            direct.or_else(|| can_interpolate.then(|| interpolate(self, max_terms, fuel))?)?;
        Some(fraction.factored(&mut Fuel(fuel.0 / 4)))
    }

    /// Runs the steps on fractions. Returns `None` if the result has more than `max_terms` terms,
    /// an intermediate value has four times as many, or a divisor is 0.
    pub fn carry_out(&self, max_terms: usize, fuel: &mut Fuel) -> Option<Fraction> {
        let mut values: Vec<Fraction> = Vec::new();
        for step in &self.steps {
            let value = match *step {
                FieldOp::Constant(ref value) => value.clone().into(),
                FieldOp::Variable(variable) => Fraction::from(&Poly::variable(variable)),
                FieldOp::Add(a, b) => values[a].add(&values[b], fuel)?,
                FieldOp::Sub(a, b) => {
                    values[a].add(&values[b].mul(&Rational::from(-1).into())?, fuel)?
                }
                FieldOp::Mul(a, b) => values[a].mul(&values[b])?,
                // With irreducible denominators, trial division is all the cancelling that sums need.
                FieldOp::Div(a, b) => values[a].mul(&values[b].factored(fuel).recip()?)?,
            };
            fuel.spend(1 + value.factors.len() + value.scale.bits() as usize / 64)?;
            values.push(Some(value).filter(|value| value.terms() <= 4 * max_terms)?);
        }
        values.pop().filter(|value| value.terms() <= max_terms)
    }
}
