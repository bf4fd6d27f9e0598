//! Embeds the items of the runtime that some generated code uses, and no others.
//!
//! `module` cuts a file of the runtime into items, and `mentions` finds the names that each one
//! uses. This file computes the closure: starting from the names in the generated code, it keeps
//! items until no kept item mentions a new one. A kept item is copied as written, with its
//! comments.
//!
//! Types are not inferred, so a method is kept if any method of that name is called.

mod mentions;
mod module;

use std::collections::BTreeMap;

use mentions::{Mentions, Path};
use module::{Item, Kind, Module};
use pmc_base::scalar::Float;
use pmc_runtime::PARTS;
use proc_macro2::TokenStream;
use rustc_hash::FxHashSet;

use crate::Refusal;
use crate::text::indented;

/// The text of the module `runtime`, with the items that `code` needs directly or indirectly.
pub fn runtime(code: &TokenStream, float: Float) -> Result<String, Refusal> {
    let Mentions { paths, methods, .. } = Mentions::of(code.clone());
    let mut used = Used { paths, methods, modules: BTreeMap::new(), mentions: BTreeMap::new() };
    while used.grow().map_err(|error| Refusal::bug("cannot read the runtime", error))? {}
    let mut text = format!("pub type Real = {float};\n");
    for module in PARTS.iter().filter_map(|part| used.modules.get(part.name)) {
        text.extend(used.text_of(module));
    }
    Ok(format!("mod runtime {{\n{}}}\n", indented(&text)))
}

/// Whether an import is named like a type or a trait. Only reading its module tells which it is.
fn may_be_trait(path: &Path) -> bool {
    path.name.starts_with(char::is_uppercase) && path.name.contains(char::is_lowercase)
}

/// The parts of the runtime that are known to be needed so far.
struct Used {
    paths: FxHashSet<Path>,
    methods: FxHashSet<String>,
    /// The modules that have been read so far.
    modules: BTreeMap<&'static str, Module>,
    /// The names that the kept items of each module mention.
    mentions: BTreeMap<&'static str, Mentions>,
}

impl Used {
    /// Adds what the kept items mention, and returns whether anything was new.
    fn grow(&mut self) -> syn::Result<bool> {
        let size = |used: &Self| used.paths.len() + used.methods.len() + used.modules.len();
        let before = size(self);
        for part in PARTS {
            let is_named = self.paths.iter().any(|path| path.module == part.name);
            let is_imported = self
                .modules
                .values()
                .flat_map(|module| &module.imports)
                .any(|path| path.module == part.name && may_be_trait(path));
            if (is_named || is_imported) && !self.modules.contains_key(part.name) {
                self.modules.insert(part.name, Module::read(part)?);
            }
        }
        for module in self.modules.values() {
            if !self.has_imports_of(module) {
                continue;
            }
            let mut new = Mentions::default();
            for item in module.items.iter().filter(|item| self.keeps(module, item)) {
                // Taking the mentions out of an item means that later rounds skip them.
                for kept in self.members(module, item).chain([item]) {
                    new.extend(kept.mentions.take());
                }
            }
            let traits = module.imports.iter().filter(|path| self.needs(path, &new)).cloned();
            let named = new.names.iter().filter_map(|name| module.resolve(name));
            let paths: Vec<Path> = named.chain(traits).collect();
            self.paths.extend(paths.into_iter().chain(new.paths.drain()));
            self.methods.extend(new.methods.iter().cloned());
            self.mentions.entry(module.name).or_default().extend(new);
        }
        Ok(size(self) > before)
    }

    /// Whether every module from which `module` may import a trait has been read.
    fn has_imports_of(&self, module: &Module) -> bool {
        let mut traits = module.imports.iter().filter(|path| may_be_trait(path));
        traits.all(|path| self.modules.contains_key(path.module.as_str()))
    }

    /// Whether an item is needed by the code that has been kept so far.
    fn keeps(&self, module: &Module, item: &Item) -> bool {
        // A name that is not the runtime's, such as `Display` or `Real`, is always there.
        let is_there =
            |name: &String| module.resolve(name).is_none_or(|path| self.paths.contains(&path));
        match &item.kind {
            Kind::Named(name) | Kind::Trait(name) => is_there(name),
            Kind::Impl { of_trait: None, ty } => {
                is_there(ty) && self.members(module, item).next().is_some()
            }
            Kind::Impl { of_trait: Some(name), ty } => is_there(name) && is_there(ty),
        }
    }

    /// The members of a trait or an implementation that are kept with it.
    fn members<'a>(
        &'a self,
        module: &Module,
        item: &'a Item,
    ) -> impl Iterator<Item = &'a Item> + use<'a> {
        let is_foreign = matches!(&item.kind, Kind::Impl { of_trait: Some(name), .. } if module.resolve(name).is_none());
        item.members.iter().filter(move |member| {
            is_foreign || matches!(&member.kind, Kind::Named(name) if self.methods.contains(name))
        })
    }

    /// Whether code with these mentions needs an import: it names the item, or the item is a trait
    /// with a method of a name that the code calls.
    fn needs(&self, import: &Path, mentions: &Mentions) -> bool {
        let items =
            self.modules.get(import.module.as_str()).map_or(&[][..], |module| &module.items);
        let is_trait =
            |item: &&Item| matches!(&item.kind, Kind::Trait(name) if *name == import.name);
        let is_called = |member: &Item| matches!(&member.kind, Kind::Named(name) if mentions.methods.contains(name));
        mentions.names.contains(&import.name)
            || items.iter().filter(is_trait).flat_map(|item| &item.members).any(is_called)
    }

    /// The text of a module with only its kept items, or `None` if there are none.
    fn text_of(&self, module: &Module) -> Option<String> {
        let text_of = |item: &Item| {
            let members: String = self.members(module, item).map(|member| &*member.text).collect();
            [&item.text, members.trim_start_matches('\n'), item.closing].concat()
        };
        let kept = module.items.iter().filter(|item| self.keeps(module, item));
        let items: String = kept.map(text_of).collect();
        if items.is_empty() {
            return None;
        }
        let mentions = &self.mentions[module.name];
        let imports = module.imports_text(|path| self.needs(path, mentions), &mentions.names);
        let text = format!("{}{imports}\n{}", module.header, items.trim_start_matches('\n'));
        Some(format!("\npub mod {} {{\n{}}}\n", module.name, indented(&text)))
    }
}

#[cfg(test)]
mod tests {
    use quote::quote;

    use super::*;

    #[test]
    fn every_part_is_cut_into_its_items_without_loss() {
        for part in PARTS {
            let module = Module::read(part).unwrap();
            let whole = |item: &Item| {
                let members: String = item.members.iter().map(|member| &*member.text).collect();
                [&item.text, &members, item.closing].concat()
            };
            let items: String = module.items.iter().map(whole).collect();
            assert!(!items.is_empty() && part.text.ends_with(&items), "{}", part.name);
        }
    }

    #[test]
    fn a_method_brings_only_what_it_calls() {
        let code = quote!(runtime::interval::Interval::exact(1.0).hull(other));
        let text = runtime(&code, Float::F32).unwrap();
        let functions: Vec<&str> =
            text.split("fn ").skip(1).filter_map(|rest| rest.split('(').next()).collect();
        assert_eq!(functions, ["least", "greatest", "hull", "exact"]);
    }
}
