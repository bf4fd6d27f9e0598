//! Finds a path that shows why a CTL formula is false.
//!
//! `A` is the negation of an `E`, so a counterexample to the `A` is a witness of the `E`. The
//! operands of a path formula are state formulas. If the operand that holds at the end of a witness
//! has a witness too, the path continues with it.
//!
//! Invariant: a path uses only edges and truths that are certain at the point. It is therefore
//! right even where a parameter is open or a comparison is too close to call, though none may then
//! be found.

use pmc_base::graph::{Layer, Region, StateId, Successors, Trace};
use pmc_circuit::{Mass, Truth};
use pmc_model::{Expr, Kind, Logic, Path, Query, Shape, Time};
use rustc_hash::FxHashMap;

use super::{Checker, objective};
use crate::operators::{Bound, Paths, Until};

/// The most nested operators that a path continues into. Each level solves all the operators inside
/// it again.
const MAX_NESTING: usize = 16;

/// A formula, and the truth value that it is claimed to have.
type Claim<'e> = (&'e Expr, bool);

/// A path from an initial state in which `formula` is false. `None` if the formula has no `A` or
/// `E`, the chain is truncated, or no single path shows the failure.
pub fn counterexample(checker: &mut Checker, formula: &Expr) -> Option<Trace> {
    // The frontier of a cut has no edges, and would pass for a deadlock.
    if !has_paths(formula) || checker.subject.space.cut.is_some() {
        return None;
    }
    let initial: Vec<StateId> = checker.subject.explicit.initial_states().collect();
    // The verdicts are settled. A close comparison on the way is no reason to solve them again.
    let met_close_constants = checker.circuit.met_close_constants;
    let graph = certain_edges(checker);
    let trace = WitnessSearch { checker, graph, nesting: 0 }.show((formula, false), &initial);
    checker.circuit.met_close_constants = met_close_constants;
    trace
}

/// Whether the formula contains an `A` or an `E` outside any other operator.
fn has_paths(formula: &Expr) -> bool {
    has_query(formula, |query| matches!(query, Query::Exists(_)))
}

/// Whether the truth of the formula depends on more than the current state.
fn has_operators(formula: &Expr) -> bool {
    has_query(formula, |query| !matches!(query, Query::Initial | Query::Deadlock))
}

fn has_query(expr: &Expr, counts: fn(&Query) -> bool) -> bool {
    match &expr.kind {
        Kind::Query(query) => counts(query),
        kind => expr.symbolic && kind.operands().into_iter().any(|part| has_query(part, counts)),
    }
}

/// The graph of the edges that are surely present. A state whose rates are all 0 gets a self-loop,
/// as it does when the verdict is computed.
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

/// The search for a path. It drops any error on the way, such as a limit, since that only means
/// that there is no path to show.
struct WitnessSearch<'s, 'a> {
    checker: &'s mut Checker<'a>,
    graph: Successors,
    nesting: usize,
}

impl WitnessSearch<'_, '_> {
    /// A path that shows a claim, from one of the states `from` in which it is true.
    fn show(&mut self, claim @ (formula, holds): Claim, from: &[StateId]) -> Option<Trace> {
        if from.is_empty() {
            return None;
        }
        if !has_operators(formula) {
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

    /// A path that shows two claims at once. `None` unless exactly one of them is about paths,
    /// since one path cannot show two such claims.
    fn both(&mut self, a: Claim, b: Claim, from: &[StateId]) -> Option<Trace> {
        match (has_paths(a.0), has_paths(b.0)) {
            (false, true) => self.given(a, b, from),
            (true, false) => self.given(b, a, from),
            _ => None,
        }
    }

    /// A path that shows `claim`, from one of the states in `from` that satisfy `premise`.
    fn given(&mut self, premise: Claim, claim: Claim, from: &[StateId]) -> Option<Trace> {
        let from = self.satisfying(premise, from)?;
        self.show(claim, &from)
    }

    /// The members of `states` in which the claim is surely true.
    fn satisfying(&mut self, (formula, holds): Claim, states: &[StateId]) -> Option<Vec<StateId>> {
        let truths = self.checker.truths(formula, states).ok()?;
        let agrees = |(&state, truth)| (truth == Truth::of(holds)).then_some(state);
        Some(states.iter().zip(truths).filter_map(agrees).collect())
    }

    /// A path that satisfies a next or an until. `None` for LTL, and under a bound on time or a
    /// reward, of which a list of states says nothing.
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

    /// Extends `trace` by a path that shows `claim` in its last state, if there is such a path.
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
    /// The until stays undecided to the end of the window, or for ever.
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
    let (ends, ending) = if until.negated {
        (&until.fails, Ending::Failed)
    } else {
        (&until.succeeds, Ending::Succeeded)
    };
    let decided = region.nearest(steps, |state| ends[state] == Truth::TRUE);
    let undecided = until.negated.then(|| region.staying(steps)).flatten();
    let (rest, ending) = [(decided, ending), (undecided, Ending::Undecided)]
        .into_iter()
        .filter_map(|(trace, ending)| Some((trace?, ending)))
        .min_by_key(|(trace, _)| trace.states.len())?;
    Some((layer.path(|state| state == rest.states[0])?.then(rest), ending))
}
