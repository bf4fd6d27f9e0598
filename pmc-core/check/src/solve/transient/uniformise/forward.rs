//! The value of one state, by stepping its distribution forward within a window of the states that hold most
//! of the mass.
//!
//! The window is rebuilt as the mass moves. Mass that is left outside it, or flows out, is lost, and is worth
//! at most the chain's `value_bound`. If that is too much compared with the value, the whole computation is
//! repeated with a smaller allowance for loss, and so with wider windows.

use pmc_base::graph::{Sparse, StateId};

use super::product::{FLUSHED, SparseMatrix, Vector};
use super::ticks::{END, GAINS, Ticks};
use super::{Estimate, Uniformised, WorkMeter};
use crate::solve::{Refusal, Result};

/// The first pass loses little enough mass for a value that is this fraction of `value_bound`.
const FIRST_GUESS: f64 = 1e-6;
/// The steps between two tests for the end or for a smaller window. Each test reads the whole window.
const TEST_EVERY: u64 = 32;
/// A window that lasts this many steps has paid for itself: building it costs about a quarter of them.
const LONG_EPOCH: u64 = 256;

/// The value of the state `start`. Each kind of omission may cost the fraction `share` of that value.
pub fn value(
    chain: &Uniformised,
    ticks: &Ticks,
    start: StateId,
    share: f64,
    meter: &mut WorkMeter,
) -> Result<Estimate> {
    let mut guess = FIRST_GUESS;
    loop {
        let mut pass = ForwardPass { chain, ticks, share, guess, step: 0, value: 0.0, lost: 0.0 };
        let estimate = pass.run(start, meter)?;
        if pass.lost * chain.value_bound <= share * estimate.value || guess <= FLUSHED {
            return Ok(estimate);
        }
        guess = (estimate.value / chain.value_bound / 2.0)
            .clamp((guess * guess * guess).max(FLUSHED), (guess / 2.0).max(FLUSHED));
    }
}

/// One pass over all the steps, for one guess of the value.
struct ForwardPass<'a> {
    chain: &'a Uniformised,
    ticks: &'a Ticks,
    share: f64,
    /// A guess of the value, as a fraction of `value_bound`. It decides how much mass may be lost.
    guess: f64,
    /// The next step to be added to `value`.
    step: u64,
    value: f64,
    /// An upper bound on the mass that has been dropped so far.
    lost: f64,
}

/// Why the steps in a window have ended.
enum WindowEnd {
    Done(Estimate),
    /// The window must be rebuilt: mass flows out too fast (`leaks`), or the window is old or largely empty.
    /// `masses` has the mass in each of its states.
    Moved {
        masses: Vec<f64>,
        leaks: bool,
    },
}

impl ForwardPass<'_> {
    /// Steps the mass from `start` through one window after another, until the value is complete.
    fn run(&mut self, start: StateId, meter: &mut WorkMeter) -> Result<Estimate> {
        let mut held = vec![(start, 1.0)];
        let mut margin = 8;
        let mut places = vec![None; self.chain.stays.len()];
        loop {
            let window = Window::around(self.chain, &held, margin, &mut places);
            let before = self.step;
            meter.spend(
                LONG_EPOCH as usize / 4 * window.matrix.work,
                self.step as f64 / self.chain.rate,
            )?;
            let (masses, leaks) = match self.step_in(&window, held.len(), meter)? {
                WindowEnd::Done(estimate) => return Ok(estimate),
                WindowEnd::Moved { masses, leaks } => (masses, leaks),
            };
            let lifetime = self.step - before;
            if leaks && lifetime < LONG_EPOCH {
                margin *= 2;
            } else if lifetime >= 4 * LONG_EPOCH {
                margin = margin.div_ceil(2);
            }
            let least = self.allowance() / masses.len() as f64;
            self.lost += masses.iter().filter(|&&mass| mass < least).sum::<f64>();
            held =
                window.states.into_iter().zip(masses).filter(|&(_, mass)| mass >= least).collect();
        }
    }

    /// The mass that one step may lose.
    fn allowance(&self) -> f64 {
        let worth = self.guess.max(self.value / self.chain.value_bound);
        (self.share * worth / (4.0 * self.ticks.last() as f64)).max(FLUSHED)
    }

    /// Takes steps until the value is complete or the window must be rebuilt. `held` is how many of the
    /// window's states have mass to begin with.
    fn step_in(
        &mut self,
        window: &Window,
        held: usize,
        meter: &mut WorkMeter,
    ) -> Result<WindowEnd> {
        let chain = self.chain;
        let ticks = self.ticks;
        let first = self.step;
        let observe = |half: usize, now: &Vector, is_late: bool| window.observe(half, now, is_late);
        window.matrix.stepping(&window.masses, observe, |mut steps| {
            loop {
                let step = self.step;
                let weights = ticks.weights(self.step);
                let [first_half, second_half] = steps.advance(weights[END] > 0.0);
                let [end, gain, leak] = [0, 1, 2].map(|kind| first_half[kind] + second_half[kind]);
                if leak > self.allowance() {
                    // This step is taken again in a new window, whose margin keeps its first step from losing
                    // mass.
                    return Ok(WindowEnd::Moved {
                        masses: steps.changes().map(|(before, _)| before).collect(),
                        leaks: true,
                    });
                }
                self.value += weights[END] * end + weights[GAINS] * gain;
                self.lost += leak + FLUSHED * window.states.len() as f64;
                self.step += 1;
                if !self.step.is_multiple_of(TEST_EVERY) {
                    continue;
                }
                let mass = steps.now().iter().sum::<f64>();
                let after = ticks.after(step);
                let rest = mass
                    * chain
                        .value_bound
                        .min(after[END] * chain.highest[END] + after[GAINS] * chain.highest[GAINS]);
                if rest <= self.share * self.value || step >= ticks.last() {
                    return Ok(WindowEnd::Done(self.estimate(rest, step, 0.0)));
                } else if !meter
                    .spend(TEST_EVERY as usize * window.matrix.work, step as f64 / chain.rate)?
                {
                    let bounds = chain.enclosure(ticks, self.estimate(rest, step, 0.0));
                    return Err(Refusal::OutOfWork([bounds.low, bounds.high]));
                }
                let settled = chain.settled(steps.changes(), ticks.last() - step, self.share);
                if let Some((ratio, error)) = settled {
                    let [first_half, second_half] = steps.advance(true);
                    let weights = ticks.from(step + 1, ratio);
                    let [end, gain, leak] =
                        [0, 1, 2].map(|kind| first_half[kind] + second_half[kind]);
                    self.value += weights[END] * end + weights[GAINS] * gain;
                    self.lost +=
                        (leak + FLUSHED * window.states.len() as f64) * (1.0 + weights[GAINS]);
                    return Ok(WindowEnd::Done(self.estimate(0.0, ticks.last(), error)));
                }
                // States that only lose mass keep the others from settling, so every window is rebuilt
                // eventually.
                let least = self.allowance() / window.states.len() as f64;
                let is_old = self.step - first >= LONG_EPOCH.max(3 * first);
                let has_shrunk = || {
                    self.step - first >= LONG_EPOCH
                        && 2 * steps.now().iter().filter(|&mass| mass >= least).count() < held
                };
                if is_old || has_shrunk() {
                    return Ok(WindowEnd::Moved {
                        masses: steps.now().iter().collect(),
                        leaks: false,
                    });
                }
            }
        })
    }

    /// The estimate after `steps` steps, if the later steps are worth at most `rest`.
    fn estimate(&self, rest: f64, steps: u64, extrapolation_error: f64) -> Estimate {
        let missing = rest
            + (self.lost + self.ticks.negligible * (1.0 + self.chain.rate))
                * self.chain.value_bound;
        Estimate { value: self.value, missing, steps, extrapolation_error }
    }
}

/// Some states of a chain, as a chain of their own.
struct Window {
    /// The states, in the order of the whole chain, which keeps neighbours near each other.
    states: Vec<StateId>,
    masses: Vec<f64>,
    /// The transposed matrix of the window's edges, which steps a distribution forward.
    matrix: SparseMatrix,
    /// Three sparse vectors over the window: the values at the end, the gains, and the probabilities of
    /// leaving the window.
    observed: [Vec<(u32, f64)>; 3],
}

impl Window {
    /// The window of the states that hold mass, and of all states within `margin` steps of them. `places` is
    /// scratch space that holds only `None`, before and after.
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
        let matrix =
            SparseMatrix::new(&Sparse::grouped(states.len(), inside), &stays, &chain.chances);
        let leak = |state: StateId| {
            let outside =
                chain.edges[state].iter().filter(|&&(target, _)| places[target].is_none());
            outside.map(|&(_, chance)| chain.chances[chance as usize]).sum()
        };
        let factors: [&dyn Fn(StateId) -> f64; 3] =
            [&|state| chain.payoffs[END][state], &|state| chain.payoffs[GAINS][state], &leak];
        let observed = factors.map(|factor| {
            (0..)
                .zip(states.iter().map(|&state| factor(state)))
                .filter(|pair| pair.1 > 0.0)
                .collect::<Vec<_>>()
        });
        for &state in &states {
            places[state] = None;
        }
        Self { states, masses, matrix, observed }
    }

    /// One thread's half of the product of `masses` with each vector of `observed`. The values at the end are
    /// skipped unless the step `is_late` enough to have a Poisson weight.
    fn observe(&self, half: usize, masses: &Vector, is_late: bool) -> [f64; 3] {
        std::array::from_fn(|kind| {
            let all = if kind > 0 || is_late { &self.observed[kind][..] } else { &[] };
            let terms = &all[half * all.len() / 2..(half + 1) * all.len() / 2];
            terms
                .iter()
                .fold(0.0, |sum, &(state, factor)| sum + factor * masses.get(state as usize))
        })
    }
}
