//! The comparisons of a formula that are worth a search over a box of their own.

use pmc_circuit::{Binary, Circuit, Handle, Node, Op, Sort, Unary};

/// With more comparisons than this in a formula, they are not searched one by one.
const MAX_SEARCHES: usize = 8;

/// A truth that is `difference < 0` or `difference <= 0`.
pub struct Comparison {
    pub truth: Node,
    pub difference: Node,
    pub is_strict: bool,
}

/// The comparisons at the top of a formula that involve a probability or a reward. There are none
/// if the formula has more than `MAX_SEARCHES`.
pub fn comparisons(circuit: &mut Circuit, formula: Node) -> Vec<Comparison> {
    let is_logic = |node: Node| {
        matches!(
            circuit.op(node),
            Op::Unary(Unary::Not, _) | Op::Binary(Binary::And | Binary::Or, ..)
        )
    };
    let is_result = |node: Node| matches!(circuit.op(node), Op::ToNumber { .. });
    let has_result = |node: Node| circuit.cone_until(&[node], is_result).into_iter().any(is_result);
    let comparison = |truth: Node| match circuit.op(truth) {
        Op::Binary(op @ (Binary::Less | Binary::LessOrEqual), a, b)
            if has_result(truth) && circuit.sort(b) != Sort::Mass =>
        {
            Some((truth, op, a, b))
        }
        _ => None,
    };
    let candidates =
        circuit.cone_until(&[formula], |node| !is_logic(node)).into_iter().filter_map(comparison);
    let candidates: Vec<_> = candidates.take(MAX_SEARCHES + 1).collect();
    let searched = if candidates.len() > MAX_SEARCHES { &[] } else { &candidates[..] };
    let subtract = |&(truth, op, a, b)| Comparison {
        truth,
        difference: circuit.sub(circuit.typed(a), circuit.typed(b)).node(),
        is_strict: op == Binary::Less,
    };
    searched.iter().map(subtract).collect()
}
