//! Decides the bounds 0 and 1 on a timed until in a Markov automaton. The graph decides them
//! exactly, whereas a computed probability could underflow to 0.

use pmc_base::graph::StateId;
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_explore::explicit::{Explicit, complement};

use super::timed::TimeInterval;
use super::until::Until;

/// What the graph says of an optimal value in each state.
pub struct Extremes {
    pub is_zero: Vec<Truth>,
    pub is_one: Vec<Truth>,
    /// Whether every edge is present at the point. `is_zero` and `is_one` hold only then.
    pub is_whole: Truth,
}

/// For each state, whether a probability is above 0 (index 0), and whether it is below 1 (index 1).
type Signs = [Vec<bool>; 2];

/// Finds the states where the optimal probability of `until` within `interval` is 0 or 1. Returns
/// `None` if an operand depends on the point.
pub fn of_until(
    circuit: &mut Circuit,
    model: &Explicit,
    until: &Until,
    interval: TimeInterval,
    maximises: bool,
) -> Option<Extremes> {
    let fixed =
        |truths: &[Truth]| truths.iter().map(|truth| truth.known()).collect::<Option<Vec<_>>>();
    let moving = &fixed(&until.goes_on)?;
    let goal = &fixed(&until.succeeds)?;
    let stays = &fixed(&until.stays)?;
    // Work with the until before any negation, and swap the results at the end.
    let on_leaving = until.on_leaving.known()? != until.negated;
    let maximises = maximises != until.negated;
    let all = model.moving(|state| moving[state] || (interval.may_wait() && stays[state]));
    let ends = [goal.clone(), complement(goal)];
    // The signs if the window has a length, and if it has none.
    let (is_instant, [lasting, instant]) = match interval.length {
        Some(length) => (
            circuit.is_zero(length),
            [true, false].map(|lasts| signs(&all, moving, &ends, lasts, maximises)),
        ),
        None => {
            let open = all.moving(|state| moving[state]);
            let signs = [open.may_reach(goal, maximises), complement(&open.prob1(goal, maximises))];
            (Truth::FALSE, [signs.clone(), signs])
        }
    };
    let [waited_lasting, waited_instant] = [&lasting, &instant].map(|[above, below]| {
        let end = |signs: &[bool], left: bool| {
            all.states()
                .map(|state| if stays[state] { signs[state] } else { left })
                .collect::<Vec<_>>()
        };
        signs(&all, stays, &[end(above, on_leaving), end(below, !on_leaving)], true, maximises)
    });
    let is_whole = is_whole(circuit, &all);
    // The value is 0 where it is not above 0, and 1 where it is not below 1.
    let [is_zero, is_one] = [0, 1].map(|side| {
        let at_end = |state: StateId| {
            let mut either = |instant: &Signs, lasting: &Signs| {
                let [instant, lasting] =
                    [instant, lasting].map(|signs| Truth::of(!signs[side][state]));
                circuit.select_truth(is_instant, instant, lasting)
            };
            let waited = either(&waited_instant, &waited_lasting);
            let at_once = either(&instant, &lasting);
            let at_end = circuit.select_truth(interval.waits, waited, at_once);
            circuit.select_truth(interval.is_empty, Truth::of(side == 0), at_end)
        };
        all.states().map(at_end).collect::<Vec<_>>()
    });
    let (is_zero, is_one) = if until.negated { (is_one, is_zero) } else { (is_zero, is_one) };
    Some(Extremes { is_zero, is_one, is_whole })
}

/// The truth that every weight of a model is above 0.
fn is_whole(circuit: &mut Circuit, model: &Explicit) -> Truth {
    let mut weights: Vec<Mass> = model.weights().collect();
    weights.sort_unstable();
    weights.dedup();
    let present: Vec<Truth> =
        weights.into_iter().map(|weight| circuit.is_present(weight)).collect();
    circuit.all(&present)
}

/// The signs at the start of a period, from the signs at its end. If the period has a positive
/// length (`lasts`), every finite path has a chance to fit into it, and to stay in its last state
/// unless that state has actions.
fn signs(
    all: &Explicit,
    moving: &[bool],
    [above, below]: &Signs,
    lasts: bool,
    maximises: bool,
) -> Signs {
    let acts = |state: StateId| moving[state] && all.is_urgent(state);
    let open = all.moving(|state| acts(state) || (lasts && moving[state]));
    [(above, maximises), (below, !maximises)].map(|(ends, at_best)| {
        let rests: Vec<bool> = all.states().map(|state| ends[state] && !acts(state)).collect();
        open.may_reach(&rests, at_best)
    })
}
