//! Solves each combination of the integers and Booleans that take several values.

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

/// Every whole number up to this is an `f32`.
const MAX_LOOP: i64 = 1 << 24;

/// The first plan, which has the warnings of all, and the rest. All have the same parameters,
/// events and actions.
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

fn case_of(family: &Family, request: &Request, case: usize) -> Request {
    let values =
        family.values(case).into_iter().map(|(setting, value)| (setting, Choice::Value(value)));
    let loops = family
        .settings
        .iter()
        .filter(|setting| setting.is_loop)
        .map(|setting| (setting, Choice::Steps([setting.first, setting.last()])));
    let mut request = request.clone();
    request.choices = values
        .chain(loops)
        .map(|(setting, choice)| (setting.name.clone(), choice))
        .collect::<Vec<_>>();
    request
}

/// The front end refuses an open bound wherever it is more than the count of a loop.
fn try_as_loop(family: &mut Family, request: &Request, place: usize) {
    let setting = &mut family.settings[place];
    setting.is_loop = !setting.is_bool && setting.first >= 0 && setting.last() <= MAX_LOOP;
    setting.is_loop &= !request.options.lists_step_bounds;
    // A policy has a count of its own.
    let wants_policy = request.options.by_state || request.options.policies;
    let fits = with_model(&case_of(family, request, 0), |model, _| {
        Ok(!(wants_policy && model.kind.has_choices()))
    });
    family.settings[place].is_loop &= fits.unwrap_or(false);
}
