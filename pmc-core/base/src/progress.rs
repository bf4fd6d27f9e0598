//! Lets long computations report their progress to a front end, and lets the front end cancel them.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::method::{Method, Selection};

/// What the engine is doing at the moment.
#[derive(Clone, Copy, Debug)]
pub enum Stage<'a> {
    /// A search for at most `limit` states starts: for all of them if `is_whole`, and otherwise for
    /// those of a truncated chain.
    Searching {
        is_whole: bool,
        limit: u32,
    },
    Exploring {
        states: u32,
    },
    Solving {
        done: usize,
        properties: usize,
    },
    /// Graph analysis and lumping start on a decision process.
    Reducing {
        states: usize,
        edges: usize,
    },
    /// A method starts on a system. `predicted` has the cost of each method that was weighed, in rough seconds.
    Chosen {
        selection: Selection,
        states: usize,
        entries: usize,
        predicted: &'a [(Method, f64)],
    },
    /// The method that started last has given no result.
    GivenUp {
        method: Method,
        reason: &'static str,
    },
    /// A long loop has done this share of its steps.
    Stepping {
        share: f64,
    },
    /// This share of the cells of a polynomial is done.
    Fitting {
        share: f64,
    },
    /// A search over the ranges has enclosed `boxes` boxes, using `share` of its budget.
    Bounding {
        boxes: u64,
        share: f64,
    },
}

/// A front end's callback for progress. The default ignores reports and never cancels.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Watch>>);

type Watch = dyn Fn(Stage) -> ControlFlow<()> + Send + Sync;

impl Progress {
    /// If `watch` breaks, the work soon ends with an error.
    pub fn new(watch: impl Fn(Stage) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    /// Reports a stage, and fails with an error at `span` if the front end cancels the work.
    pub fn report(&self, stage: Stage, span: Span) -> Result<()> {
        if self.should_continue(stage) { Ok(()) } else { Err(Self::called_off(span)) }
    }

    /// Reports a stage, and returns whether the work should continue.
    pub fn should_continue(&self, stage: Stage) -> bool {
        self.0.as_ref().is_none_or(|watch| watch(stage).is_continue())
    }

    pub fn called_off(span: Span) -> Box<Diagnostic> {
        Diagnostic::new(span, "the work was called off")
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
