//! Properties as functions of the state that the system is in now.

use pmc_circuit::Node;
use pmc_plan::Answer;
use pmc_runtime::sparse::lookup::bucket;
use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::docs::{code_span, docs};
use super::routine::{Element, Routine};
use super::{Emitter, names};
use crate::lower::{Numbers, Stored, index, unsigned};

/// The hash seeds from 0 to this are tried, and the one whose largest bucket is smallest is used.
const SEEDS: u32 = 7;

impl Emitter<'_> {
    /// The types `State` and `StateError`, or `None` if the plan lists no states.
    pub(super) fn state_items(&self) -> Option<TokenStream> {
        let list = self.plan.states.as_ref()?;
        let names: Vec<String> =
            list.variables.iter().map(|variable| variable.name.clone()).collect();
        let fields = names::unique(&names, "");
        let fits = |low: i64, high: i64| {
            list.variables.iter().all(|variable| low <= variable.low && variable.high <= high)
        };
        let integer =
            if fits(i32::MIN.into(), i32::MAX.into()) { quote!(i32) } else { quote!(i64) };
        let cell = if fits(0, u8::MAX.into()) {
            quote!(u8)
        } else if fits(i16::MIN.into(), i16::MAX.into()) {
            quote!(i16)
        } else {
            integer.clone()
        };
        let types = list
            .variables
            .iter()
            .map(|variable| if variable.is_bool { quote!(bool) } else { integer.clone() });
        let field_docs = list.variables.iter().map(|variable| {
            let range = if variable.is_bool {
                String::new()
            } else {
                format!(", from {} to {}", variable.low, variable.high)
            };
            docs(&[format!("The model's {}{range}.", code_span(&variable.name))])
        });
        let rows = list.values.iter().map(|values| {
            let values = values.iter().copied().map(Literal::i64_unsuffixed);
            quote!([#(#values),*])
        });
        let width = index(fields.len());
        let count = index(list.values.len());
        // A policy answers in constant time, which is worth a table.
        let find = if self.plan.actions.names.is_empty() {
            quote!(REACHABLE.binary_search_by(|row| row.map(#integer::from).cmp(&values)).ok())
        } else {
            hashed(&list.values, &integer)
        };
        Some(quote! {
            /// A state of the model, by its variables.
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub struct State {
                #(#field_docs pub #fields: #types,)*
            }

            impl State {
                /// How many states are reachable, at some valid point.
                pub const COUNT: usize = #count;

                /// The place of this state among the reachable ones, in ascending order.
                pub fn index(&self) -> Result<usize, StateError> {
                    static REACHABLE: [[#cell; #width]; #count] = [#(#rows),*];
                    let values: [#integer; #width] = [#(#integer::from(self.#fields)),*];
                    let found = #find;
                    found.ok_or(StateError::Unreachable)
                }
            }

            /// Why there is no answer from a state.
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub enum StateError {
                /// The model never gets there.
                Unreachable,
                /// The point is not valid.
                Invalid(ParamError),
            }

            impl core::fmt::Display for StateError {
                fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                    match self {
                        Self::Unreachable => f.write_str("the state is not reachable"),
                        Self::Invalid(error) => core::fmt::Display::fmt(error, f),
                    }
                }
            }

            impl core::error::Error for StateError {}
        })
    }

    /// The functions of a property that take the current state.
    pub(super) fn by_state(&self, answer: &Answer) -> TokenStream {
        let values: Option<Vec<Node>> =
            answer.by_state.iter().map(|outcome| outcome.value).collect();
        let values = values.map(|values| self.values_from(answer, &Classes::new(&values)));
        let [holds, check] = [(&answer.by_state, false), (&answer.enclosed_by_state, true)].map(
            |(outcomes, on_intervals)| {
                let truths =
                    outcomes.iter().map(|outcome| outcome.truth).collect::<Option<Vec<_>>>()?;
                Some(self.verdict_from(answer, &Classes::new(&truths), on_intervals))
            },
        );
        let policy = answer.policy.as_ref().map(|policy| self.policy(policy));
        quote!(#values #holds #check #policy)
    }

    /// The functions `value_from` and `value_from_each`.
    fn values_from(&self, answer: &Answer, classes: &Classes) -> TokenStream {
        let real = &self.real;
        let Stored { statements, first, scratch } = self.plain().stored(&classes.distinct);
        let table = classes.table("VALUE_SLOTS", first);
        let length = index(scratch);
        let one = Routine {
            body: quote! {
                let index = state.index()?;
                p.validate().map_err(StateError::Invalid)?;
                solve_states(p, scratch);
                Ok(VALUE_SLOTS.get(index).map_or(#real::NAN, |&slot| runtime::numeric::read(scratch, slot.into())))
            },
            scratch,
            ..self.routine_from("value_from", quote!(#real), answer, classes)
        };
        let summary = "[`value_from`] for every state at once, at the cost of one, in the order of [`State::index`].";
        let each = Routine {
            docs: vec![summary.into(), self.valid_region()],
            inputs: vec![("p", quote!(&Params)), ("out", quote!(&mut [#real; State::COUNT]))],
            body: quote! {
                p.validate()?;
                solve_states(p, scratch);
                for (value, &slot) in out.iter_mut().zip(&VALUE_SLOTS) {
                    *value = runtime::numeric::read(scratch, slot.into());
                }
                Ok(())
            },
            scratch,
            ..Routine::new(
                "value_from_each",
                quote!(Result<(), ParamError>),
                self.plan.circuit.float,
            )
        };
        let one = one.items(self.extras);
        let each = each.items(self.extras);
        quote! {
            #one
            #each
            #table
            #[inline]
            fn solve_states(p: &Params, scratch: &mut [#real; #length]) { #statements }
        }
    }

    /// The function `check_from` if `on_intervals`, and otherwise `holds_from`.
    fn verdict_from(&self, answer: &Answer, classes: &Classes, on_intervals: bool) -> TokenStream {
        let params = self.exact_params();
        let numbers = if on_intervals { Numbers::Generic(&params) } else { Numbers::Plain };
        let Stored { statements, first, scratch } =
            self.lowering(numbers, &[]).stored(&classes.distinct);
        let table = classes.table("SLOTS", first);
        let solve = quote! {
            #table
            let slot = *SLOTS.get(state.index()?).ok_or(StateError::Unreachable)?;
            p.validate().map_err(StateError::Invalid)?;
            #statements
            let truth = runtime::numeric::read(scratch, slot.into());
        };
        if !on_intervals {
            let routine = self.routine_from("holds_from", quote!(bool), answer, classes);
            return Routine { body: quote!(#solve Ok(truth == 1.0)), scratch, ..routine }
                .items(self.extras);
        }
        let verdict =
            if answer.is_approximate { quote!(Verdict::TooClose) } else { quote!(truth.verdict()) };
        let body = quote! {
            type N = runtime::interval::Interval;
            #solve
            Ok(#verdict)
        };
        let routine = self.routine_from("check_from", quote!(Verdict), answer, classes);
        Routine { body, scratch, element: Element::interval(self.plan.circuit.float), ..routine }
            .items(self.extras)
    }

    /// A documented function of a point and a state, still without a body.
    fn routine_from(
        &self,
        name: &'static str,
        output: TokenStream,
        answer: &Answer,
        classes: &Classes,
    ) -> Routine {
        let circuit = &self.plan.circuit;
        let docs = vec![
            format!(
                "[`{}`] for {}, if the system is in `state` now.",
                name.trim_end_matches("_from"),
                code_span(&answer.text)
            ),
            self.valid_region(),
            self.cost_in_words(
                &classes.distinct,
                circuit.cost_of(&classes.distinct),
                ", after finding the state",
            ) + &self.second_try(&classes.distinct),
        ];
        let inputs = vec![("p", quote!(&Params)), ("state", quote!(&State))];
        Routine {
            docs,
            inputs,
            ..Routine::new(name, quote!(Result<#output, StateError>), circuit.float)
        }
    }
}

/// Finds `values` in `REACHABLE` through a table of buckets, none of which holds more than a few states.
fn hashed(states: &[Vec<i64>], integer: &TokenStream) -> TokenStream {
    let grouped = |seed: u32| {
        let bucket = |(place, values): (usize, &Vec<i64>)| {
            (bucket(values.iter().copied(), seed, states.len()), place)
        };
        let mut members: Vec<(usize, usize)> = states.iter().enumerate().map(bucket).collect();
        members.sort();
        (members.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max(), seed, members)
    };
    let (_, seed, members) = (1..=SEEDS).map(grouped).fold(grouped(0), Ord::min);
    let starts =
        (0..=states.len()).map(|bucket| index(members.partition_point(|member| member.0 < bucket)));
    let places = members.iter().map(|member| index(member.1));
    let cell = unsigned(states.len());
    let seed = index(seed as usize);
    quote! {{
        static STARTS: [#cell; State::COUNT + 1] = [#(#starts),*];
        static MEMBERS: [#cell; State::COUNT] = [#(#places),*];
        let bucket = runtime::lookup::bucket(values.map(i64::from), #seed, State::COUNT);
        let is_this = |&place: &usize| REACHABLE.get(place).is_some_and(|row| row.map(#integer::from) == values);
        runtime::lookup::members(&STARTS, &MEMBERS, bucket).find(is_this)
    }}
}

/// The states, grouped by the node that is their answer, so that each answer is stored once.
pub struct Classes {
    pub distinct: Vec<Node>,
    /// For each state, the index of its answer in `distinct`.
    of_state: Vec<usize>,
}

impl Classes {
    pub fn new(answers: &[Node]) -> Self {
        let mut distinct = Vec::new();
        let mut numbers = FxHashMap::default();
        let class = |&answer: &Node| {
            *numbers.entry(answer).or_insert_with(|| {
                distinct.push(answer);
                distinct.len() - 1
            })
        };
        Self { of_state: answers.iter().map(class).collect(), distinct }
    }

    /// The slot of each state's answer, if the answers are stored from `first` on.
    pub fn table(&self, name: &str, first: usize) -> TokenStream {
        let cell = unsigned(first + self.distinct.len() - 1);
        let name = format_ident!("{name}");
        let slots = self.of_state.iter().map(|class| index(first + class));
        quote!(static #name: [#cell; State::COUNT] = [#(#slots),*];)
    }
}
