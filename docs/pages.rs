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
    examples = "examples.md",
    usage = "usage.md",
    jani = "jani.md",
    generated = "generated.md",
    decisions = "decisions.md"
}
