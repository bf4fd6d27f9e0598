//! Recovers a rational function, in lowest terms, from its values modulo primes.
//!
//! Each variable becomes a multiple of a power of one variable t (Kronecker), and a rational
//! function of t is fitted modulo each prime. The Chinese remainder theorem joins those images, and
//! rational reconstruction gives integer coefficients. A candidate is accepted once it agrees with
//! the program at a fresh point, modulo a fresh prime.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use pmc_base::parallel::both;
use pmc_base::scalar::modular::Field;

use super::dense::Ring;
use super::factor::Kronecker;
use super::{FieldOp, FieldProgram, Fraction, Fuel, Monomial, Poly};

/// How many points are evaluated together, which spreads the cost of a division.
const LANES: usize = 32;
/// How many modular operations count as one unit of work.
const MODULAR_PER_UNIT: usize = 128;
const MAX_PRIMES: usize = 40;
/// The seed of the first value of t. It differs from each variable's seed, and the value is far
/// from the poles at 0 and 1.
const FIRST_POINT: u64 = 1 << 40;

/// The coefficients of a numerator (0) and a denominator (1).
type Coefficients<T> = BTreeMap<(usize, Monomial), T>;

/// The function of a program. Returns `None` if its dense form has more than `max_terms` terms, or
/// if the fuel or the primes run out.
pub fn interpolate(program: &FieldProgram, max_terms: usize, fuel: &mut Fuel) -> Option<Fraction> {
    let mut degrees: Vec<[u32; 2]> = Vec::new();
    let mut packing = Kronecker { bases: Vec::new() };
    for variable in 0..program.variables {
        let variable_degrees = degrees_in(program, variable, max_terms / packing.size()?, fuel)?;
        packing.bases.push(variable_degrees[0].max(variable_degrees[1]) as usize + 1);
        degrees.push(variable_degrees);
    }
    packing.size().filter(|&size| size <= max_terms)?;
    let packed = |side: usize| {
        packing.pack(&Monomial::new(degrees.iter().map(|degrees| degrees[side]).collect()))
    };
    let points = packed(0) + packed(1) + 4;

    let mut residues = Coefficients::<BigInt>::new();
    let mut modulus = BigInt::one();
    let mut candidate: Option<[Poly; 2]> = None;
    for field in program.field.descending().take(MAX_PRIMES) {
        if let Some([above, below]) =
            candidate.filter(|candidate| agrees(program, candidate, field))
        {
            return Fraction::from(&above).mul(&Fraction::from(&below).recip()?);
        }
        let image = image(program, &packing, points, field, fuel)?;
        let inverse = field.inverse(field.of_integer(&modulus));
        for key in image.keys() {
            residues.entry(key.clone()).or_default();
        }
        for (key, residue) in &mut residues {
            let gap = field.sub(image.get(key).copied().unwrap_or(0), field.of_integer(residue));
            *residue += &modulus * field.lift(field.mul(gap, inverse));
        }
        modulus *= field.prime;
        candidate = reconstruct(&residues, &modulus);
    }
    None
}

/// The degrees of the numerator and the denominator in one variable.
fn degrees_in(
    program: &FieldProgram,
    variable: usize,
    max_degree: usize,
    fuel: &mut Fuel,
) -> Option<[u32; 2]> {
    let field = program.field;
    let start = field.scatter(FIRST_POINT);
    let mut values = Vec::new();
    while values.len() < 2 * max_degree + 3 {
        let more = values.len()..(2 * values.len()).max(LANES);
        spend(fuel, program, more.len(), more.end)?;
        let coordinate = |point: usize, v| {
            if v == variable {
                field.add(start, field.of(point as u64))
            } else {
                field.scatter(v as u64)
            }
        };
        values.extend(evaluate(program, field, more, coordinate));
        if let Some(sides) = Ring(field).fit(start, values.clone()) {
            return Some(sides.map(|side| side.len().saturating_sub(1) as u32));
        }
    }
    None
}

/// Pays for evaluating the program at `evaluated` points, and for a fit through `fitted` points.
fn spend(fuel: &mut Fuel, program: &FieldProgram, evaluated: usize, fitted: usize) -> Option<()> {
    fuel.spend((program.steps.len() * evaluated + 3 * fitted * fitted) / MODULAR_PER_UNIT)
}

/// The coefficients modulo one prime, scaled so that the denominator's last is 1.
fn image(
    program: &FieldProgram,
    packing: &Kronecker,
    points: usize,
    field: Field,
    fuel: &mut Fuel,
) -> Option<Coefficients<u64>> {
    spend(fuel, program, points, points)?;
    // Each variable is a random multiple of a power of t, so the only common factor can be one of t.
    let start = field.scatter(FIRST_POINT);
    let coordinate = |point: usize, variable: usize| {
        let stride = packing.pack(&Monomial::default().with(variable, 1));
        field.mul(
            field.scatter(variable as u64),
            field.pow(field.add(start, field.of(point as u64)), stride as u64),
        )
    };
    let middle = (points / 2).next_multiple_of(LANES).min(points);
    let values = |part| evaluate(program, field, part, coordinate);
    let (first, second) =
        both(program.steps.len() * points, || values(0..middle), || values(middle..points));
    let sides = Ring(field).fit(start, [first, second].concat())?;
    let inverses: Vec<u64> = (0..program.variables)
        .map(|variable| field.inverse(field.scatter(variable as u64)))
        .collect();
    let unpacked = |shift: usize| {
        let mut image = Coefficients::new();
        for (side, dense) in sides.iter().enumerate() {
            for (packed, &scaled) in dense.iter().enumerate().filter(|term| *term.1 != 0) {
                let monomial = packing.unpack(packed + shift);
                image.insert(
                    (side, monomial.clone()),
                    field.mul(scaled, Ring(field).monomial(&monomial, |v| inverses[v])),
                );
            }
        }
        image
    };
    // The fit has cancelled a power of t. Only the right one gives the value off the curve.
    let value = evaluate(program, field, 0..1, |_, v| witness(field, v))[0];
    let terms = sides.concat().len();
    let is_right = |image: &Coefficients<u64>| {
        let term = |((side, monomial), &coefficient): (&(usize, Monomial), &u64)| {
            let term =
                field.mul(coefficient, Ring(field).monomial(monomial, |v| witness(field, v)));
            if *side == 0 { term } else { field.neg(field.mul(term, value)) }
        };
        image.iter().map(term).fold(0, |sum, term| field.add(sum, term)) == 0
    };
    let shifts =
        (0..=points.saturating_sub(terms) / 2).map_while(|shift| fuel.spend(terms).map(|()| shift));
    let mut image = shifts.map(unpacked).find(is_right)?;
    let inverse = field.inverse(*image.last_key_value()?.1);
    for value in image.values_mut() {
        *value = field.mul(*value, inverse);
    }
    Some(image)
}

/// The values of the program at some points. `coordinate(point, variable)` gives their coordinates.
fn evaluate(
    program: &FieldProgram,
    field: Field,
    points: std::ops::Range<usize>,
    coordinate: impl Fn(usize, usize) -> u64,
) -> Vec<u64> {
    let constant = |step: &FieldOp| {
        [if let FieldOp::Constant(value) = step { field.of_rational(value) } else { 0 }; LANES]
    };
    let mut values: Vec<[u64; LANES]> = program.steps.iter().map(constant).collect();
    let mut results = Vec::new();
    for first in points.clone().step_by(LANES) {
        let mut inverted = (usize::MAX, [0; LANES]);
        for (index, step) in program.steps.iter().enumerate() {
            values[index] = match *step {
                FieldOp::Constant(_) => continue,
                FieldOp::Variable(variable) => {
                    std::array::from_fn(|lane| coordinate(first + lane, variable))
                }
                FieldOp::Add(a, b) => lanewise(&values[a], &values[b], |a, b| field.add(a, b)),
                FieldOp::Sub(a, b) => lanewise(&values[a], &values[b], |a, b| field.sub(a, b)),
                FieldOp::Mul(a, b) => lanewise(&values[a], &values[b], |a, b| field.mul(a, b)),
                FieldOp::Div(a, b) => {
                    if inverted.0 != b {
                        inverted = (b, values[b]);
                        field.invert_all(&mut inverted.1);
                    }
                    lanewise(&values[a], &inverted.1, |a, b| field.mul(a, b))
                }
            };
        }
        results.extend(values.last().into_iter().flatten());
    }
    results.truncate(points.len());
    results
}

#[inline]
fn lanewise(a: &[u64; LANES], b: &[u64; LANES], op: impl Fn(u64, u64) -> u64) -> [u64; LANES] {
    std::array::from_fn(|lane| op(a[lane], b[lane]))
}

/// One coordinate of the point at which fits are checked, which has no part in any fit.
fn witness(field: Field, variable: usize) -> u64 {
    field.scatter(FIRST_POINT + 1 + variable as u64)
}

/// Tests a candidate modulo a prime that had no part in finding it.
fn agrees(program: &FieldProgram, candidate: &[Poly; 2], field: Field) -> bool {
    let value = evaluate(program, field, 0..1, |_, variable| witness(field, variable))[0];
    let [above, below] = candidate.each_ref().map(|side| {
        side.terms().iter().fold(0, |sum, (monomial, coefficient)| {
            let term = Ring(field).monomial(monomial, |variable| witness(field, variable));
            field.add(sum, field.mul(field.of_integer(coefficient), term))
        })
    });
    below != 0 && field.mul(value, below) == above
}

/// Integer polynomials from their scaled residues, if the modulus is large enough to tell.
fn reconstruct(residues: &Coefficients<BigInt>, modulus: &BigInt) -> Option<[Poly; 2]> {
    let half: BigInt = modulus / 2;
    let centred =
        |residue: &BigInt, scale: &BigInt| (residue * scale + &half).mod_floor(modulus) - &half;
    let is_small = |bits: u64| bits + 24 < modulus.bits();
    let mut scale = BigInt::one();
    for residue in residues.values() {
        let value = centred(residue, &scale);
        if !is_small(value.bits()) {
            // Euclid's algorithm passes every fraction that the residue may stand for.
            let mut before = (modulus.clone(), BigInt::zero());
            let mut now = (value.abs(), BigInt::one());
            while !is_small(now.0.bits() + now.1.bits()) {
                let (quotient, remainder) = (!now.0.is_zero()).then(|| before.0.div_rem(&now.0))?;
                let next = (remainder, &before.1 - quotient * &now.1);
                before = std::mem::replace(&mut now, next);
            }
            scale = Some(scale * now.1.abs()).filter(|scale| is_small(scale.bits()))?;
        }
    }
    Some([0, 1].map(|side| {
        let terms = residues.iter().filter(|(key, _)| key.0 == side);
        terms.map(|(key, residue)| (key.1.clone(), centred(residue, &scale))).collect()
    }))
}
