//! `pmc optimise`.

use pmc_codegen::Error;
use pmc_codegen::internal::{Input, Job, Names, printable};
use pmc_core::diagnostic::Diagnostic;
use pmc_core::plan::{Answer, Plan};
use pmc_core::request::Role;
use pmc_prove::{self as prove, Goal, Optimum};
use serde_json::json;

use super::Output;
use super::search::{by_name, watched};
use crate::args::Optimise;
use crate::pictures::exact;
use crate::terminal;

pub fn run(Optimise { search, minimise, maximise, gap }: Optimise) -> Result<Output, Error> {
    let wants_json = search.json;
    let (mut job, is_verbose) = search.job();
    let maximises = maximise.is_some();
    let option = if maximise.is_some() { "--maximise" } else { "--minimise" };
    let location = add_query(&mut job, option, minimise.or(maximise).unwrap_or_default());
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let query = location.find(plan).ok_or_else(|| {
        Error::plain(
            format!("`{option}` takes one query"),
            "give its text, as in `R=? [ F done ]`, or its name",
        )
    })?;
    let goal = Goal { query, maximises, gap };
    let optimum = watched((&job, &solved), ("searching", is_verbose), |effort| {
        prove::optimise(plan, goal, effort)
    })?;
    if !optimum.is_finished {
        let message = match optimum.best {
            Some(_) => "the bounds on the optimum are wider than the gap",
            None => "no point was found that meets the requirements, though there may be one",
        };
        terminal::tell(
            &solved.warning(
                &Diagnostic::new(query.span, message).help(prove::advice(optimum.is_spent)),
            ),
        );
    }
    let text = if wants_json { json(plan, &optimum) } else { text(plan, goal, &optimum) };
    Ok(Output { is_unknown: !optimum.is_finished, ..text.into() })
}

/// Where the query is among the properties.
enum QueryLocation {
    Named(String),
    /// The query is the only property in the source with this index.
    Source(usize),
}

impl QueryLocation {
    /// The property that is the query, or `None` unless exactly one matches.
    fn find<'a>(&self, plan: &'a Plan) -> Option<&'a Answer> {
        let names = Names::new(plan).properties;
        let mut matching =
            plan.properties.iter().zip(&names).filter(|(answer, property_name)| match self {
                Self::Named(name) => [
                    property_name.to_string(),
                    answer.position.to_string(),
                    format!("p{}", answer.position),
                ]
                .contains(name),
                Self::Source(source) => answer.span.source == *source,
            });
        let (answer, _) = matching.next()?;
        matching.next().is_none().then_some(answer)
    }
}

/// Adds the query of `option` to the job, and says where the plan will have it.
///
/// A word that the model knows, such as a parameter, is a query. Any other word names a property.
fn add_query(job: &mut Job, option: &'static str, query: String) -> QueryLocation {
    /// What a typed query is called where `--only` has to keep it.
    const NAME: &str = "objective";
    let has_selection = job.inputs.iter().any(|input| input.0 == Role::Only);
    let with = |role: Role, text: String| (role, Input::Text { name: option, text });
    let mut typed = job.clone();
    if has_selection {
        typed.inputs.push(with(Role::Only, NAME.to_owned()));
    }
    let text = if has_selection { format!("\"{NAME}\": {query}") } else { query.clone() };
    typed.inputs.push(with(Role::Objective, text));

    let name = query.trim().trim_matches('"');
    let mut named = job.clone();
    named.inputs.push(with(Role::Only, name.to_owned()));
    let is_word = name.chars().all(|c| c.is_alphanumeric() || " _-".contains(c));
    if is_word
        && named.is_well_formed()
        && (name.parse::<usize>().is_ok() || !typed.is_well_formed())
    {
        if has_selection {
            *job = named;
        }
        return QueryLocation::Named(name.to_owned());
    }
    *job = typed;
    QueryLocation::Source(job.inputs.len())
}

fn text(plan: &Plan, goal: Goal, Optimum { best, bounds, .. }: &Optimum) -> String {
    let found = best.as_ref().map_or("no point was found".to_owned(), |(point, value)| {
        let at = (!point.is_empty()).then(|| format!(" at {}", prove::describe(plan, point)));
        exact(*value) + &at.unwrap_or_default()
    });
    let [low, high] = bounds.map(exact);
    let word = if goal.maximises { "maximum" } else { "minimum" };
    format!("{}: {found}\nThe {word} is from {low} to {high}.\n", printable(&goal.query.text))
}

fn json(plan: &Plan, Optimum { best, bounds, .. }: &Optimum) -> String {
    let float = |x: f64| if x.is_finite() { json!(x) } else { json!(x.to_string()) };
    let (point, value) =
        best.as_ref().map(|(point, value)| (by_name(plan, point), float(*value))).unzip();
    format!("{}\n", json!({ "point": point, "value": value, "bounds": bounds.map(float) }))
}
