//! Chooses the front end by what the model's text starts with.

use pmc_base::diagnostic::{Diagnostic, Errors, Result, Source, Span};
use pmc_base::request::{Request, Role};

#[cfg(feature = "jani")]
use crate::jani;
use crate::{Model, Setting, encoding, prism};

/// Whether the model is JSON. No model in PRISM's language starts with a brace.
fn is_jani(model: &Source) -> bool {
    model.text.trim_start().starts_with('{')
}

/// Refuses a source with a NUL character, or with an invalid byte outside a comment.
///
/// This comes before parsing, whose errors would hide the cause. The invalid bytes of a JANI model are
/// left to the JSON parser, which knows where its comments are.
fn refuse_wrong_encoding(request: &Request) -> Result<()> {
    let mut errors = Errors::default();
    for (index, source) in request.sources().iter().enumerate() {
        let is_json = index == 0 && is_jani(source);
        if let Some(start) = source.text.find('\0') {
            errors.add(*encoding::nul_character(index, start));
        } else if !is_json && let Some(start) = prism::syntax::first_undecoded(&source.text) {
            errors.add(*encoding::not_utf8(source, index, start));
        }
    }
    errors.finish(Ok(()))
}

/// Refuses Storm's DRN by name. Such a file starts with `@type`, after any comments.
fn refuse_explicit_format(model: &Source) -> Result<()> {
    let mut lines = model.text.lines().map(str::trim);
    match lines.find(|line| !line.is_empty() && !line.starts_with("//")) {
        Some(first) if first.starts_with("@type") => Err(Diagnostic::new(
            Span::START,
            "this is Storm's explicit format DRN, which is not supported",
        )
        .help("give the model that it was made from, in PRISM's language or in JANI")),
        _ => Ok(()),
    }
}

/// The model of a request, with its settings applied and the properties that are wanted.
pub fn read(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Model> {
    refuse_wrong_encoding(request)?;
    refuse_explicit_format(&request.sources()[0])?;
    let read = if is_jani(&request.sources()[0]) { jani::read } else { prism::read };
    let model = read(request, warnings)?;
    if model.properties.is_empty() {
        let file = request.others().find(|&(_, role, _)| role == Role::Properties);
        let span = file.map_or(Span::START, |(source, ..)| Span { source, ..Span::START });
        return Err(Diagnostic::new(span, "there is no property")
            .help("after the model, give a file of properties such as `P=? [ F done ]`"));
    }
    Ok(model)
}

/// The integer and Boolean constants to which a request gives several values.
pub fn settings(request: &Request) -> Result<Vec<Setting>> {
    refuse_wrong_encoding(request)?;
    if is_jani(&request.sources()[0]) { jani::settings(request) } else { prism::settings(request) }
}

/// Where a span is in a JANI model, as in `automata[0].edges[3].guard`. `None` for any other
/// source.
pub fn json_path(span: Span, sources: &[Source]) -> Option<String> {
    let model = &sources[0];
    (span.source == 0 && is_jani(model)).then(|| jani::path(&model.text, span.start)).flatten()
}

/// Stands in for the JANI front end when its feature is off.
#[cfg(not(feature = "jani"))]
mod jani {
    use super::{Diagnostic, Model, Request, Result, Setting, Span};

    fn refusal() -> Box<Diagnostic> {
        Diagnostic::new(Span::START, "this model is in JANI, which needs the Cargo feature `jani`")
            .help(r#"add `features = ["jani"]` to `pmc-macros` or `pmc-codegen` in Cargo.toml"#)
    }

    pub fn read(_: &Request, _: &mut Vec<Diagnostic>) -> Result<Model> {
        Err(refusal())
    }

    pub fn settings(_: &Request) -> Result<Vec<Setting>> {
        Err(refusal())
    }

    pub fn path(_: &str, _: usize) -> Option<String> {
        None
    }
}
