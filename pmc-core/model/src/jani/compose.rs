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

/// Commands that earn the same share a group. Only this many groups are searched for a match, which
/// keeps the work linear.
const MAX_GROUPS_SEARCHED: usize = 64;

/// An instance, and the action that it takes part with.
type Part<'a> = (usize, Option<&'a str>);

/// A synchronisation vector. `result` is the action of the joint step, or `None` if that is silent.
struct Vector<'a> {
    result: Option<&'a str>,
    parts: Vec<Part<'a>>,
    span: Span,
}

/// The commands of the whole system, as the checked model has them.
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
    /// The indices of the assignments, which order them.
    indices: BTreeSet<i64>,
    /// Whether an assignment makes a nondeterministic selection.
    selects: bool,
    /// Whether an edge has several destinations.
    branches: bool,
}

impl Footprint {
    fn new(edges: &[Edge]) -> Self {
        let mut footprint = Self {
            branches: edges.iter().any(|edge| edge.destinations.len() > 1),
            ..Self::default()
        };
        for assignment in edges
            .iter()
            .flat_map(|edge| &edge.destinations)
            .flat_map(|destination| &destination.assignments)
        {
            footprint.indices.insert(assignment.index);
            footprint.selects |= !assignment.selections.is_empty();
            footprint.writes.extend(assignment.writes.iter().map(|write| write.slot));
            for write in &assignment.writes {
                write.when.collect_variables(&mut footprint.reads);
                write.value.collect_variables(&mut footprint.reads);
            }
            for selection in &assignment.selections {
                selection.constraint.collect_variables(&mut footprint.reads);
            }
        }
        footprint
    }
}

/// For each part of a vector, whether it must be multiplied out into the joint group. `rewarded`
/// has the variables that rewards on steps read.
fn coupled(parts: &[&Footprint], rewarded: &BTreeSet<usize>) -> Vec<bool> {
    let is_sequence =
        parts.iter().flat_map(|part| &part.indices).collect::<BTreeSet<_>>().len() > 1;
    let needs = |part: &Footprint, other: &Footprint| {
        !part.writes.is_disjoint(&other.writes)
            || is_sequence && !part.reads.is_disjoint(&other.writes)
            // A scheduler selects once it has seen the destinations.
            || part.selects && other.branches
    };
    let is_coupled = |(place, part): (usize, &&Footprint)| {
        let mut others = parts[..place].iter().chain(&parts[place + 1..]);
        !part.writes.is_disjoint(rewarded)
            || others.any(|other| needs(part, other) || needs(other, part))
    };
    parts.iter().enumerate().map(is_coupled).collect()
}

impl<'a> Reader<'a> {
    /// Composes the instances. `rewards` has the expressions that are earned on steps, and the
    /// first `width` slots are the variables of a state.
    pub fn compose(
        &mut self,
        system: &'a Json,
        actions: &BTreeMap<&'a str, &'a Json>,
        edges: &[Edges<'a>],
        rewards: &[Expr],
        width: usize,
    ) -> Result<Composition> {
        let footprints: BTreeMap<Part, Footprint> = (0..)
            .zip(edges)
            .flat_map(|(instance, by_action)| {
                by_action
                    .iter()
                    .map(move |(&action, edges)| ((instance, action), Footprint::new(edges)))
            })
            .collect();
        let mut rewarded = BTreeSet::new();
        for reward in rewards {
            reward.collect_variables(&mut rewarded);
        }
        let untouched = rewards.iter().map(|reward| {
            Ok(Earned { value: self.after(&Outcome::default(), reward)?, is_mean: false })
        });
        let untouched = untouched.collect::<Result<Rc<[Earned]>>>()?;
        let mut composer =
            Composer { edges, width, built: BTreeMap::new(), composition: Composition::default() };
        for Vector { result, parts, span } in self.vectors(system, actions, edges)? {
            let Some(touched) =
                parts.iter().map(|part| footprints.get(part)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            self.spend(parts.len() * parts.len() / 16, span)?;
            self.refuse_shared_delays(&parts, edges)?;
            let mut free = Vec::new();
            let mut joint = Vec::new();
            for (part, is_coupled) in parts.into_iter().zip(coupled(&touched, &rewarded)) {
                if is_coupled {
                    joint.push(part)
                } else {
                    free.push(composer.groups(self, vec![part], &[])?)
                }
            }
            // A part without rewards has one group, or none if no edge of it is ever enabled.
            let Some(free) = free
                .iter()
                .map(|classes| classes.first().map(|&(group, _)| group))
                .collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let classes: Vec<(Option<usize>, _)> = if joint.is_empty() {
                vec![(None, Rc::clone(&untouched))]
            } else {
                composer
                    .groups(self, joint, rewards)?
                    .into_iter()
                    .map(|(group, earned)| (Some(group), earned))
                    .collect()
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

    /// The synchronisation vectors that are written, and one for the silent edges of each instance.
    /// Warns of actions that no vector uses.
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
            let named =
                (0..).zip(list.items()?).filter(|(_, name)| !matches!(name.node, Node::Null));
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
        for (instance, by_action) in edges.iter().enumerate() {
            for (action, edges) in
                by_action.iter().filter(|&(&action, _)| !used.contains(&&(instance, action)))
            {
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

    /// Fails if an edge with a rate would synchronise in a Markov automaton.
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

/// Builds groups of commands, and reuses them among vectors that have the same parts.
struct Composer<'c, 'a> {
    edges: &'c [Edges<'a>],
    width: usize,
    /// The groups that have been built, by their parts and the number of rewards that split them.
    built: BTreeMap<(Vec<Part<'a>>, usize), Classes>,
    composition: Composition,
}

/// The indices of some groups, each with what all its commands earn.
type Classes = Vec<(usize, Rc<[Earned]>)>;

impl<'a> Composer<'_, 'a> {
    /// Multiplies out the edges of `parts`, and sorts the commands into groups by what they earn.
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
                let is_alike = |(_, earned_by_group): &&(usize, Rc<[Earned]>)| {
                    earned_by_group.iter().zip(&earned).all(|(a, b)| a.is_same(b))
                };
                match classes.iter().take(MAX_GROUPS_SEARCHED).find(is_alike) {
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

    /// Joins edges that move together. Returns a command, with its earnings, for each way to make
    /// the selections of all destinations.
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
        let execute = |joint: &Vec<&Destination>| {
            reader.execute(joint.iter().flat_map(|destination| &destination.assignments).collect())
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
            let weights: Vec<Expr> = destinations.iter().map(|joint| weight(joint)).collect();
            let conditions = way.iter().flat_map(|outcome| &outcome.conditions);
            let picks = way.iter().flat_map(|outcome| &outcome.picks);
            let name = picks
                .fold(name.clone(), |name, pick| format!("{name}_{pick}").replace("_-", "_minus_"));
            let branches = destinations
                .iter()
                .zip(&way)
                .map(|(joint, outcome)| self.branch(reader, joint, outcome));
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

    /// The branch in which each of the joined edges goes to one of `destinations`.
    fn branch(
        &self,
        reader: &mut Reader,
        destinations: &[&Destination],
        outcome: &Outcome,
    ) -> Result<Branch> {
        let assigned =
            outcome.values.range(..self.width).map(|(&slot, value)| (slot, value.clone()));
        let mut updates = Vec::new();
        for (variable, value) in assigned
            .chain(destinations.iter().filter_map(|destination| destination.arrival.clone()))
        {
            reader.scope.refuse_params(&value, "an assignment")?;
            updates.push(Update { variable, span: value.span, value });
        }
        reader.spend(updates.len(), destinations[0].span)?;
        // A monitor's events point at the destination that has the parameter.
        let shown = destinations
            .iter()
            .find(|destination| destination.weight.symbolic)
            .unwrap_or(&destinations[0]);
        Ok(Branch { weight: reader.admit(weight(destinations))?, updates, span: shown.span })
    }
}

/// The product of the weights of destinations that are taken together.
fn weight(destinations: &[&Destination]) -> Expr {
    let factors: Vec<Expr> =
        destinations.iter().map(|destination| destination.weight.clone()).collect();
    Expr::balanced(&factors, &term::times).expect("a vector has a part")
}
