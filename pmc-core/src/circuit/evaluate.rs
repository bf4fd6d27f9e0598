//! Evaluates what does not fold, as generated code would.

use rustc_hash::FxHashMap;

use super::{Circuit, Node, Op};
use crate::runtime::number::Number;
use crate::scalar::{Float, Literal};

/// Some roots, made ready to be evaluated many times.
#[derive(Debug)]
pub struct Tape<'a> {
    circuit: &'a Circuit,
    steps: Vec<Step>,
    /// The places of the steps' operands, one after the other.
    operands: Vec<usize>,
    roots: Vec<usize>,
}

#[derive(Debug)]
enum Step {
    Constant(Literal),
    Enter { slack: f64 },
    Other(Op),
}

impl Circuit {
    pub fn tape(&self, roots: &[Node]) -> Tape<'_> {
        let cone = self.cone(roots);
        let places: FxHashMap<Node, usize> = cone.iter().copied().zip(0..).collect();
        let mut operands = Vec::new();
        let step = |&node: &Node| {
            self.for_operands(node, |operand| operands.push(places[&operand]));
            match self.op(node) {
                Op::Constant(index) => {
                    Step::Constant(Float::F64.literal(&self.constants[index as usize]))
                }
                Op::Enter(x) => Step::Enter { slack: self.slack(x).get().into() },
                op => Step::Other(op),
            }
        };
        let steps = cone.iter().map(step).collect();
        Tape {
            circuit: self,
            steps,
            operands,
            roots: roots.iter().map(|root| places[root]).collect(),
        }
    }
}

impl Tape<'_> {
    /// The roots, with the values of the parameters in `point`.
    pub fn run<N: Number>(&self, point: &[f64]) -> Vec<N> {
        let (mut values, mut outputs) =
            (Vec::<N>::with_capacity(self.steps.len()), FxHashMap::default());
        let mut operands = self.operands.iter();
        for step in &self.steps {
            let mut next = || values[operands.next().copied().unwrap_or(0)];
            let value = match *step {
                Step::Constant(Literal { value, low, high }) => N::near(value, low, high),
                Step::Enter { slack } => next().enter(slack),
                Step::Other(Op::Param(index)) => N::exact(point[index as usize]),
                Step::Other(Op::Unary(op, _)) => op.apply(next()),
                Step::Other(Op::Binary(op, ..)) => op.apply(next(), next()),
                Step::Other(Op::Select(..) | Op::Face(..)) => next().select(next(), next()),
                Step::Other(Op::Leave { margin, is_probability, .. }) => next()
                    .leave(margin.get().into(), if is_probability { 1.0 } else { f64::INFINITY }),
                Step::Other(Op::Call(index)) => {
                    let call = self.circuit.call_at(index);
                    outputs.insert(
                        Op::Call(index),
                        call.kernel.run(&call.weights.iter().map(|_| next()).collect::<Vec<_>>()),
                    );
                    N::exact(0.0)
                }
                Step::Other(Op::Output(call, index)) => {
                    next();
                    outputs[&self.circuit.op(call)][index as usize]
                }
                Step::Other(Op::Constant(_) | Op::Enter(_)) => {
                    unreachable!("these have steps of their own")
                }
            };
            values.push(value);
        }
        self.roots.iter().map(|&root| values[root]).collect()
    }
}
