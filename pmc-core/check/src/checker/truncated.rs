//! An operator on a chain that has been cut off, as an enclosure of its value on the whole chain.

use pmc_base::diagnostic::{Result, Span};
use pmc_base::graph::StateId;
use pmc_base::scalar::Scalar;
use pmc_circuit::{Circuit, Mass, Number, Truth};
use pmc_model::{Accrual, Measure, RewardItem, Time};
use pmc_plan::{Fallback, Loss};

use super::{Checker, Side, growth, memory, objective};
use crate::operators::counter::Counted;
use crate::operators::{self, Bound, Objective, Paths};

/// What a lost path can be worth.
struct Stake {
    most: Number,
    /// If not, `most` is only the most that is in sight.
    is_guaranteed: bool,
    /// The reward structure and the most that is in sight, if a bound has taken the place of that.
    in_sight: Option<(usize, Number)>,
}

/// `checker` is the operator's own.
pub fn enclosures(
    checker: &mut Checker,
    measure: &Measure,
    frontier: &[bool],
    side: Side,
    span: Span,
    states: &[StateId],
) -> Result<Vec<Number>> {
    checker.doubts = Some(vec![Truth::FALSE; frontier.len()]);
    let objective = objective::of(checker, measure, side, span)?;
    let doubts = checker.doubts.take().expect("the doubts have just been set");
    let budget = match measure {
        Measure::Probability(path) if memory::path_needs(checker, path) => {
            path.reward_bound.as_ref().map(|bound| memory::budget(checker, bound)).transpose()?
        }
        _ => None,
    };
    let (values, lost) = checker.solve(span, |solver, chain| {
        let values = match (&objective, &budget) {
            (
                Objective::Probability(Paths::Until(until, Bound::Steps(wait, end))),
                Some(budget),
            ) => Counted::new(
                solver,
                chain,
                until,
                (*wait, end.map(|end| end.most)),
                budget,
                states,
            )?
            .probability(solver, None)?,
            _ => operators::value(solver, chain, &objective, states)?,
        };
        let asked = (&objective, budget.as_ref());
        Ok((values, operators::lost(solver, chain, asked, (frontier, &doubts), states)?))
    })?;
    let Stake { most: stake, is_guaranteed, in_sight } =
        stake(checker, measure, &objective, frontier)?;

    let circuit = &mut *checker.circuit;
    let is_complement = side == Side::Complement;
    let [either_way, upward] =
        [Scalar::EITHER_WAY, Scalar::ANY_MASS].map(|unknown| circuit.constant(unknown));
    let tiny = circuit.constant(Scalar::from_float(circuit.float.least_normal()));
    let mut losses = Vec::new();
    let enclose = |(value, lost): (Number, Number)| {
        // A bound can be infinite, and 0 times that is no number.
        let is_whole = lost == Number::ZERO;
        let error = if is_whole { lost } else { circuit.mul(lost, stake) };
        let is_guaranteed = is_guaranteed || is_whole;
        let fallback = in_sight
            .filter(|_| lost != Number::ZERO)
            .map(|(structure, most)| Fallback { structure, stake, error: circuit.mul(lost, most) });
        losses.push(Loss { value, error, is_guaranteed, fallback, is_complement, span });
        // A loss that has underflowed must still keep the value from being exactly 0.
        let doubt = if is_whole { error } else { circuit.add(error, tiny) };
        let doubt = circuit.mul(either_way, doubt);
        let sum = circuit.add(value, doubt);
        let sum = circuit.max(sum, Number::ZERO);
        match measure.is_probability() {
            true => circuit.min(sum, Number::ONE),
            false if is_guaranteed => sum,
            false => circuit.add(value, upward),
        }
    };
    let enclosures: Vec<_> = values.into_iter().zip(lost).map(enclose).collect();
    // What inner operators have lost is in the doubts, and so in these.
    checker.notes.losses = losses;
    Ok(enclosures)
}

/// Adds to `doubts` the states in which the cut leaves an operand open.
pub fn settle(
    circuit: &mut Circuit,
    params: &[Number],
    truths: &mut [Truth],
    doubts: &mut [Truth],
) {
    let are_open = if params.iter().all(|&param| circuit.is_constant(param)) {
        // Any truth will do there, and a constant lets the rest be solved now.
        let settle = |truth: &mut Truth| {
            let known = truth.known();
            *truth = Truth::of(known == Some(true));
            Truth::of(known.is_none())
        };
        truths.iter_mut().map(settle).collect::<Vec<_>>()
    } else {
        circuit.are_open(truths)
    };
    for (doubt, is_open) in doubts.iter_mut().zip(are_open) {
        *doubt = circuit.or(*doubt, is_open);
    }
}

fn stake(
    checker: &mut Checker,
    measure: &Measure,
    objective: &Objective,
    frontier: &[bool],
) -> Result<Stake> {
    let sure = |most| Stake { most, is_guaranteed: true, in_sight: None };
    let (
        Measure::Reward(
            structure,
            accrual @ (Accrual::Cumulative(end) | Accrual::Instantaneous(end)),
        ),
        Objective::Reward(earnings, _),
    ) = (measure, objective)
    else {
        assert!(measure.is_probability(), "no other reward is cut off");
        return Ok(sure(Number::ONE));
    };
    let end = checker.uniform(end)?;
    let is_cumulative = matches!(accrual, Accrual::Cumulative(_));
    let (rewards, duration) =
        if is_cumulative { (&earnings.total, end) } else { (&earnings.state, Number::ONE) };
    let Some(structure) = *structure else { return Ok(sure(duration)) };

    let subject = checker.subject;
    let circuit = &mut *checker.circuit;
    let items = subject.model.rewards[structure].items.iter();
    let items: Vec<&RewardItem> =
        items.filter(|item| is_cumulative || item.moves.is_none()).collect();
    // Such a bound is as low as an estimate would be, so it is never given up.
    let is_discrete = subject.model.kind.time() == Time::Discrete;
    let is_constant =
        items.iter().all(|item| !item.value.varies && (item.moves.is_none() || is_discrete));
    let is_given_up = subject.space.cut.iter().any(|cut| cut.estimated.contains(&structure));
    let bound = (is_constant || !is_given_up)
        .then(|| growth::most_expected(circuit, subject, &items, frontier, end))
        .flatten()
        .map(|most| circuit.mul(most, duration));
    let in_sight = most_in_sight(circuit, rewards, frontier);
    let in_sight = circuit.mul(in_sight, duration);
    Ok(match bound {
        Some(most) => {
            Stake { in_sight: (!is_constant).then_some((structure, in_sight)), ..sure(most) }
        }
        None => Stake { most: in_sight, is_guaranteed: false, in_sight: None },
    })
}

/// The greatest reward at the frontier, or if it has none, anywhere.
fn most_in_sight(circuit: &mut Circuit, rewards: &[Mass], frontier: &[bool]) -> Number {
    let at_cut = rewards.iter().zip(frontier).filter(|pair| *pair.1).map(|pair| *pair.0);
    let mut rewards: Vec<Mass> = match at_cut.clone().any(|reward| reward != Mass::ZERO) {
        true => at_cut.collect::<Vec<_>>(),
        false => rewards.to_vec(),
    };
    rewards.sort_unstable();
    rewards.dedup();
    let numbers: Vec<Number> =
        rewards.into_iter().map(|reward| circuit.number(reward, false)).collect();
    circuit.extreme(true, &numbers)
}
