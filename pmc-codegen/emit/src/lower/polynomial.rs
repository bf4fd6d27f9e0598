//! The constant table of a polynomial.

use pmc_base::lean::*;
use pmc_base::scalar::Float;
use pmc_circuit::{Piece, Piecewise};
use pmc_runtime::polynomial::Split;
use proc_macro2::TokenStream;
use quote::quote;

use super::packed::byte_string;
use super::term::{index, literal};

pub fn item(name: &syn::Ident, pieces: &Piecewise, float: Float) -> TokenStream {
    let list = |numbers: &[f64]| {
        let numbers = numbers.iter().map(|&number| literal(number, float));
        quote!([#(#numbers),*])
    };
    let ranges = pieces.ranges.iter().map(|range| list(range));
    let splits = pieces.splits.iter().map(|&Split { axis, at, next }| {
        let (axis, at, next) =
            (index(axis.into()), literal(at, float), next.map_each(|node| index(node.into())));
        quote!(runtime::polynomial::Split { axis: #axis, at: #at, next: [#(#next),*] })
    });
    let cells = pieces.pieces.iter().map(|piece: &Piece| {
        let (centre, scale, error) = (list(&piece.centre), list(&piece.scale), literal(piece.error, float));
        let (unit, [small, large]) = (literal(piece.unit, float), piece.bytes(float).map_each(|bytes| byte_string(&bytes)));
        quote!(runtime::polynomial::Cell { centre: #centre, scale: #scale, error: #error, small: #small, unit: #unit, large: #large })
    });
    let [axes, orders] = [pieces.ranges.len(), pieces.orders()].map_each(index);
    quote! {
        pub const #name: runtime::polynomial::Polynomial<'static, #axes, #orders> = runtime::polynomial::Polynomial {
            ranges: [#(#ranges),*],
            splits: &[#(#splits),*],
            cells: &[#(#cells),*],
        };
    }
}
