//! The best or worst value within a time bound, over schedulers that see the clock, by digitisation.
//!
//! A step of order n allows for n ticks of a Poisson clock, as Hatefi and Hermanns do, and keeps the
//! choices that were best at its start. They may not stay best. The values along the step lie in the
//! hull of their Bernstein coefficients, so the most that another choice gains at those bounds what is
//! lost. A step that loses too much is halved. Rates have been multiplied by the time bound.
//!
//! Each run keeps two bounds on its error, and the tighter one counts. In one, all errors are absolute.
//! In the other, rounding and ties between choices are relative: every term of a step is a mass, and a
//! path through a step has at most n ticks, each of which changes it by a small factor. What is left out of
//! a step stays absolute. If that is too much for a small value, the run is repeated with shorter steps.
//!
//! Where weights are intervals, their ends are further choices: one run takes the worst, and one the best.

use super::interval_weights::{IntervalWeights, add_product, float, over, plus, put, set, times};
use super::process::Error;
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

/// By Chernoff's bound, a clock that is expected to tick t times ticks more than 1.5 t and so many times
/// with less than the chance below.
const EXTRA_TICKS: Real = (3 * Real::MANTISSA_DIGITS) as Real;
const CHANCE_OF_MORE_TICKS: Real = Real::EPSILON * Real::EPSILON * Real::EPSILON;

/// The first run is accurate enough for values down to this.
const LIKELY_LEAST: Real = 0.125;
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
    /// The relative error.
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
    /// The largest relative width of a weight that acts at each tick.
    spread: Real,
    /// The widths of the last values: the narrow ones relative to their size, and the others absolute.
    of_ends: Error,
    /// No value is above the first, and no term of a step above the second. Errors are in units of that.
    top: Real,
    scale: Real,
}

/// Two bounds on the error of a run, in units of `Survey::scale` where they are absolute.
#[derive(Clone, Copy)]
struct Lost {
    absolute: Real,
    mixed: Error,
}

/// What other choices gain over the kept ones: in all, and beyond a tie.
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
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, and for each
    /// state its value, its kept action, a spare number and a coefficient of each order from 0.
    pub fn scratch_len(&self) -> usize {
        self.outputs + 1 + self.states * (self.order + 4)
    }

    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        attempt(self.outputs, scratch, |results, memory| self.solve(weights, results, memory));
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Real> {
        let values = take(&mut memory, self.states)?;
        let survey = self.survey(weights);
        (survey.rate * survey.rounding <= self.most_error()).then_some(())?;
        if !survey.scale.is_finite() {
            return None;
        }
        if survey.doubt > self.accuracy {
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

    /// Fills in the results at a point. Gives their largest error.
    fn write<N: Numeric>(
        &self,
        survey: Survey,
        lost: Lost,
        values: &[N],
        support: &[N],
        results: &mut [N],
    ) -> Real {
        let absolute = survey.scale * (lost.absolute + survey.input_error + survey.doubt);
        let mixed = Error { absolute: survey.scale * lost.mixed.absolute, ..lost.mixed };
        let mixed = mixed
            .and(survey.of_ends)
            .and(Error { relative: self.input_error, absolute: NEGLIGIBLE });
        let mut largest: Real = 0.0;
        for ((result, value), support) in results.iter_mut().zip(values).zip(support) {
            let float = value.nudged();
            let error =
                HEADROOM * (absolute + survey.of_ends.of(survey.top)).least(mixed.of(float));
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

    /// Bounds over a box of weights, to an absolute accuracy.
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

    /// The operations of a step of some order.
    #[inline]
    fn cost(&self, order: usize) -> u64 {
        ((self.matrix.edges.len() + self.states) as u64).saturating_mul(4 * order as u64)
    }

    /// The lowest order at which a step of so many ticks leaves out at most `allowed`, or else the highest,
    /// and what it leaves out. The ticks that are left out change the values, and may hide a better choice.
    fn order_for(&self, ticks: Real, allowed: Real) -> (usize, Real) {
        let mut order = 1;
        let mut tail = 0.5 * ticks * ticks * (1.0 + ticks);
        while tail > allowed && order < self.order {
            order += 1;
            tail *= ticks / (order as Real + 1.0);
        }
        (order, tail)
    }

    /// Whether the work allows a run in which each unit of time leaves out `share`, and no choice changes.
    fn can_afford(&self, rate: Real, share: Real) -> bool {
        let ticks = 2.0 * rate * self.cost(self.order) as Real / MAX_WORK as Real;
        let allowed = share * ticks / rate;
        ticks <= 2.0 && self.order_for(ticks, allowed).1 <= allowed
    }

    /// Takes `values` from the end of the time to its start, to an absolute `tolerance`.
    fn advance<N: Numeric>(
        &self,
        weights: IntervalWeights<N>,
        Survey { rate, rounding, scale, spread, .. }: Survey,
        tolerance: Real,
        values: &mut [N],
        mut memory: &mut [N],
    ) -> Option<Lost> {
        let states = self.states.max(1);
        let policy = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        for (&state, &end) in self.owners.iter().zip(self.ends) {
            put(values, state, weights.number(end, 1.0));
        }
        // A third of the tolerance each is for the ticks left out, and for choices that change.
        let choices = if weights.direction == 0.0 {
            self.matrix.rows().saturating_sub(self.ends.len())
        } else {
            self.matrix.edges.len()
        };
        let share = tolerance / 3.0 / scale.least(1_024.0);
        if !self.can_afford(rate, share) {
            return None;
        }
        let least_pool = 0.125 / (1.0 + choices as Real);
        let mut left = 1.0;
        let mut length = 1.0 / rate;
        let mut pool = share / 2.0;
        let mut work = MAX_WORK;
        let of_tick = rounding + (self.depth as Real + 1.0) * 2.0 * (self.input_error + spread);
        let mut error = rounding;
        let mut mixed = Error { relative: of_tick, absolute: CHANCE_OF_MORE_TICKS };
        // The most ticks of a path, by the orders of its steps, and what each may change it by.
        let mut ticks_by_order = 0.0;
        let tie = 2.0 * rounding + self.order as Real * Real::EPSILON;
        let of_tick = of_tick + if choices > 0 { 2.0 * tie } else { 0.0 };
        while left > 0.0 {
            length = length.least(left).least(2.0 / rate);
            // The step is what rounding leaves of it, so that no time is lost.
            let later = left - length;
            (later < left).then_some(())?;
            let ticks = rate * (left - later);
            let allowed = share * (left - later);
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
            ticks_by_order += order as Real;
            mixed.relative +=
                of_tick * (ticks + 1.0) + Real::EPSILON * (order as Real + ticks + 1.0);
            mixed.absolute += beyond_ties + tail;
            (left, length) = (later, if order < self.order { 1.5 * length } else { 1.02 * length });
        }
        self.choose(weights, 1.0, values, None);
        // The rare paths with more ticks count as lost, if rounding cannot have more than doubled them.
        let is_bounded = of_tick * ticks_by_order <= 0.5;
        let most_ticks = if is_bounded { 1.5 * rate + EXTRA_TICKS } else { Real::INFINITY };
        let relative = compounded(mixed.relative + of_tick * most_ticks.least(ticks_by_order));
        Some(Lost {
            absolute: error,
            mixed: Error { relative, absolute: mixed.absolute * (1.0 + relative.least(1.0)) },
        })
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

    /// The same for the action with this number.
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

    fn survey<N: Numeric>(&self, weights: &[N]) -> Survey {
        let width = |weight: I| {
            let (low, high) = read(weights, weight.into()).ends();
            high - low
        };
        let widths = |edges: &[[I; 2]]| edges.iter().map(|edge| width(edge[1])).sum::<Real>();
        let most = |most: Real, own: Real| most.greatest(own);
        let exit = |edges: &[[I; 2]]| edges.iter().map(|edge| float(weights, edge[1])).sum();
        let rate = self.delays().map(|(_, edges)| exit(edges)).fold(LEAST_RATE, most);
        let relative_width = |weight: I| match read(weights, weight.into()).ends() {
            (low, high) if low < high => (high - low) / low,
            _ => 0.0,
        };
        let at_ticks =
            self.matrix.edges.iter().map(|edge| edge[1]).chain(self.rewards.iter().copied());
        // Last values that come from another run are about as wide as its accuracy.
        let of_ends =
            self.ends.iter().fold(Error::default(), |error, &end| match relative_width(end) {
                narrow if narrow <= 8.0 * self.accuracy => {
                    Error { relative: error.relative.greatest(narrow), ..error }
                }
                _ => Error { absolute: error.absolute.greatest(width(end)), ..error },
            });
        let of_rates = self.delays().map(|(_, edges)| widths(edges)).fold(0.0, most);
        let of_actions = self.actions().map(|(_, (_, edges))| widths(edges)).fold(0.0, most);
        let rate = CLOCK_HEADROOM * rate;
        let depth = self.depth as Real;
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
            doubt: (of_ends.absolute + of_rewards) / scale + of_rates + of_actions * actions,
            spread: at_ticks.map(relative_width).fold(0.0, most),
            of_ends,
            top,
            scale: if is_known { scale } else { Real::NAN },
        }
    }

    /// Gives each state with actions the value of its best, whose number goes into `policy`.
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
            // The same coefficient of a value that is 1 throughout.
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
            let whole = of_actions.greatest(distance(spare, kept, 0.0)) + of_rates / rate;
            Advantage { whole: most.whole.greatest(whole), ..most }
        })
    }
}
