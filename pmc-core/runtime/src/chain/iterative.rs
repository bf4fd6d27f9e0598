//! Unbounded values and long-run averages of a chain by iteration, with a certificate of their
//! error.
//!
//! Let (Lv)(s) be the sum of rate × (v(s) - v(t)) over the edges from s to t, with v = 0 at an
//! exit. The values solve Lx = g, where g is the rate of reward. A *witness* is a vector y ≥ 0 with
//! Ly > 0 in every state; Ly is how fast it *falls*. If there is one, the chain leaves its states
//! almost surely, and the inverse of L has no negative entry. So if the residual of a guess x has
//! |g - Lx| ≤ c Ly, no value is further than c y from its guess. The result therefore does not rest
//! on how x and y were found.
//!
//! Both sides are computed from differences of values. With unit roundoff u and at most d edges in
//! a row, each term is uncertain by its size times (2d + 12)u and the error of its weight. That
//! uncertainty is added to the residual and taken from Ly. Values are kept as sums of two floats,
//! since the residual of a single float can be too large for a slow chain.
//!
//! For a long-run average, one state is *pinned* at the value 0. The average is the reward of a
//! round trip from that state over its duration, each solved to half of the accuracy.

use super::krylov::Krylov;
use super::splitting::{SplitRow, Splitting, get, plain, set};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{EACH_STEP, HEADROOM, MAX_ROUNDING, NEGLIGIBLE, highest};

/// Each round of correction can resolve values that are smaller than those of the last round by
/// this factor.
const RANGE: Real = Real::EPSILON * 64.0;
/// Enough rounds of correction to span the range of a float, at `RANGE` for each.
const MAX_ROUNDS: u32 = 32;
/// In every state, a witness falls by at least this share of what the worst state needs.
const EVEN_SHARE: Real = 1.0 / 64.0;
/// The factor on that share, starting from `EVEN_SHARE`, for each further witness that is tried.
const UNEVEN: Real = 1.0 / 1_024.0;
/// For each attempt at an average, the steps for each state of a random walk. The walk looks for a
/// state from which round trips are short.
const SEARCHES: [usize; 2] = [1, 64];
/// Added to the number of states in the length of a walk, so that a small chain still gets a useful
/// one.
const SHORT_WALK: usize = 1_024;

/// The kernel for unbounded values, or a long-run average, by certified iteration.
#[derive(Clone, Copy, Debug)]
pub struct Iteration<'a, I> {
    /// Two rows for each state. The first half has each state's edges to earlier states, and the
    /// second half its edges to later states.
    pub matrix: Matrix<'a, I>,
    /// For each edge to an earlier state, the index of the weight of the reverse edge.
    pub returns: &'a [I],
    /// For each state, the index of the weight that is its rate of leaving the chain.
    pub exits: &'a [I],
    /// For each state, the index of the weight that is its rate of reward, its entry of g.
    pub gains: &'a [I],
    /// For a long-run average, the index of the weight at which time passes in each state.
    /// Otherwise empty.
    pub times: &'a [I],
    /// The state of each output. An average has one output, which is the same from every state.
    pub wanted: &'a [I],
    /// The number of outputs.
    pub outputs: usize,
    /// The relative error to aim for.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
    /// The kernel gives up after this many passes over the edges.
    pub passes: u32,
}

/// Factors on the witness that bound the error of the values.
#[derive(Clone, Copy)]
struct ErrorFactors {
    /// The factor that covers the computed residuals.
    iteration: Real,
    /// The factor that covers the uncertainty of those residuals, from rounding and from the
    /// weights.
    rounding: Real,
}

/// The two parts of an error, each as a multiple of the error that is allowed.
#[derive(Clone, Copy)]
struct Excess {
    iteration: Real,
    rounding: Real,
}

/// The equations, and the vectors over the states, of one run.
struct IterationState<'a, I, N> {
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
    /// The length of the scratch memory for `run`: the outputs and the status, a midpoint and an
    /// uncertainty for each of so many `weights`, and twelve vectors over the states.
    pub fn scratch_len(&self, weights: usize) -> usize {
        self.outputs + 1 + 2 * weights + 12 * self.exits.len()
    }

    /// Leaves the outputs and then a status at the start of `scratch`, as `attempt` describes.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// Fills in `results` and returns their largest absolute error, or `None` if they cannot be
    /// certified. `memory` holds only plain floats, so it can be of another type than the weights.
    pub fn solve<W: Numeric, N: Numeric>(
        &self,
        weights: &[W],
        results: &mut [W],
        mut memory: &mut [N],
    ) -> Option<Real> {
        // Only first derivatives are computed. An enclosure stays valid without its slopes, but a
        // number with higher derivatives gets no answer.
        let encloses = W::near(0.0, 0.0, 1.0).ends().1 > 0.0;
        if W::HAS_SLOPES && W::SLOPES == 0 && !encloses {
            return None;
        }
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
        let mut work = IterationState {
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
            let error = self.average(&mut work, weights, results);
            work.krylov.passes = work.krylov.passes.saturating_add(spared);
            error
        })
    }

    /// The long-run average, as the reward of a round trip over its duration. Returns its absolute
    /// error.
    fn average<W: Numeric, N: Numeric>(
        &self,
        work: &mut IterationState<I, N>,
        weights: &[W],
        results: &mut [W],
    ) -> Option<Real> {
        let half = Self { accuracy: self.accuracy / 2.0, ..*self };
        let mut duration = [W::exact(0.0)];
        let duration_error = half.values(work, self.times, weights, &mut duration)?;
        let gain_error = half.values(work, self.gains, weights, results)?;
        let [duration] = duration;
        results.iter_mut().for_each(|gain| *gain = gain.div(duration));
        let average = highest(results.iter().copied());
        let shortest = duration.ends().0 - duration_error;
        Some(
            HEADROOM
                * ((gain_error + average * duration_error) / shortest.greatest(0.0)
                    + average * Real::EPSILON),
        )
    }

    /// Solves for the rewards `gains`, fills in the wanted values and their derivatives, and
    /// returns their largest absolute error. If a state is pinned, the value is the reward of a
    /// round trip from it, times its total rate.
    fn values<W: Numeric, N: Numeric>(
        &self,
        work: &mut IterationState<I, N>,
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

    /// Corrects the values until they are accurate, or until rounding hides any further progress.
    /// `None` if the rounds or the passes run out first.
    fn refine<N: Numeric>(
        &self,
        work: &mut IterationState<I, N>,
        gains: &[I],
    ) -> Option<ErrorFactors> {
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
            // If every state earns a reward, the values are their own witness, and it serves later
            // rounds too.
            let gains_everywhere =
                gather(gains, work.equations.weights).all(|gain| plain(gain) > 0.0);
            if gains_everywhere && !errors.iteration.is_finite() {
                fill(work.witness, work.high.iter().copied());
                work.test_witness();
                errors = work.measure(gains);
            }
            let mut excess = self.excess(work, errors);
            if excess.iteration + excess.rounding > 1.0
                && (round > 0 || !errors.iteration.is_finite())
            {
                work.find_witness(share);
                errors = work.measure(gains);
                excess = self.excess(work, errors);
                // Once rounding dominates the error, a less even witness may bound it more tightly.
                // If that witness fails, go back to the last share and accept its bound.
                if !errors.rounding.is_finite() && share < EVEN_SHARE {
                    share /= UNEVEN;
                    tightest = 0.0;
                } else if has_reached
                    && errors.iteration <= errors.rounding
                    && errors.rounding.is_finite()
                {
                    if excess.rounding <= 1.0 || excess.rounding > tightest / 2.0 {
                        return Some(errors);
                    }
                    share *= UNEVEN;
                    tightest = excess.rounding;
                }
            }
            if excess.iteration + excess.rounding <= 1.0 {
                return Some(errors);
            }
            if work.krylov.passes < 2 {
                return None;
            }
            reduction = (1.0 / (32.0 * excess.iteration)).least(1.0 / 32.0);
        }
        None
    }

    /// Compares the errors of the wanted values with what the accuracy allows, and keeps the worst
    /// of each kind.
    fn excess<N: Numeric>(&self, work: &IterationState<I, N>, errors: ErrorFactors) -> Excess {
        self.wanted.iter().fold(Excess { iteration: 0.0, rounding: 0.0 }, |worst, &state| {
            let (value, errors) = work.reading(state, errors);
            let allowed = self.accuracy / HEADROOM * value + NEGLIGIBLE;
            let [iteration, rounding] =
                errors.map(|error| if error >= 0.0 { error / allowed } else { Real::INFINITY });
            Excess {
                iteration: worst.iteration.greatest(iteration),
                rounding: worst.rounding.greatest(rounding),
            }
        })
    }
}

impl<I: Index, N: Numeric> IterationState<'_, I, N> {
    /// Computes the preconditioner. With a `walk`, it first pins the state that a random walk of
    /// that length visits most.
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

    /// Computes the residuals, leaves their uncertainties in `krylov.spare`, and returns the
    /// factors by which the witness covers both.
    fn measure(&mut self, gains: &[I]) -> ErrorFactors {
        let equations = &self.equations;
        let uncertainties = &mut *self.krylov.spare;
        equations.drifts(self.high, Some(self.low), self.residuals, uncertainties);
        let mut errors = ErrorFactors { iteration: 0.0, rounding: 0.0 };
        let rows = self.residuals.iter_mut().zip(uncertainties).zip(gains.iter().zip(&*self.falls));
        for (state, ((residual, uncertainty), (&gain, &fall))) in rows.enumerate() {
            *residual = N::exact(plain(*residual) + get(equations.weights, gain));
            *uncertainty = N::exact(plain(*uncertainty) + get(equations.slacks, gain));
            if Some(state) != equations.pinned {
                // This also turns NaN into infinity.
                let factor = |size: Real| Real::INFINITY.least(size / plain(fall).greatest(0.0));
                errors.iteration =
                    errors.iteration.greatest(factor(plain(*residual).abs() + Real::MIN_POSITIVE));
                errors.rounding = errors.rounding.greatest(factor(plain(*uncertainty)));
            }
        }
        errors
    }

    /// The entry of `vector` for a wanted state, or for the pinned state if there is one.
    fn wanted(&self, state: I, vector: &[N]) -> Real {
        get(vector, self.equations.pinned.map_or(state.into(), |pinned| pinned as u32))
    }

    /// A wanted value, and its errors from iteration and from rounding. It must follow `measure`.
    /// The pinned state has the value 0, so its residual is the reward of a round trip.
    fn reading(&self, state: I, errors: ErrorFactors) -> (Real, [Real; 2]) {
        let (value, witness, pinned_error) = match self.equations.pinned {
            None => (get(self.high, state), get(self.witness, state), 0.0),
            Some(_) => (
                self.wanted(state, self.residuals),
                -self.wanted(state, self.falls),
                self.wanted(state, self.krylov.spare),
            ),
        };
        (
            value.greatest(0.0),
            [errors.iteration * witness, errors.rounding * witness + pinned_error],
        )
    }

    /// The magnitude down to which values must be resolved for this wanted state.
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

    /// Scales each residual relative to its state's value plus a floor. The floor comes down
    /// towards the `least` wanted value from round to round, and is returned.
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

    /// Clamps the witness to be non-negative, and stores a lower bound on how fast it falls in
    /// `falls`.
    fn test_witness(&mut self) {
        self.witness
            .iter_mut()
            .for_each(|value| *value = N::exact(Real::greatest(0.0, plain(*value))));
        self.equations.drifts(self.witness, None, self.falls, self.krylov.spare);
        for (fall, &uncertainty) in self.falls.iter_mut().zip(&*self.krylov.spare) {
            *fall = N::exact(-plain(*fall) - plain(uncertainty));
        }
    }

    /// Solves roughly for a witness that falls fast enough to cover the residuals and their
    /// uncertainties. It must follow `measure`.
    fn find_witness(&mut self, share: Real) {
        let Self { equations, krylov, residuals, witness, falls, .. } = self;
        // A residual of this size is about as harmful in each state.
        let unit = |(&inverse, &scale): (&N, &N)| 1.0 / (plain(inverse) * plain(scale));
        let sizes = residuals
            .iter()
            .zip(&*krylov.spare)
            .map(|(&residual, &uncertainty)| plain(residual).abs() + plain(uncertainty));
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
            // The witness's own uncertainty counts against it, so with wide weights this takes
            // several rounds.
            equations.drifts(witness, None, residuals, krylov.spare);
            let mut is_enough = true;
            for (state, ((residual, &uncertainty), &need)) in
                residuals.iter_mut().zip(&*krylov.spare).zip(&**falls).enumerate()
            {
                *residual = N::exact(plain(need) + plain(*residual) + plain(uncertainty));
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

    /// Overwrites the witness with the derivatives of the values, given the `slope` of each weight.
    /// They solve the same equations, with the derivative of the residual as the reward. The
    /// derivative of a round trip's reward is left at the pinned state. `None` if the iteration
    /// gives up.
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
        let gain = |((state, (earlier, later)), (&gain, &exit)): (SplitRow<I>, (&I, &I))| {
            let without_edges = slope(gain) - slope(exit) * get(high, state as u32);
            let edges = earlier.iter().chain(later);
            N::exact(edges.fold(without_edges, |sum, &[target, weight]| {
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
