//! Why there is no code, where no place in the input is at fault.

use std::fmt::Display;

/// An error of the generator, which has no span in the input.
#[derive(Debug)]
pub struct Refusal {
    pub title: String,
    pub help: String,
}

impl Refusal {
    pub fn new(title: impl Into<String>, help: impl Into<String>) -> Self {
        Self { title: title.into(), help: help.into() }
    }

    pub fn bug(task: &str, cause: impl Display) -> Self {
        Self::new(format!("{task}: {cause}"), "please report this as a bug")
    }
}
