//! The signs of polynomials on a box, from their Bernstein coefficients, which enclose them there (Garloff).

use std::collections::BTreeSet;
use std::rc::Rc;

use pmc_base::scalar::{Rational, Scalar};
use pmc_runtime::number::interval::Interval;

use super::factor::Kronecker;
use super::gcd::gcd;
use super::{Fraction, Fuel, Poly};

/// The most coefficients of a dense polynomial, zeros included.
const MAX_COEFFICIENTS: usize = 20_000;

/// Enough fuel to find a repeated factor. Any other factor that matters is found by a gcd.
const MAX_FACTORING: u64 = 20_000;

/// A box, as one interval, or *side*, for each variable.
pub type Cell = Vec<Interval>;

/// A dense polynomial whose coefficients are intervals, indexed by their packed exponents.
pub struct Enclosed {
    packing: Kronecker,
    coefficients: Vec<Interval>,
}

/// Cuts a cell in two, along the one of `sides` that is longest relative to `whole`. Returns `None`
/// if that side is too narrow to cut.
pub fn halves(
    cell: &Cell,
    whole: &Cell,
    sides: impl IntoIterator<Item = usize>,
) -> Option<[Cell; 2]> {
    let share =
        |side: usize| (cell[side].high - cell[side].low) / (whole[side].high - whole[side].low);
    let side = sides
        .into_iter()
        .filter(|&side| share(side) > 0.0)
        .max_by(|&a, &b| share(a).total_cmp(&share(b)))?;
    let mut halves = [cell.clone(), cell.clone()];
    let middle = cell[side].middle();
    (halves[0][side].high, halves[1][side].low) = (middle, middle);
    (cell[side].low < middle && middle < cell[side].high).then_some(halves)
}

impl Enclosed {
    /// Encloses the coefficients, or returns `None` if there are more than `MAX_COEFFICIENTS`.
    pub fn new(poly: &Poly) -> Option<Self> {
        let variables = poly.variables().last().map_or(0, |last| last + 1);
        let packing = Kronecker {
            bases: (0..variables).map(|variable| poly.degree(variable) as usize + 1).collect(),
        };
        let mut coefficients =
            vec![Interval::exact(0.0); packing.size().filter(|&size| size <= MAX_COEFFICIENTS)?];
        for (monomial, coefficient) in poly.terms() {
            coefficients[packing.pack(monomial)] =
                Scalar::Exact(Rational::from(coefficient.clone())).interval();
        }
        Some(Self { packing, coefficients })
    }

    /// The variables that occur.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        (0..self.packing.bases.len()).filter(|&variable| self.packing.bases[variable] > 1)
    }

    /// The sign on a cell: true if the polynomial is nowhere negative, and false if it is nowhere
    /// positive. The inner `None` means that neither is shown, and the outer one that the fuel ran
    /// out.
    pub fn is_positive(&self, cell: &Cell, fuel: &mut Fuel) -> Option<Option<bool>> {
        let mut coefficients = self.coefficients.clone();
        let mut stride = 1;
        for (&base, side) in self.packing.bases.iter().zip(cell) {
            fuel.spend(coefficients.len() * base / 2 + 1)?;
            for first in (0..coefficients.len()).filter(|place| place / stride % base == 0) {
                let mut line: Vec<Interval> =
                    (0..base).map(|power| coefficients[first + power * stride]).collect();
                to_bernstein(&mut line, *side);
                for (power, coefficient) in line.into_iter().enumerate() {
                    coefficients[first + power * stride] = coefficient;
                }
            }
            stride *= base;
        }
        let Interval { low, high } = coefficients.into_iter().fold(Interval::EMPTY, Interval::hull);
        Some((low >= 0.0 || high <= 0.0).then_some(low >= 0.0))
    }

    /// Like `is_positive`, but a cell with no clear sign is halved, at most `depth` times on any
    /// path.
    pub fn is_positive_on_parts(
        &self,
        whole: &Cell,
        depth: u32,
        fuel: &mut Fuel,
    ) -> Option<Option<bool>> {
        let mut pending = vec![(whole.clone(), 0)];
        let mut common_sign = None;
        while let Some((cell, level)) = pending.pop() {
            match (
                self.is_positive(&cell, fuel)?,
                halves(&cell, whole, self.variables()).filter(|_| level < depth),
            ) {
                (Some(sign), _) if *common_sign.get_or_insert(sign) == sign => {}
                (None, Some(halves)) => pending.extend(halves.map(|half| (half, level + 1))),
                _ => return Some(None),
            }
        }
        Some(common_sign)
    }
}

/// Converts coefficients from the powers of x to the Bernstein basis of a side. Each keeps the
/// positive binomial factor of its basis polynomial, so only its sign is meaningful.
fn to_bernstein(line: &mut [Interval], side: Interval) {
    let [low, high] = [side.low, side.high].map(Interval::exact);
    // Horner's rule on x = low·u + high·v and 1 = u + v, in homogeneous polynomials of u and v.
    let mut result = Vec::<Interval>::new();
    let mut one = vec![Interval::exact(1.0)];
    let times = |factors: &[Interval], [u, v]: [Interval; 2]| -> Vec<Interval> {
        let at = |place: Option<usize>| {
            place.and_then(|place| factors.get(place)).copied().unwrap_or(Interval::exact(0.0))
        };
        (0..=factors.len())
            .map(|place| at(Some(place)).mul(u).add(at(place.checked_sub(1)).mul(v)))
            .collect()
    };
    for coefficient in line.iter().rev() {
        result = times(&result, [low, high]);
        for (sum, unit) in result.iter_mut().zip(&one) {
            *sum = sum.add(unit.mul(*coefficient));
        }
        one = times(&one, [Interval::exact(1.0); 2]);
    }
    line.copy_from_slice(&result);
}

/// Polynomials without a common factor, of which each of `polys` is a product of powers.
pub fn coprime_basis(polys: BTreeSet<Rc<Poly>>, fuel: &mut Fuel) -> Option<Vec<Poly>> {
    let factors = polys.iter().flat_map(|poly| {
        fuel.within(MAX_FACTORING, |fuel| Fraction::from(&**poly).factored(fuel))
            .factors
            .into_keys()
    });
    let mut pending: Vec<Poly> = factors.map(Rc::unwrap_or_clone).collect();
    let mut basis: Vec<Poly> = Vec::new();
    'next: while let Some(poly) = pending.pop() {
        if poly.is_constant() || basis.contains(&poly) {
            continue;
        }
        for place in 0..basis.len() {
            let common = gcd(&poly, &basis[place], fuel)?;
            if !common.is_constant() {
                pending.extend([
                    poly.div(&common, fuel)?,
                    basis.swap_remove(place).div(&common, fuel)?,
                    common,
                ]);
                continue 'next;
            }
        }
        basis.push(poly);
    }
    Some(basis)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sign_is_shown_only_where_it_holds() {
        // (4x - 1)² + y is above 0 for y > 0, yet its Bernstein coefficients on the whole cell are not.
        let fuel = &mut Fuel(1_000_000);
        let line = Poly::variable(0).scaled(&4.into()).add(&Poly::constant(-1));
        let poly = Enclosed::new(&line.mul(&line, fuel).unwrap().add(&Poly::variable(1))).unwrap();
        let cell = |low: f64| vec![Interval { low: 0.0, high: 1.0 }, Interval { low, high: 1.0 }];
        assert_eq!(poly.is_positive(&cell(0.01), fuel), Some(None));
        assert_eq!(poly.is_positive_on_parts(&cell(0.01), 20, fuel), Some(Some(true)));
        assert_eq!(poly.is_positive_on_parts(&cell(-1e-4), 20, fuel), Some(None));
        assert_eq!(
            Enclosed::new(&line)
                .unwrap()
                .is_positive(&vec![Interval { low: 0.0, high: 0.25 }], fuel),
            Some(Some(false))
        );
    }
}
