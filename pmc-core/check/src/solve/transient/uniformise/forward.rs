//! The value of one state: its mass is stepped forward, within a window of the states that hold most of it.
//!
//! The window is made anew as the mass moves. Mass that is left outside it, or flows out, is lost, and
//! is worth at most the chain's stake. If that is too much beside the value, all is done again with a
//! wider window.

use pmc_base::graph::{Sparse, StateId};

use super::product::{FLUSHED, Product, Vector};
use super::ticks::Ticks;
use super::{Meter, Sum, Uniformised};
use crate::solve::{Refusal, Result};

/// The first try loses little enough for a value of this share of the stake.
const FIRST_GUESS: f64 = 1e-6;
/// The tests for an end and for a smaller window look at all its states, so they come only after so many steps.
const TEST_EVERY: u64 = 32;
/// Making a window takes about as long as a quarter of so many steps in it.
const LONG_EPOCH: u64 = 256;

pub fn value(
    chain: &Uniformised,
    ticks: &Ticks,
    start: StateId,
    share: f64,
    meter: &mut Meter,
) -> Result<Sum> {
    let mut guess = FIRST_GUESS;
    loop {
        let mut walk = Walk { chain, ticks, share, guess, step: 0, value: 0.0, lost: 0.0 };
        let sum = walk.run(start, meter)?;
        if walk.lost * chain.stake <= share * sum.value || guess <= FLUSHED {
            return Ok(sum);
        }
        guess = (sum.value / chain.stake / 2.0)
            .clamp((guess * guess * guess).max(FLUSHED), (guess / 2.0).max(FLUSHED));
    }
}

struct Walk<'a> {
    chain: &'a Uniformised,
    ticks: &'a Ticks,
    share: f64,
    /// Of the value, as a share of the stake.
    guess: f64,
    /// The next to be counted.
    step: u64,
    value: f64,
    lost: f64,
}

/// Why the steps in a window have ended.
enum End {
    Done(Sum),
    /// Mass flows out too fast, or much of the window is empty. The masses are those of its states.
    Moved {
        masses: Vec<f64>,
        leaks: bool,
    },
}

impl Walk<'_> {
    fn run(&mut self, start: StateId, meter: &mut Meter) -> Result<Sum> {
        let mut held = vec![(start, 1.0)];
        let mut margin = 8;
        let mut places = vec![None; self.chain.stays.len()];
        loop {
            let window = Window::around(self.chain, &held, margin, &mut places);
            let before = self.step;
            meter.spend(
                LONG_EPOCH as usize / 4 * window.product.work,
                self.step as f64 / self.chain.rate,
            )?;
            let (masses, leaks) = match self.step_in(&window, held.len(), meter)? {
                End::Done(sum) => return Ok(sum),
                End::Moved { masses, leaks } => (masses, leaks),
            };
            margin = match self.step - before < LONG_EPOCH {
                true if leaks => 2 * margin,
                _ if self.step - before < 4 * LONG_EPOCH => margin,
                _ => margin.div_ceil(2),
            };
            let least = self.allowance() / masses.len() as f64;
            self.lost += masses.iter().filter(|&&mass| mass < least).sum::<f64>();
            held = window
                .states
                .into_iter()
                .zip(masses)
                .filter(|&(_, mass)| mass >= least)
                .collect::<Vec<_>>();
        }
    }

    /// The mass that one step may lose.
    fn allowance(&self) -> f64 {
        let worth = self.guess.max(self.value / self.chain.stake);
        (self.share * worth / (4.0 * self.ticks.last() as f64)).max(FLUSHED)
    }

    /// `held` is how many of the window's states have mass to begin with.
    fn step_in(&mut self, window: &Window, held: usize, meter: &mut Meter) -> Result<End> {
        let chain = self.chain;
        let ticks = self.ticks;
        let first = self.step;
        let observe = |half: usize, now: &Vector, is_late: bool| window.observe(half, now, is_late);
        window.product.stepping(&window.masses, observe, |mut steps| {
            loop {
                let step = self.step;
                let weights = ticks.weights(self.step);
                let [own, other] = steps.advance(weights[0] > 0.0);
                let [end, gain, leak] = [0, 1, 2].map(|kind| own[kind] + other[kind]);
                if leak > self.allowance() {
                    // This step is taken again in a wider window, where the first one loses nothing.
                    return Ok(End::Moved {
                        masses: steps.changes().map(|(before, _)| before).collect(),
                        leaks: true,
                    });
                }
                self.value += weights[0] * end + weights[1] * gain;
                self.lost += leak + FLUSHED * window.states.len() as f64;
                self.step += 1;
                if !self.step.is_multiple_of(TEST_EVERY) {
                    continue;
                }
                let mass = steps.now().iter().sum::<f64>();
                let after = ticks.after(step);
                let rest = mass
                    * chain.stake.min(after[0] * chain.highest[0] + after[1] * chain.highest[1]);
                if rest <= self.share * self.value || step >= ticks.last() {
                    return Ok(End::Done(self.sum(rest, step, 0.0)));
                } else if !meter
                    .spend(TEST_EVERY as usize * window.product.work, step as f64 / chain.rate)?
                {
                    let bounds = chain.enclosure(ticks, self.sum(rest, step, 0.0));
                    return Err(Refusal::OutOfWork([bounds.low, bounds.high]));
                }
                let settled = chain.settled(steps.changes(), ticks.last() - step, self.share);
                if let Some((ratio, error)) = settled {
                    let [own, other] = steps.advance(true);
                    let weights = ticks.from(step + 1, ratio);
                    let [end, gain, leak] = [0, 1, 2].map(|kind| own[kind] + other[kind]);
                    self.value += weights[0] * end + weights[1] * gain;
                    self.lost += (leak + FLUSHED * window.states.len() as f64) * (1.0 + weights[1]);
                    return Ok(End::Done(self.sum(0.0, ticks.last(), error)));
                }
                // States that only drain keep the others from settling, so each window is in time made anew.
                let least = self.allowance() / window.states.len() as f64;
                let is_old = self.step - first >= LONG_EPOCH.max(3 * first);
                let has_shrunk = || {
                    self.step - first >= LONG_EPOCH
                        && 2 * steps.now().iter().filter(|&mass| mass >= least).count() < held
                };
                if is_old || has_shrunk() {
                    return Ok(End::Moved { masses: steps.now().iter().collect(), leaks: false });
                }
            }
        })
    }

    fn sum(&self, rest: f64, steps: u64, skipping: f64) -> Sum {
        let missing =
            rest + (self.lost + self.ticks.negligible * (1.0 + self.chain.rate)) * self.chain.stake;
        Sum { value: self.value, missing, steps, skipping }
    }
}

/// Some states of a chain, as a chain of their own.
struct Window {
    /// In the order of the whole chain, which keeps neighbours near each other.
    states: Vec<StateId>,
    masses: Vec<f64>,
    /// That of the transposed edges.
    product: Product,
    /// The states with a value at the end, those with a gain, and those from which mass leaves the window.
    observed: [Vec<(u32, f64)>; 3],
}

impl Window {
    /// The states that hold mass, and those within so many steps of them. `places` has only None, before and after.
    fn around(
        chain: &Uniformised,
        held: &[(StateId, f64)],
        margin: usize,
        places: &mut [Option<StateId>],
    ) -> Self {
        let mut states: Vec<StateId> = held.iter().map(|&(state, _)| state).collect();
        for &state in &states {
            places[state] = Some(state);
        }
        let mut level = 0..states.len();
        for _ in 0..margin.min(chain.stays.len()) {
            for place in level.clone() {
                let targets = chain.edges[states[place]].iter().map(|&(target, _)| target);
                states.extend(targets.filter(|&target| places[target].replace(target).is_none()));
            }
            level = level.end..states.len();
        }
        states.sort();
        for (place, &state) in StateId::below(states.len()).zip(&states) {
            places[state] = Some(place);
        }

        let mut masses = vec![0.0; states.len()];
        for &(state, mass) in held {
            masses[places[state].expect("it is in the window")] = mass;
        }
        let inside = StateId::below(states.len()).zip(&states).flat_map(|(source, &state)| {
            let places = &*places;
            chain.edges[state]
                .iter()
                .filter_map(move |&(target, chance)| Some((places[target]?, (source, chance))))
        });
        let stays: Vec<f64> = states.iter().map(|&state| chain.stays[state]).collect();
        let product = Product::new(&Sparse::grouped(states.len(), inside), &stays, &chain.chances);
        let leak = |state: StateId| {
            let outside =
                chain.edges[state].iter().filter(|&&(target, _)| places[target].is_none());
            outside.map(|&(_, chance)| chain.chances[chance as usize]).sum()
        };
        let factors: [&dyn Fn(StateId) -> f64; 3] =
            [&|state| chain.payoffs[0][state], &|state| chain.payoffs[1][state], &leak];
        let observed = factors.map(|factor| {
            (0..)
                .zip(states.iter().map(|&state| factor(state)))
                .filter(|pair| pair.1 > 0.0)
                .collect::<Vec<_>>()
        });
        for &state in &states {
            places[state] = None;
        }
        Self { states, masses, product, observed }
    }

    /// One half of each of the three sums. The values at the end count only in a step that `is_late`.
    fn observe(&self, half: usize, masses: &Vector, is_late: bool) -> [f64; 3] {
        std::array::from_fn(|kind| {
            let all = if kind > 0 || is_late { &self.observed[kind][..] } else { &[] };
            let own = &all[half * all.len() / 2..(half + 1) * all.len() / 2];
            own.iter().fold(0.0, |sum, &(state, factor)| sum + factor * masses.get(state as usize))
        })
    }
}
