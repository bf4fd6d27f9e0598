//! A plan for each combination of the integers and Booleans that take several values.
//!
//! They can decide the states, so each combination is solved on its own. One that is only a step bound
//! is the count of a loop instead, and adds no plan.

use std::collections::BTreeSet;

use super::common::{share_actions, shared_events};
use super::driver::{on_deep_stack, plan, with_model};
use super::{Knob, Plan};
use crate::diagnostic::{Diagnostic, Result};
use crate::help::Flag;
use crate::progress::Progress;
use crate::request::{Choice, Request, Role};
use crate::{help, input};

/// Every whole number up to this is an `f32`.
const MAX_LOOP: i64 = 1 << 24;

#[derive(Debug, Default)]
pub struct Family {
    pub knobs: Vec<Knob>,
    /// The plans after the first. The last knob changes fastest.
    pub others: Vec<Plan>,
}

impl Family {
    /// The first plan, which has the warnings of all, and the rest. All have the same parameters,
    /// events and actions.
    pub fn solve(request: &Request, progress: &Progress) -> Result<(Plan, Self)> {
        if [Role::Settings, Role::Axes]
            .iter()
            .all(|&role| request.sources_of(role).next().is_none())
        {
            return Ok((plan(request, progress)?, Self::default()));
        }
        let mut family =
            Self { knobs: on_deep_stack(request, || input::knobs(request))?, others: Vec::new() };
        (0..family.knobs.len()).for_each(|knob| family.try_as_loop(request, knob));
        let (cases, limit) = (family.cases(), request.options.limits.settings);
        if let Some(knob) = family.knobs.last().filter(|_| cases > limit as usize) {
            let message = format!(
                "these have {cases} combinations to solve, which is more than the limit of {limit}"
            );
            return Err(Diagnostic::new(knob.span, message)
                .help(help!["narrow them, or raise the limit with ", Flag::MaxSettings]));
        }
        let solve = |case: usize| {
            plan(&family.request(request, case), progress)
                .map_err(|error| family.blame(case, error))
        };
        let mut plans: Vec<Plan> = (0..cases).map(solve).collect::<Result<_>>()?;
        share_actions(&mut plans);
        let events = shared_events(&family, &plans)?;
        let (mut warnings, mut seen) = (Vec::new(), BTreeSet::new());
        for (case, plan) in plans.iter_mut().enumerate() {
            plan.distributions.clone_from(&events);
            // One that differs only by the state that it shows would come for every case.
            let is_new = |own: &Diagnostic| {
                seen.insert((own.span.source, own.span.start, format!("{:?}", own.help)))
            };
            warnings.extend(
                plan.warnings.drain(..).filter(is_new).map(|own| *family.blame(case, own.into())),
            );
        }
        family.others = plans.split_off(1);
        Ok((Plan { warnings, ..plans.swap_remove(0) }, family))
    }

    /// How many plans there are.
    pub fn cases(&self) -> usize {
        self.listed().fold(1, |cases: usize, knob| cases.saturating_mul(knob.count))
    }

    /// The knobs that choose among the plans.
    pub fn listed(&self) -> impl DoubleEndedIterator<Item = &Knob> {
        self.knobs.iter().filter(|knob| !knob.is_loop)
    }

    /// The values of those in one plan.
    fn values(&self, mut case: usize) -> Vec<(&Knob, i64)> {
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

    fn request(&self, request: &Request, case: usize) -> Request {
        let values =
            self.values(case).into_iter().map(|(knob, value)| (knob, Choice::Value(value)));
        let loops = self
            .knobs
            .iter()
            .filter(|knob| knob.is_loop)
            .map(|knob| (knob, Choice::Steps([knob.first, knob.last()])));
        let mut request = request.clone();
        request.choices =
            values.chain(loops).map(|(knob, choice)| (knob.name.clone(), choice)).collect();
        request
    }

    /// The front end refuses an open bound wherever it is more than the count of a loop.
    fn try_as_loop(&mut self, request: &Request, place: usize) {
        let knob = &mut self.knobs[place];
        knob.is_loop = !knob.is_bool && knob.first >= 0 && knob.last() <= MAX_LOOP;
        knob.is_loop &= !request.options.lists_step_bounds;
        // A policy has a count of its own.
        let wants_policy = request.options.by_state || request.options.policies;
        let fits = with_model(&self.request(request, 0), |model, _| {
            Ok(!(wants_policy && model.kind.has_choices()))
        });
        self.knobs[place].is_loop &= fits.unwrap_or(false);
    }
}
