//! Keeps plain floats from turning "unknown" into an answer.
//!
//! An enclosure shows by itself that it knows nothing: it is wide, and a comparison with it stays open. A
//! float can only be NaN, which `min`, `max`, a comparison or a negation turns into something plausible. So
//! plain floats evaluate a *guarded* root. It is NaN, or false, unless every loop has succeeded, every
//! delicate weight has a value, and no number without a value decides it. Truths follow Kleene's logic of
//! three values: `a | b` holds if `a` does, whether or not `b` has a value.

use pmc_base::scalar::Scalar;
use rustc_hash::FxHashMap;

use super::{Binary, Circuit, Handle, Mass, Node, Number, Op, Sort, Truth, Unary, nodes};

/// A root as plain floats are to evaluate it.
#[derive(Clone, Copy, Debug)]
pub struct Guarded<T> {
    pub root: T,
    /// Where this holds, `root` equals the unguarded root.
    pub has_answer: Truth,
}

/// The ways in which a number or a truth can lack a value.
#[derive(Clone, Copy)]
struct Doubt {
    may_be_nan: bool,
    may_be_infinite: bool,
    /// Whether the node depends on a result of a solver.
    has_result: bool,
    /// The truth under which the node looks like a value, but depends on something that has none.
    is_hidden: Truth,
}

const NO_DOUBT: Doubt =
    Doubt { may_be_nan: false, may_be_infinite: false, has_result: false, is_hidden: Truth::FALSE };

/// Finds the doubts about each node of a cone, operands first.
struct Survey<'a> {
    circuit: &'a mut Circuit,
    doubts: FxHashMap<Node, Doubt>,
    /// The truths without which no root has an answer.
    needs: Vec<Truth>,
    has_loops: bool,
}

impl Circuit {
    /// Each value, or NaN where it has no answer or `is_accurate` fails.
    pub fn guarded_values(&mut self, values: &[Number], is_accurate: Truth) -> Vec<Number> {
        let none = self.constant(Scalar::NAN);
        let has_answers = self.has_answers(&nodes(values));
        let guard = |(&value, has_answer): (&Number, Truth)| {
            let has_answer = self.and(has_answer, is_accurate);
            self.select(has_answer, value, none)
        };
        let guarded: Vec<_> = values.iter().zip(has_answers).map(guard).collect();
        self.refine_values(values, &guarded);
        guarded
    }

    /// Each truth, or false where it has no answer or an unknown constant could make it false.
    pub fn guarded_truths(&mut self, truths: &[Truth]) -> Vec<Guarded<Truth>> {
        let has_answers = self.has_answers(&nodes(truths));
        let sure = self.surely(truths);
        let guard = |(truth, has_answer): (Truth, Truth)| Guarded {
            root: self.and(has_answer, truth),
            has_answer,
        };
        let guarded: Vec<_> = sure.into_iter().zip(has_answers).map(guard).collect();
        self.refine_truths(truths, &guarded.iter().map(|truth| truth.root).collect::<Vec<_>>());
        guarded
    }

    /// For each root, the truth under which its value in plain floats is an answer.
    fn has_answers(&mut self, roots: &[Node]) -> Vec<Truth> {
        let cone = self.cone_until(roots, |node| self.is_delicate(node));
        let has_loops = cone.iter().any(|&node| matches!(self.op(node), Op::Call(_)));
        let needs = vec![self.succeeded(roots)];
        let mut survey = Survey { circuit: self, doubts: FxHashMap::default(), needs, has_loops };
        for node in cone {
            survey.visit(node);
        }
        let hidden: Vec<_> = roots.iter().map(|&root| survey.doubt(root).is_hidden).collect();
        let mut needs = survey.needs;
        needs.sort_unstable();
        needs.dedup();
        let common = self.all(&needs);
        hidden
            .into_iter()
            .map(|is_hidden| self.select_truth(is_hidden, Truth::FALSE, common))
            .collect()
    }

    /// The truth that a node is not NaN in plain floats, as `node <= node`. No enclosure can tell
    /// that.
    fn is_number(&mut self, node: Node) -> Truth {
        match self.value(node) {
            Some(constant) => Truth::of(!constant.is_nan()),
            None => Truth(self.intern(Op::Binary(Binary::LessOrEqual, node, node))),
        }
    }
}

impl Survey<'_> {
    fn doubt(&self, node: Node) -> Doubt {
        self.doubts.get(&node).copied().unwrap_or(NO_DOUBT)
    }

    /// Whether a node is NaN, or hides one.
    fn lacks_value(&mut self, node: Node) -> Truth {
        let Doubt { may_be_nan, is_hidden, .. } = self.doubt(node);
        let is_number = if may_be_nan { self.circuit.is_number(node) } else { Truth::TRUE };
        self.circuit.select_truth(is_number, is_hidden, Truth::TRUE)
    }

    fn visit(&mut self, node: Node) {
        let op = self.circuit.op(node);
        if self.circuit.is_delicate(node) {
            let is_number = self.circuit.is_number(node);
            return self.needs.push(is_number);
        } else if self.circuit.sort(node) == Sort::Mass || matches!(op, Op::Call(_)) {
            return self.visit_mass(node);
        }
        let doubt = match op {
            Op::Constant(_) => {
                let is = |test: fn(&Scalar) -> bool| self.circuit.value(node).is_some_and(test);
                let may_be_infinite = is(Scalar::is_infinite);
                Doubt { may_be_nan: is(Scalar::is_nan), may_be_infinite, ..NO_DOUBT }
            }
            // Only a reward can overflow.
            Op::ToNumber { is_probability, .. } => Doubt {
                may_be_nan: !is_probability && self.has_loops,
                may_be_infinite: !is_probability,
                has_result: true,
                ..NO_DOUBT
            },
            Op::Unary(op, x) => {
                let is_ln = op == Unary::Ln;
                let doubt = self.doubt(x);
                let may_be_infinite = doubt.may_be_infinite || is_ln || op == Unary::Exp;
                Doubt { may_be_nan: doubt.may_be_nan || is_ln, may_be_infinite, ..doubt }
            }
            Op::Binary(op, a, b) => self.binary(node, op, a, b),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => {
                let [hidden_test, hidden_a, hidden_b] =
                    [test, a, b].map(|node| self.doubt(node).is_hidden);
                let hidden_branch = self.circuit.select_truth(Truth(test), hidden_a, hidden_b);
                Doubt {
                    is_hidden: self.circuit.or(hidden_test, hidden_branch),
                    ..self.either(a, b)
                }
            }
            _ => NO_DOUBT,
        };
        self.doubts.insert(node, doubt);
    }

    /// Requires that each operand of a mass or a call has a value. A solver mixes the states, so an
    /// input without a value spoils all of its results.
    fn visit_mass(&mut self, node: Node) {
        let mut inputs = Vec::new();
        self.circuit.for_operands(node, |operand| inputs.push(operand));
        for &input in &inputs {
            let lacks_value = self.lacks_value(input);
            if lacks_value != Truth::FALSE {
                self.needs.push(self.circuit.not(lacks_value));
            }
        }
        if let Op::Call(index) = self.circuit.op(node)
            && self.circuit.call_at(index).kernel.traits().trusts_zero_weights
        {
            for weight in inputs {
                self.keep_edge(Mass(weight));
            }
        }
    }

    /// Iteration takes a weight of 0 for an absent edge, so none may underflow to 0.
    fn keep_edge(&mut self, weight: Mass) {
        let circuit = &mut *self.circuit;
        let is_product = matches!(circuit.op(weight), Op::Binary(..));
        if is_product
            && circuit.sort(weight.0) == Sort::Mass
            && circuit.range(weight).low < circuit.float.least_normal()
            && circuit.calls_of(&[weight]).is_empty()
        {
            let is_present = circuit.is_present(weight);
            let is_zero = Truth(circuit.intern(Op::Binary(Binary::Equal, weight.0, Node::ZERO)));
            let is_lost = circuit.and(is_present, is_zero);
            self.needs.push(circuit.not(is_lost));
        }
    }

    /// Joins the flags of two nodes. The caller sets `is_hidden`.
    fn either(&mut self, a: Node, b: Node) -> Doubt {
        let [a, b] = [a, b].map(|operand| self.doubt(operand));
        Doubt {
            may_be_nan: a.may_be_nan || b.may_be_nan,
            may_be_infinite: a.may_be_infinite || b.may_be_infinite,
            has_result: a.has_result || b.has_result,
            is_hidden: Truth::FALSE,
        }
    }

    /// The doubt about `node`, which is `a op b`.
    fn binary(&mut self, node: Node, op: Binary, a: Node, b: Node) -> Doubt {
        let either = self.either(a, b);
        let [hidden_a, hidden_b] = [a, b].map(|operand| self.doubt(operand).is_hidden);
        match op {
            Binary::And | Binary::Or => {
                // An operand with a value decides a conjunction if it is false, and a disjunction if true.
                let [a_leaves_open, b_leaves_open] =
                    [(a, hidden_a), (b, hidden_b)].map(|(x, hidden_x)| {
                        if hidden_a == Truth::FALSE && hidden_b == Truth::FALSE {
                            return Truth::FALSE;
                        }
                        let x =
                            if op == Binary::Or { self.circuit.not(Truth(x)) } else { Truth(x) };
                        self.circuit.or(hidden_x, x)
                    });
                let hidden_either = self.circuit.or(hidden_a, hidden_b);
                let is_hidden = self.circuit.all(&[hidden_either, a_leaves_open, b_leaves_open]);
                Doubt { is_hidden, ..either }
            }
            Binary::Add | Binary::Sub | Binary::Mul | Binary::Div => {
                let divides = op == Binary::Div;
                if divides && self.doubt(b).has_result {
                    self.test_quotient(node, a, b);
                }
                Doubt {
                    may_be_nan: either.may_be_nan || either.may_be_infinite || divides,
                    may_be_infinite: either.may_be_infinite || divides,
                    is_hidden: self.circuit.or(hidden_a, hidden_b),
                    ..either
                }
            }
            _ => {
                let [a, b] = [a, b].map(|operand| self.lacks_value(operand));
                Doubt { may_be_nan: false, is_hidden: self.circuit.or(a, b), ..either }
            }
        }
    }

    /// Requires that a divisor is not tiny, since it would magnify the absolute error that
    /// underflow leaves in results. Wide exponents avoid that error, so this is a range test. A
    /// loop cannot use them, so with a loop there is no answer instead.
    fn test_quotient(&mut self, quotient: Node, dividend: Node, divisor: Node) {
        let circuit = &mut *self.circuit;
        let least = circuit.constant(Scalar::from_float(circuit.float.max_magnification().recip()));
        let [dividend_fits, divisor_fits] = [dividend, divisor].map(|side| {
            let negated = circuit.negated(Number(side));
            let size = circuit.max(Number(side), negated);
            circuit.comparison(Binary::LessOrEqual, least.node(), size.node())
        });
        if self.has_loops {
            self.needs.push(divisor_fits);
        } else {
            let in_range = circuit.and(dividend_fits, divisor_fits);
            circuit.node_tests.insert(quotient, in_range);
        }
    }
}
