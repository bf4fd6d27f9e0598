//! The box of parameter values that the user has declared, and its cells.
//!
//! An end such as 0.1 is not a float. Cells round it outward, and the region also keeps it exactly.

use std::cmp::Ordering;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Node, Op};
use pmc_explore::Condition;
use pmc_plan::Plan;
use pmc_runtime::number::interval::Interval;

use super::decimal::{decimal, inward};

/// A side that reaches 0 is not cut below this share of its range. Others run out of floats.
const NARROWEST: f64 = 1e-30;
/// A side whose ends differ by more than this factor is cut at their geometric mean.
const WIDE_RATIO: f64 = 16.0;

/// A box, as one interval, or *side*, for each parameter of the plan.
pub type Cell = Vec<Interval>;

/// The declared ranges, narrowed by the model's limits on single parameters.
pub struct Region<'a> {
    /// The cell that covers all of the ranges.
    pub whole: Cell,
    /// The parameters that have a range and no value.
    pub ranged: Vec<usize>,
    /// The conditions that involve a parameter of the search, other than plain limits on one
    /// parameter.
    pub conditions: Vec<&'a Condition>,
    /// The least and the greatest float whose decimal is within each range.
    pub inner: Vec<[f64; 2]>,
    /// The exact ends of each range.
    ends: Vec<[Scalar; 2]>,
}

/// Whether a side has a float inside it.
pub fn is_open(side: Interval) -> bool {
    side.low < side.middle() && side.middle() < side.high
}

impl<'a> Region<'a> {
    /// The region for a search on `roots`. It is an error, reported at `span`, if a parameter that
    /// matters has no range.
    pub fn new(plan: &'a Plan, roots: &[Node], span: Span) -> Result<Self> {
        let circuit = &plan.circuit;
        let mut is_used: Vec<bool> = plan.extents.iter().map(Option::is_some).collect();
        for param in circuit.params_of(roots) {
            is_used[param] = true;
        }
        let involved: Vec<Vec<usize>> = plan
            .conditions
            .iter()
            .map(|condition| circuit.params_of(&[condition.number]))
            .collect();
        // A condition ties its parameters together.
        while let Some(tied) =
            involved.iter().find(|params| params.iter().any(|&i| is_used[i] != is_used[params[0]]))
        {
            for &param in tied {
                is_used[param] = true;
            }
        }
        let lacks_range = |&param: &usize| is_used[param] && plan.extents[param].is_none();
        let missing: Vec<&String> =
            (0..is_used.len()).filter(lacks_range).map(|i| &plan.params[i]).collect();
        if let Some(&first) = missing.first() {
            let message =
                format!("this needs a range for {}", pmc_base::diagnostic::list(&missing));
            return Err(Diagnostic::new(span, message)
                .help(help!["give each one, as in ", Flag::Range.range(first, ["0.0", "0.2"])]));
        }

        let mut ends: Vec<[Scalar; 2]> = plan
            .extents
            .iter()
            .map(|ends| ends.clone().unwrap_or([Scalar::ZERO, Scalar::ZERO]))
            .collect();
        let mut conditions = Vec::new();
        for (condition, params) in plan.conditions.iter().zip(&involved) {
            match circuit.op(condition.number) {
                _ if !params.iter().any(|&param| is_used[param]) => {}
                Op::Param(param) => narrow(&mut ends[param as usize], condition)
                    .ok_or_else(|| no_valid_point(plan, Some(condition), span))?,
                _ => conditions.push(condition),
            }
        }
        let whole: Cell =
            ends.iter().map(|[low, high]| low.interval().hull(high.interval())).collect();
        if let Some(param) = whole.iter().position(|side| !(side.high - side.low).is_finite()) {
            let message = format!("the range of `{}` is too wide for a float", plan.params[param]);
            return Err(Diagnostic::new(span, message).help("give it ends of an ordinary size"));
        }
        let is_ranged = |&param: &usize| is_used[param] && plan.param_specs[param].value.is_none();
        Ok(Self {
            whole,
            ranged: (0..ends.len()).filter(is_ranged).collect(),
            conditions,
            inner: ends
                .iter()
                .map(|[low, high]| [inward(low, true), inward(high, false)])
                .collect(),
            ends,
        })
    }

    /// The width of a side, as a share of its range.
    pub fn share(&self, cell: &[Interval], param: usize) -> f64 {
        let width = |side: Interval| side.high - side.low;
        width(cell[param]) / width(self.whole[param])
    }

    /// Where a side is cut in two. None if it is too narrow.
    pub fn cut(&self, cell: &[Interval], param: usize) -> Option<f64> {
        let side = cell[param];
        let [low, high] = &self.ends[param];
        let is_wide = side.low > 0.0 && side.high > WIDE_RATIO * side.low;
        let cut = if is_wide { side.low.sqrt() * side.high.sqrt() } else { side.middle() };
        let is_inside =
            side.low.max(low.interval().high) < cut && cut < side.high.min(high.interval().low);
        (is_inside && is_open(side) && (side.low > 0.0 || self.share(cell, param) > NARROWEST))
            .then_some(cut)
    }

    pub fn halves(&self, cell: &[Interval], param: usize) -> Option<[Cell; 2]> {
        let cut = self.cut(cell, param)?;
        let mut halves = [cell.to_vec(), cell.to_vec()];
        (halves[0][param].high, halves[1][param].low) = (cut, cut);
        Some(halves)
    }

    /// The upper or the lower end of a side, as a side.
    pub fn end(&self, side: Interval, param: usize, is_upper: bool) -> Interval {
        let end = |side: Interval| if is_upper { side.high } else { side.low };
        if end(side) == end(self.whole[param]) {
            let [low, high] = &self.ends[param];
            if is_upper { high.interval() } else { low.interval() }
        } else {
            Interval::exact(end(side))
        }
    }

    /// The one value that a side stands for, if it has no other.
    pub fn only_value(&self, side: Interval, param: usize) -> Option<Scalar> {
        let [low, high] = &self.ends[param];
        let are_apart = low.interval().high < high.interval().low;
        match [low, high].into_iter().find(|end| end.interval() == side) {
            Some(end) if are_apart || (low == high && !low.is_inexact()) => Some(end.clone()),
            _ if low == high && !self.ranged.contains(&param) => Some(low.clone()),
            _ => (side.low == side.high).then(|| Scalar::from_float(side.low)),
        }
    }

    /// Moves each coordinate to the nearest float that prints as a decimal within its range.
    pub fn clamp(&self, point: &mut [f64]) {
        for (x, &[low, high]) in point.iter_mut().zip(&self.inner) {
            *x = x.max(low).min(high);
        }
    }

    pub fn centre(&self, cell: &[Interval]) -> Vec<f64> {
        let mut point: Vec<f64> = cell.iter().map(|side| side.middle()).collect();
        self.clamp(&mut point);
        point
    }

    /// The exact value of a point's shortest decimals. `None` if that is outside the ranges.
    pub fn as_printed(&self, point: &[f64]) -> Option<Vec<Scalar>> {
        let mut values: Vec<Scalar> = self.ends.iter().map(|ends| ends[0].clone()).collect();
        for &param in &self.ranged {
            let value = decimal(point[param])?;
            let [low, high] = &self.ends[param];
            if low.compare(&value)?.is_gt() || value.compare(high)?.is_gt() {
                return None;
            }
            values[param] = value;
        }
        Some(values)
    }
}

/// Cuts a range to the limits of its parameter. None if nothing is left.
fn narrow([low, high]: &mut [Scalar; 2], condition: &Condition) -> Option<()> {
    if low.compare(&condition.low) == Some(Ordering::Less) {
        *low = condition.low.clone();
    }
    if high.compare(&condition.high) == Some(Ordering::Greater) {
        *high = condition.high.clone();
    }
    (low.compare(high) != Some(Ordering::Greater)).then_some(())
}

/// The error for ranges without a valid point. `broken` is a condition that no point meets, if one
/// is known.
pub fn no_valid_point(plan: &Plan, broken: Option<&Condition>, span: Span) -> Box<Diagnostic> {
    let help = broken.map_or_else(
        || {
            "each point breaks one of the model's conditions; `pmc check` at a point names it"
                .to_owned()
        },
        |condition| {
            format!("a valid point has {}", condition.describe(&plan.circuit, &plan.params))
        },
    );
    Diagnostic::new(
        broken.map_or(span, |condition| condition.span),
        "no point of the ranges is valid",
    )
    .help(help)
}
