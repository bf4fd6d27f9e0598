//! Puts the weights of a call where its loop finds them.

use pmc_circuit::{Call, Node};
use proc_macro2::TokenStream;
use quote::quote;

use super::Lowering;
use super::block::Block;
use super::term::{index, literal};

/// rustc is slow on a long run of stores, so more constants than this are copied from a table.
const MAX_STORED: usize = 1_000;

/// Statements that write the weights of `call` to the start of `scratch`. `node` is the call's
/// node, and `block` has the terms of the weights that are not constant.
pub fn store(lowering: &Lowering, block: &Block, node: Node, call: &Call) -> TokenStream {
    let constant = |&weight: &Node| {
        let (constant, exponent) = lowering.enclosure(lowering.resolve(weight), Some(node))?;
        (exponent == 0).then_some([constant.value, constant.low, constant.high])
    };
    let constants: Vec<_> = call.weights.iter().map(constant).collect();
    let has_table = constants.iter().flatten().count() > MAX_STORED;
    let mut statements = if has_table { copy(lowering, &constants) } else { TokenStream::new() };
    for (place, (&weight, constant)) in call.weights.iter().zip(&constants).enumerate() {
        if !has_table || constant.is_none() {
            let place = index(place);
            let number = block.operand(weight, Some(node)).number();
            statements.extend(if lowering.is_scaled() {
                quote!(cells.set(#place, #number);)
            } else {
                quote!(scratch[#place] = #number;)
            });
        }
    }
    statements
}

/// A loop that copies the constant weights from a table. Any other weight gets 0, which the caller
/// overwrites.
fn copy(lowering: &Lowering, constants: &[Option<[f64; 3]>]) -> TokenStream {
    let float = lowering.circuit.float;
    let ty = lowering.number_type();
    let entries =
        constants.iter().map(|constant| constant.unwrap_or_default().map(|x| literal(x, float)));
    if lowering.is_plain() {
        let values = entries.map(|[value, ..]| value);
        return quote! {
            for (weight, &value) in scratch.iter_mut().zip(&[#(#values),*]) { *weight = value; }
        };
    }
    let entries = entries.map(|[value, low, high]| quote!([#value, #low, #high]));
    let table = quote!(&[#(#entries),*]);
    let number = quote!(#ty::near(value, low, high));
    if lowering.is_scaled() {
        quote! {
            for (place, &[value, low, high]) in (0..).zip(#table) { cells.set(place, #number); }
        }
    } else {
        quote! {
            for (weight, &[value, low, high]) in scratch.iter_mut().zip(#table) { *weight = #number; }
        }
    }
}
