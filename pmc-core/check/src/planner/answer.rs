//! The answer to one property.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::graph::StateId;
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::lean::*;
use pmc_base::request::{Options, Polynomials};
use pmc_base::scalar::Scalar;
use pmc_base::sorted::SortedSet;
use pmc_circuit::closed::formula;
use pmc_circuit::{Circuit, Handle, Node, Number, Truth};
use pmc_model::{Expr, Kind, Property, Query, Relation, Type};
use pmc_plan::{Answer, Loss, Outcome};

use super::driver::Planner;
use crate::checker::{Checker, Side};
use crate::solve::NoPolynomial;

const MAX_LOSS: f64 = 1.0 / 1_024.0;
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
    /// `checker` is the property's own. `all` has every state, if answers from each are wanted.
    pub(super) fn answer(
        &self,
        checker: &mut Checker,
        property: &Property,
        initial: &[StateId],
        all: Option<&[StateId]>,
        params: &[String],
    ) -> Result<(Answer, Option<NoPolynomial>)> {
        let from_each = outcomes(checker, &property.formula, initial)?;
        let enclosed = together(checker.circuit, &from_each, property)?;
        let initial = guarded(checker.circuit, enclosed, &checker.notes.losses);
        // Answers from every state never have one.
        let no_polynomial = checker.notes.no_polynomial;
        let by_state =
            all.map_or(Ok(Vec::new()), |states| outcomes(checker, &property.formula, states))?;
        let circuit = &mut *checker.circuit;
        let formula = initial.value.and_then(|value| match self.options.long_formulas {
            true => Some(formula(circuit, value, params, LONG_FORMULA_EFFORT)),
            false => (circuit.operations(&[value]) <= SHORT_FORMULA_OPERATIONS)
                .then(|| formula(circuit, value, params, SHORT_FORMULA_EFFORT)),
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
            by_state: by_state.into_iter().map_vec(Outcome::from),
            threshold: threshold.map(Handle::node),
            policy: None,
            counterexample: None,
            formula,
            lumped_states: checker.notes.lumped_states,
            is_approximate: checker.notes.is_approximate,
            no_polynomial: no_polynomial.map(NoPolynomial::reason),
        };
        Ok((answer, no_polynomial))
    }
}

/// The comparison and the threshold, if a property is one operator that has them.
fn requirement(property: &Property) -> Option<(Relation, &Expr)> {
    let Kind::Query(query) = &property.formula.kind else { return None };
    if let Query::Bounded(_, relation, bound) = &**query { Some((*relation, bound)) } else { None }
}

/// The number behind a property in each of `states`, unless it is purely Boolean.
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

fn outcomes(checker: &mut Checker, formula: &Expr, states: &[StateId]) -> Result<Vec<Draft>> {
    let values = numbers(checker, formula, states)?;
    let truths = (formula.ty == Type::Bool).then(|| checker.truths(formula, states)).transpose()?;
    // A loop that fails gives NaN, which a comparison would turn into a plausible answer.
    let circuit = &mut *checker.circuit;
    let failure = circuit.constant(Scalar::NAN);
    let values: Option<Vec<Number>> = values.map(|values| {
        let succeeded = circuit.succeeded(&values);
        values.into_iter().map_vec(|value| circuit.select(succeeded, value, failure))
    });
    let truths: Option<Vec<Truth>> = truths.map(|truths| {
        let succeeded = circuit.succeeded(&truths);
        truths.into_iter().map_vec(|truth| circuit.and(succeeded, truth))
    });
    let at = |index: usize| Draft {
        value: values.as_ref().map(|values| values[index]),
        truth: truths.as_ref().map(|truths| truths[index]),
    };
    Ok((0..states.len()).map_vec(at))
}

/// No answer where the cut could have changed a number by more than `MAX_LOSS`.
fn guarded(circuit: &mut Circuit, outcome: Draft, losses: &[Loss]) -> Draft {
    let (share, failure, mut is_accurate) = (
        circuit.constant(Scalar::from_float(MAX_LOSS)),
        circuit.constant(Scalar::NAN),
        Truth::TRUE,
    );
    let negligible =
        circuit.constant(Scalar::from_float(2_f64.powi(-circuit.float.exponent_range() * 3 / 4)));
    // A constant is an enclosure, which speaks for itself.
    for loss in losses.iter().filter_vec(|loss| !circuit.is_constant(loss.error)) {
        let allowed = circuit.mul(share, loss.value);
        let allowed = circuit.add(allowed, negligible);
        let is_small = circuit.relate(Relation::LessOrEqual, loss.error, allowed);
        is_accurate = circuit.and(is_accurate, is_small);
    }
    Draft {
        value: outcome.value.map(|value| circuit.select(is_accurate, value, failure)),
        truth: outcome.truth.map(|truth| circuit.and(is_accurate, truth)),
    }
}

/// A requirement must hold in every initial state, and its value is the one nearest to failing.
fn together(circuit: &mut Circuit, outcomes: &[Draft], property: &Property) -> Result<Draft> {
    fn distinct<T: Ord>(all: impl Iterator<Item = Option<T>>) -> Vec<T> {
        all.flatten().collect::<SortedSet<T>>().into_iter().collect()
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
    let is_news = |failure: &NoPolynomial| {
        *failure == NoPolynomial::OverBudget || options.polynomials == Polynomials::Always
    };
    let slower = no_polynomial.filter(is_news).map(|failure| {
        *Diagnostic::new(answer.span, format!("this is not a polynomial: {}", failure.reason()))
            .help(help![
                "its code is right, but slower; change a ",
                Flag::Range,
                ", ask for less ",
                Flag::Accuracy,
                ", or set ",
                Flag::Polynomial,
                " to `never`"
            ])
    });
    [range_warning(answer, circuit), approximation, slower]
}

/// Says so if a constant that the answer needs does not fit the float.
fn range_warning(answer: &Answer, circuit: &Circuit) -> Option<Diagnostic> {
    let roots = answer.initial.nodes();
    // Such code starts again with exponents where the constant matters.
    circuit.range_tests(&roots, &|_| false).is_empty().then_some(())?;
    let is_symbolic = roots.iter().any(|&node| !circuit.is_constant(node));
    let cone = circuit.cone(&roots);
    let constants =
        cone.iter().filter(|&&node| node != Node::ZERO).filter_map(|&node| circuit.value(node));
    let size = |value: &Scalar| match value.has_relative_error() {
        true => Some(value.to_f64()),
        false => Some(value.interval().size()).filter(|size| size.is_finite()),
    };
    let misfit = constants.filter_map(size).find(|&size| !circuit.float.is_normal(size))?;
    let (float, direction) =
        (circuit.float, if misfit.abs() < 1.0 { "underflows" } else { "overflows" });
    let (subject, help) = match is_symbolic {
        true => (
            "a constant in this property's circuit",
            "`value` may lose its digits; where that matters, `check` says TooClose",
        ),
        false => {
            ("the value of this property", "the number is rounded, but a verdict is still exact")
        }
    };
    Some(*Diagnostic::new(answer.span, format!("{subject} {direction} {float}")).help(help))
}
