//! Numbers for people to read.

/// The fewest digits that give exactly this float.
pub fn exact(number: f64) -> String {
    if number == 0.0 || (1e-4..1e9).contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

pub fn rounded(number: f64, digits: usize) -> f64 {
    format!("{number:.*e}", digits - 1).parse().unwrap_or(number)
}

/// To so many digits that say something: near 1, those after the run of nines.
pub fn telling(number: f64, digits: usize) -> f64 {
    let nines = -(1.0 - number).abs().log10();
    rounded(number, (digits + nines.clamp(0.0, 15.0) as usize).min(15))
}

pub fn short(number: f64) -> String {
    if number.is_nan() { "no answer".into() } else { exact(telling(number, 4)) }
}
