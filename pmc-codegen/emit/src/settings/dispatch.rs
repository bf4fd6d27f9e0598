//! The public functions, which pass their arguments on to the case of a setting.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use super::{Case, Facade};
use crate::docs::{code_span, docs};
use crate::interface::{self, Function, spelling};
use crate::lower::index;

/// How many points `values` converts to the `Params` of a case at a time.
const BATCH: usize = 32;

impl Facade<'_> {
    /// A `match` on the generated variable `case`, which is the number of a plan.
    pub(super) fn by_case(&self, arm: impl Fn(&Case) -> TokenStream) -> TokenStream {
        let arms = self.cases.iter().enumerate().map(|(place, case)| {
            let plans = case.plans.iter().copied().map(index);
            let arm = arm(case);
            if place + 1 < self.cases.len() {
                quote!(#(#plans)|* => #arm,)
            } else {
                quote!(_ => #arm,)
            }
        });
        if let [only] = self.cases { arm(only) } else { quote!(match case { #(#arms)* }) }
    }

    /// The public functions of a property's module, or of the top level if `module` is `None`.
    /// Their documentation comes from the case `shown` if that has the function.
    pub(super) fn functions(&self, module: Option<&Ident>, shown: &Case) -> TokenStream {
        let mut all: Vec<(Function, &Case)> = Vec::new();
        for case in std::iter::once(shown).chain(self.cases) {
            for function in interface::functions(interface::module(&case.items, module)) {
                // The states differ with the setting, so no one array has them all.
                let is_offered = !function.name.to_string().starts_with("value_from_each");
                if is_offered && all.iter().all(|known| known.0.name != function.name) {
                    all.push((function, case));
                }
            }
        }
        all.iter().map(|(function, case)| self.function(function, module, case)).collect()
    }

    /// A public function that takes a `Setting` after its points, and forwards to the case of that
    /// setting.
    fn function(&self, function: &Function, module: Option<&Ident>, shown: &Case) -> TokenStream {
        let Function { name, inputs, output, .. } = function;
        let points =
            inputs.iter().take_while(|input| spelling(&input.1).contains("Params")).count();
        let (names, types): (Vec<_>, Vec<_>) = inputs.iter().cloned().unzip();
        let mut inputs: Vec<_> =
            names.iter().zip(&types).map(|(name, ty)| quote!(#name: #ty)).collect();
        inputs.insert(points, quote!(setting: &Setting));
        let real = &self.emitter.real;
        let fields = &self.emitter.names.fields;
        let otherwise =
            |refusal: TokenStream| quote!(let Ok(case) = setting.case() else { #refusal };);
        let choose = match spelling(output).as_str() {
            "" => otherwise(
                quote!(return out.iter_mut().take(points.len()).for_each(|out| *out = #real::NAN)),
            ),
            "bool" => otherwise(quote!(return false)),
            "Params" => otherwise(quote!(return Params { #(#fields: #real::NAN),* })),
            pair if pair.starts_with('(') => otherwise(quote!(return (#real::NAN, #real::NAN))),
            result if result.ends_with("ParamError>") => quote!(let case = setting.case()?;),
            result if result.ends_with("StateError>") => {
                quote!(let case = setting.case().map_err(StateError::Invalid)?;)
            }
            _ => otherwise(quote!(return #real::NAN)),
        };
        let body = self.by_case(|case| self.call(function, module, case));
        let memory = self.memory(function, module);
        let summary = self.summary(&function.docs, shown);
        let output = (!output.is_empty()).then(|| quote!(-> #output));
        // `check_jointly` stays private, since only `judge` calls it.
        let public = (name != "check_jointly").then(|| quote!(#summary #[inline] pub));
        quote! {
            #public fn #name(#(#inputs),*) #output { #choose #body }
            #memory
        }
    }

    /// The documentation of a forwarding function. The first paragraph of `lines` is true of every
    /// case, and the others are marked as describing `shown`.
    fn summary(&self, lines: &[TokenStream], shown: &Case) -> TokenStream {
        let is_blank = |line: &TokenStream| spelling(line).ends_with("=\"\"]");
        let (first, rest) = lines.split_at(lines.iter().position(is_blank).unwrap_or(lines.len()));
        let example = self.family.describe(shown.plans[0]);
        let example = (!rest.is_empty() && !example.is_empty())
            .then(|| format!(" With {}, where it costs most:", code_span(&example)));
        let note = docs(&[format!(
            "A setting out of its range gives NaN, false or an error.{}",
            example.unwrap_or_default()
        )]);
        quote!(#(#first)* #[doc = ""] #note #(#rest)*)
    }

    fn has_function(case: &Case, module: Option<&Ident>, name: &Ident) -> bool {
        interface::functions(interface::module(&case.items, module))
            .iter()
            .any(|function| function.name == *name)
    }

    /// The call of one case's version of a function, with its arguments and its result converted.
    fn call(
        &self,
        Function { name, inputs, output, .. }: &Function,
        module: Option<&Ident>,
        case: &Case,
    ) -> TokenStream {
        let case_name = &case.name;
        let path = module.iter();
        let fields = &self.emitter.names.fields;
        let path = quote!(cases::#case_name #(::#path)*);
        let output = spelling(output);
        // A case that needs little memory has no form that borrows it.
        let borrows = name.to_string().ends_with("_with") && Self::has_function(case, module, name);
        let plain = name.to_string();
        let name = if borrows {
            name.clone()
        } else {
            format_ident!("{}", plain.trim_end_matches("_with"))
        };
        if !Self::has_function(case, module, &name) {
            return if output.contains("Policy") {
                quote!(setting.validate(p).map(|()| Policy(PolicyOf::NoChoice)))
            } else {
                quote!(setting.validate(p).map(|()| None).map_err(StateError::Invalid))
            };
        }
        let argument = |(input, ty): &(TokenStream, TokenStream)| match spelling(ty).as_str() {
            "&Params" => Some(quote!(&cases::#case_name::params_of(#input, setting))),
            "&State" => Some(quote!(&cases::#case_name::state_of(#input))),
            "&[Params]" => Some(quote!(own.get(..points.len()).unwrap_or_default())),
            memory if memory.ends_with("Scratch") => borrows.then(|| quote!(scratch)),
            _ => Some(input.clone()),
        };
        let arguments = inputs.iter().filter_map(argument);
        let mut call = quote!(#path::#name(#(#arguments),*));
        call = match output.as_str() {
            "Params" => quote!({ let own = #call; Params { #(#fields: own.#fields),* } }),
            "Result<Policy,ParamError>" => {
                quote!(#call.map(|own| Policy(PolicyOf::#case_name(own))))
            }
            "" => {
                let batch = index(BATCH);
                quote!({ for (points, out) in points.chunks(#batch).zip(out.chunks_mut(#batch)) {
                    let Some(last) = points.last() else { return };
                    let own: [_; #batch] = core::array::from_fn(|at| cases::#case_name::params_of(points.get(at).unwrap_or(last), setting));
                    #call;
                } })
            }
            _ => call,
        };
        let Some(memory) = memory_type(inputs).filter(|_| borrows) else { return call };
        let kinds = format_ident!("{memory}Of");
        quote!(loop {
         if let #kinds::#case_name(scratch) = &mut scratch.0 {
           break #call;
         }
         scratch.0 = #kinds::#case_name(#path::#memory::new());
        })
    }

    /// The type of the memory that a function borrows, if it borrows any. It holds the memory of
    /// one case at a time.
    fn memory(
        &self,
        Function { name, inputs, .. }: &Function,
        module: Option<&Ident>,
    ) -> Option<TokenStream> {
        let memory = memory_type(inputs)?;
        let path = module.map(|module| quote!(::#module));
        let cases = self
            .cases
            .iter()
            .filter(|case| Self::has_function(case, module, name))
            .map(|case| &case.name);
        let kinds = format_ident!("{memory}Of");
        let summary =
            docs(&[format!("What [`{name}`] works in. It is as large as any setting needs.")]);
        Some(quote! {
            #summary
            #[derive(Clone, Debug, Default)]
            pub struct #memory(#kinds);

            #[derive(Clone, Debug, Default)]
            #[allow(clippy::large_enum_variant)]
            enum #kinds {
                #[default]
                Fresh,
                #(#cases(cases::#cases #path::#memory),)*
            }

            impl #memory {
                /// Fresh memory. It can be used again and again.
                #[inline]
                pub const fn new() -> Self {
                    Self(#kinds::Fresh)
                }
            }
        })
    }
}

/// The name of the `...Scratch` type that the last of these inputs borrows, if there is one.
fn memory_type(inputs: &[(TokenStream, TokenStream)]) -> Option<Ident> {
    let ty = spelling(&inputs.last()?.1);
    ty.strip_prefix("&mut")
        .filter(|name| name.ends_with("Scratch"))
        .map(|name| format_ident!("{name}"))
}
