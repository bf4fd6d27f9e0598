//! Checks an operator on a truncated chain, and encloses its value on the whole chain.
//!
//! The two values differ by at most the probability of the paths that reach the cut (see
//! `operators/loss.rs`), times a bound on the value of such a path.

use pmc_base::diagnostic::{Result, Span};
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_model::{Accrual, Measure, RewardItem, Time};
use pmc_plan::{Fallback, Loss};

use super::{Checker, Side, growth, memory, objective};
use crate::operators::counter::Counted;
use crate::operators::{self, Bound, Objective, Paths};

/// The most that a path can be worth after it is lost at the cut.
struct ValueBound {
    most: Number,
    /// Whether `most` is a proven bound. Otherwise it is an estimate from the explored states.
    is_guaranteed: bool,
    /// The reward structure and the estimate from the explored states, if `most` is a proven bound
    /// that the planner may give up for the estimate.
    estimate: Option<(usize, Number)>,
}

/// Encloses the value of `measure` in each of `states`. `checker` must serve this operator alone,
/// since its doubts and losses are overwritten.
pub fn enclosures(
    checker: &mut Checker,
    measure: &Measure,
    frontier: &[bool],
    side: Side,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Number>> {
    checker.doubts = Some(vec![Truth::FALSE; frontier.len()]);
    let objective = objective::evaluate(checker, measure, side, span)?;
    let doubts = checker.doubts.take().expect("the doubts have just been set");
    let window = match measure {
        Measure::Probability(path) if memory::path_needs(checker, path) => path
            .reward_bound
            .as_ref()
            .map(|bound| memory::reward_window(checker, bound))
            .transpose()?,
        _ => None,
    };
    let (values, lost) = checker.solve(span, |solver, chain| {
        let values = match (&objective, &window) {
            (
                Objective::Probability(Paths::Until(until, Bound::Steps(wait, end))),
                Some(window),
            ) => Counted::new(
                solver,
                chain,
                until,
                (*wait, end.map(|end| end.most)),
                window,
                states,
            )?
            .probability(solver, None)?,
            _ => operators::value(solver, chain, &objective, states)?,
        };
        let asked = (&objective, window.as_ref());
        Ok((values, operators::lost(solver, chain, asked, (frontier, &doubts), states)?))
    })?;
    let ValueBound { most: value_bound, is_guaranteed, estimate } =
        value_bound(checker, measure, &objective, frontier)?;

    let circuit = &mut *checker.circuit;
    let is_complement = side == Side::Complement;
    let [either_way, upward] =
        [Scalar::PLUS_MINUS_ONE, Scalar::ANY_MASS].map(|unknown| circuit.constant(unknown));
    let tiny = circuit.constant(Scalar::from_float(circuit.float.least_normal()));
    let mut losses = Vec::new();
    let enclose = |(value, lost): (Number, Number)| {
        // A bound can be infinite, and 0 times that is no number.
        let is_whole = lost == Number::ZERO;
        let error = if is_whole { lost } else { circuit.mul(lost, value_bound) };
        let is_guaranteed = is_guaranteed || is_whole;
        let fallback = estimate.filter(|_| lost != Number::ZERO).map(|(structure, most)| {
            Fallback { structure, value_bound, error: circuit.mul(lost, most) }
        });
        losses.push(Loss { value, error, is_guaranteed, fallback, is_complement, span });
        // A loss that has underflowed must still keep the value from being exactly 0.
        let doubt = if is_whole { error } else { circuit.add(error, tiny) };
        let doubt = circuit.mul(either_way, doubt);
        let sum = circuit.add(value, doubt);
        let sum = circuit.max(sum, Number::ZERO);
        if measure.is_probability() {
            circuit.min(sum, Number::ONE)
        } else if is_guaranteed {
            sum
        } else {
            circuit.add(value, upward)
        }
    };
    let enclosures: Vec<_> = values.into_iter().zip(lost).map(enclose).collect();
    // The losses of inner operators have become doubts, which these losses already include.
    checker.notes.losses = losses;
    Ok(enclosures)
}

/// Adds to `doubts` the states in which the cut leaves an operand undecided. If all parameters are
/// fixed, also replaces each undecided truth by false.
pub fn settle(
    circuit: &mut Circuit,
    params: &[Number],
    truths: &mut [Truth],
    doubts: &mut [Truth],
) {
    let are_open = if params.iter().all(|&param| circuit.is_constant(param)) {
        // Any truth will do in a doubtful state, and a constant lets the rest be solved at build
        // time.
        let settle = |truth: &mut Truth| {
            let known = truth.known();
            *truth = Truth::of(known == Some(true));
            Truth::of(known.is_none())
        };
        truths.iter_mut().map(settle).collect()
    } else {
        circuit.are_open(truths)
    };
    for (doubt, is_open) in doubts.iter_mut().zip(are_open) {
        *doubt = circuit.or(*doubt, is_open);
    }
}

/// Bounds the value of a lost path: 1 for a probability, and for a reward the bound from
/// `growth.rs` or, failing that, an estimate.
fn value_bound(
    checker: &mut Checker,
    measure: &Measure,
    objective: &Objective,
    frontier: &[bool],
) -> Result<ValueBound> {
    let guaranteed = |most| ValueBound { most, is_guaranteed: true, estimate: None };
    let (
        Measure::Reward(
            structure,
            accrual @ (Accrual::Cumulative(end) | Accrual::Instantaneous(end)),
        ),
        Objective::Reward(earnings, _),
    ) = (measure, objective)
    else {
        assert!(measure.is_probability(), "no other reward is cut off");
        return Ok(guaranteed(Number::ONE));
    };
    let end = checker.uniform(end)?;
    let is_cumulative = matches!(accrual, Accrual::Cumulative(_));
    let (rewards, duration) =
        if is_cumulative { (&earnings.total, end) } else { (&earnings.state, Number::ONE) };
    let Some(structure) = *structure else { return Ok(guaranteed(duration)) };

    let subject = checker.subject;
    let circuit = &mut *checker.circuit;
    let items = subject.model.rewards[structure].items.iter();
    let items: Vec<&RewardItem> =
        items.filter(|item| is_cumulative || item.moves.is_none()).collect();
    // The bound on a constant reward is as low as an estimate would be, so it is never given up.
    let is_discrete = subject.model.kind.time() == Time::Discrete;
    let is_constant =
        items.iter().all(|item| !item.value.varies && (item.moves.is_none() || is_discrete));
    let is_given_up = subject.space.cut.iter().any(|cut| cut.estimated.contains(&structure));
    let bound = (is_constant || !is_given_up)
        .then(|| growth::most_expected(circuit, subject, &items, frontier, end))
        .flatten()
        .map(|most| circuit.mul(most, duration));
    let estimate = largest_explored_reward(circuit, rewards, frontier);
    let estimate = circuit.mul(estimate, duration);
    Ok(match bound {
        Some(most) => ValueBound {
            estimate: (!is_constant).then_some((structure, estimate)),
            ..guaranteed(most)
        },
        None => ValueBound { most: estimate, is_guaranteed: false, estimate: None },
    })
}

/// The greatest reward at the frontier or, if the frontier earns nothing, in any explored state.
fn largest_explored_reward(circuit: &mut Circuit, rewards: &[Mass], frontier: &[bool]) -> Number {
    let at_cut =
        rewards.iter().zip(frontier).filter(|&(_, &is_cut)| is_cut).map(|(&reward, _)| reward);
    let mut rewards: Vec<Mass> = if at_cut.clone().any(|reward| reward != Mass::ZERO) {
        at_cut.collect()
    } else {
        rewards.to_vec()
    };
    rewards.sort_unstable();
    rewards.dedup();
    let numbers: Vec<Number> =
        rewards.into_iter().map(|reward| circuit.number(reward, false)).collect();
    circuit.extreme(true, &numbers)
}
