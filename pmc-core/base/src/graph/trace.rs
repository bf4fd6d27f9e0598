//! Finds short paths and lassos for counterexamples. Their length is the number of states listed.

use rustc_hash::FxHashSet;

use super::{Sparse, StateId};

/// The most edges to follow in search of a shorter lasso, once one is known. Finding the shortest
/// can take a search from every state.
const LASSO_WORK: usize = 1 << 23;
/// The edges that may be followed to find the states after an exact number of steps.
const LAYER_WORK: usize = 1 << 24;

pub type Successors = Sparse<StateId, (StateId, ())>;

/// A finite path, or a lasso. It has at least one state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub states: Vec<StateId>,
    /// The place of the state that follows the last, in a lasso.
    pub loops_to: Option<usize>,
}

impl Trace {
    pub fn finite(states: Vec<StateId>) -> Self {
        Self { states, loops_to: None }
    }

    pub fn last(&self) -> StateId {
        self.states[self.states.len() - 1]
    }

    /// This finite path, and then one that starts in its last state.
    pub fn then(mut self, rest: Self) -> Self {
        debug_assert!(self.loops_to.is_none() && self.last() == rest.states[0]);
        self.states.pop();
        self.loops_to = rest.loops_to.map(|place| place + self.states.len());
        self.states.extend(rest.states);
        self
    }

    /// The shortest of the traces that exist. The first wins a tie.
    pub fn shortest(traces: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        traces.into_iter().flatten().min_by_key(|trace| trace.states.len())
    }
}

/// A state that a search has found. `parent` is the index of the visit that led to it.
#[derive(Clone, Copy)]
struct Visit {
    state: StateId,
    parent: u32,
    steps: u32,
}

impl Visit {
    fn root(state: StateId) -> Self {
        Self { state, parent: 0, steps: 0 }
    }

    fn child(self, place: usize, state: StateId) -> Self {
        Self { state, parent: place as u32, steps: self.steps + 1 }
    }
}

/// The path from a root to `visits[place]`.
fn path_to(visits: &[Visit], place: usize) -> Trace {
    let parent = |visit: &Visit| (visit.steps > 0).then(|| visits[visit.parent as usize]);
    let mut states: Vec<StateId> =
        std::iter::successors(Some(visits[place]), parent).map(|visit| visit.state).collect();
    states.reverse();
    Trace::finite(states)
}

/// The states that are reached in an exact number of steps.
pub struct Layer {
    visits: Vec<Visit>,
    /// Where the visits of the last step begin.
    first: usize,
    work: usize,
}

impl Layer {
    pub fn new(from: &[StateId]) -> Self {
        Self { visits: from.iter().copied().map(Visit::root).collect(), first: 0, work: 0 }
    }

    pub fn states(&self) -> impl Iterator<Item = StateId> {
        self.visits[self.first..].iter().map(|visit| visit.state)
    }

    /// Advances one step, from the states that `moves` accepts. Returns `None` if no state is left,
    /// or if `LAYER_WORK` is exceeded.
    pub fn next(mut self, graph: &Successors, moves: impl Fn(StateId) -> bool) -> Option<Self> {
        let end = self.visits.len();
        let mut seen = FxHashSet::default();
        for place in self.first..end {
            let visit = self.visits[place];
            if moves(visit.state) {
                let targets = graph[visit.state].iter().filter(|edge| seen.insert(edge.0));
                self.visits.extend(targets.map(|edge| visit.child(place, edge.0)));
                self.work += graph[visit.state].len();
            }
        }
        self.first = end;
        (end < self.visits.len() && self.work <= LAYER_WORK).then_some(self)
    }

    /// A path to the first state of this layer that `is_end` accepts.
    pub fn path(&self, is_end: impl Fn(StateId) -> bool) -> Option<Trace> {
        Some(path_to(&self.visits, self.first + self.states().position(is_end)?))
    }
}

/// The paths from some start states that end as soon as they leave the set `inside`.
pub struct Region<'a> {
    inside: &'a [bool],
    /// The graph, without the edges from states outside the region.
    graph: Successors,
    /// The reachable states, in breadth-first order.
    visits: Vec<Visit>,
}

impl<'a> Region<'a> {
    pub fn new(
        graph: &Successors,
        inside: &'a [bool],
        from: impl Iterator<Item = StateId>,
    ) -> Self {
        let row = |state: StateId| graph[state].iter().copied().filter(move |_| inside[state]);
        let graph: Successors = StateId::below(graph.rows()).map(row).collect();
        let mut seen = vec![false; graph.rows()];
        let mut is_new = |state: &StateId| !std::mem::replace(&mut seen[*state], true);
        let mut visits: Vec<Visit> = from.filter(&mut is_new).map(Visit::root).collect();
        let mut place = 0;
        while let Some(&visit) = visits.get(place) {
            let targets = graph[visit.state].iter().map(|edge| edge.0).filter(&mut is_new);
            visits.extend(targets.map(|target| visit.child(place, target)));
            place += 1;
        }
        Self { inside, graph, visits }
    }

    /// A shortest path to a state that `is_end` accepts. Returns `None` if there is none within
    /// `max_steps`.
    pub fn nearest(
        &self,
        max_steps: Option<u64>,
        is_end: impl Fn(StateId) -> bool,
    ) -> Option<Trace> {
        let place = self.visits.iter().position(|visit| is_end(visit.state))?;
        max_steps
            .is_none_or(|max_steps| u64::from(self.visits[place].steps) <= max_steps)
            .then(|| path_to(&self.visits, place))
    }

    /// A path that stays inside for `steps` steps, or for ever if that is `None`. A lasso is taken
    /// if it is shorter.
    pub fn staying(&self, steps: Option<u64>) -> Option<Trace> {
        let components = self.graph.components();
        let lasso = self.lasso(&components);
        match steps {
            Some(steps) if lasso.as_ref().is_none_or(|lasso| lasso.states.len() as u64 > steps) => {
                self.walk(&components, steps)
            }
            _ => lasso,
        }
    }

    /// A shortest lasso, unless `LASSO_WORK` runs out. A cycle is best entered at the state of it that
    /// was found first, so the search from each entry leaves out the states before it.
    fn lasso(&self, components: &[u32]) -> Option<Trace> {
        let mut places = vec![0; self.graph.rows()];
        for (place, visit) in self.visits.iter().enumerate() {
            places[visit.state] = place;
        }
        let may_follow = |entry: StateId, state: StateId| {
            components[state] == components[entry] && places[state] >= places[entry]
        };
        let mut is_entry = vec![false; self.graph.rows()];
        for &Visit { state, .. } in &self.visits {
            for &(target, ()) in &self.graph[state] {
                is_entry[target] |= may_follow(target, state);
            }
        }
        let mut best = None;
        let mut length = usize::MAX;
        let mut work = 0;
        for (place, entry) in
            self.visits.iter().enumerate().filter(|(_, visit)| is_entry[visit.state])
        {
            let room = length.saturating_sub(entry.steps as usize + 1);
            if room == 0 || (best.is_some() && work > LASSO_WORK) {
                break;
            }
            let allows = |state: StateId| may_follow(entry.state, state);
            if let Some(cycle) = self.cycle(entry.state, room, allows, &mut work) {
                length = entry.steps as usize + cycle.states.len();
                best = Some((place, cycle));
            }
        }
        best.map(|(place, cycle)| path_to(&self.visits, place).then(cycle))
    }

    /// A shortest cycle through `entry` among the states that `allows` accepts, of at most
    /// `max_states` states.
    fn cycle(
        &self,
        entry: StateId,
        max_states: usize,
        allows: impl Fn(StateId) -> bool,
        work: &mut usize,
    ) -> Option<Trace> {
        let mut visits = vec![Visit::root(entry)];
        let mut seen = FxHashSet::default();
        let mut place = 0;
        while let Some(&visit) =
            visits.get(place).filter(|visit| (visit.steps as usize) < max_states)
        {
            *work += self.graph[visit.state].len();
            for &(target, ()) in &self.graph[visit.state] {
                if target == entry {
                    return Some(Trace { loops_to: Some(0), ..path_to(&visits, place) });
                } else if allows(target) && seen.insert(target) {
                    visits.push(visit.child(place, target));
                }
            }
            place += 1;
        }
        None
    }

    /// A path of exactly `steps` steps that stays inside, if there is one.
    fn walk(&self, components: &[u32], steps: u64) -> Option<Trace> {
        // The most states on a path inside, from each state. Sorting by component puts successors
        // first, except on a cycle, where paths are unbounded.
        let mut longest = vec![0_u64; self.graph.rows()];
        let mut order: Vec<StateId> = self.visits.iter().map(|visit| visit.state).collect();
        order.sort_by_key(|&state| components[state]);
        for state in order.into_iter().filter(|&state| self.inside[state]) {
            let onward = |&(target, ()): &(StateId, ())| {
                if components[target] == components[state] { u64::MAX } else { longest[target] }
            };
            longest[state] =
                self.graph[state].iter().map(onward).max().unwrap_or(0).saturating_add(1);
        }
        let roots = self.visits.iter().take_while(|visit| visit.steps == 0);
        let mut state = roots.map(|visit| visit.state).find(|&state| longest[state] > steps)?;
        let mut states = vec![state];
        for left in (0..steps).rev() {
            state = self.graph[state].iter().find(|edge| longest[edge.0] > left)?.0;
            states.push(state);
        }
        Some(Trace::finite(states))
    }
}
