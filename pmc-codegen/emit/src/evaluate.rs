//! One call for all the properties.

use pmc_circuit::Node;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::Emitter;
use super::docs::{code_span, docs};
use super::property::Shared;
use super::routine::Routine;
use crate::lower::{Body, Numbers, Term};

impl Emitter<'_> {
    /// `Results` and the function `evaluate`. `values` has an entry for each property.
    pub(super) fn evaluate(&self, values: &[Option<Shared>]) -> TokenStream {
        let circuit = &self.plan.circuit;
        let real = &self.real;
        let answers = &self.plan.properties;
        let roots: Vec<Node> = answers.iter().flat_map(|answer| answer.initial.nodes()).collect();
        let mut known = Vec::new();
        let mut calls = TokenStream::new();
        let mut borrowed = 0;
        for (position, Shared { node, call, scratch, .. }) in self.independent(values, &roots) {
            let module = &self.names.modules[position];
            let name = format_ident!("value{}", position + 1);
            calls.extend(quote!(let #name = #module::#call;));
            known.push((*node, Term::atom(name)));
            borrowed = borrowed.max(*scratch);
        }
        let Body { statements, results, scratch } =
            self.lowering(Numbers::Plain, &known).body(&roots);

        let mut results = results.into_iter();
        let mut take = |node: Option<Node>| node.and_then(|_| results.next());
        let field = |answer: &pmc_plan::Answer| {
            let value = take(answer.initial.value).map(|value| value.number());
            match (value, take(answer.initial.truth).map(|truth| truth.truth())) {
                (Some(value), Some(holds)) => {
                    (quote!(Requirement), quote!(Requirement { value: #value, holds: #holds }))
                }
                (None, holds) => (quote!(bool), quote!(#holds)),
                (value, None) => (quote!(#real), quote!(#value)),
            }
        };
        let (types, fields): (Vec<_>, Vec<_>) = answers.iter().map(field).unzip();
        let names = &self.names.modules;
        let field_docs = answers.iter().map(|answer| docs(&[code_span(&answer.text)]));
        let evaluate = Routine {
            docs: vec![
                "Every property at once. What they have in common is computed once.".into(),
                format!("{} {}", self.valid_region(), self.cost(&roots)),
            ],
            body: quote!(p.validate()?; #calls #statements Ok(Results { #(#names: #fields),* })),
            scratch: scratch.max(borrowed),
            ..Routine::new("evaluate", quote!(Result<Results, ParamError>), circuit.float)
        }
        .items(self.extras);
        quote! {
            /// What [`evaluate`] finds.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Results {
                #(#field_docs pub #names: #types,)*
            }

            /// A number, and whether it meets its bound.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Requirement {
                /// As from the property's `value`.
                pub value: #real,
                /// As from the property's `holds`.
                pub holds: bool,
            }

            #evaluate
        }
    }

    /// The values that share no operation with anything else in `roots`, each with the position of
    /// its property. `evaluate` calls their functions, which keeps the file short and repeats no
    /// work.
    fn independent<'b>(
        &self,
        values: &'b [Option<Shared>],
        roots: &[Node],
    ) -> Vec<(usize, &'b Shared)> {
        let circuit = &self.plan.circuit;
        let mut users = FxHashMap::<Node, usize>::default();
        for node in circuit.cone(roots) {
            circuit.for_operands(node, |operand| *users.entry(operand).or_default() += 1);
        }
        for &root in roots {
            *users.entry(root).or_default() += 1;
        }
        let is_independent = |value: Node| {
            let cone = circuit.cone(&[value]);
            let mut outside = FxHashMap::<Node, usize>::default();
            outside.extend(cone.iter().map(|node| (*node, users[node])));
            for &node in &cone {
                circuit.for_operands(node, |operand| *outside.entry(operand).or_default() -= 1);
            }
            outside.remove(&value);
            let shared: Vec<Node> = cone
                .into_iter()
                .filter(|node| outside.get(node).is_some_and(|&users| users > 0))
                .collect();
            !circuit.is_constant(value) && circuit.operations(&shared) == 0
        };
        let mut independent: Vec<(usize, &Shared)> = Vec::new();
        for (position, value) in values
            .iter()
            .enumerate()
            .filter_map(|(position, value)| Some((position, value.as_ref()?)))
        {
            if independent.iter().all(|other| other.1.node != value.node)
                && is_independent(value.node)
            {
                independent.push((position, value));
            }
        }
        independent
    }
}
