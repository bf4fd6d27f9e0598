//! Unbounded values and long-run averages by iteration, with a certificate.
//!
//! A guess x of the values has a residual r. A *witness* is a vector y that falls on leaving each state
//! at a rate of at least |r|/c. Then the chain leaves its states surely, and no value is further than c y
//! from its guess. Both are checked with every rounding and the width of every weight against them, so
//! the result does not rest on how the guesses were found. Values are kept as sums of two floats, since
//! the residual of one float can be too large for a slow chain.
//!
//! A long-run average is the gain of a round trip from one state, over its duration.

use super::krylov::Krylov;
use super::splitting::{Row, Splitting, get, plain, set};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{EACH_STEP, HEADROOM, MAX_ROUNDING, NEGLIGIBLE, highest};

/// A round of correction can reach values that are smaller than those of the last by this factor.
const RANGE: Real = Real::EPSILON * 64.0;
/// Enough for that to span the range of a float.
const MAX_ROUNDS: u32 = 32;
/// A witness falls in each state by at least this share of what it must in the worst.
const EVEN_SHARE: Real = 1.0 / 64.0;
/// The factor on that for each further try.
const UNEVEN: Real = 1.0 / 1_024.0;
/// Each attempt at an average walks so many steps for each state, to find one from which round trips are short.
const SEARCHES: [usize; 2] = [1, 64];
/// And this many more.
const SHORT_WALK: usize = 1_024;

#[derive(Clone, Copy, Debug)]
pub struct Iteration<'a, I> {
    /// For each state its edges to earlier ones, and then for each those to later ones.
    pub matrix: Matrix<'a, I>,
    /// For each edge to an earlier state, the weight of the edge back.
    pub returns: &'a [I],
    /// For each state, the weight of its rate out of the states.
    pub exits: &'a [I],
    /// The same for the rate at which it gains.
    pub gains: &'a [I],
    /// The same for the rate at which time passes, if the long-run average is wanted. Otherwise empty.
    pub times: &'a [I],
    /// The state of each output. An average has one output, which is the same from every state.
    pub wanted: &'a [I],
    /// How many of those there are.
    pub outputs: usize,
    /// The relative error.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
    /// It gives up after so many passes over the edges.
    pub passes: u32,
}

/// Factors on the witness that bound the error of the values.
#[derive(Clone, Copy)]
struct Errors {
    /// For their residuals.
    iteration: Real,
    /// For what is not known of those.
    rounding: Real,
}

struct Work<'a, I, N> {
    equations: Splitting<'a, I, N>,
    krylov: Krylov<'a, N>,
    /// The values are `high + low`.
    high: &'a mut [N],
    low: &'a mut [N],
    residuals: &'a mut [N],
    witness: &'a mut [N],
    /// How fast the witness surely falls. At the pinned state, minus how fast it may rise.
    falls: &'a mut [N],
}

impl<I: Index> Iteration<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, a middle and a
    /// slack for each of so many `weights`, and twelve vectors over the states.
    pub fn scratch_len(&self, weights: usize) -> usize {
        self.outputs + 1 + 2 * weights + 12 * self.exits.len()
    }

    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// `memory` holds only plain floats, so it can be of another type than the weights.
    pub fn solve<W: Numeric, N: Numeric>(
        &self,
        weights: &[W],
        results: &mut [W],
        mut memory: &mut [N],
    ) -> Option<Real> {
        // An enclosure does without slopes. Higher derivatives are not worked out.
        let encloses = W::near(0.0, 0.0, 1.0).ends().1 > 0.0;
        (!W::HAS_SLOPES || W::SLOPES > 0 || encloses).then_some(())?;
        let [earlier, later] = self.matrix.halves()?;
        let middles = take(&mut memory, weights.len())?;
        let slacks = take(&mut memory, weights.len())?;
        let rounding = (2.0 * self.matrix.degree() as Real + EACH_STEP) * Real::EPSILON / 2.0;
        for ((middle, slack), weight) in middles.iter_mut().zip(&mut *slacks).zip(weights) {
            let (low, high) = weight.ends();
            *middle = N::exact(low + 0.5 * (high - low));
            // The smallest normal float stands for any weight that has underflowed.
            let underflow = if high > 0.0 { Real::MIN_POSITIVE } else { 0.0 };
            *slack = N::exact(
                HEADROOM * (0.5 * (high - low) + high * (self.input_error + rounding)) + underflow,
            );
        }
        let mut next = || take(&mut memory, earlier.rows());
        let exits = self.exits;
        let passes = self.passes;
        let mut work = Work {
            equations: Splitting {
                earlier,
                later,
                exits,
                weights: middles,
                slacks,
                pinned: None,
                inverses: next()?,
                excesses: next()?,
            },
            krylov: Krylov {
                scales: next()?,
                direction: next()?,
                image: next()?,
                step: next()?,
                spare: next()?,
                passes,
            },
            high: next()?,
            low: next()?,
            residuals: next()?,
            witness: next()?,
            falls: next()?,
        };
        if self.times.is_empty() {
            work.prepare(self.returns, None)?;
            return self.values(&mut work, self.gains, weights, results);
        }
        SEARCHES.into_iter().find_map(|length| {
            // Each attempt leaves half of the passes to the next.
            let spared = work.krylov.passes / 2;
            work.krylov.passes = spared;
            work.prepare(
                self.returns,
                Some(earlier.rows().saturating_add(SHORT_WALK).saturating_mul(length)),
            )?;
            let found = self.average(&mut work, weights, results);
            work.krylov.passes = work.krylov.passes.saturating_add(spared);
            found
        })
    }

    fn average<W: Numeric, N: Numeric>(
        &self,
        work: &mut Work<I, N>,
        weights: &[W],
        results: &mut [W],
    ) -> Option<Real> {
        let half = Self { accuracy: self.accuracy / 2.0, ..*self };
        let mut duration = [W::exact(0.0)];
        let of_duration = half.values(work, self.times, weights, &mut duration)?;
        let of_gain = half.values(work, self.gains, weights, results)?;
        let [duration] = duration;
        results.iter_mut().for_each(|gain| *gain = gain.div(duration));
        let average = highest(results.iter().copied());
        let shortest = duration.ends().0 - of_duration;
        Some(
            HEADROOM
                * ((of_gain + average * of_duration) / shortest.greatest(0.0)
                    + average * Real::EPSILON),
        )
    }

    /// The wanted values for one kind of gain. If a state is pinned, its gain in a round trip, times its total rate.
    fn values<W: Numeric, N: Numeric>(
        &self,
        work: &mut Work<I, N>,
        gains: &[I],
        weights: &[W],
        results: &mut [W],
    ) -> Option<Real> {
        let errors = self.refine(work, gains)?;
        let mut worst = 0.0;
        for (result, &state) in results.iter_mut().zip(self.wanted) {
            let (value, [iteration, rounding]) = work.reading(state, errors);
            let error = HEADROOM * (iteration + rounding) + value * Real::EPSILON;
            worst = error.greatest(worst);
            // Where rounding hides the digits, there is still an enclosure.
            let has_digits = error <= MAX_ROUNDING.greatest(self.accuracy) * value
                || error <= NEGLIGIBLE / RANGE;
            *result = W::near(
                if has_digits { value } else { Real::NAN },
                (value - error).greatest(0.0),
                value + error,
            );
        }
        for index in 0..W::SLOPES {
            work.differentiate(
                gains,
                |place| read(weights, place.into()).slope_at(index),
                self.accuracy,
            )?;
            for (result, &state) in results.iter_mut().zip(self.wanted) {
                *result = result.with_slope(index, work.wanted(state, work.witness));
            }
        }
        Some(worst)
    }

    /// Corrects the values until they are accurate, or as accurate as rounding lets anyone see.
    fn refine<N: Numeric>(&self, work: &mut Work<I, N>, gains: &[I]) -> Option<Errors> {
        work.high.fill(N::exact(0.0));
        work.low.fill(N::exact(0.0));
        work.krylov.scales.fill(N::exact(1.0));
        work.measure(gains);
        let mut reduction = self.accuracy / 32.0;
        let mut floor = Real::INFINITY;
        let mut share = EVEN_SHARE;
        let mut tightest = Real::INFINITY;
        for round in 0..MAX_ROUNDS {
            work.correct(reduction.greatest(RANGE));
            let mut errors = work.measure(gains);
            let least = self
                .wanted
                .iter()
                .fold(Real::INFINITY, |least, &state| least.least(work.smallest(state)));
            let has_reached = floor <= 2.0 * least.greatest(NEGLIGIBLE);
            floor = work.rescale(least, floor);
            // Values that gain everywhere are their own witness, and serve later ones too.
            let gains_everywhere =
                gather(gains, work.equations.weights).all(|gain| plain(gain) > 0.0);
            if gains_everywhere && !errors.iteration.is_finite() {
                fill(work.witness, work.high.iter().copied());
                work.test_witness();
                errors = work.measure(gains);
            }
            let mut excess = self.excess(work, errors);
            if excess[0] + excess[1] > 1.0 && (round > 0 || !errors.iteration.is_finite()) {
                work.find_witness(share);
                errors = work.measure(gains);
                excess = self.excess(work, errors);
                // What is left is rounding. A witness that is less even may bound that more tightly, or fail.
                if !errors.rounding.is_finite() && share < EVEN_SHARE {
                    (share, tightest) = (share / UNEVEN, 0.0);
                } else if has_reached
                    && errors.iteration <= errors.rounding
                    && errors.rounding.is_finite()
                {
                    if excess[1] <= 1.0 || excess[1] > tightest / 2.0 {
                        return Some(errors);
                    }
                    (share, tightest) = (share * UNEVEN, excess[1]);
                }
            }
            if excess[0] + excess[1] <= 1.0 {
                return Some(errors);
            }
            (work.krylov.passes >= 2).then_some(())?;
            reduction = (1.0 / (32.0 * excess[0])).least(1.0 / 32.0);
        }
        None
    }

    /// How many times too large the two errors of the worst wanted value are.
    fn excess<N: Numeric>(&self, work: &Work<I, N>, errors: Errors) -> [Real; 2] {
        self.wanted.iter().fold([0.0; 2], |[first, second], &state| {
            let (value, errors) = work.reading(state, errors);
            let allowed = self.accuracy / HEADROOM * value + NEGLIGIBLE;
            let [iteration, rounding] =
                errors.map(|error| if error >= 0.0 { error / allowed } else { Real::INFINITY });
            [first.greatest(iteration), second.greatest(rounding)]
        })
    }
}

impl<I: Index, N: Numeric> Work<'_, I, N> {
    /// Factorises, after pinning a state that a walk of so many steps has found.
    fn prepare(&mut self, returns: &[I], walk: Option<usize>) -> Option<()> {
        self.equations.totals(self.high);
        if let Some(steps) = walk {
            self.equations.pinned = Some(self.equations.busiest(
                steps,
                self.high,
                self.low,
                [self.witness, self.falls],
            )?);
        }
        self.equations.factorise(returns, self.high);
        self.falls.fill(N::exact(0.0));
        Some(())
    }

    /// Makes the residuals smaller, and moves all that `high` can hold into it.
    fn correct(&mut self, reduction: Real) {
        self.krylov.correct(&self.equations, self.low, self.residuals, reduction);
        for (high, low) in self.high.iter_mut().zip(&mut *self.low) {
            let old = plain(*high);
            let more = Some(plain(*low)).filter(|more| more.is_finite()).unwrap_or(0.0);
            let sum = old + more;
            (*high, *low) = (N::exact(sum), N::exact(more - (sum - old)));
        }
    }

    /// Finds the residuals, with their doubts in `krylov.spare`, and compares them with the witness.
    fn measure(&mut self, gains: &[I]) -> Errors {
        let equations = &self.equations;
        let doubts = &mut *self.krylov.spare;
        equations.drifts(self.high, Some(self.low), self.residuals, doubts);
        let mut errors = Errors { iteration: 0.0, rounding: 0.0 };
        let rows = self.residuals.iter_mut().zip(doubts).zip(gains.iter().zip(&*self.falls));
        for (state, ((residual, doubt), (&gain, &fall))) in rows.enumerate() {
            *residual = N::exact(plain(*residual) + get(equations.weights, gain));
            *doubt = N::exact(plain(*doubt) + get(equations.slacks, gain));
            if Some(state) != equations.pinned {
                // This also turns NaN into infinity.
                let factor = |size: Real| Real::INFINITY.least(size / plain(fall).greatest(0.0));
                errors.iteration =
                    errors.iteration.greatest(factor(plain(*residual).abs() + Real::MIN_POSITIVE));
                errors.rounding = errors.rounding.greatest(factor(plain(*doubt)));
            }
        }
        errors
    }

    /// The entry of a vector that stands for a wanted state.
    fn wanted(&self, state: I, vector: &[N]) -> Real {
        get(vector, self.equations.pinned.map_or(state.into(), |pinned| pinned as u32))
    }

    /// A wanted value and its two errors, just after `measure`. The pinned state has the value 0, so its
    /// residual is what a round trip gains.
    fn reading(&self, state: I, errors: Errors) -> (Real, [Real; 2]) {
        let (value, reach, own) = match self.equations.pinned {
            None => (get(self.high, state), get(self.witness, state), 0.0),
            Some(_) => (
                self.wanted(state, self.residuals),
                -self.wanted(state, self.falls),
                self.wanted(state, self.krylov.spare),
            ),
        };
        (value.greatest(0.0), [errors.iteration * reach, errors.rounding * reach + own])
    }

    /// The size of the values that a wanted one rests on.
    fn smallest(&self, state: I) -> Real {
        match self.equations.pinned {
            None => get(self.high, state).abs(),
            Some(pinned) => {
                let rows = self.equations.rows().nth(pinned);
                let weights = self.equations.weights;
                let edges =
                    rows.into_iter().flat_map(|(_, (earlier, later))| earlier.iter().chain(later));
                let total: Real = edges.map(|edge| get(weights, edge[1])).sum();
                self.wanted(state, self.residuals).abs() / total.greatest(Real::MIN_POSITIVE)
            }
        }
    }

    /// Makes each residual count in proportion to its state's value, or to a floor. That comes down
    /// towards the `least` wanted value, and is returned.
    fn rescale(&mut self, least: Real, floor: Real) -> Real {
        let largest =
            self.high.iter().fold(0.0, |most: Real, &value| most.greatest(plain(value).abs()));
        let floor = least.greatest(RANGE * floor.least(largest)).greatest(NEGLIGIBLE);
        fill(
            self.krylov.scales,
            self.high.iter().map(|&value| N::exact(floor / (plain(value).abs() + floor))),
        );
        floor
    }

    /// Finds how fast the witness falls. It must not be negative anywhere.
    fn test_witness(&mut self) {
        self.witness
            .iter_mut()
            .for_each(|value| *value = N::exact(Real::greatest(0.0, plain(*value))));
        self.equations.drifts(self.witness, None, self.falls, self.krylov.spare);
        for (fall, &doubt) in self.falls.iter_mut().zip(&*self.krylov.spare) {
            *fall = N::exact(-plain(*fall) - plain(doubt));
        }
    }

    /// Solves roughly for a witness that falls as the residuals and their doubts need, just after `measure`.
    fn find_witness(&mut self, share: Real) {
        let Self { equations, krylov, residuals, witness, falls, .. } = self;
        // A residual of this size is about as harmful in each state.
        let unit = |(&inverse, &scale): (&N, &N)| 1.0 / (plain(inverse) * plain(scale));
        let sizes = residuals
            .iter()
            .zip(&*krylov.spare)
            .map(|(&residual, &doubt)| plain(residual).abs() + plain(doubt));
        let worst = sizes
            .clone()
            .zip(equations.inverses.iter().zip(&*krylov.scales).map(unit))
            .fold(Real::MIN_POSITIVE, |worst, (size, unit)| worst.greatest(size / unit));
        let needs = sizes.zip(equations.inverses.iter().zip(&*krylov.scales).map(unit));
        // The pinned state has an infinite unit, and needs nothing.
        fill(
            falls,
            needs.map(|(size, unit)| {
                N::exact(if unit.is_finite() { size + share * worst * unit } else { 0.0 })
            }),
        );
        witness.fill(N::exact(0.0));
        for _ in 0..8 {
            // Its own doubts count against it, so over wide weights this takes several rounds.
            equations.drifts(witness, None, residuals, krylov.spare);
            let mut is_enough = true;
            for (state, ((residual, &doubt), &need)) in
                residuals.iter_mut().zip(&*krylov.spare).zip(&**falls).enumerate()
            {
                *residual = N::exact(plain(need) + plain(*residual) + plain(doubt));
                is_enough &=
                    plain(*residual) <= 0.25 * plain(need) || Some(state) == equations.pinned;
            }
            if is_enough {
                break;
            }
            krylov.correct(equations, witness, residuals, share * EVEN_SHARE);
        }
        self.test_witness();
    }

    /// Puts the derivatives of the values in place of the witness. They solve the same equations, with
    /// the derivative of the residual as the gain. That of a round trip is left at the pinned state.
    fn differentiate(
        &mut self,
        gains: &[I],
        slope: impl Fn(I) -> Real,
        accuracy: Real,
    ) -> Option<()> {
        let Self { equations, krylov, high, low, residuals, witness, falls } = self;
        let rise = |from: u32, to: u32| {
            (get(high, to) - get(high, from)) + (get(low, to) - get(low, from))
        };
        let gain = |((state, (earlier, later)), (&gain, &exit)): (Row<I>, (&I, &I))| {
            let own = slope(gain) - slope(exit) * get(high, state as u32);
            let edges = earlier.iter().chain(later);
            N::exact(edges.fold(own, |sum, &[target, weight]| {
                sum + slope(weight) * rise(state as u32, target.into())
            }))
        };
        fill(falls, equations.rows().zip(gains.iter().zip(equations.exits)).map(gain));
        witness.fill(N::exact(0.0));
        // The second round makes up for the rounding of the first.
        for reduction in [Some(accuracy.greatest(RANGE)), Some(1.0 / 1_024.0), None] {
            equations.drifts(witness, None, residuals, krylov.spare);
            for (residual, &gain) in residuals.iter_mut().zip(&**falls) {
                *residual = N::exact(plain(*residual) + plain(gain));
            }
            let Some(reduction) = reduction else { break };
            krylov.correct(equations, witness, residuals, reduction)?;
        }
        if let Some(pinned) = equations.pinned {
            set(witness, pinned, get(residuals, pinned as u32));
        }
        falls.fill(N::exact(0.0));
        Some(())
    }
}
