//! A family of plans as one module, whose functions take a `Setting`.
//!
//! Each plan becomes a private module, just as it would stand alone, less the types that all share.
//! Those that come out the same are one. The public functions only choose among them.

mod best;
mod dispatch;
mod setting;

use pmc_plan::{Family, Plan};
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{format_ident, quote};
use syn::{Ident, Item};

use super::docs::{code_span, docs};
use super::interface::{self, subject};
use super::{Code, Emitter, Sizes, Usage, names};
use crate::{Extra, Refusal};

/// The types that are the same in every case.
const SHARED: [&str; 5] = ["ParamError", "Results", "Requirement", "StateError", "Action"];
/// What the module has only with settings.
const RESERVED: [&str; 5] = ["Setting", "NoSetting", "Policy", "PolicyOf", "cases"];

/// The code of one or more plans.
struct Case {
    name: Ident,
    items: Vec<Item>,
    /// The numbers of those plans.
    plans: Vec<usize>,
    usages: Vec<Usage>,
}

struct Facade<'a> {
    /// For what all plans have in common.
    emitter: Emitter<'a>,
    family: &'a Family,
    /// Of `Setting`.
    fields: Vec<Ident>,
    cases: &'a [Case],
    /// Each parameter that is a step bound, and its field of `Setting`.
    loops: Vec<(Ident, Ident)>,
}

pub fn with_settings(
    first: &mut Plan,
    family: &mut Family,
    model: &str,
    extras: &[Extra],
) -> Result<Code, Refusal> {
    let mut cases = Vec::<Case>::new();
    let mut texts = Vec::new();
    let mut policy = 0;
    for (number, plan) in std::iter::once(&mut *first).chain(&mut family.others).enumerate() {
        let Code { items, properties: usages, sizes, .. } = super::of_plan(plan, extras, true);
        let text = without_docs(items.clone()).to_string();
        policy = policy.max(sizes.policy);
        match texts.iter().position(|known| *known == text) {
            Some(same) => cases[same].plans.push(number),
            None => {
                let name = format_ident!("case{}", cases.len());
                cases.push(Case {
                    name,
                    items: interface::items(&items)?,
                    plans: vec![number],
                    usages,
                });
                texts.push(text);
            }
        }
    }

    let fields = names::unique(
        &family.settings.iter().map(|setting| setting.name.clone()).collect::<Vec<_>>(),
        "",
    );
    let field_of = |(param, own): (&String, Ident)| {
        Some((
            own,
            fields[family.settings.iter().position(|setting| setting.name == *param)?].clone(),
        ))
    };
    let loops: Vec<_> =
        first.params.iter().zip(names::Names::new(first).fields).filter_map(field_of).collect();
    let hidden = keep_common(first, family, loops.len());
    let facade =
        Facade { emitter: Emitter::new(first, extras), family, fields, cases: &cases, loops };
    let code = facade.items().map(|items| Code {
        model: model.to_owned(),
        params: first.params.clone(),
        properties: (0..first.properties.len())
            .map(|at| facade.dearest(at).usages[at].clone())
            .collect(),
        header: String::new(),
        has_extras: true,
        sizes: Sizes { policy, ..facade.emitter.sizes() },
        items,
        float: first.circuit.float,
    });
    (first.params, first.conditions) = hidden;
    code
}

/// Takes the step bounds out of the parameters, and leaves the conditions that every plan has. Gives both as they were.
fn keep_common(
    first: &mut Plan,
    family: &Family,
    loops: usize,
) -> (Vec<String>, Vec<pmc_explore::Condition>) {
    let whole = (first.params.clone(), first.conditions.clone());
    let count = first.params.len() - loops;
    let texts = |plan: &Plan| -> Vec<String> {
        plan.conditions
            .iter()
            .map(|own| own.describe(&plan.circuit, &plan.params))
            .collect::<Vec<_>>()
    };
    let mut own = texts(first).into_iter();
    let others = family.others.iter().map(texts).collect::<Vec<_>>();
    first.conditions.retain(|condition| {
        own.next().is_some_and(|text| others.iter().all(|others| others.contains(&text)))
            && first.circuit.params_of(&[condition.number]).iter().all(|&param| param < count)
    });
    first.params.truncate(count);
    whole
}

impl Facade<'_> {
    fn items(&self) -> Result<TokenStream, Refusal> {
        let Emitter { names, extras, plan, .. } = &self.emitter;
        if let Some(name) =
            names.modules.iter().find(|name| RESERVED.iter().any(|own| *name == own))
        {
            return Err(Refusal::new(
                format!("with settings, no property can be named `{name}`"),
                "give it another name",
            ));
        }
        let properties =
            plan.properties.iter().zip(&names.modules).enumerate().map(|(at, (answer, module))| {
                let summary = docs(&[code_span(&answer.text)]);
                let functions = self.functions(Some(module), self.dearest(at));
                let on_boxes = self.emitter.on_boxes(answer, true);
                let best = answer.initial.value.map(|_| self.best());
                quote!(#summary pub mod #module { use super::*; #functions #on_boxes #best })
            });
        // `Params` brings its own error.
        let shared = SHARED[1..].iter().flat_map(|&name| {
            let is_it = move |item: &&Item| subject(item).is_some_and(|own| own == name);
            let first = self.cases.iter().find(|case| case.items.iter().any(|item| is_it(&item)));
            first.into_iter().flat_map(move |case| case.items.iter().filter(is_it))
        });
        let monitor = extras.contains(&Extra::Monitor).then(|| self.emitter.monitor());
        let params = self.emitter.params();
        let setting = self.setting();
        let choosing = self.choosing();
        let evaluate = self.functions(None, self.dearest(0));
        let states = self.states()?;
        let policy = self.policy();
        let cases = self.cases.iter().map(|case| self.private(case));
        Ok(quote! {
            pub use runtime::verdict::Verdict;
            #params
            #setting
            #(#properties)*
            #(#shared)*
            #evaluate
            #choosing
            #states
            #policy
            #monitor
            mod cases { #(#cases)* }
        })
    }

    /// The case in which a property takes the most operations.
    fn dearest(&self, property: usize) -> &Case {
        self.cases
            .iter()
            .max_by_key(|case| case.usages[property].cost.operations)
            .unwrap_or(&self.cases[0])
    }

    /// A case's own items, and the way to its types from the public ones.
    fn private(&self, Case { name, items, plans, .. }: &Case) -> TokenStream {
        let is_own = |item: &&Item| {
            !matches!(item, Item::Use(_))
                && subject(item).is_none_or(|name| !SHARED.contains(&name.as_str()))
        };
        let own = items.iter().filter(is_own);
        let own = without_docs(quote!(#(#own)*));
        let real = &self.emitter.real;
        let params = &self.emitter.names.fields;
        let (bounds, settings): (Vec<_>, Vec<_>) = self.loops.iter().cloned().unzip();
        let state = interface::fields(items, "State").map(|fields| {
            let fields = fields.iter().map(|field| &field.0);
            quote! {
                #[inline]
                pub fn state_of(state: &super::super::State) -> State {
                    State { #(#fields: state.#fields),* }
                }
            }
        });
        let listed: Vec<String> = plans
            .iter()
            .map(|&plan| self.family.describe(plan))
            .filter(|text| !text.is_empty())
            .map(|text| format!("- {}", code_span(&text)))
            .collect();
        let summary = docs(&[listed.join("\n")]);
        quote! {
            #summary
            pub mod #name {
                use super::super::*;
                #[inline]
                pub fn params_of(p: &super::super::Params, setting: &Setting) -> Params {
                    Params { #(#params: p.#params,)* #(#bounds: setting.#settings as #real,)* }
                }
                #state
                #own
            }
        }
    }
}

/// Nobody reads the documentation of a private module, and it is most of its text.
fn without_docs(tokens: TokenStream) -> TokenStream {
    let mut kept = Vec::new();
    for token in tokens {
        let TokenTree::Group(group) = token else {
            kept.push(token);
            continue;
        };
        let is_doc = group.delimiter() == Delimiter::Bracket
            && matches!(kept.last(), Some(TokenTree::Punct(sign)) if sign.as_char() == '#')
            && matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "doc");
        if is_doc {
            kept.pop();
        } else {
            kept.push(Group::new(group.delimiter(), without_docs(group.stream())).into());
        }
    }
    kept.into_iter().collect()
}
