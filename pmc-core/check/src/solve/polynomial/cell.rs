//! A box within the declared ranges, and the scaling of its axes to the interval from -1 to 1.

use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::MAX_AXES;
use pmc_circuit::{Circuit, Node};

use super::failure::Failure;
use super::series::{Series, expanded};

/// A box within the declared ranges, which gets a polynomial of its own.
#[derive(Clone)]
pub struct RangeCell {
    /// The low and the high end of each axis.
    pub sides: Vec<[f64; 2]>,
}

impl RangeCell {
    /// The centre and the scale of each axis, as floats that keep `(point - centre) * scale` within -1 and 1.
    pub fn frame(&self, float: Float) -> Vec<[f64; 2]> {
        let of_side = |&[low, high]: &[f64; 2]| {
            let centre = float.literal(&Scalar::from_float(0.5 * low + 0.5 * high)).value;
            // The margin covers the rounding here, and that of scaling a point at run time.
            let radius = (centre - low).max(high - centre) * (1.0 + 8.0 * float.rounding());
            [
                centre,
                if low == high {
                    0.0
                } else {
                    float.literal(&Scalar::from_float(1.0 / radius)).low
                },
            ]
        };
        self.sides.iter().map(of_side).collect()
    }

    /// The axis that is longest relative to the size of its ends.
    pub fn widest(&self) -> usize {
        let width = |axis: usize| {
            let [low, high] = self.sides[axis];
            (high - low) / (low.abs() + high.abs()).max(f64::MIN_POSITIVE)
        };
        (0..self.sides.len()).max_by(|&a, &b| width(a).total_cmp(&width(b))).unwrap_or(0)
    }

    /// Expands `nodes` as Chebyshev series on this cell. `params` has the parameter of each axis, in ascending order.
    pub fn expanded(
        &self,
        circuit: &Circuit,
        params: &[usize],
        nodes: &[Node],
    ) -> Result<Vec<Series>, Failure> {
        let frame = self.frame(circuit.float);
        expanded(circuit, nodes, |param| {
            let axis = params.partition_point(|&other| other < param);
            let [centre, scale] = frame[axis];
            let orders = std::array::from_fn(|other| u8::from(other == axis));
            let mut series = Series::constant(centre);
            if scale > 0.0 {
                series.terms.push((orders, 1.0 / scale));
                // This covers the rounding of `1.0 / scale`.
                series.remainder = f64::EPSILON / scale;
            }
            series
        })
    }
}

/// The cell that spans the declared ranges of `params`.
pub fn ranges(circuit: &Circuit, params: &[usize]) -> Result<RangeCell, Failure> {
    let side = |&param: &usize| circuit.declared_side(param).map(|range| [range.low, range.high]);
    let sides: Option<Vec<_>> = params.iter().map(side).collect();
    let sides = sides.filter(|sides| (1..=MAX_AXES).contains(&sides.len()));
    sides.map(|sides| RangeCell { sides }).ok_or(Failure::NoRanges)
}
