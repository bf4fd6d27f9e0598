//! Turns edges and synchronisation vectors into groups of commands, and the moves that join them.
//!
//! Exploration takes one command from each group of a move, and lets all update at once. Where the edges
//! of a vector depend on each other in a way that this cannot express, they are multiplied out into one
//! group. That is done only for the automata that need it, since it takes the product of their edges.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};

use super::json::{Json, Node};
use super::names::find;
use super::network::{Destination, Earned, Edge, Edges, Outcome};
use super::reader::Reader;
use super::term;
use crate::{Branch, Command, Expr, Group, Origin, SyncVector, Update};

/// So many groups are searched for one that earns the same as a command.
const CLASSES: usize = 64;

/// An instance, and the action that it takes part with.
type Part<'a> = (usize, Option<&'a str>);

struct Vector<'a> {
    result: Option<&'a str>,
    parts: Vec<Part<'a>>,
    span: Span,
}

#[derive(Default)]
pub struct Composition {
    pub groups: Vec<Group>,
    pub moves: Vec<SyncVector>,
    /// What each move earns, for each reward on steps.
    pub earnings: Vec<Rc<[Earned]>>,
}

/// What the assignments of some edges touch.
#[derive(Default)]
struct Footprint {
    reads: BTreeSet<usize>,
    writes: BTreeSet<usize>,
    indices: BTreeSet<i64>,
    selects: bool,
    branches: bool,
}

impl Footprint {
    fn new(edges: &[Edge]) -> Self {
        let mut own = Self {
            branches: edges.iter().any(|edge| edge.destinations.len() > 1),
            ..Self::default()
        };
        for assignment in
            edges.iter().flat_map(|edge| &edge.destinations).flat_map(|own| &own.assignments)
        {
            own.indices.insert(assignment.index);
            own.selects |= !assignment.selections.is_empty();
            own.writes.extend(assignment.writes.iter().map(|write| write.slot));
            let read = assignment.writes.iter().flat_map(|write| [&write.when, &write.value]);
            read.chain(assignment.selections.iter().map(|own| &own.constraint))
                .for_each(|expr| expr.collect_variables(&mut own.reads));
        }
        own
    }
}

/// Which parts of a vector must be one group. `rewarded` has the variables that rewards on steps read.
fn coupled(parts: &[&Footprint], rewarded: &BTreeSet<usize>) -> Vec<bool> {
    let is_sequence = parts.iter().flat_map(|own| &own.indices).collect::<BTreeSet<_>>().len() > 1;
    let needs = |own: &Footprint, other: &Footprint| {
        !own.writes.is_disjoint(&other.writes)
            || is_sequence && !own.reads.is_disjoint(&other.writes)
            // A scheduler selects once it has seen the destinations.
            || own.selects && other.branches
    };
    let is_coupled = |(place, own): (usize, &&Footprint)| {
        let mut others = parts[..place].iter().chain(&parts[place + 1..]);
        !own.writes.is_disjoint(rewarded)
            || others.any(|other| needs(own, other) || needs(other, own))
    };
    parts.iter().enumerate().map(is_coupled).collect()
}

impl<'a> Reader<'a> {
    /// `rewards` has the expressions that are earned on steps. The variables of a state are the first `width`.
    pub fn compose(
        &mut self,
        system: &'a Json,
        actions: &BTreeMap<&'a str, &'a Json>,
        edges: &[Edges<'a>],
        (rewards, width): (&[Expr], usize),
    ) -> Result<Composition> {
        let footprints: BTreeMap<Part, Footprint> = (0..)
            .zip(edges)
            .flat_map(|(instance, own)| {
                own.iter().map(move |(&action, edges)| ((instance, action), Footprint::new(edges)))
            })
            .collect();
        let mut rewarded = BTreeSet::new();
        rewards.iter().for_each(|reward| reward.collect_variables(&mut rewarded));
        let untouched = rewards.iter().map(|reward| {
            Ok(Earned { value: self.after(&Outcome::default(), reward)?, is_mean: false })
        });
        let untouched = untouched.collect::<Result<Rc<[Earned]>>>()?;
        let mut composer =
            Composer { edges, width, built: BTreeMap::new(), composition: Composition::default() };
        for Vector { result, parts, span } in self.vectors(system, actions, edges)? {
            let Some(own) =
                parts.iter().map(|part| footprints.get(part)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            self.spend(parts.len() * parts.len() / 16, span)?;
            self.refuse_shared_delays(&parts, edges)?;
            let mut free = Vec::new();
            let mut joint = Vec::new();
            for (part, is_coupled) in parts.into_iter().zip(coupled(&own, &rewarded)) {
                if is_coupled {
                    joint.push(part)
                } else {
                    free.push(composer.groups(self, vec![part], &[])?)
                }
            }
            // A part without rewards has one group, or none if no edge of it is ever enabled.
            let Some(free) =
                free.iter().map(|own| Some(own.first()?.0)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let classes: Vec<(Option<usize>, _)> = if joint.is_empty() {
                vec![(None, Rc::clone(&untouched))]
            } else {
                composer
                    .groups(self, joint, rewards)?
                    .into_iter()
                    .map(|own| (Some(own.0), own.1))
                    .collect::<Vec<_>>()
            };
            for (group, earned) in classes {
                self.spend(free.len() + rewards.len() + 1, span)?;
                let groups: Vec<_> = free.iter().copied().chain(group).collect();
                composer
                    .composition
                    .moves
                    .push(SyncVector { action: result.map(str::to_owned), groups });
                composer.composition.earnings.push(earned);
            }
        }
        Ok(composer.composition)
    }

    /// Those that are written, and one for the silent edges of each instance.
    fn vectors(
        &mut self,
        system: &'a Json,
        actions: &BTreeMap<&'a str, &'a Json>,
        edges: &[Edges<'a>],
    ) -> Result<Vec<Vector<'a>>> {
        let alone = |instance, action| Vector {
            result: action,
            parts: vec![(instance, action)],
            span: system.span,
        };
        let mut vectors: Vec<Vector> =
            (0..edges.len()).map(|instance| alone(instance, None)).collect();
        let action = |name: &'a Json| find(actions, name, "action").map(|_| name.text());
        for sync in system.list("syncs")? {
            self.allow(sync, &["synchronise", "result"])?;
            let list = sync.need("synchronise")?;
            let named = (0..).zip(list.items()?).filter(|own| !matches!(own.1.node, Node::Null));
            let parts = named
                .map(|(instance, name)| action(name).map(|action| (instance, action)))
                .collect::<Result<Vec<_>>>()?;
            if list.items()?.len() != edges.len() || parts.is_empty() {
                return Err(Diagnostic::new(
                    list.span,
                    format!("this vector does not fit the system's {} element(s)", edges.len()),
                )
                .help("give each an action or null, and at least one an action"));
            }
            let result = sync.get("result").map(action).transpose()?.flatten();
            vectors.push(Vector { result, parts, span: sync.span });
        }
        if let ([only], None) = (edges, system.get("syncs")) {
            let labels = only.keys().copied().filter(Option::is_some);
            vectors.extend(labels.map(|action| alone(0, action)));
            if vectors.len() > 1 {
                self.warn(*Diagnostic::new(system.span, "without \"syncs\", a single automaton takes all its edges, but tools differ in this")
                    .help("add a vector for each action"));
            }
        }
        let used: BTreeSet<&Part> = vectors.iter().flat_map(|vector| &vector.parts).collect();
        for (instance, own) in edges.iter().enumerate() {
            for (action, edges) in own.iter().filter(|own| !used.contains(&&(instance, *own.0))) {
                let name = &self.instances[instance].name;
                let action = action.unwrap_or_default();
                let warning = Diagnostic::new(
                    edges[0].span,
                    format!("`{name}` never takes its action `{action}`"),
                );
                self.warn(*warning.help("an action needs a vector in \"syncs\""));
            }
        }
        Ok(vectors)
    }

    fn refuse_shared_delays(&self, parts: &[Part<'a>], edges: &[Edges<'a>]) -> Result<()> {
        let shared =
            parts.iter().filter(|_| parts.len() > 1 && self.scope.model_type.has_choices());
        match shared
            .flat_map(|(instance, action)| &edges[*instance][action])
            .find(|edge| edge.is_delay)
        {
            None => Ok(()),
            Some(delay) => Err(Diagnostic::new(
                delay.span,
                "in an `ma`, an edge with a rate cannot synchronise",
            )
            .help("leave out its action, and synchronise on an edge that follows it")),
        }
    }
}

struct Composer<'c, 'a> {
    edges: &'c [Edges<'a>],
    width: usize,
    /// The groups of some parts, with so many rewards.
    built: BTreeMap<(Vec<Part<'a>>, usize), Classes>,
    composition: Composition,
}

/// Groups, each with what all its commands earn.
type Classes = Vec<(usize, Rc<[Earned]>)>;

impl<'a> Composer<'_, 'a> {
    fn groups(
        &mut self,
        reader: &mut Reader<'a>,
        parts: Vec<Part<'a>>,
        rewards: &[Expr],
    ) -> Result<Classes> {
        let key = (parts, rewards.len());
        if let Some(known) = self.built.get(&key) {
            return Ok(known.clone());
        }
        let lists: Vec<&[Edge]> =
            key.0.iter().map(|(instance, action)| &*self.edges[*instance][action]).collect();
        let (instance, action) = key.0[0];
        let mut classes = Classes::new();
        for edges in reader.product(&lists, lists[0][0].span)? {
            for (command, earned) in self.commands(reader, &edges, rewards)? {
                let groups = &mut self.composition.groups;
                let is_alike = |class: &&(usize, Rc<[Earned]>)| {
                    class.1.iter().zip(&earned).all(|(a, b)| a.is_same(b))
                };
                match classes.iter().take(CLASSES).find(is_alike) {
                    Some(&(group, _)) => groups[group].commands.push(command),
                    None => {
                        classes.push((groups.len(), earned.into()));
                        let module = reader.instances[instance].name.clone();
                        groups.push(Group {
                            module,
                            action: action.map(str::to_owned),
                            commands: vec![command],
                        });
                    }
                }
            }
        }
        Ok(self.built.entry(key).or_insert(classes).clone())
    }

    /// Some edges as one: a command for each way to make the selections of all destinations.
    fn commands(
        &self,
        reader: &mut Reader<'a>,
        edges: &[&Edge],
        rewards: &[Expr],
    ) -> Result<Vec<(Command, Vec<Earned>)>> {
        let span = edges[0].span;
        let is_delay = edges[0].is_delay;
        let guard =
            term::all(&edges.iter().map(|edge| edge.guard.clone()).collect::<Vec<_>>(), span);
        if term::known(&guard) == Some(false) {
            return Ok(Vec::new());
        }
        let lists: Vec<&[Destination]> = edges.iter().map(|edge| &*edge.destinations).collect();
        let destinations = reader.product(&lists, span)?;
        let execute = |own: &Vec<&Destination>| {
            reader.execute(own.iter().flat_map(|own| &own.assignments).collect::<Vec<_>>())
        };
        let outcomes = destinations.iter().map(execute).collect::<Result<Vec<_>>>()?;
        if is_delay && outcomes.iter().flatten().any(|outcome| !outcome.picks.is_empty()) {
            return Err(Diagnostic::new(
                span,
                "a selection on an edge with a rate is not supported",
            )
            .help("make it on an edge of its own, after the delay"));
        }
        let name = edges.iter().map(|edge| &*edge.name).collect::<Vec<_>>().join("_");
        let mut ways = Vec::new();
        for way in reader.product(&outcomes.iter().map(Vec::as_slice).collect::<Vec<_>>(), span)? {
            // The destinations of a rate race, so each can be a command with a reward of its own.
            let size = if is_delay && !rewards.is_empty() { 1 } else { way.len() };
            ways.extend(destinations.chunks(size).zip(way.chunks(size).map(<[_]>::to_vec)));
        }
        let mut commands = Vec::new();
        for (destinations, way) in ways {
            let weights: Vec<Expr> = destinations.iter().map(|own| weight(own)).collect();
            let conditions = way.iter().flat_map(|outcome| &outcome.conditions);
            let picks = way.iter().flat_map(|outcome| &outcome.picks);
            let name = picks
                .fold(name.clone(), |name, pick| format!("{name}_{pick}").replace("_-", "_minus_"));
            let branches = destinations
                .iter()
                .zip(&way)
                .map(|(own, outcome)| self.branch(reader, own, outcome));
            let branches = branches.collect::<Result<_>>()?;
            let command = Command {
                is_delay,
                guard: reader.admit(term::all(
                    &[&guard].into_iter().chain(conditions).cloned().collect::<Vec<_>>(),
                    span,
                ))?,
                positive_factors: edges
                    .iter()
                    .flat_map(|edge| edge.positive_factors.clone())
                    .collect(),
                branches,
                distributions: edges
                    .iter()
                    .filter(|_| is_delay || edges.len() > 1)
                    .filter_map(|edge| edge.distribution.clone())
                    .collect(),
                origin: Origin { span, name: Some(name.into()) },
            };
            let earned = rewards.iter().map(|reward| reader.earned(reward, &weights, &way));
            commands.push((command, earned.collect::<Result<_>>()?));
        }
        Ok(commands)
    }

    fn branch(
        &self,
        reader: &mut Reader,
        destinations: &[&Destination],
        outcome: &Outcome,
    ) -> Result<Branch> {
        let assigned =
            outcome.values.range(..self.width).map(|(&slot, value)| (slot, value.clone()));
        let mut updates = Vec::new();
        for (variable, value) in
            assigned.chain(destinations.iter().filter_map(|own| own.arrival.clone()))
        {
            reader.scope.refuse_params(&value, "an assignment")?;
            updates.push(Update { variable, span: value.span, value });
        }
        reader.spend(updates.len(), destinations[0].span)?;
        // A monitor's events point at the destination that has the parameter.
        let shown = destinations.iter().find(|own| own.weight.symbolic).unwrap_or(&destinations[0]);
        Ok(Branch { weight: reader.admit(weight(destinations))?, updates, span: shown.span })
    }
}

fn weight(destinations: &[&Destination]) -> Expr {
    let factors: Vec<Expr> = destinations.iter().map(|own| own.weight.clone()).collect();
    Expr::balanced(&factors, &term::times).expect("a vector has a part")
}
