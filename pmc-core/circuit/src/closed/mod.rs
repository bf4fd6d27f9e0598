//! Closed forms of results: to run, where one is cheaper than the circuit, and to read.
//!
//! Read `cheapest` first. It takes the weights as variables (`indeterminates`), derives a rational
//! function with `algebra`, rewrites that without negative coefficients (`positive`), and builds it
//! as a mass (`form`, `horner`). `formula` prints a closed form, and `monotone` proves the signs of
//! its derivatives.

mod cheapest;
mod form;
mod formula;
mod horner;
mod indeterminates;
mod monotone;
mod positive;

pub use cheapest::cheapest;
pub use formula::{Formula, formula};
pub use monotone::{Monotonicity, monotonicity};
use rustc_hash::FxHashMap;

use crate::algebra::{FieldOp, FieldProgram, Fraction, Fuel};
use crate::{Binary, Circuit, Handle, Node, Op, Sort};

/// Rebuilds `root` for the points where every weight is positive: each test for 0 becomes false, so
/// that no state is trapped by a missing edge.
fn interior<T: Handle>(circuit: &mut Circuit, root: T) -> T {
    let is_test = |circuit: &mut Circuit, op| match op {
        Op::Binary(Binary::Equal, x, Node::ZERO) => {
            !circuit.is_constant(x) && circuit.sort(x) != Sort::Truth
        }
        _ => false,
    };
    circuit.rebuild(&[root], &mut |circuit, op| is_test(circuit, op).then_some(Node::ZERO))[0]
}

/// A weight as a rational function, in which variable i is parameter i. Returns `None` if the
/// weight is not rational, or has too many terms.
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

/// The cone of `root` as field arithmetic, with each node in `leaves` replaced by its entry.
/// Returns `None` if the cone has any other operation, or an inexact constant.
fn program(
    circuit: &Circuit,
    root: impl Handle,
    variables: usize,
    leaves: &FxHashMap<Node, Leaf>,
) -> Option<FieldProgram> {
    let mut steps = Vec::new();
    let mut places = FxHashMap::<Node, usize>::default();
    for node in circuit.cone_until(&[root], |node| leaves.contains_key(&node)) {
        let step = match (leaves.get(&node), circuit.op(node)) {
            (Some(Leaf::Variable(variable)), _) => FieldOp::Variable(*variable),
            (Some(Leaf::Rest(members)), _) => {
                members.iter().fold(FieldOp::Constant(1.into()), |rest, &member| {
                    steps.extend([rest, FieldOp::Variable(member)]);
                    FieldOp::Sub(steps.len() - 2, steps.len() - 1)
                })
            }
            (_, Op::Constant(_)) => FieldOp::Constant(circuit.value(node)?.exact()?.clone()),
            (_, Op::ToMass(x) | Op::ToNumber { mass: x, .. }) => {
                places.insert(node, places[&x]);
                continue;
            }
            (_, Op::Binary(Binary::Add | Binary::MassAdd, a, b)) => {
                FieldOp::Add(places[&a], places[&b])
            }
            (_, Op::Binary(Binary::Sub, a, b)) => FieldOp::Sub(places[&a], places[&b]),
            (_, Op::Binary(Binary::Mul | Binary::MassMul, a, b)) => {
                FieldOp::Mul(places[&a], places[&b])
            }
            (_, Op::Binary(Binary::Div | Binary::MassDiv | Binary::MassShare, a, b)) => {
                FieldOp::Div(places[&a], places[&b])
            }
            _ => return None,
        };
        places.insert(node, steps.len());
        steps.push(step);
    }
    Some(FieldProgram { field: circuit.field, variables, steps })
}

/// What a node stands for in a closed form.
enum Leaf {
    Variable(usize),
    /// 1 minus these variables.
    Rest(Vec<usize>),
}
