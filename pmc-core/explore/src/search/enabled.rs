//! Finds the enabled commands of a group without trying every guard.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use pmc_base::diagnostic::Result;
use pmc_model::{Command, Group};

use super::conjuncts::{Conjunct, Conjuncts};

/// Below this many commands, trying each is as quick as a look-up.
const MIN_SWITCH_COMMANDS: usize = 6;
/// A table of cases may have this many gaps for each case.
const MAX_GAPS_PER_CASE: u64 = 16;

/// A decision tree over guards such as `s=3 & ...`.
pub enum Dispatch<'a> {
    /// A leaf, whose guards are tested one by one.
    Try(Vec<Guard<'a>>),
    /// `cases[i]` has the guards that require `variable = first + i`, and `others` those that do
    /// not fix the variable.
    Switch { variable: usize, first: i64, cases: Vec<Dispatch<'a>>, others: Box<Dispatch<'a>> },
}

/// What is left to test of a command's guard.
pub struct Guard<'a> {
    command: &'a Command,
    /// The conjuncts that compare a variable with a constant, which most do.
    ranges: Vec<(usize, RangeInclusive<i64>)>,
    rest: Vec<Conjunct<'a>>,
}

impl<'a> Guard<'a> {
    fn new(command: &'a Command, conjuncts: &mut Conjuncts) -> Self {
        let mut ranges = Vec::new();
        let mut rest = Vec::new();
        for conjunct in command.guard.conjuncts() {
            match conjunct.as_range() {
                Some(range) => ranges.push(range),
                None => rest.push(conjuncts.add(conjunct)),
            }
        }
        Self { command, ranges, rest }
    }

    /// Each variable that the guard fixes to one value, with that value and the index of the test
    /// in `ranges`.
    fn pins(&self) -> impl Iterator<Item = (usize, i64, usize)> {
        let pins =
            self.ranges.iter().enumerate().filter(|(_, (_, range))| range.start() == range.end());
        pins.map(|(place, (variable, range))| (*variable, *range.start(), place))
    }

    #[inline]
    fn holds(&self, state: &[i64], conjuncts: &mut Conjuncts, effort: &mut u64) -> Result<bool> {
        *effort += 1;
        if !self.ranges.iter().all(|(variable, range)| range.contains(&state[*variable])) {
            return Ok(false);
        }
        *effort += (self.ranges.len() + self.rest.len()) as u64;
        self.rest.iter().try_fold(true, |holds, &conjunct| {
            Ok(holds && conjuncts.holds(conjunct, state, effort)?)
        })
    }
}

impl<'a> Dispatch<'a> {
    pub fn new(group: &'a Group, conjuncts: &mut Conjuncts) -> Self {
        Self::from_guards(
            group.commands.iter().map(|command| Guard::new(command, conjuncts)).collect(),
        )
    }

    /// Switches on the variable that most guards fix, if its values are dense enough for a table.
    fn from_guards(guards: Vec<Guard<'a>>) -> Self {
        let mut pinned = BTreeMap::<usize, Vec<i64>>::new();
        for (variable, value, _) in guards.iter().flat_map(Guard::pins) {
            pinned.entry(variable).or_default().push(value);
        }
        let table = |(variable, values): (usize, Vec<i64>)| {
            let first = *values.iter().min()?;
            let last = *values.iter().max()?;
            let is_dense = last.abs_diff(first) <= MAX_GAPS_PER_CASE * values.len() as u64;
            (is_dense && values.len() > 2 && guards.len() >= MIN_SWITCH_COMMANDS).then_some((
                values.len(),
                variable,
                first,
                last,
            ))
        };
        let Some((_, variable, first, last)) = pinned.into_iter().filter_map(table).max() else {
            return Self::Try(guards);
        };
        let mut cases: Vec<_> = (first..=last).map(|_| Vec::new()).collect();
        let mut others = Vec::new();
        for mut guard in guards {
            let pin = guard.pins().find(|pin| pin.0 == variable);
            match pin {
                Some((_, value, place)) => {
                    guard.ranges.remove(place);
                    cases[value.abs_diff(first) as usize].push(guard);
                }
                None => others.push(guard),
            }
        }
        Self::Switch {
            variable,
            first,
            cases: cases.into_iter().map(Self::from_guards).collect(),
            others: Box::new(Self::from_guards(others)),
        }
    }

    /// Appends the commands whose guards hold in `state` to `enabled`.
    pub fn collect(
        &self,
        state: &[i64],
        conjuncts: &mut Conjuncts,
        enabled: &mut Vec<&'a Command>,
        effort: &mut u64,
    ) -> Result<()> {
        match self {
            Self::Try(guards) => {
                for guard in guards {
                    if guard.holds(state, conjuncts, effort)? {
                        enabled.push(guard.command);
                    }
                }
                Ok(())
            }
            Self::Switch { variable, first, cases, others } => {
                let place = state[*variable]
                    .checked_sub(*first)
                    .and_then(|place| usize::try_from(place).ok());
                if let Some(case) = place.and_then(|place| cases.get(place)) {
                    case.collect(state, conjuncts, enabled, effort)?;
                }
                others.collect(state, conjuncts, enabled, effort)
            }
        }
    }
}
