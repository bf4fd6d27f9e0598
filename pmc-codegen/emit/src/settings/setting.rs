//! The types `Setting`, `State` and `Policy` of a module with settings. The last two stand for the
//! types of that name in every case.

use pmc_plan::Setting;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::Item;

use super::{Case, Facade};
use crate::Refusal;
use crate::docs::{code_span, docs};
use crate::interface::{self, subject};
use crate::lower::index;

impl Facade<'_> {
    pub(super) fn setting(&self) -> TokenStream {
        let settings = &self.family.settings;
        let fields = &self.fields;
        let whole = |number: i64| Literal::i64_unsuffixed(number);
        let types =
            settings.iter().map(|setting| if setting.is_bool { quote!(bool) } else { quote!(i32) });
        let field_docs = settings
            .iter()
            .map(|setting| docs(&[format!("The model's {}.", code_span(&setting.describe()))]));
        let places = settings.iter().zip(fields).map(
            |(setting @ Setting { first, step, count, .. }, field)| {
                let ends = [*first, *step, *count as i64].map(whole);
                let text = setting.describe();
                let place = quote!(place(self.#field.into(), [#(#ends),*], #text)?);
                let count = index(*count);
                if setting.is_loop {
                    quote!(#place;)
                } else {
                    quote!(case = case.wrapping_mul(#count).wrapping_add(#place);)
                }
            },
        );
        // The last field changes fastest.
        let mut count = 1_u64;
        let mut values: Vec<TokenStream> = settings
            .iter()
            .zip(fields)
            .rev()
            .map(|(setting, field)| {
                let stride = Literal::u64_unsuffixed(count);
                let value_count = Literal::u64_unsuffixed(setting.count as u64);
                count = count.saturating_mul(setting.count as u64);
                let first = whole(setting.first);
                let step = whole(setting.step);
                let value = quote!(nth(number / #stride, #value_count, #first, #step));
                if setting.is_bool { quote!(#field: #value == 1) } else { quote!(#field: #value) }
            })
            .collect();
        values.reverse();
        let count = if u32::try_from(count).is_ok() {
            Literal::u32_suffixed(count as u32)
        } else {
            Literal::u64_suffixed(count)
        };
        let validate =
            self.by_case(|Case { name, .. }| quote!(cases::#name::params_of(p, self).validate()));
        quote! {
            /// The integers and Booleans that the model leaves to be chosen at run time.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub struct Setting {
                #(#field_docs pub #fields: #types,)*
            }

            impl Setting {
                /// Every setting, in ascending order of the fields.
                #[allow(clippy::identity_op)]
                pub fn all() -> impl Iterator<Item = Self> + Clone {
                    fn nth<T: Into<u64> + core::ops::Rem<Output = T>>(number: T, count: T, first: i64, step: i64) -> i32 {
                        first.wrapping_add(step.wrapping_mul((number % count).into() as i64)) as i32
                    }
                    (0..#count).map(|number| Self { #(#values),* })
                }

                /// Whether each field is in its range, and the point is valid with it. That can take more
                /// than [`Params::validate`], which has the conditions that all settings share.
                pub fn validate(&self, p: &Params) -> Result<(), ParamError> {
                    let case = self.case()?;
                    #validate
                }

                /// The number of its plan.
                #[inline]
                fn case(&self) -> Result<usize, ParamError> {
                    #[inline(always)]
                    fn place(value: i32, [first, step, count]: [i64; 3], condition: &'static str) -> Result<usize, ParamError> {
                        let offset = u32::try_from(i64::from(value).wrapping_sub(first)).ok();
                        let whole = offset.filter(|offset| offset.checked_rem(step as u32) == Some(0));
                        let place = whole.and_then(|offset| offset.checked_div(step as u32)).filter(|&place| i64::from(place) < count);
                        place.map(|place| place as usize).ok_or(ParamError { condition })
                    }
                    let mut case: usize = 0;
                    #(#places)*
                    Ok(case)
                }
            }
        }
    }

    /// The public `State`, or `None` if states were not asked for. Every case must have the same
    /// fields.
    pub(super) fn states(&self) -> Result<Option<TokenStream>, Refusal> {
        let fields = |case: &Case| interface::fields(&case.items, "State");
        if self.cases.iter().any(|case| fields(case) != fields(&self.cases[0])) {
            return Err(Refusal::new(
                "a variable has 32 bits in some settings, and 64 in others",
                "narrow the settings",
            ));
        }
        let Some(fields) = fields(&self.cases[0]) else { return Ok(None) };
        let field_docs = fields.iter().map(|field| docs(&[format!("The model's `{}`.", field.0)]));
        let names = fields.iter().map(|field| &field.0);
        let types = fields.iter().map(|field| format_ident!("{}", field.1));
        Ok(Some(quote! {
            /// A state of the model, by its variables.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub struct State {
                #(#field_docs pub #names: #types,)*
            }
        }))
    }

    /// The public `Policy`, which wraps that of any case, or `None` if no case has one.
    pub(super) fn policy(&self) -> Option<TokenStream> {
        let is_policy = |item: &Item| subject(item).is_some_and(|name| name == "Policy");
        let cases: Vec<_> = self
            .cases
            .iter()
            .filter(|case| case.items.iter().any(is_policy))
            .map(|case| &case.name)
            .collect();
        (!cases.is_empty()).then(|| quote! {
            /// The best action of every state, for one point and one setting.
            #[derive(Clone, Debug, PartialEq, Eq)]
            pub struct Policy(PolicyOf);

            #[derive(Clone, Debug, PartialEq, Eq)]
            #[allow(clippy::large_enum_variant)]
            enum PolicyOf {
                /// A setting that leaves nothing to choose.
                NoChoice,
                #(#cases(cases::#cases::Policy),)*
            }

            impl Policy {
                /// The best action of a state, in constant time. None if it has no action, or if there is no answer.
                #[inline]
                pub fn action(&self, state: &State) -> Result<Option<Action>, StateError> {
                    match &self.0 {
                        PolicyOf::NoChoice => Ok(None),
                        #(PolicyOf::#cases(own) => own.action(&cases::#cases::state_of(state)),)*
                    }
                }
            }
        })
    }
}
