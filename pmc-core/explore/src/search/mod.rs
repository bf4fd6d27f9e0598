//! Searches the states: breadth first, or in the order that dynamic truncation asks for.

mod conjuncts;
mod enabled;
mod expand;
mod flow;
mod initial;
mod truncation;
mod weights;

use conjuncts::Conjuncts;
use enabled::Dispatch;
use initial::insert_initial;
use pmc_base::Limits;
use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::graph::{ChoiceId, Sparse, StateId};
use pmc_base::progress::{Progress, Stage};
use pmc_circuit::{Circuit, Number};
use pmc_model::{Command, Model, Update};
use rustc_hash::FxHashMap;
pub use truncation::Truncation;
use truncation::follow_mass;
pub use weights::Branching;
use weights::Weigher;

use super::{Action, Actions, Conditions, Cut, StateSpace, States};
use crate::explicit::{Choices, Explicit};

/// How many edges are allowed for each state that the limit allows.
const EDGES_PER_STATE: usize = 20;
/// After an error, others are sought among so many states.
const STATES_AFTER_ERROR: u32 = 50_000;
/// The targets of about so many edges are looked up together.
const BATCH: usize = 256;

/// How much of a model to build. Each way has a limit on the states.
#[derive(Debug)]
pub enum Extent {
    Whole(u32),
    Truncated(Truncation, u32),
}

/// None if the model is past the limit.
pub fn explore(
    model: &Model,
    circuit: &mut Circuit,
    conditions: &mut Conditions,
    extent: &Extent,
    limits: Limits,
    progress: &Progress,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<StateSpace>> {
    let (Extent::Whole(max_states) | Extent::Truncated(_, max_states)) = *extent;
    let mut states = States::new(&model.variables);
    let max_states = max_states.min(limits.states_of(states.width()));
    progress.report(
        Stage::Searching { is_whole: matches!(extent, Extent::Whole(_)), limit: max_states },
        model.span,
    )?;
    insert_initial(model, &mut states, &limits)?;
    let mut conjuncts = Conjuncts::default();
    let mut explorer = Explorer {
        model,
        progress,
        limits,
        rows: FxHashMap::default(),
        keeps_moves: model.needs_transition_rewards(),
        weigher: Weigher::new(model, circuit, conditions),
        dispatch: model.groups.iter().map(|group| Dispatch::new(group, &mut conjuncts)).collect(),
        conjuncts,
        enabled: vec![Vec::new(); model.groups.len()],
        max_states,
        branches_left: EDGES_PER_STATE * max_states as usize,
        values: Vec::new(),
        updates: Vec::new(),
        packed: Vec::new(),
        edges: Vec::new(),
        ends: Vec::new(),
        taken: Vec::new(),
        picks: Vec::new(),
        action: Action::default(),
        overlaps: 0,
        first_overlap: None,
        found: Found {
            initial: states.count() as usize,
            states,
            choices: model.kind.has_choices().then(Choices::default),
            edges: Sparse::default(),
            deadlocks: Vec::new(),
            actions: Actions::default(),
            moves: Sparse::default(),
        },
    };
    let searched = match extent {
        Extent::Whole(_) => explorer.search().map(|()| None),
        Extent::Truncated(truncation, _) => {
            follow_mass(&mut explorer, truncation).map(|stopped_by| {
                Some(Cut {
                    frontier: explorer.put_in_order(),
                    stopped_by,
                    estimated: truncation.estimated.clone(),
                })
            })
        }
    };
    let cut = std::mem::take(&mut explorer.weigher.errors).finish(searched)?;
    if explorer.is_full() {
        return Ok(None);
    }
    warnings.extend(explorer.warnings());
    let Found { initial, mut states, choices, edges, deadlocks, actions, moves } = explorer.found;
    states.close();
    let explicit = Explicit::new(model.kind.time(), initial, choices, edges);
    let branchings = explorer.weigher.branchings;
    let space = StateSpace { explicit, states, deadlocks, cut, branchings, limits, actions, moves };
    space.refuse_zeno(model)?;
    Ok(Some(space))
}

/// The parts of a `StateSpace`, as they grow.
struct Found {
    initial: usize,
    states: States,
    choices: Option<Choices>,
    edges: Sparse<ChoiceId, (StateId, Number)>,
    deadlocks: Vec<StateId>,
    actions: Actions,
    moves: Sparse<ChoiceId, (u32, Number)>,
}

struct Explorer<'a> {
    model: &'a Model,
    progress: &'a Progress,
    limits: Limits,
    keeps_moves: bool,
    /// The choice of each state that has been expanded out of order.
    rows: FxHashMap<StateId, ChoiceId>,
    weigher: Weigher<'a>,
    dispatch: Vec<Dispatch<'a>>,
    conjuncts: Conjuncts,
    /// The enabled commands of each group, in the current state.
    enabled: Vec<Vec<&'a Command>>,
    max_states: u32,
    branches_left: usize,
    values: Vec<i64>,
    /// The updates of the branches chosen so far, with their new values.
    updates: Vec<(&'a Update, i64)>,
    /// The edges of the choices since the last `flush`, and where each choice ends.
    edges: Vec<(StateId, Number)>,
    ends: Vec<usize>,
    /// The targets of the last of those edges, which have no numbers yet.
    packed: Vec<u64>,
    /// The weight with which the current choice takes each synchronisation vector.
    taken: Vec<(u32, Number)>,
    /// The current action: the place of its command among the enabled ones of each of its groups, and as it is recorded.
    picks: Vec<usize>,
    action: Action,
    overlaps: usize,
    first_overlap: Option<(StateId, Span)>,
    found: Found,
}

impl<'a> Explorer<'a> {
    fn is_full(&self) -> bool {
        self.found.states.count() > self.max_states || self.branches_left == 0
    }

    fn has_failed(&self) -> bool {
        !self.weigher.errors.is_empty() && self.found.states.count() > STATES_AFTER_ERROR
    }

    fn search(&mut self) -> Result<()> {
        let mut state = 0;
        while state < self.found.states.count() && !self.is_full() && !self.has_failed() {
            self.expand(StateId::new(state as usize))?;
            state += 1;
            if self.edges.len() >= BATCH || state == self.found.states.count() {
                self.flush();
            }
        }
        Ok(())
    }

    fn number_targets(&mut self) {
        let first = self.edges.len() - self.found.states.count_in(&self.packed);
        let targets = self.found.states.intern_all(&self.packed);
        for (edge, target) in self.edges[first..].iter_mut().zip(targets) {
            edge.0 = target;
        }
        self.packed.clear();
    }

    fn flush(&mut self) {
        self.number_targets();
        let mut start = 0;
        for end in self.ends.drain(..) {
            self.found.edges.push(self.weigher.merged(&mut self.edges[start..end]));
            start = end;
        }
        self.edges.clear();
    }

    /// Leaves room for the successors of one more state.
    fn is_nearly_full(&self) -> bool {
        self.found.states.count() > self.max_states - self.max_states / 8
            || self.branches_left < self.max_states as usize
            || self.has_failed()
    }

    /// The choice of a state of a chain, after expanding it if need be.
    fn choice_of(&mut self, state: StateId) -> Result<ChoiceId> {
        let fresh = ChoiceId::new(self.found.edges.rows());
        let choice = *self.rows.entry(state).or_insert(fresh);
        if choice == fresh {
            self.expand(state)?;
            self.flush();
        }
        Ok(choice)
    }

    /// Numbers the choices of a chain as its states. Gives whether each state was never expanded.
    fn put_in_order(&mut self) -> Vec<bool> {
        let states = StateId::below(self.found.states.count() as usize);
        let order: Vec<Option<ChoiceId>> =
            states.map(|state| self.rows.get(&state).copied()).collect();
        self.found.edges = reordered(&self.found.edges, &order);
        if self.keeps_moves {
            self.found.moves = reordered(&self.found.moves, &order);
        }
        self.found.deadlocks.sort_unstable();
        order.iter().map(Option::is_none).collect()
    }

    fn warnings(&self) -> impl Iterator<Item = Diagnostic> + use<> {
        let among = |count: usize, first: StateId| {
            let state = self.model.describe(&self.found.states.values(first));
            if count == 1 {
                format!("the state {state}")
            } else {
                format!("{count} states, such as {state}")
            }
        };
        let command = self.model.hints.command;
        let overlap = self.first_overlap.map(|(first, span)| {
            Diagnostic::new(
                span,
                format!("several {command}s are enabled in {}", among(self.overlaps, first)),
            )
            .help(self.model.hints.overlap)
        });
        let deadlock = self.found.deadlocks.first().map(|&first| {
            Diagnostic::new(
                self.model.span,
                format!("no {command} is enabled in {}", among(self.found.deadlocks.len(), first)),
            )
            .help(self.model.hints.deadlock)
        });
        overlap.into_iter().chain(deadlock).map(|warning| *warning)
    }
}

fn reordered<T: Copy>(
    rows: &Sparse<ChoiceId, T>,
    order: &[Option<ChoiceId>],
) -> Sparse<ChoiceId, T> {
    order.iter().map(|old| old.iter().flat_map(|&old| rows[old].iter().copied())).collect()
}
