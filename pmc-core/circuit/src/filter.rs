//! The filter: a truth under which plain floats decide a formula exactly, so that it needs no
//! intervals (after Shewchuk's filtered predicates).
//!
//! The error bounds of `facts` hold in plain floats if no number cancels and none leaves the range
//! of the float. Delicate weights check themselves (see `delicate`). For everything else, the
//! filter is the conjunction of these tests:
//!
//! - Cancellation. Let x be a difference, in a threshold or other arithmetic, whose terms add up to
//!   P before anything is subtracted. Each rounding is relative to at most the added and the
//!   subtracted terms together, so x has at most 2.1 P/x times its nominal error. The filter
//!   requires x > P/k, for a power of two k, and multiplies the whole bound by 2.1k, since the
//!   bound is linear in the errors of its inputs. No number may get a relative error above 10% that
//!   way.
//! - Range. No product within a weight underflows, and no weight is above an eighth of the
//!   exponent's range. Other underflows then stay below an absolute *floor*, at half of that range.
//!   A larger constant raises the floor in proportion.
//! - Comparisons. The two sides differ by more than their relative errors, the floor, and twice the
//!   error that a loop reports in its status.

use pmc_base::scalar::{Float, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Binary, Circuit, Handle, Node, Op, Sort, Truth, Unary};

/// The least factor of cancellation that a filter allows.
const MIN_CANCELLATION: f64 = 16.0;
/// With a larger relative error, a filter would seldom decide.
const MAX_ERROR: f64 = 0.1;

/// What is known of a node's error at the points that pass the tests.
#[derive(Clone, Copy)]
struct ErrorBound {
    /// The relative error is at most this many times `Circuit::error`.
    excess: f64,
    /// Whether the node comes from a solver, and so has an absolute error up to the floor as well.
    is_result: bool,
    /// The node of the further absolute error that a loop reports, or 0.
    reported: Node,
    /// For a sum that is not tested yet: the sums of what it adds, and of what it subtracts.
    sides: Option<[Node; 2]>,
}

const EXACT: ErrorBound =
    ErrorBound { excess: 1.0, is_result: false, reported: Node::ZERO, sides: None };

/// Collects the tests while it visits a cone, operands first.
struct Filter<'a> {
    circuit: &'a mut Circuit,
    known: FxHashMap<Node, ErrorBound>,
    /// The masses that stand for weights of the model.
    weights: FxHashSet<Node>,
    tests: Vec<Truth>,
    /// A difference may be this many times smaller than the sum of its added terms.
    cancellation: f64,
    /// The most that underflow can change a result by.
    floor: f64,
    /// The largest weight for which `floor` holds.
    largest: f64,
}

impl Circuit {
    /// A truth under which plain floats give each of `formulas` its exact value, if they have an answer.
    /// None if only intervals can tell.
    pub fn filter(&mut self, formulas: &[Node]) -> Option<Node> {
        let cancellation = self.allowed_cancellation(formulas);
        let cone = self.cone_until(formulas, |node| self.is_delicate(node));
        let range = self.float.exponent_range();
        let largest = 2_f64.powi(range / 8);
        // What has underflowed is multiplied by a constant just as by a weight.
        let excess = (self.largest_factor(&cone) / largest).max(1.0);
        let mut filter = Filter {
            known: FxHashMap::default(),
            weights: self.masses.values().map(|mass| mass.0).collect(),
            tests: Vec::new(),
            cancellation,
            floor: excess * 2_f64.powi(-range / 2),
            largest,
            circuit: self,
        };
        for node in cone {
            let known = filter.visit(node)?;
            filter.known.insert(node, known);
        }
        let mut tests = filter.tests;
        tests.sort();
        tests.dedup();
        Some(self.all(&tests).0).filter(|&all| all != Node::ZERO)
    }

    /// The factor k of the module's header. A larger one widens the band around a bound in which
    /// floats cannot decide, so it is chosen to keep that band narrow.
    fn allowed_cancellation(&self, formulas: &[Node]) -> f64 {
        let (max_band, max_cancellation) = match self.float {
            Float::F32 => (1e-3, 256.0),
            Float::F64 => (1e-5, 1_048_576.0),
        };
        let margin = formulas.first().and_then(|&first| self.verdict_margin(first));
        let room = max_band / margin.unwrap_or(0.0);
        room.log2().floor().exp2().clamp(MIN_CANCELLATION, max_cancellation)
    }

    /// The largest finite constant that the masses and the loops of a cone compute with.
    fn largest_factor(&self, cone: &[Node]) -> f64 {
        let mut largest: f64 = 0.0;
        let computes =
            |node: Node| self.sort(node) == Sort::Mass || matches!(self.op(node), Op::Call(_));
        for &node in cone.iter().filter(|&&node| computes(node)) {
            self.for_operands(node, |operand| {
                let constant = self.value(operand).filter(|value| value.is_finite());
                largest = largest.max(constant.map_or(0.0, Scalar::to_f64));
            });
        }
        largest
    }
}

impl Filter<'_> {
    /// Adds the tests that a node needs and returns its bound, or `None` if no test can bound it.
    fn visit(&mut self, node: Node) -> Option<ErrorBound> {
        use Binary::*;
        let is_nan = |node: Node| self.circuit.value(node).is_some_and(Scalar::is_nan);
        let known = match self.circuit.op(node) {
            Op::Constant(_) => {
                let value = self.circuit.value(node)?;
                let float = self.circuit.float;
                let fits = float.is_normal(value.to_f64()) && self.circuit.error(node) <= MAX_ERROR;
                return (fits || node == Node::ZERO || value.is_infinite() || value.is_nan())
                    .then_some(EXACT);
            }
            Op::Param(_) | Op::Unary(Unary::Not, _) | Op::Binary(And | Or, ..) => EXACT,
            Op::Unary(..) => return None,
            // The guard of the formula already says that this has no answer.
            Op::Binary(Less | LessOrEqual | Equal, a, b) if is_nan(a) || is_nan(b) => EXACT,
            Op::Binary(Less | LessOrEqual | Equal, a, b) => {
                return self.compare(node, a, b).map(|()| EXACT);
            }
            Op::Binary(op @ (Add | Sub), a, b) => self.sum(op, a, b)?,
            Op::Binary(Mul | Div, a, b) => {
                self.require_normal(node);
                let known = [self.operand(a)?, self.operand(b)?];
                self.either(known)
            }
            Op::Binary(Min | Max, a, b) | Op::Select(_, a, b) | Op::BoundarySelect(_, a, b) => {
                let known = [self.non_negative(a)?, self.non_negative(b)?];
                self.either(known)
            }
            Op::Binary(MassAdd | MassMul | MassDiv | MassShare, a, b) => {
                let known = [self.known[&a], self.known[&b]];
                known
                    .iter()
                    .all(|known| known.reported == Node::ZERO)
                    .then(|| self.either(known))?
            }
            Op::ToMass(_) if self.circuit.is_delicate(node) => {
                ErrorBound { excess: self.circuit.delicate_error_factor(), ..EXACT }
            }
            Op::ToMass(number) => self.operand(number)?,
            Op::ToNumber { mass, .. } => ErrorBound { is_result: true, ..self.known[&mass] },
            Op::Call(index) => {
                let call = self.circuit.call_at(index);
                let is_bounded = !call.kernel.traits().has_reward_levels
                    && call.weights.iter().all(|weight| self.known[weight].reported == Node::ZERO);
                let excess = call
                    .weights
                    .iter()
                    .fold(1.0, |most, weight| self.known[weight].excess.max(most));
                is_bounded.then_some(ErrorBound { excess, ..EXACT })?
            }
            Op::Output(call, _) => {
                let status = self
                    .circuit
                    .call_of(call)
                    .kernel
                    .tolerance()
                    .map(|tolerance| Op::Output(call, tolerance.outputs as u32));
                ErrorBound {
                    reported: status.map_or(Node::ZERO, |status| self.circuit.intern(status)),
                    ..self.known[&call]
                }
            }
        };
        if self.weights.contains(&node) && self.circuit.sort(node) == Sort::Mass {
            self.test_weight(node);
        }
        Some(known)
    }

    /// Requires that a weight has not underflowed, and is not above `largest`.
    fn test_weight(&mut self, weight: Node) {
        let is_whole = |factor: Node| {
            self.circuit.value(factor).is_some_and(|value| value.to_f64().fract() == 0.0)
        };
        let range = self.circuit.range(weight);
        let may_underflow = match self.circuit.op(weight) {
            Op::Binary(Binary::MassMul, a, b) => !is_whole(a) && !is_whole(b),
            op => matches!(op, Op::Binary(Binary::MassDiv, ..)),
        };
        if may_underflow && range.low < self.floor {
            self.require_normal(weight);
        }
        if self.circuit.is_delicate(weight) && range.low < self.floor {
            // The smallest normal float stands for any weight below it.
            let least = self.constant(self.circuit.float.least_normal());
            let is_normal = self.circuit.comparison(Binary::Less, least, weight);
            let is_absent = self.circuit.comparison(Binary::LessOrEqual, weight, Node::ZERO);
            self.tests.push(self.circuit.or(is_normal, is_absent));
        }
        if range.high > self.largest {
            let largest = self.constant(self.largest);
            self.require(weight, largest);
        }
    }

    /// A bound that holds for each of two nodes, and for their product or quotient.
    fn either(&mut self, [a, b]: [ErrorBound; 2]) -> ErrorBound {
        let reported = match (a.reported, b.reported) {
            (only, Node::ZERO) | (Node::ZERO, only) => only,
            (a, b) => self.circuit.binary(Binary::Max, a, b),
        };
        ErrorBound {
            excess: a.excess.max(b.excess),
            is_result: a.is_result || b.is_result,
            reported,
            sides: None,
        }
    }

    /// Tracks the added and the subtracted terms of a sum. The test waits until the sum is used,
    /// since a partial sum may be negative.
    fn sum(&mut self, op: Binary, a: Node, b: Node) -> Option<ErrorBound> {
        let mut term = |node: Node| {
            let known = self.known[&node];
            match (known.sides, self.circuit.value(node).filter(|value| value.is_negative())) {
                (Some(sides), _) => Some((known, sides)),
                (_, Some(_)) => {
                    Some((known, [Node::ZERO, self.circuit.binary(Binary::Sub, Node::ZERO, node)]))
                }
                _ => Some((self.operand(node)?, [node, Node::ZERO])),
            }
        };
        let (a, first) = term(a)?;
        let (b, mut second) = term(b)?;
        second.rotate_left(usize::from(op == Binary::Sub));
        let sides = [0, 1].map(|side| self.circuit.binary(Binary::Add, first[side], second[side]));
        Some(ErrorBound { sides: Some(sides), ..self.either([a, b]) })
    }

    /// Requires that a number is not negative, and has not cancelled too much.
    fn non_negative(&mut self, node: Node) -> Option<ErrorBound> {
        let known = self.known[&node];
        let is_exact = |node: Node| {
            matches!(self.circuit.op(node), Op::Param(_) | Op::Constant(_))
                && self.circuit.error(node) == 0.0
        };
        let is_one_rounding =
            matches!(self.circuit.op(node), Op::Binary(_, a, b) if is_exact(a) && is_exact(b));
        if let Some([added, _]) =
            known.sides.filter(|sides| sides[1] != Node::ZERO && !is_one_rounding)
        {
            let share = self.constant(1.0 / self.cancellation);
            let least = self.circuit.binary(Binary::Mul, share, added);
            self.require(least, node);
            // Each error is relative to at most both sides together.
            let excess = known.excess * 2.1 * self.cancellation;
            // Past that, not even its sign would be certain.
            return (excess * self.circuit.error(node) <= MAX_ERROR).then_some(ErrorBound {
                excess,
                sides: None,
                ..known
            });
        }
        let may_be_negative = is_one_rounding && known.sides.is_some()
            || matches!(self.circuit.op(node), Op::Param(_) | Op::Constant(_));
        if may_be_negative
            && !self.circuit.is_not_negative(node)
            && self.circuit.range(node).low < 0.0
        {
            let test = self.circuit.comparison(Binary::LessOrEqual, Node::ZERO, node);
            self.tests.push(test);
        }
        Some(ErrorBound { sides: None, ..known })
    }

    /// Like `non_negative`, for a number that further arithmetic uses, which must have only a
    /// relative error. A solver's result is therefore required to be far above the floor.
    fn operand(&mut self, node: Node) -> Option<ErrorBound> {
        let known = self.non_negative(node)?;
        if known.reported != Node::ZERO {
            return None;
        }
        if !known.is_result {
            return Some(known);
        }
        let least = self.constant(self.floor / self.circuit.float.rounding());
        self.require(least, node);
        Some(ErrorBound { excess: known.excess + 1.0, ..EXACT })
    }

    /// Requires that `a` and `b` are further apart than their errors. Returns `None` if no test can
    /// show that.
    fn compare(&mut self, comparison: Node, a: Node, b: Node) -> Option<()> {
        if let Op::Output(call, _) = self.circuit.op(b) {
            // Only a loop on truths shows that something is 0.
            let kernel = &self.circuit.call_of(call).kernel;
            let has_error = kernel.tolerance().is_some() && !kernel.traits().is_qualitative;
            self.tests.extend(has_error.then_some(Truth(comparison)));
            return (a == Node::ZERO).then_some(());
        } else if self.circuit.sort(a) == Sort::Mass || self.circuit.sort(b) == Sort::Mass {
            // A range test notices a trap that is only an underflow.
            return (self.circuit.tested_mass(comparison).is_some()
                && self.known[&a].reported == Node::ZERO)
                .then_some(());
        }
        let known = [self.non_negative(a)?, self.non_negative(b)?];
        let ErrorBound { excess, is_result, reported, .. } = self.either(known);
        let error = excess * (self.circuit.error(a) + self.circuit.error(b));
        if !is_result && (error == 0.0 || a == Node::ZERO || b == Node::ZERO) {
            return Some(());
        }
        let is_accurate = error <= MAX_ERROR;
        if !is_accurate {
            return None;
        }
        // The last term is for the rounding of the test.
        let factor = (1.01 * error).exp() + 8.0 * self.circuit.float.rounding();
        let gaps = match [a, b].map(|side| self.circuit.value(side).map(Scalar::to_f64)) {
            [None, Some(bound)] if reported == Node::ZERO => {
                self.gaps_to_constant(a, bound, factor)
            }
            [Some(bound), None] if reported == Node::ZERO => {
                self.gaps_to_constant(b, bound, factor)
            }
            _ => [(a, b), (b, a)]
                .map(|(lower, upper)| (self.upper_bound(lower, factor, reported, excess), upper)),
        };
        if reported != Node::ZERO && excess > 1.0 {
            // A loop's error grows in proportion to that of its weights only while it is small.
            let share = self.constant(MAX_ERROR / excess);
            let least = self.circuit.binary(Binary::Min, a, b);
            let allowed = self.circuit.binary(Binary::Mul, share, least);
            self.require(reported, allowed);
        }
        let [below, above] =
            gaps.map(|(lower, upper)| self.circuit.comparison(Binary::Less, lower, upper));
        let either = self.circuit.or(below, above);
        self.tests.push(either);
        Some(())
    }

    /// Two pairs `(lower, upper)`. If `lower < upper` in either, `value` is clear of `bound`.
    fn gaps_to_constant(&mut self, value: Node, bound: f64, factor: f64) -> [(Node, Node); 2] {
        let [low, high] = [bound / factor - self.floor, bound * factor + self.floor]
            .map(|end| self.constant(end));
        [(value, low), (high, value)]
    }

    /// A node for `factor * number + 2 * excess * reported + floor`: the number plus all its
    /// errors.
    fn upper_bound(&mut self, number: Node, factor: f64, reported: Node, excess: f64) -> Node {
        let [factor, floor, excess] =
            [factor, self.floor, 2.0 * excess].map(|value| self.constant(value));
        let [scaled, absolute] = [(factor, number), (excess, reported)]
            .map(|(a, b)| self.circuit.binary(Binary::Mul, a, b));
        let absolute = self.circuit.binary(Binary::Add, absolute, floor);
        self.circuit.binary(Binary::Add, scaled, absolute)
    }

    /// Requires that a node is within the exponent's range.
    fn require_normal(&mut self, node: Node) {
        let [least, most] = [-1, 1]
            .map(|sign| self.constant(2_f64.powi(sign * self.circuit.float.exponent_range())));
        self.require(least, node);
        if self.circuit.range(node).high >= 2_f64.powi(self.circuit.float.exponent_range()) {
            self.require(node, most);
        }
    }

    /// Adds the test `lower < upper`.
    fn require(&mut self, lower: Node, upper: Node) {
        let test = self.circuit.comparison(Binary::Less, lower, upper);
        self.tests.push(test);
    }

    fn constant(&mut self, value: f64) -> Node {
        self.circuit.constant(Scalar::from_float(value)).node()
    }
}
