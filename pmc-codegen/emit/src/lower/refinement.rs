//! A further evaluation in twice the digits, for where plain floats may be far off.

use pmc_base::scalar::Float;
use pmc_circuit::{Binary, Node, Sort};
use proc_macro2::TokenStream;
use quote::quote;

use super::term::{Term, index, literal};
use super::{Body, Care, Exponents, Lowering, Numbers, Stored, table};

pub struct Refinement<'a> {
    first_try: Lowering<'a>,
    /// The roots, and after them the truths under which plain floats suffice.
    needed: Vec<Node>,
    /// The position of each root that is refined, and the node that is evaluated again for it.
    refined: Vec<(usize, Node)>,
    root_count: usize,
}

impl<'a> Refinement<'a> {
    /// Returns `None` if no root has a refinement, or `lowering` asks for none.
    pub fn new(lowering: &Lowering<'a>, roots: &[Node]) -> Option<Self> {
        if lowering.care != Care::Roots {
            return None;
        }
        let mut tests = Vec::new();
        let mut refined = Vec::new();
        for (position, &root) in roots.iter().enumerate().filter(|root| !lowering.is_known(*root.1))
        {
            if let Some(refinement) = lowering.circuit.refinement(root) {
                tests.push(refinement.suffices);
                refined.push((position, refinement.bare));
            }
        }
        tests.sort_unstable();
        tests.dedup();
        (!refined.is_empty()).then(|| Self {
            first_try: Lowering { care: Care::Weights, ..*lowering },
            needed: [roots, &tests].concat(),
            refined,
            root_count: roots.len(),
        })
    }

    pub fn body(&self) -> Body {
        let Body { statements, mut results, scratch } = self.first_try.body(&self.needed);
        let suffices = all(&results.split_off(self.root_count));
        let first: Vec<_> =
            self.refined.iter().map(|&(position, _)| results[position].number()).collect();
        let again = self.again();
        for (place, &(position, bare)) in self.refined.iter().enumerate() {
            let place = index(place);
            let refined = Term::atom(quote!(refined[#place]));
            results[position] = match self.first_try.circuit.sort(bare) {
                Sort::Truth => refined.binary(Binary::Equal, &Term::constant(1.0, Float::F64)),
                _ => refined,
            };
        }
        let statements =
            quote!(#statements let refined = if #suffices { [#(#first),*] } else { #again };);
        Body { statements, results, scratch }
    }

    pub fn stored(&self) -> Stored {
        let Stored { statements, first, scratch } = self.first_try.stored(&self.needed);
        let tests: Vec<Term> =
            (first + self.root_count..first + self.needed.len()).map(Term::slot).collect();
        let is_doubtful = all(&tests).not();
        let slots = self.refined.iter().map(|&(position, _)| index(first + position));
        let again = self.again();
        let statements = quote! {
            #statements
            if #is_doubtful {
                for (slot, refined) in [#(#slots),*].into_iter().zip(#again) {
                    runtime::table::Slots::store(&mut scratch[..], slot, refined);
                }
            }
        };
        Stored { statements, first, scratch }
    }

    /// An expression that evaluates the refined roots in twice the digits, as an array of floats.
    /// An undecided truth is NaN.
    fn again(&self) -> TokenStream {
        let circuit = self.first_try.circuit;
        let params: Vec<_> =
            self.first_try.fields.iter().map(|field| quote!(N::exact(p.#field))).collect();
        let precise = Lowering {
            numbers: Numbers::Bounded(&params),
            exponents: Exponents::Always,
            care: Care::None,
            known: &[],
            ..self.first_try
        };
        let roots: Vec<_> = self.refined.iter().map(|root| root.1).collect();
        let tape = precise.tape(&roots);
        let first = precise.kernel_memory(&tape);
        let (statements, cells) = table::lower(&precise, &tape, &roots, first);
        let tolerance = literal(circuit.refined_tolerance(&roots), Float::F32);
        let [first, cells, count] = [first, cells, roots.len()].map(index);
        quote!(runtime::real::seldom(|| {
            use runtime::numeric::Numeric;
            type N = runtime::precise::Precise;
            let scratch = &mut [N::ZERO; #cells];
            #statements
            core::array::from_fn::<_, #count, _>(|root| {
                runtime::numeric::read(&scratch[#first..], root as u32).rounded(#tolerance)
            })
        }))
    }
}

/// The conjunction of one or more truths.
fn all(truths: &[Term]) -> Term {
    let all = truths.iter().map(Term::truth).reduce(|all, truth| all.binary(Binary::And, &truth));
    all.expect("a refinement has a test")
}
