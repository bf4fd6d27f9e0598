//! The values of many states at once: each payoff is stepped back through the whole chain.

use super::product::{FLUSHED, SparseMatrix, Vector};
use super::ticks::Ticks;
use super::{Estimate, Uniformised, WorkMeter};
use crate::solve::{Refusal, Result};

/// The steps between two tests for the end. Each test reads all the states.
const TEST_EVERY: u64 = 32;

/// The values of the first `outputs` states. Each kind of omission may cost the fraction `share` of a value.
pub fn values(
    chain: &Uniformised,
    ticks: &Ticks,
    outputs: usize,
    share: f64,
    meter: &mut WorkMeter,
) -> Result<Vec<Estimate>> {
    let matrix = SparseMatrix::new(&chain.edges, &chain.stays, &chain.chances);
    let sums = Vector::new(vec![0.0; outputs]);
    let add = |half: usize, now: &Vector, weight: f64| {
        let states =
            if weight == 0.0 { 0..0 } else { half * outputs / 2..(half + 1) * outputs / 2 };
        for state in states {
            sums.set(state, sums.get(state) + weight * now.get(state));
        }
    };
    // All outputs have the same bounds on what is left out and extrapolated.
    let mut shared = Estimate { value: 0.0, missing: 0.0, steps: 0, extrapolation_error: 0.0 };
    for (kind, payoffs) in chain
        .payoffs
        .iter()
        .enumerate()
        .filter(|(_, payoffs)| payoffs.iter().any(|&payoff| payoff > 0.0))
    {
        let highest = |values: &Vector| values.iter().fold(0.0, f64::max);
        matrix.stepping(payoffs, add, |mut steps| {
            shared.missing += ticks.negligible * highest(steps.now());
            for step in 0.. {
                steps.advance(ticks.weights(step)[kind]);
                shared.steps = shared.steps.max(step);
                if step % TEST_EVERY != 0 {
                    continue;
                }
                // A step averages, so no later value is above the highest of these.
                let rest = ticks.after(step)[kind] * highest(steps.now());
                let flushed = FLUSHED * (step + 1) as f64 * (1.0 + chain.rate);
                if rest <= share / 2.0 * sums.iter().fold(f64::INFINITY, f64::min) {
                    shared.missing += rest + flushed;
                    break;
                } else if let Some((ratio, error)) =
                    chain.settled(steps.changes(), ticks.last() - step, share)
                {
                    steps.advance(ticks.from(step + 1, ratio)[kind]);
                    shared = Estimate {
                        steps: ticks.last(),
                        extrapolation_error: shared.extrapolation_error.max(error),
                        missing: shared.missing + flushed,
                        ..shared
                    };
                    break;
                } else if !meter
                    .spend(TEST_EVERY as usize * matrix.work, step as f64 / chain.rate)?
                {
                    return Err(Refusal::OutOfWork([0.0, chain.value_bound]));
                }
            }
            Ok(())
        })?;
    }
    Ok(sums.iter().map(|value| Estimate { value, ..shared }).collect())
}
