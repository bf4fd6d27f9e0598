//! The optimal value within a time bound, over schedulers that see the clock, by digitisation.
//!
//! Time runs backwards from the deadline in steps. A step of order m allows for m ticks of a
//! Poisson clock, as Hatefi and Hermanns do, and keeps the choices that were best at its start.
//! They may not stay best. The values along the step lie in the convex hull of their Bernstein
//! coefficients, so the most that another choice gains at those coefficients bounds what is lost. A
//! step that loses too much is halved. Rates have been multiplied by the time bound, so time runs
//! from 0 to 1.
//!
//! Each run keeps two bounds on its error, and the tighter one counts. Below, u is the unit
//! roundoff, and a row has at most d edges.
//!
//! In the first bound all errors are absolute, since values are at most 1; with rewards, errors are
//! in units of a bound on every term of a step. A step with t expected ticks leaves out at most
//! t^(m+1)/(m+1)!, which counts once for the values and t times for a better choice that it could
//! hide. To that is added what a changed choice can gain in the step, and (2d + 8)u for each tick
//! and each consecutive action: one term goes through a difference, a product, at most d sums and
//! four more operations. Each step adds that rounding once more, and 2u for each order, to add up
//! its terms. The error of the weights counts once for the final values, and once for each expected
//! tick and action.
//!
//! In the second bound rounding is relative. No term of a step is negative, and a path has at most
//! m ticks in a step, each with those roundings and the error of the weights. Paths with far more
//! ticks than expected are rare by Chernoff's bound, and count as an absolute error instead. A
//! choice that is better by no more than a rounding is a tie, and counts as a rounding. Only the
//! ticks left out, and what choices gain beyond a tie, stay absolute. If that is too much for a
//! small value, the run is repeated with shorter steps.
//!
//! Where weights are intervals, their ends are further choices: one run takes the worst, and one
//! the best.

use super::interval_weights::{IntervalWeights, add_product, float, over, plus, put, set, times};
use super::process::ErrorBound;
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, take};
use crate::timed::uniformisation::{LEAST_RATE, MAX_ROUNDING, MAX_WORK, NEGLIGIBLE, compounded};

/// A factor on the error, for the rounding of its sum.
const HEADROOM: Real = 1.01;
/// The clock is this much faster than the fastest state, whatever the rounding of that state's total.
const CLOCK_HEADROOM: Real = 1.001;
/// With rows of d edges, a tick or an action rounds at most 2d + 8 times, which is d and this many `EPSILON`.
const EACH_STEP: Real = 4.0;

/// By Chernoff's bound, a clock with t expected ticks has more than 1.5 t plus this many with a
/// probability below `CHANCE_OF_MORE_TICKS`.
const EXTRA_TICKS: Real = (3 * Real::MANTISSA_DIGITS) as Real;
const CHANCE_OF_MORE_TICKS: Real = Real::EPSILON * Real::EPSILON * Real::EPSILON;

/// The first run is accurate enough for values down to this.
const LIKELY_LEAST: Real = 0.125;
/// The default for `Deadline::order`. At this order a step can span one or two expected ticks.
pub const HIGHEST_ORDER: usize = 12;

/// The kernel for an optimal value within a time bound. A state has either one *delay*, a row of
/// rates, or *actions*, rows of probabilities that take no time.
#[derive(Clone, Copy, Debug)]
pub struct Deadline<'a, I> {
    /// A row for each delay, and then a row for each action. An action comes after the rows of the
    /// states that it leads to.
    pub matrix: Matrix<'a, I>,
    /// The state of each row.
    pub owners: &'a [I],
    /// For each delay, the index of the weight that is its state's value at the deadline.
    pub ends: &'a [I],
    /// For each row, the index of the weight that is its reward: a lump sum for an action, and the
    /// rate times the time bound for a delay. Empty if there are no rewards.
    pub rewards: &'a [I],
    pub states: usize,
    /// The number of outputs, which are the values of the first states.
    pub outputs: usize,
    pub maximises: bool,
    /// The highest order that a step may have.
    pub order: usize,
    /// The most consecutive actions without a delay.
    pub depth: usize,
    /// The relative error to aim for.
    pub accuracy: Real,
    /// A bound on the relative error of the weights.
    pub input_error: Real,
}

/// The rates, magnitudes and errors that follow from the weights, before any step is taken.
#[derive(Clone, Copy)]
struct Survey {
    /// The rate of the clock.
    rate: Real,
    /// The rounding of one tick.
    rounding: Real,
    /// The most that the rounding error of the weights can change a value, in units of `scale`.
    input_error: Real,
    /// The most that the widths of the weights can change a value, in units of `scale`.
    width_error: Real,
    /// The largest relative width of a weight that acts at each tick.
    spread: Real,
    /// The widths of the values at the deadline: relative for the narrow ones, and absolute for the
    /// others.
    of_ends: ErrorBound,
    /// An upper bound on every value.
    top: Real,
    /// An upper bound on every term of a step, and the unit of absolute errors. NaN if a weight is
    /// not finite.
    scale: Real,
}

/// Two bounds on the error of a run, in units of `Survey::scale` where they are absolute.
#[derive(Clone, Copy)]
struct RunError {
    /// The first bound of the module's header, in which everything is absolute.
    absolute: Real,
    /// The second bound, in which rounding and ties are relative.
    mixed: ErrorBound,
}

/// How much better other choices are than the kept ones: in all, and beyond what counts as a tie.
#[derive(Clone, Copy, Default)]
struct Advantage {
    whole: Real,
    beyond_ties: Real,
}

/// The values at the start of a step, and the action that each state with actions keeps through it.
#[derive(Clone, Copy)]
struct Start<'m, N> {
    values: &'m [N],
    policy: &'m [N],
}

impl<I: Index> Deadline<'_, I> {
    /// The length of the scratch memory for `run`: the outputs and the status, and for each state
    /// its value, its kept action, a spare number and a coefficient of each order from 0.
    pub fn scratch_len(&self) -> usize {
        self.outputs + 1 + self.states * (self.order + 4)
    }

    /// Leaves the outputs and then a status at the start of `scratch`, as `attempt` describes.
    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    /// Repeats the run with smaller tolerances until the smallest wanted value is accurate. Returns
    /// the largest absolute error, or `None` if even the first run fails.
    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let values = take(&mut memory, self.states)?;
        let survey = self.survey(weights);
        let rounding_fits = survey.rate * survey.rounding <= self.most_error();
        if !rounding_fits || !survey.scale.is_finite() {
            return None;
        }
        if survey.width_error > self.accuracy {
            return self.enclose(weights, survey, results, values, memory);
        }
        let weights = IntervalWeights { weights, direction: 0.0 };
        let mut tolerance = LIKELY_LEAST * self.accuracy;
        let mut status = None;
        // A further run that fails leaves the results of the last.
        while let Some(lost) = self.advance(weights, survey, tolerance, values, memory) {
            let missing = HEADROOM * survey.scale * lost.mixed.absolute;
            let is_accurate = |value: &N| missing <= self.accuracy * value.nudged();
            let support = memory.get_mut(..self.states)?;
            support.fill(N::exact(1.0));
            if !values.iter().take(self.outputs).all(is_accurate) {
                self.find_support(weights, support);
            }
            status = Some(self.write(survey, lost, values, support, results));
            let wanted = values.iter().zip(&*support).take(self.outputs);
            let least = wanted
                .filter(|(_, support)| support.nudged() > 0.0)
                .fold(Real::INFINITY, |least, (value, _)| least.least(value.nudged()));
            if missing <= self.accuracy * least || tolerance <= self.least_error() {
                break;
            }
            // A value that is within its error of 0 may be far smaller.
            let guess = if least > 2.0 * missing { least / 4.0 } else { least / 4_096.0 };
            tolerance = (self.accuracy * guess).least(tolerance / 2.0).greatest(self.least_error());
        }
        status
    }

    /// Fills in the results at a point, and returns their largest absolute error.
    fn write<N: Numeric>(
        &self,
        survey: Survey,
        lost: RunError,
        values: &[N],
        support: &[N],
        results: &mut [N],
    ) -> Real {
        let absolute = survey.scale * (lost.absolute + survey.input_error + survey.width_error);
        let mixed = ErrorBound { absolute: survey.scale * lost.mixed.absolute, ..lost.mixed };
        let mixed = mixed
            .followed_by(survey.of_ends)
            .followed_by(ErrorBound { relative: self.input_error, absolute: NEGLIGIBLE });
        let mut largest: Real = 0.0;
        for ((result, value), support) in results.iter_mut().zip(values).zip(support) {
            let float = value.nudged();
            let error = HEADROOM
                * (absolute + survey.of_ends.absolute_at(survey.top))
                    .least(mixed.absolute_at(float));
            let floor = 2.0 * self.least_error();
            let has_digits = error <= self.most_error() * float + floor
                && survey.scale * lost.mixed.absolute <= self.accuracy * float + floor;
            *result = match support.nudged() {
                _ if N::DIFFERENTIATES => *value,
                0.0 => N::exact(0.0),
                _ => {
                    largest = largest.greatest(error);
                    N::near(
                        if has_digits { float.least(survey.top) } else { Real::NAN },
                        (float - error).greatest(0.0),
                        (float + error).least(survey.top),
                    )
                }
            };
        }
        largest
    }

    /// Encloses the results over a box of weights, to an absolute accuracy, by one run for each
    /// bound.
    fn enclose<N: Numeric>(
        &self,
        weights: &[N],
        survey: Survey,
        results: &mut [N],
        values: &mut [N],
        memory: &mut [N],
    ) -> Option<Real> {
        for direction in [-1.0, 1.0] {
            let weights = IntervalWeights { weights, direction };
            let lost = self.advance(weights, survey, self.accuracy, values, memory)?;
            let error = HEADROOM * survey.scale * (lost.absolute + survey.input_error);
            for (result, value) in results.iter_mut().zip(&*values) {
                let float = value.nudged();
                let low = if direction > 0.0 { result.ends().0 } else { float - error };
                let high = (float + error).least(survey.top);
                *result = N::near(float.least(survey.top), low.greatest(0.0), high);
            }
        }
        Some(Real::MAX)
    }

    /// Marks with 1 each state whose value may be above 0, and the others with 0.
    fn find_support<N: Numeric>(&self, weights: IntervalWeights<N>, marks: &mut [N]) {
        marks.fill(N::exact(0.0));
        let is_present = |weight: &I| weights.is_present(*weight, true);
        let gains = |row: usize, edges: &[[I; 2]], marks: &[N]| {
            self.ends.get(row).is_some_and(is_present)
                || self.rewards.get(row).is_some_and(is_present)
                || edges
                    .iter()
                    .any(|[target, weight]| is_present(weight) && float(marks, *target) > 0.0)
        };
        let count = |marks: &[N]| marks.iter().filter(|mark| mark.nudged() > 0.0).count();
        loop {
            let before = count(marks);
            let mut current = None;
            for (row, (&state, edges)) in self.owners.iter().zip(self.matrix.each_row()).enumerate()
            {
                let is_first = current.replace(state.into()) != Some(state.into());
                let gains = gains(row, edges, marks);
                if is_first || gains == self.maximises {
                    set(marks, state, if gains { 1.0 } else { 0.0 });
                }
            }
            if count(marks) == before {
                return;
            }
        }
    }

    /// The largest error with which a result is still given.
    #[inline]
    fn most_error(&self) -> Real {
        MAX_ROUNDING.greatest(2.0 * self.accuracy)
    }

    /// No run aims for a smaller absolute error. With the default order it is about 5e-32 in `f64`, and
    /// 1.4e-14 in `f32`. Steps of a low order would be far too many for that.
    #[inline]
    fn least_error(&self) -> Real {
        match self.order {
            HIGHEST_ORDER.. => Real::EPSILON * Real::EPSILON,
            _ => LIKELY_LEAST * self.accuracy,
        }
    }

    /// The estimated number of operations in a step of this order.
    #[inline]
    fn cost(&self, order: usize) -> u64 {
        ((self.matrix.edges.len() + self.states) as u64).saturating_mul(4 * order as u64)
    }

    /// Returns the lowest order at which a step of so many expected `ticks` has a truncation error
    /// of at most `allowed`, or else the highest order, together with that error.
    fn order_for(&self, ticks: Real, allowed: Real) -> (usize, Real) {
        let mut order = 1;
        let mut tail = 0.5 * ticks * ticks * (1.0 + ticks);
        while tail > allowed && order < self.order {
            order += 1;
            tail *= ticks / (order as Real + 1.0);
        }
        (order, tail)
    }

    /// Whether `MAX_WORK` is enough for a run with a truncation error of `share` for each unit of
    /// time, if no choice changes.
    fn can_afford(&self, rate: Real, share: Real) -> bool {
        let ticks = 2.0 * rate * self.cost(self.order) as Real / MAX_WORK as Real;
        let allowed = share * ticks / rate;
        ticks <= 2.0 && self.order_for(ticks, allowed).1 <= allowed
    }

    /// One run: takes `values` from the deadline back to time 0, to an absolute `tolerance`.
    /// Returns the bounds on its error, or `None` if it needs too much work or rounds too much.
    fn advance<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        Survey { rate, rounding, scale, spread, .. }: Survey,
        tolerance: Real,
        values: &mut [N],
        mut memory: &mut [N],
    ) -> Option<RunError> {
        let states = self.states.max(1);
        let policy = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        for (&state, &end) in self.owners.iter().zip(self.ends) {
            put(values, state, weights.number(end, 1.0));
        }
        // One third of the tolerance is for the ticks left out, and one third for choices that
        // change.
        let choices = if weights.direction == 0.0 {
            self.matrix.rows().saturating_sub(self.ends.len())
        } else {
            self.matrix.edges.len()
        };
        let share = tolerance / 3.0 / scale.least(1_024.0);
        if !self.can_afford(rate, share) {
            return None;
        }
        let reserve_share = 0.125 / (1.0 + choices as Real);
        let mut time_left = 1.0;
        let mut length = 1.0 / rate;
        // Half of the share for changing choices is spread evenly over time. The other half is a
        // reserve for the steps in which a choice does change.
        let mut reserve = share / 2.0;
        let mut work = MAX_WORK;
        let tick_error = rounding + (self.depth as Real + 1.0) * 2.0 * (self.input_error + spread);
        let mut error = rounding;
        let mut mixed = ErrorBound { relative: tick_error, absolute: CHANCE_OF_MORE_TICKS };
        // The sum of the orders of the steps, which no path has more ticks than.
        let mut ticks_by_order = 0.0;
        let tie = 2.0 * rounding + self.order as Real * Real::EPSILON;
        let tick_error = tick_error + if choices > 0 { 2.0 * tie } else { 0.0 };
        while time_left > 0.0 {
            length = length.least(time_left).least(2.0 / rate);
            // The step is what rounding leaves of it, so that no time is lost.
            let later = time_left - length;
            let makes_progress = later < time_left;
            if !makes_progress {
                return None;
            }
            let ticks = rate * (time_left - later);
            let allowed = share * (time_left - later);
            let (order, tail) = self.order_for(ticks, allowed);
            work = work.checked_sub(self.cost(order))?;
            if tail > allowed {
                length *= 0.9;
                continue;
            }
            self.choose(weights, 1.0, values, Some(policy));
            let hull = memory.get_mut(..states.checked_mul(order + 1)?)?;
            let start = Start { values, policy };
            self.expand(weights, start, rate, ticks, hull);
            let total = (1..=order).rev().fold(1.0, |total, k| 1.0 + total * ticks / k as Real);
            let advantage = self.advantage(weights, start, [rate, ticks, tie], hull, spare);
            let lost = ticks * advantage.whole / scale;
            let beyond_ties = ticks * advantage.beyond_ties / scale;
            // No step is short enough to be rid of an advantage that is only rounding.
            let avoidable = if weights.direction == 0.0 {
                beyond_ties
            } else {
                lost - ticks * total * rounding
            };
            let excess = avoidable - allowed / 2.0;
            if excess > reserve * reserve_share {
                length *= 0.5;
                continue;
            }
            let last = hull.rchunks_exact(states).next()?;
            fill(values, last.iter().map(|value| over(*value, N::exact(total))));
            reserve -= excess.greatest(0.0);
            // The term of k ticks is rounded k times, and k is `ticks` on average. Adding the
            // terms up rounds once more for each.
            let rounded = rounding * (ticks + 1.0) + order as Real * Real::EPSILON;
            error += lost + tail + rounded;
            let error_fits = error <= self.most_error();
            if !error_fits {
                return None;
            }
            ticks_by_order += order as Real;
            mixed.relative +=
                tick_error * (ticks + 1.0) + Real::EPSILON * (order as Real + ticks + 1.0);
            mixed.absolute += beyond_ties + tail;
            time_left = later;
            length = if order < self.order { 1.5 * length } else { 1.02 * length };
        }
        self.choose(weights, 1.0, values, None);
        // The rare paths with more ticks count as lost, if rounding cannot have more than doubled them.
        let is_bounded = tick_error * ticks_by_order <= 0.5;
        let most_ticks = if is_bounded { 1.5 * rate + EXTRA_TICKS } else { Real::INFINITY };
        let relative = compounded(mixed.relative + tick_error * most_ticks.least(ticks_by_order));
        Some(RunError {
            absolute: error,
            mixed: ErrorBound { relative, absolute: mixed.absolute * (1.0 + relative.least(1.0)) },
        })
    }

    /// The state and the edges of each delay.
    #[inline]
    fn delays(&self) -> impl Iterator<Item = (I, &[[I; 2]])> {
        self.owners.iter().copied().zip(self.matrix.each_row()).take(self.ends.len())
    }

    /// The index of each action among the actions, with its state and its edges.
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

    /// Adds `unit` times the reward of `row` to `value`. `unit` is what the constant 1 amounts to
    /// in the current term of the series.
    #[inline]
    fn earning<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        row: usize,
        unit: Real,
        value: N,
    ) -> N {
        let add = |&reward: &I| add_product(value, N::exact(unit), weights.number(reward, 1.0));
        self.rewards.get(row).map_or(value, add)
    }

    /// Adds `unit` times the reward of an action to the `mean` of its targets.
    #[inline]
    fn acting<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        action: usize,
        unit: Real,
        mean: N,
    ) -> N {
        self.earning(weights, self.ends.len().wrapping_add(action), unit, mean)
    }

    /// Finds the rate of the clock, and bounds the values and the effects of the weights' errors.
    fn survey<N: Numeric>(&self, weights: &[N]) -> Survey {
        let width = |weight: I| {
            let (low, high) = read(weights, weight.into()).ends();
            high - low
        };
        let widths = |edges: &[[I; 2]]| edges.iter().map(|edge| width(edge[1])).sum::<Real>();
        let most = |most: Real, next: Real| most.greatest(next);
        let exit = |edges: &[[I; 2]]| edges.iter().map(|edge| float(weights, edge[1])).sum();
        let rate = self.delays().map(|(_, edges)| exit(edges)).fold(LEAST_RATE, most);
        let relative_width = |weight: I| match read(weights, weight.into()).ends() {
            (low, high) if low < high => (high - low) / low,
            _ => 0.0,
        };
        let at_ticks =
            self.matrix.edges.iter().map(|edge| edge[1]).chain(self.rewards.iter().copied());
        // Values at the deadline that come from another run are about as wide as its accuracy.
        let of_ends =
            self.ends.iter().fold(ErrorBound::default(), |error, &end| match relative_width(end) {
                narrow if narrow <= 8.0 * self.accuracy => {
                    ErrorBound { relative: error.relative.greatest(narrow), ..error }
                }
                _ => ErrorBound { absolute: error.absolute.greatest(width(end)), ..error },
            });
        let rate_width = self.delays().map(|(_, edges)| widths(edges)).fold(0.0, most);
        let action_width = self.actions().map(|(_, (_, edges))| widths(edges)).fold(0.0, most);
        let rate = CLOCK_HEADROOM * rate;
        let depth = self.depth as Real;
        let actions = depth * (rate + 1.0);
        let (delay_rewards, action_rewards) =
            self.rewards.split_at_checked(self.ends.len()).unwrap_or_default();
        let largest = |list: &[I], measure: &dyn Fn(I) -> Real| {
            list.iter().map(|&weight| measure(weight)).fold(0.0, most)
        };
        let size = |weight: I| float(weights, weight);
        let [end, earned, paid] =
            [self.ends, delay_rewards, action_rewards].map(|list| largest(list, &size));
        let in_all = end + HEADROOM * (earned + actions * paid);
        let top = if self.rewards.is_empty() && end <= 1.0 {
            1.0
        } else {
            (HEADROOM * in_all).greatest(1.0)
        };
        let scale = top + (self.order as Real + 2.0) * (earned / rate + depth * paid);
        let reward_width =
            largest(delay_rewards, &width) + actions * largest(action_rewards, &width);
        let is_known = weights.iter().all(|weight| weight.nudged().is_finite());
        Survey {
            rate,
            rounding: (self.matrix.degree() as Real + EACH_STEP) * (depth + 1.0) * Real::EPSILON,
            input_error: self.input_error * (2.0 + rate + actions),
            width_error: (of_ends.absolute + reward_width) / scale
                + rate_width
                + action_width * actions,
            spread: at_ticks.map(relative_width).fold(0.0, most),
            of_ends,
            top,
            scale: if is_known { scale } else { Real::NAN },
        }
    }

    /// Gives each state with actions the value of its best action, and records the index of that
    /// action in `policy`.
    fn choose<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        unit: Real,
        values: &mut [N],
        mut policy: Option<&mut [N]>,
    ) {
        let mut current = None;
        for (index, (state, edges)) in self.actions() {
            let number = self.acting(weights, index, unit, weights.mean(edges, values, values));
            let value = number.nudged();
            let best = float(values, state);
            let state = state.into();
            if current.replace(state) != Some(state)
                || (if self.maximises { value > best } else { value < best })
            {
                put(values, state, number);
                policy.iter_mut().for_each(|policy| set(policy, state, index as Real));
            }
        }
    }

    /// Fills `hull` with the Bernstein coefficients of the values along a step, a vector over the
    /// states for each. They are not normalised: at the end of the step they are too large by the
    /// truncated series of `exp(ticks)`.
    fn expand<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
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
        // Repeated sums of neighbours, as in Pascal's triangle, turn the terms into Bernstein
        // coefficients.
        for first in 1..=order {
            for k in (first..=order).rev() {
                let Some((before, current)) = hull
                    .get_mut((k - 1) * states..)
                    .and_then(|rest| rest.split_at_mut_checked(states))
                else {
                    return;
                };
                current
                    .iter_mut()
                    .zip(&*before)
                    .for_each(|(current, before)| *current = plus(*current, *before));
            }
        }
    }

    /// The most that the best choices gain over the kept ones, at any of the coefficients but the first.
    fn advantage<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        start: Start<N>,
        [rate, ticks, tie]: [Real; 3],
        hull: &[N],
        spare: &mut [N],
    ) -> Advantage {
        let distance = |best: &[N], kept: &[N], tie: Real| {
            let gap = |(best, kept): (&N, &N)| {
                (best.nudged() - kept.nudged()).abs() - tie * kept.nudged()
            };
            best.iter().zip(kept).map(gap).fold(0.0, Real::greatest)
        };
        let coefficients = hull.chunks_exact(self.states.max(1));
        let after = coefficients.len() as Real;
        coefficients.enumerate().skip(1).fold(Advantage::default(), |most, (k, kept)| {
            // `unit` is coefficient k of a value that is 1 throughout the step.
            let term =
                |j: usize| (k as Real + 1.0 - j as Real) / j as Real * ticks / (after - j as Real);
            let terms = (1..=k).rev().filter(|_| !self.rewards.is_empty());
            let unit = terms.fold(1.0, |later, j| 1.0 + term(j) * later);
            fill(spare, kept.iter().copied());
            self.choose(weights, unit, spare, None);
            let of_actions = distance(spare, kept, 0.0);
            if weights.direction == 0.0 {
                let beyond_ties = most.beyond_ties.greatest(distance(spare, kept, tie));
                return Advantage { whole: most.whole.greatest(of_actions), beyond_ties };
            }
            // If the intervals' ends work against the scheduler, only their gain under its kept
            // actions is convex, as the argument from the hull needs.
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
            let whole = of_actions.greatest(distance(spare, kept, 0.0)) + of_rates / rate;
            Advantage { whole: most.whole.greatest(whole), ..most }
        })
    }
}
