//! The module of one property, and its `value`.

use pmc_circuit::Node;
use pmc_circuit::closed::Formula;
use pmc_plan::Answer;
use proc_macro2::TokenStream;
use quote::quote;

use super::docs::{code_span, docs};
use super::routine::Routine;
use super::{Derived, Emitter, has_bounds};
use crate::Extra;
use crate::lower::{Body, index};

const MAX_FORMULA_LENGTH: usize = 160;

/// How other functions get a value that is emitted once.
pub struct Shared {
    pub node: Node,
    /// The value without its guards. The call gives this wherever there is an answer.
    pub bare: Node,
    /// An expression that computes the value, with its path relative to the property's module.
    pub call: TokenStream,
    /// The length of the array `scratch` that the call needs.
    pub scratch: usize,
}

impl Emitter<'_> {
    /// The module of the property at `position`, and how to call its value if it has one.
    pub(super) fn property(
        &self,
        position: usize,
        derived: &Derived,
    ) -> (TokenStream, Option<Shared>) {
        let answer = &self.plan.properties[position];
        let module = &self.names.modules[position];
        let (value, shared) = answer.initial.value.map(|value| self.value(answer, value)).unzip();
        let verdicts = self.verdicts(answer, derived.filter, shared.as_ref());
        let batch = shared
            .as_ref()
            .zip(derived.in_batch)
            .map(|(value, in_batch)| self.batch(value, in_batch));
        let number = answer.enclosed.value;
        let truth = answer.enclosed.truth;
        let gradient = (answer.initial.value.zip(derived.gradient.as_ref()))
            .map(|(value, gradient)| self.gradient(value, gradient));
        let bounds = number
            .filter(|_| has_bounds(self.extras))
            .map(|value| self.bounds(value, &derived.monotone));
        let within = truth
            .filter(|_| has_bounds(self.extras))
            .map(|truth| self.check_within(truth, &derived.comparisons, &derived.monotone));
        let on_boxes = (!self.is_case).then(|| self.on_boxes(answer, false));
        let by_state = self.plan.states.is_some().then(|| self.by_state(answer));
        let docs = docs(&[code_span(&answer.text)]);
        let items = quote! {
            #docs
            pub mod #module {
                use super::*;
                #value
                #verdicts
                #batch
                #gradient
                #bounds
                #within
                #on_boxes
                #by_state
            }
        };
        (items, shared)
    }

    /// The functions that only call `check_within`, with or without a setting.
    pub(super) fn on_boxes(&self, answer: &Answer, has_setting: bool) -> TokenStream {
        let wants = |extra: Extra| answer.is_requirement() && self.extras.contains(&extra);
        let setting = &if has_setting {
            [quote!(, setting: &Setting), quote!(, setting)]
        } else {
            Default::default()
        };
        let judge = wants(Extra::Monitor).then(|| self.judge(answer, setting));
        let headroom = wants(Extra::Headroom).then(|| self.headroom(setting));
        quote!(#judge #headroom)
    }

    /// The functions `value` and `value_unchecked`, and how other functions call the code behind
    /// them.
    fn value(&self, answer: &Answer, node: Node) -> (TokenStream, Shared) {
        let circuit = &self.plan.circuit;
        let real = &self.real;
        let Body { statements, results, scratch } = self.plain().body(&[node]);
        let result = results[0].number();
        let subject = if answer.is_requirement() { "The number behind" } else { "The value of" };
        let docs = vec![
            format!("{subject} {}.", code_span(&answer.text)),
            formula(answer),
            self.cut(),
            self.error(answer, node),
            format!("{} NaN elsewhere.", self.valid_region()),
            self.cost(&[node]),
            methods(answer),
        ];
        let routine = |name: &'static str| Routine {
            scratch,
            is_const: circuit.is_constant(node),
            ..Routine::new(name, quote!(#real), circuit.float)
        };
        let (call, body, solve) = match (scratch, index(scratch)) {
            (0, _) => (quote!(value_unchecked(p)), quote!(#statements #result), None),
            (_, length) => {
                let solve = quote! {
                    #[inline]
                    pub(super) fn solve(p: &Params, scratch: &mut [#real]) -> #real {
                        let Some(scratch) = scratch.first_chunk_mut::<#length>() else { return #real::NAN };
                        #statements
                        #result
                    }
                };
                (quote!(solve(p, scratch)), quote!(solve(p, scratch)), Some(solve))
            }
        };
        let summary =
            "[`value`] without the test that the point is valid. Elsewhere it means nothing.";
        let unchecked = Routine { docs: vec![summary.into()], body, ..routine("value_unchecked") };
        let checked = if self.plan.conditions.is_empty() {
            Routine { docs, body: call.clone(), ..routine("value") }
        } else {
            Routine {
                docs,
                body: quote!(if p.validate().is_ok() { #call } else { #real::NAN }),
                is_const: false,
                ..routine("value")
            }
        };
        let [checked, unchecked] = [checked, unchecked].map(|routine| routine.items(self.extras));
        let bare = answer.enclosed.value.unwrap_or(node);
        (quote!(#checked #unchecked #solve), Shared { node, bare, call, scratch })
    }

    /// Whether `user` depends on `value` and needs next to none of its intermediate results, so
    /// that calling the function of `value` repeats at most a few operations.
    pub(super) fn builds_on(&self, user: Node, value: Node) -> bool {
        let circuit = &self.plan.circuit;
        let above = circuit.cone_until(&[user], |node| node == value);
        let operations_above = above
            .iter()
            .filter(|&&node| node != value)
            .fold(0, |total, &node| circuit.own_operations(node).saturating_add(total));
        !circuit.is_constant(value)
            && above.contains(&value)
            && circuit.operations(&[value]).saturating_add(operations_above)
                <= circuit.operations(&[user]).saturating_add(8)
    }

    /// A sentence on the truncation of the chain, which is empty if the chain is whole.
    fn cut(&self) -> String {
        let states = self.plan.size.states;
        self.plan.truncated.as_ref().map_or(String::new(), |_| {
            format!(
                "The chain is cut off at {states} states, to suit the declared ranges. This is NaN where the cut \
                 could change it by twice the accuracy, as it can outside them."
            )
        })
    }
}

/// A sentence with the closed form, which is empty unless there is a short one.
fn formula(answer: &Answer) -> String {
    match &answer.formula {
        Some(Formula::Closed { text, interior_only }) if text.len() <= MAX_FORMULA_LENGTH => {
            let scope = if *interior_only { ", where no probability or rate is 0" } else { "" };
            format!("Formula: {}{scope}.", code_span(text))
        }
        _ => String::new(),
    }
}

/// Names the methods behind an answer, and says why better ones were not used.
fn methods(answer: &Answer) -> String {
    let methods: Vec<String> = answer.selections.iter().map(ToString::to_string).collect();
    let chosen = (!methods.is_empty()).then(|| format!("Method: {}.", methods.join("; ")));
    let no_polynomial = answer.no_polynomial.map(|why| format!("It is not a polynomial: {why}."));
    chosen.into_iter().chain(no_polynomial).collect::<Vec<_>>().join(" ")
}
