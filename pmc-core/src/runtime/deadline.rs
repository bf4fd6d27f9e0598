//! The best or worst chance within a time bound, over schedulers that see the clock, by digitisation.
//!
//! A step of order n allows for n ticks of a Poisson clock, as Hatefi and Hermanns do, and keeps the
//! choices that were best at its start. They may not stay best. The values along the step lie in the
//! hull of their Bernstein coefficients, so the most that another choice gains at those bounds what is
//! lost. A step that loses too much is halved. Rates have been multiplied by the time bound.
//!
//! Where weights are intervals, their ends are further choices: one run takes the worst, and one the best.

use super::Real;
use super::leaning::{Leaning, float};
use super::matrix::{Index, Matrix, attempt, fill, take};
use super::number::{Numeric, read};
use super::transient::MAX_WORK;
use super::uniform::{LEAST_RATE, MAX_ROUNDING};

/// A factor on the error, for the rounding of its sum.
const HEADROOM: Real = 1.01;
/// The clock is this much faster than the fastest state, whatever the rounding of that state's total.
const CLOCK_HEADROOM: Real = 1.001;
/// With rows of d edges, a tick or an action rounds at most 2d + 8 times, which is d and this many `EPSILON`.
const EACH_STEP: Real = 4.0;

/// The default. With it, a step can span a tick or two.
pub const HIGHEST_ORDER: usize = 12;

#[derive(Clone, Copy, Debug)]
pub struct Deadline<'a, I> {
    /// A row for each delay, then one for each action, after those of the states that it leads to.
    pub matrix: Matrix<'a, I>,
    /// The state of each row.
    pub owners: &'a [I],
    /// For each delay, the weight that is its state's value when the time is over.
    pub ends: &'a [I],
    pub states: usize,
    /// The values of so many states, from the first on, are wanted.
    pub outputs: usize,
    pub maximises: bool,
    /// The highest order that a step may have.
    pub order: usize,
    /// The most actions in a row without a delay.
    pub depth: usize,
    /// The absolute error.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// What the weights say of the work ahead.
#[derive(Clone, Copy)]
struct Survey {
    /// The rate of the clock.
    rate: Real,
    /// The rounding of one tick.
    rounding: Real,
    /// What the error of the weights can change, and what their widths can.
    input_error: Real,
    doubt: Real,
}

/// The values at the start of a step, and the action that each state with actions keeps through it.
#[derive(Clone, Copy)]
struct Start<'m, N> {
    values: &'m [N],
    policy: &'m [N],
}

#[inline]
fn set<N: Numeric>(values: &mut [N], index: impl Index, value: Real) {
    if let Some(place) = values.get_mut(index.into() as usize) {
        *place = N::exact(value);
    }
}

impl<I: Index> Deadline<'_, I> {
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let (values, survey) = (take(&mut memory, self.states)?, self.survey(weights));
        (survey.rate * survey.rounding <= self.most_error()).then_some(())?;
        let (is_box, mut error) = (survey.doubt > self.accuracy, 0.0);
        for &direction in if is_box { &[-1.0, 1.0][..] } else { &[0.0] } {
            let lost = self.advance(Leaning { weights, direction }, survey, values, memory)?;
            error =
                HEADROOM * (lost + survey.input_error + if is_box { 0.0 } else { survey.doubt });
            for (result, value) in results.iter_mut().zip(&*values) {
                let value = value.ends().1;
                let low = if direction > 0.0 { result.ends().0 } else { value - error };
                *result = N::near(value.least(1.0), low.greatest(0.0), (value + error).least(1.0));
            }
        }
        Some(error)
    }

    #[inline]
    fn most_error(&self) -> Real {
        MAX_ROUNDING.greatest(2.0 * self.accuracy)
    }

    /// Takes `values` from the end of the time to its start. Gives a bound on their error.
    fn advance<N: Numeric>(
        &self,
        weights: Leaning<N>,
        Survey { rate, rounding, .. }: Survey,
        values: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let states = self.states.max(1);
        let (policy, spare) = (take(&mut memory, states)?, take(&mut memory, states)?);
        for (&state, &end) in self.owners.iter().zip(self.ends) {
            set(values, state, weights.weight(end, 1.0));
        }
        // A third of the accuracy each is for the ticks left out, and for choices that change.
        let choices = if weights.direction == 0.0 {
            self.matrix.rows().saturating_sub(self.ends.len())
        } else {
            self.matrix.edges.len()
        };
        let (share, least_pool) = (self.accuracy / 3.0, 0.125 / (1.0 + choices as Real));
        let (mut left, mut length, mut pool, mut work) = (1.0, 1.0 / rate, share / 2.0, MAX_WORK);
        let mut error = rounding;
        while left > 0.0 {
            length = length.least(left).least(2.0 / rate);
            // The step is what rounding leaves of it, so that no time is lost.
            let later = left - length;
            (later < left).then_some(())?;
            let (ticks, allowed) = (rate * (left - later), share * (left - later));
            // The ticks that are left out change the values, and may hide a better choice too.
            let (mut order, mut tail) = (1, 0.5 * ticks * ticks * (1.0 + ticks));
            while tail > allowed && order < self.order {
                order += 1;
                tail *= ticks / (order as Real + 1.0);
            }
            work = work.checked_sub(
                ((self.matrix.edges.len() + states) as u64).saturating_mul(4 * order as u64),
            )?;
            if tail > allowed {
                length *= 0.9;
                continue;
            }
            self.choose(weights, values, Some(policy));
            let hull = memory.get_mut(..states.checked_mul(order + 1)?)?;
            let start = Start { values, policy };
            self.expand(weights, start, rate, ticks, hull);
            let total = (1..=order).rev().fold(1.0, |total, k| 1.0 + total * ticks / k as Real);
            let lost = ticks * self.advantage(weights, start, rate, hull, spare);
            // No step is short enough to be rid of an advantage that is only rounding.
            let excess = lost - allowed / 2.0 - ticks * total * rounding;
            if excess > pool * least_pool {
                length *= 0.5;
                continue;
            }
            let last = hull.rchunks_exact(states).next()?;
            fill(values, last.iter().map(|value| N::exact(value.ends().1 / total)));
            pool -= excess.greatest(0.0);
            // The term of k ticks is rounded k times, and k is `ticks` on average. Adding the
            // terms up rounds once more for each.
            let rounded = rounding * (ticks + 1.0) + order as Real * Real::EPSILON;
            error += lost + tail + rounded;
            (error <= self.most_error()).then_some(())?;
            (left, length) = (later, if order < self.order { 1.5 * length } else { 1.02 * length });
        }
        self.choose(weights, values, None);
        Some(error)
    }

    /// The state and the edges of each delay.
    #[inline]
    fn delays(&self) -> impl Iterator<Item = (I, &[[I; 2]])> {
        self.owners.iter().copied().zip(self.matrix.each_row()).take(self.ends.len())
    }

    /// The same for each action, with its number.
    #[inline]
    fn actions(&self) -> impl Iterator<Item = (usize, (I, &[[I; 2]]))> {
        self.owners.iter().copied().zip(self.matrix.each_row()).skip(self.ends.len()).enumerate()
    }

    /// The actions that a step keeps.
    #[inline]
    fn kept<'m, N: Numeric>(&'m self, policy: &'m [N]) -> impl Iterator<Item = (I, &'m [[I; 2]])> {
        self.actions()
            .filter(|&(index, (state, _))| float(policy, state) == index as Real)
            .map(|(_, action)| action)
    }

    fn survey<N: Numeric>(&self, weights: &[N]) -> Survey {
        let width = |weight: I| {
            let (low, high) = read(weights, weight.into()).ends();
            high - low
        };
        let widths = |edges: &[[I; 2]]| edges.iter().map(|edge| width(edge[1])).sum::<Real>();
        let most = |most: Real, own: Real| most.greatest(own);
        let exit = |edges: &[[I; 2]]| edges.iter().map(|edge| float(weights, edge[1])).sum();
        let rate = self.delays().map(|(_, edges)| exit(edges)).fold(LEAST_RATE, most);
        let of_ends = self.ends.iter().map(|&end| width(end)).fold(0.0, most);
        let of_rates = self.delays().map(|(_, edges)| widths(edges)).fold(0.0, most);
        let of_actions = self.actions().map(|(_, (_, edges))| widths(edges)).fold(0.0, most);
        let (rate, depth) = (CLOCK_HEADROOM * rate, self.depth as Real);
        let actions = depth * (rate + 1.0);
        Survey {
            rate,
            rounding: (self.matrix.degree() as Real + EACH_STEP) * (depth + 1.0) * Real::EPSILON,
            input_error: self.input_error * (1.0 + rate + actions),
            doubt: of_ends + of_rates + of_actions * actions,
        }
    }

    /// Gives each state with actions the value of its best, whose number goes into `policy`.
    fn choose<N: Numeric>(
        &self,
        weights: Leaning<N>,
        values: &mut [N],
        mut policy: Option<&mut [N]>,
    ) {
        let mut current = None;
        for (index, (state, edges)) in self.actions() {
            let (state, value) = (state.into(), weights.mean(edges, values, values));
            let best = float(values, state);
            if current.replace(state) != Some(state)
                || (if self.maximises { value > best } else { value < best })
            {
                set(values, state, value);
                policy.iter_mut().for_each(|policy| set(policy, state, index as Real));
            }
        }
    }

    /// The Bernstein coefficients of the values along a step, times `exp(ticks)` at its end.
    fn expand<N: Numeric>(
        &self,
        weights: Leaning<N>,
        start: Start<N>,
        rate: Real,
        ticks: Real,
        hull: &mut [N],
    ) {
        let states = self.states.max(1);
        let order = (hull.len() / states).saturating_sub(1);
        fill(hull, start.values.iter().copied());
        for k in 1..=order {
            let Some((now, next)) =
                hull.get_mut((k - 1) * states..).and_then(|rest| rest.split_at_mut_checked(states))
            else {
                return;
            };
            // Term k is the k-th step times ticks^k / k!, over the binomial coefficient.
            let factor = ticks / (order + 1 - k) as Real;
            for (state, edges) in self.delays() {
                let change = weights.drift(state, edges, now, start.values);
                set(next, state, factor * (float(now, state) + change / rate));
            }
            for (state, edges) in self.kept(start.policy) {
                set(next, state, weights.mean(edges, next, start.values));
            }
        }
        for first in 1..=order {
            for k in (first..=order).rev() {
                let Some((before, own)) = hull
                    .get_mut((k - 1) * states..)
                    .and_then(|rest| rest.split_at_mut_checked(states))
                else {
                    return;
                };
                own.iter_mut()
                    .zip(&*before)
                    .for_each(|(own, before)| *own = N::exact(own.ends().1 + before.ends().1));
            }
        }
    }

    /// The most that the best choices gain over the kept ones, at any of the coefficients but the first.
    fn advantage<N: Numeric>(
        &self,
        weights: Leaning<N>,
        start: Start<N>,
        rate: Real,
        hull: &[N],
        spare: &mut [N],
    ) -> Real {
        let distance = |best: &[N], kept: &[N]| {
            let gaps = best.iter().zip(kept).map(|(best, kept)| best.ends().1 - kept.ends().1);
            gaps.fold(0.0, |most: Real, gap| most.greatest(gap.abs()))
        };
        hull.chunks_exact(self.states.max(1)).skip(1).fold(0.0, |most: Real, kept| {
            fill(spare, kept.iter().copied());
            self.choose(weights, spare, None);
            let of_actions = distance(spare, kept);
            if weights.direction == 0.0 {
                return most.greatest(of_actions);
            }
            // Against the scheduler, only the gain over its kept actions is convex, as the hull needs.
            for (state, edges) in self.kept(start.policy) {
                set(spare, state, weights.mean(edges, spare, spare));
            }
            let of_rates = self.delays().fold(0.0, |most: Real, (state, edges)| {
                let drift = |guide| weights.drift(state, edges, kept, guide);
                most.greatest((drift(kept) - drift(start.values)).abs())
            });
            most.greatest(of_actions.greatest(distance(spare, kept)) + of_rates / rate)
        })
    }
}
