//! The variables of the model and of its automata, and their initial values.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;

use super::constants::Domain;
use super::json::Json;
use super::names::{Entry, Env, already_declared, legal_name};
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
    assignments.filter_map(|assignment| root(assignment.get("ref")?).ok()?.text()).collect()
}

impl<'a> Reader<'a> {
    /// Declares all variables and locations, and reads the restrictions on the initial states. A
    /// local variable whose name is not unique is shown with its instance's name in front.
    pub fn declare_variables(&mut self, model: &'a Json) -> Result<()> {
        let automata: Vec<&Json> =
            self.instances.iter().map(|instance| instance.automaton).collect();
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
            let is_assigned = changed.iter().any(|changed| changed.contains(name));
            self.declare_variable(variable, None, name, is_assigned)?;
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
        for instance in 0..self.instances.len() {
            self.restrict(self.instances[instance].automaton, Some(instance))?;
        }
        Ok(())
    }

    /// Adds the "restrict-initial" of the model or of an automaton to the initial conditions.
    fn restrict(&mut self, owner: &'a Json, instance: Option<usize>) -> Result<()> {
        if let Some(test) =
            self.wrapped(owner, "restrict-initial", Type::Bool, &Env::of(instance))?
        {
            self.scope.refuse_params(&test, "the initial states")?;
            if instance.is_some() {
                self.refuse_open_globals(&test)?;
            }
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

    /// Declares a variable, or one for each element of an array. `shown` is the name for messages
    /// and properties, and `is_assigned` says whether any edge assigns to the variable.
    fn declare_variable(
        &mut self,
        variable: &'a Json,
        instance: Option<usize>,
        shown: &str,
        is_assigned: bool,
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
        let lengths = start.as_ref().map_or(Vec::new(), |start| start.lengths.clone());
        let suffixes = start.as_ref().map_or(vec![String::new()], Value::suffixes);
        let mut leaves = Vec::new();
        for (place, suffix) in suffixes.iter().enumerate() {
            let shown = self.public_name(&format!("{shown}{suffix}"), &name.text);
            let start = start.as_ref().map(|start| &start.leaves[place]);
            if let Some(start) = start {
                self.require_within(start, domain, &shown)?;
            }
            let leaf = match start {
                Some(start) if is_transient => {
                    self.transients.push(start.clone());
                    self.transient_ends.push(domain.ends);
                    let slot = FIRST_TRANSIENT + self.transients.len() - 1;
                    Expr::new(Kind::Variable(slot), domain.ty, name.span)
                }
                // Modest passes the arguments of a process as variables that never change.
                Some(start) if !is_assigned => start.clone(),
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
            return Err(already_declared(name));
        }
        Ok(())
    }

    /// Adds a variable to the state, and its initial value, if it has one, to the initial
    /// conditions.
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
        if let Some(start) = start {
            self.scope.refuse_params(start, "an initial value")?;
        }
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

    /// Gives an instance with several locations a variable, named after it, for the number of its
    /// location.
    fn declare_location(&mut self, instance: usize) -> Result<()> {
        let declared = &self.instances[instance];
        let starts = declared
            .automaton
            .nonempty_list("initial-locations")?
            .iter()
            .map(|name| declared.location(name));
        let starts = starts.collect::<Result<BTreeSet<i64>>>()?;
        let span = declared.automaton.need("name")?.span;
        let high = declared.locations.len() as i64 - 1;
        if let Some(&init) = starts.first().filter(|_| high > 0) {
            let name = self.public_name(&declared.name, "");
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
            self.instances[instance].current_location = variable;
        }
        Ok(())
    }

    /// Appends a variable to the state, and returns the expression that reads it.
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

    /// A name like `name` that is legal in PRISM's language and still free. It is not the name of
    /// any variable in the file, except perhaps `written`, that of the variable being named.
    fn public_name(&self, name: &str, written: &str) -> String {
        let legal = legal_name(name);
        let is_free = |name: &String| {
            (name == written || !self.reserved.contains(&**name))
                && !self.public.contains_key(name)
                && !self.scope.is_declared(Namespace::Bare, name)
        };
        if is_free(&legal) {
            return legal;
        }
        let mut numbered = (self.public.len()..).map(|number| format!("{legal}_{number}"));
        numbered.find(is_free).expect("only some numbers are taken")
    }

    /// The condition on initial states, or `None` if the variables' initial values give the only
    /// one.
    pub fn initial_states(&mut self, span: Span) -> Result<Option<Expr>> {
        let test = self.admit(term::all(&self.init, span))?;
        let values: Vec<i64> = self.slots.iter().map(|variable| variable.init).collect();
        Ok((!self.has_one_start || !test.truth(&values)?).then_some(test))
    }
}
