//! What the two macros have in common: files, options, and errors at the argument that caused them.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use pmc_core::request::Role;
use pmc_job::{Cache, FrontEnd, Input, Job, Message, Solved};
use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::ParseStream;
use syn::{Ident, Lit, Token};

use crate::fragments::{Text, parenthesised};

/// The default time limit. It is short because an editor waits for each expansion.
const MAX_SECONDS: u32 = 50;

pub struct Arguments {
    pub job: Job,
    /// Where the model and each input of the job are written.
    spans: Vec<Span>,
    /// The paths and the property, as they are written.
    texts: Vec<TokenStream>,
}

pub enum Failure {
    Input(pmc_job::Error),
    Argument(syn::Error),
}

impl From<pmc_job::Error> for Failure {
    fn from(error: pmc_job::Error) -> Self {
        Self::Input(error)
    }
}

impl Arguments {
    pub fn new(model: Text) -> Self {
        let folder = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from).unwrap_or_default();
        Self {
            job: Job {
                folder,
                max_seconds: Some(MAX_SECONDS),
                ..Job::new(Path::new(&model.value), FrontEnd::Macro)
            },
            spans: vec![model.span],
            texts: vec![model.tokens],
        }
    }

    fn add(&mut self, role: Role, input: Input, span: Span) {
        self.job.inputs.push((role, input));
        self.spans.push(span);
    }

    pub fn parse_file(&mut self, role: Role, input: ParseStream) -> syn::Result<()> {
        let Text { value, span, tokens } = input.parse()?;
        self.add(role, Input::File(value.into()), span);
        self.texts.push(tokens);
        Ok(())
    }

    /// Parses the property, and returns its span.
    pub fn parse_property(&mut self, input: ParseStream) -> syn::Result<Span> {
        let Text { value, span, tokens } = input.parse()?;
        self.add(Role::Properties, Input::Text { name: "property", text: value }, span);
        self.texts.push(tokens);
        Ok(span)
    }

    /// Parses an option's value, up to the next comma, as text in the model's language.
    fn parse_model_text(
        &mut self,
        role: Role,
        name: &'static str,
        input: ParseStream,
    ) -> syn::Result<()> {
        let span = input.span();
        self.add(role, Input::Text { name, text: text_until_comma(input)? }, span);
        Ok(())
    }

    pub fn parse_option(&mut self, input: ParseStream) -> syn::Result<()> {
        let keyword = Ident::parse_any(input)?;
        let options = &mut self.job.options;
        if input.peek(Token![=]) {
            return Err(input.error(format!("an option takes no `=`: write `{keyword} VALUE`")));
        }
        match keyword.to_string().as_str() {
            "const" => self.parse_model_text(Role::Constants, "const", input)?,
            "param" => self.parse_model_text(Role::Params, "param", input)?,
            "range" => self.parse_model_text(Role::Ranges, "range", input)?,
            "setting" => self.parse_model_text(Role::Settings, "setting", input)?,
            "only" => self.parse_model_text(Role::Only, "only", input)?,
            "constants" => self.parse_file(Role::Constants, input)?,
            "ranges" => self.parse_file(Role::Ranges, input)?,
            "float" => options.float = value::<pmc_job::Float>(input)?.into(),
            "with" => self.job.extras.push(value(input)?),
            "accuracy" => options.accuracy = Some(value(input)?),
            "reward_method" => {
                options.reward_method = value::<pmc_job::RewardMethod>(input)?.into()
            }
            "polynomial" => options.polynomials = value::<pmc_job::Polynomial>(input)?.into(),
            "order" => options.order = Some(value(input)?),
            "max_states" => options.limits.states = value(input)?,
            "max_operations" => options.limits.operations = value(input)?,
            "max_code" => options.limits.code = value(input)?,
            "max_settings" => options.limits.settings = value(input)?,
            "max_bytes" => options.limits.bytes = value(input)?,
            "max_depth" => options.limits.depth = value(input)?,
            "max_terms" => options.limits.terms = value(input)?,
            "max_digits" => options.limits.digits = value(input)?,
            "max_work" => options.limits.work = value(input)?,
            "prove" => self.job.proves = true,
            "max_seconds" => self.job.max_seconds = Some(value(input)?),
            other => {
                let choices = "const, constants, param, range, ranges, setting, only, prove, float, with, accuracy, polynomial, reward_method, order, and limits such as max_states";
                return Err(syn::Error::new(
                    keyword.span(),
                    format!("`{other}` is not an option; the options are {choices}"),
                ));
            }
        }
        Ok(())
    }

    /// The tokens that `make` gives for the solved model, from the cache if they are there.
    /// `purpose` is part of the cache key, so it must cover whatever else `make` depends on.
    pub fn expand(
        &self,
        purpose: &str,
        make: impl FnOnce(Solved) -> Result<TokenStream, Failure>,
    ) -> syn::Result<TokenStream> {
        let cache = Cache { folder: env!("OUT_DIR").into(), stamp: env!("PMC_BUILD_STAMP").into() };
        let show = |message: &Message| message.render(false);
        let make = |solved| Ok(make(solved)?.to_string());
        match self.job.cached(Some(&cache), purpose, show, make) {
            Ok((warnings, text)) => {
                warnings.into_iter().for_each(warn);
                Ok(text.parse()?)
            }
            Err(Failure::Argument(error)) => Err(error),
            Err(Failure::Input(error)) => {
                let errors = error.messages().iter().map(|message| {
                    let span = message.source.and_then(|source| self.spans.get(source));
                    syn::Error::new(span.copied().unwrap_or_else(Span::call_site), message)
                });
                let all = errors.reduce(|mut all, next| {
                    all.combine(next);
                    all
                });
                Err(all.unwrap_or_else(|| syn::Error::new(Span::call_site(), error)))
            }
        }
    }

    /// Items that make the compiler watch the files, and the variables of the environment.
    pub fn watches(&self) -> TokenStream {
        let absolute = |file: &Path| {
            std::path::absolute(self.job.folder.join(file))
                .ok()?
                .into_os_string()
                .into_string()
                .ok()
        };
        let paths = self.job.files().filter_map(absolute);
        let texts = &self.texts;
        quote!(#(const _: &[u8] = ::core::include_bytes!(#paths);)* #(const _: &str = #texts;)*)
    }
}

/// Shows a warning once for each crate, through the compiler's standard error, which Cargo passes on.
///
/// Stable Rust gives a macro no warnings of its own. To set off a lint such as `deprecated` instead would
/// fail the build of every crate that forbids warnings.
fn warn(warning: String) {
    static SHOWN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

    if SHOWN.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.clone()) {
        // A closed stream is no reason to fail.
        let _ = writeln!(std::io::stderr(), "{warning}\n");
    }
}

/// Consumes a comma, and says whether another argument follows.
pub fn has_next(input: ParseStream) -> syn::Result<bool> {
    if !input.is_empty() {
        input.parse::<Token![,]>()?;
    }
    Ok(!input.is_empty())
}

fn value<T: std::str::FromStr<Err: std::fmt::Display>>(input: ParseStream) -> syn::Result<T> {
    let span = input.span();
    text_until_comma(input)?.parse().map_err(|error| syn::Error::new(span, error))
}

/// Turns the tokens up to the next comma back into text, since values are in the model's language.
fn text_until_comma(input: ParseStream) -> syn::Result<String> {
    let mut tokens = TokenStream::new();
    while !input.is_empty() && !input.peek(Token![,]) {
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    Ok(text_of(tokens.into_iter().collect()).replace("..=", ".."))
}

fn text_of(tokens: Vec<TokenTree>) -> String {
    // A fragment that is the whole value needs no parentheses.
    if let [TokenTree::Group(group)] = &tokens[..]
        && group.delimiter() == Delimiter::None
    {
        return text_of(group.stream().into_iter().collect());
    }
    let text = |token: TokenTree| match token {
        TokenTree::Ident(name) => name.unraw().to_string(),
        TokenTree::Literal(literal) => match Lit::new(literal.clone()) {
            Lit::Str(text) => text.value(),
            Lit::Int(number) => number.base10_digits().to_owned(),
            Lit::Float(number) => number.base10_digits().to_owned(),
            _ => literal.to_string(),
        },
        TokenTree::Group(group) => {
            let inside = text_of(group.stream().into_iter().collect());
            match group.delimiter() {
                Delimiter::None => inside,
                Delimiter::Parenthesis => format!("({inside})"),
                _ => group.to_string(),
            }
        }
        TokenTree::Punct(punct) => punct.to_string(),
    };
    parenthesised(tokens.into_iter().collect()).into_iter().map(text).collect()
}
