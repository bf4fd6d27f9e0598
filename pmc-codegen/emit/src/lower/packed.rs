//! Long tables as byte strings. rustc is slow on an array of many literals, and quick on a string.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::term::{index, unsigned};

/// Up to so many numbers are written out, for whoever reads the code.
const MAX_WRITTEN: usize = 4_000;

/// A constant array whose elements have the narrowest type that holds `largest`. Its entries are
/// single numbers if `N` is 1, and arrays of `N` numbers otherwise.
pub fn array<const N: usize>(entries: &[[u32; N]], largest: u32) -> TokenStream {
    let grouped = |numbers: [TokenStream; N]| {
        if N == 1 { quote!(#(#numbers)*) } else { quote!([#(#numbers),*]) }
    };
    if entries.len() * N <= MAX_WRITTEN {
        let entries = entries
            .iter()
            .map(|entry| grouped(entry.map(Literal::u32_unsuffixed).map(|number| quote!(#number))));
        return quote!([#(#entries),*]);
    }
    let width = [1, 2, 4]
        .into_iter()
        .find(|width| u64::from(largest) >> (8 * width) == 0)
        .expect("a `u32` has 4 bytes");
    let bytes: Vec<u8> = entries
        .as_flattened()
        .iter()
        .flat_map(|number| number.to_le_bytes().into_iter().take(width))
        .collect();
    let cell = unsigned(largest as usize);
    let count = index(entries.len());
    let bytes = byte_string(&bytes);
    let names: Vec<_> = (0..N * width).map(|byte| quote::format_ident!("b{byte}")).collect();
    let entry = grouped(std::array::from_fn(|number| {
        let byte_names = &names[number * width..][..width];
        quote!(#cell::from_le_bytes([#(#byte_names),*]))
    }));
    let zero = grouped([(); N].map(|()| quote!(0)));
    // The compiler runs this loop.
    quote! {
        const {
            let (mut bytes, mut table, mut place): (&[u8], _, _) = (#bytes, [#zero; #count], 0);
            while let [#(#names),*, ref rest @ ..] = *bytes {
                table[place] = #entry;
                (bytes, place) = (rest, place + 1);
            }
            table
        }
    }
}

/// A byte string literal, broken into lines of 32 bytes.
pub fn byte_string(bytes: &[u8]) -> TokenStream {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    let escaped = |&byte: &u8| {
        let (text, length) = match byte {
            0 => (['\\', '0', ' ', ' '], 2),
            _ if byte.is_ascii_alphabetic() => ([char::from(byte); 4], 1),
            _ => (['\\', 'x', digit(byte >> 4), digit(byte & 15)], 4),
        };
        text.into_iter().take(length)
    };
    let lines: String = bytes
        .chunks(32)
        .flat_map(|line| "\\\n".chars().chain(line.iter().flat_map(escaped)))
        .collect();
    crate::text::parse(&format!("b\"{lines}\""))
}
