//! Filters, which combine the values of many states into one.
//!
//! A filter ranges over the reachable states. At a point where an edge has weight 0, some explored
//! states may be unreachable, so whether a state is included is a truth in the circuit.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Number, Truth};
use pmc_explore::Value;
use pmc_model::{Expr, Filter, Relation, Type};

use super::Checker;
use crate::operators::reachable;

/// The value of `filter(op, operand, selection)` in each of `states`. Only `argmin` and `argmax`
/// differ between states.
pub fn filter(
    checker: &mut Checker,
    op: Filter,
    operand: &Expr,
    selection: &Expr,
    states: &[StateId],
) -> Result<Vec<Value>> {
    let (chosen, included) = select(checker, op, selection)?;
    if operand.ty == Type::Bool {
        super::memory::refuse_conditions(operand)?;
    }
    if chosen.is_empty() {
        let neutral = match op {
            Filter::Forall | Filter::Exists => Value::Truth(Truth::of(op == Filter::Forall)),
            _ => Value::Number(Number::ZERO),
        };
        return Ok(vec![neutral; states.len()]);
    }
    if operand.ty == Type::Bool && op != Filter::Count {
        let truths = checker.truths(operand, &chosen)?;
        return Ok(vec![
            Value::Truth(of_truths(checker.circuit, op, &included, &truths));
            states.len()
        ]);
    }
    let numbers = checker.numbers(operand, &chosen)?;
    let circuit = &mut *checker.circuit;
    let result = of_numbers(circuit, op, &included, &numbers);
    let answer = |state: &StateId| match (op, chosen.binary_search(state)) {
        (Filter::ArgMin | Filter::ArgMax, Err(_)) => Value::Truth(Truth::FALSE),
        (Filter::ArgMin | Filter::ArgMax, Ok(index)) => {
            let attains = circuit.relate(Relation::Equal, numbers[index], result);
            Value::Truth(circuit.and(included[index], attains))
        }
        _ => Value::Number(result),
    };
    Ok(states.iter().map(answer).collect())
}

/// The states that the filter can range over, and for each the condition under which it does.
fn select(
    checker: &mut Checker,
    op: Filter,
    selection: &Expr,
) -> Result<(Vec<StateId>, Vec<Truth>)> {
    let satisfied = checker.operand(selection)?;
    let space = checker.subject.space;
    let mut chosen: Vec<StateId> =
        space.explicit.states().filter(|&state| satisfied[state] != Truth::FALSE).collect();
    if op == Filter::State && chosen.len() == 1 {
        return Ok((chosen.clone(), vec![satisfied[chosen[0]]]));
    }
    if op == Filter::First {
        chosen.sort_by_key(|&state| space.states.values(state));
    }
    let reached =
        checker.solve(selection.span, |solver, model| reachable(solver, model, &chosen))?;
    let included = chosen
        .iter()
        .zip(reached)
        .map(|(&state, reached)| (state, checker.circuit.and(satisfied[state], reached)));
    let (chosen, included): (Vec<StateId>, Vec<Truth>) =
        included.filter(|&(_, is_included)| is_included != Truth::FALSE).unzip();
    match chosen.len() {
        0 if matches!(op, Filter::Forall | Filter::Exists | Filter::Count | Filter::Sum) => {
            Ok((chosen, included))
        }
        0 => Err(Diagnostic::new(selection.span, "this filter selects no state")
            .help("no reachable state satisfies it")),
        count if count > 1 && op == Filter::State => {
            let message = format!("this filter needs exactly one state, but can select {count}");
            Err(Diagnostic::new(selection.span, message)
                .help("narrow it, or use `min`, `max`, `avg` or `first`"))
        }
        _ => Ok((chosen, included)),
    }
}

/// The value of each state where it is included, and `neutral` elsewhere.
fn masked<T: Copy>(
    circuit: &mut Circuit,
    select: Select<T>,
    included: &[Truth],
    values: &[T],
    neutral: T,
) -> Vec<T> {
    included
        .iter()
        .zip(values)
        .map(|(&included, &value)| select(circuit, included, value, neutral))
        .collect()
}

type Select<T> = fn(&mut Circuit, Truth, T, T) -> T;

/// The value of the first included state, or `none` if no state is included.
fn first<T: Copy>(
    circuit: &mut Circuit,
    select: Select<T>,
    included: &[Truth],
    values: &[T],
    none: T,
) -> T {
    included
        .iter()
        .zip(values)
        .rev()
        .fold(none, |later, (&included, &value)| select(circuit, included, value, later))
}

fn distinct<T: Ord>(mut terms: Vec<T>) -> Vec<T> {
    terms.sort_unstable();
    terms.dedup();
    terms
}

/// Combines the truths of the included states.
fn of_truths(circuit: &mut Circuit, op: Filter, included: &[Truth], truths: &[Truth]) -> Truth {
    let (join, neutral): (fn(&mut Circuit, &[Truth]) -> Truth, _) = match op {
        Filter::Forall => (Circuit::all, Truth::TRUE),
        Filter::Exists => (Circuit::any, Truth::FALSE),
        Filter::First | Filter::State => {
            return first(circuit, Circuit::select_truth, included, truths, Truth::FALSE);
        }
        _ => unreachable!("{op:?} takes numbers"),
    };
    let terms = distinct(masked(circuit, Circuit::select_truth, included, truths, neutral));
    join(circuit, &terms)
}

/// Combines the numbers of the included states. If no state is included, a count or a sum is 0, and
/// any other result is NaN.
fn of_numbers(circuit: &mut Circuit, op: Filter, included: &[Truth], numbers: &[Number]) -> Number {
    let sum = |circuit: &mut Circuit, numbers: &[Number]| {
        let terms = masked(circuit, Circuit::select, included, numbers, Number::ZERO);
        circuit.add_all(&terms)
    };
    let result = match op {
        Filter::Count | Filter::Sum => return sum(circuit, numbers),
        Filter::Min | Filter::ArgMin | Filter::Max | Filter::ArgMax => {
            let is_greatest = matches!(op, Filter::Max | Filter::ArgMax);
            let neutral = circuit.constant(Scalar::from_float(if is_greatest {
                f64::NEG_INFINITY
            } else {
                f64::INFINITY
            }));
            let terms = distinct(masked(circuit, Circuit::select, included, numbers, neutral));
            circuit.extreme(is_greatest, &terms)
        }
        Filter::Average => {
            let ones: Vec<Number> = included.iter().map(|included| included.number()).collect();
            let total = sum(circuit, numbers);
            let count = sum(circuit, &ones);
            circuit.div(total, count)
        }
        Filter::First | Filter::State => {
            first(circuit, Circuit::select, included, numbers, Number::ZERO)
        }
        Filter::Forall | Filter::Exists => unreachable!("{op:?} takes truths"),
    };
    let any = circuit.any(included);
    let none = circuit.constant(Scalar::NAN);
    circuit.select(any, result, none)
}
