//! `pmc optimise`.

use clap::ArgGroup;
use pmc_codegen::Error;
use pmc_codegen::internal::{Input, Job, Names, printable};
use pmc_core::diagnostic::Diagnostic;
use pmc_core::plan::{Answer, Plan};
use pmc_core::request::Role;
use pmc_prove::{self as prove, Goal, Optimum};
use serde_json::json;

use super::Output;
use super::search::{Search, by_name, watched};
use crate::pictures::exact;
use crate::terminal;

pub const HELP: &str = "\
Exit status: 0 done, 3 the bounds are wider than --gap, 2 bad input, a limit, or no point meets the requirements.

Examples:
  pmc optimise retry.pm retry.props --maximise loss --range loss=0..1 --at give_up=0.5
  pmc optimise retry.pm retry.props --minimise 'T=? [ F s>1 ]' --range give_up=0..1 --at loss=0.1";

#[derive(clap::Args)]
#[command(group = ArgGroup::new("goal").required(true))]
pub struct Args {
    #[command(flatten)]
    search: Search,
    /// What is to be least: a query such as 'R=? [ F done ]', a parameter, or the name of a property
    #[arg(
        long,
        alias = "minimize",
        value_name = "QUERY",
        group = "goal",
        allow_hyphen_values = true
    )]
    minimise: Option<String>,
    /// What is to be greatest
    #[arg(
        long,
        alias = "maximize",
        value_name = "QUERY",
        group = "goal",
        allow_hyphen_values = true
    )]
    maximise: Option<String>,
    /// The relative distance between the bounds at which to stop
    #[arg(long, value_name = "SHARE", default_value = "1e-5", value_parser = share)]
    gap: f64,
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|gap| (0.0..1.0).contains(gap))
        .ok_or("give a number from 0 to below 1")
}

pub fn run(Args { search, minimise, maximise, gap }: Args) -> Result<Output, Error> {
    let wants_json = search.json;
    let (mut job, is_verbose) = search.job();
    let maximises = maximise.is_some();
    let option = if maximise.is_some() { "--maximise" } else { "--minimise" };
    let place = add_query(&mut job, option, minimise.or(maximise).unwrap_or_default());
    let solved = super::solve(&job, is_verbose)?;
    let plan = &solved.plan;
    let query = place.find(plan).ok_or_else(|| {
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
enum Place {
    Named(String),
    /// It is the one property of this source.
    Source(usize),
}

impl Place {
    fn find<'a>(&self, plan: &'a Plan) -> Option<&'a Answer> {
        let names = Names::new(plan).properties;
        let mut found = plan.properties.iter().zip(&names).filter(|(answer, own)| match self {
            Self::Named(name) => {
                [own.to_string(), answer.position.to_string(), format!("p{}", answer.position)]
                    .contains(name)
            }
            Self::Source(source) => answer.span.source == *source,
        });
        found.next().filter(|_| found.next().is_none()).map(|own| own.0)
    }
}

/// A word that the model knows, such as a parameter, is a query. Any other word names a property.
fn add_query(job: &mut Job, option: &'static str, query: String) -> Place {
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
        return Place::Named(name.to_owned());
    }
    *job = typed;
    Place::Source(job.inputs.len())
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
