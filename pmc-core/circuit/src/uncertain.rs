//! How far the unknown constants of a circuit can move a result, as nodes of the same circuit.
//!
//! On a chain that is cut off, a result is its value plus an unknown part of what was lost. Plain floats
//! take that part as 0. These nodes let them see where it could change an inner formula.

use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Node, Op, Sort, Truth, Unary};

/// A constant whose enclosure has at most this relative width is only rounded, as an irrational one is.
const MAX_KNOWN_WIDTH: f64 = 1e-14;

/// The least and the greatest value of a node. For a truth, these say whether it surely holds, and
/// whether it may hold.
type Bounds = [Node; 2];

impl Circuit {
    /// For each truth, whether the unknown constants leave it open. The results of solvers count as known.
    pub fn are_open(&mut self, truths: &[Truth]) -> Vec<Truth> {
        let bounds = self.bounds_of_all(truths);
        let is_open = |ends: Bounds| match ends.map(Truth) {
            [surely, possibly] if surely == possibly => Truth::FALSE,
            [surely, possibly] => self.select_truth(surely, Truth::FALSE, possibly),
        };
        bounds.into_iter().map(is_open).collect()
    }

    /// For each truth, whether it holds whatever the unknown constants are.
    pub(super) fn surely(&mut self, truths: &[Truth]) -> Vec<Truth> {
        self.bounds_of_all(truths).into_iter().map(|[surely, _]| Truth(surely)).collect()
    }

    /// Whether a node is a constant that no one float stands for, such as what lies beyond a cut.
    pub(super) fn is_unknown(&self, node: Node) -> bool {
        self.value(node).is_some_and(|value| {
            let Interval { low, high } = value.interval();
            value.is_inexact() && high - low > MAX_KNOWN_WIDTH * low.abs().min(high.abs())
        })
    }

    /// For each truth, its bounds over all values of the unknown constants.
    fn bounds_of_all(&mut self, truths: &[Truth]) -> Vec<Bounds> {
        let is_known = |circuit: &Self, node: Node| {
            !circuit.is_inexact(node)
                || (circuit.is_constant(node) && !circuit.is_unknown(node))
                || circuit.sort(node) == Sort::Mass
                || matches!(circuit.op(node), Op::ToNumber { .. } | Op::BoundarySelect(..))
        };
        let mut bounds = FxHashMap::<Node, Bounds>::default();
        for node in self.cone_until(truths, |node| is_known(self, node)) {
            let ends = if is_known(self, node) { [node; 2] } else { self.bounds_of(node, &bounds) };
            bounds.insert(node, ends);
        }
        truths.iter().map(|truth| bounds[&truth.0]).collect()
    }

    /// The bounds of a node from the `known` bounds of its operands, by interval arithmetic.
    fn bounds_of(&mut self, node: Node, known: &FxHashMap<Node, Bounds>) -> Bounds {
        use Binary::*;
        let mut is_moved = self.is_constant(node);
        self.for_operands(node, |operand| is_moved |= known[&operand][0] != known[&operand][1]);
        match self.op(node) {
            _ if !is_moved => [node; 2],
            Op::Constant(index) => {
                let ends = self.constants[index as usize].interval();
                [ends.low, ends.high].map(|end| self.constant(Scalar::from_float(end)).0)
            }
            Op::Unary(Unary::Not, x) => [1, 0].map(|end| self.unary(Unary::Not, known[&x][end])),
            Op::Unary(rising, x) => known[&x].map(|end| self.unary(rising, end)),
            Op::Binary(op, a, b) => {
                let a = known[&a];
                let b = known[&b];
                match op {
                    Add | MassAdd | Min | Max | And | Or => {
                        [0, 1].map(|end| self.binary(op, a[end], b[end]))
                    }
                    Sub => [0, 1].map(|end| self.binary(op, a[end], b[1 - end])),
                    Less | LessOrEqual => [0, 1].map(|end| self.binary(op, a[1 - end], b[end])),
                    Equal => [0, 1].map(|end| {
                        let sides = [(a, b), (b, a)]
                            .map(|(x, y)| self.binary(LessOrEqual, x[1 - end], y[end]));
                        self.binary(And, sides[0], sides[1])
                    }),
                    Mul | MassMul => self.corners(Mul, a, b),
                    Div | MassDiv | MassShare => {
                        let sides = [(Node::ZERO, b[0]), (b[1], Node::ZERO)]
                            .map(|(x, y)| self.binary(Less, x, y));
                        let is_apart = self.binary(Or, sides[0], sides[1]);
                        let quotients = self.corners(Div, a, b);
                        let unbounded = self.unbounded();
                        [0, 1].map(|end| {
                            self.choose(Op::Select, is_apart, quotients[end], unbounded[end])
                        })
                    }
                }
            }
            Op::Select(test, a, b) => {
                let [surely, possibly] = known[&test];
                let a = known[&a];
                let b = known[&b];
                [(0, Min), (1, Max)].map(|(end, extreme)| {
                    let either = self.binary(extreme, a[end], b[end]);
                    let otherwise = self.choose(Op::Select, possibly, either, b[end]);
                    self.choose(Op::Select, surely, a[end], otherwise)
                })
            }
            _ => self.unbounded(),
        }
    }

    /// The bounds of a product or a quotient: the extremes over the four pairs of ends.
    fn corners(&mut self, op: Binary, a: Bounds, b: Bounds) -> Bounds {
        let corners = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(i, j)| self.binary(op, a[i], b[j]));
        [Binary::Min, Binary::Max].map(|extreme| self.balanced(extreme, &corners))
    }

    fn unbounded(&mut self) -> Bounds {
        [f64::NEG_INFINITY, f64::INFINITY].map(|end| self.constant(Scalar::from_float(end)).0)
    }
}
