//! `Event`: what an application reports to its monitor.

use pmc_base::scalar::Scalar;
use pmc_plan::{Distribution, Event, EventBranch, Only};
use pmc_runtime::monitor::saved::crc32;
use proc_macro2::TokenStream;
use quote::quote;

use super::docs::{code_span, docs};
use super::{Emitter, names};
use crate::lower::index;

impl Emitter<'_> {
    /// Each event with its distribution, the index of its count, and the range of that
    /// distribution's counts.
    pub(super) fn events(&self) -> Vec<(&Distribution, &Event, usize, std::ops::Range<usize>)> {
        let mut events = Vec::new();
        let mut first = 0;
        for choice in &self.plan.distributions {
            let row = first..first + self.cells(choice);
            events.extend(
                choice
                    .outcomes
                    .iter()
                    .zip(row.clone())
                    .map(|(event, cell)| (choice, event, cell, row.clone())),
            );
            first = row.end;
        }
        events
    }

    /// How many counts a choice has. A rate has one more, for its dwell time.
    pub(super) fn cells(&self, choice: &Distribution) -> usize {
        choice.outcomes.len() + usize::from(self.plan.has_rates)
    }

    pub(super) fn event_items(&self) -> TokenStream {
        let events = self.events();
        let names: Vec<String> =
            events.iter().map(|(choice, event, ..)| self.event_name(choice, event)).collect();
        let variants = names::unique(&names, "ALL");
        let count = index(events.len());
        let variant_docs = events.iter().map(|(_, event, ..)| {
            let list: Vec<String> = event.branches.iter().map(listed).collect();
            docs(&["Report it when the system takes:".into(), list.join("\n")])
        });
        let places = events.iter().map(|(.., cell, row)| {
            let [cell, first, end] = [*cell, row.start, row.end].map(index);
            quote!((#cell, #first..#end))
        });
        let summary = if self.plan.has_rates {
            [
                "A transition of the model whose rate is learnt.",
                "Report each that happens, and with [`Monitor::dwell`] the time in which it could have.",
            ]
        } else {
            [
                "A branch of the model whose probability is learnt.",
                "Report every outcome of a choice, the good ones too. For a branch with a weight such as `p*(1-q)`, report the event of each factor.",
            ]
        };
        let summary = docs(&summary.map(str::to_owned));
        quote! {
            #summary
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
            pub enum Event {
                #(#variant_docs #variants,)*
            }

            impl Event {
                /// Every event.
                pub const ALL: [Self; #count] = [#(Self::#variants),*];

                /// Its own count, and the counts of its choice.
                const fn place(self) -> (usize, core::ops::Range<usize>) {
                    match self {
                        #(Self::#variants => #places,)*
                    }
                }
            }
        }
    }

    /// The variant of an event: `Loss`, `NotLoss`, `NeitherBusyNorLoss`, or `NoneOfAToZ`.
    fn event_name(&self, choice: &Distribution, event: &Event) -> String {
        let name = |event: &Event| Some(camel_case(&self.plan.params[event.param.as_ref()?.0]));
        name(event).unwrap_or_else(|| {
            match &choice.outcomes.iter().filter_map(name).collect::<Vec<_>>()[..] {
                [first, second] => format!("Neither{first}Nor{second}"),
                [first, .., last] => format!("NoneOf{first}To{last}"),
                only => format!("Not{}", only.concat()),
            }
        })
    }

    /// Two checksums that identify the events: of their names, and of their names with their
    /// factors. A saved monitor carries one of them, so neither must ever change for the same
    /// events.
    pub(super) fn fingerprints(&self) -> TokenStream {
        let fingerprint = |spell: &dyn Fn(&str, &Scalar) -> String| {
            let event = |event: &Event| {
                let param = event.param.as_ref();
                param
                    .map_or(String::new(), |(param, scale)| spell(&self.plan.params[*param], scale))
            };
            let row = |choice: &Distribution| {
                choice.outcomes.iter().map(event).collect::<Vec<_>>().join(",")
            };
            let text = self.plan.distributions.iter().map(row).collect::<Vec<_>>().join(";");
            proc_macro2::Literal::u32_unsuffixed(crc32(text.as_bytes()))
        };
        let names = fingerprint(&|name, _| name.to_owned());
        let with_factors =
            fingerprint(&|name, scale| format!("{name}*{:x}", scale.to_f64().to_bits()));
        quote!(runtime::saved::Fingerprints { names: #names, with_factors: #with_factors })
    }
}

/// A list item that says at which branch of the model an event is to be reported.
fn listed(EventBranch { line, text, only, settings }: &EventBranch) -> String {
    let condition = match only {
        Only::Anywhere => String::new(),
        Only::WithParams => ", but only where the weights of its command have a parameter".into(),
        Only::With(lists) => {
            let lists: Vec<String> = lists.iter().map(|list| code_span(list)).collect();
            format!(", but only where the weights of its command are {}", lists.join(" or "))
        }
    };
    let settings: Vec<String> = settings.iter().map(|setting| code_span(setting)).collect();
    let with = if settings.is_empty() {
        String::new()
    } else {
        format!(" (with {})", settings.join(" or "))
    };
    format!("- line {line}{with}: {}{condition}", code_span(text))
}

/// Converts a name to camel case. An underscore stays only between digits.
pub fn camel_case(name: &str) -> String {
    let is_digit = |c: char| c.is_ascii_digit();
    name.split('_').filter(|word| !word.is_empty()).fold(String::new(), |name, word| {
        let gap = if name.ends_with(is_digit) && word.starts_with(is_digit) { "_" } else { "" };
        format!("{name}{gap}{}{}", word[..1].to_uppercase(), &word[1..])
    })
}
