//! A family of plans as one module, whose functions take a `Setting`. Start at [`with_settings`].
//!
//! Each plan becomes a private module, called a case, just as it would stand alone but without the
//! types that all share. Plans with identical code share a case. The public functions, written by
//! `dispatch`, only choose among the cases.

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
/// The names that the module defines only with settings, which no property may have.
const RESERVED: [&str; 5] = ["Setting", "NoSetting", "Policy", "PolicyOf", "cases"];

/// The code of one or more plans.
struct Case {
    name: Ident,
    items: Vec<Item>,
    /// The indices of the plans that have this code.
    plans: Vec<usize>,
    usages: Vec<Usage>,
}

/// Writes the public items that stand in front of the cases.
struct Facade<'a> {
    /// The emitter for what all plans have in common.
    emitter: Emitter<'a>,
    family: &'a Family,
    /// The fields of `Setting`.
    fields: Vec<Ident>,
    cases: &'a [Case],
    /// Each parameter that is a step bound, and its field of `Setting`.
    loops: Vec<(Ident, Ident)>,
}

/// Generates one module for `first` and the other plans of its family.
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
    let field_of = |(param, param_field): (&String, Ident)| {
        Some((
            param_field,
            fields[family.settings.iter().position(|setting| setting.name == *param)?].clone(),
        ))
    };
    let loops: Vec<_> =
        first.params.iter().zip(names::Names::new(first).fields).filter_map(field_of).collect();
    let original = keep_common(first, family, loops.len());
    let facade =
        Facade { emitter: Emitter::new(first, extras), family, fields, cases: &cases, loops };
    let code = facade.items().map(|items| Code {
        model: model.to_owned(),
        params: first.params.clone(),
        properties: (0..first.properties.len())
            .map(|at| facade.costliest_case(at).usages[at].clone())
            .collect(),
        header: String::new(),
        has_extras: true,
        sizes: Sizes { policy, ..facade.emitter.sizes() },
        items,
        float: first.circuit.float,
    });
    (first.params, first.conditions) = original;
    code
}

/// Removes the last `loops` parameters of `first`, which are step bounds, and keeps only the
/// conditions that every plan has and that use no step bound. Returns the original parameters and
/// conditions.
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
            .map(|condition| condition.describe(&plan.circuit, &plan.params))
            .collect()
    };
    let mut first_texts = texts(first).into_iter();
    let others = family.others.iter().map(texts).collect::<Vec<_>>();
    first.conditions.retain(|condition| {
        first_texts.next().is_some_and(|text| others.iter().all(|others| others.contains(&text)))
            && first.circuit.params_of(&[condition.number]).iter().all(|&param| param < count)
    });
    first.params.truncate(count);
    whole
}

impl Facade<'_> {
    fn items(&self) -> Result<TokenStream, Refusal> {
        let Emitter { names, extras, plan, .. } = &self.emitter;
        if let Some(name) =
            names.modules.iter().find(|name| RESERVED.iter().any(|reserved| *name == reserved))
        {
            return Err(Refusal::new(
                format!("with settings, no property can be named `{name}`"),
                "give it another name",
            ));
        }
        let properties =
            plan.properties.iter().zip(&names.modules).enumerate().map(|(at, (answer, module))| {
                let summary = docs(&[code_span(&answer.text)]);
                let functions = self.functions(Some(module), self.costliest_case(at));
                let on_boxes = self.emitter.on_boxes(answer, true);
                let best = answer.initial.value.map(|_| self.best());
                quote!(#summary pub mod #module { use super::*; #functions #on_boxes #best })
            });
        // `Params` brings its own error.
        let shared = SHARED[1..].iter().flat_map(|&name| {
            let is_shared_type =
                move |item: &&Item| subject(item).is_some_and(|defined| defined == name);
            let first =
                self.cases.iter().find(|case| case.items.iter().any(|item| is_shared_type(&item)));
            first.into_iter().flat_map(move |case| case.items.iter().filter(is_shared_type))
        });
        let monitor = extras.contains(&Extra::Monitor).then(|| self.emitter.monitor());
        let params = self.emitter.params();
        let setting = self.setting();
        let choosing = self.choosing();
        let evaluate = self.functions(None, self.costliest_case(0));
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
    fn costliest_case(&self, property: usize) -> &Case {
        self.cases
            .iter()
            .max_by_key(|case| case.usages[property].cost.operations)
            .unwrap_or(&self.cases[0])
    }

    /// The private module of a case: its items, and conversions from the public `Params` and
    /// `State` to its own.
    fn private(&self, Case { name, items, plans, .. }: &Case) -> TokenStream {
        let is_private = |item: &&Item| {
            !matches!(item, Item::Use(_))
                && subject(item).is_none_or(|name| !SHARED.contains(&name.as_str()))
        };
        let case_items = items.iter().filter(is_private);
        let case_items = without_docs(quote!(#(#case_items)*));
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
                #case_items
            }
        }
    }
}

/// Strips doc attributes. Nobody reads the documentation of a private module, and it is most of the
/// text.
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
