//! `Params`, and the test of whether a point is valid.

use pmc_circuit::{Handle, Node};
use pmc_explore::Condition;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Emitter;
use super::docs::{code_span, docs};
use super::routine::Element;
use crate::lower::{Body, index, literal};
use crate::text::printable;

/// More conditions than this are tested in several functions.
const BATCH: usize = 128;
/// The most conditions that the documentation of `validate` lists.
const MAX_LISTED: usize = 24;
/// The most conditions that the documentation of any other function lists.
const MAX_LISTED_INLINE: usize = 6;

impl Emitter<'_> {
    pub(super) fn params(&self) -> TokenStream {
        let real = &self.real;
        let fields = &self.names.fields;
        let names = &self.plan.params;
        let field_docs =
            names.iter().map(|name| docs(&[format!("The model's {}.", code_span(name))]));
        let count = index(names.len());
        let positions = (0..names.len()).map(index);
        let conditions: Vec<&Condition> = self.plan.conditions.iter().collect();
        let mut list: Vec<String> = conditions
            .iter()
            .take(MAX_LISTED)
            .map(|condition| format!("- {}", self.describe(condition)))
            .collect();
        if conditions.len() > MAX_LISTED {
            list.push(format!("- and {} more", conditions.len() - MAX_LISTED));
        }
        let validate_docs = docs(&[
            "Whether this point is valid. The error names the first condition that it breaks."
                .into(),
            list.join("\n"),
        ]);
        let tests = self.validation(&conditions);
        quote! {
            /// The values that the model leaves open until run time.
            #[derive(Clone, Copy, Debug, PartialEq)]
            pub struct Params {
                #(#field_docs pub #fields: #real,)*
            }

            impl Params {
                /// The parameters, as the model spells and orders them.
                pub const NAMES: [&'static str; #count] = [#(#names),*];

                /// From values in the order of [`Self::NAMES`].
                #[inline]
                pub const fn from_array(values: [#real; #count]) -> Self {
                    Self { #(#fields: values[#positions]),* }
                }

                /// The values, in the order of [`Self::NAMES`].
                #[inline]
                pub const fn to_array(&self) -> [#real; #count] {
                    [#(self.#fields),*]
                }

                #validate_docs
                #[inline]
                pub fn validate(&self) -> Result<(), ParamError> {
                    let p = self;
                    #tests
                }
            }

            /// A point that is not valid.
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub struct ParamError {
                condition: &'static str,
            }

            impl ParamError {
                /// The condition that the point breaks, in the model's words.
                pub const fn condition(&self) -> &'static str {
                    self.condition
                }
            }

            impl core::fmt::Display for ParamError {
                fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                    f.write_str("invalid parameters: need ")?;
                    f.write_str(self.condition)
                }
            }

            impl core::error::Error for ParamError {}
        }
    }

    /// A function body that tests the conditions at `p`, and gives `Result<(), ParamError>`.
    pub(super) fn validation(&self, conditions: &[&Condition]) -> TokenStream {
        if conditions.len() <= BATCH {
            return self.tests(conditions);
        }
        let batches = conditions.chunks(BATCH).zip(1_usize..).map(|(conditions, number)| {
            let name = format_ident!("batch{number}");
            let tests = self.tests(conditions);
            quote! {
                #[inline(never)]
                fn #name(p: &Params) -> Result<(), ParamError> { #tests }
                #name(p)?;
            }
        });
        quote!(#(#batches)* Ok(()))
    }

    fn tests(&self, conditions: &[&Condition]) -> TokenStream {
        let circuit = &self.plan.circuit;
        let numbers: Vec<Node> =
            conditions.iter().map(|condition| condition.number.node()).collect();
        let Body { statements, results, scratch } = self.plain().body(&numbers);
        let stack = Element::plain(circuit.float).on_stack(scratch);
        let tests = conditions.iter().zip(results).map(|(condition, number)| {
            let [low, high] = self.limits(condition);
            let number = number.number();
            let text = printable(&condition.describe(circuit, &self.plan.params));
            quote!(require(#number, #low, #high, #text)?;)
        });
        let real = &self.real;
        let require = (!conditions.is_empty()).then(|| {
            quote! {
                let require = |number: #real, low: #real, high: #real, condition| {
                    let is_met = runtime::real::is_between(number, low, high);
                    is_met.then_some(()).ok_or(ParamError { condition })
                };
            }
        });
        quote!(#require #stack #statements #(#tests)* Ok(()))
    }

    /// The least and the greatest float that meet a condition.
    pub(super) fn limits(&self, condition: &Condition) -> [TokenStream; 2] {
        let circuit = &self.plan.circuit;
        condition.floats(circuit).map(|end| literal(end, circuit.float))
    }

    fn describe(&self, condition: &Condition) -> String {
        code_span(&condition.describe(&self.plan.circuit, &self.plan.params))
    }

    /// A sentence on where a function may be called.
    pub(super) fn valid_region(&self) -> String {
        let conditions = &self.plan.conditions;
        match conditions.len() {
            0 => "There are no parameters.".into(),
            1..=MAX_LISTED_INLINE => {
                let listed: Vec<String> =
                    conditions.iter().map(|condition| self.describe(condition)).collect();
                format!("Valid where {}.", listed.join(", "))
            }
            count => format!("Valid where the {count} conditions of [`Params::validate`] hold."),
        }
    }
}
