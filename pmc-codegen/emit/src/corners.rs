//! Encloses a monotonic number over a box, by its values at two corners.

use pmc_circuit::closed::Monotonicity;
use pmc_circuit::{Binary, Node, Op};
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::routine::Element;
use crate::lower::{Body, Numbers, Term, index, literal};

impl Emitter<'_> {
    /// An expression that encloses `number` over `region`. If monotonicity is proved only strictly
    /// inside some ranges, the expression `search` is used for a region that is not strictly inside
    /// them.
    pub(super) fn at_corners(
        &self,
        number: Node,
        Monotonicity { rises, inside }: &Monotonicity,
        search: &TokenStream,
    ) -> TokenStream {
        let circuit = &self.plan.circuit;
        let count = self.names.fields.len();
        let float = circuit.float;
        // A value and its distance from a threshold share one function.
        let value =
            match circuit.op(number) {
                Op::Binary(Binary::Sub, a, b)
                    if circuit.is_constant(a) != circuit.is_constant(b) =>
                {
                    if circuit.is_constant(a) { b } else { a }
                }
                _ => number,
            };
        let params: Vec<TokenStream> =
            (0..count).map(index).map(|param| quote!(N::exact(corner[#param]))).collect();
        let Body { statements, results, scratch } =
            self.lowering(Numbers::Generic(&params), &[]).body(&[value]);
        let stack = Element::interval(float).on_stack(scratch);
        let result = &results[0];
        let length = index(count);
        let [least, most] = [false, true].map(|is_most| {
            let end = |param: usize| match (index(param), rises.contains(&(param, is_most))) {
                (side, true) => quote!(region[#side].high),
                (side, false) => quote!(region[#side].low),
            };
            (0..count).map(end).collect::<Vec<_>>()
        });
        let real = &self.real;
        let at = self.helpers.name(
            "at_corner",
            quote! {
               (corner: [#real; #length]) -> runtime::interval::Interval {
                   type N = runtime::interval::Interval;
                   #stack
                   #statements
                   #result
               }
            },
        );
        let known = [(value, Term::atom(quote!(value)))];
        let Body { statements, results, .. } =
            self.lowering(Numbers::Generic(&[]), &known).body(&[number]);
        let result = &results[0];
        let corners = quote! {{
            type N = runtime::interval::Interval;
            let value: N = #at([#(#least),*]).hull(#at([#(#most),*]));
            #statements
            #result
        }};
        let Some(ranges) = inside else { return corners };
        let tests = rises.iter().map(|&(param, _)| {
            let side = index(param);
            let [low, high] =
                [ranges[param].low, ranges[param].high].map(|end| literal(end, float));
            quote!(#low < region[#side].low && region[#side].high < #high)
        });
        quote!({ if #(#tests)&&* #corners else #search })
    }
}
