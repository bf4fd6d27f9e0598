//! The entry points of a static library, and their declarations in C. Start at `Code::for_c`.
//!
//! Both come from one list, which is read from the generated items, so they cannot disagree. A
//! pointer arrives as an optional reference, and only a buffer of bytes needs `unsafe`.

mod functions;
mod monitor;
mod types;

use pmc_templates::library::Library;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Ident, Item};

use super::{Code, interface, layout};
use crate::Refusal;
use crate::lower::real;

/// One argument, in both languages.
struct Argument {
    name: Ident,
    /// The type in Rust.
    rust: TokenStream,
    /// The declaration in C, with the name.
    c: String,
}

/// What an entry point returns.
#[derive(Clone, Copy)]
enum Returns {
    Real,
    Bool,
    Code,
}

/// Accumulates the entry points in `rust` and their declarations in `header`.
struct Writer<'a> {
    prefix: String,
    items: &'a [Item],
    real: Ident,
    rust: TokenStream,
    header: String,
}

impl Code {
    /// The entry points and declarations for C. Every symbol starts with the name of the package.
    pub fn for_c(&self, package: &str) -> Result<Library, Refusal> {
        let items = &interface::items(&self.items)?;
        let prefix = package.replace('-', "_");
        let writer = &mut Writer {
            prefix,
            items,
            real: real(self.float),
            rust: quote!(),
            header: String::new(),
        };
        writer.types([self.sizes.monitor, self.sizes.policy]);
        writer.shared_functions();
        for usage in &self.properties {
            writer.property(usage)?;
        }
        writer.monitor(self.sizes.saved);
        Ok(Library {
            prefix: writer.prefix.clone(),
            declarations: writer.header.clone(),
            entry_points: layout::formatted(&writer.rust)?,
        })
    }
}

impl Writer<'_> {
    /// Whether the generated module has a type of this name.
    fn has(&self, name: &str) -> bool {
        self.items
            .iter()
            .any(|item| interface::subject(item).is_some_and(|defined| defined == name))
    }

    fn comment(&mut self, text: &str) {
        // The text must neither end the comment nor start a trigraph.
        self.header += &format!(
            "\n/* {} */\n",
            text.replace("*/", "* /").replace("/*", "/ *").replace("??", "? ?")
        );
    }

    /// The names of a type in Rust and in C. `Monitor` and `Policy` are the model's own types, and
    /// the other structs are `repr(C)` mirrors.
    fn spell(&self, ty: &str) -> (TokenStream, String) {
        let name = format_ident!("{ty}");
        let c = match ty {
            "f32" => "float".into(),
            "f64" => "double".into(),
            "bool" => "bool".into(),
            "usize" => "size_t".into(),
            "i32" | "i64" => format!("int{}_t", &ty[1..]),
            "u8" | "u32" | "u64" => format!("uint{}_t", &ty[1..]),
            _ => format!("{}_{}", self.prefix, ty.to_lowercase()),
        };
        (if matches!(ty, "Monitor" | "Policy") { quote!(model::#name) } else { quote!(#name) }, c)
    }

    /// Declares an argument. `ty` is the name of a type, passed by value or prefixed with `&`,
    /// `&mut` or `out ` (for memory that may be uninitialised). The special type `pair` is an
    /// output of two floats.
    fn argument(&self, name: &str, ty: &str) -> Argument {
        let (mode, ty) = ["&mut", "&", "out "]
            .into_iter()
            .find_map(|mode| Some((mode, ty.strip_prefix(mode)?)))
            .unwrap_or(("", ty));
        let (rust, c) = self.spell(&if ty == "pair" { self.real.to_string() } else { ty.into() });
        let (rust, c) = match (mode, ty) {
            (_, "pair") => (quote!(Option<&mut MaybeUninit<[#rust; 2]>>), format!("{c} {name}[2]")),
            ("&", _) => (quote!(Option<&#rust>), format!("const {c} *{name}")),
            ("&mut", _) => (quote!(Option<&mut #rust>), format!("{c} *{name}")),
            ("out ", _) => (quote!(Option<&mut MaybeUninit<#rust>>), format!("{c} *{name}")),
            _ => (rust, format!("{c} {name}")),
        };
        Argument { name: format_ident!("{name}"), rust, c }
    }

    /// Writes one entry point and its declaration. It returns early if a reference is null, so
    /// `body` sees plain references. `body` must test a raw pointer itself.
    fn entry(&mut self, name: &str, arguments: &[Argument], returns: Returns, body: &TokenStream) {
        let real = &self.real;
        let ((output, c), if_null) = match returns {
            Returns::Real => (self.spell(&real.to_string()), quote!(#real::NAN)),
            Returns::Bool => (self.spell("bool"), quote!(false)),
            Returns::Code => (self.spell("i32"), quote!(NULL)),
        };
        let is_raw = |argument: &Argument| interface::spelling(&argument.rust).starts_with('*');
        let is_pointer =
            |argument: &&Argument| interface::spelling(&argument.rust).starts_with("Option");
        let pointers = arguments.iter().filter(is_pointer).map(|argument| &argument.name);
        let names = arguments.iter().map(|argument| &argument.name);
        let types = arguments.iter().map(|argument| &argument.rust);
        let contract = arguments.iter().any(is_raw).then(|| quote!(unsafe));
        let safety = contract.iter().map(|_| quote!(#[doc = " # Safety"] #[doc = " `bytes` is null, or points to `length` bytes."]));
        let symbol = format_ident!("{}_{name}", self.prefix);
        self.rust.extend(quote! {
            #(#safety)*
            #[unsafe(no_mangle)]
            pub #contract extern "C" fn #symbol(#(#names: #types),*) -> #output {
                #(let Some(#pointers) = #pointers else { return #if_null };)*
                #body
            }
        });
        let declared: Vec<&str> = arguments.iter().map(|argument| argument.c.as_str()).collect();
        self.header += &format!("{c} {symbol}({});\n", declared.join(", "));
    }
}
