//! The functions `holds` and `check`.
//!
//! `holds` decides a requirement in plain floats. `check` gives the verdict of exact arithmetic, or
//! `TooClose`. It trusts plain floats where a filter shows that they are right, and otherwise uses
//! intervals.

use pmc_circuit::{Node, Op};
use pmc_plan::Answer;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::docs::code_span;
use super::property::Shared;
use super::routine::{Element, FirstTry, Routine};
use crate::lower::{Body, Care, Lowering, Numbers, Term, index};

/// The most operations that `check` repeats from `holds`. With more, both call one function,
/// although `holds` does not need the filter that it computes.
const MAX_REPEATED: u64 = 200;

impl Emitter<'_> {
    /// The functions `holds` and `check`, or `None` if the property is not a requirement. `filter`
    /// is a truth under which plain floats are right.
    pub(super) fn verdicts(
        &self,
        answer: &Answer,
        filter: Option<Node>,
        value: Option<&Shared>,
    ) -> Option<TokenStream> {
        let circuit = &self.plan.circuit;
        let real = &self.real;
        let (truth, enclosed) = answer.initial.truth.zip(answer.enclosed.truth)?;
        let Some(filter) = filter else {
            let holds = self.holds(answer, truth, self.in_floats(&[truth], value, Care::Roots));
            let check = self.check(answer, enclosed, None);
            return Some(quote!(#holds #check));
        };
        let Body { statements, results, scratch } =
            self.in_floats(&[truth, filter], value, Care::Weights);
        let holds = results[0].truth();
        let is_exact = results[1].truth();
        let length = index(scratch);
        let check = |statements: TokenStream| {
            self.check(
                answer,
                enclosed,
                Some(FirstTry { statements, scratch, element: Element::plain(circuit.float) }),
            )
        };
        let verdict =
            |holds| quote!(return Ok(if #holds { Verdict::Holds } else { Verdict::Violated }););
        // Where `holds` goes on in twice the digits, `check` goes on with intervals, so they share nothing.
        let is_short = circuit.operations(&[truth]) <= MAX_REPEATED
            || circuit.refinement(truth).is_some()
            || value.is_some_and(|value| {
                self.builds_on(truth, value.bare)
                    && self.needs_only_result_of(&[filter], value.bare)
            });
        if is_short {
            let holds_items =
                self.holds(answer, truth, self.in_floats(&[truth], value, Care::Roots));
            let verdict = verdict(quote!(#holds));
            let check = check(quote!(#statements if #is_exact { #verdict }));
            return Some(quote!(#holds_items #check));
        }
        let (input, memory, prelude) = match scratch {
            0 => Default::default(),
            _ => (
                quote!(scratch: &mut [#real]),
                quote!(scratch),
                quote!(let Some(scratch) = scratch.first_chunk_mut::<#length>() else { return [false; 2] };),
            ),
        };
        let shared = Body {
            statements: quote!(),
            results: vec![Term::truth_of(quote!(filtered(p, #memory)[0]))],
            scratch,
        };
        let holds_items = self.holds(answer, truth, shared);
        let verdict = verdict(quote!(holds));
        let check = check(quote!(if let [holds, true] = filtered(p, #memory) { #verdict }));
        Some(quote! {
            #holds_items
            #check
            /// The verdict of plain floats, and whether it is surely exact.
            #[inline]
            fn filtered(p: &Params, #input) -> [bool; 2] { #prelude #statements [#holds, #is_exact] }
        })
    }

    /// Lowers `truths` in plain floats. The code calls the function of `value` if they need only
    /// its result.
    fn in_floats(&self, truths: &[Node], value: Option<&Shared>, care: Care) -> Body {
        let value = value.filter(|value| {
            self.plan.circuit.refinement(value.node).is_none()
                && self.builds_on(truths[0], value.bare)
                && self.needs_only_result_of(truths, value.bare)
        });
        let known: Vec<(Node, Term)> =
            value.iter().map(|value| (value.bare, Term::atom(quote!(value)))).collect();
        let Body { statements, results, scratch } =
            Lowering { care, ..self.lowering(Numbers::Plain, &known) }.body(truths);
        let call = value.iter().map(|value| &value.call);
        Body {
            statements: quote!(#(let value = #call;)* #statements),
            results,
            scratch: scratch.max(value.map_or(0, |value| value.scratch)),
        }
    }

    /// Whether the roots reach the kernel calls and intermediate results of `value` only through
    /// `value`.
    fn needs_only_result_of(&self, roots: &[Node], value: Node) -> bool {
        let circuit = &self.plan.circuit;
        let above = circuit.cone_until(roots, |node| node == value);
        let below = circuit.cone(&[value]);
        let is_expensive = |node: &&Node| {
            **node != value && matches!(circuit.op(**node), Op::Call(_) | Op::ToNumber { .. })
        };
        !above.iter().filter(is_expensive).any(|node| below.contains(node))
    }

    fn holds(
        &self,
        answer: &Answer,
        truth: Node,
        Body { statements, results, scratch }: Body,
    ) -> TokenStream {
        let circuit = &self.plan.circuit;
        let result = results[0].truth();
        let guard = (!self.plan.conditions.is_empty()).then(|| {
            quote!(if p.validate().is_err() {
                return false;
            })
        });
        let caveat = if circuit.is_constant(truth) {
            ""
        } else {
            " Within the error of the value it can be either; [`check`] says when."
        };
        let docs = vec![
            format!("Whether {} holds.{caveat}", code_span(&answer.text)),
            format!(
                "{} False elsewhere, and where there is no answer. {}",
                self.valid_region(),
                self.cost(&[truth])
            ),
        ];
        Routine {
            docs,
            body: quote!(#guard #statements #result),
            scratch,
            is_const: guard.is_none() && circuit.is_constant(truth),
            ..Routine::new("holds", quote!(bool), circuit.float)
        }
        .items(self.extras)
    }

    fn check(&self, answer: &Answer, truth: Node, first_try: Option<FirstTry>) -> TokenStream {
        let circuit = &self.plan.circuit;
        let guard = (!self.plan.conditions.is_empty()).then(|| quote!(p.validate()?;));
        let routine = Routine {
            element: Element::interval(circuit.float),
            is_const: guard.is_none() && circuit.is_constant(truth),
            ..Routine::new("check", quote!(Result<Verdict, ParamError>), circuit.float)
        };
        let summary = format!("Whether {} holds in exact arithmetic.", code_span(&answer.text));
        if answer.is_approximate {
            let docs = vec![
                summary,
                "It is always `TooClose`: the chosen method gives no guarantee.".into(),
            ];
            return Routine { docs, body: quote!(#guard Ok(Verdict::TooClose)), ..routine }
                .items(self.extras);
        } else if circuit.is_constant(truth) {
            let verdict = if truth == Node::ONE { quote!(Holds) } else { quote!(Violated) };
            let docs = vec![summary, self.valid_region(), "It was decided at build time.".into()];
            return Routine { docs, body: quote!(#guard Ok(Verdict::#verdict)), ..routine }
                .items(self.extras);
        }
        let params = self.exact_params();
        let Body { statements, results, scratch } =
            self.lowering(Numbers::Generic(&params), &[]).body(&[truth]);
        let result = &results[0];
        let remark = match first_try {
            Some(_) => ", and on intervals again where floats cannot tell",
            None => ", on intervals",
        };
        let cost = self.cost_in_words(&[truth], circuit.cost_without_tests(&[truth]), remark);
        let docs = vec![
            summary,
            self.margin(truth),
            format!(
                "{} {cost}{}{}",
                self.valid_region(),
                self.second_try(&[truth]),
                self.limits_of_loops(&[truth])
            ),
        ];
        let (guard, first_try) = match first_try {
            Some(FirstTry { statements, scratch, element }) => {
                (None, Some(FirstTry { statements: quote!(#guard #statements), scratch, element }))
            }
            None => (guard, None),
        };
        let body = quote! {
            type N = runtime::interval::Interval;
            #guard
            #statements
            Ok(#result.verdict())
        };
        Routine { docs, body, scratch, first_try, ..routine }.items(self.extras)
    }
}
