//! A file of the runtime, cut into its items.

use std::cell::Cell;
use std::collections::BTreeMap;

use pmc_runtime::Part;
use proc_macro2::Span;
use quote::ToTokens;
use rustc_hash::FxHashSet;

use super::mentions::{Mentions, Path};

pub struct Module {
    pub name: &'static str,
    /// Its `//!` lines.
    pub header: &'static str,
    /// The items that it imports from other modules of the runtime.
    pub imports: Vec<Path>,
    /// Its other imports, each with the name that it brings.
    foreign: Vec<(String, &'static str)>,
    pub items: Vec<Item>,
}

pub struct Item {
    pub kind: Kind,
    /// The source, with the comments and the blank line above it. For an item with members, only
    /// the text before the first member.
    pub text: String,
    /// The names that the item uses outside its members. They are taken out once the item is kept.
    pub mentions: Cell<Mentions>,
    pub members: Vec<Item>,
    /// The text after the last member.
    pub closing: &'static str,
}

pub enum Kind {
    Named(String),
    Trait(String),
    Impl { of_trait: Option<String>, ty: String },
}

impl Module {
    pub fn read(&Part { name, text }: &Part) -> syn::Result<Self> {
        let docs = text.split_inclusive('\n').take_while(|line| line.starts_with("//!"));
        let (header, body) = text.split_at(docs.map(str::len).sum());
        let mut module =
            Self { name, header, imports: Vec::new(), foreign: Vec::new(), items: Vec::new() };
        for text in pieces(body) {
            match syn::parse_str(text)? {
                syn::Item::Use(import) => module.import(&import.tree, &[], text),
                item => module.items.push(Item::new(item, text)?),
            }
        }
        Ok(module)
    }

    /// Records each name of a `use` tree. `prefix` is the path so far, and `text` is the whole
    /// `use` item.
    fn import(&mut self, tree: &syn::UseTree, prefix: &[String], text: &'static str) {
        match (tree, prefix) {
            (syn::UseTree::Path(path), _) => {
                self.import(&path.tree, &[prefix, &[path.ident.to_string()]].concat(), text);
            }
            (syn::UseTree::Group(group), _) => {
                for tree in &group.items {
                    self.import(tree, prefix, text);
                }
            }
            // Every embedded module gets `Real` from the module around it.
            (name, [root]) if root == "crate" => {
                self.foreign.push((name.to_token_stream().to_string(), "use super::Real;\n"));
            }
            // Generated code has no folders.
            (name, [root, .., module]) if root == "super" || root == "crate" => {
                let name = name.to_token_stream().to_string();
                self.imports.push(Path { module: module.clone(), name });
            }
            (name, _) => self.foreign.push((name.to_token_stream().to_string(), text)),
        }
    }

    /// The item of the runtime that a name stands for in this module, or `None` if it is not the
    /// runtime's.
    pub fn resolve(&self, name: &str) -> Option<Path> {
        let defines = |item: &Item| matches!(&item.kind, Kind::Named(defined) | Kind::Trait(defined) if defined == name);
        if self.items.iter().any(defines) {
            return Some(Path { module: self.name.to_owned(), name: name.to_owned() });
        }
        self.imports.iter().find(|path| path.name == name).cloned()
    }

    /// The `use` lines for the runtime's items that pass `is_needed`, and for the foreign imports
    /// among `names`.
    pub fn imports_text(
        &self,
        is_needed: impl Fn(&Path) -> bool,
        names: &FxHashSet<String>,
    ) -> String {
        let mut modules = BTreeMap::<&str, Vec<&str>>::new();
        for path in self.imports.iter().filter(|path| is_needed(path)) {
            modules.entry(&path.module).or_default().push(&path.name);
        }
        let foreign = self.foreign.iter().filter(|(name, _)| names.contains(name));
        let internal = modules.into_iter().map(|(module, names)| match names[..] {
            [name] => format!("use super::{module}::{name};\n"),
            _ => format!("use super::{module}::{{{}}};\n", names.join(", ")),
        });
        foreign.map(|(_, text)| text.trim_start().to_owned()).chain(internal).collect()
    }
}

impl Item {
    /// Pairs a parsed item with its source text, and cuts a trait or an `impl` into its members.
    fn new(mut item: syn::Item, text: &'static str) -> syn::Result<Self> {
        let last_name = |path: &syn::Path| path.segments.last().map(|last| last.ident.to_string());
        let member =
            |name: &syn::Ident, member: &dyn ToTokens| (name.to_string(), member.to_token_stream());
        let (kind, members): (Kind, Vec<_>) = match &mut item {
            syn::Item::Fn(item) => (Kind::Named(item.sig.ident.to_string()), Vec::new()),
            syn::Item::Const(syn::ItemConst { ident, .. })
            | syn::Item::Enum(syn::ItemEnum { ident, .. })
            | syn::Item::Struct(syn::ItemStruct { ident, .. })
            | syn::Item::Type(syn::ItemType { ident, .. }) => {
                (Kind::Named(ident.to_string()), Vec::new())
            }
            syn::Item::Trait(item) => {
                let members = item.items.drain(..).map(|inner| match &inner {
                    syn::TraitItem::Fn(function) => Ok(member(&function.sig.ident, &inner)),
                    syn::TraitItem::Const(constant) => Ok(member(&constant.ident, &inner)),
                    _ => Err(unexpected(text)),
                });
                (Kind::Trait(item.ident.to_string()), members.collect::<syn::Result<_>>()?)
            }
            syn::Item::Impl(item) => {
                let ty = match &*item.self_ty {
                    syn::Type::Path(ty) => last_name(&ty.path),
                    _ => None,
                };
                let of_trait = item.trait_.as_ref().and_then(|(path, _)| last_name(path));
                let members = item.items.drain(..).map(|inner| match &inner {
                    syn::ImplItem::Fn(function) => Ok(member(&function.sig.ident, &inner)),
                    syn::ImplItem::Const(constant) => Ok(member(&constant.ident, &inner)),
                    _ => Err(unexpected(text)),
                });
                (
                    Kind::Impl { of_trait, ty: ty.unwrap_or_default() },
                    members.collect::<syn::Result<_>>()?,
                )
            }
            _ => return Err(unexpected(text)),
        };
        let mentions = Mentions::of(item.to_token_stream()).into();
        if members.is_empty() {
            return Ok(Self {
                kind,
                text: text.to_owned(),
                mentions,
                members: Vec::new(),
                closing: "",
            });
        }
        let (opening, inside) = text.split_once("{\n").ok_or_else(|| unexpected(text))?;
        let texts = pieces(inside.strip_suffix("}\n").ok_or_else(|| unexpected(text))?);
        if texts.len() != members.len() {
            return Err(unexpected(text));
        }
        let member = |((name, tokens), text): (_, &str)| Self {
            kind: Kind::Named(name),
            text: text.to_owned(),
            mentions: Mentions::of(tokens).into(),
            members: Vec::new(),
            closing: "",
        };
        let members: Vec<_> = members.into_iter().zip(texts).map(member).collect();
        Ok(Self { kind, text: format!("{opening}{{\n"), mentions, members, closing: "}\n" })
    }
}

fn unexpected(text: &str) -> syn::Error {
    syn::Error::new(Span::call_site(), format!("cannot take this apart: {text}"))
}

/// Cuts source that `rustfmt` has laid out into the text of each item. It counts brackets, because
/// `syn` keeps neither positions nor comments.
fn pieces(text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut start = 0;
    let mut end = 0;
    let mut depth = 0;
    for line in text.split_inclusive('\n') {
        let code = line.split_once("//").map_or(line, |(code, _)| code).trim_end();
        depth += code.matches(['{', '(', '[']).count();
        depth -= code.matches(['}', ')', ']']).count();
        end += line.len();
        if depth == 0 && code.ends_with([';', '}']) {
            pieces.push(&text[std::mem::replace(&mut start, end)..end]);
        }
    }
    pieces
}
