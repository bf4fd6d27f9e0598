//! A circuit as straight-line functions that pass values on through `scratch`.

use pmc_base::scalar::Float;
use pmc_circuit::{Node, Op};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use rustc_hash::{FxHashMap, FxHashSet};

use super::block::Block;
use super::bundles::{Bundle, bundles};
use super::slots::Slots;
use super::term::{index, real};
use super::{Lowering, MAX_BLOCK, Numbers};

/// The most operations in one generated function.
const PART: usize = 750;
/// The length at which a function of bundles is closed. The vectoriser does better on shorter
/// functions.
const BUNDLED_PART: usize = 250;

/// Returns statements that store `roots` from slot `first` on, and the length of the scratch array.
pub fn lower(
    lowering: &Lowering,
    tape: &[Node],
    roots: &[Node],
    first: usize,
) -> (TokenStream, usize) {
    let parts = cut(lowering, tape, roots);
    let operands = |part: &Bundle| -> FxHashSet<Node> {
        part.tape.iter().flat_map(|&node| lowering.operands(node)).collect()
    };
    let results = roots.iter().map(|&root| lowering.resolve(root));
    let mut slots = Slots::new(first, results, parts.iter().map(operands));
    let mut statements = TokenStream::new();
    for (node, term) in lowering.known {
        let slot = lowering.slot(slots.assign(*node));
        let value = term.number();
        statements.extend(quote!(#slot = #value;));
    }
    let mut bodies = Vec::new();
    for (time, part) in parts.iter().enumerate() {
        let inputs = operands(part);
        let held = inputs
            .iter()
            .filter_map(|&node| Some((node, lowering.slot(slots.slot_of(node)?))))
            .collect();
        let is_stored = |node: &Node| {
            !matches!(lowering.circuit.op(*node), Op::Call(_))
                && (slots.outlives(*node, time) || part.tops.contains(node))
        };
        let stored: Vec<Node> = part.tape.iter().copied().filter(is_stored).collect();
        let stores = stored.into_iter().map(|node| (node, slots.assign(node))).collect();
        bodies.push(Block::new(lowering, &part.tape, held).statements(&[], &stores));
        slots.release(inputs, time);
    }
    let leaves = Block::new(lowering, &[], FxHashMap::default());
    let copy = |(place, &root): (usize, &Node)| {
        let value = match slots.slot_of(lowering.resolve(root)) {
            Some(slot) if slot == place => return None,
            Some(slot) => lowering.slot(slot),
            None => leaves.term(root),
        };
        let place = lowering.slot(place);
        let value = value.number();
        Some(quote!(#place = #value;))
    };
    let copies: Vec<TokenStream> = (first..).zip(roots).filter_map(copy).collect();
    bodies.extend(copies.chunks(PART).map(|copies| quote!(#(#copies)*)));

    let is_short = tape.len() + copies.len() <= MAX_BLOCK;
    let call = |(number, body)| {
        if is_short { body } else { function(lowering, number, &body, slots.count()) }
    };
    statements.extend((1..).zip(bodies).map(call));
    (statements, slots.count())
}

/// Cuts the tape into the parts that become functions.
fn cut(lowering: &Lowering, tape: &[Node], roots: &[Node]) -> Vec<Bundle> {
    // Bundles take more memory, and `f32` is for devices without vector instructions.
    let may_bundle =
        matches!(lowering.numbers, Numbers::Plain) && lowering.circuit.float == Float::F64;
    if !may_bundle || tape.len() <= MAX_BLOCK || lowering.kernel_memory(tape) > 0 {
        return tape
            .chunks(PART)
            .map(|part| Bundle { tape: part.to_vec(), tops: Vec::new() })
            .collect();
    }
    let mut parts = Vec::<Bundle>::new();
    for bundle in bundles(lowering, tape, roots) {
        match parts.last_mut().filter(|part| part.tape.len() < BUNDLED_PART) {
            Some(part) => {
                part.tape.extend(bundle.tape);
                part.tops.extend(bundle.tops);
            }
            None => parts.push(bundle),
        }
    }
    parts
}

/// A function with this body, and its call.
fn function(lowering: &Lowering, number: usize, body: &TokenStream, length: usize) -> TokenStream {
    let name = format_ident!("part{number}");
    let real = real(lowering.circuit.float);
    let length = index(length);
    let (input, ty, element, body) = match lowering.numbers {
        Numbers::Lanes => (
            quote!(group),
            quote!([Params; runtime::lanes::WIDTH]),
            quote!(runtime::lanes::Lanes),
            quote!(for lane in 0..runtime::lanes::WIDTH { let p = &group[lane]; #body }),
        ),
        _ => (quote!(p), quote!(Params), quote!(#real), body.clone()),
    };
    quote! {
        #[inline(never)]
        fn #name(#input: &#ty, scratch: &mut [#element]) {
            let Some(scratch) = scratch.first_chunk_mut::<#length>() else { return };
            #body
        }
        #name(#input, scratch);
    }
}
