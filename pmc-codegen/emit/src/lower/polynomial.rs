//! The constant table of a polynomial.

use pmc_base::scalar::Float;
use pmc_circuit::{Piece, Piecewise};
use pmc_runtime::region::polynomial::Split;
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
        let axis = index(axis.into());
        let at = literal(at, float);
        let next = next.map(|node| index(node.into()));
        quote!(runtime::polynomial::Split { axis: #axis, at: #at, next: [#(#next),*] })
    });
    let cells = pieces.pieces.iter().map(|piece: &Piece| {
let centre = list(&piece.centre);
let scale = list(&piece.scale);
let error = literal(piece.error, float);
let unit = literal(piece.unit, float);
let [small, large] = piece.bytes(float).map(|bytes| byte_string(&bytes));
        quote!(runtime::polynomial::Cell { centre: #centre, scale: #scale, error: #error, small: #small, unit: #unit, large: #large })
    });
    let [axes, orders] = [pieces.ranges.len(), pieces.orders()].map(index);
    quote! {
        pub const #name: runtime::polynomial::Polynomial<'static, #axes, #orders> = runtime::polynomial::Polynomial {
            ranges: [#(#ranges),*],
            splits: &[#(#splits),*],
            cells: &[#(#cells),*],
        };
    }
}
