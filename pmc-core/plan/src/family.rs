//! A plan for each combination of the integers and Booleans that take several values.
//!
//! They can decide the states, so each combination is solved on its own. One that is only a step bound
//! is the count of a loop instead, and adds no plan.

use pmc_base::diagnostic::Diagnostic;

use super::{Knob, Plan};

#[derive(Debug, Default)]
pub struct Family {
    pub knobs: Vec<Knob>,
    /// The plans after the first. The last knob changes fastest.
    pub others: Vec<Plan>,
}

impl Family {
    /// How many plans there are.
    pub fn cases(&self) -> usize {
        self.listed().fold(1, |cases: usize, knob| cases.saturating_mul(knob.count))
    }

    /// The knobs that choose among the plans.
    pub fn listed(&self) -> impl DoubleEndedIterator<Item = &Knob> {
        self.knobs.iter().filter(|knob| !knob.is_loop)
    }

    /// The values of those in one plan.
    pub fn values(&self, mut case: usize) -> Vec<(&Knob, i64)> {
        let mut values = Vec::new();
        for knob in self.listed().rev() {
            values.insert(0, (knob, knob.value(case % knob.count)));
            case /= knob.count;
        }
        values
    }

    /// As in `MAX = 3, reset = true`.
    pub fn describe(&self, case: usize) -> String {
        let text = |(knob, value): (&Knob, i64)| match knob.is_bool {
            true => format!("{} = {}", knob.name, value == 1),
            false => format!("{} = {value}", knob.name),
        };
        self.values(case).into_iter().map(text).collect::<Vec<_>>().join(", ")
    }

    /// Says in which case something was found.
    pub fn blame(&self, case: usize, mut diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        if self.cases() > 1 {
            diagnostic.message += &format!(", with {}", self.describe(case));
        }
        diagnostic
    }
}
