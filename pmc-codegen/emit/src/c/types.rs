//! The types of the header: structs that mirror those of the model, and names for its numbers.

use quote::{format_ident, quote};
use syn::Item;

use super::Writer;
use crate::lower::index;
use crate::{interface, names};

/// The keywords of C and C++ that Rust does not have, and macros of the headers that are included.
const KEYWORDS: &str = "alignas alignof and asm auto bitand bitor bool case catch char class compl concept constexpr default \
    delete double explicit export float friend goto inline int long mutable namespace new noexcept not nullptr operator or \
    private protected public register requires restrict short signed sizeof switch template this throw typedef typeid \
    typename union unsigned using void volatile xor NULL unused linux unix i386 and_eq or_eq xor_eq not_eq co_await \
    co_return co_yield const_cast dynamic_cast reinterpret_cast static_cast consteval constinit decltype static_assert \
    thread_local typeof_unqual";

/// Whether C keeps a name for itself, or the headers that are included may define it.
fn is_reserved(name: &str) -> bool {
    const LIMITED: [&str; 7] =
        ["INT", "UINT", "SIZE_", "PTRDIFF_", "SIG_ATOMIC_", "WCHAR_", "WINT_"];
    const TYPES: [&str; 8] =
        ["int", "uint", "size_", "ptrdiff_", "wchar_", "char", "max_align_", "nullptr_"];
    let is_like = |starts: &[&str], ends: &[&str]| {
        starts.iter().any(|start| name.starts_with(start))
            && ends.iter().any(|end| name.ends_with(end))
    };
    let is_internal = |rest: &str| rest.starts_with(|c: char| c == '_' || c.is_ascii_uppercase());
    is_like(&LIMITED, &["_MIN", "_MAX", "_WIDTH", "_C"])
        || is_like(&TYPES, &["_t"])
        || name.strip_prefix('_').is_some_and(is_internal)
}

impl Writer<'_> {
    /// Writes the types and their status codes. `sizes` are enough bytes for a `Monitor` and for a
    /// `Policy`.
    pub(super) fn types(&mut self, sizes: [usize; 2]) {
        for name in ["Params", "Setting", "State", "Given"] {
            self.mirror(name);
        }
        for (name, bytes) in ["Monitor", "Policy"].into_iter().zip(sizes) {
            self.opaque(name, bytes.div_ceil(8));
        }
        for name in ["Event", "Action"] {
            self.numbered(name);
        }
        let codes = [
            ("Verdict", quote!(Self::Holds => HOLDS, Self::Violated => VIOLATED, _ => UNDECIDED)),
            ("Evidence", quote!(Self::Holds => HOLDS, Self::Violated => VIOLATED, _ => UNDECIDED)),
            ("ParamError", quote!(Self { .. } => INVALID)),
            ("StateError", quote!(Self::Unreachable => UNREACHABLE, _ => INVALID)),
            ("NoSetting", quote!(Self::NoneIsSafe => NONE, _ => INVALID)),
            (
                "MonitorError",
                quote!(Self::Damaged => DAMAGED, Self::Version => VERSION, Self::OtherModel => OTHER_MODEL, _ => INVALID),
            ),
            ("Action", quote!(action => action as i32)),
        ];
        for (name, arms) in codes {
            if name == "Verdict" || self.has(if name == "MonitorError" { "Monitor" } else { name })
            {
                let name = format_ident!("{name}");
                self.rust.extend(quote!(impl Code for model::#name { fn code(self) -> i32 { match self { #arms } } }));
            }
        }
    }

    /// Writes a `repr(C)` copy of a generated struct, with conversions both ways, if the struct
    /// exists.
    fn mirror(&mut self, name: &str) {
        let Some(fields) = interface::fields(self.items, name) else { return };
        let in_rust: Vec<_> = fields.iter().map(|field| field.0.to_string()).collect();
        let reserved =
            in_rust.iter().filter(|name| is_reserved(name)).cloned().collect::<Vec<_>>().join(" ");
        let guard = format!("{}_H", self.prefix.to_uppercase());
        let in_c = names::unique(&in_rust, &format!("{KEYWORDS} {guard} {reserved}"));
        let member =
            |(name, field): (_, &(_, String))| format!("    {} {name};\n", self.spell(&field.1).1);
        // C has no empty struct.
        let (members, filler) = match in_c.iter().zip(&fields).map(member).collect::<String>() {
            none if none.is_empty() => ("    uint8_t unused;\n".to_owned(), Some(quote!(unused:))),
            members => (members, None),
        };
        self.header += &format!("\ntypedef struct {{\n{members}}} {};\n", self.spell(name).1);
        let (names, types): (Vec<_>, Vec<_>) =
            fields.iter().map(|(name, ty)| (name, format_ident!("{ty}"))).unzip();
        let name = format_ident!("{name}");
        let declared = filler.iter();
        let given = filler.iter();
        self.rust.extend(quote! {
            #[repr(C)]
            pub struct #name { #(#names: #types,)* #(#declared MaybeUninit<u8>)* }

            impl From<&#name> for model::#name {
                fn from(own: &#name) -> Self { Self { #(#names: own.#names),* } }
            }

            impl From<model::#name> for #name {
                fn from(own: model::#name) -> Self { Self { #(#names: own.#names,)* #(#given MaybeUninit::new(0))* } }
            }
        });
    }

    /// Declares a type as an array of 64-bit words, for which C provides memory without looking
    /// inside.
    fn opaque(&mut self, name: &str, words: usize) {
        if self.has(name) {
            let (rust, c) = self.spell(name);
            self.comment("It can be copied. Only a function of this library can fill it in.");
            self.header += &format!("typedef struct {{\n    uint64_t opaque[{words}];\n}} {c};\n");
            let words = index(words);
            self.rust.extend(quote! {
                const _: () = assert!(size_of::<#rust>() <= size_of::<[u64; #words]>() && align_of::<#rust>() <= align_of::<u64>());
            });
        }
    }

    /// Declares the variants of a generated enum as constants in C, numbered in their order.
    fn numbered(&mut self, name: &str) {
        let variants_of = |item: &'_ Item| match item {
            Item::Enum(definition) if definition.ident == name => Some(
                definition
                    .variants
                    .iter()
                    .map(|variant| variant.ident.to_string())
                    .collect::<Vec<_>>(),
            ),
            _ => None,
        };
        let Some(variants) = self.items.iter().find_map(variants_of).filter(|all| !all.is_empty())
        else {
            return;
        };
        let constant_name = |variant: &String| {
            let gap = |(at, letter): (usize, char)| {
                format!("{}{letter}", if at > 0 && letter.is_uppercase() { "_" } else { "" })
            };
            format!(
                "{}_{name}_{}",
                self.prefix,
                variant.char_indices().map(gap).collect::<String>()
            )
            .to_uppercase()
        };
        let names = names::unique(&variants.iter().map(constant_name).collect::<Vec<_>>(), "");
        let lines: Vec<String> = names.iter().map(|name| format!("    {name}")).collect();
        self.header += &format!("\nenum {{\n{}\n}};\n", lines.join(",\n"));
    }
}
