//! One step of a loop as straight-line code, which is some four times as fast as its tables.

use pmc_base::scalar::Float;
use pmc_circuit::kernel::{Rows, StepRule};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::term::index;

const MAX_EDGES: usize = 8_000;
/// A longer sum would nest too deeply for a parser.
const MAX_ROW: u32 = 64;
const ROWS_IN_A_PART: usize = 48;

/// The closure for a `runtime::numeric::Unrolled`. Returns `None` if the matrix is empty or too
/// large, and for `f32`, which is meant for devices with little room for code.
pub fn unrolled(rows: &Rows, rule: StepRule, float: Float) -> Option<TokenStream> {
    let StepRule { gains, choices, maximises } = rule;
    let matrix = rows.matrix();
    let fits = (1..=MAX_EDGES).contains(&matrix.edges.len())
        && matrix.degree() <= MAX_ROW
        && choices.iter().all(|&count| count <= MAX_ROW);
    if float != Float::F64 || !fits {
        return None;
    }
    let best =
        if maximises { quote!(runtime::real::greatest) } else { quote!(runtime::real::least) };
    let mut matrix_rows = matrix.each_row().enumerate().peekable();
    let mut rows = Vec::new();
    while let Some(&(first, edges)) = matrix_rows.peek() {
        let state = index(rows.len());
        let count = choices.get(rows.len()).map_or(1, |&count| count as usize);
        let state_rows: Vec<_> = matrix_rows.by_ref().take(count).collect();
        let gain = |row: usize| Literal::u32_unsuffixed(gains[row]);
        let value = if gains.is_empty() {
            let terms = by_weight(edges);
            quote!((stays[#state] * x[#state] #(+ #terms)*) * scale)
        } else if count > 1
            && state_rows
                .iter()
                .all(|&(row, edges)| gains[row] == gains[first] && !edges.is_empty())
        {
            // All choices have the same reward, so it is added once, after the optimum.
            let sums =
                state_rows.iter().map(|row| by_weight(row.1)).map(|terms| quote!(#(#terms)+*));
            let gain = gain(first);
            let best = sums.reduce(|a, b| quote!(#best(#a, #b)));
            quote!(w[#gain] + #best)
        } else {
            let sums = state_rows.iter().map(|&(row, edges)| (gain(row), by_weight(edges)));
            sums.map(|(gain, terms)| quote!(w[#gain] #(+ #terms)*))
                .reduce(|a, b| quote!(#best(#a, #b)))?
        };
        rows.push(quote!(y[#state] = #value;));
    }
    let weights = matrix.edges.iter().map(|edge| &edge[1]).chain(gains).max()? + 1;
    let [weights, states, stays] =
        [weights as usize, rows.len(), rows.len().saturating_sub(gains.len())].map(index);
    let inline = (rows.len() > ROWS_IN_A_PART).then(|| quote!(#[inline(never)]));
    let parts = (1_usize..).zip(rows.chunks(ROWS_IN_A_PART)).map(|(number, rows)| {
        let name = format_ident!("part{number}");
        quote! {
            #inline
            fn #name(w: &[f64; #weights], stays: &[f64; #stays], x: &[f64; #states], scale: f64, y: &mut [f64; #states]) { #(#rows)* }
            #name(w, stays, x, scale, y);
        }
    });
    Some(quote! {
        |[weights, stays, now], scale, next| {
            let (Some(w), Some(stays)) = (weights.first_chunk(), stays.first_chunk()) else { return };
            let (Some(x), Some(y)) = (now.first_chunk(), next.first_chunk_mut()) else { return };
            #(#parts)*
        }
    })
}

/// The terms of a row. Edges of one weight share a product.
fn by_weight(edges: &[[u32; 2]]) -> Vec<TokenStream> {
    let mut edges = edges.to_vec();
    edges.sort_by_key(|&[target, weight]| (weight, target));
    let term = |alike: &[[u32; 2]]| {
        let weight = Literal::u32_unsuffixed(alike[0][1]);
        let targets = alike.iter().map(|edge| Literal::u32_unsuffixed(edge[0]));
        let sum = quote!(#(x[#targets])+*);
        if alike.len() == 1 { quote!(w[#weight] * #sum) } else { quote!(w[#weight] * (#sum)) }
    };
    edges.chunk_by(|a, b| a[1] == b[1]).map(term).collect()
}
