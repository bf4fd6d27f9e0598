//! The templates of pmc. This crate is an implementation detail of `pmc-codegen` and the `pmc` command.
//!
//! ```
//! use pmc_templates::package::Crate;
//!
//! let (name, model) = ("checks".into(), "`link.pm`".into());
//! let package = Crate { name, model, params: vec![], properties: vec![], is_own_workspace: false };
//! let (path, text) = &package.files().unwrap()[0];
//! assert!(*path == "Cargo.toml" && text.contains(r#"name = "checks""#));
//! ```

#![doc(hidden)]

pub mod library;
pub mod package;
pub mod report;
