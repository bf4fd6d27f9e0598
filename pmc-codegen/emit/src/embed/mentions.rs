//! The names that a piece of code mentions.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use rustc_hash::FxHashSet;

/// An item at the top of one of the runtime's modules.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Path {
    pub module: String,
    pub name: String,
}

#[derive(Default)]
pub struct Mentions {
    /// The items written as `runtime::module::name` or `super::module::name`.
    pub paths: FxHashSet<Path>,
    /// The methods and associated items, written as `.name(` or `::name`.
    pub methods: FxHashSet<String>,
    /// The names that stand alone, or start a path.
    pub names: FxHashSet<String>,
}

impl Mentions {
    pub fn of(tokens: TokenStream) -> Self {
        let mut mentions = Self::default();
        mentions.read(tokens);
        mentions
    }

    pub fn extend(&mut self, other: Self) {
        self.paths.extend(other.paths);
        self.methods.extend(other.methods);
        self.names.extend(other.names);
    }

    /// Collects the names in `tokens`. It does not parse them, since generated code can be too long
    /// to parse twice.
    fn read(&mut self, tokens: TokenStream) {
        // The segments of the path that ends at the last name, and the punctuation since then.
        let mut path = Vec::<String>::new();
        let mut between = String::new();
        let mut tokens = tokens.into_iter().peekable();
        while let Some(token) = tokens.next() {
            let name = match token {
                TokenTree::Ident(name) => name.to_string(),
                TokenTree::Punct(sign) => {
                    between.push(sign.as_char());
                    continue;
                }
                other => {
                    if let TokenTree::Group(group) = other {
                        self.read(group.stream());
                    }
                    (path, between) = Default::default();
                    continue;
                }
            };
            let is_called = match tokens.peek() {
                Some(TokenTree::Group(group)) => group.delimiter() == Delimiter::Parenthesis,
                Some(TokenTree::Punct(sign)) => {
                    sign.as_char() == ':' && sign.spacing() == proc_macro2::Spacing::Joint
                }
                _ => false,
            };
            let is_declared = between.is_empty() && path.last().is_some_and(|word| word == "fn");
            if between != "::" {
                path.clear();
            }
            match &path[..] {
                [.., root, module] if root == "runtime" || root == "super" => {
                    if module != "runtime" {
                        self.paths.insert(Path { module: module.clone(), name: name.clone() });
                    }
                }
                _ if between.ends_with("::") => _ = self.methods.insert(name.clone()),
                _ if between.ends_with('.') && !between.ends_with("..") => {
                    self.methods.extend(is_called.then(|| name.clone()));
                }
                _ => self.names.extend((!is_declared).then(|| name.clone())),
            }
            path.push(name);
            between.clear();
        }
    }
}
