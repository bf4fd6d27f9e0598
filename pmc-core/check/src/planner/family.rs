//! Makes a plan for each combination of the settings: the integer and Boolean constants that take
//! several values.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::progress::Progress;
use pmc_base::request::{Choice, Request, Role};
use pmc_model::input;
use pmc_plan::common::{share_actions, shared_events};
use pmc_plan::{Family, Plan};
use rustc_hash::FxHashSet;

use super::driver::{on_deep_stack, plan, with_model};

/// The largest step bound that can stay open. Every integer up to it is exact in an `f32`.
const MAX_LOOP: i64 = 1 << 24;

/// Returns the plan of the first combination, which carries the warnings of all, and the family of
/// the other plans. All plans have the same parameters, events and actions.
pub fn family(request: &Request, progress: &Progress) -> Result<(Plan, Family)> {
    if [Role::Settings, Role::Axes].iter().all(|&role| request.sources_of(role).next().is_none()) {
        return Ok((plan(request, progress)?, Family::default()));
    }
    let mut family = Family {
        settings: on_deep_stack(request, || input::settings(request))?,
        others: Vec::new(),
    };
    for setting in 0..family.settings.len() {
        try_as_loop(&mut family, request, setting);
    }
    let cases = family.cases();
    let limit = request.options.limits.settings;
    if let Some(setting) = family.settings.last().filter(|_| cases > limit as usize) {
        let message = format!(
            "these have {cases} combinations to solve, which is more than the limit of {limit}"
        );
        return Err(Diagnostic::new(setting.span, message)
            .help(help!["narrow them, or raise the limit with ", Flag::MaxSettings]));
    }
    let solve = |case: usize| {
        plan(&case_of(&family, request, case), progress).map_err(|error| family.blame(case, error))
    };
    let mut plans: Vec<Plan> = (0..cases).map(solve).collect::<Result<Vec<_>>>()?;
    share_actions(&mut plans);
    let events = shared_events(&family, &plans)?;
    let mut warnings = Vec::new();
    let mut seen = FxHashSet::default();
    for (case, plan) in plans.iter_mut().enumerate() {
        plan.distributions.clone_from(&events);
        // Ignore the message: a warning that differs only in the state that it shows would repeat
        // for every case.
        let is_new = |warning: &Diagnostic| {
            seen.insert((warning.span.source, warning.span.start, format!("{:?}", warning.help)))
        };
        warnings.extend(
            plan.warnings
                .drain(..)
                .filter(is_new)
                .map(|warning| *family.blame(case, warning.into())),
        );
    }
    family.others = plans.split_off(1);
    Ok((Plan { warnings, ..plans.swap_remove(0) }, family))
}

/// The request for the combination of settings with the number `case`.
fn case_of(family: &Family, request: &Request, case: usize) -> Request {
    let values =
        family.values(case).into_iter().map(|(setting, value)| (setting, Choice::Value(value)));
    let loops = family
        .settings
        .iter()
        .filter(|setting| setting.is_loop)
        .map(|setting| (setting, Choice::Steps([setting.first, setting.last()])));
    let mut request = request.clone();
    request.choices =
        values.chain(loops).map(|(setting, choice)| (setting.name.clone(), choice)).collect();
    request
}

/// Marks the setting at index `place` as a loop count if it can stay open until run time, so that
/// it needs no plan for each value. The front end decides: it refuses an open setting that is used
/// as anything but a step bound.
fn try_as_loop(family: &mut Family, request: &Request, place: usize) {
    let setting = &mut family.settings[place];
    setting.is_loop = !setting.is_bool && setting.first >= 0 && setting.last() <= MAX_LOOP;
    setting.is_loop &= !request.options.lists_step_bounds;
    // A policy counts down its own steps, so its bound cannot stay open.
    let wants_policy = request.options.by_state || request.options.policies;
    let fits = with_model(&case_of(family, request, 0), |model, _| {
        Ok(!(wants_policy && model.kind.has_choices()))
    });
    family.settings[place].is_loop &= fits.unwrap_or(false);
}
