//! A path that shows why a formula of CTL is false.
//!
//! `A` is the negation of an `E`, so a counterexample to the one is a witness of the other. The operands of
//! a path are state formulas, and where it ends in one that has a witness too, it goes on with that.
//!
//! Invariant: a path uses only edges and truths that are certain at the point. So it is right even where a
//! parameter is open or a comparison is too close to call, though there may then be none.

use pmc_base::graph::{Layer, Region, StateId, Successors, Trace};
use pmc_circuit::{Mass, Truth};
use pmc_model::{Expr, Kind, Logic, Path, Query, Shape, Time};
use rustc_hash::FxHashMap;

use super::{Checker, objective};
use crate::operators::{Bound, Paths, Until};

/// A path goes on into so many nested operators. Each solves all that are inside it again.
const MAX_NESTING: usize = 16;

/// That a formula has a truth value.
type Claim<'e> = (&'e Expr, bool);

/// From an initial state in which `formula` is false. None if it has no `A` or `E`, or one path cannot show it.
pub fn counterexample(checker: &mut Checker, formula: &Expr) -> Option<Trace> {
    // The frontier of a cut has no edges, and would pass for a deadlock.
    if !has_paths(formula) || checker.subject.space.cut.is_some() {
        return None;
    }
    let initial: Vec<StateId> = checker.subject.explicit.initial_states().collect();
    // The verdicts are settled. A close comparison on the way is no reason to solve them again.
    let met_close_constants = checker.circuit.met_close_constants;
    let graph = certain_edges(checker);
    let trace = Search { checker, graph, nesting: 0 }.show((formula, false), &initial);
    checker.circuit.met_close_constants = met_close_constants;
    trace
}

/// Whether an `A` or an `E` stands in it, outside any other operator.
fn has_paths(formula: &Expr) -> bool {
    has_query(formula, |query| matches!(query, Query::Exists(_)))
}

/// Whether it takes more than a state to see its truth.
fn has_operators(formula: &Expr) -> bool {
    has_query(formula, |query| !matches!(query, Query::Initial | Query::Deadlock))
}

fn has_query(expr: &Expr, counts: fn(&Query) -> bool) -> bool {
    match &expr.kind {
        Kind::Query(query) => counts(query),
        kind => expr.symbolic && kind.operands().into_iter().any(|part| has_query(part, counts)),
    }
}

/// A state whose rates are all 0 has a self-loop, as it has for the verdict.
fn certain_edges(checker: &mut Checker) -> Successors {
    let model = &checker.subject.explicit;
    let mut presence = FxHashMap::<Mass, Truth>::default();
    let row = |state: StateId| {
        let mut targets = Vec::new();
        let mut is_stuck = true;
        for &(target, weight) in model.edges_from(state) {
            let present =
                *presence.entry(weight).or_insert_with(|| checker.circuit.is_present(weight));
            targets.extend((present == Truth::TRUE).then_some((target, ())));
            is_stuck &= present == Truth::FALSE;
        }
        targets.extend(is_stuck.then_some((state, ())));
        targets
    };
    model.states().map(row).collect()
}

/// An error on the way, such as a limit, only means that there is no path to show.
struct Search<'s, 'a> {
    checker: &'s mut Checker<'a>,
    graph: Successors,
    nesting: usize,
}

impl Search<'_, '_> {
    /// A path that shows a claim, from one of the states `from` in which it is true.
    fn show(&mut self, claim @ (formula, holds): Claim, from: &[StateId]) -> Option<Trace> {
        if from.is_empty() {
            return None;
        } else if !has_operators(formula) {
            return Some(Trace::finite(vec![*self.satisfying(claim, from)?.first()?]));
        }
        match (&formula.kind, holds) {
            (Kind::Not(inner), _) => self.show((inner, !holds), from),
            (Kind::Logic(Logic::And, a, b), false) | (Kind::Logic(Logic::Or, a, b), true) => {
                Trace::shortest([self.show((a, holds), from), self.show((b, holds), from)])
            }
            (Kind::Logic(Logic::And | Logic::Or, a, b), _) => {
                self.both((a, holds), (b, holds), from)
            }
            (Kind::Logic(Logic::Implies, a, b), true) => {
                Trace::shortest([self.show((a, false), from), self.show((b, true), from)])
            }
            (Kind::Logic(Logic::Implies, a, b), false) if has_paths(b) => {
                self.given((a, true), (b, false), from)
            }
            (Kind::Logic(Logic::Implies, a, b), false) => self.both((a, true), (b, false), from),
            (Kind::Logic(Logic::Iff, a, b), _) => Trace::shortest(
                [true, false].map(|first| self.both((a, first), (b, first == holds), from)),
            ),
            (Kind::If(test, a, b), _) => Trace::shortest(
                [(true, a), (false, b)]
                    .map(|(passes, branch)| self.both((test, passes), (branch, holds), from)),
            ),
            (Kind::Query(query), true) => match &**query {
                Query::Exists(path) if self.nesting < MAX_NESTING => {
                    self.nesting += 1;
                    let trace = self.witness(path, from);
                    self.nesting -= 1;
                    trace
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// Two claims at once. If each is about paths, one path cannot show them.
    fn both(&mut self, a: Claim, b: Claim, from: &[StateId]) -> Option<Trace> {
        match (has_paths(a.0), has_paths(b.0)) {
            (false, true) => self.given(a, b, from),
            (true, false) => self.given(b, a, from),
            _ => None,
        }
    }

    fn given(&mut self, premise: Claim, claim: Claim, from: &[StateId]) -> Option<Trace> {
        let from = self.satisfying(premise, from)?;
        self.show(claim, &from)
    }

    fn satisfying(&mut self, (formula, holds): Claim, states: &[StateId]) -> Option<Vec<StateId>> {
        let truths = self.checker.truths(formula, states).ok()?;
        let agrees = |(&state, truth)| (truth == Truth::of(holds)).then_some(state);
        Some(states.iter().zip(truths).filter_map(agrees).collect())
    }

    /// A list of states says nothing of the time or the reward along it.
    fn witness(&mut self, path: &Path, from: &[StateId]) -> Option<Trace> {
        let is_timed =
            self.checker.subject.explicit.time == Time::Continuous && path.window.is_bounded();
        match &path.shape {
            _ if is_timed || path.reward_bound.is_some() => None,
            Shape::Ltl(_) => None,
            Shape::Next(next) => {
                let truths = self.checker.operand(next).ok()?;
                let holds = !path.negated;
                let layer = Layer::new(from).next(&self.graph, |_| true)?;
                let trace = layer.path(|state| truths[state] == Truth::of(holds))?;
                Some(self.continued(trace, (next, holds)))
            }
            Shape::Until(left, right) => {
                let paths = objective::paths(self.checker, path, path.negated).ok()?;
                let Paths::Until(until, bound) = paths else { return None };
                let window = if let Bound::Steps(wait, end) = bound {
                    (wait, end.map(|end| end.most))
                } else {
                    (0, None)
                };
                let (trace, ending) = until_witness(&self.graph, &until, window, from)?;
                Some(match ending {
                    Ending::LeftEarly => {
                        self.continued(trace, (path.invariant.as_deref().unwrap_or(left), false))
                    }
                    Ending::Succeeded => self.continued(trace, (right, true)),
                    Ending::Failed => self.continued(trace, (&left.not().and(&right.not()), true)),
                    Ending::Undecided => trace,
                })
            }
        }
    }

    /// With the path that shows a claim about its last state, if there is one.
    fn continued(&mut self, trace: Trace, claim: Claim) -> Trace {
        match self.show(claim, &[trace.last()]) {
            Some(rest) => trace.then(rest),
            None => trace,
        }
    }
}

/// What has become of an until at the end of a path.
enum Ending {
    /// The path has left the states that it must stay in until the window opens.
    LeftEarly,
    Succeeded,
    Failed,
    /// It goes on to the end of the window, or for ever.
    Undecided,
}

/// A shortest path that satisfies an until, or its negation, within a window of steps.
fn until_witness(
    graph: &Successors,
    until: &Until,
    (wait, end): (u64, Option<u64>),
    from: &[StateId],
) -> Option<(Trace, Ending)> {
    let mut layer = Layer::new(from);
    for _ in 0..wait {
        if until.on_leaving == Truth::TRUE
            && let Some(trace) = layer.path(|state| until.stays[state] == Truth::FALSE)
        {
            return Some((trace, Ending::LeftEarly));
        }
        layer = layer.next(graph, |state| until.stays[state] == Truth::TRUE)?;
    }
    let goes_on: Vec<bool> = until.goes_on.iter().map(|&truth| truth == Truth::TRUE).collect();
    let region = Region::new(graph, &goes_on, layer.states());
    let steps = end.map(|end| end - wait);
    let (ends, ending) = match until.negated {
        true => (&until.fails, Ending::Failed),
        false => (&until.succeeds, Ending::Succeeded),
    };
    let decided = region.nearest(steps, |state| ends[state] == Truth::TRUE);
    let undecided = until.negated.then(|| region.staying(steps)).flatten();
    let (rest, ending) = [(decided, ending), (undecided, Ending::Undecided)]
        .into_iter()
        .filter_map(|(trace, ending)| Some((trace?, ending)))
        .min_by_key(|(trace, _)| trace.states.len())?;
    Some((layer.path(|state| state == rest.states[0])?.then(rest), ending))
}
