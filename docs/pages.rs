//! Each Rust block of these pages is a documentation test.

#![cfg(doctest)]

macro_rules! pages {
    ($($name:ident = $file:literal),*) => {
        $(#[doc = include_str!($file)] mod $name {})*
    };
}

pages! {
    readme = "../README.md",
    codegen = "../pmc-codegen/README.md",
    macros = "../pmc-macros/README.md",
    tutorial = "tutorial.md",
    usage = "usage.md",
    settings = "settings.md",
    decisions = "decisions.md",
    proofs = "proofs.md",
    automata = "automata.md"
}
