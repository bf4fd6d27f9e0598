//! A plan for each combination of settings: the integer and Boolean constants that are chosen at
//! run time.
//!
//! A setting can change the state space, so each combination, or case, is solved on its own. A
//! setting that is only a step bound becomes the count of a loop instead, and adds no plan.

use pmc_base::diagnostic::Diagnostic;

use super::{Plan, Setting};

#[derive(Debug, Default)]
pub struct Family {
    pub settings: Vec<Setting>,
    /// The plans after the first. The last setting changes fastest.
    pub others: Vec<Plan>,
}

impl Family {
    /// How many plans there are.
    pub fn cases(&self) -> usize {
        self.listed().fold(1, |cases: usize, setting| cases.saturating_mul(setting.count))
    }

    /// The settings that choose among the plans.
    pub fn listed(&self) -> impl DoubleEndedIterator<Item = &Setting> {
        self.settings.iter().filter(|setting| !setting.is_loop)
    }

    /// The value of each listed setting in plan number `case`.
    pub fn values(&self, mut case: usize) -> Vec<(&Setting, i64)> {
        let mut values = Vec::new();
        for setting in self.listed().rev() {
            values.insert(0, (setting, setting.value(case % setting.count)));
            case /= setting.count;
        }
        values
    }

    /// The settings of plan number `case` as text, such as `MAX = 3, reset = true`.
    pub fn describe(&self, case: usize) -> String {
        let text = |(setting, value): (&Setting, i64)| {
            if setting.is_bool {
                format!("{} = {}", setting.name, value == 1)
            } else {
                format!("{} = {value}", setting.name)
            }
        };
        self.values(case).into_iter().map(text).collect::<Vec<_>>().join(", ")
    }

    /// Appends the settings of `case` to a diagnostic's message, if there is more than one case.
    pub fn blame(&self, case: usize, mut diagnostic: Box<Diagnostic>) -> Box<Diagnostic> {
        if self.cases() > 1 {
            diagnostic.message += &format!(", with {}", self.describe(case));
        }
        diagnostic
    }
}
