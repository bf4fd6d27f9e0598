//! Evaluates a plan at many points, as generated code would.

use pmc_circuit::{Node, Tape};
use pmc_runtime::number::verdict::Verdict;

use super::{Chooser, Plan};

/// A property at a valid point. A field is `None` if the property has no such part.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub value: Option<f64>,
    pub threshold: Option<f64>,
    pub verdict: Option<Verdict>,
}

/// One property of a plan, prepared for evaluation at many points.
#[derive(Debug)]
pub struct Sampler<'a> {
    plan: &'a Plan,
    property: usize,
    /// For each condition: the tape of its number, the parameters that it uses, and its limits.
    conditions: Vec<(Tape<'a>, Vec<usize>, [f64; 2])>,
    value: Option<Tape<'a>>,
    threshold: Option<Tape<'a>>,
    truth: Option<Tape<'a>>,
    /// The policy in the initial state.
    first_action: Option<Chooser<'a>>,
}

impl Plan {
    pub fn sampler(&self, property: usize) -> Sampler<'_> {
        let circuit = &self.circuit;
        let answer = &self.properties[property];
        let tape = |root: Option<Node>| Some(circuit.tape(&[root?]));
        let conditions = self.conditions.iter().map(|condition| {
            (
                circuit.tape(&[condition.number]),
                circuit.params_of(&[condition.number]),
                condition.floats(circuit),
            )
        });
        Sampler {
            plan: self,
            property,
            conditions: conditions.collect(),
            value: tape(answer.initial.value),
            threshold: tape(answer.threshold),
            truth: tape(answer.enclosed.truth),
            first_action: self
                .states
                .as_ref()
                .and_then(|list| self.chooser(answer, list.initial..list.initial + 1)),
        }
    }
}

impl<'a> Sampler<'a> {
    /// The best action of the initial state, if `Options::policies` is set and the point is valid.
    pub fn first_action(&self, point: &[f64]) -> Option<&'a str> {
        let chooser = self.first_action.as_ref().filter(|_| self.is_valid(point))?;
        chooser.actions(point, chooser.bound(point))?[0]
    }

    /// Whether `point` meets all conditions. A parameter that is NaN has not been given, so its
    /// conditions are not tested.
    pub fn is_valid(&self, point: &[f64]) -> bool {
        self.conditions.iter().all(|(number, params, [low, high])| {
            params.iter().any(|&param| point[param].is_nan())
                || (*low..=*high).contains(&number.run_as_generated(point)[0])
        })
    }

    /// The value at `point`. Returns `None` if the point is invalid or the property has no value.
    pub fn value(&self, point: &[f64]) -> Option<f64> {
        self.value
            .as_ref()
            .filter(|_| self.is_valid(point))
            .map(|value| value.run_as_generated(point)[0])
    }

    /// Evaluates the property, or returns `None` at an invalid point. The verdict is that of the
    /// generated `check`, so it is never wrong.
    pub fn at(&self, point: &[f64]) -> Option<Sample> {
        let number =
            |tape: &Option<Tape>| tape.as_ref().map(|tape| tape.run_as_generated(point)[0]);
        let verdict = |truth: &Tape| {
            if self.plan.properties[self.property].is_approximate {
                Verdict::TooClose
            } else {
                truth.verdict(point)
            }
        };
        self.is_valid(point).then(|| Sample {
            value: number(&self.value),
            threshold: number(&self.threshold),
            verdict: self.truth.as_ref().map(verdict),
        })
    }
}
