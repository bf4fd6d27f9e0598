//! A second evaluation with wide exponents, for points where a float overflows or underflows.
//!
//! The first evaluation computes the circuit's range tests beside its results. If a test fails, the
//! same nodes run again in `Scaled<N>`, on a cold path. For a long circuit in `f32` that code would
//! take too much flash, so `second_tests` decide instead whether the first results can stand.

use pmc_base::scalar::Float;
use pmc_circuit::{Binary, Node, Sort};
use proc_macro2::TokenStream;
use quote::quote;

use super::term::{Term, index, real};
use super::{Body, Exponents, Lowering, MAX_BLOCK, MAX_GENERIC_BLOCK, Numbers, Stored};

/// A second evaluation that needs at most this many cells declares its own array, so that the usual
/// path need not clear them.
const MAX_OWN_CELLS: usize = 64;

pub struct Fallback<'a> {
    first_try: &'a Lowering<'a>,
    results: &'a [Node],
    /// The truths that the first evaluation computes, to see whether it had the range.
    tests: Vec<Node>,
    /// The parameters as expressions, for a first evaluation in plain floats, which has no such
    /// list.
    params: Vec<TokenStream>,
}

impl<'a> Fallback<'a> {
    /// Returns `None` if the results have no range test, or `first_try` asks for no second
    /// evaluation.
    pub fn new(first_try: &'a Lowering<'a>, results: &'a [Node]) -> Option<Self> {
        if first_try.exponents != Exponents::WhenNeeded {
            return None;
        }
        let mut tests = first_try.circuit.range_tests(results, &|node| first_try.is_known(node));
        if tests.is_empty() {
            return None;
        }
        // An interval shows by itself that it has left the range: its verdict is open.
        tests.retain(|_| !matches!(first_try.numbers, Numbers::Generic(_)));
        let params: Vec<_> = first_try.fields.iter().map(|field| quote!(p.#field)).collect();
        Some(Self { first_try, results, tests, params })
    }

    /// The nodes that the first evaluation must compute: the results, then the range tests.
    pub fn roots(&self) -> Vec<Node> {
        [self.results, &self.tests].concat()
    }

    /// Appends the second evaluation to a first one that was lowered as a block over
    /// [`Self::roots`].
    pub fn after_block(&self, Body { statements, results, scratch }: Body) -> Body {
        let (results, tests) = results.split_at(self.results.len());
        let scaled = self.scaled();
        let tape = scaled.tape(self.results);
        let (again, cells) = if let Some(second) = self.second_tests() {
            (self.unless_extreme(&second, results), 0)
        } else if scratch == 0 && tape.len() <= MAX_GENERIC_BLOCK {
            let Body { statements, results, .. } = scaled.block(&tape, self.results);
            (quote!(type S = runtime::scaled::Scaled<N>; #statements [#(#results.plain()),*]), 0)
        } else {
            let (statements, cells) = scaled.in_slots(&tape, self.results, scratch);
            let results = (scratch..scratch + results.len()).map(Term::slot);
            let has_own_memory = scratch == 0 && cells <= MAX_OWN_CELLS;
            let memory = has_own_memory.then(|| index(cells)).into_iter();
            let again = quote!(#(let scratch = &mut [N::exact(0.0); #memory];)* #statements [#(#results),*]);
            (again, if has_own_memory { 0 } else { cells })
        };
        let numbers = results.iter().map(Term::number);
        let again = self.seldom(&again);
        let final_results: Vec<Term> =
            (0..results.len()).map(index).map(|place| Term::atom(quote!(found[#place]))).collect();
        let statements = match self.first_try.numbers {
            Numbers::Plain => {
                let had_range = self.had_range(tests);
                quote!(#statements let found = if #had_range { [#(#numbers),*] } else { #again };)
            }
            _ => quote! {
                #statements
                let found = [#(#numbers),*];
                let found = if found.iter().all(|truth| truth.low == truth.high) { found } else { #again };
            },
        };
        Body { statements, results: final_results, scratch: scratch.max(cells) }
    }

    /// Appends the second evaluation to a first one that stores [`Self::roots`] in `scratch`. The
    /// second overwrites the results in place.
    pub fn after_stored(&self, Stored { statements, first, scratch }: Stored) -> Stored {
        let scaled = self.scaled();
        let end = first + self.results.len();
        let (again, cells) = scaled.in_slots(&scaled.tape(self.results), self.results, first);
        let again = self.seldom(&again);
        let [start, stop] = [first, end].map(index);
        let had_range = match self.first_try.numbers {
            Numbers::Generic(_) => Term::truth_of(
                quote!(scratch[#start..#stop].iter().all(|truth| truth.low == truth.high)),
            ),
            _ => self.had_range(&(end..end + self.tests.len()).map(Term::slot).collect::<Vec<_>>()),
        };
        let lacked_range = had_range.not();
        Stored {
            statements: quote!(#statements if #lacked_range { #again; }),
            first,
            scratch: scratch.max(cells),
        }
    }

    /// The tests that replace a long second evaluation in `f32`, which would take several times the
    /// flash of the first. Returns `None` if the second evaluation is to be emitted.
    pub fn second_tests(&self) -> Option<Vec<Node>> {
        let Lowering { circuit, numbers, .. } = self.first_try;
        if circuit.float != Float::F32 || !matches!(numbers, Numbers::Plain) {
            return None;
        }
        let nodes = self.first_try.tape(&self.roots()).len();
        if !(MAX_GENERIC_BLOCK + 1..=MAX_BLOCK).contains(&nodes) {
            return None;
        }
        self.tests.iter().map(|&test| circuit.second_test(test)).collect()
    }

    /// The first results if the `second` tests hold, and otherwise no answer.
    fn unless_extreme(&self, second: &[Node], first: &[Term]) -> TokenStream {
        let circuit = self.first_try.circuit;
        let lowering = self.first_try;
        let Body { statements, results, .. } = lowering.block(&lowering.tape(second), second);
        let had_range = self.had_range(&results);
        let first = first.iter().map(Term::number);
        let none = self.results.iter().map(|&result| match circuit.sort(result) {
            Sort::Truth => quote!(0.0),
            _ => quote!(N::NAN),
        });
        quote!(#statements if #had_range { [#(#first),*] } else { [#(#none),*] })
    }

    /// A `bool` expression for whether all the range tests hold.
    fn had_range(&self, tests: &[Term]) -> Term {
        let holds = |test: &Term| match self.first_try.numbers {
            // Over a box, a value is enclosed around its value at the centre, so the test is read
            // there.
            Numbers::Wide(_) => Term::atom(quote!(#test.centre.low)).truth(),
            _ => test.truth(),
        };
        let all = tests.iter().map(holds).reduce(|all, test| all.binary(Binary::And, &test));
        all.unwrap_or_else(|| Term::truth_of(quote!(true)))
    }

    /// The lowering of the second evaluation.
    fn scaled(&self) -> Lowering<'_> {
        let numbers = match self.first_try.numbers {
            Numbers::Plain | Numbers::Lanes => Numbers::Generic(&self.params),
            generic => generic,
        };
        Lowering { numbers, exponents: Exponents::Always, ..*self.first_try }
    }

    /// Wraps `body` in a closure on a cold path, with the imports that generic code needs.
    fn seldom(&self, body: &TokenStream) -> TokenStream {
        let real = real(self.first_try.circuit.float);
        let prelude = match self.first_try.numbers {
            Numbers::Plain | Numbers::Lanes => {
                quote!(use runtime::numeric::Numeric; type N = #real;)
            }
            Numbers::Generic(_) => quote!(
                use runtime::numeric::Numeric;
            ),
            Numbers::Wide(_) | Numbers::Bounded(_) => quote!(),
        };
        quote!(runtime::real::seldom(|| { #prelude #body }))
    }
}
