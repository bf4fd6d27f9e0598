//! A generated function, and where its scratch memory comes from.

use pmc_base::scalar::Float;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::docs::docs;
use crate::Extra;
use crate::lower::{index, real};

/// A function that needs more bytes of scratch than this also gets a form that borrows its memory.
const MAX_STACK_BYTES: usize = 1_024;
/// A function that needs more bytes of scratch than this is never inlined.
const MAX_INLINED_BYTES: usize = 128;

/// A number type, as the element of a scratch array.
pub struct Element {
    pub ty: TokenStream,
    pub zero: TokenStream,
    pub bytes: usize,
}

impl Element {
    pub fn plain(float: Float) -> Self {
        let real = real(float);
        Self {
            ty: quote!(#real),
            zero: quote!(0.0),
            bytes: if float == Float::F32 { 4 } else { 8 },
        }
    }

    pub fn interval(float: Float) -> Self {
        let ty = quote!(runtime::interval::Interval);
        Self { zero: quote!(#ty { low: 0.0, high: 0.0 }), ty, bytes: 2 * Self::plain(float).bytes }
    }

    /// A type that holds `floats` floats, and has a constant `ZERO`.
    pub fn of(ty: TokenStream, floats: usize, float: Float) -> Self {
        Self { zero: quote!(<#ty>::ZERO), ty, bytes: floats * Self::plain(float).bytes }
    }

    /// Declares `scratch` on the stack, if any is needed.
    pub fn on_stack(&self, length: usize) -> Option<TokenStream> {
        let Self { ty, zero, .. } = self;
        let count = index(length);
        (length > 0).then(|| quote!(let scratch: &mut [#ty; #count] = &mut [#zero; #count];))
    }
}

/// Statements that usually return, so that the body and its memory are seldom needed.
pub struct FirstTry {
    /// The statements, which may use a `scratch` array apart from the body's.
    pub statements: TokenStream,
    pub element: Element,
    pub scratch: usize,
}

/// A public generated function.
pub struct Routine {
    pub name: &'static str,
    pub docs: Vec<String>,
    /// The name and the type of each argument.
    pub inputs: Vec<(&'static str, TokenStream)>,
    pub output: TokenStream,
    /// The body, which may use the array `scratch`.
    pub body: TokenStream,
    /// The element type of `scratch`.
    pub element: Element,
    /// The length of `scratch`.
    pub scratch: usize,
    pub is_const: bool,
    pub first_try: Option<FirstTry>,
}

impl Routine {
    /// A function of the parameters alone, on plain floats. The rest is yet to be filled in.
    pub fn new(name: &'static str, output: TokenStream, float: Float) -> Self {
        Self {
            name,
            docs: Vec::new(),
            inputs: vec![("p", quote!(&Params))],
            output,
            body: TokenStream::new(),
            element: Element::plain(float),
            scratch: 0,
            is_const: false,
            first_try: None,
        }
    }

    /// The function's definition. If its memory is large, or `Extra::Scratch` is asked for, there
    /// is also a `<name>_with` that borrows the memory, and a type for that memory.
    pub fn items(self, extras: &[Extra]) -> TokenStream {
        let Self {
            name,
            inputs,
            output,
            body,
            element,
            scratch,
            docs: mut paragraphs,
            is_const,
            first_try,
        } = self;
        let function = format_ident!("{name}");
        let (names, types): (Vec<_>, Vec<_>) =
            inputs.iter().map(|(name, ty)| (format_ident!("{name}"), ty)).unzip();
        let output = (!output.is_empty()).then(|| quote!(-> #output));
        let constness = is_const.then(|| quote!(const));
        // Inlined, its memory would stay in the frame of its caller, beside that of the next call.
        let first_bytes = first_try.as_ref().map(|first| first.scratch * first.element.bytes);
        let inline = if first_bytes.unwrap_or(scratch * element.bytes) > MAX_INLINED_BYTES {
            quote!(#[inline(never)])
        } else {
            quote!(#[inline])
        };
        let bytes = scratch * element.bytes + first_bytes.unwrap_or(0);
        let on_stack = |body: TokenStream| match &first_try {
            Some(FirstTry { statements, element, scratch }) => {
                let stack = element.on_stack(*scratch);
                quote!(#stack #statements runtime::real::seldom(|| { #body }))
            }
            None => body,
        };
        if bytes <= MAX_STACK_BYTES && !extras.contains(&Extra::Scratch) {
            let docs = docs(&paragraphs);
            let stack = element.on_stack(scratch);
            let body = on_stack(quote!(#stack #body));
            return quote! {
                #docs
                #inline
                pub #constness fn #function(#(#names: #types),*) #output { #body }
            };
        }
        let camel: String =
            name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect();
        let memory = format_ident!("{camel}Scratch");
        let borrowing = format_ident!("{name}_with");
        paragraphs.push(format!(
            "It takes {bytes} bytes of stack. [`{borrowing}`] borrows them instead."
        ));
        let function_docs = docs(&paragraphs);
        let memory_docs = docs(&[format!("The {bytes} bytes that [`{borrowing}`] works in.")]);
        let borrowing_docs = docs(&[format!("[`{name}`], in memory of the caller's.")]);
        let forwarding_body = on_stack(quote!(#borrowing(#(#names,)* &mut #memory::new())));
        let first = first_try.iter().map(|first| &first.statements);
        let arrays = [(&element, scratch)]
            .into_iter()
            .chain(first_try.iter().map(|first| (&first.element, first.scratch)));
        let (arrays, zeros): (Vec<_>, Vec<_>) = arrays
            .map(|(Element { ty, zero, .. }, length)| {
                let count = index(length);
                (quote!([#ty; #count]), quote!([#zero; #count]))
            })
            .unzip();
        quote! {
            #function_docs
            #inline
            pub #constness fn #function(#(#names: #types),*) #output { #forwarding_body }

            #borrowing_docs
            #[inline]
            pub #constness fn #borrowing(#(#names: #types,)* scratch: &mut #memory) #output {
                #({ let scratch = &mut scratch.1; #first })*
                let scratch = &mut scratch.0;
                #body
            }

            #memory_docs
            #[derive(Clone, Debug)]
            pub struct #memory(#(#arrays),*);

            impl #memory {
                /// Fresh memory. It can be used again and again.
                #[inline]
                pub const fn new() -> Self {
                    Self(#(#zeros),*)
                }
            }

            impl Default for #memory {
                #[inline]
                fn default() -> Self {
                    Self::new()
                }
            }
        }
    }
}
