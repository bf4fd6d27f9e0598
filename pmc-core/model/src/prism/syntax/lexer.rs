//! Splits text into tokens. Keywords are words here: what one means depends on where it stands.

use pmc_base::diagnostic::{Diagnostic, Span};

use crate::encoding::UNDECODED;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Quoted,
    Symbol,
    /// Text that no rule allows. The parser reports it when it gets there, with `Token::complaint`.
    Invalid,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// The token's text, without the quotes of a quoted name, and in ASCII for a typographic
    /// symbol.
    pub text: &'a str,
    pub span: Span,
}

/// A symbol is listed before any that is a prefix of it, so that the longest one matches.
const SYMBOLS: &[&str] = &[
    "<=>", "|||", "->", "=>", "<=", ">=", "!=", "<>", "..", "||", "(", ")", "[", "]", "{", "}",
    ",", ";", ":", "'", "?", "+", "-", "*", "/", "%", "^", "=", "<", ">", "!", "&", "|",
];

/// What a word processor or a PDF turns symbols into, each with the symbol that it stands for.
const TYPOGRAPHIC: &[(&str, &str)] = &[
    ("−>", "->"),
    ("–>", "->"),
    ("−", "-"),
    ("–", "-"),
    ("—", "-"),
    ("‐", "-"),
    ("‑", "-"),
    ("‘", "'"),
    ("…", ".."),
    ("×", "*"),
    ("·", "*"),
    ("∗", "*"),
    ("∧", "&"),
    ("∨", "|"),
    ("¬", "!"),
    ("⇒", "=>"),
    ("’", "'"),
    ("′", "'"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("→", "->"),
];

const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// The tokens of `text`, followed by `Kind::End`. `source` is the text's index in its request, for
/// spans.
pub fn tokens(text: &str, source: usize) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let mut rest = skip_blanks(text);
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let span = |length: usize| Span { source, start, end: start + length };
        let (kind, content, length) = if first.is_ascii_alphabetic() || first == '_' {
            let length = prefix_length(rest, |c| c.is_ascii_alphanumeric() || c == b'_');
            (Kind::Word, &rest[..length], length)
        } else if let Some(length) = number(rest) {
            (Kind::Number, &rest[..length], length)
        } else if let Some(inside) = rest.strip_prefix(QUOTES) {
            let end = inside.char_indices().find(|&(_, c)| QUOTES.contains(&c) || c == '\n');
            match end.filter(|&(_, c)| c != '\n') {
                Some((end, quote)) => {
                    (Kind::Quoted, &inside[..end], first.len_utf8() + end + quote.len_utf8())
                }
                None => (Kind::Invalid, &rest[..first.len_utf8()], first.len_utf8()),
            }
        } else if let Some(length) = foreign_comment(rest) {
            (Kind::Invalid, &rest[..length], length)
        } else if is_raised_point(text, start) {
            (Kind::Invalid, &rest[..first.len_utf8()], first.len_utf8())
        } else if let Some((written, symbol)) = symbol(rest) {
            (Kind::Symbol, symbol, written.len())
        } else {
            (Kind::Invalid, &rest[..first.len_utf8()], first.len_utf8())
        };
        tokens.push(Token { kind, text: content, span: span(length) });
        rest = skip_blanks(&rest[length..]);
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: Span { source, start: end, end } });
    tokens
}

/// The offset of the first [`UNDECODED`] outside a comment, or `None` if there is none.
pub fn first_undecoded(text: &str) -> Option<usize> {
    if !text.contains(UNDECODED) {
        return None;
    }
    // A `#` comment is a token: files of settings allow it, and elsewhere it has its own error.
    let mut tokens = tokens(text, 0).into_iter();
    tokens.find_map(|Token { span, .. }| {
        let written = &text[span.start..span.end];
        if foreign_comment(written).is_some() {
            return None;
        }
        Some(span.start + written.find(UNDECODED)?)
    })
}

/// Skips white space, invisible characters and `//` comments.
fn skip_blanks(mut text: &str) -> &str {
    loop {
        let invisible =
            |c: char| matches!(c, '\u{feff}' | '\u{200b}' | '\u{2060}' | '\u{ad}' | '\u{1a}');
        text = text.trim_start_matches(|c: char| c.is_whitespace() || invisible(c));
        if !text.starts_with("//") {
            return text;
        }
        text = &text[text.find(['\n', '\r']).unwrap_or(text.len())..];
    }
}

/// The number of bytes at the start of `text` that satisfy `belongs`.
fn prefix_length(text: &str, belongs: impl Fn(u8) -> bool) -> usize {
    text.bytes().take_while(|&c| belongs(c)).count()
}

/// The length of the number at the start of `text`, if there is one.
fn number(text: &str) -> Option<usize> {
    let digits = |from: usize| prefix_length(&text[from..], |c| c.is_ascii_digit());
    let mut length = digits(0);
    if text[length..].starts_with('.') && !text[length..].starts_with("..") {
        let fraction = digits(length + 1);
        length += if length + fraction > 0 { 1 + fraction } else { 0 };
    }
    if length > 0 && text[length..].starts_with(['e', 'E']) {
        let sign = text[length + 1..].chars().next().filter(|c| "+-−–".contains(*c));
        let exponent = length + 1 + sign.map_or(0, char::len_utf8);
        length = if digits(exponent) > 0 { exponent + digits(exponent) } else { length };
    }
    (length > 0).then_some(length)
}

/// The symbol at the start of `text`: as it is written, and in ASCII.
fn symbol(text: &str) -> Option<(&'static str, &'static str)> {
    let plain = SYMBOLS.iter().map(|&symbol| (symbol, symbol));
    plain.chain(TYPOGRAPHIC.iter().copied()).find(|(written, _)| text.starts_with(written))
}

/// Whether a `·` stands at `place` between two digits, where it may be a decimal point or a product.
fn is_raised_point(text: &str, place: usize) -> bool {
    let is_digit = |c: char| c.is_ascii_digit();
    let (before, rest) = text.split_at(place);
    before.ends_with(is_digit)
        && rest.strip_prefix('·').is_some_and(|after| after.starts_with(is_digit))
}

/// The length of the `/* */` or `#` comment at the start of `text`, if there is one. PRISM has
/// neither.
fn foreign_comment(text: &str) -> Option<usize> {
    match text.strip_prefix("/*") {
        Some(inside) => Some(inside.find("*/").map_or(text.len(), |end| end + 4)),
        None => text.starts_with('#').then(|| text.find('\n').unwrap_or(text.len())),
    }
}

impl Token<'_> {
    /// What is wrong with an invalid token.
    pub fn complaint(&self) -> Box<Diagnostic> {
        let first = self.text.chars().next().unwrap_or_default();
        let span = Span { end: self.span.start + first.len_utf8(), ..self.span };
        let help = match first {
            c if QUOTES.contains(&c) => {
                return Diagnostic::new(span, "this quote is never closed")
                    .help("end the name with `\"` on the same line");
            }
            '·' => {
                return Diagnostic::new(span, "this `·` may be a decimal point or a product")
                    .help("write `.` or `*`");
            }
            '#' | '/' => "comments start with `//`",
            '.' => "if this is the name of a file, give it where a file belongs, not as text",
            c if c.is_alphabetic() => "names are made of ASCII letters, digits and `_`",
            _ => "remove it, or put it in a `//` comment",
        };
        Diagnostic::new(span, format!("unexpected character `{}`", first.escape_debug())).help(help)
    }
}
