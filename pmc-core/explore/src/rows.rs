//! Tells a row of probabilities whose decimals are rounded from one with a mistake.
//!
//! A row that does not add up to 1 is scaled so that it does. That is right for three times 0.33333, but
//! it would hide a forgotten branch or a wrong complement.

use pmc_base::diagnostic::Diagnostic;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Node, Number, Op};

use crate::Branching;

/// No row may be further from 1, however short its decimals are. That is the tolerance of PRISM.
const MAX_DISTANCE: f64 = 1e-5;
/// A decimal with more places than this counts as exact.
const MAX_PLACES: usize = 40;
/// Decimals with so many significant digits come from a program that has computed in doubles.
const DIGITS_OF_DOUBLE: usize = 15;
/// The absolute error allowed for a decimal that was computed in doubles.
const ERROR_OF_DOUBLE: f64 = 1e-15;
/// Values of a parameter at which a total is tried. None is a fraction that a model would single out.
const SAMPLES: [f64; 3] = [0.013_717, 0.314_159, 0.731_933];

/// The digits of a number from 0 to 1, as it is written without trailing zeros.
#[derive(Clone, Copy)]
struct Decimal {
    places: usize,
    significant: usize,
}

impl Decimal {
    /// Counts the digits of `value`. Returns `None` for a whole number, and for a fraction such as
    /// 1/3.
    fn of(value: &Scalar) -> Option<Self> {
        let text = value.exact()?.to_decimal(MAX_PLACES as _)?;
        let (_, fraction) = text.split_once('.')?;
        Some(Self { places: fraction.len(), significant: fraction.trim_start_matches('0').len() })
    }
}

/// Whether rounding the decimals in `weights` can put their total so far from 1. They are taken to be
/// rounded to as many places, or to as many significant digits, as the longest of them has.
pub fn rounding_explains(circuit: &Circuit, weights: &[Number], distance: f64) -> bool {
    let constants = weights.iter().flat_map(|&weight| circuit.cone(&[weight]));
    let decimals: Vec<_> = constants.filter_map(|node| Decimal::of(circuit.value(node)?)).collect();
    let places = decimals.iter().map(|decimal| decimal.places).max().unwrap_or(0);
    let significant = decimals.iter().map(|decimal| decimal.significant).max().unwrap_or(0);
    let error = |decimal: &Decimal| {
        let last_place = places.min(decimal.places - decimal.significant + significant);
        let computed = if significant >= DIGITS_OF_DOUBLE { ERROR_OF_DOUBLE } else { 0.0 };
        0.5 * 10_f64.powi(-(last_place as i32)) + computed
    };
    // A distance of exactly the sum would need every weight to be a tie.
    weights.len() > 1
        && distance <= MAX_DISTANCE
        && distance < 0.999 * decimals.iter().map(error).sum::<f64>()
}

/// The parameter of a row whose `total` is 1 at only a few values of it, as `0.5 + 0.5 + p` is.
pub fn pinned_param(circuit: &Circuit, weights: &[Number], total: Number) -> Option<usize> {
    let &[param] = &circuit.params_of(&[total])[..] else { return None };
    // Any other function can be 1 on a whole interval.
    let is_rational = |node: Node| {
        matches!(
            circuit.op(node),
            Op::Constant(_)
                | Op::Param(_)
                | Op::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..)
        )
    };
    let tape = circuit.tape(&[total]);
    let is_off = |&sample: &f64| {
        let distance = (tape.run(&vec![sample; circuit.param_count()])[0] - 1.0).abs();
        distance > ERROR_OF_DOUBLE * weights.len() as f64
            && !rounding_explains(circuit, weights, distance)
    };
    (circuit.cone(&[total]).into_iter().all(is_rational) && SAMPLES.iter().all(is_off))
        .then_some(param)
}

/// A warning for each command with a row such as `a : ... + 1-b : ...`, which is valid only where a = b.
pub fn wrong_complements(
    circuit: &Circuit,
    branchings: &[Branching],
    names: &[String],
) -> Vec<Diagnostic> {
    let warning = |branching: &Branching| {
        let is_complement =
            |weight: Number| matches!(circuit.op(weight), Op::Binary(Binary::Sub, ..));
        let &(span, complement) =
            branching.branches.iter().find(|branch| is_complement(branch.1))?;
        let others: Vec<_> = branching
            .branches
            .iter()
            .map(|branch| branch.1)
            .filter(|&weight| weight != complement)
            .collect();
        let [in_complement, in_others] =
            [&[complement][..], &others].map(|weights| circuit.params_of(weights));
        (!in_others.is_empty() && in_complement != in_others).then(|| {
            let weights: Vec<_> = branching.branches.iter().map(|&(_, weight)| weight).collect();
            let tied = circuit.params_of(&weights);
            let tied = tied
                .iter()
                .map(|&param| format!("`{}`", names[param]))
                .collect::<Vec<_>>()
                .join(" and ");
            *Diagnostic::new(
                span,
                format!("this is not the rest of its row, so the row ties {tied} together"),
            )
            .help("check the names in it; a point at which the row does not add up to 1 is invalid")
        })
    };
    let unbalanced =
        branchings.iter().filter(|branching| !branching.is_delay && !branching.adds_up);
    let mut warnings: Vec<_> = unbalanced.filter_map(warning).collect();
    warnings.sort_by_key(|warning| warning.span.start);
    warnings.dedup_by_key(|warning| warning.span);
    warnings
}
