//! Closed forms of results: to run, where one is cheaper than the circuit, and to read.

mod cheapest;
mod form;
mod formula;
mod horner;
mod indeterminates;
mod monotone;
mod positive;

pub use cheapest::cheapest;
pub use formula::{Formula, formula};
pub use monotone::{Monotony, monotony};
use rustc_hash::FxHashMap;

use crate::algebra::{Fraction, Fuel, Program, Step};
use crate::{Binary, Circuit, Handle, Node, Op, Sort};

/// `root` where every weight is positive, so that no state is trapped by a missing edge.
fn interior<T: Handle>(circuit: &mut Circuit, root: T) -> T {
    let is_test = |circuit: &mut Circuit, op| match op {
        Op::Binary(Binary::Equal, x, Node::ZERO) => {
            !circuit.is_constant(x) && circuit.sort(x) != Sort::Truth
        }
        _ => false,
    };
    circuit.rebuild(&[root], &mut |circuit, op| is_test(circuit, op).then_some(Node::ZERO))[0]
}

/// A weight as a function of the parameters, which keep their numbers. None unless it is a short rational one.
pub fn fraction(circuit: &Circuit, weight: impl Handle, fuel: &mut Fuel) -> Option<Fraction> {
    const MAX_TERMS: usize = 200;
    let param = |node: Node| {
        if let Op::Param(index) = circuit.op(node) {
            Some((node, Leaf::Variable(index as usize)))
        } else {
            None
        }
    };
    let leaves = circuit.cone(&[weight]).into_iter().filter_map(param).collect();
    program(circuit, weight, 0, &leaves)?.carry_out(MAX_TERMS, fuel)
}

/// `root` as field arithmetic, if it is that. Where `leaf` gives steps for a node, they stand for it.
fn program(
    circuit: &Circuit,
    root: impl Handle,
    variables: usize,
    leaves: &FxHashMap<Node, Leaf>,
) -> Option<Program> {
    let mut steps = Vec::new();
    let mut places = FxHashMap::<Node, usize>::default();
    for node in circuit.cone_until(&[root], |node| leaves.contains_key(&node)) {
        let step = match (leaves.get(&node), circuit.op(node)) {
            (Some(Leaf::Variable(variable)), _) => Step::Variable(*variable),
            (Some(Leaf::Rest(members)), _) => {
                members.iter().fold(Step::Constant(1.into()), |rest, &member| {
                    steps.extend([rest, Step::Variable(member)]);
                    Step::Sub(steps.len() - 2, steps.len() - 1)
                })
            }
            (_, Op::Constant(_)) => Step::Constant(circuit.value(node)?.exact()?.clone()),
            (_, Op::ToMass(x) | Op::ToNumber { mass: x, .. }) => {
                places.insert(node, places[&x]);
                continue;
            }
            (_, Op::Binary(Binary::Add | Binary::MassAdd, a, b)) => {
                Step::Add(places[&a], places[&b])
            }
            (_, Op::Binary(Binary::Sub, a, b)) => Step::Sub(places[&a], places[&b]),
            (_, Op::Binary(Binary::Mul | Binary::MassMul, a, b)) => {
                Step::Mul(places[&a], places[&b])
            }
            (_, Op::Binary(Binary::Div | Binary::MassDiv | Binary::MassShare, a, b)) => {
                Step::Div(places[&a], places[&b])
            }
            _ => return None,
        };
        places.insert(node, steps.len());
        steps.push(step);
    }
    Some(Program { field: circuit.field, variables, steps })
}

enum Leaf {
    Variable(usize),
    /// 1 minus these variables.
    Rest(Vec<usize>),
}
