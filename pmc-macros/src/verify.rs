//! `verify!("model.pm", "P<=0.001 [ F fail ]", y = 0.3)`.

use pmc_core::diagnostic::{Diagnostic, nearest};
use pmc_core::scalar::Float;
use pmc_job::{Expression, Names, Solved, allow_lints};
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Expr, Ident, Token};

use crate::arguments::{Arguments, Failure, has_next};
use crate::fragments::parenthesised;

pub struct Verify {
    arguments: Arguments,
    /// Where the property is written. Captured names are looked up there.
    property: Span,
    values: Vec<(Ident, Expr)>,
}

impl Parse for Verify {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let mut arguments = Arguments::new(input.parse()?);
        if !has_next(input)? {
            return Err(input.error(
                "expected a property, as in `verify!(\"model.pm\", \"P<=0.001 [ F fail ]\")`",
            ));
        }
        let property = arguments.parse_property(input)?;
        let mut values = Vec::new();
        while has_next(input)? {
            if input.peek2(Token![=]) {
                let name = Ident::parse_any(input)?;
                input.parse::<Token![=]>()?;
                values.push((name, input.parse()?));
            } else {
                arguments.parse_option(input)?;
            }
        }
        Ok(Self { arguments, property, values })
    }
}

pub fn expand(Verify { arguments, property, values }: Verify) -> syn::Result<TokenStream> {
    if !arguments.job.extras.is_empty() {
        return Err(syn::Error::new(
            Span::call_site(),
            "`with` adds functions, so it belongs to `model!`",
        ));
    }
    let names: Vec<&Ident> = values.iter().map(|(name, _)| name).collect();
    let mut items = arguments
        .expand(&quote!(verify!(#(#names),*)).to_string(), |solved| solution(&solved, &names))?
        .into_iter();
    let fields = items
        .by_ref()
        .map_while(|token| if let TokenTree::Ident(field) = token { Some(field) } else { None });
    let fields: Vec<Ident> = fields.collect();
    let initialisers = fields.iter().enumerate().map(|(place, field)| {
        let captured = Ident::new(&field.to_string(), property);
        let value =
            values.get(place).map_or(quote!(#captured), |(_, value)| parenthesised(quote!(#value)));
        // Every `f32` and small integer is an `f64` without loss.
        match arguments.job.options.float {
            Float::F64 => quote!(#field: <f64 as ::core::convert::From<_>>::from(#value)),
            Float::F32 => quote!(#field: #value),
        }
    });
    let attributes = allow_lints();
    let watches = arguments.watches();
    let items = items.collect::<TokenStream>();
    Ok(quote!({
        #attributes
        mod __pmc { #watches #items }
        __pmc::result(&__pmc::Params { #(#initialisers),* })
    }))
}

/// The tokens to cache: the fields of `Params` (those of `names`, then those to capture), a `;`,
/// and the generated items.
fn solution(solved: &Solved, names: &[&Ident]) -> Result<TokenStream, Failure> {
    if let [_, second, ..] = solved.plan.properties.as_slice() {
        let diagnostic = Diagnostic::new(second.span, "`verify!` takes one property")
            .help("join them with `&`, or use `model!`");
        return Err(solved.error(&diagnostic).into());
    }
    let fields = Names::new(&solved.plan).fields;
    let mut given = Vec::new();
    for name in names {
        let param = position(name, &solved.plan.params, &fields).map_err(Failure::Argument)?;
        if given.contains(&param) {
            return Err(Failure::Argument(syn::Error::new(
                name.span(),
                format!("`{name}` is given twice"),
            )));
        }
        given.push(param);
    }
    let Expression { items, params } = solved.expression(&given)?;
    let captured = params.iter().filter(|param| !given.contains(param));
    let fields = given.iter().chain(captured).map(|&param| &fields[param]);
    Ok(quote!(#(#fields)*; #items))
}

/// The index of the parameter `name`, which may be spelled as in the model or as its Rust field.
fn position(name: &Ident, params: &[String], fields: &[Ident]) -> syn::Result<usize> {
    let text = name.unraw().to_string();
    let index = params
        .iter()
        .position(|param| *param == text)
        .or_else(|| fields.iter().position(|field| *field == text));
    index.ok_or_else(|| {
        let hint = match nearest(&text, params.iter().map(String::as_str)) {
            Some(param) => format!("did you mean `{param}`?"),
            None => format!("to fix a constant, write `const {text} = ...`; an option, such as `float f32`, takes no `=`"),
        };
        syn::Error::new(name.span(), format!("the model has no parameter `{text}`; {hint}"))
    })
}
