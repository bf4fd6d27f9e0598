//! A result as a formula for people to read.

use std::cmp::Reverse;

use pmc_base::scalar::Rational;

use super::{Leaf, interior, program};
use crate::algebra::{Fraction, Fuel, Monomial, Poly};
use crate::{Binary, Circuit, Handle, Node, Number, Op};

/// Decimals with more places than this are shown as fractions.
const PLACES: u32 = 9;

/// The closed form of a result as text, or the reason why there is none.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    Closed {
        text: String,
        /// Whether the formula may be wrong or undefined where a weight is 0.
        interior_only: bool,
    },
    /// The result is a rational function, but one with too many terms or digits.
    TooLarge,
    /// The result has a loop, a comparison or an irrational step.
    NotRational,
}

/// Derives the formula of `number`. `names` has the name of each parameter. `effort` bounds the
/// work, and with it the length of the formula.
pub fn formula(circuit: &mut Circuit, number: Number, names: &[String], effort: u64) -> Formula {
    let inside = interior(circuit, number);
    let interior_only = inside != number
        && circuit
            .cone(&[number])
            .iter()
            .any(|&node| matches!(circuit.op(node), Op::Binary(Binary::Equal, ..)));
    if let Some(value) = circuit.value(inside) {
        let text = value.exact().map_or_else(|| value.to_string(), constant);
        return Formula::Closed { text, interior_only };
    }
    let params = circuit.params_of(&[inside]);
    let leaves = params
        .iter()
        .enumerate()
        .map(|(variable, &param)| (circuit.param(param).node(), Leaf::Variable(variable)))
        .collect();
    let Some(program) = program(circuit, inside, params.len(), &leaves) else {
        // A long constant is enclosed, and only then stops the derivation.
        let is_enclosed =
            |&node: &Node| circuit.value(node).is_some_and(|value| value.exact().is_none());
        let is_arithmetic = |&node: &Node| {
            !matches!(circuit.op(node), Op::Unary(..) | Op::Select(..) | Op::Call(_))
        };
        let cone = circuit.cone(&[inside]);
        return if cone.iter().any(is_enclosed) && cone.iter().all(is_arithmetic) {
            Formula::TooLarge
        } else {
            Formula::NotRational
        };
    };
    let names: Vec<&str> = params.iter().map(|&param| names[param].as_str()).collect();
    match program.closed_form((effort / 1_000).clamp(40, 2_000) as usize, &mut Fuel(effort)) {
        Some(fraction) => Formula::Closed { text: text(&fraction, &names), interior_only },
        None => Formula::TooLarge,
    }
}

fn constant(value: &Rational) -> String {
    value.to_decimal(PLACES).unwrap_or_else(|| value.to_string())
}

/// A fraction in PRISM's notation, with its shortest factors first.
fn text(fraction: &Fraction, names: &[&str]) -> String {
    let mut factors: Vec<(&Poly, i32)> =
        fraction.factors.iter().map(|(poly, exponent)| (&**poly, *exponent)).collect();
    factors.sort_by_key(|(poly, _)| (poly.terms().len(), poly.variables()));
    // The scale goes into a factor if that leaves short decimals: 0.85+0.15*z, not (17+3*z)/20.
    let absorbed = |&(poly, exponent): &(&Poly, i32)| {
        let scale = if exponent < 0 { fraction.scale.recip() } else { fraction.scale.clone() };
        let is_short = |term: &(Monomial, num_bigint::BigInt)| {
            (&scale * &term.1.clone().into()).to_decimal(PLACES).is_some()
        };
        let shrinks = scale < Rational::ONE && scale > Rational::ZERO;
        (exponent.abs() == 1
            && poly.terms().len() > 1
            && shrinks
            && poly.terms().iter().all(is_short)
            && poly.bits() > 1)
            .then_some(scale)
    };
    let host = factors
        .iter()
        .enumerate()
        .rev()
        .find_map(|(index, factor)| Some((index, absorbed(factor)?)));
    let scale = if host.is_some() { Rational::ONE } else { fraction.scale.clone() };
    let (above, below) = match scale.to_decimal(PLACES) {
        Some(decimal) => (decimal, "1".to_owned()),
        None => (scale.parts().0.to_string(), scale.parts().1.to_string()),
    };
    let is_alone = factors.len() == 1 && factors[0].1 == 1 && scale == Rational::ONE;
    let mut sides =
        [above, below].map(|number| if number == "1" { Vec::new() } else { vec![number] });
    for (index, &(poly, exponent)) in factors.iter().enumerate() {
        let scale =
            host.as_ref().filter(|host| host.0 == index).map_or(&Rational::ONE, |host| &host.1);
        let sum = sum(poly, scale, names);
        let base = if poly.terms().len() > 1 && !is_alone { format!("({sum})") } else { sum };
        sides[usize::from(exponent < 0)].push(power(&base, exponent.unsigned_abs()));
    }
    let above = if sides[0].is_empty() { "1".to_owned() } else { sides[0].join("*") };
    match sides[1].as_slice() {
        [] => above,
        [only] => format!("{above}/{only}"),
        several => format!("{above}/({})", several.join("*")),
    }
}

fn power(base: &str, exponent: u32) -> String {
    if exponent == 1 { base.to_owned() } else { format!("{base}^{exponent}") }
}

/// The text of `scale` times `poly`, with the terms of lowest degree first.
fn sum(poly: &Poly, scale: &Rational, names: &[&str]) -> String {
    let mut terms: Vec<_> = poly.terms().iter().collect();
    terms.sort_by_key(|term| (term.0.degree(), Reverse(&term.0)));
    let mut text = String::new();
    for (monomial, coefficient) in terms {
        let coefficient = scale * &coefficient.clone().into();
        let is_negative = coefficient < Rational::ZERO;
        let size = if is_negative { -&coefficient } else { coefficient };
        // In PRISM, `-x^2` is the square of `-x`.
        let shows_size =
            size != Rational::ONE || monomial.degree() == 0 || (is_negative && text.is_empty());
        let number = shows_size.then(|| constant(&size));
        let parts: Vec<String> = number
            .into_iter()
            .chain(monomial.powers().map(|(variable, exponent)| power(names[variable], exponent)))
            .collect();
        text += if is_negative {
            "-"
        } else if text.is_empty() {
            ""
        } else {
            "+"
        };
        text += &parts.join("*");
    }
    text
}
