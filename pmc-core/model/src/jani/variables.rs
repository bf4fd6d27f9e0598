//! The variables of the model and of its automata, and their initial values.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;

use super::constants::Domain;
use super::json::Json;
use super::names::{Entry, Env, legal, twice};
use super::network::FIRST_TRANSIENT;
use super::reader::Reader;
use super::term::{self, int};
use super::value::Value;
use crate::prism::check::scope::Namespace;
use crate::{Expr, Kind, Relation, Type, Variable};

/// The variable that the "ref" of an assignment is, or is an element of.
pub fn root(target: &Json) -> Result<&Json> {
    match target.op() {
        Some("aa") => root(target.need("exp")?),
        _ if target.text().is_some() => Ok(target),
        _ => Err(target.expected("a variable, or an element of one")),
    }
}

/// The names that an automaton assigns to. What is malformed here is reported when its edges are read.
fn assigned(automaton: &Json) -> BTreeSet<&str> {
    fn list<'a>(json: &'a Json, key: &str) -> &'a [Json] {
        json.list(key).unwrap_or_default()
    }
    let edges = list(automaton, "edges");
    let destinations = edges.iter().flat_map(|edge| list(edge, "destinations"));
    let assignments = destinations.chain(edges).flat_map(|owner| list(owner, "assignments"));
    assignments.filter_map(|own| root(own.get("ref")?).ok()?.text()).collect()
}

impl<'a> Reader<'a> {
    pub fn declare_variables(&mut self, model: &'a Json) -> Result<()> {
        let automata: Vec<&Json> = self.instances.iter().map(|own| own.automaton).collect();
        let changed: Vec<BTreeSet<&str>> = automata.iter().copied().map(assigned).collect();
        let mut uses = BTreeMap::<&str, usize>::new();
        for owner in automata.iter().chain([&model]) {
            for variable in owner.list("variables")? {
                *uses.entry(&variable.need("name")?.name()?.text).or_default() += 1;
            }
        }
        self.reserved = uses.keys().copied().collect();
        for variable in model.list("variables")? {
            let name = &*variable.need("name")?.name()?.text;
            let changes = changed.iter().any(|changed| changed.contains(name));
            self.declare_variable(variable, None, name, changes)?;
        }
        for (instance, automaton) in automata.into_iter().enumerate() {
            self.declare_location(instance)?;
            for variable in automaton.list("variables")? {
                let name = &*variable.need("name")?.name()?.text;
                let shown = match uses[name] {
                    1 => name.to_owned(),
                    _ => format!("{}_{name}", self.instances[instance].name),
                };
                self.declare_variable(
                    variable,
                    Some(instance),
                    &shown,
                    changed[instance].contains(name),
                )?;
            }
        }
        self.restrict(model, None)?;
        (0..self.instances.len())
            .try_for_each(|own| self.restrict(self.instances[own].automaton, Some(own)))
    }

    fn restrict(&mut self, owner: &'a Json, instance: Option<usize>) -> Result<()> {
        if let Some(test) =
            self.wrapped(owner, "restrict-initial", Type::Bool, &Env::of(instance))?
        {
            self.scope.refuse_params(&test, "the initial states")?;
            instance.iter().try_for_each(|_| self.refuse_open_globals(&test))?;
            self.init.insert(0, test);
        }
        Ok(())
    }

    /// The restriction of an automaton has no effect on global variables. If it reads one that has several
    /// initial values, the specification does not say what becomes of those that it rules out.
    fn refuse_open_globals(&self, restriction: &Expr) -> Result<()> {
        let mut read = BTreeSet::new();
        restriction.collect_variables(&mut read);
        let Some(&slot) = self.open_globals.iter().find(|slot| read.contains(slot)) else {
            return Ok(());
        };
        let name = &self.slots[slot].name;
        let message =
            format!("the initial restriction of an automaton cannot restrict the global `{name}`");
        Err(Diagnostic::new(restriction.span, message).help(
            "give it an initial value, or move the condition to the model's \"restrict-initial\"",
        ))
    }

    fn declare_variable(
        &mut self,
        variable: &'a Json,
        instance: Option<usize>,
        shown: &str,
        changes: bool,
    ) -> Result<()> {
        self.allow(variable, &["name", "type", "transient", "initial-value"])?;
        let name = variable.need("name")?.name()?;
        let ty = variable.need("type")?;
        let domain = self.domain(ty)?;
        let is_transient = variable.flag("transient")?;
        // Only its initial value tells the length of an array.
        let start = if is_transient || domain.rank > 0 {
            Some(variable.need("initial-value")?)
        } else {
            variable.get("initial-value")
        };
        let start = start.map(|start| self.constant(start, ty, &Env::of(instance))).transpose()?;
        let (lengths, suffixes) =
            start.as_ref().map_or((Vec::new(), vec![String::new()]), |start| {
                (start.lengths.clone(), start.suffixes())
            });
        let mut leaves = Vec::new();
        for (place, suffix) in suffixes.iter().enumerate() {
            let shown = self.public_name(&format!("{shown}{suffix}"), &name.text);
            let start = start.as_ref().map(|start| &start.leaves[place]);
            start.iter().try_for_each(|start| self.require_within(start, domain, &shown))?;
            let leaf = match start {
                Some(start) if is_transient => {
                    self.transients.push(start.clone());
                    self.transient_ends.push(domain.ends);
                    let slot = FIRST_TRANSIENT + self.transients.len() - 1;
                    Expr::new(Kind::Variable(slot), domain.ty, name.span)
                }
                // Modest passes the arguments of a process as variables that never change.
                Some(start) if !changes => start.clone(),
                _ => {
                    if instance.is_none() && start.is_none() {
                        self.open_globals.push(self.slots.len());
                    }
                    self.state_variable(&shown, name.span, domain, start)?
                }
            };
            self.public.insert(shown, leaf.clone());
            leaves.push(leaf);
        }
        let on_step = Value { lengths, leaves: leaves.into() };
        let entry = Entry { in_state: (!is_transient).then(|| on_step.clone()), on_step };
        let is_constant = self.constants.contains_key(&*name.text);
        if self.names(instance).values.insert(&name.text, entry).is_some() || is_constant {
            return Err(twice(name));
        }
        Ok(())
    }

    fn state_variable(
        &mut self,
        name: &str,
        span: Span,
        domain: Domain<'a>,
        start: Option<&Expr>,
    ) -> Result<Expr> {
        if domain.ty == Type::Double {
            return Err(Diagnostic::new(
                span,
                format!("`{name}` is a real variable that is part of the state"),
            )
            .help("count it in whole units, or make it transient"));
        }
        let ends = domain
            .ends
            .map(|end| end.map(|end| self.whole(end, "the bound of a variable", &Env::default())));
        let (low, high) = match ends.map(Option::transpose) {
            _ if domain.ty == Type::Bool => (Some(0), Some(1)),
            [low, high] => (low?, high?),
        };
        let is_unbounded = low.is_none() || high.is_none();
        let low = low.unwrap_or(i32::MIN.into());
        let high = high.unwrap_or(i32::MAX.into());
        start.iter().try_for_each(|start| self.scope.refuse_params(start, "an initial value"))?;
        let init = start.map_or(Ok(low), |start| start.int(&[]))?;
        if !(low..=high).contains(&init) {
            let message = format!("the range [{low}..{high}] of `{name}` has no initial value");
            return Err(Diagnostic::new(span, message)
                .help("put the lower bound first, and give a wide range both bounds"));
        }
        let is_bool = domain.ty == Type::Bool;
        let variable =
            Variable { name: name.to_owned(), span, is_bool, is_unbounded, low, high, init };
        let variable = self.add_slot(variable)?;
        self.init.extend(start.map(|start| term::relate(Relation::Equal, &variable, start)));
        self.has_one_start &= start.is_some() || low == high;
        Ok(variable)
    }

    /// An automaton with several locations gets a variable of its own name, which counts them from 0.
    fn declare_location(&mut self, instance: usize) -> Result<()> {
        let own = &self.instances[instance];
        let starts = own.automaton.some("initial-locations")?.iter().map(|name| own.location(name));
        let starts = starts.collect::<Result<BTreeSet<i64>>>()?;
        let span = own.automaton.need("name")?.span;
        let high = own.locations.len() as i64 - 1;
        if let Some(&init) = starts.first().filter(|_| high > 0) {
            let name = self.public_name(&own.name, "");
            let variable = Variable {
                name: name.clone(),
                span,
                is_bool: false,
                is_unbounded: false,
                low: 0,
                high,
                init,
            };
            let variable = self.add_slot(variable)?;
            let is_at = |&start: &i64| term::relate(Relation::Equal, &variable, &int(start, span));
            self.init.push(term::any(&starts.iter().map(is_at).collect::<Vec<_>>(), span));
            self.has_one_start &= starts.len() == 1;
            self.public.insert(name, variable.clone());
            self.instances[instance].place = variable;
        }
        Ok(())
    }

    fn add_slot(&mut self, variable: Variable) -> Result<Expr> {
        let span = variable.span;
        let limit = self.scope.limits.depth;
        if self.slots.len() >= limit as usize {
            return Err(Diagnostic::new(
                span,
                format!("there are more than the limit of {limit} variables"),
            )
            .help(help!["raise the limit with ", Flag::MaxDepth]));
        }
        let ty = if variable.is_bool { Type::Bool } else { Type::Int };
        self.slots.push(variable);
        Ok(Expr::new(Kind::Variable(self.slots.len() - 1), ty, span))
    }

    /// A name that is free, and legal in PRISM's language. It is no variable's name in the file, but for `own`.
    fn public_name(&self, name: &str, own: &str) -> String {
        let legal = legal(name);
        let is_free = |name: &String| {
            (name == own || !self.reserved.contains(&**name))
                && !self.public.contains_key(name)
                && !self.scope.is_declared(Namespace::Bare, name)
        };
        if is_free(&legal) {
            return legal;
        }
        let numbered = (self.public.len()..).map(|number| format!("{legal}_{number}"));
        { numbered }.find(is_free).expect("only some numbers are taken")
    }

    /// The condition on initial states. None if each variable's own value gives the only one.
    pub fn initial_states(&mut self, span: Span) -> Result<Option<Expr>> {
        let test = self.admit(term::all(&self.init, span))?;
        let values: Vec<i64> = self.slots.iter().map(|variable| variable.init).collect();
        Ok((!self.has_one_start || !test.truth(&values)?).then_some(test))
    }
}
