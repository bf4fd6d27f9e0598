//! Reverse-mode differentiation, into the same circuit.
//!
//! A derivative has a sign and no error bound, so masses enter it as plain nodes.

use std::collections::BTreeMap;

use pmc_base::scalar::Relation;
use pmc_base::scalar::Scalar;
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Mass, Node, Number, Op, Sort, Truth, Unary};

/// The derivatives of a root, as nodes.
#[derive(Debug)]
pub struct Gradient {
    /// The derivative in each parameter. `None` if the root needs a loop, which is differentiated
    /// in forward mode at run time.
    pub derivatives: Option<Vec<Node>>,
    /// A truth under which the usual rules give the derivative. It fails where an edge vanishes, since
    /// the circuit then takes a branch that holds only at that point, and where floats lack the range.
    pub is_regular: Node,
}

/// The parts of a node's adjoint, by the truth under which their branch is taken. In a branch that
/// is not taken, they can be NaN.
type Terms = BTreeMap<Truth, SignedTerms>;

#[derive(Default)]
struct SignedTerms {
    added: Vec<Node>,
    subtracted: Vec<Node>,
}

/// What a node adds to the adjoint of an operand.
struct Contribution {
    operand: Node,
    value: Node,
    is_negated: bool,
    /// A truth under which the node uses the operand.
    when: Truth,
}

impl Circuit {
    pub fn gradient(&mut self, root: Node) -> Gradient {
        let derivatives = self.calls_of(&[root]).is_empty().then(|| self.derivatives(root));
        let mut tests: Vec<Truth> =
            self.range_tests(&[root], &|_| false).into_iter().map(Truth).collect();
        let cone = self.cone(&[root]);
        // Where an edge is 0 or 1, choices tie that differ just beside it.
        let has_choices = cone.iter().any(|&node| match self.op(node) {
            Op::Call(index) => self.call_at(index).kernel.traits().has_choices,
            Op::Binary(Binary::Min | Binary::Max, ..) => self.sort(node) == Sort::Mass,
            _ => false,
        });
        for node in cone {
            match self.op(node) {
                Op::ToMass(x)
                    if has_choices
                        && self.sort(x) == Sort::Number
                        && !matches!(self.op(x), Op::ToNumber { .. }) =>
                {
                    let is_zero = self.is_zero(Mass(node));
                    tests.push(self.not(is_zero));
                }
                Op::Param(index) if has_choices => {
                    let Interval { low, high } = self.range_of_param(index as usize);
                    for end in [low, high].into_iter().filter(|end| end.is_finite()) {
                        let end = self.constant(Scalar::from_float(end));
                        tests.push(self.relate(Relation::NotEqual, Number(node), end));
                    }
                }
                Op::Binary(Binary::Equal, _, Node::ZERO) => tests.push(self.not(Truth(node))),
                // Where there is no value, reverse mode would find a derivative of 0.
                Op::Select(test, _, none)
                    if derivatives.is_some() && self.value(none).is_some_and(Scalar::is_nan) =>
                {
                    tests.push(Truth(test))
                }
                _ => {}
            }
        }
        Gradient { derivatives, is_regular: self.balanced(Binary::And, &tests) }
    }

    /// The derivative of `root` in each parameter. This adds at most four operations for each
    /// operation of `root`.
    fn derivatives(&mut self, root: Node) -> Vec<Node> {
        let mut adjoints = FxHashMap::<Node, Terms>::default();
        adjoints.entry(root).or_default().entry(Truth::TRUE).or_default().added.push(Node::ONE);
        let mut derivatives = vec![Node::ZERO; self.ranges.len()];
        for node in self.cone(&[root]).into_iter().rev() {
            let is_flat = self.is_constant(node) || self.sort(node) == Sort::Truth;
            let Some(terms) = adjoints.remove(&node).filter(|_| !is_flat) else { continue };
            let (adjoint, is_negated, is_used) = self.add_up(terms);
            if let Op::Param(index) = self.op(node) {
                let signed = if is_negated {
                    self.binary(Binary::Sub, Node::ZERO, adjoint)
                } else {
                    adjoint
                };
                derivatives[index as usize] =
                    self.choose(Op::Select, is_used.0, signed, Node::ZERO);
            }
            for term in self.pull_back(node, adjoint) {
                let when = self.and(is_used, term.when);
                let sides = adjoints.entry(term.operand).or_default().entry(when).or_default();
                if term.is_negated == is_negated {
                    sides.added.push(term.value);
                } else {
                    sides.subtracted.push(term.value);
                }
            }
        }
        derivatives
    }

    /// Sums the terms of an adjoint. Returns the sum, whether it stands for its negation, and the
    /// truth under which the node is used at all. The sign is carried along, since applying it
    /// would cost an operation.
    fn add_up(&mut self, terms: Terms) -> (Node, bool, Truth) {
        let is_used = terms.keys().fold(Truth::FALSE, |any, &when| self.or(any, when));
        let mut sides = [Vec::new(), Vec::new()];
        for (when, SignedTerms { added, subtracted }) in terms {
            for (side, terms) in sides.iter_mut().zip([added, subtracted]) {
                let sum = self.balanced(Binary::Add, &terms);
                side.push(if when == is_used {
                    sum
                } else {
                    self.choose(Op::Select, when.0, sum, Node::ZERO)
                });
            }
        }
        match sides.map(|terms| self.balanced(Binary::Add, &terms)) {
            [Node::ZERO, subtracted] => (subtracted, true, is_used),
            [added, subtracted] => (self.binary(Binary::Sub, added, subtracted), false, is_used),
        }
    }

    /// The chain rule for one node: what its adjoint contributes to the adjoint of each operand.
    fn pull_back(&mut self, node: Node, adjoint: Node) -> Vec<Contribution> {
        use Binary::*;
        let term =
            |operand, value| Contribution { operand, value, is_negated: false, when: Truth::TRUE };
        let either = |circuit: &mut Self, test: Truth, a: Node, b: Node| {
            vec![
                Contribution { when: test, ..term(a, adjoint) },
                Contribution { when: circuit.not(test), ..term(b, adjoint) },
            ]
        };
        match self.op(node) {
            Op::ToMass(x) | Op::ToNumber { mass: x, .. } | Op::BoundarySelect(_, _, x) => {
                vec![term(x, adjoint)]
            }
            Op::Binary(op @ (Add | MassAdd | Sub), a, b) => {
                vec![term(a, adjoint), Contribution { is_negated: op == Sub, ..term(b, adjoint) }]
            }
            Op::Binary(Mul | MassMul, a, b) => {
                vec![term(a, self.binary(Mul, adjoint, b)), term(b, self.binary(Mul, adjoint, a))]
            }
            Op::Binary(Div | MassDiv | MassShare, a, b) => {
                let scaled = self.binary(Div, adjoint, b);
                vec![
                    term(a, scaled),
                    Contribution { is_negated: true, ..term(b, self.binary(Mul, scaled, node)) },
                ]
            }
            Op::Binary(Min | Max, a, b) => {
                let is_first = self.comparison(Equal, node, a);
                either(self, is_first, a, b)
            }
            Op::Select(test, a, b) => either(self, Truth(test), a, b),
            Op::Unary(Unary::Ln, x) => vec![term(x, self.binary(Div, adjoint, x))],
            Op::Unary(Unary::Exp, x) => vec![term(x, self.binary(Mul, adjoint, node))],
            _ => Vec::new(),
        }
    }
}
