//! A circuit at one point, in fractions while they are short enough. This decides what floats leave too close.

use pmc_base::scalar::Scalar;
use pmc_circuit::{Binary, Circuit, Margin, Node, Op, Unary};
use pmc_runtime::number::interval::Interval;
use rustc_hash::FxHashMap;

use super::sloped::UNIT;

/// A longer fraction is enclosed.
const MAX_BITS: u64 = 1 << 12;

/// The value of each root. A truth that stays open is enclosed by 0 and 1.
pub fn evaluate(circuit: &Circuit, roots: &[Node], point: &[Scalar]) -> Vec<Scalar> {
    let mut values = FxHashMap::<Node, Scalar>::default();
    let mut outputs = FxHashMap::default();
    for node in circuit.cone(roots) {
        let value = match circuit.op(node) {
            Op::Constant(_) => circuit.value(node).cloned().unwrap_or(Scalar::NAN),
            Op::Param(index) => point[index as usize].clone(),
            Op::Unary(Unary::Not, x) => Scalar::ONE.apply(Binary::Sub, &values[&x]),
            Op::Unary(op, x) => values[&x].unary(op),
            Op::Binary(op, a, b) => binary(op, &values[&a], &values[&b]),
            Op::Select(test, a, b) | Op::BoundarySelect(test, a, b) => match &values[&test] {
                test if *test == Scalar::ONE => values[&a].clone(),
                test if *test == Scalar::ZERO => values[&b].clone(),
                _ => Scalar::enclosed(enclosure(&values[&a]).hull(enclosure(&values[&b])), false),
            },
            Op::ToMass(x) => values[&x].apply(Binary::Max, &Scalar::ZERO),
            Op::ToNumber { mass, is_probability: true, .. } => {
                values[&mass].apply(Binary::Min, &Scalar::ONE)
            }
            Op::ToNumber { mass, .. } => values[&mass].clone(),
            Op::Call(index) => {
                let call = circuit.call_at(index);
                let weights: Vec<Interval> =
                    call.weights.iter().map(|weight| enclosure(&values[weight])).collect();
                outputs.insert(node, call.kernel.run(&weights));
                Scalar::ZERO
            }
            Op::Output(call, index) => {
                // A loop does not round its masses outward.
                let margin = Margin::unrounded(circuit.error(node));
                Scalar::enclosed(
                    outputs[&call][index as usize].to_number(margin, f64::INFINITY),
                    false,
                )
            }
        };
        values.insert(node, value.within_bits(MAX_BITS));
    }
    roots.iter().map(|root| values[root].clone()).collect()
}

/// An interval around a scalar. NaN, which has no value, can be anything.
pub fn enclosure(value: &Scalar) -> Interval {
    if value.is_nan() { Interval::UNKNOWN } else { value.interval() }
}

fn binary(op: Binary, a: &Scalar, b: &Scalar) -> Scalar {
    let holds = match op {
        Binary::Less => std::cmp::Ordering::is_lt,
        Binary::LessOrEqual => std::cmp::Ordering::is_le,
        Binary::Equal => std::cmp::Ordering::is_eq,
        Binary::And | Binary::Or => {
            return Scalar::enclosed(op.apply(a.interval(), b.interval()), false);
        }
        // A factor that switches a term off does so whatever that term is.
        Binary::MassMul if *a == Scalar::ZERO || *b == Scalar::ZERO => return Scalar::ZERO,
        _ => return a.apply(op, b),
    };
    match a.compare(b) {
        Some(order) => i64::from(holds(order)).into(),
        None => Scalar::enclosed(UNIT, false),
    }
}
