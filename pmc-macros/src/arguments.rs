//! What the two macros have in common: files, options, and errors at the argument that caused them.

use std::path::{Path, PathBuf};

use pmc_codegen::internal::{Cache, Input, Job, Solved};
use pmc_core::plan::Role;
use proc_macro2::{Span, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Ident, LitInt, LitStr, Token};

pub struct Arguments {
    pub job: Job,
    /// Where the model and each input of the job are written.
    spans: Vec<Span>,
}

pub enum Failure {
    Input(pmc_codegen::Error),
    Argument(syn::Error),
}

impl From<pmc_codegen::Error> for Failure {
    fn from(error: pmc_codegen::Error) -> Self {
        Self::Input(error)
    }
}

impl Arguments {
    pub fn new(model: &LitStr) -> Self {
        let folder = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
        Self {
            job: Job { folder, ..Job::new(Path::new(&model.value())) },
            spans: vec![model.span()],
        }
    }

    pub fn add(&mut self, role: Role, input: Input, span: Span) {
        self.job.inputs.push((role, input));
        self.spans.push(span);
    }

    pub fn parse_option(&mut self, input: ParseStream) -> syn::Result<()> {
        let keyword = Ident::parse_any(input)?;
        let mut setting = |role: Role, name: &'static str| {
            let span = input.span();
            self.add(role, Input::Text { name, text: text_until_comma(input)? }, span);
            Ok(())
        };
        match keyword.to_string().as_str() {
            "const" => return setting(Role::Constants, "const"),
            "param" => return setting(Role::Params, "param"),
            "range" => return setting(Role::Ranges, "range"),
            "float" => self.job.options.float = choice::<pmc_codegen::Float>(input)?.into(),
            "with" => self.job.extras.push(choice(input)?),
            "accuracy" => {
                self.job.options.accuracy = Some(input.parse::<syn::LitFloat>()?.base10_parse()?)
            }
            "reward_method" => {
                self.job.options.reward_method = choice::<pmc_codegen::RewardMethod>(input)?.into()
            }
            "order" => self.job.options.order = Some(input.parse::<LitInt>()?.base10_parse()?),
            "max_states" => {
                self.job.options.limits.states = input.parse::<LitInt>()?.base10_parse()?
            }
            "max_operations" => {
                self.job.options.limits.operations = input.parse::<LitInt>()?.base10_parse()?
            }
            other => {
                let choices = "const, param, range, float, with, accuracy, reward_method, order, max_states and max_operations";
                return Err(syn::Error::new(
                    keyword.span(),
                    format!("`{other}` is not an option; the options are {choices}"),
                ));
            }
        }
        Ok(())
    }

    /// The tokens that `make` gives for the solved model, from the cache if they are there.
    pub fn expand(
        &self,
        purpose: &str,
        make: impl FnOnce(Solved) -> Result<TokenStream, Failure>,
    ) -> syn::Result<TokenStream> {
        let cache = Cache { folder: env!("OUT_DIR").into(), stamp: env!("PMC_BUILD_STAMP").into() };
        match self.job.cached(Some(&cache), purpose, |solved| Ok(make(solved)?.to_string())) {
            Ok(text) => Ok(text.parse()?),
            Err(Failure::Argument(error)) => Err(error),
            Err(Failure::Input(error)) => {
                let span = error.message().source.and_then(|source| self.spans.get(source));
                Err(syn::Error::new(span.copied().unwrap_or_else(Span::call_site), error))
            }
        }
    }

    /// Items that make the compiler watch the files.
    pub fn watches(&self) -> TokenStream {
        let absolute = |file: &Path| {
            std::path::absolute(self.job.folder.join(file))
                .ok()?
                .into_os_string()
                .into_string()
                .ok()
        };
        let paths = self.job.files().filter_map(absolute);
        quote!(#(const _: &[u8] = ::core::include_bytes!(#paths);)*)
    }
}

/// Consumes a comma, and says whether another argument follows.
pub fn has_next(input: ParseStream) -> syn::Result<bool> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(!input.is_empty())
}

fn choice<T: std::str::FromStr<Err = pmc_codegen::Error>>(input: ParseStream) -> syn::Result<T> {
    let span = input.span();
    text_until_comma(input)?.parse().map_err(|error| syn::Error::new(span, error))
}

/// A setting is in the model's language, so Rust's tokens go back to text.
fn text_until_comma(input: ParseStream) -> syn::Result<String> {
    let mut text = String::new();
    while !input.is_empty() && !input.peek(Token![,]) {
        match input.parse()? {
            TokenTree::Ident(name) => text += &name.unraw().to_string(),
            TokenTree::Literal(number) => text += &number.to_string().replace(['_', '"'], ""),
            token => text += &token.to_string(),
        }
    }
    Ok(text.replace("..=", ".."))
}
