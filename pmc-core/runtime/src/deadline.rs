//! The best or worst value within a time bound, over schedulers that see the clock, by digitisation.
//!
//! A step of order n allows for n ticks of a Poisson clock, as Hatefi and Hermanns do, and keeps the
//! choices that were best at its start. They may not stay best. The values along the step lie in the
//! hull of their Bernstein coefficients, so the most that another choice gains at those bounds what is
//! lost. A step that loses too much is halved. Rates have been multiplied by the time bound.
//!
//! Where weights are intervals, their ends are further choices: one run takes the worst, and one the best.

use super::Real;
use super::leaning::{Leaning, add_product, float, over, plus, put, set, times};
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
    /// For each row, the weight that it earns: at once, or in the whole time. Empty if none does.
    pub rewards: &'a [I],
    pub states: usize,
    /// The values of so many states, from the first on, are wanted.
    pub outputs: usize,
    pub maximises: bool,
    /// The highest order that a step may have.
    pub order: usize,
    /// The most actions in a row without a delay.
    pub depth: usize,
    /// The absolute error of values up to 1.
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
    /// No value is above the first, and no term of a step above the second. Errors are in units of that.
    top: Real,
    scale: Real,
}

/// The values at the start of a step, and the action that each state with actions keeps through it.
#[derive(Clone, Copy)]
struct Start<'m, N> {
    values: &'m [N],
    policy: &'m [N],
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
        survey.scale.is_finite().then_some(())?;
        let (is_box, mut error) = (survey.doubt > self.accuracy, 0.0);
        for &direction in if is_box { &[-1.0, 1.0][..] } else { &[0.0] } {
            let lost = self.advance(Leaning { weights, direction }, survey, values, memory)?;
            let doubt = if is_box { 0.0 } else { survey.doubt };
            error = HEADROOM * survey.scale * (lost + survey.input_error + doubt);
            for (result, value) in results.iter_mut().zip(&*values) {
                let own = value.nudged();
                let low = if direction > 0.0 { result.ends().0 } else { own - error };
                let near = N::near(
                    own.least(survey.top),
                    low.greatest(0.0),
                    (own + error).least(survey.top),
                );
                *result = if N::DIFFERENTIATES { *value } else { near };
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
        Survey { rate, rounding, scale, .. }: Survey,
        values: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let states = self.states.max(1);
        let (policy, spare) = (take(&mut memory, states)?, take(&mut memory, states)?);
        for (&state, &end) in self.owners.iter().zip(self.ends) {
            put(values, state, weights.number(end, 1.0));
        }
        // A third of the accuracy each is for the ticks left out, and for choices that change.
        let choices = if weights.direction == 0.0 {
            self.matrix.rows().saturating_sub(self.ends.len())
        } else {
            self.matrix.edges.len()
        };
        let share = self.accuracy / 3.0 / scale.least(1_024.0);
        let least_pool = 0.125 / (1.0 + choices as Real);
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
            self.choose(weights, 1.0, values, Some(policy));
            let hull = memory.get_mut(..states.checked_mul(order + 1)?)?;
            let start = Start { values, policy };
            self.expand(weights, start, rate, ticks, hull);
            let total = (1..=order).rev().fold(1.0, |total, k| 1.0 + total * ticks / k as Real);
            let lost = ticks * self.advantage(weights, start, [rate, ticks], hull, spare) / scale;
            // No step is short enough to be rid of an advantage that is only rounding.
            let excess = lost - allowed / 2.0 - ticks * total * rounding;
            if excess > pool * least_pool {
                length *= 0.5;
                continue;
            }
            let last = hull.rchunks_exact(states).next()?;
            fill(values, last.iter().map(|value| over(*value, N::exact(total))));
            pool -= excess.greatest(0.0);
            // The term of k ticks is rounded k times, and k is `ticks` on average. Adding the
            // terms up rounds once more for each.
            let rounded = rounding * (ticks + 1.0) + order as Real * Real::EPSILON;
            error += lost + tail + rounded;
            (error <= self.most_error()).then_some(())?;
            (left, length) = (later, if order < self.order { 1.5 * length } else { 1.02 * length });
        }
        self.choose(weights, 1.0, values, None);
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
    fn kept<'m, N: Numeric>(
        &'m self,
        policy: &'m [N],
    ) -> impl Iterator<Item = (usize, (I, &'m [[I; 2]]))> {
        self.actions().filter(|&(index, (state, _))| float(policy, state) == index as Real)
    }

    /// `value`, and what a row earns in a term where 1 stands as `unit`.
    #[inline]
    fn earning<N: Numeric>(&self, weights: Leaning<N>, row: usize, unit: Real, value: N) -> N {
        let add = |&reward: &I| add_product(value, N::exact(unit), weights.number(reward, 1.0));
        self.rewards.get(row).map_or(value, add)
    }

    /// The same for the action with this number.
    #[inline]
    fn acting<N: Numeric>(&self, weights: Leaning<N>, action: usize, unit: Real, mean: N) -> N {
        self.earning(weights, self.ends.len().wrapping_add(action), unit, mean)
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
        let (of_delays, of_steps) =
            self.rewards.split_at_checked(self.ends.len()).unwrap_or_default();
        let largest =
            |list: &[I], of: &dyn Fn(I) -> Real| list.iter().map(|&own| of(own)).fold(0.0, most);
        let size = |weight: I| float(weights, weight);
        let [end, earned, paid] = [self.ends, of_delays, of_steps].map(|list| largest(list, &size));
        let in_all = end + HEADROOM * (earned + actions * paid);
        let top = if self.rewards.is_empty() && end <= 1.0 {
            1.0
        } else {
            (HEADROOM * in_all).greatest(1.0)
        };
        let scale = top + (self.order as Real + 2.0) * (earned / rate + depth * paid);
        let of_rewards = largest(of_delays, &width) + actions * largest(of_steps, &width);
        let is_known = weights.iter().all(|weight| weight.nudged().is_finite());
        Survey {
            rate,
            rounding: (self.matrix.degree() as Real + EACH_STEP) * (depth + 1.0) * Real::EPSILON,
            input_error: self.input_error * (2.0 + rate + actions),
            doubt: (of_ends + of_rewards) / scale + of_rates + of_actions * actions,
            top,
            scale: if is_known { scale } else { Real::NAN },
        }
    }

    /// Gives each state with actions the value of its best, whose number goes into `policy`.
    fn choose<N: Numeric>(
        &self,
        weights: Leaning<N>,
        unit: Real,
        values: &mut [N],
        mut policy: Option<&mut [N]>,
    ) {
        let mut current = None;
        for (index, (state, edges)) in self.actions() {
            let number = self.acting(weights, index, unit, weights.mean(edges, values, values));
            let (state, value, best) = (state.into(), number.nudged(), float(values, state));
            if current.replace(state) != Some(state)
                || (if self.maximises { value > best } else { value < best })
            {
                put(values, state, number);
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
        let mut unit = 1.0;
        for k in 1..=order {
            let Some((now, next)) =
                hull.get_mut((k - 1) * states..).and_then(|rest| rest.split_at_mut_checked(states))
            else {
                return;
            };
            // Term k is the k-th step times ticks^k / k!, over the binomial coefficient.
            let factor = ticks / (order + 1 - k) as Real;
            for (row, (state, edges)) in self.delays().enumerate() {
                let change = self.earning(
                    weights,
                    row,
                    unit,
                    weights.drift(state, edges, now, start.values),
                );
                let ticked = plus(read(now, state.into()), over(change, N::exact(rate)));
                put(next, state, times(N::exact(factor), ticked));
            }
            unit *= factor;
            for (action, (state, edges)) in self.kept(start.policy) {
                put(
                    next,
                    state,
                    self.acting(weights, action, unit, weights.mean(edges, next, start.values)),
                );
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
                own.iter_mut().zip(&*before).for_each(|(own, before)| *own = plus(*own, *before));
            }
        }
    }

    /// The most that the best choices gain over the kept ones, at any of the coefficients but the first.
    fn advantage<N: Numeric>(
        &self,
        weights: Leaning<N>,
        start: Start<N>,
        [rate, ticks]: [Real; 2],
        hull: &[N],
        spare: &mut [N],
    ) -> Real {
        let distance = |best: &[N], kept: &[N]| {
            let gaps = best.iter().zip(kept).map(|(best, kept)| best.nudged() - kept.nudged());
            gaps.fold(0.0, |most: Real, gap| most.greatest(gap.abs()))
        };
        let coefficients = hull.chunks_exact(self.states.max(1));
        let after = coefficients.len() as Real;
        coefficients.enumerate().skip(1).fold(0.0, |most: Real, (k, kept)| {
            // The same coefficient of a value that is 1 throughout.
            let term =
                |j: usize| (k as Real + 1.0 - j as Real) / j as Real * ticks / (after - j as Real);
            let terms = (1..=k).rev().filter(|_| !self.rewards.is_empty());
            let unit = terms.fold(1.0, |later, j| 1.0 + term(j) * later);
            fill(spare, kept.iter().copied());
            self.choose(weights, unit, spare, None);
            let of_actions = distance(spare, kept);
            if weights.direction == 0.0 {
                return most.greatest(of_actions);
            }
            // Against the scheduler, only the gain over its kept actions is convex, as the hull needs.
            for (action, (state, edges)) in self.kept(start.policy) {
                put(
                    spare,
                    state,
                    self.acting(weights, action, unit, weights.mean(edges, spare, spare)),
                );
            }
            let of_rates = self.delays().fold(0.0, |most: Real, (state, edges)| {
                let drift = |guide| weights.drift(state, edges, kept, guide).nudged();
                most.greatest((drift(kept) - drift(start.values)).abs())
            });
            most.greatest(of_actions.greatest(distance(spare, kept)) + of_rates / rate)
        })
    }
}
