//! Paths that cross an edge in the plane of time and reward, and go on from there in another chain.
//!
//! An until whose window opens late is such a sum: along each edge of the window, the density of getting
//! there times the value of what remains. Both are polynomials between the rays of Sericola's cones, and
//! their exponential factors cancel, so the integral has no error but that of two Poisson tails. The
//! density's recursion runs transposed, which gives all states at once. `docs/theory.md` has the steps.

use super::bernstein::Polynomials;
use super::cones::{Cones, retreat};
use super::levels::{Reading, RewardLevels};
use super::segment::{Section, Stretch};
use crate::Real;
use crate::number::numeric::{Numeric, read};
use crate::sparse::matrix::{Index, Matrix, attempt, fill, gather, take};
use crate::timed::uniformisation::{
    CLOCK_HEADROOM, LEAST_RATE, NEGLIGIBLE, Uniform, compounded, highest, stay, step_error,
};

#[derive(Clone, Copy, Debug)]
pub struct Crossing<'a, I> {
    /// The rows of the chain before the edges, and those of the one after. Then, for each edge, a row
    /// for each state before it, with the chances of the states in which it goes on.
    pub matrix: Matrix<'a, I>,
    /// For each state of both chains, the weight that is its rate of reward.
    pub rewards: &'a [I],
    /// For each state after, the weight that is its value if time runs out there.
    pub within: &'a [I],
    /// The same if the reward does.
    pub beyond: &'a [I],
    /// For each edge: 1 if time runs along it, else 0; then the weights that are its other coordinate,
    /// how much of that remains, its start and its end. What runs along it runs out at its end.
    pub edges: &'a [I],
    /// For each output, its state.
    pub wanted: &'a [I],
    /// For each output, a weight to add. The paths that keep one rate of reward have no density.
    pub known: &'a [I],
    pub outputs: usize,
    /// The first so many weights are the rates of reward. One is 0.
    pub levels: usize,
    /// There is memory for so many ticks.
    pub capacity: usize,
    pub accuracy: Real,
    /// A bound on the relative error of the masses among the weights.
    pub input_error: Real,
}

/// Along a stretch of so many ticks, the polynomials stay far inside the float's range.
pub const MAX_SPAN: Real = Real::MAX_EXP as Real / 8.0;

/// Whether two rates of reward are far enough apart. The place of a point in the cone between them is a
/// difference divided by their distance, so for closer ones it would lose over half of its digits.
pub fn are_apart(low: Real, high: Real, epsilon: Real) -> bool {
    let distance = (high - low) / high;
    distance * distance >= epsilon
}

/// One of the two chains, on one edge.
struct Side<'a, I, N> {
    chain: Uniform<'a, I, N>,
    section: Section<'a, N>,
    rewards: &'a [I],
    ranks: &'a [N],
}

/// A stretch as one side sees it.
#[derive(Clone, Copy)]
struct View<N> {
    gap: usize,
    stretch: Stretch<N>,
    degree: usize,
}

/// The integrals so far.
struct Sums<'m, N> {
    values: &'m mut [N],
    /// The chance that a series may leave out.
    target: Real,
    lost: Real,
    /// The most steps in one stretch.
    steps: usize,
    /// Whether there were so many that every kind of path has shown.
    is_complete: bool,
}

impl<I: Index> Crossing<'_, I> {
    /// The numbers that `run` takes from its scratch memory: the outputs and the status, the sorted
    /// levels with their ranks, some vectors over the states of both chains, and for each tick the coefficients of
    /// their polynomials and cones.
    pub fn scratch_len(&self) -> usize {
        let after = self.within.len();
        let before = self.rewards.len() - after;
        let cones = (self.levels - 1) * before.max(after);
        let for_each_tick = 2 + 2 * before + after + cones;
        self.outputs
            + 1
            + 2 * self.levels
            + (4 + self.levels) * self.rewards.len()
            + (self.capacity + 1) * for_each_tick
    }

    pub fn run<N: Numeric>(&self, weights: &[N], scratch: &mut [N]) {
        // It subtracts rewards, so only an enclosure shows its error.
        attempt(self.outputs, scratch, |results, memory| {
            self.solve(weights, results, memory).map(|()| Real::INFINITY)
        });
    }

    fn solve<N: Numeric>(
        &self,
        weights: &[N],
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let zero = N::exact(0.0);
        let ladder =
            &RewardLevels::new(weights, [self.levels as u32, 0], Reading::AsTheyAre, &mut memory)?;
        let is_wide =
            |pair: &[N]| are_apart(read(pair, 0).ends().1, read(pair, 1).ends().0, Real::EPSILON);
        if !ladder.rungs.windows(2).all(is_wide) {
            return None;
        }
        let values = take(&mut memory, self.rewards.len().checked_sub(self.within.len())?)?;
        let mut target = self.accuracy * self.accuracy;
        let mut before = Real::INFINITY;
        loop {
            values.fill(zero);
            let sums = &mut Sums { values, target, lost: 0.0, steps: 0, is_complete: true };
            let (_, mut links) = self.matrix.split(self.rewards.len())?;
            for edge in self.edges.chunks_exact(5) {
                let own;
                (own, links) = links.split(sums.values.len())?;
                self.along(edge, own, (weights, ladder), sums, memory)?;
            }
            let found = gather(self.wanted, sums.values).zip(gather(self.known, weights));
            fill(results, found.map(|(spread, known)| spread.add(known)));

            let is_zero = |result: &N| *result == zero && sums.is_complete;
            let is_accurate = |result: &N| {
                is_zero(result)
                    || sums.lost <= self.accuracy * result.ends().1
                    || sums.lost <= 1e3 * NEGLIGIBLE
            };
            if results.iter().all(is_accurate) || sums.lost >= before {
                (sums.lost <= self.accuracy).then_some(())?;
                let each = step_error(self.matrix.degree(), sums.steps as Real)? + self.input_error;
                let relative = compounded(2.0 * (sums.steps as Real + 3.0) * each) + sums.lost;
                for result in results.iter_mut().filter(|result| !is_zero(result)) {
                    // A result in the far tail has an enclosure, but no digits.
                    let digits =
                        N::near(if is_accurate(result) { 0.0 } else { Real::NAN }, 0.0, 0.0);
                    *result = result.widen(relative, sums.lost).add(digits);
                }
                return Some(());
            }
            (target, before) = ((target * target * target).greatest(NEGLIGIBLE), sums.lost);
        }
    }

    /// Adds the integral along one edge.
    fn along<N: Numeric>(
        &self,
        edge: &[I],
        links: Matrix<I>,
        (weights, ladder): (&[N], &RewardLevels<N>),
        sums: &mut Sums<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let &[kind, fixed, rest, from, to] = edge else { return None };
        let [fixed, rest, from, to] =
            [fixed, rest, from, to].map(|place| read(weights, place.into()));
        let is_level = kind.into() == 1;
        let zero = N::exact(0.0);
        // An edge that is about to grow out of nothing has a slope that no stretch shows.
        let is_nascent = |size: N| size.ends().1 == 0.0 && size != zero;
        (!N::DIFFERENTIATES || !(is_nascent(fixed) || is_nascent(to.sub(from)))).then_some(())?;

        let (first, later) = self.matrix.split(links.rows())?;
        let (second, _) = later.split(self.within.len())?;
        let (early, late) = self.rewards.split_at_checked(links.rows())?;
        let stays = [take(&mut memory, early.len())?, take(&mut memory, late.len())?];
        let [own_stays, their_stays] = stays;
        let [own_time, their_time] = if is_level { [to; 2] } else { [fixed, rest] };
        let mut rates = [
            clock(first, weights, own_time, own_stays),
            clock(second, weights, their_time, their_stays),
        ];
        if is_level {
            // Only with one clock do the ticks before and after add up to the same everywhere.
            rates = [rates[0].greatest(rates[1]); 2];
        }
        let side = |matrix, stays, rate: Real, fixed, rewards| {
            let stays: &mut [N] = stays;
            stays.iter_mut().for_each(|total| *total = stay(rate, *total));
            Side {
                chain: Uniform { matrix, weights, stays, rate, step_error: 0.0, input_error: 0.0 },
                section: Section { rungs: ladder.rungs, is_level, fixed, rate },
                rewards,
                ranks: ladder.ranks,
            }
        };
        let sides = &[
            side(first, own_stays, rates[0], fixed, early),
            side(second, their_stays, rates[1], rest, late),
        ];

        // Each pair of cones is tried, so that an enclosure need not know in which order they end.
        let [near, far] = sides.each_ref().map(|side| side.section);
        let top = ladder.rungs.len().checked_sub(1)?;
        for (gap, other) in (0..top).flat_map(|gap| (0..=top).map(move |other| (gap, other))) {
            if near.is_point(gap) || far.is_point(other) {
                continue;
            }
            let (enters, leaves) = near.extent(gap);
            let (last, first) = far.extent(other);
            let start = from.greatest(enters).greatest(first.map_or(from, |first| to.sub(first)));
            let end = to.least(leaves.unwrap_or(to)).least(to.sub(last));
            let length = end.sub(start);
            if length.ends().1 <= 0.0 {
                continue;
            }
            let stretches = |ends: [N; 2]| {
                [near.stretch(gap, ends), far.stretch(other, ends.map(|end| to.sub(end)))]
            };
            let span =
                stretches([start, end]).iter().fold(0.0, |span, own| own.span.greatest(span));
            (span <= 2.0 * self.capacity as Real).then_some(())?;
            let parts = (span / MAX_SPAN) as u32 + 1;
            let step = length.greatest(zero).div(N::exact(parts as Real));
            for part in 0..parts {
                let ends = [part, part + 1].map(|at| start.add(step.mul(N::exact(at as Real))));
                let [own, theirs] = stretches(ends);
                let views =
                    [self.view(gap, own, early, sums)?, self.view(other, theirs, late, sums)?];
                self.integrate(sides, views, (links, step), sums, memory)?;
            }
        }
        Some(())
    }

    /// Chooses the degree for a stretch, and notes what that leaves out.
    fn view<N: Numeric>(
        &self,
        gap: usize,
        stretch: Stretch<N>,
        states: &[I],
        sums: &mut Sums<N>,
    ) -> Option<View<N>> {
        let (degree, tail) = stretch.degree(sums.target, self.capacity)?;
        // The sums that scale the weights are cut off too.
        sums.lost += 3.0 * tail;
        sums.steps = sums.steps.max(2 * degree);
        // A path that counts can be cut to three without a cycle, through its least and its most reward.
        sums.is_complete &= tail == 0.0 || degree >= states.len().saturating_mul(3);
        Some(View { gap, stretch, degree })
    }

    /// Adds the integral along one stretch.
    fn integrate<N: Numeric>(
        &self,
        [before, after]: &[Side<I, N>; 2],
        [near, far]: [View<N>; 2],
        (links, length): (Matrix<I>, N),
        sums: &mut Sums<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let mut polynomials = |states: usize, degree: usize| {
            let cells = take(&mut memory, states.checked_mul(degree + 1)?)?;
            cells.fill(N::exact(0.0));
            Some(Polynomials { cells, states: states.max(1) })
        };
        let states = links.rows();
        let weights = before.chain.weights;
        let mut remaining = polynomials(self.within.len(), far.degree)?;
        let mut linked = polynomials(states, far.degree)?;
        let mut moments = polynomials(states, near.degree)?;
        after.remaining(far, [self.within, self.beyond], &mut remaining, memory)?;
        let rows = linked.cells.chunks_exact_mut(linked.states);
        for (row, values) in rows.zip(remaining.cells.chunks_exact(remaining.states)) {
            links.add_product(weights, values, row);
            for (value, reward) in row.iter_mut().zip(gather(before.rewards, weights)) {
                // Mass crosses a level of reward at the speed at which it earns.
                *value =
                    value.mul(if before.section.is_level { length.mul(reward) } else { length });
            }
        }
        linked.expand(far.degree, far.stretch.lines, memory)?;
        moments.integrate(near.degree, (&linked, far.degree), memory)?;
        moments.contract(near.degree, near.stretch.lines, memory)?;
        before.arriving(near, &mut moments, sums.values, memory)
    }
}

/// Puts the total rate of each state into `totals`, and gives that of a clock for so much time.
fn clock<I: Index, N: Numeric>(
    matrix: Matrix<I>,
    weights: &[N],
    time: N,
    totals: &mut [N],
) -> Real {
    let total = |edges: &[[I; 2]]| {
        edges.iter().fold(N::exact(0.0), |sum, edge| sum.mass_add(read(weights, edge[1].into())))
    };
    fill(totals, matrix.each_row().map(total));
    let least = if time.ends().1 > 0.0 { LEAST_RATE / time.ends().1 } else { LEAST_RATE };
    CLOCK_HEADROOM * highest(totals.iter().copied()).greatest(least)
}

impl<I: Index, N: Numeric> Side<'_, I, N> {
    /// Each state, and the rung of its reward.
    fn rungs(&self) -> impl Iterator<Item = (usize, usize)> + use<'_, I, N> {
        gather(self.rewards, self.ranks).map(|rank| rank.ends().0 as usize).enumerate()
    }

    fn step(&self, vector: &mut [N], spare: &mut [N]) {
        self.chain.step(vector, spare);
        fill(vector, spare.iter().copied());
    }

    /// The value of each state along the stretch, in powers of its two lines.
    fn remaining(
        &self,
        View { gap, stretch, degree }: View<N>,
        [if_late, if_spent]: [&[I]; 2],
        values: &mut Polynomials<N>,
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = self.rewards.len();
        let rungs = self.section.rungs;
        let weights = self.chain.weights;
        let [lower, upper] = stretch.weights(degree, &mut memory)?;
        let within = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        fill(within, gather(if_late, weights));
        let gaps = if gap + 1 < rungs.len() { rungs.len() - 1 } else { 0 };
        let [u, v] = stretch.unit;
        for ticks in 0..=degree {
            let mut cones = Cones { cells: memory, states, gaps, ticks };
            for k in (0..=ticks).rev() {
                values.blend(k, u, k.saturating_sub(1), if k > 0 { v } else { N::exact(0.0) });
            }
            for ((state, rank), beyond) in self.rungs().zip(gather(if_spent, weights)) {
                let within = *within.get(state)?;
                cones.advance(rungs, state, rank, [within, beyond])?;
                for k in 0..=if gaps > 0 { ticks } else { 0 } {
                    let own = if gaps > 0 { *cones.cell(gap, k, state)? } else { within };
                    let term = own.mul(*lower.get(ticks - k)?).mul(*upper.get(k)?);
                    values.set(k, state, values.at(k, state).add(term));
                }
            }
            cones.vectors(ticks + 1).chain([&mut *within]).for_each(|own| self.step(own, spare));
        }
        Some(())
    }

    /// Adds to the result of each state the integral of its density with what has these `moments`.
    fn arriving(
        &self,
        View { gap, stretch, degree }: View<N>,
        moments: &mut Polynomials<N>,
        results: &mut [N],
        mut memory: &mut [N],
    ) -> Option<()> {
        let states = self.rewards.len();
        let rungs = self.section.rungs;
        let zero = N::exact(0.0);
        let [lower, upper] = stretch.weights(degree, &mut memory)?;
        // The worth of mass that is still on the ray of its state, and of mass that jumps from each ray.
        let on_ray = take(&mut memory, states)?;
        let spare = take(&mut memory, states)?;
        let jumping = &mut Polynomials { cells: take(&mut memory, states * rungs.len())?, states };
        let cells = take(&mut memory, states * (rungs.len() - 1) * (degree + 1))?;
        on_ray.fill(zero);
        cells.fill(zero);
        let [u, v] = stretch.unit;
        for ticks in (0..=degree).rev() {
            let cones = &mut Cones { cells, states, gaps: rungs.len() - 1, ticks };
            for (state, rank) in self.rungs() {
                for k in 0..=ticks {
                    let term = moments.at(k, state).mul(*lower.get(ticks - k)?).mul(*upper.get(k)?);
                    let cell = cones.cell(gap, k, state)?;
                    *cell = cell.add(term);
                }
                retreat(cones, rungs, (state, rank), |rung, worth| {
                    jumping.set(rung, state, worth)
                })?;
                jumping.set(rank, state, *on_ray.get(state)?);
            }
            let rays = jumping.cells.chunks_exact_mut(states.max(1));
            cones.vectors(ticks).chain(rays).for_each(|own| self.step(own, spare));
            fill(on_ray, self.rungs().map(|(state, rank)| jumping.at(rank, state)));
            (0..ticks).for_each(|k| moments.blend(k, u, k + 1, v));
        }
        for (result, found) in results.iter_mut().zip(on_ray) {
            *result = result.add(found.mul(N::exact(self.chain.rate)));
        }
        Some(())
    }
}
