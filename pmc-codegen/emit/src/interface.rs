//! Reads the public functions and types back from generated items, for code that wraps them.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{FnArg, Ident, Item, ReturnType, Visibility};

use crate::Refusal;

pub struct Function {
    pub name: Ident,
    pub docs: Vec<TokenStream>,
    /// Names and types.
    pub inputs: Vec<(TokenStream, TokenStream)>,
    /// Empty if there is none.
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
        Item::Struct(own) => Some(own.ident.to_string()),
        Item::Enum(own) => Some(own.ident.to_string()),
        Item::Impl(own) => Some(spelling(&own.self_ty)),
        _ => None,
    }
}

/// The items of the module with this name, or with none, all of them.
pub fn module<'a>(items: &'a [Item], name: Option<&Ident>) -> &'a [Item] {
    let inside = |item: &'a Item| match item {
        Item::Mod(own) if Some(&own.ident) == name => Some(&own.content.as_ref()?.1[..]),
        _ => None,
    };
    if name.is_none() { items } else { items.iter().find_map(inside).unwrap_or_default() }
}

pub fn functions(items: &[Item]) -> Vec<Function> {
    let input = |input: &FnArg| match input {
        FnArg::Typed(own) => Some((own.pat.to_token_stream(), own.ty.to_token_stream())),
        FnArg::Receiver(_) => None,
    };
    let function = |item: &Item| match item {
        Item::Fn(own) if matches!(own.vis, Visibility::Public(_)) => Some(Function {
            name: own.sig.ident.clone(),
            docs: own
                .attrs
                .iter()
                .filter(|own| own.path().is_ident("doc"))
                .map(ToTokens::to_token_stream)
                .collect(),
            inputs: own.sig.inputs.iter().filter_map(input).collect(),
            output: match &own.sig.output {
                ReturnType::Type(_, ty) => ty.to_token_stream(),
                ReturnType::Default => TokenStream::new(),
            },
        }),
        _ => None,
    };
    items.iter().filter_map(function).collect()
}

/// The names and the types of the fields of a struct.
pub fn fields(items: &[Item], name: &str) -> Option<Vec<(Ident, String)>> {
    let field = |field: &syn::Field| Some((field.ident.clone()?, spelling(&field.ty)));
    items.iter().find_map(|item| match item {
        Item::Struct(own) if own.ident == name => {
            Some(own.fields.iter().filter_map(field).collect::<Vec<_>>())
        }
        _ => None,
    })
}
