//! Breadth-first search of the states, with PRISM's rules for choices and deadlocks.

use rustc_hash::FxHashMap;

use super::enabled::Dispatch;
use super::initial::insert_initial;
use super::sweep::{Truncation, sweep};
use super::weights::Weigher;
use super::{Action, Chain, Conditions, Sparse, States};
use crate::circuit::{Circuit, Node};
use crate::diagnostic::{Diagnostic, Result, Span};
use crate::model::{Command, Model, ModelType, Update};
use crate::scalar::Scalar;

/// How many edges are allowed for each state that the limit allows.
const EDGES_PER_STATE: usize = 20;
const MANY_INITIAL_STATES: u32 = 10_000_000;
const PROGRESS_EVERY: u32 = 1 << 13;
/// The targets of about so many edges are looked up together.
const BATCH: usize = 256;

/// How much of a chain to build. Each way has a limit on the states.
#[derive(Debug)]
pub enum Extent {
    Whole(u32),
    Truncated(Truncation, u32),
}

/// None if the chain is past the limit. `progress` is told the number of states now and then.
pub fn explore(
    model: &Model,
    circuit: &mut Circuit,
    conditions: &mut Conditions,
    extent: &Extent,
    progress: fn(usize),
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<Chain>> {
    let (Extent::Whole(max_states) | Extent::Truncated(_, max_states)) = *extent;
    let mut states = States::new(&model.variables);
    insert_initial(model, &mut states, max_states.max(MANY_INITIAL_STATES))?;
    let mut explorer = Explorer {
        model,
        progress,
        rows: FxHashMap::default(),
        keeps_moves: model
            .rewards
            .iter()
            .flat_map(|rewards| &rewards.items)
            .any(|item| item.moves.is_some()),
        weigher: Weigher::new(model, circuit, conditions),
        dispatch: model.groups.iter().map(Dispatch::new).collect(),
        enabled: vec![Vec::new(); model.groups.len()],
        max_states,
        branches_left: EDGES_PER_STATE * max_states as usize,
        values: Vec::new(),
        updates: Vec::new(),
        packed: Vec::new(),
        edges: Vec::new(),
        ends: Vec::new(),
        moves: Vec::new(),
        overlaps: 0,
        first_overlap: None,
        chain: Chain {
            initial: states.count(),
            states,
            edges: Sparse::default(),
            deadlocks: Vec::new(),
            branchings: Vec::new(),
            frontier: Vec::new(),
            actions: Sparse::default(),
            urgent: Vec::new(),
            is_at_limit: false,
            moves: Sparse::default(),
        },
    };
    match extent {
        Extent::Whole(_) => explorer.search()?,
        Extent::Truncated(truncation, _) => {
            explorer.chain.is_at_limit = !sweep(&mut explorer, truncation)?;
            explorer.put_in_order();
        }
    }
    if explorer.is_full() {
        return Ok(None);
    }
    explorer.chain.states.close();
    explorer.chain.urgent = explorer.chain.urgent_order(model)?;
    warnings.extend(explorer.warnings());
    Ok(Some(Chain { branchings: explorer.weigher.branchings, ..explorer.chain }))
}

pub struct Explorer<'a> {
    pub model: &'a Model,
    progress: fn(usize),
    keeps_moves: bool,
    /// The row of each state that has been expanded out of order.
    rows: FxHashMap<u32, u32>,
    pub weigher: Weigher<'a>,
    dispatch: Vec<Dispatch<'a>>,
    /// The enabled commands of each group, in the current state.
    enabled: Vec<Vec<&'a Command>>,
    pub max_states: u32,
    branches_left: usize,
    values: Vec<i64>,
    /// The updates of the branches chosen so far, with their new values.
    updates: Vec<(&'a Update, i64)>,
    /// The edges of the states that have been expanded since the last `flush`, and where each row ends.
    edges: Vec<(u32, Node)>,
    ends: Vec<usize>,
    /// The targets of the last of those edges, which have no numbers yet.
    packed: Vec<u64>,
    moves: Vec<(u32, Node)>,
    overlaps: usize,
    first_overlap: Option<(u32, Span)>,
    pub chain: Chain,
}

impl<'a> Explorer<'a> {
    fn is_full(&self) -> bool {
        self.chain.states.count() > self.max_states || self.branches_left == 0
    }

    fn search(&mut self) -> Result<()> {
        let mut state = 0;
        while state < self.chain.states.count() && !self.is_full() {
            self.expand(state)?;
            state += 1;
            if self.edges.len() >= BATCH
                || state == self.chain.states.count()
                || self.model.kind == ModelType::Ma
            {
                self.flush();
            }
        }
        Ok(())
    }

    fn number_targets(&mut self) {
        let first = self.edges.len() - self.chain.states.count_in(&self.packed);
        let targets = self.chain.states.intern_all(&self.packed);
        self.edges[first..].iter_mut().zip(targets).for_each(|(edge, target)| edge.0 = target);
        self.packed.clear();
    }

    fn flush(&mut self) {
        self.number_targets();
        let mut start = 0;
        for end in self.ends.drain(..) {
            self.chain.edges.push(self.weigher.merged(&mut self.edges[start..end]));
            start = end;
        }
        self.edges.clear();
    }

    /// Leaves room for the successors of one more state.
    pub fn is_nearly_full(&self) -> bool {
        self.chain.states.count() > self.max_states - self.max_states / 8
            || self.branches_left < self.max_states as usize
    }

    /// Where a state's edges are in `chain.edges`, after expanding it if need be.
    pub fn row_of(&mut self, state: u32) -> Result<u32> {
        let fresh = self.chain.edges.rows() as u32;
        let row = *self.rows.entry(state).or_insert(fresh);
        if row == fresh {
            self.expand(state)?;
            self.flush();
        }
        Ok(row)
    }

    fn put_in_order(&mut self) {
        let Self { chain, rows, .. } = self;
        let count = chain.states.count();
        for table in
            [&mut chain.edges, &mut chain.moves].into_iter().take(1 + usize::from(self.keeps_moves))
        {
            let found = std::mem::take(table);
            (0..count).for_each(|state| {
                table.push(rows.get(&state).into_iter().flat_map(|&row| found[row].iter().copied()))
            });
        }
        chain.frontier = (0..count).map(|state| !rows.contains_key(&state)).collect();
        chain.deadlocks.sort_unstable();
    }

    fn expand(&mut self, state: u32) -> Result<()> {
        if state % PROGRESS_EVERY == PROGRESS_EVERY - 1 {
            (self.progress)(self.chain.states.count() as usize);
        }
        self.chain.states.unpack(state, &mut self.values);
        let (choices, start) = (self.find_enabled()?, self.edges.len());
        if self.model.kind == ModelType::Ma {
            self.act(state)?;
        }
        let mut share = Node::ONE;
        if choices > 1 && self.model.kind == ModelType::Dtmc {
            share = self.weigher.circuit.constant(Scalar::fraction(1, choices));
            self.overlaps += 1;
            self.first_overlap =
                self.first_overlap.or_else(|| Some((state, self.last_enabled()?.span)));
        }
        for (index, step) in self.model.moves.iter().enumerate() {
            if step.groups.iter().all(|&group| !self.enabled[group].is_empty()) {
                let first = self.edges.len();
                self.branch_out(state, &step.groups, share)?;
                if self.keeps_moves {
                    self.moves
                        .extend(self.edges[first..].iter().map(|edge| (index as u32, edge.1)));
                }
            }
        }
        if self.edges.len() == start {
            self.chain.deadlocks.push(state);
            self.arrive(state, Node::ONE)?;
        }
        self.ends.push(self.edges.len());
        if self.keeps_moves {
            self.chain.moves.push(self.weigher.merged(&mut self.moves));
            self.moves.clear();
        }
        Ok(())
    }

    /// Records a state's actions, and leaves its delays enabled only if it has none: actions are urgent.
    fn act(&mut self, state: u32) -> Result<()> {
        let (all, mut actions) = (self.enabled.clone(), Vec::new());
        for (index, step) in self.model.moves.iter().enumerate() {
            let mut ways = vec![Vec::<&Command>::new()];
            for &group in &step.groups {
                let extended = |way: &Vec<_>| {
                    all[group]
                        .iter()
                        .filter(|command| !command.is_delay)
                        .map(|command| [&way[..], &[*command]].concat())
                        .collect::<Vec<_>>()
                };
                ways = ways.iter().flat_map(extended).take(self.branches_left).collect();
            }
            for way in ways {
                step.groups
                    .iter()
                    .zip(&way)
                    .for_each(|(&group, &command)| self.enabled[group] = vec![command]);
                self.branch_out(state, &step.groups, Node::ONE)?;
                self.number_targets();
                let edges = self.weigher.merged(&mut std::mem::take(&mut self.edges)).collect();
                actions.push(Action {
                    step: index,
                    commands: way.iter().map(|command| command.span).collect(),
                    edges,
                });
            }
        }
        self.edges.extend(
            actions.iter().flat_map(|action| &action.edges).map(|edge| (edge.0, Node::ONE)),
        );
        self.enabled = all;
        self.enabled
            .iter_mut()
            .for_each(|enabled| enabled.retain(|command| command.is_delay && actions.is_empty()));
        self.chain.actions.push(actions);
        Ok(())
    }

    /// Fills `enabled`, and counts the ways to choose commands.
    fn find_enabled(&mut self) -> Result<i64> {
        for (dispatch, enabled) in self.dispatch.iter().zip(&mut self.enabled) {
            enabled.clear();
            dispatch.collect(&self.values, enabled)?;
        }
        let ways = |groups: &[usize]| {
            groups
                .iter()
                .fold(1_i64, |ways, &group| ways.saturating_mul(self.enabled[group].len() as i64))
        };
        Ok(self.model.moves.iter().fold(0, |total, step| ways(&step.groups).saturating_add(total)))
    }

    fn last_enabled(&self) -> Option<&'a Command> {
        let possible = self
            .model
            .moves
            .iter()
            .filter(|step| step.groups.iter().all(|&group| !self.enabled[group].is_empty()));
        let commands =
            possible.flat_map(|step| &step.groups).flat_map(|&group| &self.enabled[group]);
        commands.max_by_key(|command| command.span.start).copied()
    }

    /// Adds an edge for each way to choose a branch from each of `groups`.
    fn branch_out(&mut self, state: u32, groups: &[usize], weight: Node) -> Result<()> {
        let Some((&group, rest)) = groups.split_first() else { return self.arrive(state, weight) };
        for index in 0..self.enabled[group].len() {
            if self.is_full() {
                break;
            }
            let command = self.enabled[group][index];
            let weights = self.weigher.weigh(command, &self.values)?;
            for (branch, &factor) in
                command.branches.iter().zip(weights.iter()).filter(|pair| *pair.1 != Node::ZERO)
            {
                let before = self.updates.len();
                for update in &branch.updates {
                    self.updates.push((update, update.value.int(&self.values)?));
                }
                if let Some(clash) = self.updates[before..].iter().find(|new| {
                    self.updates[..before].iter().any(|old| old.0.variable == new.0.variable)
                }) {
                    let name = &self.model.variables[clash.0.variable].name;
                    return Err(Diagnostic::new(
                        clash.0.span,
                        format!("two synchronised commands both update `{name}`"),
                    )
                    .help("update a global variable in only one of them"));
                }
                let weight = self.weigher.product(weight, factor);
                self.branch_out(state, rest, weight)?;
                self.updates.truncate(before);
            }
        }
        Ok(())
    }

    fn arrive(&mut self, state: u32, weight: Node) -> Result<()> {
        let (states, first) = (&self.chain.states, self.packed.len());
        self.packed.extend_from_slice(states.packed(state));
        for &(update, value) in &self.updates {
            let crate::model::Variable { name, low, high, .. } =
                &self.model.variables[update.variable];
            if value < *low || value > *high {
                let from = self.model.describe(&self.values);
                let message = format!(
                    "this sets `{name}` to {value}, outside its range [{low}..{high}], in the state {from}"
                );
                return Err(Diagnostic::new(update.span, message)
                    .help(format!("strengthen the guard, or widen the range of `{name}`")));
            }
            states.set(&mut self.packed[first..], update.variable, value);
        }
        self.edges.push((0, weight));
        if self.edges.len().is_multiple_of(4 * BATCH) {
            self.number_targets();
        }
        self.branches_left = self.branches_left.saturating_sub(1);
        Ok(())
    }

    fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let among = |count: usize, first: u32| {
            let state = self.model.describe(&self.chain.states.values(first));
            if count == 1 {
                format!("the state {state}")
            } else {
                format!("{count} states, such as {state}")
            }
        };
        let overlap = self.first_overlap.map(|(first, span)| {
            Diagnostic::new(
                span,
                format!("several commands are enabled in {}", among(self.overlaps, first)),
            )
            .help("as in PRISM, one of them is chosen uniformly at random")
        });
        let deadlock = self.chain.deadlocks.first().map(|&first| {
            Diagnostic::new(self.model.span, format!("no command is enabled in {}", among(self.chain.deadlocks.len(), first)))
                .help("as in PRISM, such a deadlock gets a self-loop; write `[] ... -> true;` if you mean that")
        });
        overlap.into_iter().chain(deadlock).map(|warning| *warning)
    }
}
