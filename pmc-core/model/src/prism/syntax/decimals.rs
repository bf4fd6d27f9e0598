//! Reads decimal numbers as exact fractions, within the limit on digits.

use num_bigint::BigInt;
use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Rational;

/// All the numbers of a text together may have this many times the digits that one number may have.
const LONGEST_NUMBERS: u64 = 5_000;

pub struct Decimals {
    /// The most digits that one number may have. An exponent of n counts as n digits.
    limit: u64,
    /// The digits of all the numbers read so far.
    digits: u64,
}

impl Decimals {
    pub fn new(limits: Limits) -> Self {
        Self { limit: u64::from(limits.digits).min(1 << 30), digits: 0 }
    }

    /// The exact value of `text`, which must be a well-formed number such as `1.5e-3`.
    pub fn read(&mut self, text: &str, span: Span) -> Result<Rational> {
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = exponent.parse().unwrap_or(i32::MAX);
        let limit = self.limit;
        let length = u64::from(exponent.unsigned_abs()).max(mantissa.len() as u64);
        self.digits += if length <= limit { length } else { 0 };
        if length > limit || self.digits > LONGEST_NUMBERS * limit.max(10_000) {
            let message = if length > limit {
                format!("this number has more than the limit of {limit} digits")
            } else {
                format!(
                    "the numbers up to here are too long together, for the limit of {limit} digits"
                )
            };
            return Err(Diagnostic::new(span, message)
                .help(help!["round, or raise the limit with ", Flag::MaxDigits]));
        }
        let digits: BigInt = format!("{whole}{fraction}").parse().expect("the text has digits");
        let shift = exponent - fraction.len() as i32;
        let scale = |power: i32| BigInt::from(10).pow(power.max(0).unsigned_abs());
        Ok(Rational::new(digits * scale(shift), scale(-shift)))
    }
}
