//! Types, and the constants of a model.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::scalar::Scalar;

use super::json::Json;
use super::names::{Entry, Env, already_declared, by_name, legal_name};
use super::reader::Reader;
use super::term;
use super::value::{Value, conform};
use crate::prism::Beside;
use crate::prism::check::overrides::{Constants, locate};
use crate::prism::check::scope::Meaning;
use crate::prism::syntax::ast::Name;
use crate::{Expr, Param, Relation, Type};

/// A type as it is written.
#[derive(Clone, Copy)]
pub struct Domain<'a> {
    /// The type of the value, or of its elements if it is an array.
    pub ty: Type,
    /// The number of dimensions, which is 0 for a scalar.
    pub rank: usize,
    /// The lower and the upper bound, if the type is bounded.
    pub ends: [Option<&'a Json>; 2],
}

impl<'a> Domain<'a> {
    pub fn new(mut json: &'a Json) -> Result<Self> {
        let mut rank = 0;
        let mut ends = [None; 2];
        while json.text().is_none() {
            let Name { text, span } = json.need("kind")?.name()?;
            match text.as_str() {
                "array" => rank += 1,
                "bounded" => ends = ["lower-bound", "upper-bound"].map(|key| json.get(key)),
                _ => {
                    return Err(Diagnostic::new(
                        *span,
                        format!("a type of the kind `{text}` is not supported"),
                    )
                    .suggest(text, ["array", "bounded"]));
                }
            }
            json = json.need("base")?;
        }
        let Name { text, span } = json.name()?;
        let ty = match text.as_str() {
            "bool" => Type::Bool,
            "int" => Type::Int,
            "real" => Type::Double,
            _ => {
                return Err(Diagnostic::new(*span, format!("the type `{text}` is not supported"))
                    .suggest(text, ["bool", "int", "real"]));
            }
        };
        Ok(Self { ty, rank, ends })
    }
}

/// A parsed model, with the properties and settings that its request gives beside it.
pub struct Parsed {
    pub json: Json,
    pub beside: Beside,
    /// The names of the model's constants, as options spell them.
    pub constants: Vec<Name>,
}

/// The type of the scalar constant that options call `name`, or `None` if there is none.
pub fn type_of(model: &Json, name: &str) -> Option<Type> {
    let is_named = |constant: &&Json| {
        constant.get("name").and_then(Json::text).is_some_and(|written| legal_name(written) == name)
    };
    let domain =
        Domain::new(model.list("constants").ok()?.iter().find(is_named)?.get("type")?).ok()?;
    (domain.rank == 0).then_some(domain.ty)
}

impl<'a> Reader<'a> {
    /// Reads a type, and checks that it has no unknown members.
    pub fn domain(&mut self, written: &'a Json) -> Result<Domain<'a>> {
        let levels = std::iter::successors(Some(written), |level| level.get("base"));
        for level in levels.filter(|level| level.get("kind").is_some()) {
            self.spend(1, level.span)?;
            self.allow(level, &["kind", "base", "lower-bound", "upper-bound"])?;
        }
        Domain::new(written)
    }

    /// Checks an expression against the type `ty`, but not against the bounds of that type.
    pub fn of_type(&mut self, json: &'a Json, ty: &'a Json, env: &Env<'a>) -> Result<Value> {
        let domain = self.domain(ty)?;
        let value = self.value(json, env)?;
        value.require_rank(domain.rank, json.span)?;
        value.map(|leaf| self.admit(conform(leaf, domain.ty)?))
    }

    /// Checks an expression as `of_type` does, and also that it does not depend on the state. The
    /// result is folded to a literal unless it has a parameter.
    pub fn constant(&mut self, json: &'a Json, ty: &'a Json, env: &Env<'a>) -> Result<Value> {
        let wanted = Domain::new(ty)?.ty;
        self.of_type(json, ty, env)?.map(|leaf| {
            if leaf.varies {
                return Err(Diagnostic::new(json.span, "this value depends on the state")
                    .help("use only numbers and constants here"));
            }
            if leaf.symbolic { Ok(leaf.clone()) } else { leaf.folded(wanted) }
        })
    }

    /// Checks a value against the bounds of its type, if all of them are known.
    pub fn require_within(&mut self, value: &Expr, domain: Domain<'a>, name: &str) -> Result<()> {
        for (end, beyond) in domain.ends.into_iter().zip([Relation::Less, Relation::Greater]) {
            let Some(end) = end.filter(|_| value.ty != Type::Bool) else { continue };
            let end = self.typed(end, Type::Double, &Env::default())?;
            if term::known(&term::relate(beyond, value, &end)) == Some(true) {
                let number = value.scalar(&[])?;
                let bound = end.scalar(&[])?;
                let message = format!("`{name}` is {number}, beyond this bound of {bound}");
                return Err(
                    Diagnostic::new(end.span, message).help("change the value, or widen the type")
                );
            }
        }
        Ok(())
    }

    /// Declares the constants of the model and of the added properties, and returns the parameters.
    pub fn declare_constants(&mut self, parsed: &'a Parsed) -> Result<Vec<Param>> {
        let Parsed { json: model, beside, constants: names } = parsed;
        self.globals.functions = by_name(model.list("functions")?)?;
        let mut declared = Vec::new();
        let mut known = Vec::new();
        for (constant, name) in model.list("constants")?.iter().zip(names) {
            self.allow(constant, &["name", "type", "value"])?;
            let domain = self.domain(constant.need("type")?)?;
            if domain.rank == 0 {
                known.push(&*name.text);
            }
            declared.push((constant, name, domain));
        }
        let added: Vec<_> = beside.properties.definitions.constants.iter().collect();
        known.extend(added.iter().map(|constant| &*constant.name.text));
        let mut constants = Constants::new(&known, &beside.overrides)?;
        for &(constant, name, domain) in &declared {
            let written = constant.need("name")?.name()?;
            let ty = constant.need("type")?;
            let mut value = |json| self.constant(json, ty, &Env::default());
            if domain.rank > 0 {
                let value = value(constant.need("value")?)?;
                self.globals
                    .values
                    .insert(&written.text, Entry { in_state: Some(value.clone()), on_step: value });
            } else {
                // A file has constants for all its properties, so one without a value matters only where it is used.
                let meaning = |json: &'a Json| {
                    let value = value(json).and_then(|value| value.scalar(json.span));
                    value.map_or_else(Meaning::Failed, Meaning::Known)
                };
                let meaning = constant.get("value").map(meaning);
                constants.declare(&mut self.scope, name, domain.ty, meaning)?;
            }
            if self.constants.insert(&written.text, &name.text).is_some() {
                return Err(already_declared(written));
            }
        }
        let mut params = constants.finish(&mut self.scope, &added)?;
        for Name { text, span } in beside.overrides.constants.iter().map(|setting| &setting.name) {
            self.scope.bare(text, *span)?;
        }
        locate(&mut self.scope, &mut params, &beside.overrides)?;
        for (_, name, domain) in declared {
            let is_bounded_scalar = domain.rank == 0 && domain.ends.iter().any(Option::is_some);
            if !is_bounded_scalar {
                continue;
            }
            if let Some(param) = params.iter_mut().find(|param| param.name == name.text) {
                self.bound_by_type(param, domain)?;
            } else if let Ok(value) = self.scope.bare(&name.text, name.span) {
                self.require_within(&value, domain, &name.text)?;
            }
        }
        Ok(params)
    }

    /// Limits a parameter's valid values to the bounds of its type. A type with both bounds also
    /// gives the default range.
    fn bound_by_type(&mut self, param: &mut Param, domain: Domain<'a>) -> Result<()> {
        let [low, high] = domain.ends.map(|end| end.map(|end| self.fixed_bound(end)).transpose());
        let low = low?;
        let high = high?;
        if param.range.is_none() {
            param.range = low.clone().zip(high.clone());
        }
        let low = low.unwrap_or(Scalar::from_float(f64::NEG_INFINITY));
        let high = high.unwrap_or(Scalar::INFINITY);
        if low.compare(&high).is_some_and(|order| order.is_gt()) {
            let span = domain.ends[0].map_or(param.span, |end| end.span);
            return Err(Diagnostic::new(span, format!("the range of `{}` is empty", param.name))
                .help("put the lower end first"));
        }
        param.limits = Some((low, high));
        Ok(())
    }

    fn fixed_bound(&mut self, end: &'a Json) -> Result<Scalar> {
        let end = self.typed(end, Type::Double, &Env::default())?;
        self.scope.refuse_params(&end, "the bound of a type")?;
        end.scalar(&[])
    }
}
