//! Makes nodes of any sort, with constants folded and identities applied. The typed builders share this.

use pmc_base::scalar::Scalar;

use super::{Binary, Circuit, Handle, Mass, Node, Op, Sort, Truth, Unary};

impl Circuit {
    /// Returns a node for `a op b`. Operands that commute are sorted, constants first, so that
    /// equal expressions share a node and constant factors merge.
    pub(super) fn binary(&mut self, op: Binary, a: Node, b: Node) -> Node {
        use Binary::*;
        match op {
            Less | LessOrEqual | Equal => return self.comparison(op, a, b).0,
            And | Or => return self.junction(op, self.typed(a), self.typed(b)).0,
            MassAdd | MassMul | MassDiv | MassShare => {
                debug_assert!([a, b].iter().all(|&operand| Mass::checked(self, operand).is_some()));
            }
            _ => {}
        }
        let commutes = matches!(op, Add | Mul | MassAdd | MassMul);
        let rank = |node: Node| (!self.is_constant(node), node);
        let (a, b) = if commutes && rank(b) < rank(a) { (b, a) } else { (a, b) };
        match (op, a, b) {
            (Add | MassAdd, Node::ZERO, x) | (Mul | MassMul, Node::ONE, x) => return x,
            (Sub, x, Node::ZERO) | (Div | MassDiv | MassShare, x, Node::ONE) => return x,
            (MassMul | MassDiv | MassShare, Node::ZERO, _) => return Node::ZERO,
            (Min | Max, x, y) if x == y => return x,
            (MassShare, x, y) if x == y => return Node::ONE,
            _ => {}
        }
        match (op, self.value(a), self.value(b)) {
            (MassAdd | MassMul | MassDiv | MassShare, Some(x), Some(y)) => {
                let mass = x.apply(op, y).within_bits(self.exact_bits);
                self.constant(mass).0
            }
            (_, Some(x), Some(y)) => self.constant(x.apply(op, y).shortened()).0,
            (Mul, Some(_), None) if a == Node::ZERO && self.is_finite_where_valid(b) => Node::ZERO,
            (Div | MassDiv | MassShare, None, Some(y))
                if y.is_finite() && self.float.is_normal(1.0 / y.to_f64()) =>
            {
                let inverse = self.constant(Scalar::ONE.apply(Div, y)).0;
                self.binary(if op == Div { Mul } else { MassMul }, inverse, a)
            }
            (Mul | MassMul, Some(_), None) => match self.op(b) {
                Op::Binary(inner, factor, x) if inner == op && self.is_constant(factor) => {
                    let factor = self.binary(op, a, factor);
                    self.binary(op, factor, x)
                }
                _ => self.intern(Op::Binary(op, a, b)),
            },
            (MassMul, ..) if self.sort(a) == Sort::Truth && self.sort(b) == Sort::Truth => {
                self.and(Truth(a), Truth(b)).0
            }
            _ => self.intern(Op::Binary(op, a, b)),
        }
    }

    /// Whether a number is a polynomial in the parameters, and so finite: `0 * number` is then 0. A
    /// quotient or an expected reward need not be finite.
    fn is_finite_where_valid(&self, number: Node) -> bool {
        let is_polynomial = |&node: &Node| match self.op(node) {
            Op::Param(_) | Op::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..) => true,
            _ => self.value(node).is_some_and(Scalar::is_finite),
        };
        self.cone(&[number]).iter().all(is_polynomial)
    }

    pub(super) fn unary(&mut self, op: Unary, x: Node) -> Node {
        match (op, self.value(x)) {
            (Unary::Not, _) => self.not(self.typed(x)).0,
            (_, Some(value)) => self.constant(value.unary(op)).0,
            (_, None) => self.intern(Op::Unary(op, x)),
        }
    }

    /// Returns a `Select` or a `BoundarySelect`, or just one branch if the test cannot matter.
    pub(super) fn choose(
        &mut self,
        op: fn(Node, Node, Node) -> Op,
        test: Node,
        then: Node,
        otherwise: Node,
    ) -> Node {
        match test {
            Node::ZERO => otherwise,
            _ if test == Node::ONE || then == otherwise => then,
            _ => self.intern(op(test, then, otherwise)),
        }
    }

    /// Joins the nodes pairwise, which keeps dependency chains and rounding errors short.
    pub(super) fn balanced(&mut self, op: Binary, nodes: &[impl Handle]) -> Node {
        match nodes {
            [] => Truth::of(matches!(op, Binary::Mul | Binary::MassMul | Binary::And)).0,
            [only] => only.node(),
            _ => {
                let (left, right) = nodes.split_at(nodes.len() / 2);
                let left = self.balanced(op, left);
                let right = self.balanced(op, right);
                self.binary(op, left, right)
            }
        }
    }

    /// Adds numbers (`Add`) or masses (`MassAdd`). Constants are summed first, and equal terms
    /// become one product. If the fingerprint shows the sum to be constant, that constant is
    /// returned.
    pub(super) fn collected(&mut self, add: Binary, terms: &[impl Handle]) -> Node {
        if let [only] = terms {
            return only.node();
        }
        let multiply = if add == Binary::MassAdd { Binary::MassMul } else { Binary::Mul };
        let mut sorted = terms.to_vec();
        sorted.sort_unstable();
        let mut constant = Scalar::ZERO;
        let mut rest = Vec::new();
        for run in sorted.chunk_by(|a, b| a == b) {
            let count = Scalar::from(run.len() as i64);
            match self.value(run[0]) {
                Some(value) => {
                    constant = constant
                        .apply(add, &value.apply(multiply, &count))
                        .within_bits(self.exact_bits)
                }
                None => {
                    let count = self.constant(count).0;
                    rest.push(self.binary(multiply, count, run[0].node()));
                }
            }
        }
        let constant = self.constant(constant).0;
        let rest = self.balanced(add, &rest);
        let sum = self.binary(add, constant, rest);
        if self.is_constant(sum) { sum } else { self.as_constant(sum).map_or(sum, Handle::node) }
    }

    /// A whole power by squaring, with `Mul` or `MassMul`. Powers of one base share their steps.
    pub(super) fn whole_power(&mut self, multiply: Binary, base: Node, exponent: u64) -> Node {
        match exponent {
            0 => Node::ONE,
            1 => base,
            _ => {
                let low = self.whole_power(multiply, base, exponent / 2);
                let high = if exponent < 8 {
                    self.whole_power(multiply, base, exponent.div_ceil(2))
                } else if exponent % 2 == 1 {
                    self.binary(multiply, low, base)
                } else {
                    low
                };
                self.binary(multiply, low, high)
            }
        }
    }
}
