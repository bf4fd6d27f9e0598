//! Applies what the user says about constants: values, ranges, and which are left open.

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::request::Choice;
use pmc_base::scalar::Scalar;
use rustc_hash::FxHashMap;
use rustc_hash::FxHashSet;

use super::scope::{Meaning, Namespace, Scope};
use crate::Param;
use crate::prism::syntax::ast::{self, Definition, Name, Type};
use crate::{Expr, Kind};

/// What the user says about constants, beside the files.
#[derive(Debug, Default)]
pub struct Overrides {
    /// The values that fix constants at build time.
    pub constants: Vec<Definition>,
    /// The constants that become parameters even if the model gives them a value.
    pub freed: Vec<Name>,
    /// The declared ranges of parameters.
    pub ranges: Vec<ast::Range>,
    /// The values of the parameters at the point to be checked.
    pub point: Vec<Definition>,
    /// The names in `point` that come from a file. One file may serve several models, so it is no
    /// error if the model lacks one.
    pub optional: FxHashSet<String>,
    /// The ranges of a sweep. They take precedence over any other range or value of their
    /// parameters.
    pub axes: Vec<ast::Range>,
    /// The integers and Booleans that take several values, in a sweep or at run time.
    pub settings: Vec<ast::Range>,
    /// What each of the `settings` stands for in the plan that is being made.
    pub choices: Vec<(String, Choice)>,
    /// The names of the axes of a sweep, in order, including those that were moved to `settings`.
    pub varied: Vec<String>,
}

impl Overrides {
    /// Drops what a file says about a name wherever an option that was typed directly says
    /// otherwise.
    pub fn override_files(&mut self, is_from_file: impl Fn(&Name) -> bool) {
        let typed = |names: Vec<&Name>| -> FxHashSet<String> {
            names
                .into_iter()
                .filter(|name| !is_from_file(name))
                .map(|name| name.text.clone())
                .collect()
        };
        let values = self.constants.iter().chain(&self.point).map(|setting| &setting.name);
        let valued = typed(values.collect());
        let freed = typed(
            self.freed
                .iter()
                .chain(self.axes.iter().chain(&self.settings).map(|axis| &axis.name))
                .collect(),
        );
        let ranged = typed(self.ranges.iter().map(|range| &range.name).collect());
        let fixed = typed(self.constants.iter().map(|setting| &setting.name).collect());
        let stays = |name: &Name, typed: &[&FxHashSet<String>]| {
            !is_from_file(name) || typed.iter().all(|typed| !typed.contains(&name.text))
        };
        self.constants.retain(|setting| stays(&setting.name, &[&valued, &freed]));
        self.point.retain(|setting| stays(&setting.name, &[&valued]));
        self.ranges.retain(|range| stays(&range.name, &[&ranged, &fixed]));
        let from_files =
            self.point.iter().map(|setting| &setting.name).filter(|name| is_from_file(name));
        self.optional = from_files.map(|name| name.text.clone()).collect();
    }
}

/// Checks that each of `names` is among `known`, and occurs once. `what` is the noun for such a
/// name.
fn distinct<'n>(names: impl Iterator<Item = &'n Name>, what: &str, known: &[&str]) -> Result<()> {
    let known = FxHashSet::from_iter(known);
    let mut seen = FxHashSet::default();
    for Name { text, span } in names {
        if !known.contains(&text.as_str()) {
            return Err(Diagnostic::new(*span, format!("`{text}` is not a {what}"))
                .suggest(text, known.into_iter().copied()));
        } else if !seen.insert(text) {
            return Err(Diagnostic::new(*span, format!("`{text}` is set twice"))
                .help("keep only one setting"));
        }
    }
    Ok(())
}

/// Declares constants one by one, each as the settings say.
pub struct Constants<'a> {
    overrides: &'a Overrides,
    /// The values that the settings give to constants.
    given: FxHashMap<&'a str, &'a ast::Expr>,
    params: Vec<Param>,
    /// The step bounds that stay open until run time, each with its least and its greatest value.
    bounds: Vec<(&'a Name, [i64; 2])>,
}

impl<'a> Constants<'a> {
    /// Checks the settings against `known`, the names of all the constants that will be declared.
    pub fn new(known: &[&str], overrides: &'a Overrides) -> Result<Self> {
        let valued = overrides.constants.iter().map(|setting| &setting.name);
        let open =
            overrides.freed.iter().chain(overrides.settings.iter().map(|setting| &setting.name));
        distinct(valued.chain(open), "constant", known)?;
        let given = overrides
            .constants
            .iter()
            .map(|setting| (&*setting.name.text, &setting.value))
            .collect();
        Ok(Self { overrides, given, params: Vec::new(), bounds: Vec::new() })
    }

    /// Declares one constant. `in_model` is its definition in the model, which the settings
    /// override. A double that is left without a value becomes a parameter.
    pub fn declare(
        &mut self,
        scope: &mut Scope<'a>,
        name: &'a Name,
        ty: Type,
        in_model: Option<Meaning<'a>>,
    ) -> Result<()> {
        let Overrides { choices, freed, axes, .. } = self.overrides;
        let choice =
            choices.iter().find(|(chosen, _)| *chosen == name.text).map(|&(_, choice)| choice);
        let mut freed = freed.iter().chain(axes.iter().map(|axis| &axis.name));
        let freed = freed.find(|freed| freed.text == name.text);
        let given = self.given.get(&*name.text).map(|&value| Meaning::Constant(ty, Some(value)));
        let meaning = match (choice, freed, given.or(in_model)) {
            (Some(Choice::Steps(ends)), ..) => {
                self.bounds.push((name, ends));
                return Ok(());
            }
            (Some(Choice::Value(value)), ..) => {
                let kind = if ty == Type::Bool { Kind::Bool(value == 1) } else { Kind::Int(value) };
                Meaning::Known(Expr::new(kind, ty, name.span))
            }
            (None, None, Some(meaning)) => meaning,
            _ if ty == Type::Double => Meaning::Known(self.param(scope, name)?),
            (None, None, None) => Meaning::Constant(ty, None),
            (None, Some(freed), _) => {
                let message = format!("`{}` is not a `const double`", name.text);
                return Err(Diagnostic::new(freed.span, message).help(help![
                    "anything else can change the states; leave it open with ",
                    Flag::Setting
                ]));
            }
        };
        scope.declare(Namespace::Bare, &name.text, name.span, meaning);
        Ok(())
    }

    /// Adds a parameter, and returns the expression that stands for it.
    fn param(&mut self, scope: &mut Scope, Name { text, span }: &Name) -> Result<Expr> {
        let index = self.params.len();
        let limit = scope.limits.depth;
        if index >= limit as usize {
            let message = format!("there are more than the limit of {limit} parameters");
            return Err(Diagnostic::new(*span, message)
                .help(help!["raise the limit with ", Flag::MaxDepth]));
        }
        let name = text.clone();
        self.params.push(Param {
            name,
            span: *span,
            range: None,
            value: None,
            axis: None,
            limits: None,
            step: None,
        });
        scope.param_names.push(text.clone());
        Ok(Expr::new(Kind::Param(index), Type::Double, *span))
    }

    /// Declares the constants in `written`, and returns all parameters. Open step bounds come last
    /// among those.
    pub fn finish(
        mut self,
        scope: &mut Scope<'a>,
        written: &[&'a ast::Constant],
    ) -> Result<Vec<Param>> {
        for ast::Constant { name, ty, value } in written {
            let in_model = value.as_ref().map(|value| Meaning::Constant(*ty, Some(value)));
            self.declare(scope, name, *ty, in_model)?;
        }
        for (name, ends) in self.bounds {
            self.params.push(declare_steps(scope, name, ends, self.params.len()));
        }
        Ok(self.params)
    }
}

/// Makes a parameter of a step bound that stays open until run time. Its name gets no value, so any
/// other use of it is an error.
fn declare_steps<'a>(
    scope: &mut Scope<'a>,
    name: &'a Name,
    [least, most]: [i64; 2],
    index: usize,
) -> Param {
    scope.declare(Namespace::Bare, &name.text, name.span, Meaning::Constant(Type::Int, None));
    scope.open_steps.insert(&name.text, (index, least));
    let range = Some((least.into(), most.into()));
    Param {
        name: name.text.clone(),
        span: name.span,
        range,
        limits: None,
        value: None,
        axis: None,
        step: None,
    }
}

/// Declares `constants` as the settings say, and returns those that are parameters.
pub fn declare_constants<'a>(
    scope: &mut Scope<'a>,
    constants: &[&'a ast::Constant],
    overrides: &'a Overrides,
) -> Result<Vec<Param>> {
    let known: Vec<&str> = constants.iter().map(|constant| constant.name.text.as_str()).collect();
    Constants::new(&known, overrides)?.finish(scope, constants)
}

/// The name and the value, as text, of each of `names` that is fixed at build time.
pub fn fixed_constants<'a>(
    scope: &mut Scope<'a>,
    names: impl Iterator<Item = &'a Name>,
) -> Vec<(String, String)> {
    let fixed = |Name { text, span }: &'a Name| {
        let value = match &scope.bare(text, *span).ok()?.kind {
            Kind::Bool(value) => value.to_string(),
            Kind::Int(value) => value.to_string(),
            Kind::Double(value) => value.to_string(),
            _ => return None,
        };
        Some((text.clone(), value))
    };
    names.filter_map(fixed).collect()
}

/// Gives the parameters their declared ranges, and their values at the point to be checked.
pub fn locate<'a>(
    scope: &mut Scope<'a>,
    params: &mut [Param],
    overrides: &'a Overrides,
) -> Result<()> {
    let ranged = overrides.ranges.iter().map(|range| &range.name);
    let placed = overrides.point.iter().map(|setting| &setting.name);
    let varied = overrides.axes.iter().map(|axis| &axis.name);
    let is_fixed = |name: &&Name| {
        scope.is_declared(Namespace::Bare, &name.text) && !scope.param_names.contains(&name.text)
    };
    if let Some(Name { text, span }) =
        ranged.clone().chain(placed.clone()).chain(varied.clone()).find(is_fixed)
    {
        return Err(Diagnostic::new(*span, format!("`{text}` is not a run-time parameter")).help(
            help![
                "set a constant with ",
                Flag::Const.value(text.to_string(), None),
                ", or, if it is a double, leave it open with ",
                Flag::Param.name(text.to_string())
            ],
        ));
    }
    let known: Vec<&str> = scope.param_names.iter().map(String::as_str).collect();
    distinct(ranged, "run-time parameter", &known)?;
    let is_used =
        |name: &&Name| known.contains(&&*name.text) || !overrides.optional.contains(&name.text);
    distinct(placed.filter(is_used), "run-time parameter", &known)?;
    distinct(varied, "run-time parameter", &known)?;
    let mut number = |expr: &'a ast::Expr| -> Result<Scalar> {
        let value = scope.fixed(expr, Type::Double, "this value")?.scalar(&[])?;
        if value.is_finite() {
            Ok(value)
        } else {
            Err(Diagnostic::new(expr.span, format!("{value} is not finite"))
                .help("give a finite number"))
        }
    };
    for param in params {
        param.axis = overrides.varied.iter().position(|name| *name == param.name);
        if let Some(range) = overrides
            .axes
            .iter()
            .chain(&overrides.ranges)
            .find(|range| range.name.text == param.name)
        {
            let low = number(&range.low)?;
            let high = number(&range.high)?;
            if low.compare(&high).is_some_and(|order| order.is_gt()) {
                return Err(Diagnostic::new(
                    range.low.span.to(range.high.span),
                    format!("the range of `{}` is empty", param.name),
                )
                .help("put the lower end first"));
            }
            param.range = Some((low, high));
            param.step =
                range.step.as_ref().map(&mut number).transpose()?.map(|step| step.to_f64());
        }
        if let Some(setting) = overrides
            .point
            .iter()
            .find(|setting| setting.name.text == param.name && param.axis.is_none())
        {
            param.value = Some((number(&setting.value)?, setting.name.span.to(setting.value.span)));
        }
    }
    Ok(())
}
