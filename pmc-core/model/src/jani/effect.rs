//! What the assignments of a step come to, by symbolic execution: each new value as an expression of
//! the state that the step leaves.
//!
//! Assignments with the same index happen at once, and see those with a lower one. A transient variable
//! starts each step at its initial value.

use std::collections::{BTreeMap, BTreeSet};

use pmc_base::diagnostic::{Diagnostic, Result};
use pmc_base::scalar::Scalar;

use super::json::Json;
use super::names::Env;
use super::network::{Assignment, FIRST_TRANSIENT, Outcome, Selection, Write};
use super::reader::Reader;
use super::term::{self, Substitution, int};
use super::value::{Value, conform};
use super::variables::root;
use crate::{Arithmetic, Expr, Kind, Logic, Ranges, Relation, Type, Variable};

/// The most values that one selection may have to try.
const MAX_CANDIDATES: f64 = 100_000.0;
/// The greatest size of a selected integer. Its range is worked out in floats, which are exact up
/// to here.
const MAX_SELECTED: i64 = 1 << 52;

/// Collects the variables that an assignment's `target` can be, each with the condition for that.
/// There are several if it is an array element whose index depends on the state. An index out of
/// range gives its fault in place of a variable.
fn collect_targets<'e>(target: &'e Expr, when: Expr, targets: &mut Vec<(&'e Expr, Expr)>) {
    match &target.kind {
        Kind::If(test, then, otherwise) => {
            collect_targets(then, term::join(Logic::And, &when, test), targets);
            collect_targets(otherwise, term::join(Logic::And, &when, &test.not()), targets);
        }
        _ => targets.push((target, when)),
    }
}

impl<'a> Reader<'a> {
    pub fn assignment(&mut self, json: &'a Json, instance: usize) -> Result<Assignment> {
        self.allow(json, &["ref", "value", "index"])?;
        let index = json
            .get("index")
            .map_or(Ok(0), |index| self.whole(index, "an index", &Env::default()))?;
        self.selections = Some(Vec::new());
        let writes = self.writes(json, &Env { is_step: true, ..Env::of(Some(instance)) });
        let selections = self.selections.take().unwrap_or_default();
        Ok(Assignment { index, writes: writes?, selections })
    }

    /// The writes of an object with a "ref" and a "value": an assignment, or a transient value of a
    /// location.
    pub fn writes(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Vec<Write>> {
        let written = json.need("ref")?;
        let span = json.need("value")?.span;
        let name = root(written)?;
        let as_target = Env { is_step: true, ..env.clone() };
        let whole = self.value(name, &as_target)?;
        let Kind::Variable(first) = whole.leaves[0].kind else {
            return Err(Diagnostic::new(name.span, "this cannot be set here")
                .help("an edge sets variables, and a location transient ones"));
        };
        let target = self.place(written, env)?;
        let value = match json.need("value")? {
            pick if pick.op() == Some("nondet") && whole.leaves[0].ty == Type::Int => {
                self.selection(pick, env)?.into()
            }
            value => self.value(value, env)?,
        };
        target.match_with(&value, span)?;
        let mut writes = Vec::new();
        for (target, value) in target.leaves.iter().zip(&*value.leaves) {
            let value = conform(&value.at(span), whole.leaves[0].ty)?;
            let value = self.within_transient_type(first, value)?;
            let value = self.admit(value)?;
            let mut targets = Vec::new();
            collect_targets(target, term::truth(true, span), &mut targets);
            self.spend(targets.len(), span)?;
            writes.extend(targets.into_iter().map(|(place, when)| match place.kind {
                Kind::Variable(slot) => Write { slot, when, value: value.clone(), span },
                _ => Write { slot: first, when, value: place.clone(), span },
            }));
        }
        Ok(writes)
    }

    /// `value`, made an error wherever it is outside the bounds of the transient variable in
    /// `slot`. The bounds of state variables are left to exploration.
    fn within_transient_type(&mut self, slot: usize, value: Expr) -> Result<Expr> {
        let Some(transient) = slot.checked_sub(FIRST_TRANSIENT) else { return Ok(value) };
        let relations = [Relation::GreaterOrEqual, Relation::LessOrEqual];
        let mut tests = Vec::new();
        for (end, relation) in self.transient_ends[transient].into_iter().zip(relations) {
            let Some(end) = end else { continue };
            let end = self.typed(end, Type::Double, &Env::default())?;
            let is_sign = relation == Relation::GreaterOrEqual
                && term::known(&term::relate(Relation::Equal, &end, &term::int(0, end.span)))
                    == Some(true);
            // No reward is negative at a valid point.
            if !(is_sign && value.symbolic) {
                self.scope
                    .refuse_params(&value, "the value of a transient variable with bounds")?;
                tests.push(term::relate(relation, &value, &end));
            }
        }
        let message = "this value is outside the bounds of its transient variable";
        Ok(term::provided(&term::all(&tests, value.span), &value, message, value.span))
    }

    /// A "ref" as an expression, in which the variable that it names stands for itself.
    fn place(&mut self, target: &'a Json, env: &Env<'a>) -> Result<Value> {
        match target.get("exp") {
            None => self.value(target, &Env { is_step: true, ..env.clone() }),
            Some(array) => {
                let array = self.place(array, env)?;
                self.element_of(&array, target, env)
            }
        }
    }

    /// A selection among reals that is rounded at once by `rounding`, as Modest's `any` is. It is made
    /// among the integers that such a real can round to.
    ///
    /// The constraint may compare its variable only with integers, so it has one truth on the whole
    /// interval between two neighbouring ones. The middle of that interval stands for it.
    pub fn rounded_selection(
        &mut self,
        json: &'a Json,
        rounding: &str,
        env: &Env<'a>,
    ) -> Result<Expr> {
        let variable = self.selection(json, env)?;
        let mut selections = self.selections.take().unwrap_or_default();
        let selection = selections.last_mut().expect("it has just been added");
        let mut is_closed = true;
        let closure = closure(&selection.constraint, selection.slot, &mut is_closed)?;
        if !is_closed {
            let span = json.span;
            let half = Expr::new(Kind::Double(Scalar::fraction(1, 2)), Type::Double, span);
            let mut ways = vec![selection.constraint.clone()];
            let sides = [
                (Arithmetic::Add, "floor", Relation::GreaterOrEqual),
                (Arithmetic::Subtract, "ceil", Relation::LessOrEqual),
            ];
            for (shift, always, towards_zero) in sides {
                let applies = match rounding {
                    "trc" => term::relate(towards_zero, &variable, &term::int(0, span)),
                    _ => term::truth(rounding == always, span),
                };
                let middle = Expr::new(
                    Kind::Arithmetic(shift, variable.clone(), half.clone()),
                    Type::Double,
                    span,
                );
                let name = &json.need("var")?.name()?.text;
                let holds = self.typed(json.need("exp")?, Type::Bool, &env.with(name, middle))?;
                ways.push(term::all(&[applies, holds], span));
            }
            // `pick` bounds the candidates by range analysis, which can read the closure.
            selection.constraint = term::all(&[closure, term::any(&ways, span)], span);
        }
        self.selections = Some(selections);
        Ok(variable)
    }

    /// Reads a selection among integers, and returns the new variable that stands for the selected
    /// value.
    fn selection(&mut self, json: &'a Json, env: &Env<'a>) -> Result<Expr> {
        self.allow(json, &["op", "var", "exp"])?;
        let name = &json.need("var")?.name()?.text;
        let span = json.span;
        let Some(mut selections) =
            self.selections.take().filter(|_| self.scope.model_type.has_choices())
        else {
            return Err(Diagnostic::new(span, "a nondeterministic selection is not supported here")
                .help("it can stand in an assignment of an `mdp` or an `ma`, but not in another selection"));
        };
        let slot = self.slots.len();
        let low = -MAX_SELECTED;
        let high = MAX_SELECTED;
        self.slots.push(Variable {
            name: name.clone(),
            span,
            is_bool: false,
            is_unbounded: true,
            low,
            high,
            init: 0,
        });
        let variable = Expr::new(Kind::Variable(slot), Type::Int, span);
        let constraint =
            self.typed(json.need("exp")?, Type::Bool, &env.with(name, variable.clone()))?;
        selections.push(Selection { slot, constraint });
        self.selections = Some(selections);
        Ok(variable)
    }

    /// Combines simultaneous writes into one for each variable. Its value is an error in the states
    /// where two of them conflict.
    pub fn combine(&mut self, mut writes: Vec<Write>) -> Result<Vec<Write>> {
        writes.sort_by_key(|write| write.slot);
        let combine_run = |run: &[Write]| {
            let mut combined = run[0].clone();
            self.spend(run.len() * (run.len() - 1), combined.span)?;
            for (place, next) in run.iter().enumerate().skip(1) {
                let conflicts = |other: &Write| {
                    // Some tools add two rewards up, so those conflict even if they are equal.
                    let is_reward = next.slot >= FIRST_TRANSIENT && next.value.ty != Type::Bool;
                    let differ = (!is_reward)
                        .then(|| term::relate(Relation::NotEqual, &other.value, &next.value));
                    term::all(
                        &[other.when.clone()].into_iter().chain(differ).collect::<Vec<_>>(),
                        next.span,
                    )
                };
                let conflict =
                    term::any(&run[..place].iter().map(conflicts).collect::<Vec<_>>(), next.span);
                let value = term::provided(
                    &conflict.not(),
                    &next.value,
                    "this gives a variable a second value at once",
                    next.span,
                );
                combined.value = self.admit(term::ite(&next.when, &value, &combined.value))?;
                combined.when = term::join(Logic::Or, &combined.when, &next.when);
            }
            Ok(combined)
        };
        writes.chunk_by(|a, b| a.slot == b.slot).map(combine_run).collect()
    }

    /// The new value of each variable that may be written, by slot. `old` gives the value that it
    /// keeps where no write happens.
    pub fn merge(
        &mut self,
        writes: Vec<Write>,
        old: impl Fn(&Write) -> Expr,
    ) -> Result<BTreeMap<usize, Expr>> {
        let combined = self.combine(writes)?;
        let new = |write: Write| {
            Ok((write.slot, self.admit(term::ite(&write.when, &write.value, &old(&write)))?))
        };
        combined.into_iter().map(new).collect()
    }

    /// The value of `expr` after the assignments of `outcome`, as an expression of the source
    /// state.
    pub fn after(&mut self, outcome: &Outcome, expr: &Expr) -> Result<Expr> {
        let mut substitution = Substitution::new(|slot| self.current(outcome, slot));
        let result = substitution.apply(expr);
        let visited = substitution.visited();
        self.spend(visited, expr.span)?;
        self.admit(result)
    }

    /// The value of a variable in `outcome`, or `None` for a state variable that has not changed.
    fn current(&self, outcome: &Outcome, slot: usize) -> Option<Expr> {
        let initial = || self.transients.get(slot.checked_sub(FIRST_TRANSIENT)?);
        outcome.values.get(&slot).or_else(initial).cloned()
    }

    /// Executes assignments in the order of their indices. Returns one outcome for each way to make
    /// their selections.
    pub fn execute(&mut self, mut assignments: Vec<&Assignment>) -> Result<Vec<Outcome>> {
        assignments.sort_by_key(|assignment| assignment.index);
        let mut outcomes = vec![Outcome::default()];
        for at_once in assignments.chunk_by(|a, b| a.index == b.index) {
            for selection in at_once.iter().flat_map(|assignment| &assignment.selections) {
                let picked = outcomes.iter().map(|outcome| self.pick(outcome, selection));
                outcomes = picked.collect::<Result<Vec<_>>>()?.concat();
            }
            for outcome in &mut outcomes {
                let mut writes = Vec::new();
                let mut old = BTreeMap::new();
                for write in at_once.iter().flat_map(|assignment| &assignment.writes) {
                    let when = self.after(outcome, &write.when)?;
                    let value = self.after(outcome, &write.value)?;
                    if term::known(&when) != Some(false) {
                        let itself =
                            || Expr::new(Kind::Variable(write.slot), write.value.ty, write.span);
                        old.insert(
                            write.slot,
                            self.current(outcome, write.slot).unwrap_or_else(itself),
                        );
                        writes.push(Write { when, value, ..*write });
                    }
                }
                outcome.values.extend(self.merge(writes, |write| old[&write.slot].clone())?);
            }
        }
        Ok(outcomes)
    }

    /// Extends `before` by each value that a selection can have in some state.
    fn pick(
        &mut self,
        before: &Outcome,
        &Selection { slot, ref constraint }: &Selection,
    ) -> Result<Vec<Outcome>> {
        let open = self.after(before, constraint)?;
        let span = constraint.span;
        self.scope.refuse_params(&open, "a selection")?;
        self.spend(self.slots.len() / 16, span)?;
        let variable = Expr::new(Kind::Variable(slot), Type::Int, span);
        let range =
            Ranges::declared(&self.slots).given(&open, true).map(|ranges| ranges.of(&variable));
        let (low, high) = range.map_or((0.0, 0.0), |range| (range.low, range.high));
        if high - low >= MAX_CANDIDATES {
            return Err(Diagnostic::new(
                span,
                format!("this may select among more than {MAX_CANDIDATES} integers"),
            )
            .help("compare its variable with a least and a greatest integer"));
        }
        let mut outcomes = Vec::new();
        let mut tests = Vec::new();
        for value in low as i64..=high as i64 {
            self.spend(before.values.len() + before.conditions.len(), span)?;
            let mut outcome = before.clone();
            outcome.values.insert(slot, int(value, span));
            outcome.picks.push(value);
            tests.push(self.after(&outcome, constraint)?);
            outcomes.push(outcome);
        }
        // Where no value fits, the first stands in, and is an error if it is used. The edge must not vanish.
        let is_possible = term::any(&tests, span);
        let message = "no integer can be selected here";
        tests[0] = self.admit(term::join(Logic::Or, &tests[0], &is_possible.not()))?;
        outcomes[0]
            .values
            .insert(slot, term::provided(&is_possible, &int(low as i64, span), message, span));
        for (outcome, test) in outcomes.iter_mut().zip(tests) {
            outcome.conditions.push(test);
        }
        outcomes.retain(|outcome| outcome.conditions.last().and_then(term::known) != Some(false));
        Ok(outcomes)
    }
}

/// The topological closure of a constraint on the real in `slot`: its open intervals get their
/// ends. `is_closed` is cleared if it has any. The real may only be compared with integers.
fn closure(constraint: &Expr, slot: usize, is_closed: &mut bool) -> Result<Expr> {
    let reads = |expr: &Expr| {
        let mut read = BTreeSet::new();
        expr.collect_variables(&mut read);
        read.contains(&slot)
    };
    let is_end = |variable: &Expr, end: &Expr| {
        matches!(variable.kind, Kind::Variable(read) if read == slot)
            && end.ty == Type::Int
            && !reads(end)
    };
    match &constraint.kind {
        _ if !reads(constraint) => Ok(constraint.clone()),
        Kind::Logic(op @ (Logic::And | Logic::Or), a, b) => {
            Ok(term::join(*op, &closure(a, slot, is_closed)?, &closure(b, slot, is_closed)?))
        }
        Kind::Relation(relation, a, b) if is_end(a, b) || is_end(b, a) => {
            let closed = match relation {
                Relation::Less => term::relate(Relation::LessOrEqual, a, b),
                Relation::Greater => term::relate(Relation::GreaterOrEqual, a, b),
                Relation::NotEqual => term::truth(true, constraint.span),
                _ => return Ok(constraint.clone()),
            };
            *is_closed = false;
            Ok(closed)
        }
        _ => Err(Diagnostic::new(constraint.span, "a selection among reals can only compare its variable with integers")
            .help("join such comparisons by `∧` and `∨`, or assign the selection to an integer without rounding it")),
    }
}
