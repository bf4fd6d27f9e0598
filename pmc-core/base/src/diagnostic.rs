//! Errors and warnings as plain data. Each front end renders them its own way.

use crate::help::Help;

/// A piece of input text: a file, or the value of an option.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Source {
    /// The name that messages show for this source.
    pub name: String,
    pub text: String,
    pub is_file: bool,
}

/// A range of bytes in one of a request's sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub source: usize,
    pub start: usize,
    pub end: usize,
}

impl Span {
    /// Where a message about the whole model points.
    pub const START: Self = Self { source: 0, start: 0, end: 0 };

    /// From the start of `self` to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(self, sources: &[Source]) -> usize {
        1 + sources[self.source].text[..self.start].matches('\n').count()
    }

    /// The text on one line, without comments.
    pub fn quote(self, sources: &[Source]) -> String {
        let lines = sources[self.source].text[self.start..self.end].lines();
        let code = lines.map(|line| {
            let outside_quotes = |at: &usize| line[..*at].matches('"').count() % 2 == 0;
            let comment = line.match_indices("//").map(|(at, _)| at).find(outside_quotes);
            &line[..comment.unwrap_or(line.len())]
        });
        code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }
}

/// An error or a warning, with its place in the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub span: Span,
    pub message: String,
    pub help: Option<Help>,
    /// The errors that were found after this one.
    pub others: Vec<Diagnostic>,
}

pub type Result<T> = std::result::Result<T, Box<Diagnostic>>;

impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { span, message: message.into(), help: None, others: Vec::new() })
    }

    /// An error for a case that pmc takes to be impossible. Giving no result is better than
    /// guessing.
    pub fn internal(span: Span, cause: &str) -> Box<Self> {
        let cause = cause.trim_start_matches("internal error: ");
        Self::new(span, format!("internal error: {cause}"))
            .help("this is a fault of pmc, not of the model; please report it with the input")
    }

    pub fn help(mut self: Box<Self>, help: impl Into<Help>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }

    /// Suggests the candidate nearest to a misspelt `name`, or else lists the candidates.
    pub fn suggest<'a>(
        self: Box<Self>,
        name: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Box<Self> {
        self.suggest_among(name, candidates.into_iter().collect())
    }

    fn suggest_among(self: Box<Self>, name: &str, mut candidates: Vec<&str>) -> Box<Self> {
        candidates.sort();
        candidates.dedup();
        match nearest(name, candidates.iter().copied()) {
            Some(best) => self.help(format!("did you mean `{best}`?")),
            None if candidates.is_empty() => self.help("none is declared"),
            None => self.help(format!("the choices are {}", list(&candidates))),
        }
    }
}

/// The errors of a stage that goes on after each, so that one run reports several.
#[derive(Debug, Default)]
pub struct Errors(Vec<Diagnostic>);

impl Errors {
    const MAX_ERRORS: usize = 20;

    /// Records an error, unless the list is full or already has one that starts at the same place.
    pub fn add(&mut self, error: Diagnostic) {
        let is_known = |known: &Diagnostic| {
            (known.span.source, known.span.start) == (error.span.source, error.span.start)
        };
        if !self.is_full() && !self.0.iter().any(is_known) {
            self.0.push(error);
        }
    }

    /// Returns the value of `result`, or records its error and returns `None`.
    pub fn note<T>(&mut self, result: Result<T>) -> Option<T> {
        result.map_err(|error| self.add(*error)).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::MAX_ERRORS
    }

    /// Returns `result` if no error was recorded, and otherwise all errors in the order of the
    /// text.
    pub fn finish<T>(mut self, result: Result<T>) -> Result<T> {
        match self.note(result) {
            Some(result) if self.is_empty() => Ok(result),
            _ => {
                self.0.sort_by_key(|error| (error.span.source, error.span.start));
                let first = self.0.remove(0);
                Err(Box::new(Diagnostic { others: self.0, ..first }))
            }
        }
    }
}

/// The candidate that `name` is most likely a misspelling of, or `None` if none is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let distance = |other: &str| strsim::osa_distance(&name.to_lowercase(), &other.to_lowercase());
    // Long names are skipped, since an edit distance costs the product of the two lengths.
    let best = candidates
        .into_iter()
        .filter(|other| other.len().max(name.len()) <= 100)
        .min_by_key(|other| distance(other))?;
    (distance(best) <= name.len().div_ceil(3).min(name.len().saturating_sub(1))).then_some(best)
}

/// Names in backticks, cut short where there are many.
pub fn list(names: &[impl AsRef<str>]) -> String {
    const SHOWN: usize = 8;
    let shown: Vec<String> =
        names.iter().take(SHOWN).map(|n| format!("`{}`", n.as_ref())).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
