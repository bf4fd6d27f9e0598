//! The constant tables of loops, each emitted once however many functions run it.
//!
//! A call finds its weights at the start of the scratch array, and works in what follows.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use pmc_base::graph::StateId;
use pmc_base::scalar::{Float, Scalar};
use pmc_circuit::{Call, Circuit, Expansion, Kernel, Method, Node, Rows, Timing};
use pmc_runtime::mdp::optimum::Report;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::delicate::Weights;
use super::packed::array;
use super::polynomial;
use super::term::{index, literal, unsigned};
use super::unrolled::unrolled;

#[derive(Default)]
pub struct Kernels {
    loops: RefCell<Vec<Arc<Kernel>>>,
    pub(super) weights: RefCell<Weights>,
}

pub fn memory(call: &Call) -> usize {
    call.weights.len() + call.kernel.scratch()
}

/// The slot in which a call leaves one of its outputs.
pub fn output(circuit: &Circuit, call: Node, output: u32) -> usize {
    circuit.call_of(call).weights.len() + output as usize
}

impl Kernels {
    /// `is_scaled` says that the code around it computes with wide exponents.
    pub fn run(&self, call: &Call, is_scaled: bool) -> TokenStream {
        let mut kernels = self.loops.borrow_mut();
        let number = kernels.iter().position(|known| *known == call.kernel).unwrap_or_else(|| {
            kernels.push(Arc::clone(&call.kernel));
            kernels.len() - 1
        });
        let name = format_ident!("KERNEL_{number}");
        let weights = index(call.weights.len());
        // Any other loop keeps its numbers in range, or notices that it has not.
        if is_scaled && matches!(call.kernel.method, Method::Frontal { .. }) {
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
    let purpose = match kernel.method {
        Method::Steps { .. } => "A bound on steps",
        Method::Transient { .. } => "A bound on time",
        Method::Occupation { .. } => "Bounds on time and a reward",
        Method::Crossing { .. } => "A window in time and a reward that opens late",
        Method::Deadline { .. } => "The best choices within a deadline",
        Method::Frontal { .. } => "State elimination",
        Method::Iteration { .. } => "Iteration with a certificate",
        Method::Optimum { .. } => "The best choices without a bound",
        Method::LongRun { .. } => "The best choices in the long run",
        Method::Polynomial { .. } => {
            return quote!(#[doc = " A polynomial on each cell of the ranges."]);
        }
    };
    let mut lines = vec![format!(
        " {purpose}. {}, which is a place in the caller's list.",
        if kernel.tiny().is_some() {
            "Each entry is a weight"
        } else {
            "An edge is a target and a weight"
        }
    )];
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

fn item(number: usize, kernel: &Kernel, float: Float) -> TokenStream {
    let timing = kernel.timing().map(|Timing { outputs, accuracy, input_error, .. }| {
        let outputs = index(outputs);
        let accuracy = literal(accuracy, float);
        let input_error = literal(input_error.get().into(), Float::F32);
        quote!(outputs: #outputs, accuracy: #accuracy, input_error: #input_error)
    });
    let name = format_ident!("KERNEL_{number}");
    if let Some(rates) = kernel.tiny() {
        let list = |places: &[u32]| array(places.as_chunks::<1>().0, 0);
        let rows =
            rates.iter().map(|row| list(&row.iter().copied().map(u32::from).collect::<Vec<_>>()));
        let columns = kernel
            .method
            .columns()
            .into_iter()
            .map(|(name, places)| (format_ident!("{name}"), list(places)));
        let ((names, lists), states): ((Vec<_>, Vec<_>), _) = (columns.unzip(), index(rates.len()));
        return quote! {
            pub const #name: runtime::tiny::Tiny<#states> = runtime::tiny::Tiny { rates: [#(#rows),*], #(#names: #lists,)* #timing };
        };
    }
    let (ty, fields) = match kernel.method {
        Method::Polynomial { ref pieces, .. } => return polynomial::item(&name, pieces, float),
        Method::Steps { maximises, count, is_open, support_only, .. } => {
            let count = Literal::u64_unsuffixed(count);
            (
                quote!(runtime::steps::Steps),
                quote!(maximises: #maximises, count: #count, is_open: #is_open, support_only: #support_only),
            )
        }
        Method::Frontal { width, support_only, is_closed, .. } => {
            let width = index(width);
            (
                quote!(runtime::frontal::Frontal),
                quote!(width: #width, support_only: #support_only, is_closed: #is_closed),
            )
        }
        Method::Iteration { passes, .. } => {
            let passes = index(passes as usize);
            (quote!(runtime::iterative::Iteration), quote!(#timing, passes: #passes))
        }
        Method::Transient { .. } => (quote!(runtime::transient::Transient), quote!(#timing)),
        Method::Deadline { states, maximises, order, depth, .. } => {
            let [states, order, depth] = [states, order, depth].map(index);
            (
                quote!(runtime::deadline::Deadline),
                quote!(#timing, states: #states, maximises: #maximises, order: #order, depth: #depth),
            )
        }
        Method::Optimum { timing, aim, maximises, is_analysed, report, accuracy, .. } => {
            let aim = format_ident!("{aim:?}");
            let common =
                choosing(Timing { accuracy, ..timing }, maximises, is_analysed, report, float);
            (
                quote!(runtime::optimum::Optimum),
                quote!(aim: runtime::qualitative::Aim::#aim, #common),
            )
        }
        Method::LongRun { timing, maximises, is_analysed, report, .. } => (
            quote!(runtime::long_run::LongRun),
            choosing(timing, maximises, is_analysed, report, float),
        ),
        Method::Crossing { levels, capacity, .. } => {
            let [levels, capacity] = [levels, capacity].map(index);
            (
                quote!(runtime::crossing::Crossing),
                quote!(#timing, levels: #levels, capacity: #capacity),
            )
        }
        Method::Occupation { levels, bound, capacity, .. } => {
            let [levels, bound, capacity] = [levels, bound as usize, capacity].map(index);
            (
                quote!(runtime::occupation::Occupation),
                quote!(#timing, levels: #levels, bound: #bound, capacity: #capacity),
            )
        }
    };
    let Rows { lengths, edges } = &kernel.rows;
    let columns = kernel.method.columns();
    let nested = kernel.method.decisions().map(|own| [own.process_columns(), own.fill_columns()]);
    let lists = columns.iter().chain(nested.iter().flatten().flatten()).map(|column| column.1);
    let largest = lists
        .chain([lengths, edges.as_flattened()])
        .flatten()
        .fold(0, |largest, &entry| entry.max(largest));
    let cell = unsigned(largest as usize);
    let unrolled = unrolled(kernel, float).map_or(quote!(None), |function| quote!(Some(#function)));
    let listed = |columns: &[(&str, &[u32])]| {
        let names = columns.iter().map(|column| format_ident!("{}", column.0));
        let lists = columns.iter().map(|column| array(column.1.as_chunks::<1>().0, largest));
        quote!(#(#names: &#lists,)*)
    };
    let lengths = array(lengths.as_chunks::<1>().0, largest);
    let edges = array(edges, largest);
    let mut rows = quote!(matrix: runtime::matrix::Matrix { lengths: &#lengths, edges: &#edges, unrolled: #unrolled });
    if let Some([process, fill]) = nested.map(|lists| lists.map(|columns| listed(&columns))) {
        let (base_sweeps, work) = kernel
            .method
            .decisions()
            .map_or((0, 0), |decisions| (decisions.base_sweeps, decisions.work));
        let [degree, base_sweeps, work] =
            [kernel.rows.matrix().degree(), base_sweeps, work].map(Literal::u32_unsuffixed);
        rows = quote!(process: runtime::process::Process { #rows, #process degree: #degree, base_sweeps: #base_sweeps, work: #work }, fill: runtime::evaluation::Fill { #fill });
    }
    let columns = listed(&columns);
    let value = quote!(#ty { #rows, #columns #fields });
    let (ty, value) = match kernel.series() {
        Some(series) => (quote!(runtime::series::Series), with_series(series, &value, float)),
        None => (ty, value),
    };
    let squared = match kernel.method {
        Method::Transient { may_square, .. } => {
            Some(index(if may_square { kernel.rows.count() } else { 0 }))
        }
        _ => None,
    };
    let squared = squared.into_iter();
    quote!(pub const #name: #ty<'static, #cell #(, #squared)*> = #value;)
}

/// The fields that the loops over a `Process` share.
fn choosing(
    timing: Timing,
    maximises: bool,
    is_analysed: bool,
    report: Report,
    float: Float,
) -> TokenStream {
    let accuracy = literal(timing.accuracy, float);
    let input_error = literal(timing.input_error.get().into(), Float::F32);
    let report = format_ident!("{report:?}");
    quote! {
        maximises: #maximises, is_analysed: #is_analysed, report: runtime::optimum::Report::#report,
        accuracy: #accuracy, input_error: #input_error
    }
}

fn with_series(series: &Expansion, fallback: &TokenStream, float: Float) -> TokenStream {
    let Expansion { clocks, coefficients, reach, top, error, lost, .. } = series;
    let clocks = index(*clocks);
    let coefficients = coefficients.iter().map(|&factor| literal(factor, float));
    let rounded_up = |&bound: &f64| literal(float.literal(&Scalar::from_float(bound)).high, float);
    let [reach, first, each, error, lost] = [reach, &top[0], &top[1], error, lost].map(rounded_up);
    quote! {
        runtime::series::Series {
            fallback: #fallback, clocks: #clocks, coefficients: &[#(#coefficients),*],
            reach: #reach, top: [#first, #each], error: #error, lost: #lost
        }
    }
}
