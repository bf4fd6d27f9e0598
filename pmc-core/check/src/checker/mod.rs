//! Evaluates formulas from the inside out, as a model checker does, with a circuit node for each
//! state.
//!
//! This is the only stage that sees both formulas and states. It evaluates the operands of an
//! operator, hands them to `operators`, and turns a refusal into a message. It solves nothing
//! itself.
//!
//! Start with `Checker::measure` in this file, which picks the file for each operator:
//! `objective.rs` on a chain, `choices.rs` on a model with choices, `memory.rs` where a product is
//! needed, and `truncated.rs` on a truncated chain. Operands are formulas again, so those files
//! call back into `Checker`.

mod choices;
#[cfg(feature = "command")]
mod counterexample;
mod filter;
mod growth;
mod majorant;
mod memory;
mod objective;
mod subject;
mod threshold;
mod truncated;

use std::rc::Rc;

pub use choices::decisions;
#[cfg(feature = "command")]
pub use counterexample::counterexample;
use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::graph::StateId;
use pmc_base::help;
use pmc_base::help::Flag;
use pmc_base::method::Selection;
use pmc_base::progress::Progress;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_explore::explicit::Explicit;
use pmc_explore::{Earnings, Symbolic, Value, check_effort};
use pmc_model::{Expr, Measure, Query};
use pmc_plan::Loss;
use rustc_hash::{FxHashMap, FxHashSet};
pub use subject::Subject;

use crate::operators;
use crate::solve::{Budget, NoPolynomial, Refusal, Solver};

/// Whether a probability or its complement is wanted. The complement is computed from the mass of
/// the other paths, since subtracting from 1 would lose digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Plain,
    Complement,
}

/// What must be reported with a result, collected from all the operators that it depends on.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// Whether a method without an error bound was used.
    pub is_approximate: bool,
    /// On a truncated chain, what the outermost operators lose to the cut.
    pub losses: Vec<Loss>,
    /// The most states in one system, after lumping.
    pub lumped_states: usize,
    /// The methods that were chosen, without repeats.
    pub selections: Vec<Selection>,
    /// The first failed attempt to fit a polynomial, if there was one.
    pub no_polynomial: Option<NoPolynomial>,
}

/// The results and the budget that all properties of a model share.
pub struct Memo {
    /// The rewards of each structure. The key `None` stands for counting steps or time.
    earnings: FxHashMap<Option<usize>, Rc<Earnings<Mass>>>,
    /// The latest result of each operator, keyed by its address in the model.
    measures: FxHashMap<(*const Measure, Side), Measured>,
    budget: Budget,
}

/// The values of an operator in the states for which it was solved.
struct Measured {
    states: Vec<StateId>,
    values: Vec<Number>,
    notes: Notes,
}

/// Evaluates one formula. Each operator in the formula gets a checker of its own, so no field ever
/// needs a reset.
pub struct Checker<'a> {
    subject: &'a Subject<'a>,
    pub circuit: &'a mut Circuit,
    memo: &'a mut Memo,
    pub notes: Notes,
    /// On a truncated chain, whether the cut leaves some operand undecided in each state.
    doubts: Option<Vec<Truth>>,
}

impl Memo {
    pub fn new(budget: Budget) -> Self {
        Self { earnings: FxHashMap::default(), measures: FxHashMap::default(), budget }
    }
}

impl Notes {
    fn add_selections(&mut self, selections: &[Selection]) {
        for selection in selections {
            if !self.selections.contains(selection) {
                self.selections.push(*selection);
            }
        }
    }

    /// Merges the notes of an operator that is referred to at `span`. A requirement asks for its
    /// operator twice, for the value and for the verdict, so losses that were just added are
    /// skipped.
    fn add(&mut self, other: &Self, span: Span) {
        self.is_approximate |= other.is_approximate;
        self.add_selections(&other.selections);
        self.no_polynomial = self.no_polynomial.or(other.no_polynomial);
        self.lumped_states = self.lumped_states.max(other.lumped_states);
        let losses: Vec<Loss> = other.losses.iter().map(|&loss| Loss { span, ..loss }).collect();
        if !self.losses.ends_with(&losses) {
            self.losses.extend(losses);
        }
    }
}

impl<'a> Checker<'a> {
    pub fn new(subject: &'a Subject, circuit: &'a mut Circuit, memo: &'a mut Memo) -> Self {
        Self { subject, circuit, memo, notes: Notes::default(), doubts: None }
    }

    /// The value of an expression in each of `states`.
    pub fn numbers(&mut self, expr: &Expr, states: &[StateId]) -> Result<Vec<Number>> {
        self.evaluate(expr, states, |symbolic| symbolic.number(expr))
    }

    /// The truth of a Boolean expression in each of `states`.
    pub fn truths(&mut self, expr: &Expr, states: &[StateId]) -> Result<Vec<Truth>> {
        self.evaluate(expr, states, |symbolic| symbolic.truth(expr))
    }

    /// The value of an expression that is the same in every state.
    pub fn uniform(&mut self, expr: &Expr) -> Result<Number> {
        Ok(self.numbers(expr, &[StateId::new(0)])?[0])
    }

    /// The truth of an operator's operand in every state. On a truncated chain, also records where
    /// the cut leaves it undecided.
    fn operand(&mut self, expr: &Expr) -> Result<Vec<Truth>> {
        memory::refuse_conditions(expr)?;
        let mut truths = self.truths(expr, &self.subject.explicit.states().collect::<Vec<_>>())?;
        if let Some(doubts) = &mut self.doubts {
            truncated::settle(self.circuit, &self.subject.params, &mut truths, doubts);
        }
        Ok(truths)
    }

    /// Solves each distinct query in `expr` for `states`, and then calls `eval` in each state with
    /// those answers. An expression that does not depend on the state is evaluated only once.
    fn evaluate<T: Clone>(
        &mut self,
        expr: &Expr,
        states: &[StateId],
        eval: impl Fn(&mut Symbolic) -> Result<T>,
    ) -> Result<Vec<T>> {
        let Subject { model, space, params, .. } = self.subject;
        let distinct = if expr.varies { states } else { &states[..states.len().min(1)] };
        check_effort(expr.effort.saturating_mul(distinct.len() as u64), &space.limits, expr.span)?;
        let mut queries = expr.queries();
        let mut seen = FxHashSet::default();
        queries.retain(|(query, _)| seen.insert(Rc::as_ptr(query)));
        let column =
            |&(query, span)| self.query(query, span, distinct).map(|column| (query, column));
        let columns: Vec<(&Rc<Query>, Vec<Value>)> =
            queries.iter().map(column).collect::<Result<Vec<_>>>()?;
        let mut values = Vec::new();
        let mut answers = Vec::new();
        let result = |(index, &state): (usize, &StateId)| {
            space.states.unpack(state, &mut values);
            answers.clear();
            answers.extend(columns.iter().map(|(query, column)| (*query, column[index])));
            eval(&mut Symbolic { circuit: self.circuit, params, state: &values, answers: &answers })
                .map_err(|mut error| {
                    if expr.varies {
                        error.message += &format!(", in the state {}", model.describe(&values));
                    }
                    error
                })
        };
        let results: Vec<T> =
            distinct.iter().enumerate().map(result).collect::<Result<Vec<_>>>()?;
        Ok(match &results[..] {
            [same] => vec![same.clone(); states.len()],
            _ => results,
        })
    }

    /// The value of a query in each of `states`.
    fn query(&mut self, query: &Rc<Query>, span: Span, states: &[StateId]) -> Result<Vec<Value>> {
        let Subject { model, space, explicit, .. } = self.subject;
        let truths = match &**query {
            Query::Value(measure) => {
                return Ok(self
                    .measure(measure, Side::Plain, span, states)?
                    .into_iter()
                    .map(Value::Number)
                    .collect());
            }
            Query::Filter { op, operand, states: selection } => {
                return filter::filter(self, *op, operand, selection, states);
            }
            Query::Initial => states
                .iter()
                .map(|&state| Truth::of(explicit.is_initial(state)))
                .collect::<Vec<_>>(),
            Query::Deadlock => states
                .iter()
                .map(|state| Truth::of(space.deadlocks.binary_search(state).is_ok()))
                .collect::<Vec<_>>(),
            Query::Bounded(measure, relation, bound) => {
                threshold::verdicts(self, measure, *relation, bound, span, states)?
            }
            Query::Exists(path) if memory::path_needs(self, path) => {
                memory::exists(self, path, span, states)?
            }
            Query::Exists(path) if model.kind.has_choices() => {
                choices::exists(self, path, span, states)?
            }
            Query::Exists(path) => {
                let paths = objective::paths(self, path, path.negated)?;
                self.solve(span, |solver, chain| operators::exists(solver, chain, &paths, states))?
            }
        };
        Ok(truths.into_iter().map(Value::Truth).collect())
    }

    /// The value of one operator, which is solved once however many formulas refer to it.
    pub fn measure(
        &mut self,
        measure: &Rc<Measure>,
        side: Side,
        span: Span,
        states: &[StateId],
    ) -> Result<Vec<Number>> {
        let key = (Rc::as_ptr(measure), side);
        if self.memo.measures.get(&key).is_none_or(|known| known.states != states) {
            let mut inner = Checker::new(self.subject, self.circuit, self.memo);
            let values = match &self.subject.space.cut {
                Some(cut) => {
                    truncated::enclosures(&mut inner, measure, &cut.frontier, side, span, states)?
                }
                None if memory::is_needed(&inner, measure) => {
                    memory::values(&mut inner, measure, side, span, states)?
                }
                None if self.subject.model.kind.has_choices() => {
                    choices::optimal(&mut inner, measure, side, span, states)?
                }
                None => {
                    let objective = objective::evaluate(&mut inner, measure, side, span)?;
                    inner.solve(span, |solver, chain| {
                        operators::value(solver, chain, &objective, states)
                    })?
                }
            };
            let measured = Measured { states: states.to_vec(), values, notes: inner.notes };
            self.memo.measures.insert(key, measured);
        }
        let Measured { values, notes, .. } = &self.memo.measures[&key];
        self.notes.add(notes, span);
        Ok(values.clone())
    }

    /// Runs an operator on the model. A refusal is an error at `span`.
    fn solve<T>(
        &mut self,
        span: Span,
        operator: impl FnOnce(&mut Solver, &Explicit) -> crate::solve::Result<T>,
    ) -> Result<T> {
        let mut solver = Solver::new(self.circuit, self.subject.tuning, self.memo.budget);
        solver.progress = self.subject.progress.clone();
        let result = operator(&mut solver, &self.subject.explicit);
        self.memo.budget = solver.budget;
        self.notes.add_selections(&solver.selections);
        self.notes.no_polynomial = self.notes.no_polynomial.or(solver.no_polynomial);
        self.notes.lumped_states = self.notes.lumped_states.max(solver.lumped_states);
        result.map_err(|refusal| explained(refusal, span, solver.tuning.max_operations))
    }
}

/// The message for a solver's refusal. `limit` is the limit on operations.
fn explained(refusal: Refusal, span: Span, limit: u64) -> Box<Diagnostic> {
    let (message, help) = match refusal {
        Refusal::TooLarge => (
            format!("solving this takes more than the limit of {limit} operations allows"),
            help!["fix some parameters, make the model or the bound smaller, or raise the limit with ", Flag::MaxOperations],
        ),
        Refusal::TooSlow => (
            format!("the chain mixes too slowly for iteration, and elimination takes more than the limit of {limit} operations allows"),
            help!["make the model smaller, or raise the limit with ", Flag::MaxOperations],
        ),
        Refusal::TooManyTicks => (
            "the largest rate times this bound is past the limit: rounding or the work would be too large".into(),
            "shorten the bound, slow the fastest rates, or ask for the unbounded or long-run value".into(),
        ),
        Refusal::Unsettled => (
            "this did not reach its accuracy within the limit on work".into(),
            help!["ask for less ", Flag::Accuracy, ", a higher ", Flag::Order, ", or a shorter bound"],
        ),
        Refusal::Automaton => (
            "the automaton of this formula is past its limits".into(),
            "it takes 64 different state formulas, of which 6 may depend on a parameter in one state, and 12 untils that recur; split it, or shorten its bounds".into(),
        ),
        Refusal::Product(most) => (
            format!("with what this must remember of a path, the model has more than the limit of {most} states"),
            help!["shorten the formula or its bounds, or raise the limit with ", Flag::MaxStates],
        ),
        Refusal::ActionCycles => (
            "within a time bound, the cycles of actions have too many choices to be eliminated".into(),
            "put a delay into the cycle, or ask without a time bound".into(),
        ),
        Refusal::CloseRewards => (
            "two rates of reward differ by too little for a window that opens late".into(),
            "make them equal, or let them differ in the first half of their digits".into(),
        ),
        Refusal::CalledOff => return Progress::called_off(span),
        Refusal::OutOfWork([low, high]) => (
            format!("the limit on work was reached when this was only known to be from {low:e} to {high:e}"),
            help!["shorten the bound, slow the fastest rates, or raise the limit with ", Flag::MaxOperations],
        ),
        Refusal::NeedsConstants => (
            "discretisation needs the rewards and both bounds to be exact constants".into(),
            help!["fix them, or choose another ", Flag::RewardMethod],
        ),
    };
    Diagnostic::new(span, message).help(help)
}
