//! How long work tells a front end where it is, and learns that nobody waits for it any more.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Result, Span};
use crate::method::{Method, Selection};

#[derive(Clone, Copy, Debug)]
pub enum Stage<'a> {
    /// A search for states starts: for all of them up to a limit, or for those that the probability reaches.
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
    /// A search over the ranges has enclosed so many boxes, with this share of its budget.
    Bounding {
        boxes: u64,
        share: f64,
    },
}

#[derive(Clone, Default)]
pub struct Progress(Option<Arc<Watch>>);

type Watch = dyn Fn(Stage) -> ControlFlow<()> + Send + Sync;

impl Progress {
    /// If `watch` breaks, the work soon ends with an error.
    pub fn new(watch: impl Fn(Stage) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(watch)))
    }

    pub fn report(&self, stage: Stage, span: Span) -> Result<()> {
        if self.goes_on(stage) { Ok(()) } else { Err(Self::called_off(span)) }
    }

    pub fn goes_on(&self, stage: Stage) -> bool {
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
