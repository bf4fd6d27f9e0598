//! Private functions that several public ones call, so that a device holds their code once.

use std::cell::RefCell;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

/// The name of each function, and the rest of its definition: the signature and the body.
#[derive(Default)]
pub struct Helpers(RefCell<Vec<(Ident, TokenStream)>>);

impl Helpers {
    /// The name of the function with this signature and body. A new function is named after `stem`.
    pub fn name(&self, stem: &str, definition: TokenStream) -> Ident {
        let mut known = self.0.borrow_mut();
        let text = definition.to_string();
        if let Some((name, _)) = known.iter().find(|(_, other)| other.to_string() == text) {
            return name.clone();
        }
        let name = format_ident!("{stem}_{}", known.len());
        known.push((name.clone(), definition));
        name
    }

    pub fn items(&self) -> TokenStream {
        self.0
            .borrow()
            .iter()
            .map(|(name, definition)| quote!(#[inline(never)] fn #name #definition))
            .collect()
    }
}
