//! Rust expressions that know their type and precedence, and literals.

use pmc_base::scalar::Float;
use pmc_circuit::Binary;
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

/// How tightly the outermost operator of an expression binds in Rust.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    If,
    Comparison,
    Or,
    And,
    Sum,
    Product,
    Prefix,
    Atom,
}

/// A Rust expression whose type is a number or `bool`.
#[derive(Clone)]
pub struct Term {
    tokens: TokenStream,
    binding: Binding,
    is_bool: bool,
    /// The number of operations in the expression, which decides whether it is inlined.
    pub size: usize,
}

impl Term {
    /// A name, a call or anything else that needs no brackets, and is a number.
    pub fn atom(tokens: impl ToTokens) -> Self {
        Self { tokens: tokens.into_token_stream(), binding: Binding::Atom, is_bool: false, size: 0 }
    }

    /// An expression of type `bool` that needs no brackets.
    pub fn truth_of(tokens: impl ToTokens) -> Self {
        Self { is_bool: true, ..Self::atom(tokens) }
    }

    pub fn slot(slot: usize) -> Self {
        let slot = index(slot);
        Self::atom(quote!(scratch[#slot]))
    }

    /// The variable `name`, with the type of this term.
    pub fn named(&self, name: &syn::Ident) -> Self {
        Self { is_bool: self.is_bool, ..Self::atom(name) }
    }

    pub fn constant(value: f64, float: Float) -> Self {
        let binding = if value < 0.0 { Binding::Prefix } else { Binding::Atom };
        Self { binding, ..Self::atom(literal(value, float)) }
    }

    /// An expression that needs no brackets, and applies one operation to `operands`.
    pub fn call(tokens: TokenStream, operands: &[&Self]) -> Self {
        Self {
            size: 1 + operands.iter().map(|term| term.size).sum::<usize>(),
            ..Self::atom(tokens)
        }
    }

    /// Converts the term to a number. A `bool` becomes 0 or 1.
    pub fn number(&self) -> Self {
        if self.is_bool {
            Self::call(quote!(runtime::real::truth(#self)), &[self])
        } else {
            self.clone()
        }
    }

    /// Converts the term to a `bool`. A number is true unless it is 0.
    pub fn truth(&self) -> Self {
        if self.is_bool {
            return self.clone();
        }
        match self.tokens.to_string().as_str() {
            "0.0" => Self::truth_of(false),
            "1.0" => Self::truth_of(true),
            _ => self.infix(quote!(!=), Binding::Comparison, &Self::atom(quote!(0.0))),
        }
    }

    pub fn not(&self) -> Self {
        let operand = self.truth().bracketed_below(Binding::Prefix);
        Self { binding: Binding::Prefix, is_bool: true, ..Self::call(quote!(!#operand), &[self]) }
    }

    /// `if self { statements; then } else { otherwise }`.
    pub fn select(&self, statements: &TokenStream, then: &Self, otherwise: &Self) -> Self {
        let test = self.truth();
        let then = then.number();
        let otherwise = otherwise.number();
        let tokens = quote!(if #test { #statements #then } else { #otherwise });
        let term = Self { binding: Binding::If, ..Self::call(tokens, &[&test, &then, &otherwise]) };
        // A branch with statements counts as huge, so that it is never inlined.
        Self { size: if statements.is_empty() { term.size } else { usize::from(u16::MAX) }, ..term }
    }

    pub fn is_nan(&self, float: Float) -> Self {
        let real = real(float);
        let number = self.number();
        Self { is_bool: true, ..Self::call(quote!(#real::is_nan(#number)), &[self]) }
    }

    pub fn binary(&self, op: Binary, other: &Self) -> Self {
        use Binary::*;
        let zero = Self::atom(quote!(0.0));
        let (operator, binding) = match op {
            And => return self.truth().infix(quote!(&), Binding::And, &other.truth()),
            Or => return self.truth().infix(quote!(|), Binding::Or, &other.truth()),
            MassMul if self.is_bool => return self.select(&quote!(), other, &zero),
            MassMul if other.is_bool => return other.select(&quote!(), self, &zero),
            Min | Max => {
                let function = method(op);
                let a = self.number();
                let b = other.number();
                return Self::call(quote!(runtime::real::#function(#a, #b)), &[self, other]);
            }
            Add | MassAdd => (quote!(+), Binding::Sum),
            Sub => (quote!(-), Binding::Sum),
            Mul | MassMul => (quote!(*), Binding::Product),
            Div | MassDiv | MassShare => (quote!(/), Binding::Product),
            Less => (quote!(<), Binding::Comparison),
            LessOrEqual => (quote!(<=), Binding::Comparison),
            Equal => (quote!(==), Binding::Comparison),
        };
        self.number().infix(operator, binding, &other.number())
    }

    /// Floats do not associate, so the right operand keeps its brackets.
    fn infix(&self, operator: TokenStream, binding: Binding, right: &Self) -> Self {
        let left = self.bracketed_below(binding.max(Binding::Or));
        let bracketed = if right.binding <= binding { quote!((#right)) } else { quote!(#right) };
        let term = Self::call(quote!(#left #operator #bracketed), &[self, right]);
        Self { binding, is_bool: binding <= Binding::And, ..term }
    }

    fn bracketed_below(&self, binding: Binding) -> TokenStream {
        if self.binding < binding { quote!((#self)) } else { quote!(#self) }
    }
}

impl ToTokens for Term {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.tokens.to_tokens(tokens);
    }
}

/// The method of `Numeric` that carries out an operation.
pub fn method(op: Binary) -> syn::Ident {
    use Binary::*;
    let name = match op {
        Add => "add",
        Sub => "sub",
        Mul => "mul",
        Div => "div",
        Min | And => "least",
        Max | Or => "greatest",
        Less => "less",
        LessOrEqual => "less_or_equal",
        Equal => "equal",
        MassAdd => "mass_add",
        MassMul => "mass_mul",
        MassDiv => "mass_div",
        MassShare => "mass_share",
    };
    format_ident!("{name}")
}

/// The name of the float type, `f32` or `f64`.
pub fn real(float: Float) -> syn::Ident {
    format_ident!("{float}")
}

/// The narrowest type for a table whose entries go up to `largest`.
pub fn unsigned(largest: usize) -> TokenStream {
    match largest {
        ..=0xff => quote!(u8),
        0x100..=0xffff => quote!(u16),
        _ => quote!(u32),
    }
}

/// An integer literal without a suffix.
pub fn index(number: usize) -> proc_macro2::Literal {
    proc_macro2::Literal::usize_unsuffixed(number)
}

/// The shortest digits that give exactly this float.
pub fn literal(value: f64, float: Float) -> TokenStream {
    let real = real(float);
    let size = value.abs();
    let digits = match float {
        _ if value.is_nan() => return quote!(#real::NAN),
        Float::F32 if (size as f32).is_finite() => format!("{:?}", size as f32),
        Float::F64 if size.is_finite() => format!("{size:?}"),
        _ => {
            return if value < 0.0 { quote!(#real::NEG_INFINITY) } else { quote!(#real::INFINITY) };
        }
    };
    let digits = syn::LitFloat::new(&digits, proc_macro2::Span::call_site());
    if value < 0.0 { quote!(-#digits) } else { quote!(#digits) }
}
