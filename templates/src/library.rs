//! The files of a static library for C, beside a standalone crate.

use askama::Template;

#[derive(Debug)]
pub struct Library {
    /// The start of every name, and the name of the library.
    pub prefix: String,
    /// The types and functions of the header, in C.
    pub declarations: String,
    /// The same in Rust.
    pub entry_points: String,
}

#[derive(Template)]
#[template(path = "library/Cargo.toml.txt")]
struct Manifest<'a> {
    library: &'a Library,
}

#[derive(Template)]
#[template(path = "library/header.h.txt")]
struct Header<'a> {
    library: &'a Library,
}

#[derive(Template)]
#[template(path = "library/lib.rs.txt")]
struct EntryPoints<'a> {
    library: &'a Library,
}

impl Library {
    /// The text of the manifest, of the header and of `src/lib.rs`.
    pub fn files(&self) -> askama::Result<[String; 3]> {
        Ok([
            Manifest { library: self }.render()? + "\n",
            Header { library: self }.render()? + "\n",
            EntryPoints { library: self }.render()?,
        ])
    }
}
