//! Masses: turning weights into them, and them back into numbers.

use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Margin, Node, Op, Sort};
use crate::runtime::interval::Interval;
use crate::runtime::number::Number;
use crate::scalar::Scalar;

impl Circuit {
    pub fn sum(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Sum, a, b)
    }

    pub fn product(&mut self, a: Node, b: Node) -> Node {
        self.binary(Binary::Product, a, b)
    }

    /// Records that every valid point has `low <= number <= high`.
    pub fn assume(&mut self, number: Node, low: &Scalar, high: &Scalar) {
        if let Op::Param(index) = self.op(number) {
            let range = &mut self.ranges[index as usize];
            range.low = range.low.max(self.float.literal(low).low);
            range.high = range.high.min(self.float.literal(high).high);
        }
        if low.to_f64() >= 0.0 {
            self.assume_not_negative(number);
        }
    }

    pub fn assume_not_negative(&mut self, number: Node) {
        self.not_negative.insert(number);
    }

    pub fn is_not_negative(&self, number: Node) -> bool {
        match self.op(number) {
            _ if self.not_negative.contains(&number) => true,
            Op::Constant(index) => self.constants[index as usize].interval().low >= 0.0,
            Op::Binary(Binary::Plus | Binary::Times | Binary::Over, a, b) => {
                self.is_not_negative(a) && (a == b || self.is_not_negative(b))
            }
            _ => false,
        }
    }

    /// The mass of a number that is not negative at any valid point.
    pub fn mass(&mut self, number: Node) -> Node {
        if let Some(&known) = self.masses.get(&number) {
            return known;
        }
        let mass = match self.op(number) {
            Op::Constant(index) => {
                self.constant(self.constants[index as usize].apply(Binary::Greatest, &Scalar::ZERO))
            }
            _ if self.sort(number) != Sort::Number => number,
            Op::Binary(op @ (Binary::Plus | Binary::Times | Binary::Over), a, b)
                if self.is_not_negative(a) && self.is_not_negative(b) =>
            {
                let (a, b) = (self.mass(a), self.mass(b));
                let op = match op {
                    Binary::Plus => Binary::Sum,
                    Binary::Times => Binary::Product,
                    _ => Binary::Ratio,
                };
                self.binary(op, a, b)
            }
            _ => self.intern(Op::Enter(number)),
        };
        self.masses.insert(number, mass);
        mass
    }

    /// The number of a mass. `error` is a bound on its relative error, if one is known that may
    /// be tighter than what follows from its operations.
    pub fn number(&mut self, mass: Node, error: f64, is_probability: bool) -> Node {
        if self.is_constant(mass) {
            return if is_probability { self.binary(Binary::Least, mass, Node::ONE) } else { mass };
        }
        let margin = Margin::new(error.min(self.error(mass)));
        self.intern(Op::Leave { mass, margin, is_probability })
    }

    /// What is known of a parameter at every valid point.
    pub fn range_of_param(&self, param: usize) -> Interval {
        self.ranges[param]
    }

    /// Encloses a number over the ranges of the parameters.
    pub fn range(&self, number: Node) -> Interval {
        let is_result = |node| matches!(self.op(node), Op::Leave { .. });
        let mut ranges: FxHashMap<Node, Interval> = FxHashMap::default();
        for node in self.cone_until(&[number], is_result) {
            let range = match self.op(node) {
                Op::Constant(index) => self.constants[index as usize].interval(),
                Op::Param(index) => {
                    self.ranges.get(index as usize).copied().unwrap_or(Interval::UNKNOWN)
                }
                Op::Unary(op, x) => op.apply(ranges[&x]),
                Op::Binary(op, a, b) => op.apply(ranges[&a], ranges[&b]),
                Op::Select(test, a, b) => ranges[&test].select(ranges[&a], ranges[&b]),
                Op::Enter(x) => ranges[&x].enter(0.0),
                _ => Interval::UNKNOWN,
            };
            ranges.insert(node, range);
        }
        ranges[&number]
    }

    /// Whether a mass is at most 1 at every valid point, going by the ranges of the parameters.
    pub fn is_at_most_one(&self, mass: Node) -> bool {
        matches!(self.op(mass), Op::Enter(number) if self.range(number).high <= 1.0)
    }

    /// The relative distance from a bound within which a verdict on `truth` can be TooClose, if no
    /// weight cancels and nothing underflows.
    pub fn verdict_margin(&self, truth: Node) -> f64 {
        let margin = |node: Node| {
            if let Op::Leave { margin, .. } = self.op(node) { margin.get().into() } else { 0.0 }
        };
        let widest: f64 = self.cone(&[truth]).into_iter().map(margin).fold(0.0, f64::max);
        let accuracy = self
            .calls_of(&[truth])
            .iter()
            .filter_map(|(_, call)| call.kernel.timing())
            .map(|timing| 2.0 * timing.accuracy)
            .sum::<f64>();
        accuracy + 2.0 * widest + 10.0 * self.float.rounding()
    }
}
