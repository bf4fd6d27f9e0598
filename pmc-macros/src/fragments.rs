//! Arguments as other macros hand them on: fragments of `macro_rules!`, and texts that a macro builds.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Expr, Lit, Macro, Token};

/// Puts parentheses around each fragment that is a compound expression. A fragment comes in a group
/// without delimiters, which neither its text nor the compiler respects once it has passed through
/// here: `$e / 2` would become `0.2 + 0.4 / 2`.
pub fn parenthesised(tokens: TokenStream) -> TokenStream {
    let regroup = |token: TokenTree| {
        let TokenTree::Group(group) = token else { return token };
        let inside = parenthesised(group.stream());
        if group.delimiter() == Delimiter::None && is_compound(inside.clone()) {
            return Group::new(Delimiter::Parenthesis, inside).into();
        }
        let mut same = Group::new(group.delimiter(), inside);
        same.set_span(group.span());
        same.into()
    };
    tokens.into_iter().map(regroup).collect()
}

/// Whether an expression needs parentheses as an operand. A range gets none, since it is the whole
/// value of the option `range`.
fn is_compound(tokens: TokenStream) -> bool {
    matches!(
        syn::parse2(tokens),
        Ok(Expr::Binary(_)
            | Expr::Unary(_)
            | Expr::Cast(_)
            | Expr::Reference(_)
            | Expr::Closure(_))
    )
}

/// A string literal, or a call of `concat!`, `env!` or `stringify!`.
pub struct Text {
    pub value: String,
    pub span: Span,
    /// The text as it is written. The compiler must see a call of `env!`, to rebuild when the
    /// variable changes.
    pub tokens: TokenStream,
}

impl Text {
    pub fn peek(input: ParseStream) -> bool {
        input.peek(syn::LitStr) || input.fork().parse::<Macro>().is_ok()
    }
}

impl Parse for Text {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        if !Self::peek(input) {
            return Err(input.error(EXPECTED));
        }
        let expr: Expr = input.parse()?;
        let (value, span) = evaluate(&expr)?;
        Ok(Self { value, span, tokens: expr.into_token_stream() })
    }
}

const EXPECTED: &str = "expected a string literal, or `concat!`, `env!` or `stringify!`";

/// The string that a literal or a supported macro call stands for, and its span.
fn evaluate(expr: &Expr) -> syn::Result<(String, Span)> {
    let literal = match expr {
        Expr::Group(group) => return evaluate(&group.expr),
        Expr::Macro(call) => return expand(&call.mac),
        Expr::Lit(literal) => &literal.lit,
        _ => return Err(syn::Error::new_spanned(expr, EXPECTED)),
    };
    let value = match literal {
        Lit::Str(text) => text.value(),
        Lit::Char(letter) => letter.value().to_string(),
        Lit::Int(number) => number.base10_digits().to_owned(),
        Lit::Float(number) => number.base10_digits().to_owned(),
        Lit::Bool(truth) => truth.value.to_string(),
        _ => return Err(syn::Error::new_spanned(literal, EXPECTED)),
    };
    Ok((value, literal.span()))
}

fn expand(call: &Macro) -> syn::Result<(String, Span)> {
    let name = call.path.segments.last().map(|last| last.ident.to_string()).unwrap_or_default();
    let span = call.delimiter.span().join();
    let parts = || -> syn::Result<Vec<String>> {
        let parts = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)?;
        parts.iter().map(|part| Ok(evaluate(part)?.0)).collect()
    };
    let value = match name.as_str() {
        "stringify" => call.tokens.to_string(),
        "concat" => parts()?.concat(),
        "env" => {
            let variable = parts()?.into_iter().next().unwrap_or_default();
            std::env::var(&variable).map_err(|_| {
                syn::Error::new(span, format!("the environment variable `{variable}` is not set"))
            })?
        }
        _ => return Err(syn::Error::new_spanned(call, EXPECTED)),
    };
    Ok((value, span))
}
