//! Errors and warnings, rendered as rustc renders its own.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use pmc_core::diagnostic::{Diagnostic, Source, Span};
use pmc_core::input::json_path;
use pmc_emit::Refusal;
use pmc_emit::text::printable;

use crate::front_end::FrontEnd;

/// The most that is shown of a line, of the marked text in it, or of a title.
const MAX_SHOWN_CHARS: usize = 2_000;

/// Bad input, a limit that was reached, or a file that could not be read or written.
///
/// `Display` and `Debug` both give every message with its source line, so `?` and `unwrap` in
/// a build script are readable.
pub struct Error(Vec<Message>);

/// One error or warning, which no longer needs the sources to be rendered.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Message {
    /// The input that is at fault: 0 for the model, then those of `Job::inputs`.
    pub source: Option<usize>,
    title: String,
    help: Option<String>,
    is_warning: bool,
    place: Option<Place>,
}

/// Where in the input a message points.
#[derive(Clone, Debug)]
struct Place {
    name: String,
    line: usize,
    column: usize,
    /// The path to the value, in a JSON file.
    path: Option<String>,
    /// The source lines, and the range of bytes to mark in them. `None` if the place is far into a
    /// long line.
    excerpt: Option<(String, Range<usize>)>,
}

#[doc(hidden)]
impl Error {
    /// An error without a place in the input.
    pub fn plain(title: impl Into<String>, help: impl Into<String>) -> Self {
        Self(vec![Message {
            title: title.into(),
            help: Some(help.into()),
            source: None,
            is_warning: false,
            place: None,
        }])
    }

    pub fn bug(task: &str, cause: impl fmt::Display) -> Self {
        Refusal::bug(task, cause).into()
    }

    pub(crate) fn new(diagnostic: &Diagnostic, sources: &[Source], front_end: FrontEnd) -> Self {
        Self(
            [diagnostic]
                .into_iter()
                .chain(&diagnostic.others)
                .map(|diagnostic| Message::error(diagnostic, sources, front_end))
                .collect(),
        )
    }

    /// Attributes a plain error to one input, numbered as in `Message::source`.
    pub(crate) fn about(mut self, source: usize) -> Self {
        for message in &mut self.0 {
            message.source = Some(source);
        }
        self
    }

    pub fn messages(&self) -> &[Message] {
        &self.0
    }
}

#[doc(hidden)]
impl From<Refusal> for Error {
    fn from(Refusal { title, help }: Refusal) -> Self {
        Self::plain(title, help)
    }
}

impl Place {
    fn new(span: Span, sources: &[Source]) -> Self {
        let Source { name, text, .. } = &sources[span.source];
        let start = text[..span.start].rfind('\n').map_or(0, |newline| newline + 1);
        let excerpt = (span.start - start <= MAX_SHOWN_CHARS).then(|| {
            let marked = span.start + clipped(&text[span.start..span.end]).len();
            let rest = clipped(&text[marked..]).split('\n').next().unwrap_or("");
            (text[start..marked + rest.len()].to_owned(), span.start - start..marked - start)
        });
        Self {
            name: printable(name),
            line: 1 + text[..start].matches('\n').count(),
            column: 1 + text[start..span.start].chars().count(),
            path: json_path(span, sources).map(|path| printable(clipped(&path))),
            excerpt,
        }
    }
}

fn clipped(text: &str) -> &str {
    text.char_indices().nth(MAX_SHOWN_CHARS).map_or(text, |(end, _)| &text[..end])
}

#[doc(hidden)]
impl Message {
    fn error(
        Diagnostic { span, message, help, .. }: &Diagnostic,
        sources: &[Source],
        front_end: FrontEnd,
    ) -> Self {
        Self {
            title: printable(clipped(message)),
            help: help.as_ref().map(|help| printable(clipped(&front_end.spell(help)))),
            source: Some(span.source),
            is_warning: false,
            place: Some(Place::new(*span, sources)),
        }
    }

    pub(crate) fn warning(
        diagnostic: &Diagnostic,
        sources: &[Source],
        front_end: FrontEnd,
    ) -> Self {
        Self { is_warning: true, ..Self::error(diagnostic, sources, front_end) }
    }

    pub fn render(&self, colour: bool) -> String {
        let level = if self.is_warning { Level::WARNING } else { Level::ERROR };
        let mut group = Group::with_title(level.primary_title(&self.title));
        if let Some(Place { name, line, column, path, excerpt }) = &self.place {
            group = match excerpt {
                Some((lines, bytes)) => group.element(
                    Snippet::source(lines)
                        .path(name)
                        .line_start(*line)
                        .annotation(AnnotationKind::Primary.span(bytes.clone())),
                ),
                None => group.element(Origin::path(name).line(*line).char_column(*column)),
            };
            group =
                group.elements(path.iter().map(|path| Level::NOTE.message(format!("at {path}"))));
        }
        let group = group.elements(self.help.iter().map(|help| Level::HELP.message(help)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }

    /// The place, the title and the advice on one line, without the source text.
    pub fn one_line(&self) -> String {
        let place = self.place.as_ref().map(|Place { name, line, column, path, .. }| {
            let path = path.as_ref().map(|path| format!("at {path}: "));
            format!("{name}:{line}:{column}: {}", path.unwrap_or_default())
        });
        let help = self.help.as_ref().map(|help| format!(" ({help})"));
        format!("{}{}{}", place.unwrap_or_default(), self.title, help.unwrap_or_default())
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Whoever prints an error says that it is one.
        let text = self.render(false);
        f.write_str(text.strip_prefix("error: ").unwrap_or(&text))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(Message::to_string).collect::<Vec<_>>().join("\n\nerror: "))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
