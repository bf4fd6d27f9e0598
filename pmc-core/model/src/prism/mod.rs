//! The front end for the PRISM language: text to a checked model.
//!
//! `syntax` parses, and `check` resolves names and types. Start at [`read`], which calls both.
//!
//! Options and added properties are in this language whatever the model is in, so the JANI front
//! end builds on [`Beside`] and on the scope of `check`.

pub mod check;
pub mod syntax;

use check::overrides::{Overrides, declare_constants};
use check::scope::Scope;
use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::request::{Request, Role};
use syntax::{Cursor, ast};

use crate::{Model, ModelType, Setting};

/// The properties and settings that a request gives beside its model, as syntax trees.
#[derive(Default)]
pub struct Beside {
    pub properties: ast::Properties,
    pub overrides: Overrides,
    /// The names or positions of the wanted properties. If there are none, all are wanted.
    only: Vec<ast::Name>,
}

/// The model of a request, with its settings applied and the properties that are wanted.
pub fn read(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Model> {
    let (model, Beside { properties, overrides, .. }, wanted) = parse(request, warnings)?;
    check::check(&model, &properties, &wanted, &overrides, request.options.limits)
}

/// The integer and Boolean constants to which a request gives several values.
pub fn settings(request: &Request) -> Result<Vec<Setting>> {
    let (model, Beside { properties, overrides, .. }, _) = parse(request, &mut Vec::new())?;
    let constants: Vec<_> =
        model.definitions.constants.iter().chain(&properties.definitions.constants).collect();
    let mut scope = Scope::new(ModelType::Dtmc, Span::START, request.options.limits);
    declare_constants(&mut scope, &constants, &overrides)?;
    check::settings(&mut scope, &overrides, |name| type_among(constants.iter().copied(), name))
}

/// Parses all sources of a request. Also returns the indices of the properties to check.
fn parse(
    request: &Request,
    warnings: &mut Vec<Diagnostic>,
) -> Result<(ast::Model, Beside, Vec<usize>)> {
    let text = &request.sources()[0].text;
    let limits = request.options.limits;
    let mut errors = Errors::default();
    let model = Cursor::new(text, 0, limits, &mut errors, warnings).model();
    let type_of = |name: &str| type_among(&model.definitions.constants, name);
    let beside = Beside::parse(request, type_of, &mut errors, warnings);
    let wanted = beside.select(&beside.properties.properties, &mut errors);
    Ok((model, beside, errors.finish(wanted)?))
}

/// The type of the constant `name`, or `None` if it is not among `constants`.
pub fn type_among<'a>(
    constants: impl IntoIterator<Item = &'a ast::Constant>,
    name: &str,
) -> Option<ast::Type> {
    constants.into_iter().find(|constant| constant.name.text == name).map(|constant| constant.ty)
}

impl Beside {
    /// Parses every source but the model. `type_of` gives the types of the model's constants. The
    /// result is incomplete if anything is added to `errors`.
    pub fn parse(
        request: &Request,
        type_of: impl Fn(&str) -> Option<ast::Type>,
        errors: &mut Errors,
        warnings: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut properties = ast::Properties::default();
        let mut overrides = Overrides::default();
        let mut only = Vec::new();
        for (index, role, source) in request.others() {
            let cursor = Cursor::new(&source.text, index, request.options.limits, errors, warnings);
            match role {
                Role::Properties | Role::Objective => cursor.properties(&mut properties),
                Role::Constants => overrides.constants.extend(cursor.values()),
                Role::Params => overrides.freed.extend(cursor.names()),
                Role::Ranges => overrides.ranges.extend(cursor.ranges()),
                Role::Point => overrides.point.extend(cursor.values()),
                Role::Axes => overrides.axes.extend(cursor.series()),
                Role::Settings => overrides.settings.extend(cursor.series()),
                Role::Only => only.push(ast::Name {
                    text: source.text.trim_matches('"').to_owned(),
                    span: Span { source: index, start: 0, end: source.text.len() },
                }),
            }
        }
        let is_whole = |axis: &mut ast::Range| {
            let name = &axis.name.text;
            let added = &properties.definitions.constants;
            type_of(name)
                .or_else(|| type_among(added, name))
                .is_some_and(|ty| ty != ast::Type::Double)
        };
        overrides.varied = overrides.axes.iter().map(|axis| axis.name.text.clone()).collect();
        overrides.settings.extend(overrides.axes.extract_if(.., is_whole));
        overrides.choices.clone_from(&request.choices);
        overrides.override_files(|name| request.sources()[name.span.source].is_file);
        Self { properties, overrides, only }
    }

    /// The indices of the wanted `properties`. Their syntax errors go into `errors`.
    pub fn select(&self, properties: &[ast::Property], errors: &mut Errors) -> Result<Vec<usize>> {
        let wanted = check::select(properties, &self.only)?;
        for &place in &wanted {
            errors.note(properties[place].formula.as_ref().map_err(Box::clone));
        }
        Ok(wanted)
    }
}
