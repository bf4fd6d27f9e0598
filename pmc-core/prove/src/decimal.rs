//! Floats as they are printed. A user reads `0.1` as a tenth, so that is the point that must be checked.

use num_bigint::BigInt;
use pmc_base::scalar::Scalar;
use pmc_circuit::Binary;

/// Every decimal of so many digits has a float of its own, which prints as that decimal.
pub const MAX_DIGITS: usize = 15;

/// The exact value of the shortest decimal that gives this float. None unless it is finite.
pub fn decimal(number: f64) -> Option<Scalar> {
    let text = format!("{number:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = Scalar::from(format!("{whole}{fraction}").parse::<i64>().ok()?);
    let exponent = exponent.parse::<i32>().ok()? - fraction.len() as i32;
    let scale = Scalar::Exact(BigInt::from(10).pow(exponent.unsigned_abs()).into());
    Some(digits.apply(if exponent < 0 { Binary::Div } else { Binary::Mul }, &scale))
}

/// Rounds to a number of significant decimal digits.
pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// A float that prints as `end`, or else as a decimal just above or below it.
pub fn inward(end: &Scalar, upward: bool) -> f64 {
    let nearest = end.to_f64();
    if decimal(nearest).as_ref() == Some(end) {
        return nearest;
    }
    // The step is larger than what rounding to `MAX_DIGITS` can take back.
    let step = nearest.abs() * 10_f64.powi(1 - MAX_DIGITS as i32);
    rounded(if upward { nearest + step } else { nearest - step }, MAX_DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_stands_for_its_shortest_decimal() {
        assert_eq!(decimal(0.1), Some(Scalar::fraction(1, 10)));
        assert_eq!(decimal(-1250.0), Some((-1250).into()));
        assert_eq!(decimal(f64::NAN), None);
        let third = Scalar::fraction(1, 3);
        let [above, below] = [true, false].map(|upward| decimal(inward(&third, upward)).unwrap());
        assert!(above.compare(&third).unwrap().is_gt() && below.compare(&third).unwrap().is_lt());
    }
}
