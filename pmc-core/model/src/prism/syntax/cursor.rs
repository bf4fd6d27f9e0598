//! A position in the tokens, with the steps that every part of the parser takes.

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;

use super::ast::Name;
use super::decimals::Decimals;
use super::keywords::RESERVED;
use super::lexer::{Kind, Token, tokens};

const MAX_WARNINGS: usize = 5;

/// The kind of text that is being parsed, which decides the words that are operators.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Model,
    Property,
    /// Between the brackets of `P`, `R`, `E` and their like.
    Path,
}

/// The state of the parser.
pub struct Cursor<'a> {
    source: &'a str,
    tokens: Vec<Token<'a>>,
    position: usize,
    /// The depth of the tree at this position, which is limited because later stages recurse over
    /// it.
    pub(super) depth: u32,
    pub(super) context: Context,
    pub(super) limits: Limits,
    pub(super) decimals: Decimals,
    errors: &'a mut Errors,
    warnings: &'a mut Vec<Diagnostic>,
}

impl<'a> Cursor<'a> {
    /// A cursor at the start of `text`. What it parses is incomplete if anything is added to
    /// `errors`.
    pub(crate) fn new(
        text: &'a str,
        source: usize,
        limits: Limits,
        errors: &'a mut Errors,
        warnings: &'a mut Vec<Diagnostic>,
    ) -> Self {
        Self {
            source: text,
            tokens: tokens(text, source),
            position: 0,
            depth: 0,
            context: Context::Model,
            limits,
            decimals: Decimals::new(limits),
            errors,
            warnings,
        }
    }

    /// Warns of operators that other tools group in another way. `reading` says how they group here.
    pub fn warn_of_grouping(&mut self, span: Span, reading: &str) {
        if self.warnings.len() < MAX_WARNINGS {
            let warning = Diagnostic::new(span, format!("{reading}, but tools differ in this"));
            self.warnings.push(*warning.help("add parentheses"));
        }
    }

    /// Removes the comments that start with `#`, which files of settings may have.
    pub fn drop_hash_comments(&mut self) {
        self.tokens.retain(|token| token.kind != Kind::Invalid || !token.text.starts_with('#'));
    }

    /// Parses one statement, and returns whether that succeeded. After an error it records the
    /// error, and skips to where `resumes` holds.
    pub fn statement(
        &mut self,
        resumes: fn(&Self) -> bool,
        parse: impl FnOnce(&mut Self) -> Result<()>,
    ) -> bool {
        let parsed = self.recovering(resumes, parse);
        self.errors.note(parsed).is_some()
    }

    /// Runs `parse`. After an error it skips to where `resumes` holds, and returns the error
    /// without recording it.
    pub fn recovering<T>(
        &mut self,
        resumes: fn(&Self) -> bool,
        parse: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let start = self.position;
        let depth = self.depth;
        let context = self.context;
        parse(self).inspect_err(|_| {
            self.depth = depth;
            self.context = context;
            while !self.at_end()
                && (self.position == start || self.errors.is_full() || !resumes(self))
            {
                self.position += 1;
            }
        })
    }

    pub fn is_one_line(&self, span: Span) -> bool {
        !self.source[span.start..span.end].contains('\n')
    }

    /// Reports that the whole text is of another kind, and skips it.
    pub fn reject(&mut self, error: Diagnostic) {
        self.errors.add(error);
        self.position = self.tokens.len() - 1;
    }

    pub fn previous(&self) -> Token<'a> {
        self.tokens[self.position.saturating_sub(1)]
    }

    pub fn at_line_start(&self) -> bool {
        self.position == 0
            || self.source[self.previous().span.end..self.here().start].contains('\n')
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    /// The word, number or symbol `ahead` tokens from here. Any other token gives "", so that it
    /// matches no keyword.
    pub fn text(&self, ahead: usize) -> &'a str {
        let token = self.peek(ahead);
        if matches!(token.kind, Kind::Quoted | Kind::Invalid) { "" } else { token.text }
    }

    pub fn here(&self) -> Span {
        self.peek(0).span
    }

    /// The span from `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.previous().span)
    }

    pub fn at(&self, text: &str) -> bool {
        self.text(0) == text
    }

    pub fn at_end(&self) -> bool {
        self.peek(0).kind == Kind::End
    }

    pub fn at_name(&self) -> bool {
        self.peek(0).kind == Kind::Word && !RESERVED.contains(&self.text(0))
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek(0);
        self.position += usize::from(!self.at_end());
        token
    }

    /// Takes the next token if it is `text`, and returns whether it did.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.at(text);
        self.position += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    /// Takes a semicolon, which the last statement of a file may leave out.
    pub fn end_statement(&mut self) -> Result<()> {
        if self.eat(";") || self.at_end() {
            return Ok(());
        }
        Err(self.missing_semicolon())
    }

    /// Takes the next token as a name, whatever its kind.
    pub fn take_name(&mut self) -> Name {
        let token = self.advance();
        Name { text: token.text.to_owned(), span: token.span }
    }

    pub fn name(&mut self) -> Result<Name> {
        if self.at_name() { Ok(self.take_name()) } else { Err(self.expected("a name")) }
    }

    /// Takes a name in quotes, if one stands here.
    pub fn quoted(&mut self) -> Option<Name> {
        (self.peek(0).kind == Kind::Quoted).then(|| self.take_name())
    }

    /// One or more items with `separator` between them.
    pub fn list<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Parses `inside` between the tokens `open` and `close`.
    pub fn between<T>(
        &mut self,
        [open, close]: [&str; 2],
        inside: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.expect(open)?;
        let result = inside(self)?;
        self.expect(close)?;
        Ok(result)
    }

    /// Counts one more level of the tree. The caller restores `depth`.
    pub fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > self.limits.depth {
            let message =
                format!("this is nested deeper than the limit of {} levels", self.limits.depth);
            return Err(Diagnostic::new(self.here(), message).help(help![
                "group the terms in parentheses, or raise the limit with ",
                Flag::MaxDepth
            ]));
        }
        Ok(())
    }
}
