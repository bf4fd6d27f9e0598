//! The budget of a search. It counts operations, so the same input always gives the same result.

use std::cell::Cell;

use pmc_base::diagnostic::{Result, Span};
use pmc_base::progress::{Progress, Stage};

/// What an evaluation costs beyond its operations.
const OVERHEAD: u64 = 16;
/// Progress is reported after so much work.
const REPORT_EVERY: u64 = 1 << 16;

/// Counts the operations and the boxes of one search, and reports its progress.
pub struct Work<'a> {
    limit: u64,
    progress: &'a Progress,
    done: Cell<u64>,
    boxes: Cell<u64>,
    is_called_off: Cell<bool>,
}

impl<'a> Work<'a> {
    pub fn new(limit: u64, progress: &'a Progress) -> Self {
        Self {
            limit,
            progress,
            done: Cell::new(0),
            boxes: Cell::new(0),
            is_called_off: Cell::new(false),
        }
    }

    pub fn spend(&self, operations: u64) {
        let before =
            self.done.replace(self.done.get().saturating_add(operations).saturating_add(OVERHEAD));
        if before / REPORT_EVERY != self.done.get() / REPORT_EVERY {
            let share = (self.done.get() as f64 / self.limit as f64).min(1.0);
            if !self.progress.should_continue(Stage::Bounding { boxes: self.boxes(), share }) {
                self.is_called_off.set(true);
            }
        }
    }

    pub fn count_box(&self) {
        self.boxes.set(self.boxes() + 1);
    }

    pub fn boxes(&self) -> u64 {
        self.boxes.get()
    }

    pub fn done(&self) -> u64 {
        self.done.get()
    }

    pub fn limit(&self) -> u64 {
        self.limit
    }

    /// Whether the search must stop, because the budget is used up or the caller has called it off.
    pub fn is_spent(&self) -> bool {
        self.done() >= self.limit || self.is_called_off.get()
    }

    /// Passes on `result`, or gives an error if the search was called off.
    pub fn finish<T>(&self, result: T, span: Span) -> Result<T> {
        if self.is_called_off.get() { Err(Progress::called_off(span)) } else { Ok(result) }
    }
}
