//! The connectives at the top of some requirements, above their comparisons.

use pmc_circuit::{Binary, Circuit, Node, Op, Unary};
use pmc_runtime::number::interval::Interval;
use rustc_hash::{FxHashMap, FxHashSet};

/// A truth that is not a connective.
#[derive(Clone, Copy, Debug)]
pub struct Leaf {
    pub truth: Node,
    /// The left and the right side, if the leaf is a `<` or a `<=` between numbers.
    pub sides: Option<[Node; 2]>,
    pub is_strict: bool,
}

/// A leaf or a connective. The operands of a connective are the indices of earlier gates.
#[derive(Clone, Copy, Debug)]
enum Gate {
    Leaf(usize),
    Not(usize),
    Junction { is_and: bool, operands: [usize; 2] },
}

/// The requirements as a Boolean formula over leaves. The last gate is their conjunction.
pub struct Logic {
    pub leaves: Vec<Leaf>,
    gates: Vec<Gate>,
}

/// An open leaf, with the answer that would help the requirements to hold.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub leaf: usize,
    pub answer: bool,
    /// Whether the requirements fail if the leaf has the other answer.
    pub is_necessary: bool,
}

impl Logic {
    pub fn new(circuit: &Circuit, truths: &[Node]) -> Self {
        let is_connective = |node: Node| {
            matches!(
                circuit.op(node),
                Op::Unary(Unary::Not, _) | Op::Binary(Binary::And | Binary::Or, ..)
            )
        };
        let truths = [&[Node::ONE], truths].concat();
        let mut leaves = Vec::new();
        let mut gates = Vec::new();
        let mut places = FxHashMap::default();
        for truth in circuit.cone_until(&truths, |node| !is_connective(node)) {
            let mut leaf = |sides, is_strict| {
                leaves.push(Leaf { truth, sides, is_strict });
                Gate::Leaf(leaves.len() - 1)
            };
            gates.push(match circuit.op(truth) {
                Op::Unary(Unary::Not, x) => Gate::Not(places[&x]),
                Op::Binary(op @ (Binary::And | Binary::Or), a, b) => {
                    Gate::Junction { is_and: op == Binary::And, operands: [places[&a], places[&b]] }
                }
                // The status of a loop is no margin that a search could use up.
                Op::Binary(op @ (Binary::Less | Binary::LessOrEqual), a, b)
                    if !matches!(circuit.op(b), Op::Output(..)) =>
                {
                    leaf(Some([a, b]), op == Binary::Less)
                }
                _ => leaf(None, false),
            });
            places.insert(truth, gates.len() - 1);
        }
        let mut all = places[&Node::ONE];
        for truth in &truths {
            gates.push(Gate::Junction { is_and: true, operands: [all, places[truth]] });
            all = gates.len() - 1;
        }
        Self { leaves, gates }
    }

    /// The value of each gate, in the algebra that `not`, `or` and `and` give.
    fn values<T: Copy>(
        &self,
        leaves: &[T],
        not: fn(T) -> T,
        [or, and]: [fn(T, T) -> T; 2],
    ) -> Vec<T> {
        let mut values: Vec<T> = Vec::with_capacity(self.gates.len());
        for &gate in &self.gates {
            values.push(match gate {
                Gate::Leaf(leaf) => leaves[leaf],
                Gate::Not(x) => not(values[x]),
                Gate::Junction { is_and, operands: [a, b] } => {
                    (if is_and { and } else { or })(values[a], values[b])
                }
            });
        }
        values
    }

    /// By how much the requirements hold, given the margin of each leaf. It is negative where they
    /// fail.
    pub fn margin(&self, leaves: &[f64]) -> f64 {
        self.values(leaves, |x| -x, [f64::max, f64::min])[self.gates.len() - 1]
    }

    /// The enclosed truth of the requirements, and the open leaves that keep it open.
    pub fn decide(&self, leaves: &[Interval]) -> (Interval, Vec<Need>) {
        let truths = self.values(leaves, Interval::not, [Interval::greatest, Interval::least]);
        let last = self.gates.len() - 1;
        let is_open = |gate: usize| truths[gate].low < truths[gate].high;
        let mut needs = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![(last, true, true)];
        while let Some(next @ (gate, answer, is_necessary)) = pending.pop() {
            if !is_open(gate) || !seen.insert(next) {
                continue;
            }
            match self.gates[gate] {
                Gate::Leaf(leaf) => needs.push(Need { leaf, answer, is_necessary }),
                Gate::Not(x) => pending.push((x, !answer, is_necessary)),
                Gate::Junction { is_and, operands } => {
                    let has_rival = is_and != answer && operands.into_iter().all(is_open);
                    pending.extend(
                        operands.map(|operand| (operand, answer, is_necessary && !has_rival)),
                    );
                }
            }
        }
        (truths[last], needs)
    }
}
