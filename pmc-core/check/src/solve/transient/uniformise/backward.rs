//! The values of many states at once: each payoff is stepped back through the whole chain.

use super::product::{FLUSHED, Product, Vector};
use super::ticks::Ticks;
use super::{Meter, Sum, Uniformised};
use crate::solve::{Refusal, Result};

/// The tests for an end each look at all the states, so they come only after so many steps.
const TEST_EVERY: u64 = 32;

pub fn values(
    chain: &Uniformised,
    ticks: &Ticks,
    outputs: usize,
    share: f64,
    meter: &mut Meter,
) -> Result<Vec<Sum>> {
    let product = Product::new(&chain.edges, &chain.stays, &chain.chances);
    let sums = Vector::new(vec![0.0; outputs]);
    let add = |half: usize, now: &Vector, weight: f64| {
        let own = if weight == 0.0 { 0..0 } else { half * outputs / 2..(half + 1) * outputs / 2 };
        for state in own {
            sums.set(state, sums.get(state) + weight * now.get(state));
        }
    };
    let mut all = Sum { value: 0.0, missing: 0.0, steps: 0, skipping: 0.0 };
    for (kind, payoffs) in
        chain.payoffs.iter().enumerate().filter(|(_, payoffs)| payoffs.iter().any(|&own| own > 0.0))
    {
        let highest = |values: &Vector| values.iter().fold(0.0, f64::max);
        product.stepping(payoffs, add, |mut steps| {
            all.missing += ticks.negligible * highest(steps.now());
            for step in 0.. {
                steps.advance(ticks.weights(step)[kind]);
                all.steps = all.steps.max(step);
                if step % TEST_EVERY != 0 {
                    continue;
                }
                // A step averages, so no later value is above the highest of these.
                let rest = ticks.after(step)[kind] * highest(steps.now());
                let flushed = FLUSHED * (step + 1) as f64 * (1.0 + chain.rate);
                if rest <= share / 2.0 * sums.iter().fold(f64::INFINITY, f64::min) {
                    all.missing += rest + flushed;
                    break;
                } else if let Some((ratio, error)) =
                    chain.settled(steps.changes(), ticks.last() - step, share)
                {
                    steps.advance(ticks.from(step + 1, ratio)[kind]);
                    all = Sum {
                        steps: ticks.last(),
                        skipping: all.skipping.max(error),
                        missing: all.missing + flushed,
                        ..all
                    };
                    break;
                } else if !meter
                    .spend(TEST_EVERY as usize * product.work, step as f64 / chain.rate)?
                {
                    return Err(Refusal::OutOfWork([0.0, chain.stake]));
                }
            }
            Ok(())
        })?;
    }
    Ok(sums.iter().map(|value| Sum { value, ..all }).collect())
}
