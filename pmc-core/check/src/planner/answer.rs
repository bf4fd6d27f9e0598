//! Builds the answer to one property, and the warnings about it.

use std::collections::BTreeSet;

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::StateId;
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::request::{Options, Polynomials};
use pmc_base::scalar::Scalar;
use pmc_circuit::closed::formula;
use pmc_circuit::{Circuit, Handle, Node, Number, Truth};
use pmc_model::{Expr, Kind, Property, Query, Relation, Type};
use pmc_plan::{Answer, Loss, Outcome, has_digits};

use super::driver::Planner;
use crate::checker::{Checker, Side};
use crate::solve::NoPolynomial;

/// A cut meets the accuracy at sample points of the ranges. Between those points it may lose this
/// many times as much.
const SLACK_OF_CUT: f64 = 2.0;
/// Unless long formulas are asked for, a closed form is sought only for a value of at most this
/// many operations.
const SHORT_FORMULA_OPERATIONS: u64 = 60;
const SHORT_FORMULA_EFFORT: u64 = 20_000;
const LONG_FORMULA_EFFORT: u64 = 20_000_000;

/// An `Outcome` while it is being built.
#[derive(Clone, Copy)]
struct Draft {
    value: Option<Number>,
    truth: Option<Truth>,
}

impl From<Draft> for Outcome {
    fn from(Draft { value, truth }: Draft) -> Self {
        Self { value: value.map(Handle::node), truth: truth.map(Handle::node) }
    }
}

impl Planner<'_> {
    /// Checks one property. `checker` must serve this property alone, since its notes go into the
    /// answer. `all` lists every state if an answer from each is wanted.
    pub(super) fn answer(
        &self,
        checker: &mut Checker,
        property: &Property,
        initial: &[StateId],
        all: Option<&[StateId]>,
        params: &[String],
    ) -> Result<(Answer, Option<NoPolynomial>)> {
        let from_each = outcomes(checker, &property.formula, initial)?;
        let enclosed = over_initial_states(checker.circuit, &from_each, property)?;
        let constant = enclosed.value.and_then(|value| checker.circuit.value(value));
        let is_accurate = if constant.is_none_or(|value| has_digits(value, self.accuracy)) {
            is_accurate(checker.circuit, &checker.notes.losses, self.accuracy)
        } else {
            Truth::FALSE
        };
        let (initial, has_verdict) = guarded(checker.circuit, &[enclosed], is_accurate)[0];
        // Read the notes now: the answers from every state, which come next, never get a
        // polynomial.
        let no_polynomial = checker.notes.no_polynomial;
        let selections = checker.notes.selections.clone();
        let by_state =
            all.map_or(Ok(Vec::new()), |states| outcomes(checker, &property.formula, states))?;
        let circuit = &mut *checker.circuit;
        let guarded_by_state = guarded(circuit, &by_state, Truth::TRUE);
        let formula = enclosed.value.and_then(|value| {
            if self.options.long_formulas {
                Some(formula(circuit, value, params, LONG_FORMULA_EFFORT))
            } else {
                (circuit.operations(&[value]) <= SHORT_FORMULA_OPERATIONS)
                    .then(|| formula(circuit, value, params, SHORT_FORMULA_EFFORT))
            }
        });
        let threshold =
            requirement(property).map(|(_, bound)| checker.uniform(bound)).transpose()?;
        let Property { name, position, span, text, .. } = property.clone();
        let answer = Answer {
            name,
            position,
            text: text.unwrap_or_else(|| span.quote(self.sources)),
            span,
            initial: initial.into(),
            enclosed: enclosed.into(),
            has_verdict: has_verdict.node(),
            by_state: guarded_by_state.into_iter().map(|(outcome, _)| outcome.into()).collect(),
            enclosed_by_state: by_state.into_iter().map(Outcome::from).collect(),
            threshold: threshold.map(Handle::node),
            policy: None,
            counterexample: None,
            formula,
            lumped_states: checker.notes.lumped_states,
            is_approximate: checker.notes.is_approximate,
            selections,
            no_polynomial: no_polynomial.map(|failure| failure.reason),
        };
        Ok((answer, no_polynomial))
    }
}

/// The relation and the threshold, if the property is a single operator with a threshold.
fn requirement(property: &Property) -> Option<(Relation, &Expr)> {
    let Kind::Query(query) = &property.formula.kind else { return None };
    if let Query::Bounded(_, relation, bound) = &**query { Some((*relation, bound)) } else { None }
}

/// The number behind a property in each of `states`: its value, or the measure that it compares
/// with a threshold. `None` for any other Boolean property.
fn numbers(
    checker: &mut Checker,
    formula: &Expr,
    states: &[StateId],
) -> Result<Option<Vec<Number>>> {
    match &formula.kind {
        _ if formula.ty != Type::Bool => checker.numbers(formula, states).map(Some),
        Kind::Query(query) => match &**query {
            Query::Bounded(measure, ..) => {
                checker.measure(measure, Side::Plain, formula.span, states).map(Some)
            }
            _ => Ok(None),
        },
        _ => Ok(None),
    }
}

/// The value and the truth of a property in each of `states`, as far as it has them.
fn outcomes(checker: &mut Checker, formula: &Expr, states: &[StateId]) -> Result<Vec<Draft>> {
    let values = numbers(checker, formula, states)?;
    let truths = (formula.ty == Type::Bool).then(|| checker.truths(formula, states)).transpose()?;
    let at = |index: usize| Draft {
        value: values.as_ref().map(|values| values[index]),
        truth: truths.as_ref().map(|truths| truths[index]),
    };
    Ok((0..states.len()).map(at).collect())
}

/// Guards each outcome for evaluation in plain floats, so that it is NaN or false where there is no
/// answer. Each comes with the condition under which it has a verdict.
fn guarded(circuit: &mut Circuit, outcomes: &[Draft], is_accurate: Truth) -> Vec<(Draft, Truth)> {
    let values: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.value).collect();
    let truths: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.truth).collect();
    let values = circuit.guarded_values(&values, is_accurate);
    let truths = circuit.guarded_truths(&truths);
    (0..outcomes.len())
        .map(|index| {
            let truth = truths.get(index);
            let draft =
                Draft { value: values.get(index).copied(), truth: truth.map(|truth| truth.root) };
            (draft, truth.map_or(Truth::FALSE, |truth| truth.has_answer))
        })
        .collect()
}

/// Whether the cut leaves every number within its accuracy.
fn is_accurate(circuit: &mut Circuit, losses: &[Loss], accuracy: f64) -> Truth {
    let share = circuit.constant(Scalar::from_float(SLACK_OF_CUT * accuracy));
    let negligible = 2_f64.powi(-circuit.float.exponent_range() * 3 / 4);
    let negligible = circuit.constant(Scalar::from_float(negligible));
    let is_small = |loss: &Loss| {
        if !loss.is_guaranteed {
            return Truth::FALSE;
        }
        if circuit.is_constant(loss.error) && circuit.is_constant(loss.value) {
            // The number is then a constant too, whose enclosure speaks for itself.
            return Truth::TRUE;
        }
        let allowed = circuit.mul(share, loss.value);
        let allowed = circuit.add(allowed, negligible);
        circuit.relate(Relation::LessOrEqual, loss.error, allowed)
    };
    let are_small: Vec<_> = losses.iter().map(is_small).collect();
    circuit.all(&are_small)
}

/// Combines the outcomes from all initial states. A requirement must hold in every one, and its
/// value is the one nearest to failing. A plain number must be the same in all of them.
fn over_initial_states(
    circuit: &mut Circuit,
    outcomes: &[Draft],
    property: &Property,
) -> Result<Draft> {
    fn distinct<T: Ord>(all: impl Iterator<Item = Option<T>>) -> Vec<T> {
        all.flatten().collect::<BTreeSet<T>>().into_iter().collect()
    }
    let values = distinct(outcomes.iter().map(|outcome| outcome.value));
    let truths = distinct(outcomes.iter().map(|outcome| outcome.truth));
    if values.len() > 1 && truths.is_empty() {
        let message = format!(
            "the model has {} initial states, and this can have a different value in each",
            outcomes.len()
        );
        return Err(Diagnostic::new(property.span, message)
            .help("say which one you want, as in `filter(max, ..., \"init\")`"));
    }
    let is_lower_bound =
        matches!(requirement(property), Some((Relation::Greater | Relation::GreaterOrEqual, _)));
    Ok(Draft {
        value: (!values.is_empty()).then(|| circuit.extreme(!is_lower_bound, &values)),
        truth: (!truths.is_empty()).then(|| circuit.all(&truths)),
    })
}

/// The warnings about an answer: a constant outside the float's range, a method without an error
/// bound, and a polynomial that could not be fitted.
pub fn warnings(
    answer: &Answer,
    no_polynomial: Option<NoPolynomial>,
    circuit: &Circuit,
    options: Options,
) -> [Option<Diagnostic>; 3] {
    let approximation = answer.is_approximate.then(|| {
        *Diagnostic::new(answer.span, "this method gives no guarantee of its error").help(help![
            "`check` always says TooClose; the default of ",
            Flag::RewardMethod,
            " has an error bound"
        ])
    });
    let is_worth_a_warning = |failure: &NoPolynomial| {
        failure.is_over_budget || options.polynomials == Polynomials::Always
    };
    let slower = no_polynomial.filter(is_worth_a_warning).map(|failure| {
        *Diagnostic::new(answer.span, format!("this is not a polynomial: {}", failure.reason)).help(
            help![
                "its code is right, but slower; change a ",
                Flag::Range,
                ", ask for less ",
                Flag::Accuracy,
                ", or set ",
                Flag::Polynomial,
                " to `never`"
            ],
        )
    });
    [range_warning(answer, circuit), approximation, slower]
}

/// A warning if a constant that the answer needs does not fit the float.
fn range_warning(answer: &Answer, circuit: &Circuit) -> Option<Diagnostic> {
    let roots = answer.initial.nodes();
    // Code with range tests starts again with wide exponents where the constant matters.
    if !circuit.range_tests(&roots, &|_| false).is_empty() {
        return None;
    }
    let is_symbolic = roots.iter().any(|&node| !circuit.is_constant(node));
    let cone = circuit.cone(&roots);
    let constants =
        cone.iter().filter(|&&node| node != Node::ZERO).filter_map(|&node| circuit.value(node));
    let size = |value: &Scalar| {
        if value.has_relative_error() {
            Some(value.to_f64())
        } else {
            Some(value.interval().size()).filter(|size| size.is_finite())
        }
    };
    let misfit = constants.filter_map(size).find(|&size| !circuit.float.is_normal(size))?;
    let float = circuit.float;
    let direction = if misfit.abs() < 1.0 { "underflows" } else { "overflows" };
    let (subject, help) = if is_symbolic {
        (
            "a constant in this property's circuit",
            "where that matters, `value` is NaN and `check` says TooClose",
        )
    } else {
        ("the value of this property", "the number is rounded, but a verdict is still exact")
    };
    Some(*Diagnostic::new(answer.span, format!("{subject} {direction} {float}")).help(help))
}
