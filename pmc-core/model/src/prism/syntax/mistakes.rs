//! The errors for a token that does not fit, with a guess at what was meant.

use pmc_base::diagnostic::{Diagnostic, Span};
use pmc_base::help::Help;

use super::cursor::{Context, Cursor};
use super::keywords::{MODEL_TYPES, RESERVED};
use super::lexer::Kind;

impl Cursor<'_> {
    /// The error for finding the next token where `what` belongs.
    pub fn expected(&self, what: &str) -> Box<Diagnostic> {
        let token = self.peek(0);
        let found = match token.kind {
            Kind::Invalid => return token.complaint(),
            Kind::End => "the end of the input".to_owned(),
            Kind::Quoted => format!("`\"{}\"`", token.text),
            _ => format!("`{}`", token.text),
        };
        let help = match self.text(0) {
            word if RESERVED.contains(&word) && what == "a name" => {
                format!("`{word}` is a keyword; choose another name")
            }
            _ => self.likely_cause().unwrap_or_else(|| format!("put {what} here")),
        };
        Diagnostic::new(token.span, format!("expected {what}, found {found}")).help(help)
    }

    /// The error for finding the next token where `what` belongs, with `help` unless the token
    /// itself shows the cause.
    pub fn expected_as(&self, what: &str, help: impl Into<Help>) -> Box<Diagnostic> {
        if self.shows_cause() { self.expected(what) } else { self.expected(what).help(help) }
    }

    /// The error for a missing `;`, placed just after the previous token unless the next one shows
    /// the cause.
    pub fn missing_semicolon(&self) -> Box<Diagnostic> {
        let mut error = self
            .expected_as("`;`", "end the statement with `;`, or add the operator that is missing");
        if !self.shows_cause() {
            let end = self.previous().span.end;
            error.span = Span { start: end, end, ..error.span };
        }
        error
    }

    fn shows_cause(&self) -> bool {
        self.peek(0).kind == Kind::Invalid || self.likely_cause().is_some()
    }

    /// Help for a common mistake that would explain the next token, or `None` if there is none.
    fn likely_cause(&self) -> Option<String> {
        let word = self.text(0);
        let before = self.previous();
        let in_path = self.context == Context::Path;
        let lower = word.to_lowercase();
        let is_keyword = RESERVED.iter().chain(MODEL_TYPES).any(|keyword| *keyword == lower);
        Some(match word {
            "," if before.kind == Kind::Number && self.peek(1).kind == Kind::Number => {
                "a decimal number takes a point, as in `0.5`".into()
            }
            "," if before.text == ")" && self.text(3) == "'" => {
                "the updates of a branch are joined by `&`".into()
            }
            "%" => "write a probability as a fraction of 1, as in `0.05`".into(),
            "||" => "\"or\" is written `|`".into(),
            "&" | "=" if before.text == word => "\"and\" is written `&`, and equality `=`".into(),
            "^" if in_path => "a bound on a reward is written `F{\"name\"}<=5`".into(),
            "u" | "w" | "r" if in_path => {
                format!("operators are upper case: write `{}`", word.to_uppercase())
            }
            _ if is_keyword && lower != word => format!("keywords are lower case: write `{lower}`"),
            _ => return None,
        })
    }
}
