//! The weights that plain floats may get wrong, such as `1-x-y`, `p*q` or `pow(0.5, floor(t/49))`.
//!
//! The error bound of a result assumes that each weight has its nominal error (see `facts`), and is
//! 0 only if its edge is absent. That is so for a parameter and for `1-p`, and where a bound on the
//! absolute error of each operation shows it for the ranges of the parameters. Any other weight is
//! *delicate*.
//!
//! A delicate weight is computed with a running bound on its error, as a `Rounded`. It is accepted
//! within 1,024 times its nominal error (16 times in `f32`). The bound of a result is linear in the
//! errors of the weights, so it grows by at most that factor. A weight that is not accepted is
//! computed again, as an exact sum or as a `Precise`, and is NaN if that fails too. Both types are
//! in `runtime::number`.

use pmc_base::scalar::Float;
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Handle, Node, Op, Sort};

impl Circuit {
    pub fn is_delicate(&self, node: Node) -> bool {
        self.delicate.contains(&node)
    }

    /// The factor by which a delicate weight may exceed its nominal `error`. With a smaller factor,
    /// weights as ordinary as 0.01 would take the slow path.
    pub fn delicate_error_factor(&self) -> f64 {
        if self.float == Float::F32 { 16.0 } else { 1_024.0 }
    }

    /// The relative error that plain floats allow a delicate weight.
    pub fn tolerance(&self, weight: impl Handle) -> f64 {
        self.delicate_error_factor() * self.error(weight).max(2.0 * self.float.rounding())
    }

    /// The terms of a weight that is the rest of a row, such as `1-x-y`: a sum of parameters and of at least one
    /// constant, all of which floats hold exactly. Each comes with whether it is subtracted.
    /// Returns `None` for a weight of any other form.
    pub fn terms_of_rest(&self, weight: Node) -> Option<Vec<(Node, bool)>> {
        const MAX_TERMS: usize = 4_096;
        let Op::ToMass(sum) = self.op(weight) else { return None };
        let mut terms = Vec::new();
        let mut pending = vec![(sum, false)];
        while let Some((node, is_negated)) = pending.pop() {
            match self.op(node) {
                Op::Binary(op @ (Binary::Add | Binary::Sub), a, b) => {
                    pending.extend([(b, is_negated != (op == Binary::Sub)), (a, is_negated)]);
                }
                _ if self.is_float(node) && terms.len() < MAX_TERMS => {
                    terms.push((node, is_negated))
                }
                _ => return None,
            }
        }
        terms.iter().any(|&(term, _)| self.is_constant(term)).then_some(terms)
    }

    /// Records `weight`, the mass of `number`, if it is delicate. Only a function of the parameters
    /// alone can be: not one of a solver's result or of an extra argument.
    pub(super) fn note_if_delicate(&mut self, weight: Node, number: Node) {
        let is_foreign = |node: Node| match self.op(node) {
            Op::Param(index) => index as usize >= self.param_count(),
            Op::ToNumber { .. } => true,
            _ => self.sort(node) == Sort::Mass,
        };
        let cone = self.cone_until(&[number], is_foreign);
        let has_only_params = !cone.iter().copied().any(is_foreign);
        if has_only_params && !self.is_rounded_once(number) && !self.keeps_digits(&cone, weight) {
            self.delicate.insert(weight);
        }
    }

    /// Whether a number is an exact float, or the sum or difference of two exact floats of which
    /// one is a constant, such as `1-p`.
    fn is_rounded_once(&self, number: Node) -> bool {
        match self.op(number) {
            Op::Binary(_, a, b) => {
                self.is_sum_of_floats(number) && (self.is_constant(a) || self.is_constant(b))
            }
            _ => self.is_float(number),
        }
    }

    /// Whether a number is a parameter, or a constant that a float holds exactly.
    pub(super) fn is_float(&self, number: Node) -> bool {
        match self.value(number) {
            Some(constant) => self.float.literal(constant).is_exact(),
            None => matches!(self.op(number), Op::Param(_)),
        }
    }

    pub(super) fn is_sum_of_floats(&self, number: Node) -> bool {
        matches!(self.op(number), Op::Binary(Binary::Add | Binary::Sub, a, b) if self.is_float(a) && self.is_float(b))
    }

    /// Whether the last node of `cone` is within the `error` of `weight` at every valid point, going by a
    /// bound on the absolute error of each node.
    fn keeps_digits(&self, cone: &[Node], weight: Node) -> bool {
        let mut known = FxHashMap::<Node, (Interval, f64)>::default();
        let mut last = (Interval::UNKNOWN, f64::INFINITY);
        for &node in cone {
            last = match self.op(node) {
                Op::Param(index) => (self.range_of_param(index as usize), 0.0),
                Op::Constant(index) => {
                    let literal = self.float.literal(&self.constants[index as usize]);
                    (Interval { low: literal.low, high: literal.high }, literal.high - literal.low)
                }
                Op::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Div), a, b) => {
                    self.after_rounding(op, known[&a], known[&b])
                }
                _ => return false,
            };
            known.insert(node, last);
        }
        let (range, error) = last;
        error < self.error(weight) * range.low
    }

    /// The range of an operation's result and a bound on its absolute error, given the same two for
    /// each operand.
    fn after_rounding(
        &self,
        op: Binary,
        (a, error_a): (Interval, f64),
        (b, error_b): (Interval, f64),
    ) -> (Interval, f64) {
        let range = op.apply(a, b);
        let inherited = match op {
            Binary::Mul => error_a * (b.size() + error_b) + error_b * a.size(),
            Binary::Div => (error_a + error_b * range.size()) / (b.low - error_b).max(0.0),
            _ => error_a + error_b,
        };
        let fits = range.size() < self.float.largest();
        let rounding = if fits { self.float.rounding() * range.size() } else { f64::INFINITY };
        (range, inherited + rounding + self.float.least_normal())
    }
}
