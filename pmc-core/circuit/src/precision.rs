//! The error of a result in plain floats, and when that calls for twice the digits.
//!
//! Two things can put plain floats far off although each weight is right. The rounding of a step bound
//! grows with its count. And an inner comparison or a `floor` that is very close to call makes the value
//! jump. Where either may have happened, the root is evaluated again as a `runtime::number::precise::Precise`.

use pmc_base::scalar::Relation;
use pmc_runtime::timed::uniformisation::MAX_ROUNDING;
use rustc_hash::FxHashSet;

use super::{Binary, Call, Circuit, Node, Number, Op, Sort, Truth, Unary, nodes};

/// Steps whose rounding could be above this run in twice the digits. That takes some 30 times as long.
const MAX_ERROR_OF_STEPS: f64 = 1e-3;
/// The loops that compute a value have accuracies within this factor of each other.
const MAX_SPREAD: f64 = 16.0;

/// The second evaluation of a guarded root.
#[derive(Clone, Copy, Debug)]
pub struct Refinement {
    /// The truth under which plain floats suffice.
    pub suffices: Node,
    /// The root without its guards, which numbers with an error bound do not need.
    pub bare: Node,
}

impl Circuit {
    /// The second evaluation of a guarded root, or `None` if plain floats always suffice.
    pub fn refinement(&self, root: Node) -> Option<Refinement> {
        self.refinements.get(&root).copied()
    }

    /// Records a refinement for each guarded value that may need one. `bare` has the unguarded
    /// values.
    pub(super) fn refine_values(&mut self, bare: &[Number], guarded: &[Number]) {
        let bare = nodes(bare);
        let suffices = if self.has_long_steps(&bare) {
            Truth::FALSE
        } else {
            self.are_clear(&self.jumps(&bare, &FxHashSet::default()))
        };
        self.refine(&bare, &nodes(guarded), suffices);
    }

    /// Records a refinement for each guarded truth that may need one. `bare` has the unguarded
    /// truths.
    pub(super) fn refine_truths(&mut self, bare: &[Truth], guarded: &[Truth]) {
        let bare = nodes(bare);
        let suffices = if self.has_long_steps(&bare) {
            self.are_clear(&bare)
        } else {
            self.are_clear(&self.jumps(&bare, &self.verdicts(&bare)))
        };
        self.refine(&bare, &nodes(guarded), suffices);
    }

    /// The comparisons that only the outermost connectives use, and whose bounds keep their digits.
    /// They do not count as jumps: within its error of a bound, a verdict may go either way.
    fn verdicts(&self, truths: &[Node]) -> FxHashSet<Node> {
        let is_logic = |node: Node| {
            matches!(
                self.op(node),
                Op::Unary(Unary::Not, _) | Op::Binary(Binary::And | Binary::Or, ..)
            )
        };
        let outermost = self.cone_until(truths, |node| !is_logic(node));
        let outermost: Vec<_> = outermost.into_iter().filter(|&node| !is_logic(node)).collect();
        let mut operands = Vec::new();
        for &node in &outermost {
            self.for_operands(node, |operand| operands.push(operand));
        }
        let inner: FxHashSet<Node> = self.cone(&operands).into_iter().collect();
        let is_spared = |node: &Node| !inner.contains(node) && !self.has_delicate_bound(*node);
        outermost.into_iter().filter(is_spared).collect()
    }

    /// Whether a side of a comparison has arithmetic on parameters that can lose its digits.
    fn has_delicate_bound(&self, comparison: Node) -> bool {
        let is_result = |node: Node| self.sort(node) == Sort::Mass;
        let is_delicate = |node: Node| {
            matches!(
                self.op(node),
                Op::Binary(Binary::Add | Binary::Sub, ..) | Op::Unary(Unary::Ln | Unary::Exp, _)
            ) && !self.is_sum_of_floats(node)
                && !self.cone_until(&[node], is_result).into_iter().any(is_result)
        };
        self.cone_until(&[comparison], is_result).into_iter().any(is_delicate)
    }

    /// Whether plain floats get the sign of a number right.
    fn has_exact_sign(&self, number: Node) -> bool {
        match self.op(number) {
            Op::Constant(_) | Op::Param(_) | Op::ToNumber { .. } => true,
            Op::Binary(Binary::Mul, a, b) => {
                self.value(a).is_some_and(|factor| factor.to_f64().abs() >= 1.0)
                    && self.has_exact_sign(b)
            }
            _ => self.is_sum_of_floats(number),
        }
    }

    /// The truth of `a < b` if `is_strict`, and otherwise of `a <= b`. It tests their difference as
    /// a weight, whose sign plain floats get exactly right, so what depends on it needs no
    /// refinement.
    pub fn exactly_below(&mut self, a: Number, b: Number, is_strict: bool) -> Truth {
        let are_floats = self.is_float(a.0) && self.is_float(b.0);
        if are_floats || a == b || (self.is_constant(a) && self.is_constant(b)) {
            return self.relate(
                if is_strict { Relation::Less } else { Relation::LessOrEqual },
                a,
                b,
            );
        }
        let gap = if is_strict { self.difference(b, a) } else { self.difference(a, b) };
        let gap = self.max(gap, Number::ZERO);
        let gap = self.mass(gap);
        let is_zero = self.is_zero(gap);
        if is_strict { self.not(is_zero) } else { is_zero }
    }

    /// Records that no result jumps where a comparison changes, so that rounding may decide it.
    pub fn note_continuous(&mut self, comparison: Truth) {
        self.continuous.insert(comparison.0);
    }

    fn refine(&mut self, bare: &[Node], guarded: &[Node], suffices: Truth) {
        for (&bare, &root) in bare.iter().zip(guarded) {
            if suffices != Truth::TRUE && !self.is_constant(root) {
                self.refinements.insert(root, Refinement { suffices: suffices.0, bare });
            }
        }
    }

    /// The truth under which plain floats get all these nodes exactly right.
    fn are_clear(&mut self, jumps: &[Node]) -> Truth {
        if jumps.is_empty() {
            return Truth::TRUE;
        }
        self.filter(jumps).map_or(Truth::FALSE, Truth)
    }

    /// The comparisons and floors that rounding can decide, other than those that are `spared`.
    fn jumps(&self, roots: &[Node], spared: &FxHashSet<Node>) -> Vec<Node> {
        let cone = self.cone_until(roots, |node| self.is_delicate(node));
        let is_jump = |&node: &Node| match self.op(node) {
            Op::Unary(Unary::Floor, _) => true,
            Op::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, a, b) => {
                let is_exact = match (a, b) {
                    (Node::ZERO, other) | (other, Node::ZERO) => self.has_exact_sign(other),
                    _ => self.is_float(a) && self.is_float(b),
                };
                let compares_masses = self.sort(a) == Sort::Mass || self.sort(b) == Sort::Mass;
                !is_exact && !compares_masses && !self.continuous.contains(&node)
            }
            _ => false,
        };
        // What a cut leaves open is part of its loss.
        let is_cut = |node: Node| self.cone_has_unknown(node);
        cone.into_iter()
            .filter(|node| is_jump(node) && !spared.contains(node) && !is_cut(*node))
            .collect()
    }

    /// Whether a node rests on what lies beyond a cut.
    fn cone_has_unknown(&self, node: Node) -> bool {
        let is_result = |node: Node| matches!(self.op(node), Op::ToNumber { .. });
        self.is_inexact(node)
            && self.cone_until(&[node], is_result).into_iter().any(|inner| self.is_unknown(inner))
    }

    /// Whether the roots need a step-bounded loop whose rounding error may exceed
    /// `MAX_ERROR_OF_STEPS`.
    fn has_long_steps(&self, roots: &[Node]) -> bool {
        self.calls_of(roots).iter().any(|(node, call)| {
            call.kernel.traits().counts_steps && self.error(*node) > MAX_ERROR_OF_STEPS
        })
    }

    /// The largest margin of a result that the roots need. None if they need none.
    fn widest_margin(&self, roots: &[Node]) -> Option<f64> {
        let margin = |node: Node| match self.op(node) {
            Op::ToNumber { margin, .. } => Some(margin.get().into()),
            _ => None,
        };
        self.cone(roots).into_iter().filter_map(margin).reduce(f64::max)
    }

    /// The calls with a tolerance that the roots need, without those that only measure the loss of a cut. Such a
    /// call asks for few digits, which hardly matter.
    pub fn accurate_calls(&self, roots: &[Node]) -> Vec<&Call> {
        let calls = self.calls_of(roots).into_iter();
        let with_accuracy: Vec<_> =
            calls.filter_map(|(_, call)| Some((call, call.kernel.tolerance()?.accuracy))).collect();
        let finest =
            with_accuracy.iter().map(|&(_, accuracy)| accuracy).fold(f64::INFINITY, f64::min);
        let accurate =
            with_accuracy.into_iter().filter(|&(_, accuracy)| accuracy <= MAX_SPREAD * finest);
        accurate.map(|(call, _)| call).collect()
    }

    /// The relative error that the loops with a tolerance add, without their rounding.
    fn accuracy_of_loops(&self, roots: &[Node]) -> f64 {
        let calls = self.calls_of(roots);
        let accuracies =
            calls.iter().filter_map(|(_, call)| Some(call.kernel.tolerance()?.accuracy));
        let finest = accuracies.clone().fold(f64::INFINITY, f64::min);
        // The loss of a cut is itself about as small as the finest accuracy.
        accuracies
            .map(|accuracy| if accuracy > MAX_SPREAD * finest { finest } else { accuracy })
            .sum()
    }

    /// A bound on the relative error of each result behind a value in plain floats, without the rounding of
    /// the loops that stop at some accuracy.
    pub fn relative_error(&self, value: Node) -> f64 {
        let roots = &[value];
        let has_delicate = self.cone(roots).into_iter().any(|node| self.is_delicate(node));
        let excess = if has_delicate { self.delicate_error_factor() } else { 1.0 };
        let result_error = match self.widest_margin(roots) {
            Some(_) if self.has_long_steps(roots) => MAX_ERROR_OF_STEPS,
            margin => excess * margin.unwrap_or(0.0),
        };
        result_error + self.accuracy_of_loops(roots) + 2.0 * self.float.rounding()
    }

    /// The relative error past which a refinement of these roots gives NaN.
    pub fn refined_tolerance(&self, roots: &[Node]) -> f64 {
        let stops = self.calls_of(roots).iter().any(|(_, call)| call.kernel.tolerance().is_some());
        let margin = self.widest_margin(roots).unwrap_or(0.0).min(MAX_ERROR_OF_STEPS);
        let rounding = if stops { MAX_ROUNDING } else { 0.0 };
        margin + self.accuracy_of_loops(roots) + rounding + self.float.rounding()
    }

    /// The relative distance from a bound within which a verdict on `truth` can be TooClose, if no
    /// weight cancels and nothing underflows. None if it compares no result.
    pub fn verdict_margin(&self, truth: Node) -> Option<f64> {
        // An enclosure is twice its margin wide. Applying that, and enclosing the bound, add the rest.
        let half = self.widest_margin(&[truth])? + self.accuracy_of_loops(&[truth]);
        Some(2.0 * half + 10.0 * self.float.rounding())
    }
}
