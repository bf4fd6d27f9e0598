//! `model!(pub mod name = "model.pm", "model.props")`.

use pmc_core::request::Role;
use pmc_job::allow_lints;
use proc_macro2::TokenStream;
use quote::quote;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Ident, Token, Visibility};

use crate::arguments::{Arguments, has_next};
use crate::fragments::Text;

pub struct Model {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    name: Ident,
    arguments: Arguments,
}

impl Parse for Model {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let attributes = Attribute::parse_outer(input)?;
        let visibility = input.parse()?;
        input.parse::<Token![mod]>()?;
        let name = input.parse()?;
        input.parse::<Token![=]>()?;
        let mut arguments = Arguments::new(input.parse()?);
        while has_next(input)? {
            if Text::peek(input) {
                arguments.parse_file(Role::Properties, input)?;
            } else {
                arguments.parse_option(input)?;
            }
        }
        Ok(Self { attributes, visibility, name, arguments })
    }
}

pub fn expand(
    Model { attributes, visibility, name, arguments }: Model,
) -> syn::Result<TokenStream> {
    let items = arguments.expand("model!", |mut solved| {
        Ok(solved.code()?.tokens().map_err(pmc_job::Error::from)?)
    })?;
    let allow = allow_lints();
    let watches = arguments.watches();
    let is_documented = attributes.iter().any(|attribute| attribute.path().is_ident("doc"));
    let docs = (!is_documented).then(|| quote!(#[doc = "Run-time checks of a Markov model."]));
    Ok(quote! {
        #(#attributes)*
        #docs
        #allow
        #visibility mod #name { #watches #items }
    })
}
