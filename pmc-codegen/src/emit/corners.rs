//! Encloses a monotonic number over a box, by its values at two corners.

use pmc_core::Monotony;
use pmc_core::circuit::Node;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::routine::Element;
use crate::lower::{Body, Numbers, index, literal};

impl Emitter<'_> {
    /// An expression over `region`. `search` is one for where the proof does not reach.
    pub(super) fn at_corners(
        &self,
        number: Node,
        Monotony { rises, inside }: &Monotony,
        search: &TokenStream,
    ) -> TokenStream {
        let (float, count) = (self.plan.circuit.float, self.names.fields.len());
        let params: Vec<TokenStream> =
            (0..count).map(index).map(|param| quote!(N::exact(corner[#param]))).collect();
        let Body { statements, results, scratch } =
            self.lowering(Numbers::Generic(&params), &[]).body(&[number]);
        let (stack, result, length) =
            (Element::interval(float).on_stack(scratch), &results[0], index(count));
        let [least, most] = [false, true].map(|is_most| {
            let end = |param: usize| match (index(param), rises.contains(&(param, is_most))) {
                (side, true) => quote!(region[#side].high),
                (side, false) => quote!(region[#side].low),
            };
            (0..count).map(end).collect::<Vec<_>>()
        });
        let real = &self.real;
        let corners = quote! {{
            type N = runtime::interval::Interval;
            #[inline(never)]
            fn at(corner: [#real; #length]) -> N { #stack #statements #result }
            N { low: at([#(#least),*]).low, high: at([#(#most),*]).high }
        }};
        let Some(ranges) = inside else { return corners };
        let tests = rises.iter().map(|&(param, _)| {
            let (side, [low, high]) = (
                index(param),
                [ranges[param].low, ranges[param].high].map(|end| literal(end, float)),
            );
            quote!(#low < region[#side].low && region[#side].high < #high)
        });
        quote!({ if #(#tests)&&* #corners else #search })
    }
}
