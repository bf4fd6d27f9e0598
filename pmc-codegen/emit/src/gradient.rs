//! The function `gradient`, by reverse mode if the circuit has nodes for the derivatives, and
//! otherwise by forward mode. At an irregular point, such as one where an edge is 0, it uses jets
//! instead.

use pmc_circuit::{Cost, Gradient, Node};
use pmc_runtime::number::jet::Jet;
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::routine::{Element, Routine};
use crate::lower::{Body, Exponents, Lowering, Numbers, Stored, Term, index};

/// The code for the derivatives at a regular point.
struct Regular {
    routine: Routine,
    derivatives: Vec<TokenStream>,
    /// `Gradient::is_regular`, as a `bool`.
    is_regular: Term,
    cost: Cost,
}

impl Emitter<'_> {
    pub(super) fn gradient(&self, value: Node, gradient: &Gradient) -> TokenStream {
        let Regular { routine, derivatives, is_regular, cost } = match &gradient.derivatives {
            Some(derivatives) => self.reverse(derivatives, gradient.is_regular),
            None => self.forward(value, gradient.is_regular),
        };
        let mut docs = vec![
            "The partial derivative of [`value`] in each parameter, from one side at an end of its range. It means nothing where the value jumps in that parameter or is infinite, and is NaN where there is no value.".into(),
            format!("{} It assumes that the point is valid.", self.valid_region()),
            self.cost_in_words(&[value], cost, ""),
        ];
        let at_edge = (gradient.is_regular != Node::ONE).then(|| {
            let (jets, bytes) = self.one_by_one(value);
            let is_irregular = is_regular.not();
            docs.push(format!(
                "Where an edge is 0, or a number leaves the range of the float, it takes the parameters one at a time. That is much slower, and takes {bytes} more bytes of stack."
            ));
            quote!(if #is_irregular { return runtime::real::seldom(|| { #jets }); })
        });
        let statements = &routine.body;
        let fields = &self.names.fields;
        let body = quote!(#statements #at_edge Params { #(#fields: #derivatives),* });
        Routine { docs, body, ..routine }.items(self.extras)
    }

    /// Reverse mode: evaluates the nodes of the derivatives in plain floats.
    fn reverse(&self, derivatives: &[Node], is_regular: Node) -> Regular {
        let circuit = &self.plan.circuit;
        let roots = [derivatives, &[is_regular]].concat();
        let Body { statements, results, scratch } = self.untested(Numbers::Plain).body(&roots);
        let (partials, test) = results.split_at(derivatives.len());
        Regular {
            routine: Routine {
                body: statements,
                scratch,
                ..Routine::new("gradient", quote!(Params), circuit.float)
            },
            derivatives: partials.iter().map(Term::number).map(|number| quote!(#number)).collect(),
            is_regular: test[0].truth(),
            cost: circuit.cost_without_tests(&roots),
        }
    }

    /// Forward mode: evaluates `value` in dual numbers, with a slope for each parameter that it
    /// uses.
    fn forward(&self, value: Node, is_regular: Node) -> Regular {
        let circuit = &self.plan.circuit;
        let fields = &self.names.fields;
        let roots = [value, is_regular];
        let used = circuit.params_of(&[value]);
        let places: Vec<_> =
            (0..fields.len()).map(|param| used.binary_search(&param).ok().map(index)).collect();
        let param = |(field, place): (_, &Option<_>)| match place {
            Some(place) => quote!(N::variable(p.#field, #place)),
            None => quote!(N::exact(p.#field)),
        };
        let params: Vec<TokenStream> = fields.iter().zip(&places).map(param).collect();
        let Body { statements, results, scratch } =
            self.untested(Numbers::Wide(&params)).body(&roots);
        let result = &results[0];
        let test = &results[1];
        let width = index(used.len());
        let derivative =
            |place: &Option<_>| if place.is_some() { quote!(slopes[#place]) } else { quote!(0.0) };
        let element =
            Element::of(quote!(runtime::dual::Dual<#width>), 1 + used.len(), circuit.float);
        let ty = &element.ty;
        let body = quote! {
            use runtime::numeric::Numeric;
            type N = #ty;
            #statements
            let slopes = #result.slopes;
        };
        Regular {
            routine: Routine {
                body,
                scratch,
                element,
                ..Routine::new("gradient", quote!(Params), circuit.float)
            },
            derivatives: places.iter().map(derivative).collect(),
            is_regular: Term::atom(quote!(#test.value)).truth(),
            cost: circuit.cost_without_tests(&roots).times(1 + 2 * used.len() as u64),
        }
    }

    /// The gradient by `runtime::jet`, one parameter at a time, and the bytes of stack that this
    /// takes.
    fn one_by_one(&self, value: Node) -> (TokenStream, usize) {
        let circuit = &self.plan.circuit;
        let fields = &self.names.fields;
        let param = |(param, field)| {
            let param = index(param);
            quote!(N::param(p.#field, if moved == #param { step } else { 0.0 }))
        };
        let params: Vec<TokenStream> = fields.iter().enumerate().map(param).collect();
        let Stored { statements, first, scratch } =
            Lowering { exponents: Exponents::Always, ..self.untested(Numbers::Wide(&params)) }
                .stored(&[value]);
        let element = Element::of(quote!(N), size_of::<Jet>() / size_of::<f64>(), circuit.float);
        let stack = element.on_stack(scratch);
        let result = Term::slot(first);
        let count = index(fields.len());
        let used = circuit.params_of(&[value]).into_iter().map(index);
        let body = quote! {
            use runtime::numeric::Numeric;
            type N = runtime::jet::Jet;
            let point = [#(p.#fields),*];
            #stack
            let mut slopes = [0.0; #count];
            for (moved, (slope, &own)) in slopes.iter_mut().zip(&point).enumerate() {
                if [#(#used),*].contains(&moved) {
                    let step = N::inward(own, |near| {
                        let mut point = point;
                        point.iter_mut().skip(moved).take(1).for_each(|own| *own = near);
                        Params::from_array(point).validate().is_ok()
                    });
                    #statements
                    *slope = step * #result.slope();
                }
            }
            Params::from_array(slopes)
        };
        (body, scratch * element.bytes)
    }
}
