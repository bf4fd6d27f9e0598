//! Arithmetic modulo a prime below 2⁶², in Montgomery form.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;

use super::Rational;

/// The integers modulo a prime. Residues are plain `u64`s, meaningful only to the field that made
/// them. Zero is 0.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub prime: u64,
    /// -1/prime modulo 2⁶⁴, for Montgomery reduction.
    negated_inverse: u64,
    /// 2¹²⁸ modulo the prime. Multiplying by it converts an integer to Montgomery form.
    radix_squared: u64,
    /// Selects the sequence that `scatter` draws from.
    salt: u64,
}

impl Field {
    /// A fixed field, for computations whose results are confirmed by exact arithmetic.
    pub const FIRST: Self = Self::new(4_312_769_418_530_196_467);

    const fn new(prime: u64) -> Self {
        let mut inverse = prime;
        let mut round = 0;
        // Newton's iteration doubles the correct bits of the inverse in each round, from 3 to over
        // 64.
        while round < 5 {
            inverse = inverse.wrapping_mul(2_u64.wrapping_sub(prime.wrapping_mul(inverse)));
            round += 1;
        }
        let radix_squared = ((u128::MAX % prime as u128 + 1) % prime as u128) as u64;
        Self { prime, negated_inverse: inverse.wrapping_neg(), radix_squared, salt: 0 }
    }

    /// A field whose prime and pseudo-random points follow from the SHA-256 of `texts`.
    ///
    /// The same input always gets the same field. No input can be written to suit its field, as one
    /// with two constants that differ by a multiple of the prime would be.
    pub fn derived_from<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut hash = hmac_sha256::Hash::new();
        for text in texts {
            hash.update(text);
        }
        let digest = hash.finalize();
        let word = |index: usize| u64::from_le_bytes(digest.as_chunks().0[index]);
        let odd_with_62_bits = word(0) >> 3 | 1 << 61 | 1;
        let start = Self { salt: word(1), ..Self::new(odd_with_62_bits) };
        start.descending().next().expect("there are primes below 2⁶¹")
    }

    /// The fields of this prime and of each smaller one.
    pub fn descending(self) -> impl Iterator<Item = Self> {
        let candidates = (3..=self.prime).rev().step_by(2);
        candidates
            .map(move |odd| Self { salt: self.salt, ..Self::new(odd) })
            .filter(|field| field.is_prime())
    }

    /// Miller and Rabin's test, with bases that decide every 64-bit number.
    fn is_prime(self) -> bool {
        let twos = (self.prime - 1).trailing_zeros();
        [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37].into_iter().all(|base| {
            let start = self.pow(self.of(base), (self.prime - 1) >> twos);
            let squares = std::iter::successors(Some(start), |&x| Some(self.mul(x, x)));
            start == self.one() || squares.take(twos as usize).any(|x| x == self.neg(self.one()))
        })
    }

    pub fn one(self) -> u64 {
        self.mul(1, self.radix_squared)
    }

    /// The residue of an integer, in Montgomery form.
    pub fn of(self, value: u64) -> u64 {
        self.mul(value % self.prime, self.radix_squared)
    }

    pub fn of_integer(self, value: &BigInt) -> u64 {
        self.of(value.mod_floor(&self.prime.into()).to_u64().expect("a residue is below the prime"))
    }

    /// The residue of a fraction, or 0 if the prime divides its denominator.
    pub fn of_rational(self, value: &Rational) -> u64 {
        let (numerator, denominator) = match value.small_parts() {
            Some((n, d)) => (self.of(n.rem_euclid(self.prime as i64) as u64), self.of(d as u64)),
            None => {
                let (n, d) = value.parts();
                (self.of_integer(&n), self.of_integer(&d))
            }
        };
        self.mul(numerator, self.inverse(denominator))
    }

    /// A residue that looks random and depends only on `seed` and the field.
    pub fn scatter(self, seed: u64) -> u64 {
        let mix = |x: u64, by: u64| (x ^ (x >> 31)).wrapping_mul(by);
        let start = (seed ^ self.salt).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.of(mix(mix(mix(start, 0xbf58_476d_1ce4_e5b9), 0x94d0_49bb_1331_11eb), 1))
    }

    /// The integer in `0..prime` that a residue stands for.
    pub fn lift(self, residue: u64) -> u64 {
        self.mul(residue, 1)
    }

    #[inline]
    pub fn add(self, a: u64, b: u64) -> u64 {
        self.reduce(a + b)
    }

    #[inline]
    pub fn sub(self, a: u64, b: u64) -> u64 {
        self.reduce(a + self.prime - b)
    }

    pub fn neg(self, a: u64) -> u64 {
        self.sub(0, a)
    }

    #[inline]
    pub fn mul(self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        let multiple = (product as u64).wrapping_mul(self.negated_inverse);
        self.reduce(((product + u128::from(multiple) * u128::from(self.prime)) >> 64) as u64)
    }

    /// Reduces a value below twice the prime, without a branch.
    #[inline]
    fn reduce(self, value: u64) -> u64 {
        value.min(value.wrapping_sub(self.prime))
    }

    pub fn pow(self, mut base: u64, mut exponent: u64) -> u64 {
        let mut power = self.one();
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        power
    }

    /// The inverse, or 0 for 0.
    pub fn inverse(self, value: u64) -> u64 {
        if value == self.one() { value } else { self.pow(value, self.prime - 2) }
    }

    /// Inverts every value at the cost of one inversion. A single 0 makes them all 0.
    pub fn invert_all(self, values: &mut [u64]) {
        let mut product = self.one();
        let before: Vec<u64> = (values.iter())
            .map(|&value| {
                let next = self.mul(product, value);
                std::mem::replace(&mut product, next)
            })
            .collect();
        let mut inverse = self.inverse(product);
        for (value, before) in values.iter_mut().zip(before).rev() {
            (*value, inverse) = (self.mul(inverse, before), self.mul(inverse, *value));
        }
    }
}
