//! Bounds of 0 and 1 on a timed until in a Markov automaton. Its graph decides them, where a float could underflow.

use pmc_base::graph::StateId;
use pmc_base::lean::*;
use pmc_circuit::{Circuit, Mass, Truth};
use pmc_explore::explicit::{Explicit, complement};

use super::Until;
use super::timed::TimeInterval;

/// What the graph says of an optimal value in each state.
pub struct Extremes {
    pub is_zero: Vec<Truth>,
    pub is_one: Vec<Truth>,
    /// The truth that the graph has every edge that it was taken to have.
    pub is_whole: Truth,
}

/// The states where a probability is above 0, and those where it is below 1.
type Signs = [Vec<bool>; 2];

/// None if an operand depends on the point.
pub fn of_until(
    circuit: &mut Circuit,
    model: &Explicit,
    until: &Until,
    interval: TimeInterval,
    maximises: bool,
) -> Option<Extremes> {
    let fixed = |truths: &[Truth]| truths.iter().opt_map_vec(|truth| truth.known());
    let (moving, goal, stays) =
        (&fixed(&until.goes_on)?, &fixed(&until.succeeds)?, &fixed(&until.stays)?);
    // These are the terms of the until itself, before any negation.
    let (on_leaving, maximises) =
        (until.on_leaving.known()? != until.negated, maximises != until.negated);
    let all = model.moving(|state| moving[state] || (interval.may_wait() && stays[state]));
    let ends = [goal.clone(), complement(goal)];
    // The signs if the window has a length, and if it has none.
    let (is_instant, [lasting, instant]) = match interval.length {
        Some(length) => (
            circuit.is_zero(length),
            [true, false].map_each(|lasts| signs(&all, moving, &ends, lasts, maximises)),
        ),
        None => {
            let open = all.moving(|state| moving[state]);
            let signs = [open.may_reach(goal, maximises), complement(&open.prob1(goal, maximises))];
            (Truth::FALSE, [signs.clone(), signs])
        }
    };
    let [waited_lasting, waited_instant] = [&lasting, &instant].map_each(|[above, below]| {
        let end = |signs: &[bool], left: bool| {
            all.states().map_vec(|state| if stays[state] { signs[state] } else { left })
        };
        signs(&all, stays, &[end(above, on_leaving), end(below, !on_leaving)], true, maximises)
    });
    let is_whole = is_whole(circuit, &all);
    let [is_zero, is_one] = [0, 1].map_each(|side| {
        let at_end = |state: StateId| {
            let mut either = |instant: &Signs, lasting: &Signs| {
                let [instant, lasting] =
                    [instant, lasting].map_each(|signs| Truth::of(!signs[side][state]));
                circuit.select_truth(is_instant, instant, lasting)
            };
            let (waited, at_once) =
                (either(&waited_instant, &waited_lasting), either(&instant, &lasting));
            let at_end = circuit.select_truth(interval.waits, waited, at_once);
            circuit.select_truth(interval.is_empty, Truth::of(side == 0), at_end)
        };
        all.states().map_vec(at_end)
    });
    let (is_zero, is_one) = if until.negated { (is_one, is_zero) } else { (is_zero, is_one) };
    Some(Extremes { is_zero, is_one, is_whole })
}

/// The truth that every weight of a model is above 0.
fn is_whole(circuit: &mut Circuit, model: &Explicit) -> Truth {
    let mut weights: Vec<Mass> = model.weights().collect_vec();
    weights.sort_unstable();
    weights.dedup();
    let present: Vec<Truth> = weights.into_iter().map_vec(|weight| circuit.is_present(weight));
    circuit.all(&present)
}

/// The signs before a time, from those at its end. If it `lasts`, every finite path has a chance
/// to fit into it, and to stay in its last state unless that has actions.
fn signs(
    all: &Explicit,
    moving: &[bool],
    [above, below]: &Signs,
    lasts: bool,
    maximises: bool,
) -> Signs {
    let acts = |state: StateId| moving[state] && all.is_urgent(state);
    let open = all.moving(|state| acts(state) || (lasts && moving[state]));
    [(above, maximises), (below, !maximises)].map_each(|(ends, at_best)| {
        let rests: Vec<bool> = all.states().map_vec(|state| ends[state] && !acts(state));
        open.may_reach(&rests, at_best)
    })
}
