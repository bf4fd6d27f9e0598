//! Reads the public functions and types back from generated items, for code that wraps them.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{FnArg, Ident, Item, ReturnType, Visibility};

use crate::Refusal;

/// The signature and the documentation of a generated public function.
pub struct Function {
    pub name: Ident,
    pub docs: Vec<TokenStream>,
    /// The name and the type of each argument.
    pub inputs: Vec<(TokenStream, TokenStream)>,
    /// The return type, which is empty if the function returns nothing.
    pub output: TokenStream,
}

pub fn items(tokens: &TokenStream) -> Result<Vec<Item>, Refusal> {
    let file = syn::parse2::<syn::File>(tokens.clone());
    Ok(file.map_err(|error| Refusal::bug("the generated code is not Rust", error))?.items)
}

/// A type or a name without its spaces, to match on.
pub fn spelling(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string().replace(' ', "")
}

/// The type that an item defines or implements.
pub fn subject(item: &Item) -> Option<String> {
    match item {
        Item::Struct(item) => Some(item.ident.to_string()),
        Item::Enum(item) => Some(item.ident.to_string()),
        Item::Impl(item) => Some(spelling(&item.self_ty)),
        _ => None,
    }
}

/// The items of the module with this name (empty if it is missing), or all of `items` if `name` is
/// `None`.
pub fn module<'a>(items: &'a [Item], name: Option<&Ident>) -> &'a [Item] {
    let inside = |item: &'a Item| match item {
        Item::Mod(module) if Some(&module.ident) == name => Some(&module.content.as_ref()?.1[..]),
        _ => None,
    };
    if name.is_none() { items } else { items.iter().find_map(inside).unwrap_or_default() }
}

/// The public functions among `items`.
pub fn functions(items: &[Item]) -> Vec<Function> {
    let input = |input: &FnArg| match input {
        FnArg::Typed(argument) => {
            Some((argument.pat.to_token_stream(), argument.ty.to_token_stream()))
        }
        FnArg::Receiver(_) => None,
    };
    let function = |item: &Item| match item {
        Item::Fn(function) if matches!(function.vis, Visibility::Public(_)) => Some(Function {
            name: function.sig.ident.clone(),
            docs: function
                .attrs
                .iter()
                .filter(|attribute| attribute.path().is_ident("doc"))
                .map(ToTokens::to_token_stream)
                .collect(),
            inputs: function.sig.inputs.iter().filter_map(input).collect(),
            output: match &function.sig.output {
                ReturnType::Type(_, ty) => ty.to_token_stream(),
                ReturnType::Default => TokenStream::new(),
            },
        }),
        _ => None,
    };
    items.iter().filter_map(function).collect()
}

/// The name and the type of each field of a struct, or `None` if there is no such struct.
pub fn fields(items: &[Item], name: &str) -> Option<Vec<(Ident, String)>> {
    let field = |field: &syn::Field| Some((field.ident.clone()?, spelling(&field.ty)));
    items.iter().find_map(|item| match item {
        Item::Struct(definition) if definition.ident == name => {
            Some(definition.fields.iter().filter_map(field).collect())
        }
        _ => None,
    })
}
