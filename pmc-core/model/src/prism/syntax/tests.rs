//! The parser alone: how it groups, and how it goes on after an error.

use pmc_base::Limits;
use pmc_base::diagnostic::{Errors, Result};

use super::Cursor;
use super::ast::{Expr, ExprKind, Model};

/// The text with parentheses around each operation, and the number of warnings.
fn grouped(text: &str) -> (String, usize) {
    fn show(expr: &Expr, text: &str) -> String {
        match &expr.kind {
            ExprKind::Not(operand) => format!("(!{})", show(operand, text)),
            ExprKind::Negate(operand) => format!("(-{})", show(operand, text)),
            ExprKind::Infix(_, operands) => {
                let [a, b] = &**operands;
                format!("({}{}{})", show(a, text), &text[a.span.end..b.span.start], show(b, text))
            }
            ExprKind::If(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| show(part, text));
                format!("({test}?{then}:{otherwise})")
            }
            _ => text[expr.span.start..expr.span.end].to_owned(),
        }
    }
    let mut errors = Errors::default();
    let mut warnings = Vec::new();
    let expr = Cursor::new(text, 0, Limits::DEFAULT, &mut errors, &mut warnings).expr().unwrap();
    (show(&expr, text), warnings.len())
}

fn model(text: &str) -> Result<Model> {
    let mut errors = Errors::default();
    let model = Cursor::new(text, 0, Limits::DEFAULT, &mut errors, &mut Vec::new()).model();
    errors.finish(Ok(model))
}

#[test]
fn operators_bind_as_the_manual_says() {
    for (text, want, warnings) in [
        ("a-b-c*d/e", "((a-b)-((c*d)/e))", 0),
        ("a|b&!c=d", "(a|(b&(!(c=d))))", 0),
        ("a<b=c<=d+1", "((a<b)=(c<=(d+1)))", 0),
        ("a?b:c?d:e", "(a?b:(c?d:e))", 0),
        ("a=>b=>c", "(a=>(b=>c))", 1),
        ("a^b^c", "(a^(b^c))", 1),
    ] {
        assert_eq!(grouped(text), (want.to_owned(), warnings));
    }
}

#[test]
fn a_range_is_not_read_as_two_decimals() {
    let parsed = model("dtmc module m x : [0..2]; [] x<2 -> 0.5:(x'=x+1) + .5:true; endmodule");
    assert_eq!(parsed.unwrap().modules.len(), 1);
}

#[test]
fn each_broken_statement_gets_its_own_error_at_its_place() {
    let text = "dtmc const int a = ; const int b = 1; const int c = 2 * ;";
    let first = model(text).unwrap_err();
    let places: Vec<usize> =
        [&*first].into_iter().chain(&first.others).map(|error| error.span.start).collect();
    assert_eq!(places, [text.find(';').unwrap(), text.len() - 1]);
}
