//! The operators that must remember something of their path, and so are solved on a product: LTL,
//! conditional measures, and bounds on a reward in discrete time.

use std::rc::Rc;

use pmc_base::diagnostic::{Diagnostic, Result, Span};
use pmc_base::graph::StateId;
use pmc_circuit::{Number, Truth};
use pmc_model::{Accrual, Expr, Ltl, Measure, Path, RewardBound, Shape, Time};

use super::{Checker, Side, choices, objective};
use crate::ltl::{Automaton, Letter};
use crate::operators::counter::{Counted, RewardWindow};
use crate::operators::ltl_product::LtlQuery;
use crate::operators::{Bound, Paths};
use crate::solve::Refusal;

/// The most state formulas whose truth in one state depends on the point.
const MAX_OPEN_ATOMS: usize = 6;

/// Whether a path formula needs a product: it is LTL, or it bounds a reward in discrete time.
pub fn path_needs(checker: &Checker, path: &Path) -> bool {
    matches!(path.shape, Shape::Ltl(_))
        || (path.reward_bound.is_some() && checker.subject.explicit.time == Time::Discrete)
}

/// Whether a measure needs a product, and so must be solved by [`values`].
pub fn is_needed(checker: &Checker, measure: &Measure) -> bool {
    match measure {
        Measure::Best(_, measure) => is_needed(checker, measure),
        Measure::Probability(path) => path_needs(checker, path),
        _ => matches!(measure, Measure::Given(..) | Measure::Reward(_, Accrual::Satisfied(_))),
    }
}

/// The value in each of `states` of a measure that needs a product.
pub fn values(
    checker: &mut Checker,
    measure: &Measure,
    side: Side,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Number>> {
    let (measure, maximises) = choices::direction(checker, measure, side, span)?;
    let maximises = checker.subject.model.kind.has_choices().then_some(maximises);
    match measure {
        Measure::Probability(path) => {
            let negated = path.negated != (side == Side::Complement);
            let Shape::Ltl(formula) = &path.shape else {
                let counted = counted(checker, path, negated, span, states)?;
                return checker.solve(span, |solver, _| counted.probability(solver, maximises));
            };
            // The automaton is sound only for a scheduler that wants it to accept. So the least
            // probability is computed as 1 minus the greatest probability of the negation.
            let is_missed = maximises == Some(false);
            let ltl_query = ltl_query(checker, formula, negated != is_missed, span)?;
            checker.solve(span, |solver, model| {
                ltl_query.probability(solver, model, is_missed, states)
            })
        }
        Measure::Reward(structure, Accrual::Satisfied(formula)) => {
            let ltl_query = ltl_query(checker, formula, false, span)?;
            let earnings = objective::earnings(checker, *structure)?;
            if !ltl_query.automaton.is_co_safe(ltl_query.first) {
                return Err(Diagnostic::new(span, "a reward needs a co-safe formula, and no number of steps shows that this one holds")
                    .help("use `X`, `F` and `U`, and bound each `G`, `W` and `R`; `R` also takes `C<=k`, `C`, `I=k` and `S`"));
            }
            checker.solve(span, |solver, model| {
                ltl_query.reward(solver, model, &earnings, maximises, states)
            })
        }
        Measure::Given(measure, condition) => {
            conditional(checker, measure, condition, side, span, states)
        }
        _ => Err(Diagnostic::internal(span, "this operator has no memory")),
    }
}

/// Whether a satisfying path starts in each of `states`, for a path formula that needs a product.
pub fn exists(
    checker: &mut Checker,
    path: &Path,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Truth>> {
    let Shape::Ltl(formula) = &path.shape else {
        let counted = counted(checker, path, path.negated, span, states)?;
        return checker.solve(span, |solver, _| counted.exists(solver));
    };
    let ltl_query = ltl_query(checker, formula, path.negated, span)?;
    checker.solve(span, |solver, model| ltl_query.exists(solver, model, states))
}

/// Refuses a conditional measure in an inner formula. An inner formula must be true or false in
/// each state, and it would be neither where the condition has probability 0.
pub fn refuse_conditions(inner: &Expr) -> Result<()> {
    let mut queries = inner.queries().into_iter();
    match queries.find(|(query, _)| matches!(query.measure(), Some(Measure::Given(..)))) {
        Some((_, span)) => Err(Diagnostic::new(
            span,
            "an inner formula takes no condition, since that may have probability 0 in some state",
        )
        .help("multiply it out, as in `P=? [ (F a) & (F b) ] < 0.5 * P=? [ F b ]`")),
        None => Ok(()),
    }
}

/// A conditional measure: its value over the paths that meet `condition`, divided by the
/// probability of those paths.
fn conditional(
    checker: &mut Checker,
    measure: &Measure,
    condition: &Rc<Ltl>,
    side: Side,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Number>> {
    let given = ltl_query(checker, condition, false, span)?;
    let [parts, wholes] = match measure {
        Measure::Probability(Path { shape: Shape::Ltl(formula), .. }) => {
            let formula = if side == Side::Complement {
                Rc::clone(formula).not()
            } else {
                Rc::clone(formula)
            };
            let both = ltl_query(checker, &formula.and(Rc::clone(condition)), false, span)?;
            checker.solve(span, |solver, chain| {
                Ok([
                    both.probability(solver, chain, false, states)?,
                    given.probability(solver, chain, false, states)?,
                ])
            })?
        }
        Measure::Reward(structure, Accrual::Until(target)) => {
            if let Some(structure) = *structure {
                refuse_by_branch(checker, structure, "have a condition", span)?;
            }
            let earnings = objective::earnings(checker, *structure)?;
            let target = checker.operand(target)?;
            checker.solve(span, |solver, chain| {
                given.reward_on_paths(solver, chain, &earnings, &target, states)
            })?
        }
        _ => return Err(Diagnostic::internal(span, "this operator takes no condition")),
    };
    if wholes.iter().all(|&whole| whole == Number::ZERO) {
        return Err(Diagnostic::new(span, "this has no value: its condition has probability 0")
            .help("check the condition alone, with `P=?`"));
    }
    let circuit = &mut *checker.circuit;
    Ok(parts.into_iter().zip(wholes).map(|(part, whole)| circuit.div(part, whole)).collect())
}

/// Builds the automaton for a formula or its negation, and labels each state with its letters.
fn ltl_query(
    checker: &mut Checker,
    formula: &Ltl,
    is_negated: bool,
    span: Span,
) -> Result<LtlQuery> {
    // State formulas that hold in the same states are one atom.
    let leaves = formula.leaves();
    let mut atoms = Vec::<Vec<Truth>>::new();
    let mut bits = Vec::new();
    for leaf in &leaves {
        let truths = checker.operand(leaf)?;
        let bit = atoms.iter().position(|known| *known == truths).unwrap_or(atoms.len());
        if bit == atoms.len() {
            atoms.push(truths);
        }
        bits.push(bit);
    }
    let circuit = &mut *checker.circuit;
    let letters_of = |state: StateId| {
        let mut letters = vec![(0, Truth::TRUE)];
        for (bit, holds) in atoms.iter().map(|truths| truths[state]).enumerate() {
            let fails = circuit.not(holds);
            let ways = letters.iter().flat_map(|&(letter, so_far): &(Letter, Truth)| {
                [(letter | 1 << bit, so_far, holds), (letter, so_far, fails)]
            });
            letters = ways
                .map(|(letter, so_far, literal)| (letter, circuit.and(so_far, literal)))
                .filter(|&(_, is_shown)| is_shown != Truth::FALSE)
                .collect();
            if letters.len() > 1 << MAX_OPEN_ATOMS {
                return None;
            }
        }
        Some(letters)
    };
    let bit = |leaf: &Expr| {
        bits[leaves
            .iter()
            .position(|&known| std::ptr::eq(known, leaf))
            .expect("each leaf is listed")]
    };
    let states =
        checker.subject.explicit.states().take_while(|_| atoms.len() <= Letter::BITS as usize);
    let letters =
        states.map(letters_of).collect::<Option<Vec<_>>>().filter(|letters| !letters.is_empty());
    let built =
        letters.and_then(|letters| Some((letters, Automaton::new(formula, is_negated, bit)?)));
    let (letters, (automaton, first)) =
        checker.solve(span, |_, _| built.ok_or(Refusal::Automaton))?;
    Ok(LtlQuery { automaton, first, letters })
}

/// Builds the product of the model with a counter for the reward that `path` bounds.
fn counted(
    checker: &mut Checker,
    path: &Path,
    negated: bool,
    span: Span,
    states: &[StateId],
) -> Result<Counted> {
    let (Paths::Until(until, Bound::Steps(wait, end)), Some(bound)) =
        (objective::paths(checker, path, negated)?, &path.reward_bound)
    else {
        return Err(Diagnostic::internal(span, "this path counts no reward"));
    };
    let reward_window = reward_window(checker, bound)?;
    checker.solve(span, |solver, model| {
        Counted::new(solver, model, &until, (wait, end.map(|end| end.most)), &reward_window, states)
    })
}

/// Evaluates a bound on a reward in discrete time. Every reward must be a constant integer.
pub fn reward_window(
    checker: &mut Checker,
    RewardBound { structure, window, span }: &RewardBound,
) -> Result<RewardWindow> {
    refuse_by_branch(checker, *structure, "be bounded", *span)?;
    let earnings = checker.subject.earnings(checker.circuit, Some(*structure))?;
    let cost = |&reward: &Number| {
        u64::try_from(checker.circuit.value(reward)?.exact()?.to_integer()?).ok()
    };
    let costs = earnings.total.iter().map(cost).collect::<Option<Vec<_>>>().ok_or_else(|| {
        Diagnostic::new(*span, "in discrete time, a reward that is bounded must be in whole numbers, without a parameter")
            .help("count in a smaller unit, and fix the constants in its structure")
    })?;
    let [least, most] =
        [&window.lower, &window.upper].map(|end| end.as_ref().map(objective::steps).transpose());
    Ok(RewardWindow { costs, least: least?.unwrap_or(0), most: most? })
}

/// Refuses a reward structure in which the branches of one choice earn different amounts. `what`
/// completes "cannot ..." in the message.
fn refuse_by_branch(checker: &Checker, structure: usize, what: &str, span: Span) -> Result<()> {
    if checker.subject.space.earns_by_branch(&checker.subject.model.rewards[structure].items) {
        return Err(Diagnostic::new(span, format!("a reward on transitions cannot {what} where it differs between the branches of one step, as with commands of different labels"))
            .help("put the reward on the state that the transition leads to"));
    }
    Ok(())
}
