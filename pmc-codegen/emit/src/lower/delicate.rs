//! The functions that compute the delicate weights, each emitted once however many results need it.
//!
//! A weight is delicate if plain floats may get it wrong, because it can cancel, underflow or jump.
//! Its function evaluates it with a running error bound, and again in twice the digits if that
//! bound exceeds the weight's tolerance.

use pmc_base::scalar::Scalar;
use pmc_circuit::{Node, Op};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::term::{Term, index, literal, real};
use super::{Care, Exponents, Lowering, MAX_GENERIC_BLOCK, Numbers};
use crate::docs::{code_span, docs};

/// A longer formula is left out of the documentation.
const MAX_SHOWN_OPERATIONS: u64 = 30;

/// The weights that have been called so far, each with its number.
#[derive(Default)]
pub struct Weights {
    numbers: FxHashMap<Node, usize>,
    in_order: Vec<Node>,
}

/// Registers a delicate weight, and returns the call of its function. The result is a float, or has
/// a wide exponent if `lowering` computes with those.
pub fn call(lowering: &Lowering, weight: Node) -> Term {
    let weights = &mut *lowering.kernels.weights.borrow_mut();
    let number = *weights.numbers.entry(weight).or_insert_with(|| {
        weights.in_order.push(weight);
        weights.in_order.len() - 1
    });
    let [plain, precise] = names(number);
    let tolerance = tolerance(lowering, weight);
    let call = if !lowering.is_scaled() {
        quote!(delicate_weights::#plain(p))
    } else if lowering.circuit.terms_of_rest(weight).is_some() {
        // The remainder of a distribution, 1 minus its other probabilities, cannot underflow.
        quote!(runtime::scaled::Scaled::new(delicate_weights::#plain(p), 0))
    } else {
        quote!(delicate_weights::#precise(p).scaled_weight(#tolerance))
    };
    Term::call(call, &[])
}

/// The names of a weight's two functions: the usual one, and the one in twice the digits.
fn names(number: usize) -> [syn::Ident; 2] {
    [format_ident!("weight_{number}"), format_ident!("precise_{number}")]
}

fn tolerance(lowering: &Lowering, weight: Node) -> TokenStream {
    literal(lowering.circuit.tolerance(weight), pmc_base::scalar::Float::F32)
}

impl Lowering<'_> {
    /// The module with the functions of the weights that have been called so far.
    pub fn weights_module(&self, params: &[String]) -> Option<TokenStream> {
        let weights = self.kernels.weights.borrow().in_order.clone();
        let functions = weights
            .iter()
            .enumerate()
            .map(|(number, &weight)| self.functions(number, weight, params));
        (!weights.is_empty()).then(|| {
            quote! {
                /// The weights that can lose their digits. Each is computed with a bound on its error, and where
                /// that is too large, again in twice the digits. It is NaN if that fails too.
                mod delicate_weights {
                    use super::runtime::numeric::Numeric;
                    use super::{Params, runtime};
                    #(#functions)*
                }
            }
        })
    }

    /// The definitions of the two functions of one weight.
    fn functions(&self, number: usize, weight: Node, names_of_params: &[String]) -> TokenStream {
        let circuit = self.circuit;
        let Op::ToMass(formula) = circuit.op(weight) else {
            unreachable!("only a mass is delicate")
        };
        let params: Vec<_> = self.fields.iter().map(|field| quote!(N::exact(p.#field))).collect();
        let bounded =
            Lowering { numbers: Numbers::Bounded(&params), care: Care::None, known: &[], ..*self };
        let quick = Lowering { exponents: Exponents::Never, ..bounded }.expression(formula);
        let [plain, precise] = names(number);
        let real = real(circuit.float);
        let tolerance = tolerance(self, weight);
        let is_short = circuit.operations(&[formula]) <= MAX_SHOWN_OPERATIONS;
        let summary =
            is_short.then(|| docs(&[code_span(&circuit.display(formula, names_of_params))]));
        let (retry, precise_tail) = match circuit.terms_of_rest(weight) {
            Some(terms) => {
                let terms = terms.into_iter().map(|term| self.signed(term));
                (
                    quote!(#precise(p)),
                    quote!(#real { runtime::precise::exact_sum(&mut [#(#terms),*]) }),
                )
            }
            None => {
                let body = Lowering { exponents: Exponents::Always, ..bounded }.expression(formula);
                let tail = quote!(runtime::scaled::Scaled<runtime::precise::Precise> {
                    type N = runtime::precise::Precise;
                    #body
                });
                (quote!(#precise(p).weight(#tolerance)), tail)
            }
        };
        quote! {
            #summary
            #[inline]
            pub fn #plain(p: &Params) -> #real {
                type N = runtime::rounded::Rounded;
                let weight: N = { #quick };
                weight.positive(#tolerance).unwrap_or_else(|| #retry)
            }

            #[cold]
            #[inline(never)]
            pub fn #precise(p: &Params) -> #precise_tail
        }
    }

    /// A parameter or a constant, as a float with its sign.
    fn signed(&self, (term, is_negated): (Node, bool)) -> TokenStream {
        let sign = if is_negated { -1.0 } else { 1.0 };
        match (self.circuit.op(term), self.circuit.value(term)) {
            (Op::Param(index), _) => {
                let minus = is_negated.then(|| quote!(-));
                let field = &self.fields[index as usize];
                quote!(#minus p.#field)
            }
            (_, constant) => {
                literal(sign * constant.map_or(f64::NAN, Scalar::to_f64), self.circuit.float)
            }
        }
    }

    /// The contents of a block that evaluates `number`. The block declares its own `scratch` if it
    /// needs one.
    fn expression(&self, number: Node) -> TokenStream {
        let tape = self.tape(&[number]);
        if tape.len() <= MAX_GENERIC_BLOCK {
            let body = self.block(&tape, &[number]);
            let statements = body.statements;
            let result = &body.results[0];
            let scaled = self.is_scaled().then(|| {
                quote!(
                    type S = runtime::scaled::Scaled<N>;
                )
            });
            return quote!(#scaled #statements #result);
        }
        let (statements, cells) = self.in_slots(&tape, &[number], 0);
        let cells = index(cells);
        let result = if self.is_scaled() {
            quote!(runtime::scaled::Scaled::new(scratch[0], 0))
        } else {
            quote!(scratch[0])
        };
        quote!(let scratch = &mut [N::exact(0.0); #cells]; #statements #result)
    }
}
