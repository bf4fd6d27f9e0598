//! The constant tables of loops, each emitted once however many functions run it.
//!
//! A call finds its weights at the start of the scratch array, and works in what follows.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use pmc_base::graph::StateId;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::kernel::{Field, Generic, Record, Table};
use pmc_circuit::{Call, Circuit, Kernel, Node};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::delicate::Weights;
use super::packed::{array, byte_string};
use super::term::{index, literal, unsigned};
use super::unrolled::unrolled;

/// The kernels and delicate weights that the code lowered so far uses, numbered by first use.
#[derive(Default)]
pub struct Kernels {
    loops: RefCell<Vec<Arc<Kernel>>>,
    pub(super) weights: RefCell<Weights>,
}

/// The cells of `scratch` that a call needs, for its weights and its working memory.
pub fn memory(call: &Call) -> usize {
    call.weights.len() + call.kernel.scratch()
}

/// The slot in which a call leaves one of its outputs.
pub fn output(circuit: &Circuit, call: Node, output: u32) -> usize {
    circuit.call_of(call).weights.len() + output as usize
}

impl Kernels {
    /// Registers the kernel of a call, and returns the statement that runs it. `is_scaled` says
    /// that the surrounding code computes with wide exponents.
    pub fn run(&self, call: &Call, is_scaled: bool) -> TokenStream {
        let mut kernels = self.loops.borrow_mut();
        let number = kernels.iter().position(|known| *known == call.kernel).unwrap_or_else(|| {
            kernels.push(Arc::clone(&call.kernel));
            kernels.len() - 1
        });
        let name = format_ident!("KERNEL_{number}");
        let weights = index(call.weights.len());
        if is_scaled && call.kernel.traits().needs_wide_exponents {
            let cells = index(memory(call));
            return quote! {
                runtime::pairs::run_scaled::<N, #cells>(scratch, #weights, |weights, memory| tables::#name.run(weights, memory));
            };
        }
        quote! {
            if let Some((weights, memory)) = scratch.split_at_mut_checked(#weights) {
                tables::#name.run(weights, memory);
            }
        }
    }

    /// The items of the module `tables`.
    pub fn items(&self, float: Float, names: &BTreeMap<StateId, String>) -> TokenStream {
        self.loops
            .borrow()
            .iter()
            .enumerate()
            .flat_map(|(number, kernel)| [legend(kernel, names), item(number, kernel, float)])
            .collect()
    }
}

/// Says what a table computes, how to read it, and which state each of its numbers stands for.
fn legend(kernel: &Kernel, names: &BTreeMap<StateId, String>) -> TokenStream {
    let mut summary = format!(" {}.", kernel.describe().purpose());
    if kernel.rows.count() > 0 {
        summary += " The tables name each weight by its place in the caller's list.";
    }
    let mut lines = vec![summary];
    let states: Option<Vec<&String>> =
        kernel.origins.0.iter().map(|state| names.get(state)).collect();
    if let Some(states) = states.filter(|states| !states.is_empty()) {
        lines.extend([
            String::new(),
            " The states, each with those that are lumped with it:".into(),
        ]);
        lines.extend(
            states.iter().enumerate().map(|(number, name)| format!(" - {number}: `{name}`")),
        );
    }
    quote!(#(#[doc = #lines])*)
}

/// The definition of the constant `KERNEL_<number>`.
fn item(number: usize, kernel: &Kernel, float: Float) -> TokenStream {
    let Table { value, generics } = kernel.table(float);
    let writer = Writer { float, largest_index: largest_index(&value) };
    let generics = generics.into_iter().map(|generic| match generic {
        Generic::Static => quote!('static),
        Generic::Index => unsigned(writer.largest_index as usize).to_token_stream(),
        Generic::Size(size) => index(size).to_token_stream(),
    });
    let name = format_ident!("KERNEL_{number}");
    let ty = runtime_path(value.module, value.name);
    let value = writer.record(&value);
    quote!(pub const #name: #ty<#(#generics),*> = #value;)
}

fn runtime_path(module: &str, name: &str) -> TokenStream {
    let [module, name] = [module, name].map(|name| format_ident!("{name}"));
    quote!(runtime::#module::#name)
}

/// The largest entry of a table's lists, which decides their common type.
fn largest_index(table: &Record) -> u32 {
    let mut largest = 0;
    table.for_each_leaf(&mut |field| {
        let lists = match *field {
            Field::Indices(list) => [list, &[]],
            Field::Matrix(rows, _) => [&rows.lengths[..], rows.edges.as_flattened()],
            _ => return,
        };
        largest = lists.into_iter().flatten().fold(largest, |largest, &entry| entry.max(largest));
    });
    largest
}

/// Writes the fields of one table as Rust.
struct Writer {
    float: Float,
    largest_index: u32,
}

impl Writer {
    fn record(&self, record: &Record) -> TokenStream {
        let ty = runtime_path(record.module, record.name);
        let names = record.fields.iter().map(|(name, _)| format_ident!("{name}"));
        let values = record.fields.iter().map(|(_, field)| self.field(field));
        quote!(#ty { #(#names: #values),* })
    }

    fn field(&self, field: &Field) -> TokenStream {
        let float = self.float;
        match field {
            Field::Bool(truth) => quote!(#truth),
            Field::Count(count) => Literal::u64_unsuffixed(*count).to_token_stream(),
            Field::Real(number) => literal(*number, float),
            Field::UpperBound(bound) => {
                literal(float.literal(&Scalar::from_float(*bound)).high, float)
            }
            Field::Margin(margin) => literal(margin.get().into(), Float::F32),
            Field::Indices(list) => self.indices(list),
            Field::Matrix(rows, rule) => {
                let lengths = self.indices(&rows.lengths);
                let edges = array(&rows.edges, self.largest_index);
                let step = rule.and_then(|rule| unrolled(rows, rule, float));
                let step = step.map_or(quote!(None), |function| quote!(Some(#function)));
                quote!(runtime::matrix::Matrix { lengths: #lengths, edges: &#edges, unrolled: #step })
            }
            Field::Bytes(bytes) => byte_string(bytes),
            Field::Variant { module, name, variant } => {
                let ty = runtime_path(module, name);
                let variant = format_ident!("{variant}");
                quote!(#ty::#variant)
            }
            Field::Record(record) => self.record(record),
            Field::Array(entries) | Field::Slice(entries) => {
                let reference = matches!(field, Field::Slice(_)).then(|| quote!(&));
                let entries = entries.iter().map(|entry| self.field(entry));
                quote!(#reference [#(#entries),*])
            }
        }
    }

    fn indices(&self, list: &[u32]) -> TokenStream {
        let list = array(list.as_chunks::<1>().0, self.largest_index);
        quote!(&#list)
    }
}
