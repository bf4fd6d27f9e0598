//! The locations and edges of each automaton in the system.

use std::collections::BTreeMap;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::help;
use pmc_base::help::Flag;

use super::json::Json;
use super::names::{Env, Names, already_declared, by_name, find};
use super::network::{Destination, Edge, Edges, FIRST_TRANSIENT, Instance, Write};
use super::reader::Reader;
use super::term::{self, Substitution, int};
use crate::prism::check::rate_guard;
use crate::{Arithmetic, Distribution, Expr, Kind, ModelType, Relation, Time, Type};

impl<'a> Reader<'a> {
    /// Makes an instance for each element of the system, and numbers its locations.
    pub fn declare_instances(&mut self, model: &'a Json) -> Result<()> {
        let automata = by_name(model.nonempty_list("automata")?)?;
        let system = model.need("system")?;
        self.allow(system, &["elements", "syncs"])?;
        // Later stages recurse over the instances, so the limit on depth bounds their number.
        let elements = system.nonempty_list("elements")?;
        let limit = self.scope.limits.depth.div_ceil(10);
        if let Some(excess) = elements.get(limit as usize) {
            return Err(Diagnostic::new(
                excess.span,
                format!("there are more than the limit of {limit} automata"),
            )
            .help(help!["raise the limit with ", Flag::MaxDepth]));
        }
        for element in elements {
            self.allow(element, &["automaton", "input-enable"])?;
            let automaton = *find(&automata, element.need("automaton")?, "automaton")?;
            let keys = [
                "name",
                "variables",
                "functions",
                "restrict-initial",
                "locations",
                "initial-locations",
                "edges",
            ];
            self.allow(automaton, &keys)?;
            let mut locations = BTreeMap::new();
            for (number, location) in (0..).zip(automaton.nonempty_list("locations")?) {
                self.spend(1, location.span)?;
                let name = location.need("name")?.name()?;
                if locations.insert(&*name.text, number).is_some() {
                    return Err(already_declared(name));
                }
            }
            let mut name = automaton.need("name")?.name()?.text.clone();
            while self.instances.iter().any(|other| other.name == name) {
                name += &format!("_{}", self.instances.len());
            }
            let names =
                Names { functions: by_name(automaton.list("functions")?)?, ..Names::default() };
            let current_location = int(0, automaton.span);
            self.instances.push(Instance {
                name,
                element,
                automaton,
                locations,
                current_location,
                names,
            });
        }
        Ok(())
    }

    /// Works out what each transient variable is in a state. Returns that value, by slot, for the
    /// variables that some location sets.
    pub fn read_locations(&mut self) -> Result<BTreeMap<usize, Expr>> {
        let mut writes = Vec::new();
        for instance in 0..self.instances.len() {
            writes.extend(self.transient_values(instance)?);
        }
        let initial = self.transients.clone();
        let initial = |slot: usize| initial[slot - FIRST_TRANSIENT].clone();
        let location_values = self.merge(writes, |write| initial(write.slot))?;
        let mut in_state = Substitution::new(|slot| {
            (slot >= FIRST_TRANSIENT)
                .then(|| location_values.get(&slot).cloned().unwrap_or_else(|| initial(slot)))
        });
        let all = self
            .instances
            .iter_mut()
            .map(|instance| &mut instance.names)
            .chain([&mut self.globals]);
        for entry in
            all.flat_map(|names| names.values.values_mut()).filter(|entry| entry.in_state.is_none())
        {
            entry.in_state = Some(entry.on_step.map(|leaf| Ok(in_state.apply(leaf)))?);
        }
        Ok(location_values)
    }

    /// The writes of an instance's locations to transient variables. There is at most one for each
    /// variable, whose condition and value switch on the current location.
    fn transient_values(&mut self, instance: usize) -> Result<Vec<Write>> {
        let Instance { automaton, current_location, .. } = &self.instances[instance];
        let locations = automaton.list("locations")?;
        let current_location = current_location.clone();
        let mut by_slot = BTreeMap::<usize, BTreeMap<usize, Write>>::new();
        for (number, location) in locations.iter().enumerate() {
            refuse(location, "time-progress", "a condition on the progress of time")?;
            self.allow(location, &["name", "transient-values"])?;
            let mut writes = Vec::new();
            for value in location.list("transient-values")? {
                self.allow(value, &["ref", "value"])?;
                writes.extend(self.writes(value, &Env::of(Some(instance)))?);
            }
            if let Some(write) = writes.iter().find(|write| write.slot < FIRST_TRANSIENT) {
                return Err(Diagnostic::new(
                    write.span,
                    "a location sets only transient variables",
                )
                .help("assign to this one on an edge"));
            }
            for write in self.combine(writes)? {
                by_slot.entry(write.slot).or_default().insert(number, write);
            }
        }
        let choose = |(slot, writes): (usize, BTreeMap<usize, Write>)| {
            let first = writes.values().next().expect("some location sets it");
            self.spend(locations.len(), first.span)?;
            let never = Write { when: term::truth(false, first.span), ..first.clone() };
            let cases = (0..locations.len()).map(|number| writes.get(&number).unwrap_or(&never));
            let start = &self.transients[slot - FIRST_TRANSIENT];
            let value = |write: &Write| {
                if term::known(&write.when) == Some(false) {
                    start.clone()
                } else {
                    write.value.clone()
                }
            };
            let (whens, values): (Vec<Expr>, Vec<Expr>) =
                cases.map(|write| (write.when.clone(), value(write))).unzip();
            let [when, value] =
                [whens, values].map(|cases| term::switch(&current_location, 0, &cases));
            Ok(Write { when, value, ..never })
        };
        by_slot.into_iter().map(choose).collect()
    }

    /// Reads the edges of an instance, and adds the self-loops of its input-enabled actions. After
    /// an error in one edge it goes on with the next.
    pub fn read_edges(
        &mut self,
        instance: usize,
        actions: &BTreeMap<&'a str, &'a Json>,
    ) -> Result<Edges<'a>> {
        let Instance { automaton, element, .. } = self.instances[instance];
        let mut edges = Edges::new();
        for (number, json) in automaton.need("edges")?.items()?.iter().enumerate() {
            let action =
                json.get("action").map(|name| find(actions, name, "action").map(|_| name.text()));
            let edge = action
                .transpose()
                .and_then(|action| Ok((action.flatten(), self.edge(json, instance, number)?)));
            if let Some((action, edge)) = self.scope.attempt(|_| edge) {
                edges.entry(action).or_default().push(edge);
            } else if self.scope.errors.is_full() || self.scope.terms_left == 0 {
                break;
            }
        }
        for name in element.list("input-enable")? {
            find(actions, name, "action")?;
            let with_action = edges.entry(name.text()).or_default();
            let idle = self.idle(with_action, instance, name.span)?;
            with_action.push(idle);
        }
        Ok(edges)
    }

    /// The self-loop that lets an input-enabled action happen wherever none of `edges` is enabled.
    fn idle(&mut self, edges: &[Edge], instance: usize, span: Span) -> Result<Edge> {
        if let Some(factor) = edges.iter().flat_map(|edge| &edge.positive_factors).next() {
            self.scope.refuse_params(factor, "the guard of an input-enabled action")?;
        }
        self.spend(edges.len(), span)?;
        let guards: Vec<Expr> = edges.iter().map(|edge| edge.guard.clone()).collect();
        let weight = int(1, span);
        Ok(Edge {
            name: format!("{}_idle", self.instances[instance].name),
            is_delay: self.scope.model_type == ModelType::Ctmc,
            guard: self.admit(term::any(&guards, span).not())?,
            positive_factors: Vec::new(),
            distribution: None,
            destinations: vec![Destination {
                weight,
                arrival: None,
                assignments: Vec::new(),
                span,
            }],
            span,
        })
    }

    fn edge(&mut self, json: &'a Json, instance: usize, number: usize) -> Result<Edge> {
        refuse(json, "priority", "a priority")?;
        self.allow(json, &["location", "action", "rate", "guard", "destinations", "assignments"])?;
        let env = Env::of(Some(instance));
        let span = json.span;
        let kind = self.scope.model_type;
        let source = self.instances[instance].location(json.need("location")?)?;
        if kind == ModelType::Ctmc {
            json.need("rate")?;
        } else if kind.time() == Time::Discrete {
            refuse(json, "rate", "a rate in discrete time")?;
        }
        let rate = self.wrapped(json, "rate", Type::Double, &env)?;
        // Storm writes the rewards of an action on its edge, for all its destinations.
        let shared = json.list("assignments")?;
        let destinations = json
            .nonempty_list("destinations")?
            .iter()
            .map(|destination| self.destination(destination, shared, instance, source));
        let mut destinations = destinations.collect::<Result<Vec<_>>>()?;
        let probabilities: Vec<Expr> =
            destinations.iter().map(|destination| destination.weight.clone()).collect();
        let mut adds_up = matches!(&probabilities[..], [only] if term::is_number(only, 1));
        let mut guard = self
            .wrapped(json, "guard", Type::Bool, &env)?
            .unwrap_or_else(|| term::truth(true, span));
        let mut positive_factors = Vec::new();
        if let Some(rate) = &rate {
            adds_up |= split_rate(rate, &mut destinations);
            let rates: Vec<&Expr> =
                destinations.iter().map(|destination| &destination.weight).collect();
            (guard, positive_factors) = rate_guard::split(guard, &rates);
        }
        self.scope.refuse_params(&guard, "a guard")?;
        let owner = &self.instances[instance];
        Ok(Edge {
            name: format!("{}_edge_{number}", owner.name),
            is_delay: rate.is_some(),
            guard: term::all(&[owner.is_at(source, span), guard], span),
            positive_factors,
            distribution: (!adds_up).then_some(Distribution { probabilities, span }),
            destinations,
            span,
        })
    }

    /// Reads a destination. `shared` has the assignments that are written on its edge, and `source`
    /// is that edge's location.
    fn destination(
        &mut self,
        json: &'a Json,
        shared: &'a [Json],
        instance: usize,
        source: i64,
    ) -> Result<Destination> {
        self.allow(json, &["location", "probability", "assignments"])?;
        let env = Env::of(Some(instance));
        let span = json.span;
        self.spend(1, span)?;
        let owner = &self.instances[instance];
        let arrival = match (&owner.current_location.kind, owner.location(json.need("location")?)?)
        {
            (&Kind::Variable(slot), target) if target != source => Some((slot, int(target, span))),
            _ => None,
        };
        let probability =
            self.wrapped(json, "probability", Type::Double, &env)?.unwrap_or_else(|| int(1, span));
        let assignments = json
            .list("assignments")?
            .iter()
            .chain(shared)
            .map(|assignment| self.assignment(assignment, instance));
        let assignments = assignments.collect::<Result<_>>()?;
        Ok(Destination { weight: probability, arrival, assignments, span })
    }
}

/// Fails if `object` has the unsupported member `key`, which `what` describes.
fn refuse(object: &Json, key: &str, what: &str) -> Result<()> {
    object.get(key).map_or(Ok(()), |member| {
        Err(Diagnostic::new(member.span, format!("{what} is not supported"))
            .help("express it with guards and destinations"))
    })
}

/// Turns the probability of each destination into its share of a rate, and says whether those surely add up to it.
///
/// A converter writes the rates `a` and `b` as the rate `a+b`, with the probabilities `a/(a+b)` and
/// `b/(a+b)`. Those are cancelled again, so that the model is also right where both are 0.
fn split_rate(rate: &Expr, destinations: &mut [Destination]) -> bool {
    let is_zero = term::relate(Relation::Equal, rate, &int(0, rate.span));
    let mut shares = Vec::new();
    for Destination { weight, .. } in destinations.iter_mut() {
        let probability = &*weight;
        *weight = match &probability.kind {
            Kind::Arithmetic(Arithmetic::Divide, share, total) if total.is_same(rate) => {
                shares.push(share.clone());
                share.clone()
            }
            _ if rate.symbolic || term::is_number(probability, 1) => term::times(rate, probability),
            _ => term::ite(&is_zero, rate, &term::times(rate, probability)),
        };
    }
    if shares.len() < destinations.len() {
        return false;
    }
    let mut rest = rate;
    while let (Kind::Arithmetic(Arithmetic::Add, others, last), [_, .., share]) =
        (&rest.kind, &shares[..])
    {
        if !last.is_same(share) {
            return false;
        }
        shares.pop();
        rest = others;
    }
    matches!(&shares[..], [first] if first.is_same(rest))
}
