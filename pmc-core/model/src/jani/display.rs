//! Shows a property much as PRISM would write it, for results and generated documentation.

use std::fmt::{Display, Formatter, Result};

use super::expr::BINARY;
use super::json::{Json, Node};
use super::property::is_measure;
use crate::prism::syntax::ast::Infix;

/// Displays an expression. `None`, a member that is left out, displays as nothing.
pub struct Shown<'a>(pub Option<&'a Json>);

/// Displays an expression as an operand: in parentheses if it has an infix or a temporal operator.
struct Operand<'a>(Option<&'a Json>);

/// PRISM's symbol for the operator of `json`, or `None` unless it stands between its operands.
fn sign(json: &Json) -> Option<(&'static str, Infix)> {
    let (_, sign, op) = BINARY.iter().find(|(jani, ..)| json.op() == Some(*jani))?;
    (!sign.starts_with(char::is_alphabetic)).then_some((sign, *op))
}

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let is_infix = |json: &Json| {
            sign(json).is_some() || matches!(json.op(), Some("ite" | "U" | "W" | "R" | "F" | "G"))
        };
        if self.0.is_some_and(is_infix) {
            write!(f, "({})", Shown(self.0))
        } else {
            Shown(self.0).fmt(f)
        }
    }
}

impl Display for Shown<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let Some(json) = self.0 else { return Ok(()) };
        match &json.node {
            Node::Null => Ok(()),
            Node::Bool(value) => value.fmt(f),
            Node::Number(text) => f.write_str(text),
            Node::Text(name) => f.write_str(&name.text),
            Node::List(items) => items.iter().enumerate().try_for_each(|(place, item)| {
                write!(f, "{}{}", if place > 0 { ", " } else { "" }, Shown(Some(item)))
            }),
            Node::Object(_) => operation(json, f),
        }
    }
}

fn operation(json: &Json, f: &mut Formatter) -> Result {
    let shown = |key| Shown(json.get(key));
    let operand = |key| Operand(json.get(key));
    let left = json.get("left");
    match (json.op().unwrap_or_default(), sign(json)) {
        (_, Some((sign, Infix::Relation(_)))) if left.is_some_and(is_measure) => left
            .map_or(Ok(()), |left| measure(left, &format_args!("{sign}{}", operand("right")), f)),
        (op, Some((sign, _))) if left.and_then(Json::op) == Some(op) && "∧∨+*".contains(op) => {
            write!(f, "{} {sign} {}", Shown(left), operand("right"))
        }
        (_, Some((sign, _))) => write!(f, "{} {sign} {}", Operand(left), operand("right")),
        _ if is_measure(json) => measure(json, &"=?", f),
        ("U" | "W" | "R" | "F" | "G", _) => temporal(json, f),
        ("", _) => shown("constant").fmt(f),
        ("¬", _) => write!(f, "!{}", operand("exp")),
        ("∀", _) => write!(f, "A [ {} ]", shown("exp")),
        ("∃", _) => write!(f, "E [ {} ]", shown("exp")),
        ("ite", _) => write!(f, "{} ? {} : {}", operand("if"), operand("then"), operand("else")),
        ("aa", _) => write!(f, "{}[{}]", operand("exp"), shown("index")),
        ("av", _) => write!(f, "[{}]", shown("elements")),
        ("ac", _) => write!(f, "[{} for {} < {}]", shown("exp"), shown("var"), operand("length")),
        ("call", _) => write!(f, "{}({})", shown("function"), shown("args")),
        ("filter", _) => {
            write!(f, "filter({}, {}, {})", shown("fun"), shown("values"), shown("states"))
        }
        ("initial", _) => f.write_str("\"init\""),
        ("deadlock", _) => f.write_str("\"deadlock\""),
        (op, _) if left.is_some() => write!(f, "{op}({}, {})", Shown(left), shown("right")),
        (op, _) => write!(f, "{op}({})", shown("exp")),
    }
}

/// Writes a `P`, `S` or `R` operator. `bound` is `=?` or a threshold.
fn measure(json: &Json, bound: &dyn Display, f: &mut Formatter) -> Result {
    let op = json.op().unwrap_or_default();
    let exp = Shown(json.get("exp"));
    let Some(extreme) = op.strip_prefix('E') else { return write!(f, "{op}{bound} [ {exp} ]") };
    write!(f, "R{{{exp}}}{extreme}{bound} [ ")?;
    let accumulates = json.list("accumulate").is_ok_and(|list| !list.is_empty());
    match (json.get("reach"), json.get("step-instant").or(json.get("time-instant"))) {
        (None, None) => f.write_str("C ]"),
        (None, at) => write!(f, "{}{} ]", if accumulates { "C<=" } else { "I=" }, Operand(at)),
        (target, _) => write!(f, "F {} ]", Shown(target)),
    }
}

fn temporal(json: &Json, f: &mut Formatter) -> Result {
    match (json.op().unwrap_or_default(), json.get("left")) {
        ("U", Some(Json { node: Node::Bool(true), .. })) => f.write_str("F"),
        (op, None) => f.write_str(op),
        (op, left) => write!(f, "{} {op}", Operand(left)),
    }?;
    let plain = json.get("step-bounds").or(json.get("time-bounds"));
    plain.map_or(Ok(()), |bounds| window(bounds, f))?;
    for (place, bound) in json.list("reward-bounds").unwrap_or_default().iter().enumerate() {
        let comma = if place > 0 || plain.is_some() { "," } else { "" };
        write!(f, "{comma}{{{}}}", Shown(bound.get("exp")))?;
        bound.get("bounds").map_or(Ok(()), |bounds| window(bounds, f))?;
    }
    write!(f, " {}", Operand(json.get("right").or(json.get("exp"))))
}

/// Writes the bounds of a temporal operator, as in `<=5` or `[2,5)`.
fn window(json: &Json, f: &mut Formatter) -> Result {
    let by_end = |key: &str, closed, open| if json.flag(key) == Ok(true) { open } else { closed };
    match (json.get("lower"), json.get("upper")) {
        (None, None) => Ok(()),
        (None, upper) => write!(f, "{}{}", by_end("upper-exclusive", "<=", "<"), Operand(upper)),
        (lower, None) => write!(f, "{}{}", by_end("lower-exclusive", ">=", ">"), Operand(lower)),
        (lower, upper) => {
            let opening = by_end("lower-exclusive", "[", "(");
            let closing = by_end("upper-exclusive", "]", ")");
            write!(f, "{opening}{},{}{closing}", Shown(lower), Shown(upper))
        }
    }
}
