//! The front end for the PRISM language: text to a checked model.

mod check;
mod syntax;

use check::Settings;
use syntax::{Cursor, ast};

use crate::diagnostic::{Diagnostic, Errors, Result, Span};
use crate::model::{Knob, Model};
use crate::request::{Request, Role};

/// The text of a request, as trees.
struct Parsed {
    model: ast::Model,
    properties: ast::Properties,
    /// The places of the properties to check.
    wanted: Vec<usize>,
    settings: Settings,
}

/// The model of a request, with its settings applied and the properties that are wanted.
pub fn read(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Model> {
    let Parsed { model, properties, wanted, settings } = parse(request, warnings)?;
    let limits = request.options.limits;
    let model = check::check(&model, &properties, &wanted, &settings, limits)?;
    if model.properties.is_empty() {
        let file = request.others().find(|other| other.1 == Role::Properties);
        let span = file.map_or(Span::START, |(source, ..)| Span { source, ..Span::START });
        return Err(Diagnostic::new(span, "there is no property")
            .help("after the model, give a file of properties such as `P=? [ F done ]`"));
    }
    Ok(model)
}

/// The integers and Booleans that a request gives several values.
pub fn knobs(request: &Request) -> Result<Vec<Knob>> {
    let Parsed { model, properties, settings, .. } = parse(request, &mut Vec::new())?;
    let constants: Vec<_> =
        model.definitions.constants.iter().chain(&properties.definitions.constants).collect();
    check::knobs(&constants, &settings, request.options.limits)
}

fn parse(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Parsed> {
    let (sources, limits) = (request.sources(), request.options.limits);
    let mut errors = Errors::default();
    let model = Cursor::new(&sources[0].text, 0, limits, &mut errors, warnings).model();
    let (mut properties, mut settings) = (ast::Properties::default(), Settings::default());
    let mut only = Vec::new();
    for (index, role, source) in request.others() {
        let cursor = Cursor::new(&source.text, index, limits, &mut errors, warnings);
        match role {
            Role::Properties => cursor.properties(&mut properties),
            Role::Constants => settings.constants.extend(cursor.values()),
            Role::Params => settings.freed.extend(cursor.names()),
            Role::Ranges => settings.ranges.extend(cursor.ranges()),
            Role::Point => settings.point.extend(cursor.values()),
            Role::Axes => settings.axes.extend(cursor.series()),
            Role::Settings => settings.knobs.extend(cursor.series()),
            Role::Only => only.push(ast::Name {
                text: source.text.trim_matches('"').to_owned(),
                span: Span { source: index, start: 0, end: source.text.len() },
            }),
        }
    }
    let constants = model.definitions.constants.iter().chain(&properties.definitions.constants);
    let is_whole = |axis: &mut ast::Range| {
        constants.clone().any(|own| own.name.text == axis.name.text && own.ty != ast::Type::Double)
    };
    settings.varied = settings.axes.iter().map(|axis| axis.name.text.clone()).collect();
    settings.knobs.extend(settings.axes.extract_if(.., is_whole));
    settings.choices.clone_from(&request.choices);
    settings.override_files(|name| sources[name.span.source].is_file);
    let wanted = check::select(&properties.properties, &only);
    for &place in wanted.iter().flatten() {
        errors.note(properties.properties[place].formula.as_ref().map_err(Box::clone));
    }
    let wanted = errors.finish(wanted)?;
    Ok(Parsed { model, properties, wanted, settings })
}
