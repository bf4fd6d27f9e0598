//! Numbers for people to read.

/// The fewest digits that give exactly this float.
pub fn exact(number: f64) -> String {
    if number == 0.0 || (1e-4..1e9).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// Rounds to `digits` significant digits.
pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// Rounds to `digits` informative digits. Near 1, those are the digits after the leading nines or
/// zeros.
pub fn rounded_informative(number: f64, digits: usize) -> f64 {
    let nines = -(1.0 - number).abs().log10();
    rounded(number, (digits + nines.clamp(0.0, 15.0) as usize).min(15))
}

/// A number with four informative digits, or words for NaN.
pub fn short(number: f64) -> String {
    if number.is_nan() { "no answer".into() } else { exact(rounded_informative(number, 4)) }
}
