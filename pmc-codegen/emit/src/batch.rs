//! `values`: many points in one call, as loops that the compiler vectorises.

use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Handle, Node, Truth};
use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::property::Shared;
use super::routine::{Element, Routine};
use crate::lower::{Body, Numbers, Stored, index};

/// A node that is `value`, or NaN where plain floats lack the range or the digits for it. A second
/// pass recomputes the NaNs, since a call of the fallback inside the loop would stop the
/// vectoriser.
pub fn unless_out_of_range(circuit: &mut Circuit, value: Node) -> Node {
    let suffices = circuit.refinement(value).map(|refinement| refinement.suffices);
    let tests = circuit.range_tests(&[value], &|_| false).into_iter().chain(suffices);
    let tests: Vec<Truth> = tests.map(|test| circuit.typed(test)).collect();
    let in_range = circuit.all(&tests);
    let none = circuit.constant(Scalar::NAN);
    circuit.select(in_range, circuit.typed(value), none).node()
}

impl Emitter<'_> {
    /// The function `values`. `in_batch` is the node that [`unless_out_of_range`] returned.
    pub(super) fn batch(&self, value: &Shared, in_batch: Node) -> TokenStream {
        let circuit = &self.plan.circuit;
        let real = &self.real;
        let has_loop = !circuit.calls_of(&[value.node]).is_empty();
        let speed = if has_loop {
            "This property is a loop, so the points take their turns."
        } else {
            "It is several times as fast with vector instructions, as under `-C target-feature=+avx2`."
        };
        let routine = Routine {
            docs: vec![
                "[`value`] at each point, with the same bits. It stops at the end of the shorter slice.".into(),
                format!("{} NaN elsewhere.", self.valid_region()),
                speed.into(),
            ],
            inputs: vec![("points", quote!(&[Params])), ("out", quote!(&mut [#real]))],
            ..Routine::new("values", quote!(), circuit.float)
        };
        let each =
            |body: TokenStream| quote!(for (p, out) in points.iter().zip(&mut *out) { #body });
        let routine = match (has_loop, value.scratch, &value.call) {
            (true, scratch, call) => {
                // A loop need not end soon at an invalid point.
                let body = each(quote!(if p.validate().is_ok() { *out = #call; }));
                Routine { body, scratch, ..routine }
            }
            // Written out again, since a call of a long function would not be inlined.
            _ => match self.untested(Numbers::Plain).body(&[in_batch]) {
                Body { statements, results, scratch: 0 } => {
                    let result = results[0].number();
                    Routine { body: each(quote!(#statements *out = #result;)), ..routine }
                }
                _ => self.in_groups(in_batch, routine),
            },
        };
        let again = (!has_loop && in_batch != value.node).then(|| {
            each(quote!(if out.is_nan() {
                *out = runtime::real::seldom(|| value_unchecked(p));
            }))
        });
        let validation = (!self.plan.conditions.is_empty())
            .then(|| each(quote!(if p.validate().is_err() { *out = #real::NAN; })));
        let first = &routine.body;
        Routine { body: quote!(#first #again #validation), ..routine }.items(self.extras)
    }

    /// Completes `routine` for a circuit that needs scratch memory, by evaluating groups of points
    /// in lanes.
    fn in_groups(&self, value: Node, routine: Routine) -> Routine {
        let Stored { statements, first, scratch } = self.untested(Numbers::Lanes).stored(&[value]);
        let first = index(first);
        let width = quote!(runtime::lanes::WIDTH);
        let body = quote! {
            for (points, out) in points.chunks(#width).zip(out.chunks_mut(#width)) {
                let Some(last) = points.last() else { return };
                let group = &core::array::from_fn::<_, { #width }, _>(|lane| *points.get(lane).unwrap_or(last));
                #statements
                out.iter_mut().zip(scratch[#first].0).take(points.len()).for_each(|(out, value)| *out = value);
            }
        };
        let element = Element {
            bytes: size_of::<pmc_runtime::number::lanes::Lanes>(),
            ..Element::of(quote!(runtime::lanes::Lanes), 0, self.plan.circuit.float)
        };
        Routine { body, scratch, element, ..routine }
    }
}
