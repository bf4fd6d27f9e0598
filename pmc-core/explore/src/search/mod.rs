//! Searches the reachable states: breadth first, or in the order that dynamic truncation asks for.
//!
//! Start with [`explore`] here, then read `expand.rs`, which builds the choices of one state from
//! its enabled commands (`enabled.rs`, `conjuncts.rs`) and their weights (`weights.rs`).
//! `initial.rs` lists the initial states. `truncation.rs` and `flow.rs` choose the states of a
//! chain that is too large to build whole.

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
/// After an error, the search goes on up to this many states, to report further errors.
const STATES_AFTER_ERROR: u32 = 50_000;
/// The targets of about so many edges are looked up together.
const BATCH: usize = 256;

/// How much of a model to build. The `u32` of each variant is the limit on states.
#[derive(Debug)]
pub enum Extent {
    Whole(u32),
    Truncated(Truncation, u32),
}

/// Builds the state space of `model`, and adds what its weights require to `conditions`. Returns
/// `None` if the model has more states or edges than the limit allows.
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
    let max_states = max_states.min(limits.max_states_of_width(states.width()));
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
        expanded: FxHashMap::default(),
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
        space: PartialSpace {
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
    let PartialSpace { initial, mut states, choices, edges, deadlocks, actions, moves } =
        explorer.space;
    states.close();
    let explicit = Explicit::new(model.kind.time(), initial, choices, edges);
    let branchings = explorer.weigher.branchings;
    let space = StateSpace { explicit, states, deadlocks, cut, branchings, limits, actions, moves };
    space.refuse_zeno(model)?;
    Ok(Some(space))
}

/// The parts of a `StateSpace`, as they grow.
struct PartialSpace {
    initial: usize,
    states: States,
    choices: Option<Choices>,
    edges: Sparse<ChoiceId, (StateId, Number)>,
    deadlocks: Vec<StateId>,
    actions: Actions,
    moves: Sparse<ChoiceId, (u32, Number)>,
}

/// The state of a search, with buffers that are reused from one state to the next.
struct Explorer<'a> {
    model: &'a Model,
    progress: &'a Progress,
    limits: Limits,
    /// Whether transition rewards need to know the synchronisation vectors that each choice takes.
    keeps_moves: bool,
    /// The choice of each state that has been expanded out of order.
    expanded: FxHashMap<StateId, ChoiceId>,
    weigher: Weigher<'a>,
    /// The decision tree over the guards of each group of commands.
    dispatch: Vec<Dispatch<'a>>,
    conjuncts: Conjuncts,
    /// The enabled commands of each group, in the current state.
    enabled: Vec<Vec<&'a Command>>,
    max_states: u32,
    /// The remaining memory budget, counted in edges.
    branches_left: usize,
    /// The values of the variables in the current state.
    values: Vec<i64>,
    /// The updates of the branches chosen so far, with their new values.
    updates: Vec<(&'a Update, i64)>,
    /// The edges of the choices since the last `flush`.
    edges: Vec<(StateId, Number)>,
    /// Where each of the buffered choices ends in `edges`.
    ends: Vec<usize>,
    /// The packed targets of the last entries of `edges`, which have no state numbers yet.
    packed: Vec<u64>,
    /// The weight with which the current choice takes each synchronisation vector.
    taken: Vec<(u32, Number)>,
    /// For each group of the current action, last group first, the index of its command in
    /// `enabled`. Empty when all enabled commands race.
    picks: Vec<usize>,
    /// The current action, as it will be recorded.
    action: Action,
    /// The number of states in which a discrete-time chain picks uniformly among several commands.
    overlaps: usize,
    first_overlap: Option<(StateId, Span)>,
    space: PartialSpace,
}

impl<'a> Explorer<'a> {
    fn is_full(&self) -> bool {
        self.space.states.count() > self.max_states || self.branches_left == 0
    }

    fn has_failed(&self) -> bool {
        !self.weigher.errors.is_empty() && self.space.states.count() > STATES_AFTER_ERROR
    }

    /// Expands all states breadth first, until a limit is reached.
    fn search(&mut self) -> Result<()> {
        let mut state = 0;
        while state < self.space.states.count() && !self.is_full() && !self.has_failed() {
            self.expand(StateId::new(state as usize))?;
            state += 1;
            if self.edges.len() >= BATCH || state == self.space.states.count() {
                self.flush();
            }
        }
        Ok(())
    }

    /// Interns the targets in `packed`, and writes their numbers into `edges`.
    fn number_targets(&mut self) {
        let first = self.edges.len() - self.space.states.count_in(&self.packed);
        let targets = self.space.states.intern_all(&self.packed);
        for (edge, target) in self.edges[first..].iter_mut().zip(targets) {
            edge.0 = target;
        }
        self.packed.clear();
    }

    /// Moves the buffered choices into the state space, merging edges that have the same target.
    fn flush(&mut self) {
        self.number_targets();
        let mut start = 0;
        for end in self.ends.drain(..) {
            self.space.edges.push(self.weigher.merged(&mut self.edges[start..end]));
            start = end;
        }
        self.edges.clear();
    }

    /// Whether a truncated search must stop now, to leave room for the successors of one more
    /// state.
    fn is_nearly_full(&self) -> bool {
        self.space.states.count() > self.max_states - self.max_states / 8
            || self.branches_left < self.max_states as usize
            || self.has_failed()
    }

    /// The choice of a state of a chain, after expanding it if need be.
    fn choice_of(&mut self, state: StateId) -> Result<ChoiceId> {
        let fresh = ChoiceId::new(self.space.edges.rows());
        let choice = *self.expanded.entry(state).or_insert(fresh);
        if choice == fresh {
            self.expand(state)?;
            self.flush();
        }
        Ok(choice)
    }

    /// Renumbers the choices of a truncated chain to match its states. Returns the frontier:
    /// whether each state was left unexpanded.
    fn put_in_order(&mut self) -> Vec<bool> {
        let states = StateId::below(self.space.states.count() as usize);
        let order: Vec<Option<ChoiceId>> =
            states.map(|state| self.expanded.get(&state).copied()).collect();
        self.space.edges = reordered(&self.space.edges, &order);
        if self.keeps_moves {
            self.space.moves = reordered(&self.space.moves, &order);
        }
        self.space.deadlocks.sort_unstable();
        order.iter().map(Option::is_none).collect()
    }

    /// The warnings about overlapping commands and about deadlocks.
    fn warnings(&self) -> impl Iterator<Item = Diagnostic> + use<> {
        let among = |count: usize, first: StateId| {
            let state = self.model.describe(&self.space.states.values(first));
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
        let deadlock = self.space.deadlocks.first().map(|&first| {
            Diagnostic::new(
                self.model.span,
                format!("no {command} is enabled in {}", among(self.space.deadlocks.len(), first)),
            )
            .help(self.model.hints.deadlock)
        });
        overlap.into_iter().chain(deadlock).map(|warning| *warning)
    }
}

/// Row `i` of the result is row `order[i]` of `rows`, or empty where that is `None`.
fn reordered<T: Copy>(
    rows: &Sparse<ChoiceId, T>,
    order: &[Option<ChoiceId>],
) -> Sparse<ChoiceId, T> {
    order.iter().map(|old| old.iter().flat_map(|&old| rows[old].iter().copied())).collect()
}
