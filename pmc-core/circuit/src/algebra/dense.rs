//! Dense polynomials in one variable, modulo a prime.

use pmc_base::scalar::modular::Field;

use super::{Monomial, Poly};

/// Coefficients from the constant up, without leading zeros.
pub type Dense = Vec<u64>;

/// Drops the leading zeros.
pub fn trimmed(mut poly: Dense) -> Dense {
    poly.truncate(poly.iter().rposition(|&c| c != 0).map_or(0, |last| last + 1));
    poly
}

/// The arithmetic of polynomials over a prime field.
#[derive(Clone, Copy)]
pub struct Ring(pub Field);

impl Ring {
    /// The value of a monomial, where `point` gives the value of each variable.
    pub fn monomial(self, monomial: &Monomial, point: impl Fn(usize) -> u64) -> u64 {
        let power =
            |(variable, exponent): (usize, u32)| self.0.pow(point(variable), exponent.into());
        monomial.powers().map(power).fold(self.0.one(), |product, power| self.0.mul(product, power))
    }

    /// `poly` with every other variable set to a pseudo-random value.
    pub fn specialise(self, poly: &Poly, variable: usize) -> Dense {
        let mut dense = vec![0; poly.degree(variable) as usize + 1];
        for (monomial, coefficient) in poly.terms() {
            let others = monomial.powers().filter(|power| power.0 != variable);
            let value = others.fold(self.0.of_integer(coefficient), |value, (other, exponent)| {
                self.0.mul(value, self.0.pow(self.0.scatter(other as u64), exponent.into()))
            });
            let slot = &mut dense[monomial.exponent(variable) as usize];
            *slot = self.0.add(*slot, value);
        }
        trimmed(dense)
    }

    pub fn minus(self, a: &[u64], b: &[u64]) -> Dense {
        let at = |poly: &[u64], power: usize| poly.get(power).copied().unwrap_or(0);
        trimmed(
            (0..a.len().max(b.len())).map(|power| self.0.sub(at(a, power), at(b, power))).collect(),
        )
    }

    pub fn times(self, a: &[u64], b: &[u64]) -> Dense {
        let mut product = vec![0; a.len() + b.len()];
        for (shift, &factor) in a.iter().enumerate() {
            for (slot, &other) in product[shift..].iter_mut().zip(b) {
                *slot = self.0.add(*slot, self.0.mul(factor, other));
            }
        }
        trimmed(product)
    }

    /// The quotient and the remainder. The divisor is not 0.
    pub fn divide(self, dividend: &[u64], divisor: &[u64]) -> (Dense, Dense) {
        let degree = divisor.len() - 1;
        let inverse = self.0.inverse(divisor[degree]);
        let mut rest = dividend.to_vec();
        let mut quotient = vec![0; dividend.len().saturating_sub(degree)];
        for shift in (0..quotient.len()).rev() {
            quotient[shift] = self.0.mul(rest[shift + degree], inverse);
            for (slot, &other) in rest[shift..].iter_mut().zip(divisor) {
                *slot = self.0.sub(*slot, self.0.mul(quotient[shift], other));
            }
        }
        (quotient, trimmed(rest))
    }

    /// The monic greatest common divisor.
    pub fn gcd(self, mut a: Dense, mut b: Dense) -> Dense {
        while !b.is_empty() {
            (b, a) = (self.divide(&a, &b).1, b);
        }
        self.times(&[a.last().map_or(0, |&leading| self.0.inverse(leading))], &a)
    }

    /// `base` to the power `exponent`, modulo the polynomial `modulus`.
    fn power(self, base: &[u64], exponent: u64, modulus: &[u64]) -> Dense {
        let times = |a: &[u64], b: &[u64]| self.divide(&self.times(a, b), modulus).1;
        (0..=exponent.ilog2()).rev().fold(vec![self.0.one()], |power, bit| {
            let square = times(&power, &power);
            if exponent >> bit & 1 == 1 { times(&square, base) } else { square }
        })
    }

    /// The monic irreducible factors, each as often as it divides (Cantor and Zassenhaus).
    pub fn factors(self, poly: &[u64]) -> Vec<Dense> {
        let mut rest = self.gcd(poly.to_vec(), Vec::new());
        let mut factors = Vec::new();
        let x = vec![0, self.0.one()];
        let mut frobenius = x.clone();
        let mut degree = 1;
        while rest.len() > 2 * degree {
            frobenius = self.power(&frobenius, self.0.prime, &rest);
            let mut irreducible = Vec::new();
            let product = self.gcd(rest.clone(), self.minus(&frobenius, &x));
            self.split_evenly(product, degree, &mut 0, &mut irreducible);
            for factor in irreducible {
                loop {
                    let (quotient, remainder) = self.divide(&rest, &factor);
                    if !remainder.is_empty() {
                        break;
                    }
                    rest = quotient;
                    factors.push(factor.clone());
                }
            }
            degree += 1;
        }
        factors.extend((rest.len() > 1).then_some(rest));
        factors
    }

    /// Splits a product of distinct irreducible polynomials that all have the same degree.
    fn split_evenly(self, product: Dense, degree: usize, seed: &mut u64, factors: &mut Vec<Dense>) {
        if product.len() <= degree + 1 {
            return factors.extend((product.len() > 1).then_some(product));
        }
        // The norm of a random element is a square modulo about half of the factors.
        *seed += 1;
        let mut conjugate: Dense =
            (1..product.len() as u64).map(|power| self.0.scatter(*seed << 20 | power)).collect();
        let mut norm = conjugate.clone();
        for _ in 1..degree {
            conjugate = self.power(&conjugate, self.0.prime, &product);
            norm = self.divide(&self.times(&norm, &conjugate), &product).1;
        }
        let sign = self.power(&norm, self.0.prime / 2, &product);
        let part = self.gcd(product.clone(), self.minus(&sign, &[self.0.one()]));
        self.split_evenly(self.divide(&product, &part).0, degree, seed, factors);
        self.split_evenly(part, degree, seed, factors);
    }

    /// The numerator and the denominator of low degree whose quotient takes `values` at `start`,
    /// `start + 1` and so on. Returns `None` unless two more values than the fit needs confirm it.
    pub fn fit(self, start: u64, mut values: Vec<u64>) -> Option<[Dense; 2]> {
        let count = values.len();
        let mut inverses: Vec<u64> = (1..count as u64).map(|gap| self.0.of(gap)).collect();
        self.0.invert_all(&mut inverses);
        for (level, &inverse) in inverses.iter().enumerate() {
            for index in (level + 1..count).rev() {
                values[index] = self.0.mul(self.0.sub(values[index], values[index - 1]), inverse);
            }
        }
        let mut through = Vec::new();
        let mut vanishing = vec![self.0.one()];
        for (index, &difference) in values.iter().enumerate().rev() {
            let root = self.0.add(start, self.0.of(index as u64));
            self.horner_step(&mut through, root, difference);
            self.horner_step(&mut vanishing, root, 0);
        }
        // In Euclid's algorithm, the pair that we seek comes just before a long quotient.
        let mut before = [vanishing, Vec::new()];
        let mut now = [trimmed(through), vec![self.0.one()]];
        while before[0].len() < now[0].len() + 3 {
            if now[0].is_empty() {
                return None;
            }
            let (quotient, remainder) = self.divide(&before[0], &now[0]);
            let next = [remainder, self.minus(&before[1], &self.times(&quotient, &now[1]))];
            before = std::mem::replace(&mut now, next);
        }
        Some(now)
    }

    /// `poly = poly * (x - root) + constant`.
    fn horner_step(self, poly: &mut Dense, root: u64, constant: u64) {
        let mut carry = constant;
        for slot in poly.iter_mut() {
            (*slot, carry) = (self.0.sub(carry, self.0.mul(*slot, root)), *slot);
        }
        poly.push(carry);
    }
}
