//! How long work tells a front end where it is, and learns that nobody waits for it any more.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Span};

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Exploring { states: u32 },
    Solving { done: usize, properties: usize },
}

#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(Stage) -> ControlFlow<()> + Send + Sync>>);

impl Progress {
    /// If `watch` breaks, the work soon ends with an error.
    pub fn new(watch: impl Fn(Stage) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    pub(crate) fn report(&self, stage: Stage, span: Span) -> Result<()> {
        match self.0.as_ref().is_some_and(|watch| watch(stage).is_break()) {
            true => Err(Diagnostic::new(span, "the work was called off")),
            false => Ok(()),
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
