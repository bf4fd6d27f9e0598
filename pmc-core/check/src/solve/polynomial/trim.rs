//! Turns a proved fit into the blocks of generated code, with no more terms and digits than the accuracy needs.
//!
//! Branch and bound gives a lower bound on the series, and so on the value. The accuracy times that bound is the
//! absolute error that is allowed. What the fit has not used of it is spent on dropping the smallest blocks and on
//! rounding the other coefficients, so the total error stays within the accuracy of every value on the cell. The
//! rounding of the evaluation at run time is added to the error that is reported.

use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{Orders, Piece};
use pmc_runtime::region::polynomial::BLOCK;
use pmc_runtime::timed::uniformisation::HEADROOM;
use rustc_hash::FxHashMap;

use super::attempt::Fit;
use super::cell::RangeCell;
use super::least::lower_bound;

/// Rounding at run time may be as large as the accuracy, or as this many unit roundoffs if that is more.
const ROUNDINGS: f64 = 2_000.0;

/// Why a fit cannot be used.
pub enum Flaw {
    /// The error of the fit must come down to the given tolerance.
    Inaccurate(f64),
    /// The value varies so much on the cell that its least value is lost in rounding.
    Steep,
}

/// Shortens a fit as far as the relative `accuracy` allows. `seen` is the least value at a corner of the cell.
pub fn trimmed(
    fit: &Fit,
    cell: &RangeCell,
    seen: f64,
    accuracy: f64,
    float: Float,
) -> Result<Piece, Flaw> {
    let least = lower_bound(&fit.terms, seen) - fit.error();
    let is_positive = least > 0.0;
    if !is_positive {
        return Err(Flaw::Steep);
    }
    let allowed = accuracy * least / HEADROOM;
    let is_accurate = fit.error() <= 0.9 * allowed;
    if !is_accurate {
        return Err(Flaw::Inaccurate(0.7 * allowed));
    }

    let last = cell.sides.len() - 1;
    let mut blocks = FxHashMap::<Orders, [f64; BLOCK]>::default();
    for &(mut orders, factor) in &fit.terms {
        let lane = orders[last] % BLOCK as u8;
        orders[last] -= lane;
        blocks.entry(orders).or_default()[usize::from(lane)] = factor;
    }
    let size = |factors: &[f64; BLOCK]| factors.iter().map(|factor| factor.abs()).sum::<f64>();
    let mut blocks: Vec<_> = blocks.into_iter().collect();
    blocks.sort_by(|a, b| size(&a.1).total_cmp(&size(&b.1)).then(a.0.cmp(&b.0)));
    let spare = allowed - fit.error();
    let mut error = fit.error();
    let mut dropped = 0;
    for (_, factors) in &blocks {
        let error_without = error + size(factors);
        let can_drop = error_without <= fit.error() + 0.75 * spare;
        if !can_drop {
            break;
        }
        error = error_without;
        dropped += 1;
    }
    blocks.drain(..dropped);

    // Without the digits that do not matter, most coefficients fit two bytes.
    let count = blocks.len();
    let mut rounding = 0.0;
    let unit = (0.5 * spare / (BLOCK * count) as f64).log2().floor().exp2();
    for (place, (orders, factors)) in blocks.iter_mut().enumerate() {
        for (lane, factor) in factors.iter_mut().enumerate() {
            let short = (*factor / unit).round() * unit + 0.0;
            error += (short - *factor).abs();
            *factor = float.literal(&Scalar::from_float(short)).value;
            // With unit roundoff u, a scaled parameter is off by 2u at run time and each step of the recurrence by
            // 3u, so a polynomial of order k is off by less than 4k²u. A term counts that for each axis, u for each
            // product, and u for each sum that it goes through. The largest blocks come last, and go through the
            // fewest sums.
            let order =
                |axis: usize| usize::from(orders[axis]) + if axis == last { lane } else { 0 };
            let roundings =
                (0..=last).map(|axis| 4 * order(axis).pow(2) + 1).sum::<usize>() + count - place
                    + 6;
            rounding += roundings as f64 * float.rounding() * factor.abs();
        }
    }
    rounding += (count * BLOCK) as f64 * 2_f64.powi(-float.exponent_range());
    if !float.is_normal(unit) {
        return Err(Flaw::Steep);
    }
    let rounding_is_small = rounding <= accuracy.max(ROUNDINGS * float.rounding()) * least;
    if !rounding_is_small {
        return Err(Flaw::Steep);
    }
    let error = float.literal(&Scalar::from_float(HEADROOM * (error + rounding))).high;
    let (centre, scale) =
        cell.frame(float).into_iter().map(|[centre, scale]| (centre, scale)).unzip();
    Ok(Piece { centre, scale, error, relative_error: error / least, unit, blocks })
}
