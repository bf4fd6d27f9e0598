//! Proves that a value is monotonic in every parameter, from the signs of its closed form's derivatives.
//!
//! Its extremes over a box are then at two corners, so a device needs no search.

use pmc_base::scalar::Rational;
use pmc_runtime::number::interval::Interval;

use super::{fraction, interior};
use crate::algebra::sign::{Cell, Enclosed};
use crate::algebra::{Fuel, Poly};
use crate::{Binary, Circuit, Node, Op, Sort};

const FUEL: u64 = 400_000;
const MAX_OPERATIONS: u64 = 5_000;
/// How often the ranges may be halved for one derivative.
const DEPTH: u32 = 8;

/// The direction in which a value moves with each of its parameters.
#[derive(Clone, Debug)]
pub struct Monotonicity {
    /// Each parameter, and whether the value grows with it.
    pub rises: Vec<(usize, bool)>,
    /// The ranges, if monotonicity is shown only away from their ends, where a weight or a divisor
    /// can be 0. `None` if it holds at the ends too.
    pub inside: Option<Cell>,
}

/// Proves that `value` is monotonic on `ranges`, every point of which must be valid. Returns `None`
/// if that is not shown.
pub fn monotonicity(circuit: &mut Circuit, value: Node, ranges: &Cell) -> Option<Monotonicity> {
    if circuit.operations(&[value]) > MAX_OPERATIONS {
        return None;
    }
    let params = circuit.params_of(&[value]);
    let fuel = &mut Fuel(FUEL);
    let mut is_interior_only = params.iter().any(|&param| ranges[param].size() == f64::INFINITY);
    for node in circuit.cone(&[value]) {
        let must_not_vanish = match circuit.op(node) {
            Op::Binary(Binary::Equal, tested, Node::ZERO)
                if circuit.sort(tested) != Sort::Truth =>
            {
                tested
            }
            Op::Binary(Binary::Div | Binary::MassDiv | Binary::MassShare, _, divisor) => divisor,
            _ => continue,
        };
        if !circuit.is_constant(must_not_vanish) {
            let inside = interior(circuit, must_not_vanish);
            let form = fraction(circuit, inside, fuel).filter(|form| !form.scale.is_zero())?;
            // A polynomial whose Bernstein coefficients have one sign is 0 only on the boundary.
            for factor in form.factors.keys() {
                is_positive(factor, ranges, 0, fuel)?;
            }
            is_interior_only = true;
        }
    }
    let inside = interior(circuit, value);
    let form = fraction(circuit, inside, fuel)?;
    let numerator = form.expanded(1, fuel)?;
    let denominator = form.expanded(-1, fuel)?;
    let rises = |param: usize| {
        let gain = numerator.derivative(param).mul(&denominator, fuel)?;
        let slope =
            gain.add(&numerator.mul(&denominator.derivative(param), fuel)?.scaled(&(-1).into()));
        Some((param, is_positive(&slope, ranges, DEPTH, fuel)? != (form.scale < Rational::ZERO)))
    };
    Some(Monotonicity {
        rises: params.into_iter().map(rises).collect::<Option<Vec<_>>>()?,
        inside: is_interior_only.then(|| ranges.clone()),
    })
}

/// True if `poly` is nowhere negative on the ranges, false if it is nowhere positive, and `None` if
/// neither is shown.
fn is_positive(poly: &Poly, ranges: &Cell, depth: u32, fuel: &mut Fuel) -> Option<bool> {
    let sides: Vec<Interval> = poly.variables().into_iter().map(|param| ranges[param]).collect();
    if sides.iter().all(|side| side.size() < f64::INFINITY) {
        // A side that does not occur may be unbounded.
        let finite = |side: &Interval| {
            if side.size() < f64::INFINITY { *side } else { Interval::exact(0.0) }
        };
        return Enclosed::new(poly)?.is_positive_on_parts(
            &ranges.iter().map(finite).collect::<Vec<_>>(),
            depth,
            fuel,
        )?;
    }
    let mut signs = poly.terms().iter().map(|term| term.1 > 0.into());
    let first = signs.next()?;
    (sides.iter().all(|side| side.low >= 0.0) && signs.all(|sign| sign == first)).then_some(first)
}
