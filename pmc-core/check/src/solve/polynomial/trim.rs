//! A proved fit as the blocks of generated code, with no more terms and digits than the accuracy needs.

use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{Orders, Piece};
use pmc_runtime::region::polynomial::BLOCK;
use pmc_runtime::timed::uniformisation::HEADROOM;
use rustc_hash::FxHashMap;

use super::least::least;
use super::{Cell, Fit};

/// Rounding at run time may be as large as the accuracy, or as so many roundings.
const ROUNDINGS: f64 = 2_000.0;

pub enum Flaw {
    /// The error of the fit must come down to this.
    Inaccurate(f64),
    /// The value varies so much that its least is lost in rounding.
    Steep,
}

/// `seen` is the least value at a corner.
pub fn trimmed(
    fit: &Fit,
    cell: &Cell,
    seen: f64,
    accuracy: f64,
    float: Float,
) -> Result<Piece, Flaw> {
    let least = least(&fit.terms, seen) - fit.error();
    (least > 0.0).then_some(()).ok_or(Flaw::Steep)?;
    let allowed = accuracy * least / HEADROOM;
    (fit.error() <= 0.9 * allowed).then_some(()).ok_or(Flaw::Inaccurate(0.7 * allowed))?;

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
    let is_spared = |block: &&(Orders, [f64; BLOCK])| {
        let more = error + size(&block.1);
        (more <= fit.error() + 0.75 * spare).then(|| error = more).is_some()
    };
    let spared = blocks.iter().take_while(is_spared).count();
    blocks.drain(..spared);

    // Without the digits that do not matter, most coefficients fit two bytes.
    let count = blocks.len();
    let mut rounding = 0.0;
    let unit = (0.5 * spare / (BLOCK * count) as f64).log2().floor().exp2();
    for (place, (orders, factors)) in blocks.iter_mut().enumerate() {
        for (lane, factor) in factors.iter_mut().enumerate() {
            let short = (*factor / unit).round() * unit + 0.0;
            error += (short - *factor).abs();
            *factor = float.literal(&Scalar::from_float(short)).value;
            // `docs/theory.md` counts these.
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
    (rounding <= accuracy.max(ROUNDINGS * float.rounding()) * least)
        .then_some(())
        .ok_or(Flaw::Steep)?;
    let error = float.literal(&Scalar::from_float(HEADROOM * (error + rounding))).high;
    let (centre, scale) =
        cell.frame(float).into_iter().map(|[centre, scale]| (centre, scale)).unzip();
    Ok(Piece { centre, scale, error, relative_error: error / least, unit, blocks })
}
