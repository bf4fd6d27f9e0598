//! The templates of pmc. This crate is an implementation detail of `pmc-codegen` and the `pmc` command.
//!
//! ```
//! use pmc_templates::package::Crate;
//!
//! let package = Crate { name: "checks".into(), model: "`link.pm`".into(), params: vec![], properties: vec![] };
//! let (path, text) = &package.files().unwrap()[0];
//! assert!(*path == "Cargo.toml" && text.contains(r#"name = "checks""#));
//! ```

#![doc(hidden)]

pub mod package;
pub mod report;
