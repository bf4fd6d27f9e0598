//! What the conditions of a valid point say about the values of nodes.

use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Handle, Mass, Node, Number, Op};

impl Circuit {
    /// Records that every valid point has `low <= number <= high`.
    pub fn assume(&mut self, number: Number, low: &Scalar, high: &Scalar) {
        if let Op::Param(index) = self.op(number) {
            let range = &mut self.ranges[index as usize];
            range.low = range.low.max(self.float.literal(low).low);
            range.high = range.high.min(self.float.literal(high).high);
        }
        if low.to_f64() >= 0.0 {
            self.assume_not_negative(number);
        }
    }

    pub fn assume_not_negative(&mut self, number: Number) {
        self.not_negative.insert(number.0);
    }

    /// Whether the assumptions and its operations show that a number is at least 0 at every valid
    /// point.
    pub fn is_not_negative(&self, number: Node) -> bool {
        match self.op(number) {
            _ if self.not_negative.contains(&number) => true,
            Op::Constant(index) => self.constants[index as usize].interval().low >= 0.0,
            Op::Binary(Binary::Add | Binary::Mul | Binary::Div, a, b) => {
                self.is_not_negative(a) && (a == b || self.is_not_negative(b))
            }
            _ => false,
        }
    }

    /// Records a range that the user has declared, for the sake of costs.
    pub fn declare(&mut self, param: usize, low: &Scalar, high: &Scalar) {
        self.declared[param] =
            Interval { low: self.float.literal(low).low, high: self.float.literal(high).high };
    }

    pub fn has_declared_ranges(&self) -> bool {
        self.declared.iter().any(|&range| range != Interval::UNKNOWN)
    }

    /// The values of a parameter at valid points within its declared range. `None` if it has no
    /// declared range, or if that interval is empty or unbounded.
    pub fn declared_side(&self, param: usize) -> Option<Interval> {
        let declared = *self.declared.get(param).filter(|&&range| range != Interval::UNKNOWN)?;
        Some(self.ranges[param].within(declared))
            .filter(|side| side.low <= side.high && side.size().is_finite())
    }

    /// A point in the middle of the ranges, for a guess. It need not be valid.
    pub fn typical_point(&self) -> Vec<f64> {
        let typical = |(param, range): (usize, &Interval)| match self.declared_side(param) {
            Some(side) => side.middle(),
            // Several small probabilities can share a row.
            None => 0.2_f64.min(range.high).max(range.low),
        };
        self.ranges.iter().enumerate().map(typical).collect()
    }

    /// What is known of a parameter at every valid point.
    pub fn range_of_param(&self, param: usize) -> Interval {
        self.ranges[param]
    }

    /// Encloses a number over the ranges of the parameters.
    pub fn range(&self, number: impl Handle) -> Interval {
        self.range_over(number.node(), |param| self.ranges.get(param).copied())
    }

    /// Encloses a number over the valid points within the declared ranges.
    pub fn declared_range(&self, number: impl Handle) -> Interval {
        self.range_over(number.node(), |param| {
            Some(self.ranges.get(param)?.within(self.declared[param]))
        })
    }

    fn range_over(
        &self,
        number: Node,
        param_range: impl Fn(usize) -> Option<Interval>,
    ) -> Interval {
        let is_result = |node| matches!(self.op(node), Op::ToNumber { .. });
        let mut ranges: FxHashMap<Node, Interval> = FxHashMap::default();
        for node in self.cone_until(&[number], is_result) {
            let range = match self.op(node) {
                Op::Constant(index) => self.constants[index as usize].interval(),
                Op::Param(index) => param_range(index as usize).unwrap_or(Interval::UNKNOWN),
                Op::Unary(op, x) => op.apply(ranges[&x]),
                Op::Binary(op, a, b) => op.apply(ranges[&a], ranges[&b]),
                Op::Select(test, a, b) => ranges[&test].select(ranges[&a], ranges[&b]),
                Op::ToMass(x) => ranges[&x].to_mass(0.0),
                _ => Interval::UNKNOWN,
            };
            ranges.insert(node, range);
        }
        ranges[&number]
    }

    /// Whether a mass is at most 1 at every valid point, going by the ranges of the parameters.
    pub fn is_at_most_one(&self, mass: Mass) -> bool {
        matches!(self.op(mass), Op::ToMass(number) if self.range(number).high <= 1.0)
    }
}
