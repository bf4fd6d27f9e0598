//! JSON as a tree in which each value has its place in the text, and a number keeps its digits.

use std::fmt;

use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Source, Span};
use pmc_base::help;
use pmc_base::help::Flag;
use serde_core::Deserialize;
use serde_core::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::encoding::{UNDECODED, not_utf8};
use crate::prism::syntax::ast::Name;

#[derive(Debug)]
pub struct Json {
    pub node: Node,
    pub span: Span,
}

#[derive(Debug)]
pub enum Node {
    Null,
    Bool(bool),
    /// The number as it is written, so that it can be read exactly.
    Number(Box<str>),
    Text(Name),
    List(Vec<Json>),
    Object(Vec<(Name, Json)>),
}

/// Parses the model, which is source 0 of its request.
pub fn parse(source: &Source, limits: Limits) -> Result<Json> {
    let text = source.text.as_str();
    let mut parser = serde_json::Deserializer::from_str(text);
    parser.disable_recursion_limit();
    let mut builder = Builder {
        source,
        at: 0,
        depth: 0,
        limit: limits.depth,
        is_at_comment: false,
        refusal: None,
    };
    let json = builder.deserialize(&mut parser).and_then(|json| parser.end().map(|()| json));
    json.map_err(|error| builder.refusal.unwrap_or_else(|| malformed(source, &error)))
}

/// Turns a syntax error of `serde_json`, which has a line and a column, into a diagnostic.
fn malformed(source: &Source, error: &serde_json::Error) -> Box<Diagnostic> {
    let text = source.text.as_str();
    let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
    let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let start = (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
    let help = match text[start..].chars().next() {
        _ if error.is_eof() => "the file is cut short, or a bracket or a quote is never closed",
        Some(UNDECODED) => return not_utf8(source, 0, start),
        Some('/' | '#') => "JSON has no comments; JANI has the member \"comment\"",
        Some('\'' | '“' | '”') => "JSON takes straight double quotes",
        _ => "look for a missing or an extra comma, quote or bracket",
    };
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(&*cause, |parts| parts.0);
    Diagnostic::new(Span { source: 0, start, end: start }, format!("this is not JSON: {cause}"))
        .help(help)
}

/// Builds the tree while `serde_json` parses.
///
/// `serde_json` reports no positions, so the builder tracks its own. Each leaf is borrowed from the
/// text, which gives its place, and between two leaves there is only punctuation.
struct Builder<'a> {
    source: &'a Source,
    /// The end of what has been read.
    at: usize,
    depth: u32,
    /// The greatest depth that is allowed.
    limit: u32,
    /// Whether the next value is that of a member "comment", which may have invalid bytes.
    is_at_comment: bool,
    /// The real error, if the builder stopped the parser. A `serde` error cannot carry a
    /// diagnostic.
    refusal: Option<Box<Diagnostic>>,
}

impl Builder<'_> {
    /// Moves to the next value or bracket, and gives its first byte.
    fn skip(&mut self) -> Option<u8> {
        let rest =
            self.source.text[self.at..].trim_start_matches([' ', '\t', '\n', '\r', ',', ':']);
        self.at = self.source.text.len() - rest.len();
        rest.bytes().next()
    }

    fn leaf<E: de::Error>(&mut self, raw: &RawValue) -> std::result::Result<Json, E> {
        let text = raw.get();
        let start = text.as_ptr().addr() - self.source.text.as_ptr().addr();
        self.at = start + text.len();
        let span = Span { source: 0, start, end: self.at };
        if !self.is_at_comment
            && let Some(offset) = text.find(UNDECODED)
        {
            return Err(self.refuse(not_utf8(self.source, 0, start + offset)));
        }
        self.is_at_comment = false;
        let node = match text {
            "null" => Node::Null,
            "true" | "false" => Node::Bool(text == "true"),
            _ if !text.starts_with('"') => Node::Number(text.into()),
            _ => match serde_json::from_str(text) {
                Ok(text) => Node::Text(Name { text, span }),
                Err(_) => {
                    let error = Diagnostic::new(span, "this string has half a surrogate pair");
                    return Err(self.refuse(error.help("write the character itself")));
                }
            },
        };
        Ok(Json { node, span })
    }

    fn refuse<E: de::Error>(&mut self, refusal: Box<Diagnostic>) -> E {
        self.refusal = Some(refusal);
        E::custom("refused")
    }
}

impl<'de> DeserializeSeed<'de> for &mut Builder<'de> {
    type Value = Json;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> std::result::Result<Json, D::Error> {
        if !matches!(self.skip(), Some(b'[' | b'{')) {
            return self.leaf(<&RawValue>::deserialize(parser)?);
        }
        let opening = Span { source: 0, start: self.at, end: self.at + 1 };
        if self.depth == self.limit {
            let message = format!("this is nested deeper than the limit of {} levels", self.limit);
            let help = help!["raise the limit with ", Flag::MaxDepth];
            return Err(self.refuse(Diagnostic::new(opening, message).help(help)));
        }
        self.at = opening.end;
        self.depth += 1;
        self.is_at_comment = false;
        let node = parser.deserialize_any(&mut *self)?;
        self.skip();
        self.at += 1;
        self.depth -= 1;
        Ok(Json { node, span: Span { end: self.at, ..opening } })
    }
}

impl<'de> Visitor<'de> for &mut Builder<'de> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> std::result::Result<Node, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(&mut *self)? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> std::result::Result<Node, A::Error> {
        let mut members = Vec::new();
        while let Some(key) = object.next_key::<&RawValue>()? {
            let Node::Text(key) = self.leaf(key)?.node else { unreachable!("a key is a string") };
            self.is_at_comment = key.text == "comment";
            members.push((key, object.next_value_seed(&mut *self)?));
        }
        Ok(Node::Object(members))
    }
}

impl Json {
    /// The error for finding this value where `wanted` belongs.
    pub fn expected(&self, wanted: &str) -> Box<Diagnostic> {
        let found = match self.node {
            Node::Null => "null",
            Node::Bool(_) => "a Boolean",
            Node::Number(_) => "a number",
            Node::Text(_) => "a string",
            Node::List(_) => "a list",
            Node::Object(_) => "an object",
        };
        Diagnostic::new(self.span, format!("expected {wanted}, found {found}"))
    }

    pub fn members(&self) -> Result<&[(Name, Json)]> {
        let Node::Object(members) = &self.node else { return Err(self.expected("an object")) };
        Ok(members)
    }

    pub fn items(&self) -> Result<&[Json]> {
        let Node::List(items) = &self.node else { return Err(self.expected("a list")) };
        Ok(items)
    }

    /// This string, with its place in the text.
    pub fn name(&self) -> Result<&Name> {
        let Node::Text(name) = &self.node else { return Err(self.expected("a string")) };
        Ok(name)
    }

    pub fn text(&self) -> Option<&str> {
        if let Node::Text(name) = &self.node { Some(&name.text) } else { None }
    }

    /// The member `key`, or `None` if it is left out or null, or if this is no object.
    pub fn get(&self, key: &str) -> Option<&Json> {
        let Node::Object(members) = &self.node else { return None };
        let (_, value) = members.iter().find(|(name, _)| name.text == key)?;
        (!matches!(value.node, Node::Null)).then_some(value)
    }

    /// The member `key`, which must be present.
    pub fn need(&self, key: &str) -> Result<&Json> {
        self.members()?;
        self.get(key).ok_or_else(|| {
            let opening = Span { end: self.span.start + 1, ..self.span };
            Diagnostic::new(opening, format!("this object has no \"{key}\""))
                .help("JANI needs it here")
        })
    }

    /// The items of the member `key`, or no items if it is left out.
    pub fn list(&self, key: &str) -> Result<&[Json]> {
        self.get(key).map_or(Ok(&[]), Self::items)
    }

    /// The items of the member `key`, which must have at least one.
    pub fn nonempty_list(&self, key: &str) -> Result<&[Json]> {
        let list = self.need(key)?;
        match list.items()? {
            [] => {
                Err(Diagnostic::new(list.span, format!("\"{key}\" is empty"))
                    .help("add at least one"))
            }
            items => Ok(items),
        }
    }

    /// The Boolean member `key`, which is false if it is left out.
    pub fn flag(&self, key: &str) -> Result<bool> {
        self.get(key).map_or(Ok(false), |flag| match flag.node {
            Node::Bool(value) => Ok(value),
            _ => Err(flag.expected("true or false")),
        })
    }

    /// The operator of an expression: its member "op".
    pub fn op(&self) -> Option<&str> {
        self.get("op")?.text()
    }
}
