//! Compares a measure with its threshold, in the form that rounding harms least.

use std::cmp::Ordering;
use std::rc::Rc;

use pmc_base::diagnostic::{Result, Span};
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number, Truth};
use pmc_model::{Expr, Measure, ModelType, Relation};

use super::{Checker, Side, choices};

/// Whether `measure` stands in `relation` to `bound`, in each of `states`.
pub fn verdicts(
    checker: &mut Checker,
    measure: &Rc<Measure>,
    relation: Relation,
    bound: &Expr,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Truth>> {
    let bound = checker.uniform(bound)?;
    if checker.subject.model.kind == ModelType::Ma && measure.is_timed_until() {
        return within_deadline(checker, measure, relation, bound, span, states);
    }
    // A bound of 0 can be decided by which edges are present, but not on a truncated chain, whose
    // graph is incomplete, nor for a conditional measure, which may have no value.
    let has_graph = checker.subject.space.cut.is_none() && !matches!(**measure, Measure::Given(..));
    let compare = if has_graph { compare } else { Circuit::relate };
    on_nearer_side(checker, measure, (relation, bound), compare, span, states)
}

type Compare = fn(&mut Circuit, Relation, Number, Number) -> Truth;

/// Compares a measure with its bound. If the bound is a probability above 1/2, compares their
/// complements instead.
fn on_nearer_side(
    checker: &mut Checker,
    measure: &Rc<Measure>,
    (relation, bound): (Relation, Number),
    compare: Compare,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Truth>> {
    let circuit = &mut *checker.circuit;
    // `P>=0.999` is `1-P <= 0.001`, and a float tells more about a number near 0.
    let half = circuit.constant(Scalar::fraction(1, 2));
    let is_high = match circuit.value(bound) {
        _ if !measure.is_probability() => Truth::FALSE,
        Some(value) => Truth::of(value.to_f64() > 0.5),
        None => circuit.relate(Relation::Greater, bound, half),
    };
    let complement = circuit.sub(Number::ONE, bound);
    let mut side =
        |is_needed: bool, side: Side, relation: Relation, bound: Number| -> Result<Vec<Truth>> {
            if !is_needed {
                return Ok(vec![Truth::FALSE; states.len()]);
            }
            let values = checker.measure(measure, side, span, states)?;
            Ok(values
                .into_iter()
                .map(|value| compare(checker.circuit, relation, value, bound))
                .collect())
        };
    let low = side(is_high != Truth::TRUE, Side::Plain, relation, bound)?;
    let high = side(is_high != Truth::FALSE, Side::Complement, relation.mirrored(), complement)?;
    Ok(high
        .into_iter()
        .zip(low)
        .map(|(high, low)| checker.circuit.select_truth(is_high, high, low))
        .collect())
}

/// The verdicts for a timed until in a Markov automaton. The graph decides bounds of 0 and 1
/// wherever no edge has vanished.
fn within_deadline(
    checker: &mut Checker,
    measure: &Rc<Measure>,
    relation: Relation,
    bound: Number,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Truth>> {
    let numeric =
        on_nearer_side(checker, measure, (relation, bound), Circuit::relate, span, states)?;
    let circuit = &mut *checker.circuit;
    let at_zero = circuit.relate(Relation::Equal, bound, Number::ZERO);
    let at_one = circuit.relate(Relation::Equal, bound, Number::ONE);
    let at_end = circuit.or(at_zero, at_one);
    if at_end == Truth::FALSE {
        return Ok(numeric);
    }
    let Some(extremes) = choices::extremes(checker, measure, span)? else { return Ok(numeric) };
    let circuit = &mut *checker.circuit;
    let by_graph = circuit.and(at_end, extremes.is_whole);
    let [below, at, above] = outcomes(relation);
    let verdict = |(&state, numeric): (&StateId, Truth)| {
        let with_zero = circuit.select_truth(extremes.is_zero[state], at, above);
        let with_one = circuit.select_truth(extremes.is_one[state], at, below);
        let qualitative = circuit.select_truth(at_zero, with_zero, with_one);
        circuit.select_truth(by_graph, qualitative, numeric)
    };
    Ok(states.iter().zip(numeric).map(verdict).collect())
}

/// Whether a relation holds below its bound, at it, and above it.
fn outcomes(relation: Relation) -> [Truth; 3] {
    [Ordering::Less, Ordering::Equal, Ordering::Greater]
        .map(|order| Truth::of(relation.admits(Some(order))))
}

/// Compares `value` with `bound`. A bound of 0 is decided by which edges are present, since a
/// positive value could underflow.
fn compare(circuit: &mut Circuit, relation: Relation, value: Number, bound: Number) -> Truth {
    let is_zero = if circuit.is_constant(bound) {
        Truth::of(bound == Number::ZERO)
    } else {
        circuit.relate(Relation::Equal, bound, Number::ZERO)
    };
    let numeric =
        if is_zero == Truth::TRUE { Truth::FALSE } else { circuit.relate(relation, value, bound) };
    if is_zero == Truth::FALSE {
        return numeric;
    }
    let [_, at, above] = outcomes(relation);
    let present = circuit.is_present(value);
    let qualitative = circuit.select_truth(present, above, at);
    circuit.select_truth(is_zero, qualitative, numeric)
}
