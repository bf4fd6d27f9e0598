//! `Action`, `Policy`, `policy` and `best_action`.

use pmc_plan::{Actions, Clock, Policy};
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};

use super::docs::{code_span, docs};
use super::routine::Routine;
use super::states::Classes;
use super::{Emitter, events, names};
use crate::lower::{Numbers, Stored, Term, index, unsigned};

impl Emitter<'_> {
    /// The types `Action` and `Policy`, or `None` if the plan has no actions.
    pub(super) fn action_items(&self) -> Option<TokenStream> {
        let Actions { names: actions, menus, by_state } =
            Some(&self.plan.actions).filter(|actions| !actions.names.is_empty())?;
        let mut starts = vec![0];
        for menu in menus {
            starts.push(starts[starts.len() - 1] + menu.len());
        }
        let [of_states, starts, offered] =
            [("MENUS", by_state.clone()), ("STARTS", starts), ("OFFERED", menus.concat())].map(
                |(name, list)| {
                    let name = format_ident!("{name}");
                    let cell = unsigned(list.iter().fold(0, |most, &entry| entry.max(most)));
                    let length = index(list.len());
                    let entries = list.into_iter().map(index);
                    quote!(static #name: [#cell; #length] = [#(#entries),*];)
                },
            );
        let real = &self.real;
        let cell = unsigned(actions.len());
        let variants = names::unique(
            &actions.iter().map(|name| events::camel_case(name)).collect::<Vec<_>>(),
            "ALL",
        );
        let count = index(actions.len());
        let variant_docs =
            actions.iter().map(|name| docs(&[format!("The model's {}.", code_span(name))]));
        Some(quote! {
            /// What a scheduler can choose. An action without a label of its own is named by its line.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub enum Action {
                #(#variant_docs #variants,)*
            }

            impl Action {
                /// Every action.
                pub const ALL: [Self; #count] = [#(Self::#variants),*];
            }

            /// The best action of every state, for one point.
            #[derive(Clone, Debug, PartialEq, Eq)]
            pub struct Policy([#cell; State::COUNT]);

            impl Policy {
                /// The best action of a state, in constant time. None if it has no action, or if there is no answer.
                #[inline]
                pub fn action(&self, state: &State) -> Result<Option<Action>, StateError> {
                    let number = self.0.get(state.index()?);
                    Ok(number.and_then(|&number| Action::ALL.get(number as usize)).copied())
                }

                /// From the place of the best action among those of each state.
                #[inline]
                fn of(places: impl Iterator<Item = #real>) -> Self {
                    #of_states
                    #starts
                    #offered
                    let mut policy = Self([#count; State::COUNT]);
                    for ((own, &menu), place) in policy.0.iter_mut().zip(&MENUS).zip(places) {
                        let number = runtime::lookup::members(&STARTS, &OFFERED, menu as usize).nth(place as usize);
                        *own = number.filter(|_| !place.is_nan()).map_or(*own, |number| number as #cell);
                    }
                    policy
                }
            }
        })
    }

    /// The functions `policy` and `best_action` of one property.
    pub(super) fn policy(&self, policy: &Policy) -> TokenStream {
        let real = &self.real;
        let float = self.plan.circuit.float;
        let classes = Classes::new(&policy.by_state);
        let (clock, left, when, guard) = match policy.clock.map(|clock| clock.0) {
            None => Default::default(),
            Some(Clock::Steps(most)) => {
                let count = Literal::u64_unsuffixed(most.max(1));
                (
                    Some(("steps_left", quote!(u64))),
                    quote!(left),
                    format!(
                        ", with `steps_left` of {most} steps to go. Where a window has no end, 1 stands for all of it"
                    ),
                    quote!(let left = steps_left.clamp(1, #count) as #real;),
                )
            }
            Some(Clock::Time(_)) => (
                Some(("time_left", quote!(#real))),
                quote!(time_left),
                ", with `time_left` before the deadline".to_owned(),
                quote!(if !(0.0..=#real::MAX).contains(&time_left) {
                    return Err(ParamError { condition: "0 <= time_left < inf" });
                }),
            ),
        };
        let known: Vec<_> =
            policy.clock.map(|clock| (clock.1, Term::atom(left))).into_iter().collect();
        let Stored { statements, first, scratch } =
            self.lowering(Numbers::Plain, &known).stored(&classes.distinct);
        let table = classes.table("SLOTS", first);
        let length = index(scratch);
        let (names, types): (Vec<_>, Vec<_>) =
            clock.iter().map(|(name, ty)| (format_ident!("{name}"), ty.clone())).unzip();
        let routine =
            |name, docs: String, state: Option<(&'static str, TokenStream)>, output, body| {
                let docs = vec![docs, self.valid_region(), self.cost(&classes.distinct)];
                let inputs: Vec<_> = [Some(("p", quote!(&Params))), state, clock.clone()]
                    .into_iter()
                    .flatten()
                    .collect();
                Routine { docs, inputs, body, scratch, ..Routine::new(name, output, float) }
                    .items(self.extras)
            };
        let all = routine(
            "policy",
            format!("The actions that attain [`value`] from every state{when}."),
            None,
            quote!(Result<Policy, ParamError>),
            quote!(solve_policy(p, #(#names,)* scratch)),
        );
        let one = routine(
            "best_action",
            format!(
                "The action that attains [`value`] from `state`{when}. None if the state has no action, or if there is no answer. Each call solves anew, as [`policy`] does."
            ),
            Some(("state", quote!(&State))),
            quote!(Result<Option<Action>, StateError>),
            quote! {
                state.index()?;
                solve_policy(p, #(#names,)* scratch).map_err(StateError::Invalid)?.action(state)
            },
        );
        quote! {
            #all
            #one
            #[inline]
            fn solve_policy(p: &Params, #(#names: #types,)* scratch: &mut [#real; #length]) -> Result<Policy, ParamError> {
                #table
                p.validate()?;
                #guard
                #statements
                Ok(Policy::of(SLOTS.iter().map(|&slot| runtime::numeric::read(scratch, slot.into()))))
            }
        }
    }
}
