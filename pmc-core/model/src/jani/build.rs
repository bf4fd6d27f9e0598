//! Checks a whole model, with its own properties or with those that are given beside it.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Diagnostic, Errors, Result, Span};
use pmc_base::request::{Request, Role};

use super::constants::{Parsed, type_of};
use super::display::Shown;
use super::json::{self, Json, Node};
use super::names::{by_name, legal_name};
use super::network::FIRST_TRANSIENT;
use super::property::checked;
use super::reader::Reader;
use crate::prism::check::overrides::fixed_constants;
use crate::prism::check::properties::{check_properties, declare_formulas};
use crate::prism::check::scope::{Meaning, Namespace};
use crate::prism::syntax::ast::{self, Name};
use crate::prism::{Beside, check, type_among};
use crate::{Expr, Hints, Kind, Model, ModelType, Setting, Type, used_rewards};

const HINTS: Hints = Hints {
    command: "edge",
    init: "the initial restriction",
    overlap: "one of them is chosen uniformly at random",
    deadlock: "such a deadlock gets a self-loop",
    zeno: "put an edge with a rate into the cycle",
    unweighted_branch: "a destination without a probability counts as 1",
};

/// The members that a model may have. `datatypes` is accepted here, and refused where a datatype is
/// used.
const MEMBERS: [&str; 14] = [
    "jani-version",
    "name",
    "metadata",
    "type",
    "features",
    "actions",
    "constants",
    "variables",
    "functions",
    "datatypes",
    "restrict-initial",
    "properties",
    "automata",
    "system",
];

/// The model of a request, with its settings applied and the properties that are wanted.
pub fn read(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Model> {
    let parsed = parse(request, warnings)?;
    let mut storage = Storage::default();
    let uses_file_properties = request.sources_of(Role::Properties).next().is_none();
    let kind = model_type(&parsed.json)?;
    let span = parsed.json.need("type")?.span;
    let mut reader = Reader::new(kind, span, request.options.limits);
    let model = reader.model(&parsed, uses_file_properties, &mut storage);
    warnings.append(&mut reader.warnings);
    reader.scope.errors.finish(model)
}

/// The integer and Boolean constants to which a request gives several values.
pub fn settings(request: &Request) -> Result<Vec<Setting>> {
    let parsed @ Parsed { json, beside, .. } = &parse(request, &mut Vec::new())?;
    let mut reader = Reader::new(model_type(json)?, Span::START, request.options.limits);
    reader.declare_constants(parsed)?;
    let added = &beside.properties.definitions.constants;
    check::settings(&mut reader.scope, &beside.overrides, |name| {
        type_of(json, name).or_else(|| type_among(added, name))
    })
}

/// Parses the model, and the properties and settings beside it.
fn parse(request: &Request, warnings: &mut Vec<Diagnostic>) -> Result<Parsed> {
    let json = json::parse(&request.sources()[0], request.options.limits)?;
    let name = |constant: &Json| -> Result<Name> {
        let Name { text, span } = constant.need("name")?.name()?;
        Ok(Name { text: legal_name(text), span: *span })
    };
    let constants = json.list("constants")?.iter().map(name).collect::<Result<Vec<_>>>()?;
    let mut errors = Errors::default();
    let beside = Beside::parse(request, |name| type_of(&json, name), &mut errors, warnings);
    errors.finish(Ok(Parsed { json, beside, constants }))
}

fn model_type(model: &Json) -> Result<ModelType> {
    let version = model.need("jani-version")?;
    if !matches!(&version.node, Node::Number(text) if text.parse() == Ok(1.0)) {
        return Err(Diagnostic::new(version.span, "this version of JANI is not supported")
            .help("pmc reads the number 1"));
    }
    let Name { text, span } = model.need("type")?.name()?;
    let (family, help) = match text.as_str() {
        "dtmc" => return Ok(ModelType::Dtmc),
        "ctmc" => return Ok(ModelType::Ctmc),
        "mdp" => return Ok(ModelType::Mdp),
        "ma" => return Ok(ModelType::Ma),
        "ta" | "pta" | "sta" => ("timed ", "with digital clocks, it may become an `mdp`"),
        "ha" | "pha" | "sha" => ("hybrid ", "discretise it, into an `mdp` or an `ma`"),
        "lts" => ("", "make it an `mdp`"),
        "ctmdp" => ("", "make it an `ma`, in which an action comes before each delay"),
        _ => {
            return Err(Diagnostic::new(*span, format!("unknown model type `{text}`"))
                .suggest(text, ["dtmc", "ctmc", "mdp", "ma"]));
        }
    };
    Err(Diagnostic::new(*span, format!("the {family}model type `{text}` is not supported"))
        .help(help))
}

/// Storage for what is made during reading and must outlive the scope, which borrows it.
#[derive(Default)]
struct Storage {
    /// The names that properties in PRISM's language can use, with their values.
    names: Vec<(Namespace, String, Expr)>,
    /// The properties in the JANI file.
    in_file: Vec<ast::Property>,
    /// The properties to select from: those given beside the model or, without any, those in the
    /// file.
    listed: Vec<ast::Property>,
}

impl<'a> Reader<'a> {
    /// Runs all stages in order. The result is incomplete if the scope has errors afterwards.
    fn model(
        &mut self,
        parsed: &'a Parsed,
        uses_file_properties: bool,
        storage: &'a mut Storage,
    ) -> Result<Model> {
        let Parsed { json, beside, constants } = parsed;
        self.allow(json, &MEMBERS)?;
        let params = self.declare_constants(parsed)?;
        self.declare_instances(json)?;
        self.declare_variables(json)?;
        let span = json.need("type")?.span;
        let width = self.slots.len();
        let init = self.initial_states(span)?;
        let location_values = self.read_locations()?;
        let actions = by_name(json.list("actions")?)?;
        let edges = (0..self.instances.len()).map(|instance| self.read_edges(instance, &actions));
        let edges = edges.collect::<Result<Vec<_>>>()?;
        self.name_rewards(&location_values, &edges);

        let Storage { names, in_file, listed } = storage;
        *names = self.public_names(&location_values);
        let mut shown = Vec::new();
        for property in json.list("properties")? {
            let (formula, meant) = self.file_property(property)?;
            in_file.push(formula);
            shown.push(meant);
        }
        listed.extend(
            in_file
                .iter()
                .filter(|_| uses_file_properties)
                .chain(&beside.properties.properties)
                .cloned(),
        );
        let wanted = beside.select(listed, &mut self.scope.errors)?;
        self.scope.in_properties = true;
        declare_formulas(&mut self.scope, &beside.properties.definitions);
        let labels =
            self.declare_public(names, in_file.iter().filter(|_| !uses_file_properties), listed);
        let mut properties = check_properties(&mut self.scope, listed, &wanted);
        for property in properties.iter_mut().filter(|_| uses_file_properties) {
            property.text = shown.get(property.position - 1).map(|&meant| Shown(meant).to_string());
        }

        let on_steps = self.keep_rewards(&used_rewards(&properties));
        let composition = self.compose(json.need("system")?, &actions, &edges, &on_steps, width)?;
        let added = beside.properties.definitions.constants.iter().map(|constant| &constant.name);
        Ok(Model {
            kind: self.scope.model_type,
            span,
            params,
            constants: fixed_constants(&mut self.scope, constants.iter().chain(added)),
            variables: self.slots[..width].to_vec(),
            init,
            rewards: self.reward_structures(&composition),
            groups: composition.groups,
            moves: composition.moves,
            labels,
            properties,
            hints: &HINTS,
        })
    }

    /// Reads a property of the JANI file, and also returns the part of its JSON to display. An
    /// error in its formula is stored, not returned, since it matters only if the property is
    /// wanted.
    fn file_property(&mut self, json: &'a Json) -> Result<(ast::Property, Option<&'a Json>)> {
        let name = Some(json.need("name")?.name()?.clone());
        let read = self.property(json);
        let meant = read.as_ref().ok().map(|&(_, meant)| meant);
        let formula = read.map(|(formula, _)| checked(formula));
        Ok((ast::Property { name, formula, is_delimited: true }, meant))
    }

    /// What properties in PRISM's language can refer to: each variable, each transient Boolean as a
    /// label too, and each location as the label `"automaton.location"`.
    fn public_names(
        &self,
        location_values: &BTreeMap<usize, Expr>,
    ) -> Vec<(Namespace, String, Expr)> {
        let mut names = Vec::new();
        for (name, variable) in &self.public {
            let mut value = variable;
            if let Kind::Variable(slot @ FIRST_TRANSIENT..) = variable.kind {
                value =
                    location_values.get(&slot).unwrap_or(&self.transients[slot - FIRST_TRANSIENT]);
                if value.ty == Type::Bool {
                    names.push((Namespace::Quoted, name.clone(), value.clone()));
                }
            }
            names.push((Namespace::Bare, name.clone(), value.clone()));
        }
        for instance in self.instances.iter().filter(|instance| instance.locations.len() > 1) {
            names.extend(instance.locations.iter().map(|(location, &number)| {
                (
                    Namespace::Quoted,
                    format!("{}.{location}", instance.name),
                    instance.is_at(number, instance.current_location.span),
                )
            }));
        }
        names
    }

    /// Declares `names`, and the properties of the file that are not `listed`, as far as their
    /// names are still free. Returns the labels among `names`.
    fn declare_public(
        &mut self,
        names: &'a [(Namespace, String, Expr)],
        in_file: impl Iterator<Item = &'a ast::Property>,
        listed: &[ast::Property],
    ) -> Vec<(String, Expr)> {
        let mut labels = Vec::new();
        for (space, name, value) in names {
            if !self.scope.is_declared(*space, name) {
                self.scope.declare(*space, name, value.span, Meaning::Known(value.clone()));
                if *space == Namespace::Quoted {
                    labels.push((name.clone(), value.clone()));
                }
            }
        }
        let taken: BTreeSet<&str> =
            listed.iter().filter_map(|property| Some(&*property.name.as_ref()?.text)).collect();
        for ast::Property { name, formula, .. } in in_file {
            let is_free = |name: &&Name| {
                !taken.contains(&*name.text)
                    && !self.scope.is_declared(Namespace::Quoted, &name.text)
            };
            if let Some(Name { text, span }) = name.as_ref().filter(is_free) {
                let meaning = formula
                    .as_ref()
                    .map_or_else(|error| Meaning::Failed(error.clone()), Meaning::Formula);
                self.scope.declare(Namespace::Quoted, text, *span, meaning);
            }
        }
        labels
    }
}
